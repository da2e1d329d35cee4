//! A checked request, and running it.

use std::cell::OnceCell;
use std::io::Write;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use super::bicliques::{self, Naming};
use super::checkpoint::{Journal, Runner, SaveCheckpoint, Sweeping};
use super::context::{Context, Record};
use super::estimate::{Wanted, estimate};
use super::estimate_auto::auto;
use super::planner::Forced;
use super::result::milliseconds;
use super::shards::{self, Assembly, Cluster};
use super::validate::{self, Method, Task};
use super::{Cache, JobRequest, JobResult, QueryError, Row, Timings, cycles, local, pairs, rings, vertex};
use crate::engine::{Control, Phase, Shard};
use crate::graph::{Filter, Graph, Side, Sides};
use crate::memory::Footprint;

/// A request that has been checked against its graph.
pub struct Query {
    task: Task,
    filter: Option<Filter>,
    /// Without the fields that cannot change its answer.
    request: JobRequest,
}

/// Where a job runs and what it may use.
pub struct Setting<'a> {
    pub graph: &'a Arc<Graph>,
    pub cache: &'a Cache,
    /// Already set to the request's threads, priority and deadline.
    pub control: &'a Control,
    /// Takes a [`Row`] a line, as JSON.
    pub rows: &'a mut (dyn Write + Send),
    /// The last checkpoint of an earlier try. One that does not fit the job is ignored.
    pub resume: Option<&'a [u8]>,
    pub checkpoints: Option<SaveCheckpoint<'a>>,
}

impl Query {
    /// Checks every field but `graph`, and that the vertices named exist.
    pub fn new(request: &JobRequest, graph: &Graph) -> Result<Self, QueryError> {
        let task = validate::task(request, graph)?;
        let filter = request.filter.as_ref().filter(|&filter| *filter != Default::default());
        let filter = filter.map(|filter| validate::filter(filter, graph)).transpose()?;
        Ok(Self { task, filter, request: request.question() })
    }

    /// Equal for queries whose exact results on one graph version are the same. `None` for estimates.
    pub fn reuse_key(&self) -> Option<String> {
        match self.task {
            Task::Count { method: Method::Estimate(_), .. }
            | Task::Range { method: Method::Estimate(_), .. } => None,
            _ => Some(self.request.to_json()),
        }
    }

    pub fn has_rows(&self) -> bool {
        matches!(self.task, Task::Range { .. } | Task::Local { .. } | Task::List { .. } | Task::Rings(_))
    }

    /// Refuses a job that cannot be divided into shards.
    pub fn check_divisible(&self) -> Result<(), QueryError> {
        self.task.smallest_size_if_divisible().map(drop)
    }

    /// Blocks until the job ends. Call it from a thread outside both the pool and the async runtime.
    pub fn run(&self, setting: Setting) -> Result<JobResult, QueryError> {
        self.run_with(setting, &|sweeping| sweeping.run_here(Shard::WHOLE))
    }

    /// Like [`Self::run`], but it only plans and merges: `cluster` gets the parts computed.
    pub fn run_on(&self, setting: Setting, cluster: Cluster) -> Result<JobResult, QueryError> {
        let (size, reduced) = (self.task.smallest_size_if_divisible()?, OnceCell::new());
        let distribute = |sweeping: Sweeping| {
            let graph = reduced.get().expect("the graph is reduced before the job starts");
            Assembly::run(&self.request, graph, sweeping, cluster)
        };
        self.in_context(setting, &distribute, |context| {
            let _memory = context.control.reserve(2 * context.core(size)?.bytes())?;
            let larger_cores = matches!(self.task, Task::Range { method: Method::Estimate(_), .. });
            let graph = context.prepare(|| shards::reduce(context, size, larger_cores))?;
            let graph = reduced.get_or_init(|| graph);
            // Local counts are named by the whole graph's ids; their sweep is the same on both graphs.
            let cache = Cache::new(context.cache.limit());
            match self.task {
                Task::Local { .. } => self.dispatch(context),
                _ => self.dispatch(&Context { graph, cache: &cache, scope: (graph.id(), ""), ..*context }),
            }
        })
    }

    /// The query of a shard, whose graph is already filtered.
    pub(super) fn on_reduced_graph(request: &JobRequest, graph: &Graph) -> Result<Self, QueryError> {
        Ok(Self { task: validate::task(request, graph)?, filter: None, request: request.clone() })
    }

    pub(super) fn run_with(&self, setting: Setting, runner: Runner) -> Result<JobResult, QueryError> {
        self.in_context(setting, runner, |context| self.dispatch(context))
    }

