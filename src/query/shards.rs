//! A job divided between machines: a plan that is made once, parts computed from it, and their sum.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::checkpoint::{Blueprint, RELEASE, Sweeping};
use super::context::Context;
use super::result::milliseconds;
use super::{Cache, JobRequest, JobResult, Query, QueryError, Setting};
use crate::engine::{Control, Ledger, Phase, Shard, Stop, Sums};
use crate::graph::{Bipartite, Graph, Labels, Side, Sides};

/// What every shard is given beside the reduced graph.
#[derive(Clone, Serialize, Deserialize)]
pub struct ShardPlan {
    pub request: JobRequest,
    /// A checksum of the reduced graph's edges.
    graph: u32,
    blueprint: Blueprint,
}

/// One shard's share of the sums, and what it is a share of.
#[derive(Serialize, Deserialize)]
pub struct Part {
    release: String,
    graph: u32,
    plan: u32,
    pub shard: Shard,
    /// The shard's time, preparation included.
    ms: f64,
    sums: Sums,
}

/// Gets an [`Assembly`] all of its parts.
pub type Cluster<'a> = &'a dyn Fn(&mut Assembly) -> Result<(), QueryError>;

/// A job that is waiting for its parts.
pub struct Assembly<'a> {
    pub plan: ShardPlan,
    /// What the shards run on: the filtered graph's core, without its ids.
    pub graph: &'a Graph,
    sweeping: Sweeping<'a>,
    /// Each shard's units, once the number of shards is known.
    shards: Option<(u32, Vec<Vec<usize>>)>,
    added: BTreeSet<u32>,
    saved: Instant,
}

fn misfit<T>(message: String) -> Result<T, QueryError> {
    Err(QueryError::Executor(message))
}

fn checksum(edges: &Bipartite) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    let lists = &edges[Side::Left];
    for numbers in lists.offsets().chunks(4096).chain(lists.targets().chunks(4096)) {
        hasher.update(numbers.iter().map(|number| number.to_le_bytes()).collect::<Vec<_>>().as_flattened());
    }
    hasher.finalize()
}

/// The part of the job's graph that can hold a biclique of `size`: its core, as the job numbers it. A job
/// that takes `larger_cores` too needs the whole graph's order instead, for those to be numbered alike.
pub(super) fn reduce(context: &Context, size: Sides<u32>, larger_cores: bool) -> Result<Graph, Stop> {
    let (core, whole) = (context.core(size)?, &context.graph.edges);
    context.control.serial(|worker| {
        let edges = if larger_cores {
            let mut members = core.original.clone();
            Side::BOTH.into_iter().for_each(|side| members[side].sort_unstable());
            whole.induced(members, worker)?.edges
        } else {
            core.edges.clone()
        };
        let labels = edges.vertices().map(|vertices| {
            let mut labels = Labels::default();
            (0..vertices).for_each(|v| _ = labels.push(&v.to_string()));
            Arc::new(labels)
        });
        Ok(Graph::new(edges, labels, None))
    })
}

impl<'a> Assembly<'a> {
    /// Has `cluster` compute the sweep.
    pub(super) fn run(
        request: &JobRequest,
        graph: &'a Graph,
        sweeping: Sweeping<'a>,
        cluster: Cluster,
    ) -> Result<Sums, QueryError> {
        let plan = ShardPlan {
            request: request.clone(),
            graph: checksum(&graph.edges),
            blueprint: sweeping.blueprint.clone(),
        };
        let mut assembly =
            Self { plan, graph, sweeping, shards: None, added: BTreeSet::new(), saved: Instant::now() };
        let outcome = cluster(&mut assembly).and_then(|()| assembly.check_whole());
        if outcome.is_err() {
            assembly.save();
        }
        outcome.map(|()| assembly.sweeping.ledger.sums)
    }

    pub fn control(&self) -> &Control {
        self.sweeping.control
    }

    /// Divides the job into `of` parts, or fewer if it has fewer units. Returns how many, and those that
    /// no earlier try has finished.
    pub fn divide(&mut self, of: u32) -> (u32, Vec<u32>) {
        let weights = self.sweeping.work.weights();
        let of = of.min(weights.len() as u32).max(1);
        let (shards, done) = (Shard::deal(weights, of), BTreeSet::from_iter(&self.sweeping.ledger.done));
        let is_done = |index: &u32| {
            shards.get(*index as usize).is_none_or(|units| units.iter().all(|unit| done.contains(unit)))
        };
        self.added = (0..of).filter(is_done).collect();
        // An earlier try that was divided otherwise leaves shards half done, which cannot be added to.
        if self.added.iter().filter_map(|&index| shards.get(index as usize)).map(Vec::len).sum::<usize>()
            != done.len()
        {
            (self.added, self.sweeping.ledger) = (BTreeSet::new(), Ledger::default());
        }
        self.shards = Some((of, shards));
        self.report();
        (of, (0..of).filter(|index| !self.added.contains(index)).collect())
    }

