//! Local counts, by the vertices' numbers in the whole graph.

use num_bigint::BigUint;

use super::amount::Amount;
use super::index::CostIndex;
use super::need::Sizes;
use super::search::{Output, Procedure, Search};
use super::tally::slot;
use crate::engine::{Control, Ledger, Stop, Sums};
use crate::graph::{Bipartite, RootOrder, Side, Sides, Subgraph};
use crate::memory::Footprint;

/// How many bicliques each vertex of a graph is in.
pub struct LocalCounts {
    sums: Sums,
    /// Each vertex's slot, or 0 if it is outside the core.
    slots: Sides<Vec<u32>>,
}

impl LocalCounts {
    /// From the `sums` of a search in `order` of the `core` of a graph with so many `vertices`.
    pub fn new(sums: Sums, vertices: Sides<usize>, core: &Subgraph, order: &RootOrder) -> Self {
        let searched = core.edges.vertices();
        let slots = Sides::from_fn(|side| {
            let mut slots = vec![0; vertices[side]];
            for v in 0..searched[side] as u32 {
                let original = core.original[side][order.in_base(side, v) as usize];
                slots[original as usize] = slot(side, v, searched.left) as u32;
            }
            slots
        });
        Self { sums, slots }
    }

    pub fn total(&self) -> BigUint {
        self.sums.count(0)
    }

    pub fn of(&self, side: Side, vertex: u32) -> BigUint {
        self.amount(side, vertex).big()
    }

    /// [`Self::of`] with no allocation for a small count.
    #[inline]
    pub fn amount(&self, side: Side, vertex: u32) -> Amount {
        match self.slots[side][vertex as usize] as usize {
            0 => Amount::default(),
            slot => self
                .sums
                .small_count(slot)
                .map_or_else(|| Amount::Large(self.sums.count(slot)), Amount::Small),
        }
    }
}

/// Local counts with no cache and the simplest plan, for algorithms that need many of them.
pub fn local_counts(edges: &Bipartite, size: Sides<u32>, control: &Control) -> Result<LocalCounts, Stop> {
    let _memory = control.reserve(2 * edges.bytes())?;
    let (core, order) = control.serial(|worker| {
        let core = edges.core(size.swapped(), worker)?;
        let order = RootOrder::one_side(&core.edges, core.edges.side_with_fewer_wedges(), size, worker)?;
        Ok((core, order))
    })?;
    let sizes = Sizes::exactly(size);
    let index = CostIndex::build(&core.edges, &order, sizes, 4, control)?;
    let search = Search {
        base: &core.edges,
        order: &order,
        index: &index,
        sizes,
        procedure: Procedure::FASTEST,
        split: None,
    };
    let sums = Ledger::total(&search.divide(Output::PerVertex), control)?;
    Ok(LocalCounts::new(sums, edges.vertices(), &core, &order))
}
