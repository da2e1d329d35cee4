//! An order over both sides that puts hubs first, so that no later root walks their lists.
//!
//! The graph must number each side by rising degree. The order takes each side from its top, so the
//! vertices later than a root are those below a bound on each side, and a prefix of every list.

use std::ops::Range;

use super::below;
use crate::engine::{Stop, Worker};
use crate::graph::{Bipartite, Side, Sides};

/// The most roots in a batch: a byte each fills a cache line, and a bit each a word.
pub const BATCH: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rank {
    /// Strictly by falling degree.
    Degree,
    /// A whole batch at a time, from the side where it removes more edges.
    Batched,
}

/// Roots that follow each other in the order, highest number first.
pub struct Batch {
    pub side: Side,
    pub roots: Range<u32>,
    /// The opposite vertices below this come after the batch.
    pub later: u32,
    /// The edges among the roots and all that comes after them.
    pub edges: usize,
    /// The most later neighbours of one root.
    pub most_neighbours: usize,
    /// The most wedges from one root through later vertices to later vertices.
    pub most_wedges: usize,
    /// Those wedges, for all the roots.
    pub wedges: f64,
    /// An estimate of the edges at the far ends of each root's wedges, for all the roots.
    pub third_edges: f64,
}

/// The whole order, up to the last root that has a later neighbour.
pub fn batches(graph: &Bipartite, rank: Rank, worker: &mut Worker) -> Result<Vec<Batch>, Stop> {
    let _memory = worker.control.reserve(4 * (graph[Side::Left].len() + graph[Side::Right].len()))?;
    let degrees = Sides::from_fn(|side| graph[side].degrees().collect::<Vec<_>>());
    let squares = Sides::from_fn(|side| degrees[side].iter().map(|&d| u64::from(d).pow(2)).sum());
    let mut rest = Rest { graph, degrees, squares, edges: graph.edge_count() };
    let mut batches = Vec::new();
    while rest.edges > 0 {
        let (side, roots) = rest.next(rank);
        batches.push(rest.remove(side, roots, worker)?);
    }
    Ok(batches)
}

/// What the batches so far have left of the graph.
struct Rest<'a> {
    graph: &'a Bipartite,
    degrees: Sides<Vec<u32>>,
    squares: Sides<u64>,
    edges: usize,
}

impl Rest<'_> {
    fn top(&self, side: Side) -> Range<u32> {
        let end = self.degrees[side].len();
        end.saturating_sub(BATCH) as u32..end as u32
    }

    fn next(&self, rank: Rank) -> (Side, Range<u32>) {
        let claims = Sides::from_fn(|side| match rank {
            Rank::Degree => self.graph[side].degree(self.top(side).end - 1),
            Rank::Batched => self.top(side).map(|v| self.degrees[side][v as usize] as usize).sum(),
        });
        let side = if claims.left >= claims.right { Side::Left } else { Side::Right };
        let mut roots = self.top(side);
        while rank == Rank::Degree && self.graph[side].degree(roots.start) < claims[side.other()] {
            roots.start += 1;
        }
        (side, roots)
    }

    fn remove(&mut self, side: Side, roots: Range<u32>, worker: &mut Worker) -> Result<Batch, Stop> {
        let later = self.degrees[side.other()].len() as u32;
        let mut batch = Batch {
            side,
            roots: roots.clone(),
            later,
            edges: self.edges,
            most_neighbours: 0,
            most_wedges: 0,
            wedges: 0.0,
            third_edges: 0.0,
        };
        for root in roots.clone().rev() {
            let (neighbours, mut wedges) = (self.degrees[side][root as usize] as usize, 0);
            let opposite = &mut self.degrees[side.other()][..];
            for middle in below(self.graph[side].list(root), later) {
                opposite[middle as usize] -= 1;
                wedges += opposite[middle as usize] as usize;
            }
            self.squares[side.other()] -= (2 * wedges + neighbours) as u64;
            self.squares[side] -= (neighbours as u64).pow(2);
            self.edges -= neighbours;
            // A wedge ends at a vertex with a chance in proportion to its degree; ends repeat as they fill up.
            let edges = self.edges as f64 + 1.0;
            let with_repeats = wedges as f64 * self.squares[side] as f64 / edges;
            batch.third_edges += with_repeats * edges / (with_repeats + edges);
            batch.wedges += wedges as f64;
            batch.most_wedges = batch.most_wedges.max(wedges);
            batch.most_neighbours = batch.most_neighbours.max(neighbours);
            worker.tick(neighbours + 10)?;
        }
        self.degrees[side].truncate(roots.start as usize);
        Ok(batch)
    }
}