    pub fn add(&mut self, part: Part) -> Result<(), QueryError> {
        let Shard { index, of } = part.shard;
        let (expected, shards) =
            self.shards.get_or_insert_with(|| (of, Shard::deal(self.sweeping.work.weights(), of)));
        let wrong = if part.release != RELEASE {
            format!(
                "was computed by bimotif {}, and this is {RELEASE}; use one version throughout",
                part.release
            )
        } else if part.graph != self.plan.graph {
            "was computed on another graph; merge with the file that was planned".into()
        } else if part.plan != self.plan.checksum() {
            "belongs to another plan; compute every part from the same one".into()
        } else if of != *expected || index >= of {
            format!("does not fit a division into {expected}; give every shard the same --of")
        } else if !self.added.insert(index) {
            "is given twice; give each part once".into()
        } else {
            let ledger = &mut self.sweeping.ledger;
            ledger.done.extend(shards.get(index as usize).into_iter().flatten());
            ledger.sums.absorb(part.sums);
            self.report();
            if self.sweeping.save.is_some_and(|(every, _)| self.saved.elapsed() >= every) {
                self.save();
            }
            return Ok(());
        };
        misfit(format!("part {index} of {of} {wrong}"))
    }

    fn check_whole(&self) -> Result<(), QueryError> {
        let of = self.shards.as_ref().map_or(1, |shards| shards.0);
        match (0..of).find(|index| !self.added.contains(index)) {
            Some(index) => misfit(format!(
                "{} of {of} parts are missing, first part {index}; compute them too",
                of as usize - self.added.len()
            )),
            None => Ok(()),
        }
    }

    fn report(&self) {
        let weights = self.sweeping.work.weights();
        let done: f64 = self.sweeping.ledger.done.iter().map(|&unit| weights[unit]).sum();
        let fraction = done / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        self.control().observer.progress(Phase::Counting, fraction.clamp(0.0, 1.0));
    }

    fn save(&mut self) {
        if let Some((_, save)) = self.sweeping.save {
            save(self.plan.blueprint.checkpoint(&self.sweeping.ledger));
        }
        self.saved = Instant::now();
    }
}

impl ShardPlan {
    fn checksum(&self) -> u32 {
        crc32fast::hash(&self.as_checkpoint())
    }

    /// Given to a job as its `resume`, this makes it follow the plan.
    pub fn as_checkpoint(&self) -> Vec<u8> {
        self.blueprint.checkpoint(&Ledger::default())
    }

    pub fn check_release(&self) -> Result<(), QueryError> {
        match self.blueprint.release.as_str() {
            RELEASE => Ok(()),
            other => misfit(format!(
                "the plan was made by bimotif {other}, and this is {RELEASE}; use one version throughout"
            )),
        }
    }

    /// Computes one part on the reduced `graph` that came with the plan.
    pub fn compute(
        &self,
        graph: &Arc<Graph>,
        shard: Shard,
        cache: &Cache,
        control: &Control,
    ) -> Result<Part, QueryError> {
        let start = Instant::now();
        self.check_release()?;
        if checksum(&graph.edges) != self.graph {
            return misfit(
                "the snapshot is not the graph that was planned; use the one written with the plan".into(),
            );
        }
        let (sums, resume) = (Cell::new(None), self.as_checkpoint());
        let run_shard = |sweeping: Sweeping| {
            if sweeping.blueprint != self.blueprint {
                return misfit("this program divides the job otherwise than the plan; plan it again".into());
            }
            sums.set(Some(sweeping.run_here(shard)?));
            // The rest of the job is the merge's.
            Err(Stop::Cancelled.into())
        };
        let setting = Setting {
            graph,
            cache,
            control,
            rows: &mut std::io::sink(),
            resume: Some(&resume),
            checkpoints: None,
        };
        let outcome: Result<JobResult, _> =
            Query::on_reduced_graph(&self.request, graph)?.run_with(setting, &run_shard);
        let Some(sums) = sums.take() else {
            return outcome.and_then(|_| misfit("the job ended before it had a part to compute".into()));
        };
        let ms = milliseconds(start.elapsed());
        Ok(Part { release: RELEASE.into(), graph: self.graph, plan: self.checksum(), shard, ms, sums })
    }
}
