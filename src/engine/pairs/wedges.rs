//! Common neighbours on sparse graphs, by walking wedges. A pair belongs to its higher vertex, the root.

use super::hub_masks;
use super::plan::{PER_EDGE, PER_WEDGE};
use crate::engine::simd::scan::{CHUNK, Scan};
use crate::engine::simd::{Isa, with_isa};
use crate::engine::walk::{Batch, Tally, Work, below, over_roots, prefetch_lists};
use crate::engine::{Control, Stop, Sums, Worker};
use crate::graph::{Bipartite, Side};
use crate::memory::Reservation;

/// Wedge ends gathered before they are counted: a small part of the first-level cache.
const GATHERED: usize = 1024;
/// A butterfly is tallied as a pair with two common neighbours, which stands for one biclique.
const BUTTERFLIES: usize = 2;

/// Gathers the far ends of a root's wedges, so that they are counted in long loops. Walking each
/// short list by itself would mispredict a branch at its end.
struct Ends([u32; GATHERED + CHUNK]);

impl Ends {
    fn new() -> Self {
        Self([0; GATHERED + CHUNK])
    }

    /// Hands `count` the ends below `root` of its wedges whose middle is below `later`.
    #[inline(always)]
    fn walk(
        &mut self,
        graph: &Bipartite,
        root: (Side, u32),
        later: u32,
        worker: &mut Worker,
        count: impl FnMut(&[u32]),
    ) -> Result<(), Stop> {
        with_isa!(worker.control.simd, |isa| isa.enter(
            #[inline(always)]
            || self.walk_with(isa, graph, root, later, worker, count)
        ))
    }

    #[inline(always)]
    fn walk_with(
        &mut self,
        isa: impl Scan,
        graph: &Bipartite,
        (side, root): (Side, u32),
        later: u32,
        worker: &mut Worker,
        mut count: impl FnMut(&[u32]),
    ) -> Result<(), Stop> {
        let (middles, edges) = (graph[side].targets(), graph[side].span(root));
        let (offsets, targets) = (graph[side.other()].offsets(), graph[side.other()].targets());
        let mut filled = 0;
        for (edge, middle) in edges.clone().zip(below(&middles[edges.clone()], later)) {
            // Past the root's own edges lie those of the next root.
            prefetch_lists(&graph[side.other()], middles, edge);
            // The list holds the root, so the first entry that is not below the root ends the walk.
            let mut start = offsets[middle as usize] as usize;
            loop {
                let rest = &targets[start..];
                let last;
                let chunk = if let Some(chunk) = rest.first_chunk() {
                    chunk
                } else {
                    last = padded(rest);
                    &last
                };
                let taken = isa.leading_below(chunk, root);
                self.0[filled..filled + CHUNK].copy_from_slice(chunk);
                filled += taken;
                if filled >= GATHERED {
                    count(&self.0[..std::mem::take(&mut filled)]);
                    worker.tick(GATHERED)?;
                }
                if taken < CHUNK {
                    break;
                }
                start += CHUNK;
            }
        }
        count(&self.0[..filled]);
        worker.tick(filled + edges.len())
    }
}

#[cold]
fn padded(rest: &[u32]) -> [u32; CHUNK] {
    std::array::from_fn(|place| rest.get(place).copied().unwrap_or(u32::MAX))
}

/// Wedge counts that need no clearing: a root counts up from `zero`, which earlier roots stayed at or
/// below. It rises by one for each edge at most, so it cannot overflow.
struct Butterflies {
    ends: Ends,
    marks: Vec<u32>,
    zero: u32,
    _memory: Reservation,
}

impl Butterflies {
    fn new(vertices: usize, control: &Control) -> Result<Self, Stop> {
        let _memory = control.reserve(4 * vertices)?;
        Ok(Self { ends: Ends::new(), marks: vec![0; vertices], zero: 0, _memory })
    }

    fn count(
        &mut self,
        graph: &Bipartite,
        root: (Side, u32),
        later: u32,
        sums: &mut Sums,
        worker: &mut Worker,
    ) -> Result<(), Stop> {
        let middles = graph[root.0].list(root.1);
        if middles.get(1).is_none_or(|&second| second >= later) {
            return Ok(());
        }
        let (marks, zero, mut found) = (&mut self.marks[..], self.zero, 0u64);
        self.ends.walk(graph, root, later, worker, |ends| found += mark(marks, zero, ends))?;
        self.zero += middles.partition_point(|&middle| middle < later) as u32;
        sums.add(BUTTERFLIES, found.into());
        Ok(())
    }
}

