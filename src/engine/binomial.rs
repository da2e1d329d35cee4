//! Binomial coefficients of any size.

use std::collections::{BTreeMap, HashMap};

use num_bigint::BigUint;

use crate::graph::Csr;

/// C(n, k), if it fits.
pub fn choose_small(n: u64, k: u32) -> Option<u128> {
    let Some(rest) = n.checked_sub(k.into()) else { return Some(0) };
    (0..rest.min(k.into())).try_fold(1u128, |c, i| Some(c.checked_mul((n - i).into())? / u128::from(i + 1)))
}

pub fn choose(n: u64, k: u32) -> BigUint {
    choose_small(n, k).map_or_else(
        || (0..u64::from(k)).fold(BigUint::from(1u8), |c, i| c * (n - i) / (i + 1)),
        BigUint::from,
    )
}

/// The bicliques with one vertex on a side, from how many there have each degree.
pub struct Stars(BTreeMap<u32, u64>);

impl Stars {
    pub fn new(centres: &Csr) -> Self {
        let mut by_degree = BTreeMap::new();
        centres.degrees().for_each(|degree| *by_degree.entry(degree).or_default() += 1);
        Self(by_degree)
    }

    pub fn with(&self, leaves: u32) -> BigUint {
        self.0.range(leaves..).map(|(&degree, &centres)| choose(degree.into(), leaves) * centres).sum()
    }
}

/// Remembers each coefficient that it has computed.
#[derive(Default)]
pub struct Binomials(HashMap<(u64, u32), BigUint, foldhash::fast::RandomState>);

impl Binomials {
    pub fn choose(&mut self, n: u64, k: u32) -> &BigUint {
        self.0.entry((n, k)).or_insert_with(|| choose(n, k))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coefficients_follow_pascals_rule_past_128_bits() {
        let mut row = vec![BigUint::from(1u8)];
        for n in 1..=200 {
            row.push(BigUint::ZERO);
            for k in (1..row.len()).rev() {
                row[k] = &row[k] + &row[k - 1];
            }
            assert!((0..).zip(&row).all(|(k, expected)| choose(n, k) == *expected), "n = {n}");
            assert_eq!(choose(n, n as u32 + 1), BigUint::ZERO);
        }
    }
}
