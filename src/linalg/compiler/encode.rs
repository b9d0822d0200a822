//! Writes a kernel as a System V function of the three arrays and the constants. `iced-x86` makes the bytes.

use super::addresses::{Addresses, BASES, FIXED_BASES};
use super::graph::CONSTANTS;
use super::registers::{Action, Form, Instruction, Operand};
use super::schedule::Arithmetic;
use super::target::Target;
use crate::base::Result;
use crate::base::memory::{collect, reserve};
use iced_x86::{Code, Encoder, IcedError, Instruction as X86, MemoryOperand, Register};

/// The four arguments come first. R12 would lengthen every address.
const BASE_REGISTERS: [Register; BASES] = {
    use Register::*;
    [RDI, RSI, RDX, RCX, RAX, R8, R9, R10, R11, RBX, RBP, R13, R14, R15]
};
const CALLEE_SAVED: [Register; 5] = [Register::RBX, Register::RBP, Register::R13, Register::R14, Register::R15];
/// A bound on the bytes of an instruction with the move of its base, and on those of the entry and the exit.
const MOST_BYTES: usize = 18;
const FRAME_BYTES: usize = 128;
/// The encoder allocates its tables on its first use, and cannot report a failure. They take less than this.
const TABLE_BYTES: usize = 1 << 20;
/// The values of a one-byte displacement. It counts elements with AVX-512, and bytes without.
const SHORT_DISPLACEMENTS: usize = 256;

/// The forms of one instruction: for one cell without and with AVX-512, for 4 lanes and for 8.
type Forms = [Code; 4];

const LOAD: Forms = [
    Code::VEX_Vmovsd_xmm_m64,
    Code::EVEX_Vmovsd_xmm_k1z_m64,
    Code::VEX_Vmovupd_ymm_ymmm256,
    Code::EVEX_Vmovupd_zmm_k1z_zmmm512,
];
const STORE: Forms = [
    Code::VEX_Vmovsd_m64_xmm,
    Code::EVEX_Vmovsd_m64_k1_xmm,
    Code::VEX_Vmovupd_ymmm256_ymm,
    Code::EVEX_Vmovupd_zmmm512_k1z_zmm,
];
const COPY: Forms = [
    Code::VEX_Vmovupd_xmm_xmmm128,
    Code::EVEX_Vmovupd_xmm_k1z_xmmm128,
    Code::VEX_Vmovupd_ymm_ymmm256,
    Code::EVEX_Vmovupd_zmm_k1z_zmmm512,
];

