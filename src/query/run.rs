//! A checked request, and running it.

use std::io::Write;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::bicliques::{self, Naming};
use super::checkpoint::{Journal, SaveCheckpoint};
use super::context::{Context, Record};
use super::planner::Forced;
use super::validate::{self, Method, Task};
use super::{Cache, JobRequest, JobResult, QueryError, Row, Timings, cycles, pairs, vertex};
use crate::engine::{Control, Phase};
use crate::graph::{Filter, Graph, Side, Sides};
use crate::memory::Footprint;

/// A request that has been checked against its graph.
pub struct Query {
    task: Task,
    /// With its text, which names it in cache keys.
    filter: Option<(Filter, String)>,
    /// The request without the fields that cannot change its answer.
    question: String,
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

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}

impl Query {
    /// Checks every field but `graph`, and that the vertices named exist.
    pub fn new(request: &JobRequest, graph: &Graph) -> Result<Self, QueryError> {
        let task = validate::task(request, graph)?;
        let filter = request.filter.as_ref().filter(|&filter| *filter != Default::default());
        let filter = filter
            .map(|filter| Ok::<_, QueryError>((validate::filter(filter, graph)?, json(filter))))
            .transpose()?;
        let (graph, threads, deadline_ms, priority, labels, reuse, executor) = Default::default();
        let question =
            JobRequest { graph, threads, deadline_ms, priority, labels, reuse, executor, ..request.clone() };
        Ok(Self { task, filter, question: json(&question) })
    }

    /// Equal for queries whose exact results on one graph version are the same. `None` for estimates.
    pub fn reuse_key(&self) -> Option<String> {
        match self.task {
            Task::Count { method: Method::Estimate(_), .. }
            | Task::Range { method: Method::Estimate(_), .. } => None,
            _ => Some(self.question.clone()),
        }
    }

    pub fn has_rows(&self) -> bool {
        matches!(self.task, Task::Range { .. } | Task::Local { .. } | Task::List { .. } | Task::Rings(_))
    }

    /// Blocks until the job ends. Call it from a thread outside both the pool and the async runtime.
    pub fn run(&self, setting: Setting) -> Result<JobResult, QueryError> {
        let Setting { graph, cache, control, rows, resume, checkpoints } = setting;
        let (start, record, rows) = (Instant::now(), Record::default(), Mutex::new(rows));
        let journal = Journal::new(&self.question, resume, checkpoints);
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
            None => self.dispatch(&context)?,
            Some((filter, text)) => {
                let filtered = context.cached("filtered_graph", text, || {
                    let _scratch = control
                        .reserve(graph.edges.bytes() + graph.times.as_ref().map_or(0, Footprint::bytes))?;
                    control.serial(|_| Ok(Filtered(graph.filtered(filter))))
                })?;
                // Entries built on it carry its identity, which is short however long the filter is.
                let scope = format!(" on filtered graph {}", filtered.0.id());
                self.dispatch(&Context { graph: &filtered.0, scope: (graph.id(), &scope), ..context })?
            }
        };
        let prepared = record.prepared.get();
        result.timings = Timings {
            prepare_ms: milliseconds(prepared),
            compute_ms: milliseconds(start.elapsed().saturating_sub(prepared)),
        };
        result.cache = record.cache_uses.take();
        (result.plan.simd, result.plan.threads) = (control.simd.to_string(), control.threads() as u32);
        Ok(result)
    }

    fn dispatch(&self, context: &Context) -> Result<JobResult, QueryError> {
        match self.task {
            Task::Count { size, vertex: None, method } => count(context, size, method),
            Task::Count { size, vertex: Some(vertex), method } => {
                vertex::count(context, vertex, size, |context, size| count(context, size, method))
            }
            Task::Range { sizes, method } => {
                let result = match method {
                    Method::Exact(forced) => bicliques::range(context, sizes, forced)?,
                    Method::Estimate(_) | Method::Auto(_) => return Err(no_estimates()),
                };
                result
                    .counts
                    .iter()
                    .flatten()
                    .try_for_each(|cell| context.write_row(&Row::Cell(cell.clone())))?;
                Ok(result)
            }
            Task::Local { size, top, forced } => bicliques::local(context, size, top, forced),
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
            _ => Err(QueryError::Invalid("this build lacks that kind".into())),
        }
    }
}

fn no_estimates() -> QueryError {
    QueryError::Invalid("this build has no estimators".into())
}

fn count(context: &Context, size: Sides<u32>, method: Method) -> Result<JobResult, QueryError> {
    match method {
        Method::Exact(forced) if forced == Forced::default() && size.left.min(size.right) == 2 => {
            pairs::count(context, size)
        }
        Method::Exact(forced) => bicliques::count(context, size, forced),
        Method::Estimate(_) | Method::Auto(_) => Err(no_estimates()),
    }
}

/// A filtered graph shares its labels with the whole, so they are not charged again.
struct Filtered(Graph);

impl Footprint for Filtered {
    fn bytes(&self) -> usize {
        self.0.edges.bytes() + self.0.times.as_ref().map_or(0, Footprint::bytes)
    }
}
