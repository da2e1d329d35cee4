//! A seeded graph with hubs on both sides.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::graph::{Bipartite, Sides};

/// Up to four edges a left vertex, drawn mostly to the lowest numbers of each side.
pub fn skewed(seed: u64, left: usize, right: usize) -> Bipartite {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut vertex = |vertices: usize| (rng.random::<f64>().powi(3) * vertices as f64) as u32;
    let pairs = (0..4 * left).map(|_| (vertex(left), vertex(right))).collect();
    Bipartite::from_pairs(Sides::new(left, right), pairs)
}
