//! Choice of the instruction set at run time.

use pulp::Arch;

/// An instruction set for the vector kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// The widest that this processor has.
    #[default]
    Best,
    /// Plain scalar code.
    Portable,
    /// Arm NEON: 2 lanes.
    Neon,
    /// AVX2 with FMA: 4 lanes.
    Avx2,
    /// AVX-512: 8 lanes. It needs the feature `avx512`, which is on by default.
    Avx512,
}

impl InstructionSet {
    /// The set that this choice stands for here, or `None` if the processor lacks it.
    pub fn resolve(self) -> Option<Self> {
        match self {
            Self::Best => [Self::Avx512, Self::Avx2, Self::Neon, Self::Portable].into_iter().find_map(Self::resolve),
            _ => self.arch().map(|_| self),
        }
    }

    pub(crate) fn arch(self) -> Option<Arch> {
        match self {
            Self::Best => self.resolve()?.arch(),
            Self::Portable => Some(Arch::Scalar),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => pulp::x86::V3::try_new().map(Arch::V3),
            #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
            Self::Avx512 => pulp::x86::V4::try_new().map(Arch::V4),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => pulp::aarch64::Neon::try_new().map(Arch::Neon),
            _ => None,
        }
    }
}

/// Runs `body` with the instructions of `simd` enabled. Naming `FnOnce` here matters: any other
/// closure is called through a shim that is not inlined, and then nor are the intrinsics.
#[inline(always)]
pub fn vectorize<S: pulp::Simd, R>(simd: S, body: impl FnOnce() -> R) -> R {
    simd.vectorize(body)
}

/// Compiles `$body` once for each instruction set and runs the one for `$arch`.
/// What the body calls must be `#[inline(always)]` to be compiled with it.
macro_rules! dispatch {
    ($arch:expr, |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
            pulp::Arch::V4($simd) => $crate::base::isa::dispatch!(@run $simd, $body),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $crate::base::isa::dispatch!(@run $simd, $body),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::base::isa::dispatch!(@run $simd, $body),
            _ => {
                let $simd = pulp::Scalar::new();
                $crate::base::isa::dispatch!(@run $simd, $body)
            }
        }
    };
    (@run $simd:ident, $body:expr) => {
        $crate::base::isa::vectorize($simd, #[inline(always)] || $body)
    };
}
pub(crate) use dispatch;
