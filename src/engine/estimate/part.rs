//! The part of a graph in which the bicliques that start at some vertices can be completed.

use num_bigint::BigUint;

use crate::engine::binomial::Stars;
use crate::engine::exact::Extractor;
use crate::engine::{Stop, Worker};
use crate::graph::{Bipartite, Root, Side, Sides};
use crate::memory::Footprint;

/// What cutting a child out and counting its staircases take, with some twenty allocations.
pub const STEPS_PER_EDGE: usize = 20;
pub const STEPS_PER_PART: usize = 1500;

/// What is left of a graph for `need`, which is 1 or more on each side.
#[derive(Clone)]
pub struct Part {
    pub edges: Bipartite,
    /// The vertices that are still to be chosen.
    pub need: Sides<u32>,
}

/// Finds `root`'s peers for bicliques of `size`, and returns what is left to choose if they can be enough.
pub fn scan(
    graph: &Bipartite,
    root: Root,
    mut size: Sides<u32>,
    extractor: &mut Extractor,
    worker: &mut Worker,
) -> Result<Option<Sides<u32>>, Stop> {
    size[root.side] -= 1;
    let shared = size[root.side.other()];
    if root.neighbours(graph).len() < shared as usize {
        return Ok(None);
    }
    worker.tick(20 + extractor.scan(graph, root, Some(shared)))?;
    Ok((extractor.peers().len() >= size[root.side] as usize).then_some(size))
}

impl Part {
    /// The core of the root that `extractor` scanned last, numbered by rising degree, unless it is empty.
    pub fn cut(
        graph: &Bipartite,
        root: Root,
        need: Sides<u32>,
        extractor: &mut Extractor,
        worker: &mut Worker,
    ) -> Result<Option<Self>, Stop> {
        let edges = extractor.shape().edges;
        let _memory = worker.control.reserve(24 * edges)?;
        let core = extractor.subgraph(graph, root, worker)?.edges.core(need.swapped(), worker)?.edges;
        worker.tick(STEPS_PER_PART + STEPS_PER_EDGE / 2 * edges)?;
        Ok((core.edge_count() > 0).then_some(Self { edges: core, need }))
    }

    /// The bicliques whose first vertex on `side` is `vertex`. Two or more must be needed there. It keeps
    /// this part's order and is not peeled, which would double its cost to remove under 1% of its edges.
    pub fn child(
        &self,
        side: Side,
        vertex: u32,
        extractor: &mut Extractor,
        worker: &mut Worker,
    ) -> Result<Option<Self>, Stop> {
        let root = Root { side, vertex, passed: 0 };
        let Some(need) = scan(&self.edges, root, self.need, extractor, worker)? else { return Ok(None) };
        let _memory = worker.control.reserve(16 * extractor.shape().edges)?;
        let edges = extractor.subgraph(&self.edges, root, worker)?.edges;
        worker.tick(STEPS_PER_PART + STEPS_PER_EDGE / 2 * edges.edge_count())?;
        Ok(Some(Self { edges, need }))
    }
}

/// The count, if the bicliques are stars and so follow from the degrees.
pub fn stars(graph: &Bipartite, size: Sides<u32>) -> Option<BigUint> {
    let centre = Side::BOTH.into_iter().find(|&side| size[side] == 1)?;
    Some(Stars::new(&graph[centre]).with(size[centre.other()]))
}

impl Footprint for Part {
    fn bytes(&self) -> usize {
        self.edges.bytes()
    }
}
