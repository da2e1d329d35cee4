//! Bi-triangles and clustering coefficients.

use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::cache::Held;
use super::coefficients::{Clustering, FourPaths, GraphClustering, SideClustering, VertexClustering};
use super::context::Context;
use super::{Algorithm, JobResult, Plan, QueryError, name_of};
use crate::engine::cycles::{self, Around, Ranked, Total};
use crate::engine::walk::{Work, joined};
use crate::engine::{Stop, Sums};
use crate::graph::{Bipartite, Side, Sides};

/// Every cycle lies in the core that holds the butterflies.
const CYCLE_CORE: Sides<u32> = Sides::new(2, 2);

/// What every counted bi-triangle must contain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Through {
    Vertex(Side, u32),
    /// Left, then right.
    Edge(u32, u32),
}

/// The algorithms that can count the bi-triangles `through` something, or all of them.
pub fn algorithms(through: Option<Through>) -> &'static [Algorithm] {
    match through {
        None => &[Algorithm::Rswj, Algorithm::Swj, Algorithm::Wj],
        Some(Through::Vertex(..)) => &[Algorithm::Swj, Algorithm::Wj],
        Some(Through::Edge(..)) => &[Algorithm::Swj],
    }
}

/// `algorithm` must be one of [`algorithms`].
pub fn bitriangles(
    context: &Context,
    through: Option<Through>,
    algorithm: Option<Algorithm>,
) -> Result<JobResult, QueryError> {
    let graph = &context.graph.edges;
    let count = |work: Work, result: JobResult| {
        Ok(JobResult { count: Some(Total::Bitriangles.of(&context.sweep(&*work)?).to_string()), ..result })
    };
    match through {
        Some(Through::Edge(left, right)) => {
            let present = graph.edge_index(left, right).is_some();
            let work = if present { cycles::through_edge(graph, left, right) } else { joined(Vec::new()) };
            count(work, described(Algorithm::Swj, "E-LCount joins the wedges from the edge's two ends"))
        }
        Some(Through::Vertex(side, vertex)) => {
            let around = around(context, graph, side, vertex)?;
            if algorithm.map_or_else(|| around.favours_wedge_join(), |name| name == Algorithm::Wj) {
                count(around.wedge_join(), described(Algorithm::Wj, AROUND_VERTEX))
            } else {
                let reason = "V-LCount joins the super-wedges from the vertex";
                count(around.super_wedge_join(), described(Algorithm::Swj, reason))
            }
        }
        None => {
            let core = &context.core(CYCLE_CORE)?.edges;
            let mut result = if let Some(name @ (Algorithm::Wj | Algorithm::Swj)) = algorithm {
                let side = core.side_with_fewer_wedges();
                let join = if name == Algorithm::Wj { cycles::wedge_join } else { cycles::super_wedge_join };
                let reason = format!("asked for; rooted on the {side} side, where fewer wedges end");
                count(
                    context.prepare(|| context.control.serial(|_| Ok(join(core, side))))?,
                    described(name, &reason),
                )?
            } else {
                let ranked = ranked(context, core, algorithm.is_some())?;
                let reason = match algorithm {
                    Some(_) => "asked for; one root at a time, by falling degree",
                    None => "hubs first, with 64 roots to a vector pass where they reach much of the graph",
                };
                let mut result = described(Algorithm::Rswj, reason);
                let (in_lanes, roots) = ranked.roots();
                result.plan.figures.insert("roots".into(), roots as f64);
                result.plan.figures.insert("roots_in_vectors".into(), in_lanes as f64);
                count(ranked.sweep(core), result)?
            };
            result.plan.figures.insert("core_edges".into(), core.edge_count() as f64);
            Ok(result)
        }
    }
}

const AROUND_VERTEX: &str = "joins each two wedges from the vertex by the wedges between their ends";

/// The coefficients of the whole graph, or those of one vertex.
pub fn clustering(context: &Context, vertex: Option<(Side, u32)>) -> Result<JobResult, QueryError> {
    let (clustering, result) = match vertex {
        Some((side, vertex)) => {
            (Clustering::Vertex(of_vertex(context, side, vertex)?), described(Algorithm::Wj, AROUND_VERTEX))
        }
        None => {
            let reason = "one ranked pass for bi-triangles and butterflies, and one a side for closed paths";
            (Clustering::Graph(of_graph(context)?), described(Algorithm::Rswj, reason))
        }
    };
    Ok(JobResult { clustering: Some(clustering), ..result })
}

