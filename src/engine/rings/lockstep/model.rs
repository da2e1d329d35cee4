//! The two explanations of a block that the score compares.
//!
//! By chance, a pair is an edge with a probability `p` that follows from the degrees of its ends. In a
//! ring, it is one with probability `1 − MISSING·(1 − p)`. So the log-likelihood ratio gains
//! `ln((1 − MISSING)/p + MISSING)` for an edge and `ln(MISSING)` for a gap.

use crate::graph::{Bipartite, Side, Sides, Subgraph};

/// The share of its pairs that a ring is expected to leave out. It is not fitted to each block, since a
/// fitted one would let large, loose communities outscore rings.
const MISSING: f64 = 0.15;

pub struct Model {
    /// Degrees in the whole graph, by number in the core.
    degrees: Sides<Vec<f32>>,
    /// Vertices with an edge, in the whole graph.
    vertices: Sides<f64>,
    edges: f64,
}

impl Model {
    pub fn new(whole: &Bipartite, core: &Subgraph) -> Self {
        let degrees =
            |side: Side| core.original[side].iter().map(|&v| whole[side].degree(v) as f32).collect();
        Self {
            degrees: Sides::from_fn(degrees),
            vertices: Sides::from_fn(|side| {
                whole[side].degrees().filter(|&degree| degree > 0).count() as f64
            }),
            edges: whole.edge_count() as f64,
        }
    }

    pub fn degree(&self, side: Side, v: u32) -> f64 {
        self.degrees[side][v as usize].into()
    }

    pub fn edges(&self) -> f64 {
        self.edges
    }

    /// The evidence in an edge from `v` of `side` to `neighbour`.
    pub fn edge(&self, side: Side, v: u32, neighbour: u32) -> f64 {
        let (own, opposite) = (self.degree(side, v), self.degree(side.other(), neighbour));
        // The configuration model underrates an item that nearly everybody buys; its share of buyers does not.
        let share = (own / self.vertices[side.other()]).max(opposite / self.vertices[side]);
        let chance = (1.0 - (-own * opposite / self.edges).exp()).max(share);
        ((1.0 - MISSING) / chance + MISSING).ln()
    }

    /// The evidence, which is negative, in so many missing edges.
    pub fn gaps(count: usize) -> f64 {
        count as f64 * MISSING.ln()
    }

    /// What it costs to name one more member after `named`. These add up to ln C(vertices, members),
    /// which corrects for the number of groups that could have been picked.
    pub fn naming(&self, side: Side, named: usize) -> f64 {
        ((self.vertices[side] - named as f64) / (named + 1) as f64).ln()
    }
}
