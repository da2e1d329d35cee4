//! Preprocessing kept between jobs: bounded in bytes, least recently used out first, built once.

use std::any::Any;
use std::collections::HashMap;
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use serde::Serialize;
use utoipa::ToSchema;

use super::result::CacheUse;
use crate::engine::{Control, Stop};
use crate::graph::GraphId;
use crate::memory::{Footprint, Reservation};

/// How soon a job that waits for another's build notices its own cancel or deadline.
const WAIT_STEP: Duration = Duration::from_millis(5);
/// What an entry costs beside its value, so that many tiny ones are bounded too.
const ENTRY_OVERHEAD: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub graph: GraphId,
    /// `core`, `order` and so on. One kind is always one Rust type.
    pub kind: &'static str,
    pub detail: String,
}

/// A value and the memory that it holds, which is given back when its last user is done.
pub struct Held<T> {
    value: T,
    _memory: Reservation,
}

impl<T> Deref for Held<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// One resident piece of preprocessing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, ToSchema)]
pub struct CacheEntry {
    pub kind: String,
    /// The parameters that it was built for.
    pub detail: String,
    pub bytes: u64,
    pub hits: u64,
}

/// Totals since the cache was made, and what it holds now.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CacheStats {
    pub hits: u64,
    pub misses: u64,
    pub evictions: u64,
    pub bytes: usize,
}

pub struct Cache {
    limit: usize,
    state: Mutex<State>,
    built: Condvar,
}

#[derive(Default)]
struct State {
    ready: HashMap<Key, Ready>,
    building: Vec<Key>,
    stats: CacheStats,
}

struct Ready {
    value: Arc<dyn Any + Send + Sync>,
    bytes: usize,
    hits: u64,
    last_use: u64,
}

impl State {
    fn now(&self) -> u64 {
        self.stats.hits + self.stats.misses
    }

    /// Drops the least recently used entry that `may_go`, and returns its size.
    fn evict(&mut self, may_go: impl Fn(&Ready) -> bool) -> Option<usize> {
        let candidates = self.ready.iter().filter(|(_, entry)| may_go(entry));
        let oldest = candidates.min_by_key(|(_, entry)| entry.last_use)?.0.clone();
        let bytes = self.ready.remove(&oldest)?.bytes;
        self.stats.bytes -= bytes;
        self.stats.evictions += 1;
        Some(bytes)
    }
}

impl Cache {
    pub fn new(limit: usize) -> Self {
        Self { limit, state: Mutex::default(), built: Condvar::new() }
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Call this outside the pool: it blocks while another job builds the same entry. If that job is
    /// cancelled, a waiting one builds instead. A value larger than the cache is returned but not kept.
    pub fn get_or_build<T: Footprint + Send + Sync + 'static>(
        &self,
        key: Key,
        control: &Control,
        build: impl FnOnce() -> Result<T, Stop>,
    ) -> Result<(Arc<Held<T>>, CacheUse), Stop> {
        let mut state = self.state.lock();
        while state.building.contains(&key) {
            control.check()?;
            self.built.wait_for(&mut state, WAIT_STEP);
        }
        let now = state.now();
        if let Some(entry) = state.ready.get_mut(&key) {
            (entry.hits, entry.last_use) = (entry.hits + 1, now + 1);
            let value = entry.value.clone().downcast().expect("one kind of entry has one type");
            state.stats.hits += 1;
            return Ok((value, CacheUse::Hit));
        }
        state.stats.misses += 1;
        state.building.push(key.clone());
        drop(state);

        let _claim = Claim { cache: self, key: &key };
        let value = build()?;
        let bytes = value.bytes() + key.detail.len() + ENTRY_OVERHEAD;
        let held = Arc::new(Held { value, _memory: control.reserve(bytes)? });
        if bytes <= self.limit {
            let mut state = self.state.lock();
            while state.stats.bytes > self.limit - bytes && state.evict(|_| true).is_some() {}
            let entry = Ready { value: held.clone(), bytes, hits: 0, last_use: state.now() };
            state.stats.bytes += bytes;
            state.ready.insert(key.clone(), entry);
        }
        Ok((held, CacheUse::Miss))
    }

