//! Kernels for x86-64 CPUs with AVX2 and BMI2.

use std::arch::x86_64::_pext_u64;

use super::Isa;

/// Exists only on a CPU with every feature that `enter` enables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

impl Isa for Avx2 {
    fn name(self) -> &'static str {
        "avx2"
    }

    #[inline(always)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        #[inline(never)]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves that the CPU has these features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn packer(self, mask: u64) -> impl Fn(u64) -> u64 + Copy {
        #[inline(always)]
        // SAFETY: `self` proves that the CPU has BMI2.
        move |word| unsafe { _pext_u64(word, mask) }
    }
}
