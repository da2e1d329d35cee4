//! One immutable version of a graph: always on disk, and in memory while there is room.

use std::collections::HashMap;
use std::fs::File;
use std::sync::{Arc, Weak};
use std::time::Instant;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::{Code, GraphInfo, Machine, Operation, Result};
use crate::graph::{Graph, GraphId, NetChange};
use crate::memory::{Footprint, Reservation};
use crate::store::snapshot::{self, SnapshotError};
use crate::store::{Folder, Shelf, StoredFile};

/// A version as it is stored: a whole snapshot, and the changes since, each a small snapshot.
#[derive(Clone, Serialize, Deserialize)]
pub struct Source {
    pub info: GraphInfo,
    pub base: String,
    pub changes: Vec<(Operation, String)>,
}

impl Source {
    fn file_names(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.base).chain(self.changes.iter().map(|change| &change.1))
    }
}

/// Jobs hold the version that they were submitted against, and so keep its files on disk.
pub struct Version {
    pub source: Source,
    /// The base, then the changes.
    pub files: Vec<Arc<StoredFile>>,
    /// The graph, and when it was last asked for. Never held while reserving memory.
    resident: Mutex<Option<(Arc<Resident>, Instant)>>,
    /// Makes jobs that need the graph at once wait for one load.
    loading: Mutex<()>,
}

/// A graph in memory. Its preprocessing goes when it does.
pub struct Resident {
    pub graph: Arc<Graph>,
    machine: Arc<Machine>,
    _memory: Reservation,
}

impl Drop for Resident {
    fn drop(&mut self) {
        self.machine.cache.forget(self.graph.id());
    }
}

impl Version {
    /// Unlike name and number, this never comes back after a delete.
    pub fn identity(&self) -> &str {
        self.source.file_names().last().unwrap_or(&self.source.base)
    }

    pub fn resident_id(&self) -> Option<GraphId> {
        self.resident.lock().as_ref().map(|(resident, _)| resident.graph.id())
    }

    fn idle_since(&self) -> Option<Instant> {
        let resident = self.resident.lock();
        resident.as_ref().filter(|(graph, _)| Arc::strong_count(graph) == 1).map(|&(_, used)| used)
    }
}

/// Makes versions, loads them, and unloads idle ones when memory is short.
pub struct Versions {
    machine: Arc<Machine>,
    folder: Arc<Folder>,
    all: Mutex<Vec<Weak<Version>>>,
}

/// The snapshots and versions that have been met while reading the records at a start.
#[derive(Default)]
pub struct Recovered {
    pub files: HashMap<String, Arc<StoredFile>>,
    versions: HashMap<String, Arc<Version>>,
}

impl Versions {
    pub fn new(machine: Arc<Machine>, folder: Arc<Folder>) -> Arc<Self> {
        let versions = Arc::new(Self { machine, folder, all: Mutex::default() });
        let weak = Arc::downgrade(&versions);
        versions
            .machine
            .budget
            .reclaim_with(move |bytes| weak.upgrade().is_some_and(|own| own.reclaim(bytes)));
        versions
    }

    /// Caches go first, then the graph that has been idle longest.
    fn reclaim(&self, bytes: usize) -> bool {
        self.machine.cache.reclaim(bytes) > 0 || {
            let idle = self.live().into_iter().filter_map(|version| Some((version.idle_since()?, version)));
            idle.min_by_key(|(since, _)| *since).is_some_and(|(_, version)| {
                let unloaded = version.resident.lock().take_if(|(graph, _)| Arc::strong_count(graph) == 1);
                drop(unloaded);
                true
            })
        }
    }

    fn live(&self) -> Vec<Arc<Version>> {
        self.all.lock().iter().filter_map(Weak::upgrade).collect()
    }

    pub fn resident_bytes(&self) -> u64 {
        let resident = self.live().into_iter().filter(|version| version.resident_id().is_some());
        resident.map(|version| version.source.info.memory_bytes).sum()
    }

    pub fn add(
        &self,
        source: Source,
        files: Vec<Arc<StoredFile>>,
        resident: Option<Arc<Resident>>,
    ) -> Arc<Version> {
        let resident = Mutex::new(resident.map(|resident| (resident, Instant::now())));
        let version = Arc::new(Version { source, files, resident, loading: Mutex::new(()) });
        let mut all = self.all.lock();
        all.retain(|version| version.strong_count() > 0);
        all.push(Arc::downgrade(&version));
        version
    }