#[rustfmt::skip]
fn forms(arithmetic: Arithmetic, form: Form) -> Forms {
    use Code::*;
    match arithmetic {
        Arithmetic::Copy => COPY,
        Arithmetic::Add => [
            VEX_Vaddsd_xmm_xmm_xmmm64, EVEX_Vaddsd_xmm_k1z_xmm_xmmm64_er,
            VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er,
        ],
        Arithmetic::Subtract => [
            VEX_Vsubsd_xmm_xmm_xmmm64, EVEX_Vsubsd_xmm_k1z_xmm_xmmm64_er,
            VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er,
        ],
        Arithmetic::Multiply => [
            VEX_Vmulsd_xmm_xmm_xmmm64, EVEX_Vmulsd_xmm_k1z_xmm_xmmm64_er,
            VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er,
        ],
        Arithmetic::Divide => [
            VEX_Vdivsd_xmm_xmm_xmmm64, EVEX_Vdivsd_xmm_k1z_xmm_xmmm64_er,
            VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er,
        ],
        Arithmetic::Fused { negate_product, negate_addend } => match (negate_product, negate_addend, form) {
            (false, false, Form::F132) => [
                VEX_Vfmadd132sd_xmm_xmm_xmmm64, EVEX_Vfmadd132sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfmadd132pd_ymm_ymm_ymmm256, EVEX_Vfmadd132pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (false, false, Form::F213) => [
                VEX_Vfmadd213sd_xmm_xmm_xmmm64, EVEX_Vfmadd213sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfmadd213pd_ymm_ymm_ymmm256, EVEX_Vfmadd213pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (false, false, Form::F231) => [
                VEX_Vfmadd231sd_xmm_xmm_xmmm64, EVEX_Vfmadd231sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfmadd231pd_ymm_ymm_ymmm256, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (false, true, Form::F132) => [
                VEX_Vfmsub132sd_xmm_xmm_xmmm64, EVEX_Vfmsub132sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfmsub132pd_ymm_ymm_ymmm256, EVEX_Vfmsub132pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (false, true, Form::F213) => [
                VEX_Vfmsub213sd_xmm_xmm_xmmm64, EVEX_Vfmsub213sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfmsub213pd_ymm_ymm_ymmm256, EVEX_Vfmsub213pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (false, true, Form::F231) => [
                VEX_Vfmsub231sd_xmm_xmm_xmmm64, EVEX_Vfmsub231sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfmsub231pd_ymm_ymm_ymmm256, EVEX_Vfmsub231pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (true, false, Form::F132) => [
                VEX_Vfnmadd132sd_xmm_xmm_xmmm64, EVEX_Vfnmadd132sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfnmadd132pd_ymm_ymm_ymmm256, EVEX_Vfnmadd132pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (true, false, Form::F213) => [
                VEX_Vfnmadd213sd_xmm_xmm_xmmm64, EVEX_Vfnmadd213sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfnmadd213pd_ymm_ymm_ymmm256, EVEX_Vfnmadd213pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (true, false, Form::F231) => [
                VEX_Vfnmadd231sd_xmm_xmm_xmmm64, EVEX_Vfnmadd231sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfnmadd231pd_ymm_ymm_ymmm256, EVEX_Vfnmadd231pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (true, true, Form::F132) => [
                VEX_Vfnmsub132sd_xmm_xmm_xmmm64, EVEX_Vfnmsub132sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfnmsub132pd_ymm_ymm_ymmm256, EVEX_Vfnmsub132pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (true, true, Form::F213) => [
                VEX_Vfnmsub213sd_xmm_xmm_xmmm64, EVEX_Vfnmsub213sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfnmsub213pd_ymm_ymm_ymmm256, EVEX_Vfnmsub213pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
            (true, true, Form::F231) => [
                VEX_Vfnmsub231sd_xmm_xmm_xmmm64, EVEX_Vfnmsub231sd_xmm_k1z_xmm_xmmm64_er,
                VEX_Vfnmsub231pd_ymm_ymm_ymmm256, EVEX_Vfnmsub231pd_zmm_k1z_zmm_zmmm512b64_er,
            ],
        },
    }
}

fn memory(base: usize, bytes: i64) -> MemoryOperand {
    MemoryOperand::with_base_displ(BASE_REGISTERS[base], bytes)
}

struct Writer {
    encoder: Encoder,
    target: Target,
    addresses: Addresses,
}

pub fn encode(instructions: &[Instruction], target: Target) -> Result<Vec<u8>> {
    let places = collect(instructions.iter().filter_map(|instruction| match instruction.operand {
        Operand::Memory(place) => Some(place),
        Operand::Register(_) => None,
    }))?;
    let span =
        if target.avx512 { SHORT_DISPLACEMENTS } else { SHORT_DISPLACEMENTS / (target.lanes * size_of::<f64>()) };
    let addresses = Addresses::new(&places, span as u32)?;

    let mut bytes = Vec::new();
    reserve(&mut bytes, FRAME_BYTES + MOST_BYTES * instructions.len())?;
    reserve(&mut std::hint::black_box(Vec::<u8>::new()), TABLE_BYTES)?;
    let mut writer = Writer { encoder: Encoder::new(64), target, addresses };
    writer.encoder.set_buffer(bytes);
    writer.function(instructions).expect("every instruction is valid");
    Ok(writer.encoder.take_buffer())
}

impl Writer {
    fn function(&mut self, instructions: &[Instruction]) -> Result<(), IcedError> {
        self.write(X86::with(Code::Endbr64))?;
        for register in CALLEE_SAVED {
            self.write(X86::with1(Code::Push_r64, register)?)?;
        }
        for base in 0..FIXED_BASES {
            self.set_base(base, base, self.addresses.middle() * self.element_bytes(base as u8))?;
        }
        for instruction in instructions {
            self.instruction(instruction)?;
        }
        for register in CALLEE_SAVED.into_iter().rev() {
            self.write(X86::with1(Code::Pop_r64, register)?)?;
        }
        self.write(X86::with(Code::VEX_Vzeroupper))?;
        self.write(X86::with(Code::Retnq))
    }

    fn instruction(&mut self, &Instruction { action, target, source, operand }: &Instruction) -> Result<(), IcedError> {
        // Without the prefix of AVX-512 an instruction is shorter, where it can do without.
        let high_register = target.max(source) >= 16;
        let target = self.vector(target);
        let source = self.vector(source);
        let x86 = match operand {
            Operand::Register(number) => {
                let form = self.form(high_register || number >= 16);
                let other = self.vector(number);
                match action {
                    Action::Compute(arithmetic, roles) => {
                        X86::with3(forms(arithmetic, roles)[form], target, source, other)
                    }
                    _ => X86::with2(COPY[form], target, other),
                }
            }
            Operand::Memory(place) => {
                let address = self.addresses.next(place);
                let element_bytes = self.element_bytes(place.array);
                if let Some((fixed, offset)) = address.moved_from {
                    self.set_base(address.base, fixed, offset * element_bytes)?;
                }
                let memory = memory(address.base, address.offset * element_bytes);
                let is_broadcast = self.doubles_in_element(place.array) < self.target.lanes;
                let scaling_helps = i8::try_from(address.offset).is_ok() && i8::try_from(memory.displacement).is_err();
                let form = self.form(high_register || scaling_helps);
                match action {
                    Action::Compute(arithmetic, roles) => X86::with3(
                        forms(arithmetic, roles)[form],
                        target,
                        source,
                        MemoryOperand { is_broadcast, ..memory },
                    ),
                    Action::Move if is_broadcast => X86::with2(Code::EVEX_Vbroadcastsd_zmm_k1z_xmmm64, target, memory),
                    Action::Move => X86::with2(LOAD[form], target, memory),
                    Action::Store => X86::with2(STORE[form], memory, target),
                }
            }
        };
        self.write(x86?)
    }

    /// The index into [`Forms`].
    fn form(&self, wants_avx512: bool) -> usize {
        match self.target.lanes {
            1 => usize::from(wants_avx512 && self.target.avx512),
            4 => 2,
            _ => 3,
        }
    }

    fn vector(&self, number: u8) -> Register {
        let first = match self.target.lanes {
            1 => Register::XMM0,
            4 => Register::YMM0,
            _ => Register::ZMM0,
        };
        first + u32::from(number)
    }

    fn doubles_in_element(&self, array: u8) -> usize {
        if array == CONSTANTS { self.target.copies_of_constants() } else { self.target.lanes }
    }

    fn element_bytes(&self, array: u8) -> i64 {
        (self.doubles_in_element(array) * size_of::<f64>()) as i64
    }

    fn set_base(&mut self, base: usize, from: usize, bytes: i64) -> Result<(), IcedError> {
        self.write(X86::with2(Code::Lea_r64_m, BASE_REGISTERS[base], memory(from, bytes))?)
    }

    fn write(&mut self, instruction: X86) -> Result<(), IcedError> {
        self.encoder.encode(&instruction, 0).map(drop)
    }
}
