//! What the code of each job kind works with: its graph, the cache, the clock and the rows.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cache::{Cache, Held, Key};
use super::{CacheUse, QueryError, Row};
use crate::engine::{Control, Ledger, Stop, Sums, Sweep};
use crate::graph::{Graph, GraphId, Sides, Subgraph};
use crate::memory::Footprint;

pub struct Context<'a> {
    /// Already filtered. It numbers its vertices as the whole graph does, so some may have no edge.
    pub graph: &'a Graph,
    pub control: &'a Control,
    pub(super) cache: &'a Cache,
    /// The whole graph, and what sets this job's filter apart in its cache keys.
    pub(super) scope: (GraphId, String),
    pub(super) uses: RefCell<BTreeMap<String, CacheUse>>,
    pub(super) prepared: Cell<Duration>,
    pub(super) rows: RefCell<&'a mut (dyn Write + Send)>,
}

impl Context<'_> {
    /// Counts the time of `work` as preparation.
    pub fn prepare<T>(&self, work: impl FnOnce() -> T) -> T {
        let (before, start) = (self.prepared.get(), Instant::now());
        let value = work();
        self.prepared.set(before + start.elapsed());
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
        let mut uses = self.uses.borrow_mut();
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
            let _scratch = self.control.reserve(2 * edges.bytes())?;
            self.control.serial(|_| Ok(edges.core(size.swapped())))
        })
    }

    /// Makes the choices on which the job's sweep depends, once: a resumed job and a shard get the
    /// first answer back instead of choosing again.
    pub fn decide<D: Serialize + DeserializeOwned>(
        &self,
        choose: impl FnOnce() -> Result<D, Stop>,
    ) -> Result<D, Stop> {
        self.prepare(choose)
    }

    /// Runs the job's one sweep, wherever the job runs, with its checkpoints.
    pub fn sweep(&self, work: &dyn Sweep) -> Result<Sums, QueryError> {
        Ok(Ledger::total(work, self.control)?)
    }

    pub fn write_row(&self, row: &Row) -> Result<(), QueryError> {
        let mut rows = self.rows.borrow_mut();
        serde_json::to_writer(&mut **rows, row).map_err(std::io::Error::from)?;
        Ok(rows.write_all(b"\n")?)
    }
}
