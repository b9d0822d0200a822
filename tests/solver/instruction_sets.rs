//! One system and a batch with each instruction set. A set that the processor lacks is reported as ignored.

use crate::assert_within;
use crate::cells::assert_every_cell_is_right;
use problems::standard;
use rok::{InstructionSet, Method, Path};

fn check(instructions: InstructionSet) {
    for path in [Path::Krylov, Path::Exact] {
        assert_within(&mut standard::heat(), 1e-6, 10.0, |o| (o.instructions, o.path) = (instructions, path));
    }
    assert_every_cell_is_right(Method::Auto, instructions);
}

#[test]
fn portable_code_is_right() {
    check(InstructionSet::Portable);
}

#[needs::neon]
#[test]
fn neon_is_right() {
    check(InstructionSet::Neon);
}

#[needs::avx2]
#[test]
fn avx2_is_right() {
    check(InstructionSet::Avx2);
}

#[needs::avx512]
#[test]
fn avx512_is_right() {
    check(InstructionSet::Avx512);
}
