//! Vector code, chosen at run time.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod isa;
pub(super) mod scan;
#[cfg(test)]
mod tests;

use std::fmt;
use std::str::FromStr;

pub use isa::{Block, Both, Ids, Isa, PAD, Sieve, WEIGHT_BITS, Word, bits, low_bits};

/// An instruction set that this CPU has. Holding one is the proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Simd {
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
}

/// Evaluates `$body` with `$isa` bound to the [`Isa`] that `$simd` holds.
macro_rules! with_isa {
    ($simd:expr, |$isa:ident| $body:expr) => {
        match $simd {
            $crate::engine::simd::Simd::Portable($isa) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::engine::simd::Simd::Avx2($isa) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::engine::simd::Simd::Avx512($isa) => $body,
        }
    };
}
pub(super) use with_isa;

/// Evaluates `$body` in a function of its own, compiled for `$isa`; see [`Isa::enter`].
macro_rules! vectorized {
    ($isa:expr, $body:expr) => {
        $isa.enter(
            #[inline(always)]
            || $body,
        )
    };
}
pub(super) use vectorized;

impl Simd {
    /// Slowest first.
    pub fn available() -> Vec<Simd> {
        let paths = [
            Some(Simd::Portable(Portable)),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Simd::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Simd::Avx512),
        ];
        paths.into_iter().flatten().collect()
    }

    pub fn best() -> Simd {
        Self::available().pop().unwrap_or(Simd::Portable(Portable))
    }

    /// Runs plain Rust compiled for this instruction set; see [`Isa::enter`].
    #[inline(always)]
    pub fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        with_isa!(self, |isa| isa.enter(work))
    }
}

impl fmt::Display for Simd {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(with_isa!(*self, |isa| isa.name()))
    }
}

impl FromStr for Simd {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let paths = Self::available();
        let named = paths.iter().copied().find(|path| path.to_string() == name);
        named.or_else(|| (name == "auto").then(Self::best)).ok_or_else(|| {
            let names: Vec<_> = paths.iter().map(Simd::to_string).collect();
            format!("this CPU has no `{name}` path; use auto, {}", names.join(", "))
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Portable;

impl Isa for Portable {
    fn name(self) -> &'static str {
        "portable"
    }

    #[inline(never)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}
