//! The graph that a new user sees first.

use std::fmt::Write;

use super::{Recipe, RingRecipe, Shape, plant};
use crate::graph::{Graph, Side, Sides};

const MATERIALS: [&str; 10] =
    ["oak", "steel", "linen", "copper", "glass", "wool", "bamboo", "marble", "cork", "canvas"];
const GOODS: [&str; 13] = [
    "lamp", "kettle", "chair", "blanket", "clock", "basket", "mirror", "tray", "vase", "stool", "rug",
    "shelf", "bowl",
];
const SEED: u64 = 2024;

/// A quarter's purchases, of customers on the left and products on the right, with four rings in them.
pub fn demo() -> Graph {
    let vertices = Sides::new(20_000, 2_000);
    let shop = Recipe { shape: Shape::Skewed, vertices, edges: 300_000, times: true, seed: SEED };
    let rings = [(24, 14, 0.9), (40, 8, 0.9), (12, 25, 0.85), (9, 9, 0.95)]
        .map(|(left, right, density)| RingRecipe { size: Sides::new(left, right), density, camouflage: 1.0 });
    shop.graph_named(name).and_then(|graph| plant(&graph, &rings, SEED)).expect("the recipe fits").graph
}

fn name(side: Side, v: u32, id: &mut String) -> std::fmt::Result {
    let v = v as usize;
    match side {
        // Multiplying by a number prime to the modulus hides the rank and keeps the ids distinct.
        Side::Left => write!(id, "customer-{}", 10_000 + (v + 1) * 7919 % 90_000),
        Side::Right => {
            let model = 1 + v / (MATERIALS.len() * GOODS.len());
            write!(id, "{}-{}-{model}", MATERIALS[v % MATERIALS.len()], GOODS[v % GOODS.len()])
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn the_demo_has_times_and_distinct_ids() {
        let graph = demo();
        assert!(graph.times.is_some());
        for side in Side::BOTH {
            assert_eq!(graph.labels[side].iter().collect::<HashSet<_>>().len(), graph.edges[side].len());
        }
    }
}
