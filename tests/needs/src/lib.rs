//! Attributes that mark a test as ignored where it lacks its data, a program or its processor. Each goes above `#[test]`.
//!
//! Rust's harness cannot skip a test once it has started, and one that returns early counts as passed.

use proc_macro::TokenStream;

/// The test reads the reference data, from `ROK_DATA` or `../shared/data`.
#[proc_macro_attribute]
pub fn data(_: TokenStream, test: TokenStream) -> TokenStream {
    let missing = env!("MISSING_FILE");
    ignore_unless(missing.is_empty(), "all()", &format!("the data file {missing} (set ROK_DATA)"), test)
}

/// The test reads the checkout of AtChem2 that `ATCHEM2_HOME` names.
#[proc_macro_attribute]
pub fn atchem2(_: TokenStream, test: TokenStream) -> TokenStream {
    ignore_without("ATCHEM2_HOME", test)
}

/// The test runs the KPP that `KPP_HOME` names.
#[proc_macro_attribute]
pub fn kpp(_: TokenStream, test: TokenStream) -> TokenStream {
    ignore_without("KPP_HOME", test)
}

fn ignore_without(variable: &str, test: TokenStream) -> TokenStream {
    // Cargo compiles the test again when a variable that it reads has changed.
    let mention: TokenStream =
        format!("const _: Option<&str> = option_env!({variable:?});").parse().expect("a valid item");
    let is_set = std::env::var_os(variable).is_some_and(|value| !value.is_empty());
    mention.into_iter().chain(ignore_unless(is_set, "all()", variable, test)).collect()
}

/// The test runs `InstructionSet::Avx2`.
#[proc_macro_attribute]
pub fn avx2(_: TokenStream, test: TokenStream) -> TokenStream {
    ignore_unless(processor::has_avx2(), r#"target_arch = "x86_64""#, "AVX2", test)
}

/// The test runs `InstructionSet::Avx512`.
#[proc_macro_attribute]
pub fn avx512(_: TokenStream, test: TokenStream) -> TokenStream {
    ignore_unless(processor::has_avx512(), r#"all(target_arch = "x86_64", feature = "avx512")"#, "AVX-512", test)
}

/// The test runs `InstructionSet::Neon`.
#[proc_macro_attribute]
pub fn neon(_: TokenStream, test: TokenStream) -> TokenStream {
    ignore_unless(true, r#"target_arch = "aarch64""#, "NEON (make test-aarch64)", test)
}

/// `is_here` speaks of the machine that compiles. `target` is a `cfg` predicate on the one that is compiled for.
fn ignore_unless(is_here: bool, target: &str, need: &str, test: TokenStream) -> TokenStream {
    let ignore = format!("ignore = \"needs {need}\"");
    let attribute = if is_here { format!("#[cfg_attr(not({target}), {ignore})]") } else { format!("#[{ignore}]") };
    attribute.parse::<TokenStream>().expect("a valid attribute").into_iter().chain(test).collect()
}

#[cfg(target_arch = "x86_64")]
mod processor {
    use std::is_x86_feature_detected as has;

    pub fn has_avx2() -> bool {
        has!("avx2") && has!("fma")
    }

    pub fn has_avx512() -> bool {
        has!("avx512f") && has!("avx512bw") && has!("avx512cd") && has!("avx512dq") && has!("avx512vl")
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod processor {
    pub fn has_avx2() -> bool {
        false
    }

    pub fn has_avx512() -> bool {
        false
    }
}
