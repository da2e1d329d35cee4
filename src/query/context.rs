//! What the code of each job kind works with: its graph, the cache, the clock and the rows.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cache::{Cache, Held, Key};
use super::checkpoint::Journal;
use super::{CacheUse, QueryError, Row};
use crate::engine::{Control, Stop, Sums, Sweep};
use crate::graph::{Bipartite, Graph, GraphId, Side, Sides, Subgraph};
use crate::memory::Footprint;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Already filtered. It numbers its vertices as the whole graph does, so some may have no edge.
    pub graph: &'a Graph,
    pub control: &'a Control,
    pub(super) cache: &'a Cache,
    /// The whole graph, and what sets this job's filter apart in its cache keys.
    pub(super) scope: (GraphId, &'a str),
    pub(super) record: &'a Record,
    pub(super) journal: &'a Journal<'a>,
    pub(super) rows: &'a dyn Rows,
}

/// What a job has done on its way to the result.
#[derive(Default)]
pub(super) struct Record {
    pub cache_uses: RefCell<BTreeMap<String, CacheUse>>,
    pub prepared: Cell<Duration>,
}

/// Where rows go, from any thread.
pub(super) trait Rows: Sync {
    fn write(&self, lines: &[u8]) -> std::io::Result<()>;
}

impl<W: Write + Send> Rows for Mutex<W> {
    fn write(&self, lines: &[u8]) -> std::io::Result<()> {
        self.lock().write_all(lines)
    }
}

impl Context<'_> {
    /// Counts the time of `work` as preparation.
    pub fn prepare<T>(&self, work: impl FnOnce() -> T) -> T {
        let (before, start) = (self.record.prepared.get(), Instant::now());
        let value = work();
        self.record.prepared.set(before + start.elapsed());
        value
    }

    /// Preprocessing of this job's graph, from the cache or built now. `build` runs outside the pool.
    pub fn cached<T: Footprint + Send + Sync + 'static>(
        &self,
        kind: &'static str,
        detail: &str,
        build: impl FnOnce() -> Result<T, Stop>,
    ) -> Result<Arc<Held<T>>, Stop> {
        let key = Key { graph: self.scope.0, kind, detail: format!("{detail}{}", self.scope.1) };
        let (value, used) = self.prepare(|| self.cache.get_or_build(key, self.control, build))?;
        let mut uses = self.record.cache_uses.borrow_mut();
        let seen = uses.entry(kind.into()).or_insert(used);
        if used == CacheUse::Miss {
            *seen = used;
        }
        Ok(value)
    }

    /// The core that holds every biclique with at least `size` vertices, each side by rising degree.
    pub fn core(&self, size: Sides<u32>) -> Result<Arc<Held<Subgraph>>, Stop> {
        let edges = &self.graph.edges;
        self.cached("core", &format!("p={} q={}", size.left, size.right), || {
            let _scratch = self.control.reserve(3 * edges.bytes() / 2)?;
            core(edges, size.swapped(), self.control)
        })
    }

    /// Makes the choices on which the job's sweep depends, once: a resumed job and a shard get the
    /// first answer back instead of choosing again.
    pub fn decide<D: Serialize + DeserializeOwned>(
        &self,
        choose: impl FnOnce() -> Result<D, Stop>,
    ) -> Result<D, Stop> {
        self.prepare(|| self.journal.decide(choose))
    }

    /// Runs the job's one sweep, wherever the job runs, with its checkpoints.
    pub fn sweep(&self, work: &dyn Sweep) -> Result<Sums, QueryError> {
        self.journal.sweep(work, self.control)
    }

    pub fn write_row(&self, row: &Row) -> Result<(), QueryError> {
        let mut line = Vec::new();
        row.write_to(&mut line);
        Ok(self.rows.write(&line)?)
    }
}

/// [`Bipartite::core`], with a thread for each side where the job has two.
fn core(edges: &Bipartite, min_degree: Sides<u32>, control: &Control) -> Result<Subgraph, Stop> {
    if control.threads() == 1 || edges.is_core(min_degree) {
        return control.serial(|worker| edges.core(min_degree, worker));
    }
    let selection = control.serial(|worker| edges.select_core(min_degree, worker))?;
    let mut lists =
        control.map(2, || Ok(()), |side, (), worker| selection.lists(Side::BOTH[side], worker))?;
    Ok(selection.with_lists(Sides::from_fn(|_| lists.remove(0))))
}
