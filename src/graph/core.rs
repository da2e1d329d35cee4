//! (α,β)-cores.

use super::subgraph::Selection;
use super::{Bipartite, Pace, Side, Sides, Subgraph};

impl Bipartite {
    /// The largest subgraph where all of a side have `min_degree[side]` neighbours or more, with each side
    /// numbered by rising degree in it.
    pub fn core<P: Pace>(&self, min_degree: Sides<u32>, pace: &mut P) -> Result<Subgraph, P::Stop> {
        if self.is_core(min_degree) {
            let original = self.vertices().map(|vertices| (0..vertices as u32).collect());
            return Ok(Subgraph { edges: self.clone(), original });
        }
        self.select_core(min_degree, pace)?.build(pace)
    }

    /// Whether [`Self::core`] would change nothing, as with the graph that a shard is handed.
    pub fn is_core(&self, min_degree: Sides<u32>) -> bool {
        Side::BOTH.into_iter().all(|side| {
            self[side].degrees().is_sorted() && self[side].degrees().next() >= Some(min_degree[side].max(1))
        })
    }

    pub fn select_core<P: Pace>(
        &self,
        min_degree: Sides<u32>,
        pace: &mut P,
    ) -> Result<Selection<'_>, P::Stop> {
        let mut degrees = Sides::from_fn(|side| self[side].degrees().collect::<Vec<_>>());
        let mut doomed = Sides::from_fn(|side| those(&degrees[side], |degree| degree < min_degree[side]));
        while !(doomed.left.is_empty() && doomed.right.is_empty()) {
            for side in Side::BOTH {
                let (least, degrees) = (min_degree[side.other()], &mut degrees[side.other()]);
                // Most have an edge or two, which is less work than a tick.
                for batch in std::mem::take(&mut doomed[side]).chunks(64) {
                    let mut steps = 0;
                    for list in batch.iter().map(|&v| self[side].list(v)) {
                        for &neighbour in list {
                            let remaining = &mut degrees[neighbour as usize];
                            if *remaining == least {
                                doomed[side.other()].push(neighbour);
                            }
                            *remaining -= 1;
                        }
                        steps += 5 + 2 * list.len();
                    }
                    pace.tick(steps)?;
                }
            }
        }
        let members = Sides::from_fn(|side| by_rising_degree(&degrees[side], min_degree[side].max(1)));
        Ok(Selection { whole: self, members, degrees })
    }
}

/// The vertices whose degree is `wanted`, found without a branch.
fn those(degrees: &[u32], wanted: impl Fn(u32) -> bool) -> Vec<u32> {
    let (mut vertices, mut found) = (vec![0; degrees.len()], 0);
    for (v, &degree) in (0..).zip(degrees) {
        vertices[found] = v;
        found += usize::from(wanted(degree));
    }
    vertices.truncate(found);
    vertices
}

/// The vertices of degree `least` or more, by counting sort.
fn by_rising_degree(degrees: &[u32], least: u32) -> Vec<u32> {
    let alive = those(degrees, |degree| degree >= least);
    let mut starts = vec![0u32; degrees.iter().max().map_or(0, |&top| top as usize + 2)];
    for &v in &alive {
        starts[degrees[v as usize] as usize + 1] += 1;
    }
    for degree in 1..starts.len() {
        starts[degree] += starts[degree - 1];
    }
    let mut order = vec![0; alive.len()];
    for v in alive {
        let cursor = &mut starts[degrees[v as usize] as usize];
        order[*cursor as usize] = v;
        *cursor += 1;
    }
    order
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::graph::testing::random;

    #[test]
    fn the_core_is_what_repeated_deletion_leaves_numbered_by_degree() {
        for seed in 0..50 {
            let graph = random(seed, 25, 20, 0.18);
            let min_degree = Sides::new(1 + seed as u32 % 4, 1 + seed as u32 % 3);
            let mut expected: BTreeSet<_> = graph.pairs().collect();
            for _ in 0..45 {
                let before = expected.clone();
                expected.retain(|&(l, r)| {
                    before.iter().filter(|e| e.0 == l).count() >= min_degree.left as usize
                        && before.iter().filter(|e| e.1 == r).count() >= min_degree.right as usize
                });
            }
            let Subgraph { edges, original } = graph.core(min_degree, &mut ()).unwrap();
            let found = edges.pairs().map(|(l, r)| (original.left[l as usize], original.right[r as usize]));
            assert_eq!(found.collect::<BTreeSet<_>>(), expected, "seed {seed}");
            assert!(Side::BOTH.iter().all(|&side| edges[side].degrees().is_sorted()));
            assert_eq!(edges.core(min_degree, &mut ()).unwrap().edges, edges);
            let selection = graph.select_core(min_degree, &mut ()).unwrap();
            let lists = Sides::from_fn(|side| selection.lists(side, &mut ()).unwrap());
            assert_eq!(selection.with_lists(lists).edges, edges);
        }
    }
}
