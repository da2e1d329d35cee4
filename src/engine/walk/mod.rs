//! What the counters of pairs and of cycles share: both walk two or three edges out from each root.

mod ranking;
mod roots;
mod tally;
#[cfg(test)]
pub mod testing;

pub use ranking::{BATCH, Batch, Rank, batches};
pub use roots::{Work, joined, over_roots};
pub use tally::Tally;

use crate::graph::Csr;

/// The part of a rising list that lies below `limit`.
#[inline(always)]
pub fn below(list: &[u32], limit: u32) -> impl Iterator<Item = u32> {
    list.iter().copied().take_while(move |&v| v < limit)
}

/// The paths of two edges whose middle is one of `middles`.
pub fn wedges_through(middles: &Csr) -> f64 {
    middles.degrees().map(|degree| u64::from(degree) * u64::from(degree.max(1) - 1) / 2).sum::<u64>() as f64
}

/// The summed degrees of `vertices`: what it costs to walk one edge further from each.
pub fn volume(lists: &Csr, vertices: &[u32]) -> usize {
    vertices.iter().map(|&v| lists.degree(v)).sum()
}