/// Counts a wedge to each of `ends`, and returns the butterflies that they close with earlier ones.
#[inline(always)]
fn mark(marks: &mut [u32], zero: u32, ends: &[u32]) -> u64 {
    let mut total = 0;
    let mut raise = |&end: &u32| {
        let mark = marks[end as usize].max(zero);
        marks[end as usize] = mark + 1;
        total += u64::from(mark);
    };
    let (fours, rest) = ends.as_chunks::<4>();
    fours.iter().for_each(|four| four.iter().for_each(&mut raise));
    rest.iter().for_each(raise);
    total - u64::from(zero) * ends.len() as u64
}

/// Butterflies from the roots of one side, in any numbering.
pub fn butterflies(graph: &Bipartite, side: Side) -> Work<'_> {
    let (roots, later) = (graph[side].len(), graph[side.other()].len() as u32);
    over_roots(
        costs(graph, side, later),
        move |control| Butterflies::new(roots, control),
        move |root, butterflies, sums, worker| butterflies.count(graph, (side, root), later, sums, worker),
    )
}

/// Butterflies by vertex priority (Wang et al., 2019): each belongs to its first vertex in the order.
pub fn by_priority(graph: &Bipartite, batches: Vec<Batch>) -> Work<'_> {
    let cost = |batch: &Batch| PER_WEDGE * batch.wedges + PER_EDGE * batch.roots.len() as f64;
    let costs: Vec<_> = batches.iter().map(cost).collect();
    let vertices = graph.vertices();
    over_roots(
        costs.into_iter(),
        move |control| Butterflies::new(vertices.left.max(vertices.right), control),
        move |batch, butterflies, sums, worker| {
            let Batch { side, ref roots, later, .. } = batches[batch as usize];
            roots.clone().try_for_each(|root| butterflies.count(graph, (side, root), later, sums, worker))
        },
    )
}

/// Tallies the pairs of `side` that have a common neighbour below `first_hub`, and takes each out of
/// the slot where the hubs' matrix puts it.
pub fn overlaps<'a>(
    graph: &'a Bipartite,
    side: Side,
    first_hub: u32,
    least: u32,
    worker: &mut Worker,
) -> Result<Work<'a>, Stop> {
    let memory = worker.control.reserve(8 * graph[side].len())?;
    let hubs = (hub_masks(graph, side, first_hub), memory);
    Ok(over_roots(
        costs(graph, side, first_hub),
        move |control| Ok((Ends::new(), Tally::<u32>::new(graph[side].len(), control)?)),
        move |root, (ends, common), sums, worker| {
            let (masks, _) = &hubs;
            if graph[side].degree(root) < least as usize {
                return Ok(());
            }
            ends.walk(graph, (side, root), first_hub, worker, |ends| common.add(ends.iter().copied(), 1))?;
            let own = masks[root as usize];
            let tally = |end: u32, walked: u32| {
                let shared = if own == 0 { 0 } else { (own & masks[end as usize]).count_ones() };
                if walked + shared >= least {
                    sums.add((walked + shared) as usize, 1);
                    if shared >= least {
                        sums.add(shared as usize, -1);
                    }
                }
            };
            worker.control.simd.enter(
                #[inline(always)]
                || common.drain(tally),
            );
            Ok(())
        },
    ))
}

/// From degrees alone, since a pass over the edges would cost as much as a sparse graph's count.
fn costs(graph: &Bipartite, side: Side, later: u32) -> impl ExactSizeIterator<Item = f64> + Clone {
    let middles = graph[side.other()].degrees().take(later as usize);
    let squares = middles.map(|degree| u64::from(degree).pow(2)).sum::<u64>() as f64;
    let per_rank = PER_WEDGE * squares / (graph.edge_count() as f64 * graph[side].len() as f64 + 1.0);
    let cost = move |(root, degree): (usize, u32)| f64::from(degree) * (PER_EDGE + per_rank * root as f64);
    graph[side].degrees().enumerate().map(cost)
}
