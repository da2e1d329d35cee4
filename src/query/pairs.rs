//! Counts with p or q of 2.

use super::context::Context;
use super::{JobResult, Plan, QueryError};
pub use crate::engine::pairs::suits;
use crate::engine::pairs::{self, Choice, Method};
use crate::graph::Sides;

/// The smaller of `size` must be 2; see [`suits`].
pub fn count(context: &Context, size: Sides<u32>) -> Result<JobResult, QueryError> {
    let (control, whole) = (context.control, &context.graph.edges);
    let mut core = None;
    let Choice { method, in_core, nanos } = context.decide(|| {
        if let Some(choice) = control.serial(|worker| Ok(pairs::choose(whole, size, worker)))? {
            return Ok(choice);
        }
        let core = &core.insert(context.core(size)?).edges;
        control.serial(|worker| pairs::choose_in_core(core, size, worker))
    })?;
    if in_core && core.is_none() {
        core = Some(context.core(size)?);
    }
    let graph = core.as_ref().map_or(whole, |core| &core.edges);
    let work = context.prepare(|| control.serial(|worker| pairs::sweep(graph, size, method, worker)))?;
    let count = pairs::total(&context.sweep(&*work)?, graph, size, method);

    let how = match method {
        Method::Wedges { side, hubs: 0 } => format!("walking the wedges between {side} vertices"),
        Method::Wedges { side, hubs } => {
            format!("walking the wedges between {side} vertices, with {hubs} hubs held as bits")
        }
        Method::Matrix { side } => format!("comparing the {side} vertices as rows of bits"),
        Method::Priority => "walking wedges by vertex priority, hubs of both sides first".into(),
    };
    let reason = format!("one side has size 2, and common neighbours are found most cheaply by {how}");
    let figures =
        [("edges".into(), graph.edge_count() as f64), ("expected_ms".into(), (nanos / 1e3).round() / 1e3)];
    Ok(JobResult {
        count: Some(count.to_string()),
        exact: true,
        algorithm: "pairs".into(),
        plan: Plan { reason, figures: figures.into(), ..Plan::default() },
        ..JobResult::default()
    })
}
