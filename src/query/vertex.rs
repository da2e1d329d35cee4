//! Jobs on the bicliques through one vertex. With that vertex held they are the bicliques, one smaller,
//! of its neighbourhood, so any algorithm can run there as on a graph of its own.

use super::bicliques::{self, Naming};
use super::cache::Cache;
use super::context::Context;
use super::planner::Forced;
use super::{JobResult, Plan, QueryError};
use crate::engine::Stop;
use crate::engine::exact::next_combination;
use crate::graph::{Bipartite, Csr, Graph, Side, Sides};
use crate::memory::Footprint;

pub type Vertex = (Side, u32);

/// Runs `job` on the neighbourhood, with the size that is left and each vertex's number in the whole.
fn around(
    context: &Context,
    (side, vertex): Vertex,
    mut size: Sides<u32>,
    job: impl FnOnce(&Context, Sides<u32>, &Sides<Vec<u32>>) -> Result<JobResult, QueryError>,
) -> Result<JobResult, QueryError> {
    let edges = &context.graph.edges;
    let wedges: usize =
        edges[side].list(vertex).iter().map(|&neighbour| edges[side.other()].degree(neighbour)).sum();
    let mut memory = context.control.reserve(32 * wedges)?;
    let part = context.prepare(|| context.control.serial(|_| Ok(edges.around(side, vertex))))?;
    memory.resize(part.bytes()).map_err(Stop::from)?;
    size[side] -= 1;
    on_its_own(context, part.edges, |context| job(context, size, &part.original))
}

/// What is built for `edges` serves no other vertex, so it stays out of the shared cache.
fn on_its_own<T>(context: &Context, edges: Bipartite, job: impl FnOnce(&Context) -> T) -> T {
    let (graph, cache) = (Graph::new(edges, Sides::default(), None), Cache::new(usize::MAX));
    job(&Context { graph: &graph, cache: &cache, scope: (graph.id(), ""), ..*context })
}

/// `count` is the job as it would run on a whole graph.
pub fn count(
    context: &Context,
    (side, vertex): Vertex,
    size: Sides<u32>,
    count: impl FnOnce(&Context, Sides<u32>) -> Result<JobResult, QueryError>,
) -> Result<JobResult, QueryError> {
    if size[side] > 1 {
        return around(context, (side, vertex), size, |context, size, _| count(context, size));
    }
    // The vertex is all of its side, so its own edges are all that matters.
    let (degree, mut lists) = (context.graph.edges[side].degree(vertex), Csr::default());
    let _memory = context.control.reserve(12 * degree)?;
    lists.push(0..degree as u32);
    on_its_own(context, Bipartite::from_lists(side, lists, degree), |context| count(context, size))
}

pub fn list(
    context: &Context,
    (side, vertex): Vertex,
    size: Sides<u32>,
    limit: u64,
    forced: Forced,
) -> Result<JobResult, QueryError> {
    let (labels, rows) = (&context.graph.labels, context.rows);
    let held = Some((side, labels[side].get(vertex)));
    if size[side] > 1 {
        return around(context, (side, vertex), size, |context, size, original| {
            let id = |side: Side, v: u32| labels[side].get(original[side][v as usize]);
            bicliques::list(context, size, limit, forced, &Naming { id: &id, held })
        });
    }
    let neighbours = context.graph.edges[side].list(vertex);
    let naming = Naming { id: &|side: Side, v| labels[side].get(v), held };
    let written = context.control.serial(|worker| {
        let mut chosen: Vec<usize> = (0..size[side.other()] as usize).collect();
        let (mut listed, mut more, mut line) = (0, chosen.len() <= neighbours.len(), Vec::new());
        while more && listed < limit {
            let places = Sides::seen_from(side, &[][..], &chosen[..]);
            line.clear();
            naming.write_row(places.map(|places| places.iter().map(|&place| neighbours[place])), &mut line);
            if let Err(error) = rows.write(&line) {
                return Ok(Err(error));
            }
            worker.tick(4 * line.len())?;
            (listed, more) = (listed + 1, next_combination(&mut chosen, neighbours.len()));
        }
        Ok(Ok((listed, more)))
    });
    let (listed, truncated) = written??;
    let reason = "the vertex is all of its side, so its neighbours give the answer".into();
    let (algorithm, plan) = ("star".into(), Plan { reason, ..Plan::default() });
    Ok(JobResult {
        listed: Some(listed),
        truncated: Some(truncated),
        exact: true,
        algorithm,
        plan,
        ..JobResult::default()
    })
}