fn of_graph(context: &Context) -> Result<GraphClustering, QueryError> {
    let (graph, control) = (&context.graph.edges, context.control);
    let core = &context.core(CYCLE_CORE)?.edges;
    let ranked = ranked(context, core, false)?;
    let mut parts = vec![ranked.sweep(core)];
    for side in Side::BOTH {
        parts.push(context.prepare(|| control.serial(|worker| cycles::closed_paths(core, side, worker)))?);
    }
    let sums = context.sweep(&*joined(parts))?;
    let bitriangles = Total::Bitriangles.of(&sums);
    let butterflies = Total::Butterflies.of(&sums).to_u128().expect("two edges fix a butterfly");
    let (three_paths, four_paths) = control.serial(|_| {
        Ok((cycles::three_paths(graph), Sides::from_fn(|side| cycles::four_paths(graph, side, butterflies))))
    })?;
    let Sides { left, right } = Sides::from_fn(|side| SideClustering {
        transitivity: ratio(&(&bitriangles * 3u8), four_paths[side]),
        paths: closed_share(&sums, side, four_paths[side]),
    });
    Ok(GraphClustering {
        left,
        right,
        robins_alexander: ratio(&(4 * butterflies).into(), three_paths),
        bitriangles: bitriangles.to_string(),
        butterflies: butterflies.to_string(),
        three_paths: three_paths.to_string(),
    })
}

fn of_vertex(context: &Context, side: Side, vertex: u32) -> Result<VertexClustering, QueryError> {
    // The work grows with the square of the hubs next to the vertex, which the core strips of their leaves.
    let core = context.core(CYCLE_CORE)?;
    let in_core = core.original[side].iter().position(|&v| v == vertex);
    let around = in_core.map(|v| around(context, &core.edges, side, v as u32)).transpose()?;
    let work =
        around.iter().map(|around| context.control.serial(|worker| around.cycles_and_closed_paths(worker)));
    let sums = context.sweep(&*joined(context.prepare(|| work.collect::<Result<_, _>>())?))?;
    let butterflies = around.as_ref().map_or(0, Around::butterflies);
    let four_paths = cycles::four_paths_at(&context.graph.edges, side, vertex, butterflies);
    let bitriangles = Total::Bitriangles.of(&sums);
    Ok(VertexClustering {
        coefficient: ratio(&bitriangles, four_paths),
        bitriangles: bitriangles.to_string(),
        paths: closed_share(&sums, side, four_paths),
    })
}

fn around<'a>(context: &Context, graph: &'a Bipartite, side: Side, vertex: u32) -> Result<Around<'a>, Stop> {
    context.prepare(|| context.control.serial(|worker| Around::new(graph, side, vertex, worker)))
}

fn ranked(context: &Context, core: &Bipartite, by_degree: bool) -> Result<Arc<Held<Ranked>>, Stop> {
    let rank = if by_degree { Ranked::by_degree } else { Ranked::batched };
    let detail = if by_degree { "by degree" } else { "in batches" };
    context.cached("rank", detail, || context.control.serial(|worker| rank(core, worker)))
}

fn closed_share(sums: &Sums, side: Side, four_paths: u128) -> FourPaths {
    let closed = Total::ClosedPaths(side).of(sums);
    FourPaths {
        opsahl: ratio(&closed, four_paths),
        four_paths: four_paths.to_string(),
        closed_four_paths: closed.to_string(),
    }
}

fn ratio(count: &BigUint, paths: u128) -> Option<f64> {
    count.to_f64().filter(|_| paths > 0).map(|count| count / paths as f64)
}

fn described(algorithm: Algorithm, reason: &str) -> JobResult {
    let plan = Plan { reason: reason.into(), ..Plan::default() };
    JobResult { exact: true, algorithm: name_of(&algorithm), plan, ..JobResult::default() }
}
