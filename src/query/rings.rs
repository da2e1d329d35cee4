//! `rings` jobs: the search that the method names, and its blocks as ids, edges and times.

use super::context::Context;
use super::{JobResult, Plan, QueryError, Ring, RingMethod, Row, name_of};
use crate::engine::Stop;
use crate::engine::rings::{Block, Found, Wanted, densest, lockstep, maximal, shared};
use crate::graph::{Graph, Side, Sides};

/// The most pairs of a ring whose adjacency is returned: a picture of more has under a pixel for each.
const MOST_PAIRS_DRAWN: usize = 100_000;
/// The same for all of a result's rings together, which bounds its size.
const MOST_PAIRS_IN_ALL: usize = 1_000_000;
/// What a member costs in the result besides its id's text.
const MEMBER_BYTES: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct RingQuery {
    pub method: RingMethod,
    pub min: Sides<u32>,
    pub top: usize,
    /// The (p,q) of `densest`. Default: `min`.
    pub size: Option<Sides<u32>>,
}

pub fn find(context: &Context, query: &RingQuery) -> Result<JobResult, QueryError> {
    let mut plan = Plan::default();
    let found = search(context, query, &mut plan).or_else(|stop| Found::after(Err(stop), Vec::new()))?;
    let (mut memory, mut drawable) = (context.control.budget.nothing(), MOST_PAIRS_IN_ALL);
    let mut rings = Vec::new();
    for (number, block) in (1..).zip(&found.blocks) {
        for side in Side::BOTH {
            let bytes = |&v: &u32| MEMBER_BYTES + context.graph.labels[side].get(v).len();
            memory.grow(block.members[side].iter().map(bytes).sum()).map_err(Stop::from)?;
        }
        let pairs = block.members.left.len() * block.members.right.len();
        let drawn = pairs <= MOST_PAIRS_DRAWN.min(drawable);
        drawable -= if drawn { pairs } else { 0 };
        let (ring, edges) = describe(context.graph, block, drawn);
        for (side, ids) in [(Side::Left, &ring.left), (Side::Right, &ring.right)] {
            for (id, &edges) in ids.iter().zip(&edges[side]) {
                context.write_row(&Row::Member { ring: number, side, id: id.clone(), edges })?;
            }
        }
        rings.push(ring);
    }
    Ok(JobResult {
        rings: Some(rings),
        exact: found.finished,
        converged: Some(found.finished),
        algorithm: name_of(&query.method),
        plan,
        ..JobResult::default()
    })
}

fn search(context: &Context, query: &RingQuery, plan: &mut Plan) -> Result<Found, Stop> {
    let (wanted, control) = (Wanted { min: query.min, top: query.top }, context.control);
    let (size, reason) = match query.method {
        RingMethod::Lockstep => (
            lockstep::core_size(query.min),
            "local search from improbable overlaps; scores are evidence per member",
        ),
        RingMethod::Maximal => (query.min, "branch and bound over maximal bicliques; scores are edges"),
        RingMethod::Densest => {
            (query.size.unwrap_or(query.min), "peeling on local counts; scores are bicliques per member")
        }
    };
    plan.reason = reason.into();
    let core = context.core(size)?;
    plan.figures.insert("core_edges".into(), core.edges.edge_count() as f64);
    match query.method {
        RingMethod::Lockstep => lockstep::search(&context.graph.edges, &core, wanted, control),
        RingMethod::Maximal => maximal::search(&core, wanted, control),
        RingMethod::Densest => {
            if Side::BOTH.iter().all(|&side| query.min[side] <= size[side]) {
                plan.figures.insert("within_factor".into(), densest::approximation(size));
            }
            densest::search(&core, size, wanted, control)
        }
    }
}

/// The ring, its best connected members first, and how many edges each has inside it.
fn describe(graph: &Graph, block: &Block, drawn: bool) -> (Ring, Sides<Vec<u32>>) {
    let inside = |side: Side, v: u32| shared(graph.edges[side].list(v), &block.members[side.other()]);
    let ranked = Sides::from_fn(|side| {
        let mut ranked: Vec<_> =
            block.members[side].iter().map(|&v| (v, inside(side, v).count() as u32)).collect();
        ranked.sort_by_key(|&(v, edges)| (std::cmp::Reverse(edges), graph.labels[side].get(v)));
        ranked
    });
    let adjacency = drawn.then(|| {
        let places = |&(left, _): &(u32, u32)| {
            let tied =
                (0..).zip(&ranked.right).filter(|(_, right)| graph.edges.edge_index(left, right.0).is_some());
            tied.map(|(place, _)| place).collect()
        };
        ranked.left.iter().map(places).collect()
    });
    let events = || {
        let pairs = block.members.left.iter().flat_map(|&l| inside(Side::Left, l).map(move |r| (l, r)));
        pairs
            .filter_map(|(left, right)| graph.edges.edge_index(left, right))
            .flat_map(|edge| graph.events(edge))
    };
    let ids =
        |side: Side| ranked[side].iter().map(|member| graph.labels[side].get(member.0).into()).collect();
    let edges: Sides<Vec<u32>> = Sides::from_fn(|side| ranked[side].iter().map(|member| member.1).collect());
    let ring = Ring {
        left: ids(Side::Left),
        right: ids(Side::Right),
        density: f64::from(edges.left.iter().sum::<u32>()) / (edges.left.len() * edges.right.len()) as f64,
        score: block.score,
        adjacency,
        from: events().min().map(ToString::to_string),
        to: events().max().map(ToString::to_string),
    };
    (ring, edges)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use serde_json::json;

    use super::*;
    use crate::graph::testing::{built, complete};
    use crate::query::tests::Bench;

    #[test]
    fn a_ring_has_its_members_by_rank_its_picture_and_the_span_of_its_own_edges() {
        let inside = (0..3).flat_map(|l| (0..3).map(move |r| ([l, r], Some(1000 * i64::from(1 + l + r)))));
        let events: Vec<_> = inside.skip(1).chain([([0, 9], Some(99_000))]).collect();
        let bench = Bench { graph: Arc::new(built(&events)), ..Bench::new(complete(1, 1)) };
        let (result, rows) = bench.run(json!({"kind": "rings", "method": "densest", "p": 2, "q": 2}));
        let ring = json!({
            "left": ["1", "2", "0"], "right": ["1", "2", "0"], "density": 8.0 / 9.0, "score": 5.0 / 6.0,
            "adjacency": [[0, 1, 2], [0, 1, 2], [0, 1]], "from": "1970-01-01T00:00:02Z", "to": "1970-01-01T00:00:05Z",
        });
        assert_eq!(json!(result.rings), json!([ring]));
        assert_eq!(
            (rows.len(), &rows[2]),
            (6, &Row::Member { ring: 1, side: Side::Left, id: "0".into(), edges: 2 })
        );
    }

    #[test]
    fn a_deadline_that_has_passed_gives_an_unfinished_result_and_no_error() {
        let mut bench = Bench::new(complete(5, 5));
        bench.control.deadline = Some(std::time::Instant::now());
        let (result, _) = bench.run(json!({"kind": "rings"}));
        assert_eq!((result.converged, result.exact, result.rings), (Some(false), false, Some(Vec::new())));
    }
}
