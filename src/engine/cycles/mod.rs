//! Bi-triangles, which are cycles of six edges with or without chords, and the paths that they close.
//!
//! After Yang, Fang, Orlowska, Zhang and Lin, "Efficient Bi-triangle Counting for Large Bipartite
//! Networks" (PVLDB 14(6), 2021). A wedge is a path of two edges, a super-wedge one of three.

mod centred;
mod closure;
mod common;
mod lanes;
mod local;
mod paths;
mod ranked;
#[cfg(test)]
mod tests;
mod unranked;

pub use closure::closed_paths;
pub use local::{Around, through_edge};
use num_bigint::BigUint;
pub use paths::{four_paths, four_paths_at, three_paths};
pub use ranked::Ranked;
pub use unranked::{super_wedge_join, wedge_join};

use super::Sums;
use crate::graph::Side;

/// What the sweeps of this module count.
#[derive(Clone, Copy)]
pub enum Total {
    Bitriangles,
    Butterflies,
    /// Paths of four edges, centred on this side, that lie in a bi-triangle.
    ClosedPaths(Side),
}

impl Total {
    /// The algorithms meet each thing one, two, three or six times, so their sums are held in sixths.
    const PARTS: i128 = 6;

    fn slot(self) -> usize {
        match self {
            Total::Bitriangles => 0,
            Total::Butterflies => 1,
            Total::ClosedPaths(side) => 2 + side as usize,
        }
    }

    /// Adds `amount`, in which the whole sweep meets each thing `times` times.
    fn add(self, sums: &mut Sums, amount: i128, times: i128) {
        sums.add(self.slot(), amount * (Self::PARTS / times));
    }

    pub fn of(self, sums: &Sums) -> BigUint {
        sums.count(self.slot()) / Self::PARTS as u8
    }
}

/// Twice the ways to choose two of `n`.
#[inline(always)]
fn ordered_pairs(n: u32) -> i128 {
    (u64::from(n) * u64::from(n.wrapping_sub(1))).into()
}

/// The paper's Theorem 1: the bi-triangles on three vertices of one side, from the common neighbours of
/// each two of them and of all three.
#[inline(always)]
fn on_triple(pairs: [u32; 3], all: u32) -> i128 {
    let [a, b, c] = pairs.map(i128::from);
    a * b * c - (a + b + c - 2) * i128::from(all)
}

/// Two tallies in one word, so that one walk fills both.
#[inline(always)]
fn pack(low: u32, high: bool) -> u64 {
    u64::from(low) | u64::from(high) << 32
}

#[inline(always)]
fn unpack(both: u64) -> (u32, u32) {
    (both as u32, (both >> 32) as u32)
}