    /// The version that a stored `source` names, shared with every other record that names it.
    pub fn recover(&self, source: &str, recovered: &mut Recovered) -> serde_json::Result<Arc<Version>> {
        let source: Source = serde_json::from_str(source)?;
        let open = |name: &String| {
            let file = || Arc::new(self.folder.file(Shelf::Snapshots, name));
            recovered.files.entry(name.clone()).or_insert_with(file).clone()
        };
        let files = source.file_names().map(open).collect();
        let version = self.add(source, files, None);
        Ok(recovered.versions.entry(version.identity().into()).or_insert(version).clone())
    }

    /// Charges `graph` to the budget.
    pub fn hold(&self, graph: Graph) -> Result<Arc<Resident>> {
        let _memory = self.machine.budget.reserve(graph.bytes())?;
        Ok(Arc::new(Resident { graph: Arc::new(graph), machine: self.machine.clone(), _memory }))
    }

    pub fn write(&self, graph: &Graph) -> Result<Arc<StoredFile>> {
        let file = self.folder.file(Shelf::Snapshots, &uuid::Uuid::now_v7().to_string());
        file.write(|file| snapshot::write(graph, file))?;
        Ok(Arc::new(file))
    }

    pub fn apply(&self, graph: &Graph, operation: Operation, change: &Graph) -> Result<Arc<Resident>> {
        let scratch = self.machine.budget.reserve(2 * (graph.bytes() + change.bytes()))?;
        let changed = match operation {
            Operation::Add => graph.with_edges(change).map_err(|error| Code::TooLarge.because(error))?,
            Operation::Remove => graph.without_edges(change),
        };
        drop(scratch);
        self.hold(changed)
    }

    /// The graph, read from its files if it is not in memory. Blocks.
    pub fn load(&self, version: &Version) -> Result<Arc<Resident>> {
        let _loading = version.loading.lock();
        if let Some((resident, used)) = &mut *version.resident.lock() {
            *used = Instant::now();
            return Ok(resident.clone());
        }
        let resident = self.replay(&version.source, &version.files)?;
        *version.resident.lock() = Some((resident.clone(), Instant::now()));
        Ok(resident)
    }

    /// The graph that the `files` of `source` make.
    pub fn replay(&self, source: &Source, files: &[Arc<StoredFile>]) -> Result<Arc<Resident>> {
        let read = |file: &StoredFile| self.read(file, &source.info.name);
        let mut resident = read(&files[0])?;
        for ((operation, _), file) in source.changes.iter().zip(&files[1..]) {
            resident = self.apply(&resident.graph, *operation, &read(file)?.graph)?;
        }
        Ok(resident)
    }

    /// What the changes of `source` from the `first` on come to, and the memory that it holds.
    pub fn net_change(
        &self,
        source: &Source,
        files: &[Arc<StoredFile>],
        first: usize,
    ) -> Result<(NetChange, Reservation)> {
        let (mut net, mut memory) = (NetChange::default(), self.machine.budget.nothing());
        for ((operation, _), file) in source.changes.iter().zip(&files[1..]).skip(first) {
            let change = &self.read(file, &source.info.name)?.graph;
            memory.resize(3 * (net.removed.bytes() + net.added.bytes() + change.bytes()))?;
            let next = match operation {
                Operation::Add => net.then_add(change),
                Operation::Remove => net.then_remove(change),
            };
            net = next.map_err(|error| Code::TooLarge.because(error))?;
        }
        Ok((net, memory))
    }

    fn read(&self, file: &StoredFile, graph: &str) -> Result<Arc<Resident>> {
        let opened = File::open(file.path()).and_then(|file| Ok((file.metadata()?.len(), file)));
        let read = |(length, file)| snapshot::read(file, length, &self.machine.budget);
        match opened.map_err(SnapshotError::Io).and_then(read) {
            Ok(graph) => self.hold(graph),
            Err(SnapshotError::OverBudget(error)) => Err(error.into()),
            Err(error) => Err(Code::GraphDamaged.because(format!(
                "graph {graph:?} cannot be loaded from snapshots/{}: {error}; restore that file or upload the graph again",
                file.name()
            ))),
        }
    }
}
