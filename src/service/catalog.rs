//! Graphs by name: upload, change, delete. A new version becomes visible only once it is durable.

use std::io::Read;
use std::sync::Arc;

use dashmap::DashMap;
use parking_lot::{Mutex, MutexGuard};

use super::info::Change;
use super::version::{Resident, Source, Version};
use super::{Code, GraphInfo, Operation, Result, Service};
use crate::ingest::{self, Format, Options, Report};
use crate::query::CacheEntry;
use crate::store::StoredFile;

const LONGEST_NAME: usize = 128;

#[derive(Default)]
pub(super) struct Catalog {
    current: DashMap<String, Arc<Version>>,
    /// Writers of one name take turns. Readers take no part in this.
    writers: [Mutex<()>; 32],
}

impl Catalog {
    pub fn len(&self) -> usize {
        self.current.len()
    }

    fn find(&self, name: &str) -> Option<Arc<Version>> {
        self.current.get(name).map(|version| version.clone())
    }

    pub fn get(&self, name: &str) -> Result<Arc<Version>> {
        self.find(name).ok_or_else(|| {
            let name: String = name.chars().take(LONGEST_NAME).collect();
            Code::GraphNotFound.because(format!("there is no graph {name:?}; GET /v1/graphs lists them"))
        })
    }

    fn writing(&self, name: &str) -> MutexGuard<'_, ()> {
        self.writers[crc32fast::hash(name.as_bytes()) as usize % self.writers.len()].lock()
    }

    /// The files of the version that is replaced go when its last job does, unless `version` shares them.
    pub fn set(&self, name: &str, version: Option<Arc<Version>>) {
        let old = match &version {
            Some(version) => self.current.insert(name.into(), version.clone()),
            None => self.current.remove(name).map(|entry| entry.1),
        };
        for (version, kept) in [(&old, false), (&version, true)] {
            version.iter().flat_map(|version| &version.files).for_each(|file| file.set_kept(kept));
        }
    }
}

pub fn check_name(name: &str) -> Result {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    match (1..=LONGEST_NAME).contains(&name.len()) && name.bytes().all(allowed) && !name.starts_with('.') {
        true => Ok(()),
        false => Err(Code::InvalidParameter.because(format!(
            "a graph's name has 1 to {LONGEST_NAME} ASCII letters, digits, `.`, `_` or `-`, and no `.` first"
        ))),
    }
}

impl Service {
    /// By name.
    pub fn graphs(&self) -> Vec<GraphInfo> {
        let mut graphs: Vec<_> = self.catalog.current.iter().map(|entry| entry.source.info.clone()).collect();
        graphs.sort_by(|a, b| a.name.cmp(&b.name));
        graphs
    }

    pub fn graph(&self, name: &str) -> Result<GraphInfo> {
        Ok(self.catalog.get(name)?.source.info.clone())
    }

    pub fn cache_entries(&self, name: &str) -> Result<Vec<CacheEntry>> {
        Ok(self.catalog.get(name)?.resident_id().map(|id| self.machine.cache.entries(id)).unwrap_or_default())
    }

    /// Blocks, as does every method below.
    pub fn drop_cache(&self, name: &str) -> Result {
        if let Some(id) = self.catalog.get(name)?.resident_id() {
            self.machine.cache.forget(id);
        }
        Ok(())
    }

    pub fn load_graph(&self, name: &str) -> Result<Arc<Resident>> {
        self.versions.load(&*self.catalog.get(name)?)
    }

    fn read(&self, input: impl Read + Send, options: &Options) -> Result<(Arc<Resident>, Report)> {
        self.check_accepting()?;
        let (graph, report) = ingest::read(input, options, &self.settings.ingest, &self.machine.budget)?;
        Ok((self.versions.hold(graph)?, report))
    }

    pub fn upload(&self, name: &str, input: impl Read + Send, options: &Options) -> Result<GraphInfo> {
        let (resident, report) = self.read(input, options)?;
        let file = self.versions.write(&resident.graph)?;
        let mut info = GraphInfo::of(name, &resident.graph, report);
        let _turn = self.catalog.writing(name);
        info.version += self.catalog.find(name).map_or(0, |old| old.source.info.version);
        self.commit(Source { info, base: file.name().into(), changes: Vec::new() }, vec![file], resident)
    }

    pub fn change(
        &self,
        name: &str,
        operation: Operation,
        input: impl Read + Send,
        options: &Options,
    ) -> Result<GraphInfo> {
        let has_baskets = options.format == Some(Format::Baskets);
        if has_baskets && operation == Operation::Remove {
            return Err(Code::InvalidParameter.because(
                "baskets have no ids to remove them by; send rows of a basket's number and an item",
            ));
        }
        let upload = Some(self.graph(name)?.ingest);
        let (mut change, mut ingest) = self.read(input, &Options { upload, ..options.clone() })?;
        let _turn = self.catalog.writing(name);
        let old = self.catalog.get(name)?;
        let (mut source, mut files) = (old.source.clone(), old.files.clone());
        let before = self.versions.load(&old)?;
        if has_baskets {
            change = self.versions.hold(change.graph.numbered_after(&before.graph))?;
            ingest
                .notes
                .push(format!("the new baskets are numbered from {}", change.graph.labels.left.get(0)));
        }
        let changed = self.versions.apply(&before.graph, operation, &change.graph)?;
        drop(before);
        let resident =
            self.versions.record((&mut source, &mut files), (operation, &change.graph), changed)?;

        let info = GraphInfo::of(name, &resident.graph, source.info.ingest.clone());
        let edges = info.edges.abs_diff(source.info.edges);
        source.info = GraphInfo {
            version: source.info.version + 1,
            change: Some(Change { operation, edges, ingest }),
            ..info
        };
        self.commit(source, files, resident)
    }

    fn commit(
        &self,
        source: Source,
        files: Vec<Arc<StoredFile>>,
        resident: Arc<Resident>,
    ) -> Result<GraphInfo> {
        let info = source.info.clone();
        self.runtime.block_on(self.records.put_graph(&info.name, &serde_json::to_string(&source)?))?;
        self.catalog.set(&info.name, Some(self.versions.add(source, files, Some(resident))));
        tracing::info!(graph = info.name, version = info.version, edges = info.edges, "graph stored");
        Ok(info)
    }

    /// Jobs that were submitted against it still run.
    pub fn delete_graph(&self, name: &str) -> Result {
        let _turn = self.catalog.writing(name);
        self.catalog.get(name)?;
        self.runtime.block_on(self.records.delete_graph(name))?;
        self.catalog.set(name, None);
        tracing::info!(graph = name, "graph deleted");
        Ok(())
    }
}
