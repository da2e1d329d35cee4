//! The modules that read untrusted bytes. The product has no library target, so they come in by path.

#[path = "../../src/graph/mod.rs"]
pub mod graph;
#[path = "../../src/ingest/mod.rs"]
pub mod ingest;
#[path = "../../src/memory.rs"]
pub mod memory;
#[path = "../../src/store/snapshot.rs"]
pub mod snapshot;

use std::collections::BTreeMap;

/// Each edge by its ids, with its times.
pub fn contents(graph: &graph::Graph) -> BTreeMap<[&str; 2], &[graph::Timestamp]> {
    let ids = |(left, right)| [graph.labels.left.get(left), graph.labels.right.get(right)];
    graph.edges.pairs().enumerate().map(|(edge, pair)| (ids(pair), graph.events(edge))).collect()
}
