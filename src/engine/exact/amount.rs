//! Whole numbers of any size that cost little while they fit in 128 bits, and Pascal's triangle of them.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{AddAssign, Mul, Sub};

use num_bigint::BigUint;

use crate::engine::Sums;
use crate::engine::binomial::Binomials;

#[derive(Clone, Debug)]
pub enum Amount {
    Small(u128),
    Large(BigUint),
}

use Amount::{Large, Small};

impl Default for Amount {
    fn default() -> Self {
        Small(0)
    }
}

impl Amount {
    #[cold]
    pub fn big(&self) -> BigUint {
        match self {
            Small(small) => (*small).into(),
            Large(large) => large.clone(),
        }
    }

    #[inline(always)]
    pub fn add_to(&self, sums: &mut Sums, slot: usize) {
        match *self {
            Small(small) if small <= i128::MAX as u128 => sums.add(slot, small as i128),
            _ => sums.add_big(slot, self.big().into()),
        }
    }

    #[inline(always)]
    pub fn bits(&self) -> u32 {
        match self {
            Small(small) => 128 - small.leading_zeros(),
            Large(large) => large.bits() as u32,
        }
    }

    /// The `count` bits from bit `start` up; `count` is below 64.
    #[inline(always)]
    pub fn digit(&self, start: u32, count: u32) -> u64 {
        let low = match self {
            Small(small) => small.unbounded_shr(start) as u64,
            Large(large) => (large >> start).iter_u64_digits().next().unwrap_or(0),
        };
        low & ((1 << count) - 1)
    }

    #[inline(always)]
    pub fn shifted(digit: u64, by: u32) -> Amount {
        if by <= 64 { Small(u128::from(digit) << by) } else { Large(BigUint::from(digit) << by) }
    }

    /// The `small` operation where both fit and so does its result, else the `large` one.
    #[inline(always)]
    fn combine(
        &self,
        other: &Amount,
        small: impl FnOnce(u128, u128) -> Option<u128>,
        large: fn(BigUint, BigUint) -> BigUint,
    ) -> Amount {
        if let (&Small(a), &Small(b)) = (self, other)
            && let Some(result) = small(a, b)
        {
            return Small(result);
        }
        Large(large(self.big(), other.big()))
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Small(small) => small.fmt(f),
            Large(large) => large.fmt(f),
        }
    }
}

impl Amount {
    pub fn compare(&self, other: &Amount) -> Ordering {
        match (self, other) {
            (Small(a), Small(b)) => a.cmp(b),
            _ => self.big().cmp(&other.big()),
        }
    }
}

impl AddAssign<&Amount> for Amount {
    #[inline(always)]
    fn add_assign(&mut self, other: &Amount) {
        *self = self.combine(other, u128::checked_add, |a, b| a + b);
    }
}

impl Sub for &Amount {
    type Output = Amount;

    #[inline(always)]
    fn sub(self, other: &Amount) -> Amount {
        self.combine(other, u128::checked_sub, |a, b| a - b)
    }
}

impl Mul for &Amount {
    type Output = Amount;

    #[inline(always)]
    fn mul(self, other: &Amount) -> Amount {
        self.combine(other, u128::checked_mul, |a, b| a * b)
    }
}

/// Tables hold coefficients below this, so that 2³² of them add up without overflow.
const TABLED: u128 = 1 << 96;
/// Bounds a table's size when a hub has millions of neighbours.
const LONGEST_TABLE: usize = 1 << 17;

/// C(n, k) for one k and every n so far. Entries of `TABLED` stand for anything that large.
#[derive(Default)]
pub struct Diagonal {
    pub values: Vec<u128>,
    /// Byte `i` of each value, for vector look-ups.
    planes: [Vec<u8>; 12],
}

impl Diagonal {
    /// The planes that values up to `values[n]` need.
    #[inline(always)]
    pub fn planes(&self, n: usize) -> &[Vec<u8>] {
        &self.planes[..(128 - self.values[n].leading_zeros()).div_ceil(8) as usize]
    }
}

/// Pascal's triangle, grown as it is read.
#[derive(Default)]
pub struct Pascal {
    diagonals: Vec<Diagonal>,
    beyond: Binomials,
}

impl Pascal {
    /// C(·, k) with 64 entries past `n`, if it is exact up to `n`.
    #[inline(always)]
    pub fn diagonal(&mut self, n: usize, k: u32) -> Option<&Diagonal> {
        if self.diagonals.get(k as usize).is_none_or(|diagonal| diagonal.values.len() <= n + 64)
            && !self.grow(n, k)
        {
            return None;
        }
        Some(&self.diagonals[k as usize]).filter(|diagonal| diagonal.values[n] < TABLED)
    }

    /// C(·, k − 1) and C(·, k), if both are exact up to `n`.
    #[inline(always)]
    pub fn neighbouring_diagonals(&mut self, n: usize, k: u32) -> Option<[&[u128]; 2]> {
        self.diagonal(n, k)?;
        let [lower, upper] = [k - 1, k].map(|k| &self.diagonals[k as usize].values[..]);
        (lower[n] < TABLED).then_some([lower, upper])
    }

    #[inline(always)]
    pub fn choose(&mut self, n: usize, k: u32) -> Amount {
        match self.diagonal(n, k) {
            Some(diagonal) => Small(diagonal.values[n]),
            None => self.choose_beyond(n, k),
        }
    }

    /// The ways to choose `k` of `n`, and those with a given one.
    #[inline(always)]
    pub fn choices(&mut self, n: usize, k: u32) -> [Amount; 2] {
        match (n, k) {
            (_, 0) => [Small(1), Small(0)],
            (0, _) => [Small(0), Small(0)],
            _ => [self.choose(n, k), self.choose(n - 1, k - 1)],
        }
    }

    #[cold]
    fn choose_beyond(&mut self, n: usize, k: u32) -> Amount {
        let value = self.beyond.choose(n as u64, k);
        u128::try_from(value).map_or_else(|_| Large(value.clone()), Small)
    }

    /// Returns false if the entry would be too large to be worth a table.
    #[cold]
    fn grow(&mut self, n: usize, k: u32) -> bool {
        // C(n, k) is at least (n / k)^k.
        if n >= LONGEST_TABLE || (n / (k as usize).max(1)).checked_ilog2().is_some_and(|bits| bits * k >= 96)
        {
            return false;
        }
        let (k, length) = (k as usize, n + n / 4 + 128);
        if self.diagonals.len() <= k {
            self.diagonals.resize_with(k + 1, Diagonal::default);
        }
        for k in 0..=k {
            for n in self.diagonals[k].values.len()..length {
                let value = match (n, k) {
                    (_, 0) => 1,
                    (0, _) => 0,
                    _ => TABLED.min(self.diagonals[k].values[n - 1] + self.diagonals[k - 1].values[n - 1]),
                };
                let diagonal = &mut self.diagonals[k];
                diagonal.values.push(value);
                diagonal
                    .planes
                    .iter_mut()
                    .zip(value.to_le_bytes())
                    .for_each(|(plane, byte)| plane.push(byte));
            }
        }
        true
    }
}
