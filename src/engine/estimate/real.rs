//! Non-negative reals with the precision of an `f64` and the range that counts of any size need.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul};

use num_bigint::BigUint;
use num_traits::ToPrimitive;

/// `mantissa` × 2^`exponent`, with the mantissa in [1, 2). It uses only correctly rounded operations, so
/// every machine gets the same bits.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Real {
    exponent: i32,
    mantissa: f64,
}

/// 2^`exponent`, held within the normal range of an `f64`.
#[inline(always)]
pub fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent.clamp(-1022, 1023) + 1023) as u64) << 52)
}

impl Real {
    pub const ZERO: Real = Real { exponent: i32::MIN / 4, mantissa: 0.0 };
    pub const ONE: Real = Real { exponent: 0, mantissa: 1.0 };

    /// `value` × 2^`exponent`. A value below the normal range counts as 0.
    #[inline(always)]
    pub fn new(value: f64, exponent: i32) -> Self {
        if value < f64::MIN_POSITIVE {
            return Self::ZERO;
        }
        let bits = value.to_bits();
        let mantissa = f64::from_bits(bits & ((1 << 52) - 1) | 1f64.to_bits());
        Self { exponent: exponent + (bits >> 52) as i32 - 1023, mantissa }
    }

    /// C(n, k).
    pub fn choose(n: usize, k: u32) -> Self {
        (0..k as usize).fold(Self::ONE, |c, i| c * n.saturating_sub(i) as f64 / (i + 1) as f64)
    }

    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    #[inline(always)]
    pub fn exponent(self) -> i32 {
        self.exponent
    }

    /// In units of 2^`exponent`. What is not 0 stays above 0, however small.
    #[inline(always)]
    pub fn in_units(self, exponent: i32) -> f64 {
        self.mantissa * power_of_two((self.exponent - exponent).clamp(-960, 960))
    }

    /// `self` / `whole`, which is not 0, as far as an `f64` reaches.
    pub fn share_of(self, whole: Real) -> f64 {
        self.in_units(whole.exponent) / whole.mantissa
    }

    pub fn sqrt(self) -> Self {
        let odd = self.exponent.rem_euclid(2);
        Self::new((self.mantissa * f64::from(1 + odd)).sqrt(), (self.exponent - odd) / 2)
    }

    pub fn max(self, other: Self) -> Self {
        if self < other { other } else { self }
    }

    pub fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    /// The whole number at or below it.
    pub fn floor(self) -> BigUint {
        let digits = BigUint::from((self.mantissa * power_of_two(52)) as u64);
        match self.exponent - 52 {
            up @ 0.. => digits << up,
            down => digits >> -down,
        }
    }

    pub fn round(self) -> BigUint {
        (self + Self::from(0.5)).floor()
    }
}

impl From<f64> for Real {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl From<&BigUint> for Real {
    fn from(value: &BigUint) -> Self {
        let dropped = value.bits().saturating_sub(64);
        Self::new((value >> dropped).to_u64().unwrap_or(u64::MAX) as f64, dropped as i32)
    }
}

impl Default for Real {
    fn default() -> Self {
        Self::ZERO
    }
}

impl Add for Real {
    type Output = Real;

    #[inline(always)]
    fn add(self, other: Real) -> Real {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.in_units(exponent) + other.in_units(exponent), exponent)
    }
}

impl AddAssign for Real {
    #[inline(always)]
    fn add_assign(&mut self, other: Real) {
        *self = *self + other;
    }
}

impl<T: Into<Real>> Mul<T> for Real {
    type Output = Real;

    #[inline(always)]
    fn mul(self, other: T) -> Real {
        let other = other.into();
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl<T: Into<Real>> Div<T> for Real {
    type Output = Real;

    #[inline(always)]
    fn div(self, other: T) -> Real {
        let other = other.into();
        debug_assert!(!other.is_zero());
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}

impl Sum for Real {
    fn sum<I: Iterator<Item = Real>>(terms: I) -> Real {
        terms.fold(Self::ZERO, Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::binomial::choose;

    #[test]
    fn arithmetic_keeps_its_digits_far_past_the_range_of_a_double() {
        let exact = choose(1_000_000, 255);
        let (real, from_exact) = (Real::choose(1_000_000, 255), Real::from(&exact));
        assert!(exact.bits() > 3000 && (real.share_of(from_exact) - 1.0).abs() < 1e-12);
        assert!((((real * real + real).sqrt() / real).share_of(Real::ONE) - 1.0).abs() < 1e-12);
        assert_eq!(from_exact.floor() >> (exact.bits() - 40), &exact >> (exact.bits() - 40));
        assert_eq!(Real::choose(10, 3).round(), BigUint::from(120u8));
        assert!(Real::choose(2, 3).is_zero() && Real::ZERO < Real::ONE / real);
        assert_eq!(Real::ZERO.floor(), BigUint::ZERO);
    }
}
