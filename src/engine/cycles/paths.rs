//! The paths that clustering coefficients divide by, from degrees and butterflies.

use crate::graph::{Bipartite, Side};

/// Paths of three edges.
pub fn three_paths(graph: &Bipartite) -> u128 {
    let onward = |side: Side, v: u32| graph[side].degree(v) as u64 - 1;
    graph.pairs().map(|(left, right)| u128::from(onward(Side::Left, left) * onward(Side::Right, right))).sum()
}

/// Paths of four edges whose centre is `vertex`, given the butterflies through it: each of those is two
/// wedges from the vertex that end alike, and so make no path.
pub fn four_paths_at(graph: &Bipartite, side: Side, vertex: u32, butterflies: u128) -> u128 {
    let (mut wedges, mut pairs) = (0u64, 0);
    for &middle in graph[side].list(vertex) {
        let onward = graph[side.other()].degree(middle) as u64 - 1;
        pairs += u128::from(wedges * onward);
        wedges += onward;
    }
    pairs - butterflies
}

/// Paths of four edges whose centre is on `side`, given the graph's butterflies.
pub fn four_paths(graph: &Bipartite, side: Side, butterflies: u128) -> u128 {
    (0..graph[side].len() as u32).map(|v| four_paths_at(graph, side, v, 0)).sum::<u128>() - 2 * butterflies
}
