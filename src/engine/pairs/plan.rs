//! Chooses how to find common neighbours, from costs in nanoseconds.
//!
//! The constants were fitted to one-thread times on review, basket, check-in and text graphs.

use serde::{Deserialize, Serialize};

use super::hub_masks;
use crate::engine::{Stop, Worker};
use crate::graph::{Bipartite, Side, Sides};

pub(super) const PER_WEDGE: f64 = 1.1;
/// Beyond butterflies, each pair is also visited after the walk.
const PER_TALLIED_WEDGE: f64 = 4.0;
/// Finding the list at an edge's far end.
pub(super) const PER_EDGE: f64 = 12.0;
pub(super) const PER_WORD_PAIR: f64 = 0.15;
pub(super) const PER_ROW_PAIR: f64 = 1.0;
const PER_BIT_SET: f64 = 1.5;
/// Peeling, renumbering and transposing.
const CORE_PER_EDGE: f64 = 20.0;
/// A hub is a bit of one word.
const MOST_HUBS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    /// Walk the wedges between vertices of `side`, but hold the largest `hubs` opposite as bits.
    Wedges { side: Side, hubs: u32 },
    /// Compare every two vertices of `side` as rows of bits.
    Matrix { side: Side },
    /// Butterflies only: walk wedges from each vertex of either side through those of lower degree.
    Priority,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Choice {
    pub method: Method,
    /// Whether it runs on the core instead of the graph as it is.
    pub in_core: bool,
    pub nanos: f64,
}

/// Whether to count `size` by pairs at all. Pairs must be rooted on their own side. A search for three or
/// four vertices of the other side was 2 to 6 times as fast where that had 32 times fewer wedges.
pub fn suits(graph: &Bipartite, size: Sides<u32>) -> bool {
    let side = if size.left <= size.right { Side::Left } else { Side::Right };
    let lopsided = || graph.wedges_between(side) > 32.0 * graph.wedges_between(side.other());
    size[side] == 2 && !(matches!(size[side.other()], 3 | 4) && lopsided())
}

/// The best way for a graph in any numbering, or `None` if [`choose_in_core`] is worth its core.
pub fn choose(graph: &Bipartite, size: Sides<u32>, worker: &mut Worker) -> Option<Choice> {
    let edges = graph.edge_count() as f64;
    let options = Side::BOTH.into_iter().filter(|&side| size[side] == 2).flat_map(|side| {
        let per_wedge = if size.left == size.right { PER_WEDGE } else { PER_TALLIED_WEDGE };
        let walk = PER_EDGE * edges + per_wedge * graph.wedges_between(side);
        [(Method::Wedges { side, hubs: 0 }, walk), matrix(graph, side, size[side.other()], worker)]
    });
    let direct = cheapest(options, false);
    let reduction = (CORE_PER_EDGE + PER_EDGE) * edges;
    if direct.nanos <= reduction {
        return Some(direct);
    }
    (size.left == size.right).then(|| {
        let nanos = reduction + PER_WEDGE * graph.wedges_hubs_first();
        if nanos < direct.nanos { Choice { method: Method::Priority, in_core: true, nanos } } else { direct }
    })
}

/// The best way for a core, whose sides are numbered by rising degree.
pub fn choose_in_core(core: &Bipartite, size: Sides<u32>, worker: &mut Worker) -> Result<Choice, Stop> {
    let side = if size.left == 2 { Side::Left } else { Side::Right };
    let (opposite, least) = (&core[side.other()], size[side.other()]);
    let candidates = opposite.len().min(MOST_HUBS);
    let _memory = worker.control.reserve(8 * core[side].len())?;
    // By the number of hubs at which a vertex first has enough of them to be a row of their matrix.
    let mut joining = [0u32; MOST_HUBS + 2];
    for mask in hub_masks(core, side, (opposite.len() - candidates) as u32) {
        let without_largest = (1..least.min(mask.count_ones() + 1)).fold(mask, |mask, _| mask & (mask - 1));
        joining[without_largest.trailing_zeros() as usize + 1] += 1;
    }
    let mut walk = PER_EDGE * core.edge_count() as f64 + PER_TALLIED_WEDGE * core.wedges_between(side);
    let mut options = vec![(Method::Wedges { side, hubs: 0 }, walk), matrix(core, side, least, worker)];
    let (mut rows, mut patterns) = (0.0, 1.0);
    for (hubs, list) in (1..).zip(opposite.lists().rev().take(candidates)) {
        walk -= PER_TALLIED_WEDGE * (list.len() * (list.len() - 1) / 2) as f64;
        (rows, patterns) = (rows + f64::from(joining[hubs as usize]), 2.0 * patterns);
        options.push((Method::Wedges { side, hubs }, walk + compare(rows.min(patterns), 1.0)));
    }
    Ok(cheapest(options.into_iter(), true))
}

fn cheapest(options: impl Iterator<Item = (Method, f64)>, in_core: bool) -> Choice {
    let (method, nanos) = options.min_by(|a, b| a.1.total_cmp(&b.1)).expect("a side has size 2");
    Choice { method, in_core, nanos }
}

fn compare(rows: f64, words: f64) -> f64 {
    rows * rows / 2.0 * (PER_ROW_PAIR + PER_WORD_PAIR * words)
}

fn matrix(graph: &Bipartite, side: Side, least: u32, worker: &Worker) -> (Method, f64) {
    let rows = graph[side].degrees().filter(|&degree| degree >= least).count() as f64;
    let columns = graph[side.other()].len();
    let words = columns.div_ceil(64) as f64;
    // Equal rows merge, and few columns allow few different ones.
    let distinct = if columns < 32 { rows.min((1u64 << columns) as f64) } else { rows };
    let fits = 8.0 * rows * words <= worker.control.budget.limit() as f64 / 8.0;
    let nanos = PER_BIT_SET * graph.edge_count() as f64 + 2.0 * rows * words + compare(distinct, words);
    (Method::Matrix { side }, if fits { nanos } else { f64::INFINITY })
}
