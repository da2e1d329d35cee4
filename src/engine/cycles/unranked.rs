//! WJ-Count and SWJ-Count, the paper's Algorithms 1 and 2, which root every walk on one side.

use super::{Total, on_triple, ordered_pairs};
use crate::engine::walk::{Tally, Work, joined, over_roots, volume};
use crate::engine::{Control, Stop, Worker};
use crate::graph::{Bipartite, Side};

/// The wedges from each vertex of `side`.
fn wedge_costs(graph: &Bipartite, side: Side) -> Vec<f64> {
    graph[side].lists().map(|list| volume(&graph[side.other()], list) as f64).collect()
}

/// WJ-Count: Theorem 1 for each root and each two lower vertices that it reaches by a wedge.
pub fn wedge_join(graph: &Bipartite, side: Side) -> Work<'_> {
    let (own, opposite) = (&graph[side], &graph[side.other()]);
    let reached = |(root, wedges): (usize, f64)| (wedges * root as f64 / own.len() as f64).min(root as f64);
    over_roots(
        wedge_costs(graph, side).into_iter().enumerate().map(reached).map(|ends| 1.0 + ends * ends),
        |control| {
            Ok([
                Tally::<u32>::for_graph(graph, control)?,
                Tally::for_graph(graph, control)?,
                Tally::for_graph(graph, control)?,
            ])
        },
        move |root, [ends, of_root, of_first], sums, worker| {
            ends.spread(own.list(root), |_| 1, (opposite, root), worker)?;
            of_root.add(own.list(root).iter().copied(), 1);
            let mut found = 0;
            for (place, (first, with_first)) in ends.iter().enumerate() {
                of_first.add(own.list(first).iter().copied(), 1);
                for (second, with_second) in ends.iter().take(place) {
                    let (mut between, mut all) = (0, 0);
                    for &middle in own.list(second) {
                        between += of_first.get(middle);
                        all += of_first.get(middle) & of_root.get(middle);
                    }
                    found += on_triple([with_first, with_second, between], all);
                    worker.tick(own.degree(second) + 4)?;
                }
                of_first.clear();
            }
            ends.clear();
            of_root.clear();
            Total::Bitriangles.add(sums, found, 1);
            Ok(())
        },
    )
}

/// SWJ-Count: all pairs of super-wedges with the same ends, less the acyclic ones on each side. A
/// bi-triangle is three such pairs.
pub fn super_wedge_join(graph: &Bipartite, side: Side) -> Work<'_> {
    let edges = graph.edge_count() as f64;
    let degree = edges / graph[side].len().max(1) as f64;
    let joins = over_roots(
        wedge_costs(graph, side).into_iter().map(|wedges| wedges + (wedges * degree).min(edges)),
        |control| Hops::new(graph, control),
        move |root, hops, sums, worker| {
            Total::Bitriangles.add(sums, hops.join(graph, (side, root), worker)?, 6);
            Ok(())
        },
    );
    let acyclic = over_roots(
        wedge_costs(graph, side.other()).into_iter(),
        |control| Tally::for_graph(graph, control),
        move |root, ends, sums, worker| {
            ends.add_wedges(graph, (side.other(), root), None, worker)?;
            Total::Bitriangles.add(sums, -drain_tailed_butterflies(ends, graph, side.other()), 6);
            Ok(())
        },
    );
    joined(vec![joins, acyclic])
}

/// The paths from one root to each vertex two and three edges away: the paper's S and H.
pub(super) struct Hops {
    pub two: Tally,
    pub three: Tally,
}

impl Hops {
    pub fn new(graph: &Bipartite, control: &Control) -> Result<Self, Stop> {
        Ok(Self { two: Tally::for_graph(graph, control)?, three: Tally::for_graph(graph, control)? })
    }

    /// Twice the pairs of super-wedges from `root` that meet at their end and not at the step before.
    pub fn join(&mut self, graph: &Bipartite, root: (Side, u32), worker: &mut Worker) -> Result<i128, Stop> {
        let (own, opposite) = (&graph[root.0], &graph[root.0.other()]);
        self.two.add_wedges(graph, root, None, worker)?;
        self.three.spread(self.two.vertices(), |end| self.two.get(end), (own, u32::MAX), worker)?;
        let mut joins = 0;
        for &neighbour in own.list(root.1) {
            let (walks, turning_back) = (self.three.get(neighbour), opposite.degree(neighbour) as u32 - 1);
            joins += ordered_pairs(walks - turning_back) - ordered_pairs(walks);
        }
        self.three.drain(|_, paths| joins += ordered_pairs(paths));
        Ok(joins - drain_tailed_butterflies(&mut self.two, graph, root.0))
    }
}

/// Twice the butterflies between a root and each of its wedges' `ends`, with one more edge at the end.
pub(super) fn drain_tailed_butterflies(ends: &mut Tally, graph: &Bipartite, side: Side) -> i128 {
    let mut tailed = 0;
    ends.drain(|end, wedges| tailed += ordered_pairs(wedges) * (graph[side].degree(end) as i128 - 2));
    tailed
}