    pub fn entries(&self, graph: GraphId) -> Vec<CacheEntry> {
        let state = self.state.lock();
        let describe = |(key, entry): (&Key, &Ready)| CacheEntry {
            kind: key.kind.into(),
            detail: key.detail.clone(),
            bytes: entry.bytes as u64,
            hits: entry.hits,
        };
        let mut entries: Vec<_> =
            state.ready.iter().filter(|(key, _)| key.graph == graph).map(describe).collect();
        entries.sort_by(|a, b| (&a.kind, &a.detail).cmp(&(&b.kind, &b.detail)));
        entries
    }

    /// Drops all that was built from `graph`.
    pub fn forget(&self, graph: GraphId) {
        let mut state = self.state.lock();
        state.ready.retain(|key, _| key.graph != graph);
        state.stats.bytes = state.ready.values().map(|entry| entry.bytes).sum();
    }

    /// Drops entries that no job is using until `bytes` are freed or none is left. Returns the bytes freed.
    pub fn reclaim(&self, bytes: usize) -> usize {
        let (mut state, mut freed) = (self.state.lock(), 0);
        while freed < bytes {
            let Some(more) = state.evict(|entry| Arc::strong_count(&entry.value) == 1) else { break };
            freed += more;
        }
        freed
    }

    pub fn stats(&self) -> CacheStats {
        self.state.lock().stats
    }
}

/// Wakes the waiters however a build ends: with a value, an error or a panic.
struct Claim<'a> {
    cache: &'a Cache,
    key: &'a Key,
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.cache.state.lock().building.retain(|key| key != self.key);
        self.cache.built.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;
    use crate::graph::testing::{complete, labelled};

    fn key(graph: GraphId, detail: &str) -> Key {
        Key { graph, kind: "test", detail: detail.into() }
    }

    #[test]
    fn a_second_job_waits_for_the_first_build_instead_of_repeating_it() {
        let (cache, control) = (Cache::new(1 << 20), Control::for_test(1));
        let graph = labelled(complete(1, 1)).id();
        let (began, building) = channel();
        let (finish, may_finish) = channel();
        let build = move || {
            began.send(()).unwrap();
            may_finish.recv().unwrap();
            Ok(vec![1u8])
        };
        std::thread::scope(|scope| {
            scope.spawn(|| cache.get_or_build(key(graph, "a"), &control, build).unwrap());
            building.recv().unwrap();
            let impatient = Control::for_test(1);
            impatient.cancel.cancel();
            let refused = cache.get_or_build(key(graph, "a"), &impatient, || Ok(vec![2u8]));
            assert_eq!(refused.err(), Some(Stop::Cancelled));
            finish.send(()).unwrap();
            let (value, used) = cache.get_or_build(key(graph, "a"), &control, || Ok(vec![3u8])).unwrap();
            assert_eq!((value[0], used), (1, CacheUse::Hit));
        });
    }

    #[test]
    fn the_least_recently_used_entry_goes_and_frees_its_memory() {
        let (cache, control) = (Cache::new(3000), Control::for_test(1));
        let graph = labelled(complete(1, 1)).id();
        for detail in ["a", "b", "a", "c"] {
            cache.get_or_build(key(graph, detail), &control, || Ok(vec![0u8; 1000])).unwrap();
        }
        cache.get_or_build(key(graph, "too large"), &control, || Ok(vec![0u8; 4000])).unwrap();
        let resident: Vec<_> =
            cache.entries(graph).into_iter().map(|entry| (entry.detail, entry.hits)).collect();
        assert_eq!(resident, [("a".into(), 1), ("c".into(), 0)]);
        assert_eq!(control.budget.used(), cache.stats().bytes);
        cache.forget(graph);
        assert_eq!(control.budget.used(), 0);
    }
}