    /// Runs `job` on the filtered graph, and adds to its result what every kind reports.
    fn in_context(
        &self,
        setting: Setting,
        runner: Runner,
        job: impl FnOnce(&Context) -> Result<JobResult, QueryError>,
    ) -> Result<JobResult, QueryError> {
        let Setting { graph, cache, control, rows, resume, checkpoints } = setting;
        let (start, record, rows) = (Instant::now(), Record::default(), Mutex::new(rows));
        let journal = Journal::new(&self.request.to_json(), resume, checkpoints, runner);
        let context = Context {
            graph,
            control,
            cache,
            scope: (graph.id(), ""),
            record: &record,
            journal: &journal,
            rows: &rows,
        };
        control.observer.progress(Phase::Preparing, 0.0);
        let mut result = match &self.filter {
            None => job(&context)?,
            Some(filter) => {
                let filtered = context.cached(
                    "filtered_graph",
                    &serde_json::to_string(&self.request.filter).unwrap_or_default(),
                    || {
                        let _scratch = control.reserve(Filtered::bytes_of(graph))?;
                        control.serial(|worker| graph.filtered(filter, worker).map(Filtered))
                    },
                )?;
                // Entries built on it carry its identity, which is short however long the filter is.
                let scope = format!(" on filtered graph {}", filtered.0.id());
                job(&Context { graph: &filtered.0, scope: (graph.id(), &scope), ..context })?
            }
        };
        let (prepared, whole) = (record.prepared.get(), start.elapsed());
        result.timings = Timings {
            prepare_ms: milliseconds(prepared),
            compute_ms: milliseconds(whole.saturating_sub(prepared)),
        };
        result.cache = record.cache_uses.take();
        (result.plan.simd, result.plan.threads) = (control.simd.to_string(), control.threads() as u32);
        Ok(result)
    }

    fn dispatch(&self, context: &Context) -> Result<JobResult, QueryError> {
        match self.task {
            Task::Count { size, vertex: None, method } => count(context, size, size, method),
            Task::Count { size, vertex: Some(vertex), method } => {
                vertex::count(context, vertex, size, |context, smaller| count(context, smaller, size, method))
            }
            Task::Range { sizes, method } => {
                let exact = |context: &Context, forced| bicliques::range(context, sizes, forced);
                let result = by_method(context, Wanted::Range(sizes), method, exact)?;
                result
                    .counts
                    .iter()
                    .flatten()
                    .try_for_each(|cell| context.write_row(&Row::Cell(cell.clone())))?;
                Ok(result)
            }
            Task::Local { size, top, forced } => local::count(context, size, top, forced),
            Task::List { size, limit, vertex: None, forced } => {
                let labels = &context.graph.labels;
                bicliques::list(
                    context,
                    size,
                    limit,
                    forced,
                    &Naming { id: &|side: Side, v| labels[side].get(v), held: None },
                )
            }
            Task::List { size, limit, vertex: Some(vertex), forced } => {
                vertex::list(context, vertex, size, limit, forced)
            }
            Task::Bitriangles { through, algorithm } => cycles::bitriangles(context, through, algorithm),
            Task::Clustering { vertex } => cycles::clustering(context, vertex),
            Task::Rings(query) => rings::find(context, &query),
        }
    }
}

fn by_method(
    context: &Context,
    wanted: Wanted,
    method: Method,
    exact: impl Fn(&Context, Forced) -> Result<JobResult, QueryError>,
) -> Result<JobResult, QueryError> {
    let planned = |context: &Context| exact(context, Forced::default());
    match method {
        Method::Exact(forced) => exact(context, forced),
        Method::Estimate(sampling) => estimate(context, wanted, sampling, &planned),
        Method::Auto(sampling) => auto(context, wanted, sampling, &planned),
    }
}

/// Live estimates are `shown` under the size that the request has.
fn count(
    context: &Context,
    size: Sides<u32>,
    shown: Sides<u32>,
    method: Method,
) -> Result<JobResult, QueryError> {
    by_method(context, Wanted::Count { size, shown }, method, |context, forced| {
        if forced == Forced::default() && pairs::suits(&context.graph.edges, size) {
            pairs::count(context, size)
        } else {
            bicliques::count(context, size, forced)
        }
    })
}

/// A filtered graph shares its labels with the whole, so they are not charged again.
struct Filtered(Graph);

impl Filtered {
    fn bytes_of(graph: &Graph) -> usize {
        graph.edges.bytes() + graph.times.as_ref().map_or(0, Footprint::bytes)
    }
}

impl Footprint for Filtered {
    fn bytes(&self) -> usize {
        Self::bytes_of(&self.0)
    }
}
