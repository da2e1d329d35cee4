//! Bicliques with two vertices on one side.
//!
//! A pair with w common neighbours is in C(w, k) bicliques that have k vertices opposite. So a sweep
//! only counts, in slot w, the pairs with w common neighbours, and [`total`] multiplies at the end.

mod matrix;
mod plan;
#[cfg(test)]
mod tests;
mod wedges;

use num_bigint::{BigInt, BigUint};
use num_traits::Zero;
pub use plan::{Choice, Method, choose, choose_in_core, suits};

use super::binomial;
use super::walk::{self, Rank, Work};
use super::{Stop, Sums, Worker};
use crate::graph::{Bipartite, Side, Sides};

/// `size` must be 2 on the method's side. [`Method::Priority`] and hubs need each side numbered by
/// rising degree.
pub fn sweep<'a>(
    graph: &'a Bipartite,
    size: Sides<u32>,
    method: Method,
    worker: &mut Worker,
) -> Result<Work<'a>, Stop> {
    Ok(match method {
        Method::Priority => wedges::by_priority(graph, walk::batches(graph, Rank::Batched, worker)?),
        Method::Matrix { side } => matrix::sweep(graph, side, 0, size[side.other()], worker)?,
        Method::Wedges { side, hubs: 0 } if size[side.other()] == 2 => wedges::butterflies(graph, side),
        Method::Wedges { side, hubs } => {
            let (first_hub, least) = (graph[side.other()].len() as u32 - hubs, size[side.other()]);
            let mut parts = vec![wedges::overlaps(graph, side, first_hub, least, worker)?];
            if hubs >= least {
                parts.push(matrix::sweep(graph, side, first_hub, least, worker)?);
            }
            walk::joined(parts)
        }
    })
}

/// The bicliques that a whole sweep's sums stand for.
pub fn total(sums: &Sums, graph: &Bipartite, size: Sides<u32>, method: Method) -> BigUint {
    let least = size.left.max(size.right);
    let most = match method {
        Method::Priority => 2,
        Method::Wedges { hubs: 0, .. } if least == 2 => 2,
        Method::Wedges { side, .. } | Method::Matrix { side } => graph[side].degrees().max().unwrap_or(0),
    };
    let tallies = (least as usize..=most as usize).map(|common| (common, sums.signed(common)));
    let bicliques = tallies
        .filter(|(_, pairs)| !pairs.is_zero())
        .map(|(common, pairs)| pairs * BigInt::from(binomial::choose(common as u64, least)));
    bicliques.sum::<BigInt>().try_into().expect("a complete count is never negative")
}

/// For each vertex of `side`, a bit for each neighbour from `first_hub` on, the largest in bit 0.
fn hub_masks(graph: &Bipartite, side: Side, first_hub: u32) -> Vec<u64> {
    let mut masks = vec![0; graph[side].len()];
    for (bit, list) in graph[side.other()].lists().skip(first_hub as usize).rev().enumerate() {
        list.iter().for_each(|&v| masks[v as usize] |= 1 << bit);
    }
    masks
}
