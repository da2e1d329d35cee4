//! Induced subgraphs and (α,β)-cores.

use super::{Bipartite, Csr, Side, Sides};
use crate::memory::Footprint;

const ABSENT: u32 = u32::MAX;

/// Part of a graph, numbered afresh. `original[side][v]` is the number that `v` has in the whole.
#[derive(Clone, Debug, Default)]
pub struct Subgraph {
    pub edges: Bipartite,
    pub original: Sides<Vec<u32>>,
}

impl Bipartite {
    /// The subgraph on `members`, numbered in the order given, which may be any.
    pub fn induced(&self, members: Sides<Vec<u32>>) -> Subgraph {
        let volume = |side: Side| members[side].iter().map(|&v| self[side].degree(v)).sum::<usize>();
        let volumes = Sides::from_fn(volume);
        let side = if volumes.left <= volumes.right { Side::Left } else { Side::Right };
        let opposite = &members[side.other()];
        let mut number = vec![ABSENT; self[side.other()].len()];
        for (new, &old) in (0..).zip(opposite) {
            number[old as usize] = new;
        }
        let mut offsets = Vec::with_capacity(members[side].len() + 1);
        let mut targets = vec![0; volumes[side]];
        let mut kept = 0;
        offsets.push(0);
        for &v in &members[side] {
            for &neighbour in self[side].list(v) {
                let new = number[neighbour as usize];
                targets[kept] = new;
                kept += usize::from(new != ABSENT);
            }
            offsets.push(kept as u32);
        }
        targets.truncate(kept);
        let lists = Csr::from_parts(offsets, targets);
        let edges = if opposite.is_sorted() {
            Bipartite::from_lists(side, lists, opposite.len())
        } else {
            // Transposing sorts.
            let sorted = lists.transposed(opposite.len());
            drop(lists);
            Bipartite::from_lists(side.other(), sorted, members[side].len())
        };
        Subgraph { edges, original: members }
    }

    /// Each vertex's degree in the largest subgraph where all of a side have `min_degree[side]`
    /// neighbours or more, and 0 for a vertex outside it.
    pub fn core_degrees(&self, min_degree: Sides<u32>) -> Sides<Vec<u32>> {
        let mut degree = Sides::from_fn(|side| self[side].degrees().collect::<Vec<_>>());
        let mut doomed = Sides::from_fn(|side| {
            let sparse = |&v: &u32| degree[side][v as usize] < min_degree[side];
            (0..self[side].len() as u32).filter(sparse).collect::<Vec<_>>()
        });
        while !(doomed.left.is_empty() && doomed.right.is_empty()) {
            for side in Side::BOTH {
                let (least, degrees) = (min_degree[side.other()], &mut degree[side.other()]);
                for v in std::mem::take(&mut doomed[side]) {
                    for &neighbour in self[side].list(v) {
                        let remaining = &mut degrees[neighbour as usize];
                        if *remaining == least {
                            doomed[side.other()].push(neighbour);
                        }
                        *remaining -= 1;
                    }
                }
            }
        }
        for side in Side::BOTH {
            let least = min_degree[side];
            degree[side].iter_mut().for_each(|d| *d = if *d < least { 0 } else { *d });
        }
        degree
    }

    /// The core of [`Self::core_degrees`], with each side numbered by rising degree in it.
    pub fn core(&self, min_degree: Sides<u32>) -> Subgraph {
        // A shard is handed a graph that is its own core.
        let is_core = |side: Side| {
            self[side].degrees().is_sorted() && self[side].degrees().next() >= Some(min_degree[side].max(1))
        };
        if Side::BOTH.into_iter().all(is_core) {
            return Subgraph {
                edges: self.clone(),
                original: self.vertices().map(|vertices| (0..vertices as u32).collect()),
            };
        }
        self.induced(self.core_degrees(min_degree).map(|degrees| by_rising_degree(&degrees)))
    }
}

/// The vertices of positive degree, by counting sort.
fn by_rising_degree(degrees: &[u32]) -> Vec<u32> {
    let alive: Vec<u32> = (0..degrees.len() as u32).filter(|&v| degrees[v as usize] > 0).collect();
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

impl Footprint for Subgraph {
    fn bytes(&self) -> usize {
        self.edges.bytes() + self.original.left.bytes() + self.original.right.bytes()
    }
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
            let Subgraph { edges, original } = graph.core(min_degree);
            let found = edges.pairs().map(|(l, r)| (original.left[l as usize], original.right[r as usize]));
            assert_eq!(found.collect::<BTreeSet<_>>(), expected, "seed {seed}");
            assert!(Side::BOTH.iter().all(|&side| edges[side].degrees().is_sorted()));
            assert_eq!(edges.core(min_degree).edges, edges);
        }
    }
}
