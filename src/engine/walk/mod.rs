//! What the counters of pairs and of cycles share: both walk two or three edges out from each root.

mod ranking;
mod roots;
mod tally;
#[cfg(test)]
pub mod testing;

pub use ranking::{BATCH, Batch, Rank, batches};
pub use roots::{Work, joined, over_roots};
pub use tally::Tally;

use super::simd::scan::{CHUNK, prefetch};
use crate::graph::Csr;

/// Lists between asking for one and reading it: about one trip to memory.
pub const AHEAD: usize = 8;

/// For a walk through the lists of `vertices` that has come to `place`, asks for those that come soon.
/// Without this, half the time of a sparse walk is spent waiting for the start of a list.
#[inline(always)]
pub fn prefetch_lists(lists: &Csr, vertices: &[u32], place: usize) {
    if let Some(&far) = vertices.get(place + 2 * AHEAD) {
        prefetch(lists.offsets(), far as usize);
    }
    if let Some(&near) = vertices.get(place + AHEAD) {
        let start = lists.offsets()[near as usize] as usize;
        prefetch(lists.targets(), start);
        prefetch(lists.targets(), start + CHUNK - 1);
    }
}

/// The part of a rising list that lies below `limit`.
#[inline(always)]
pub fn below(list: &[u32], limit: u32) -> impl Iterator<Item = u32> {
    list.iter().copied().take_while(move |&v| v < limit)
}

/// The summed degrees of `vertices`: what it costs to walk one edge further from each.
pub fn volume(lists: &Csr, vertices: &[u32]) -> usize {
    vertices.iter().map(|&v| lists.degree(v)).sum()
}
