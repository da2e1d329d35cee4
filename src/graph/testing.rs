//! Seeded graphs for tests.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Bipartite, Graph, Labels, Side, Sides};

/// Each pair is an edge with probability `density`.
pub fn random(seed: u64, left: usize, right: usize, density: f64) -> Bipartite {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let pairs = (0..left as u32).flat_map(|l| (0..right as u32).map(move |r| (l, r)));
    Bipartite::from_pairs(Sides::new(left, right), pairs.filter(|_| rng.random_bool(density)).collect())
}

pub fn complete(left: usize, right: usize) -> Bipartite {
    random(0, left, right, 1.0)
}

/// The same graph with its sides swapped.
pub fn mirrored(graph: &Bipartite) -> Bipartite {
    Bipartite::from_lists(Side::Right, graph[Side::Left].clone(), graph[Side::Right].len())
}

/// Names the vertices `l0`, `l1`, … and `r0`, `r1`, ….
pub fn labelled(edges: Bipartite) -> Graph {
    let labels = Sides::from_fn(|side| {
        let mut labels = Labels::default();
        for v in 0..edges[side].len() {
            labels.intern(&format!("{}{v}", &side.to_string()[..1]));
        }
        Arc::new(labels)
    });
    Graph::new(edges, labels, None)
}
