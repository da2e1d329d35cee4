//! The edges alone, as a CSR for each side.

use std::ops::Index;

use super::{Csr, Side, Sides};
use crate::memory::Footprint;

/// Vertices are numbered from 0 on each side and may have no edge. `graph[side].list(v)` holds the
/// distinct neighbours of `v` in rising order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bipartite {
    adjacency: Sides<Csr>,
}

impl Bipartite {
    /// From one side's lists, which must be sorted, free of repeats and below `opposite_vertices`.
    pub fn from_lists(side: Side, mut lists: Csr, opposite_vertices: usize) -> Self {
        debug_assert!(lists.lists().all(|list| list.is_sorted_by(|a, b| a < b)));
        lists.shrink_to_fit();
        let opposite = lists.transposed(opposite_vertices);
        Self { adjacency: Sides::seen_from(side, lists, opposite) }
    }

    /// From both sides' lists, each the other's transpose.
    pub(super) fn from_both(adjacency: Sides<Csr>) -> Self {
        Self { adjacency }
    }

    /// From (left, right) pairs in any order, repeats allowed.
    #[cfg(test)]
    pub fn from_pairs(vertices: Sides<usize>, mut pairs: Vec<(u32, u32)>) -> Self {
        pairs.sort_unstable();
        pairs.dedup();
        let mut lists = Csr::with_capacity(vertices.left, pairs.len());
        let mut rest = pairs.as_slice();
        for left in 0..vertices.left as u32 {
            let (own, later) = rest.split_at(rest.iter().take_while(|pair| pair.0 == left).count());
            lists.push(own.iter().map(|pair| pair.1));
            rest = later;
        }
        Self::from_lists(Side::Left, lists, vertices.right)
    }

    pub fn vertices(&self) -> Sides<usize> {
        Sides::from_fn(|side| self[side].len())
    }

    pub fn edge_count(&self) -> usize {
        self.adjacency.left.targets().len()
    }

    /// The paths of two edges whose ends are both on `side`.
    pub fn wedges_between(&self, side: Side) -> f64 {
        self[side.other()].degrees().map(|d| u64::from(d) * u64::from(d.saturating_sub(1)) / 2).sum::<u64>()
            as f64
    }

    /// About the wedges that are walked with hubs first: half of each edge's shorter list.
    pub fn wedges_hubs_first(&self) -> f64 {
        let shorter = |list: &[u32]| -> usize {
            list.iter().map(|&right| self[Side::Right].degree(right).min(list.len())).sum()
        };
        self[Side::Left].lists().map(shorter).sum::<usize>() as f64 / 2.0
    }

    /// Whether a few hubs make nearly all the wedges between `side`, so that taking them first leaves work
    /// in proportion to the edges. A merely skewed graph is far slower that way, since its roots are vast.
    pub fn favours_hubs_first(&self, side: Side) -> bool {
        let (wedges, edges) = (self.wedges_between(side), self.edge_count() as f64);
        wedges > 200.0 * edges && self.wedges_hubs_first() < (wedges / 100.0).min(16.0 * edges)
    }

    pub fn side_with_fewer_wedges(&self) -> Side {
        if self.wedges_between(Side::Left) <= self.wedges_between(Side::Right) {
            Side::Left
        } else {
            Side::Right
        }
    }

    /// An edge's number: its place in the left side's lists.
    pub fn edge_index(&self, left: u32, right: u32) -> Option<usize> {
        let lists = &self.adjacency.left;
        lists.list(left).binary_search(&right).ok().map(|place| lists.span(left).start + place)
    }

    /// Every (left, right) pair, in the order of the edges' numbers.
    pub fn pairs(&self) -> impl Iterator<Item = (u32, u32)> {
        let lists = (0..).zip(self.adjacency.left.lists());
        lists.flat_map(|(left, list)| list.iter().map(move |&right| (left, right)))
    }
}

impl Index<Side> for Bipartite {
    type Output = Csr;

    #[inline]
    fn index(&self, side: Side) -> &Csr {
        &self.adjacency[side]
    }
}

impl Footprint for Bipartite {
    fn bytes(&self) -> usize {
        self.adjacency.left.bytes() + self.adjacency.right.bytes()
    }
}
