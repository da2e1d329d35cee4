//! BCList++'s choice of the layer to anchor on (Yang, Peng and Zhang, section 4.3.2).

use super::extract::Extractor;
use crate::engine::{Stop, Worker};
use crate::graph::{Bipartite, Root, Side, Sides};

/// Vertices whose 2-hop degree is measured on each side.
const SAMPLES: usize = 128;

/// The logarithm of each layer's cost, (D / n)^(k − 2) · D · d_max, where the layer has n vertices, k of
/// them are chosen, and D is the total degree of its 2-hop graph, estimated from evenly spaced vertices.
pub fn layer_costs(graph: &Bipartite, size: Sides<u32>, worker: &mut Worker) -> Result<Sides<f64>, Stop> {
    let _memory = worker.control.reserve(Extractor::bytes_for(graph))?;
    let (mut extractor, mut costs) = (Extractor::default(), Sides::default());
    for side in Side::BOTH {
        let vertices = graph[side].len();
        let sampled = (0..vertices as u32).step_by(vertices.div_ceil(SAMPLES).max(1));
        let mut later_neighbours = 0;
        for vertex in sampled.clone() {
            worker.tick(extractor.scan(graph, Root { side, vertex, passed: 0 }, Some(size[side.other()])))?;
            later_neighbours += extractor.peers().len();
        }
        let mean_degree = 2.0 * later_neighbours as f64 / sampled.len().max(1) as f64;
        let largest = f64::from(graph[side].degrees().max().unwrap_or(0));
        let log = |x: f64| x.max(1.0).log10();
        costs[side] = (f64::from(size[side]) - 2.0) * log(mean_degree)
            + log(mean_degree * vertices as f64)
            + log(largest);
    }
    Ok(costs)
}
