//! Builds a graph from pairs of ids in any order, within a memory budget.

use std::sync::Arc;

use super::interner::Interner;
use super::{Bipartite, Csr, Graph, Side, Sides, Times, Timestamp};
use crate::memory::{Budget, OverBudget, Reservation};

/// Offsets are 32-bit, which bounds a graph's edges and its events.
pub const MAX_EDGES: usize = u32::MAX as usize - 1;

/// Pairs numbered at once: enough to overlap cache misses, few enough to stay in the cache.
const BATCH: usize = 256;
/// Stands for the time of a pair that has none.
const UNTIMED: Timestamp = Timestamp(i64::MIN);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a graph holds at most {MAX_EDGES} edges and as many events")]
pub struct TooManyEdges;

#[derive(Debug, thiserror::Error)]
pub enum BuildError {
    #[error(transparent)]
    TooManyEdges(#[from] TooManyEdges),
    #[error(transparent)]
    OverBudget(#[from] OverBudget),
}

/// Vertices are numbered in order of first appearance. A repeated pair is one edge with all its times.
pub struct Builder {
    ids: Sides<Interner>,
    ends: Sides<Vec<u32>>,
    /// One for each pair up to the last that had a time.
    times: Vec<Timestamp>,
    pairs: usize,
    memory: Reservation,
}

impl Builder {
    pub fn new(budget: &Arc<Budget>) -> Self {
        Self {
            ids: Sides::from_fn(|_| Interner::new(budget.nothing())),
            ends: Sides::default(),
            times: Vec::new(),
            pairs: 0,
            memory: budget.nothing(),
        }
    }

    /// How many pairs were added, repeats included.
    pub fn pairs(&self) -> usize {
        self.pairs
    }

    #[inline]
    pub fn add(&mut self, left: &str, right: &str, time: Option<Timestamp>) -> Result<(), BuildError> {
        self.ids.left.queue(left);
        self.ids.right.queue(right);
        if let Some(time) = time {
            if self.times.is_empty() {
                self.memory.grow(self.pairs * size_of::<Timestamp>())?;
            }
            self.times.resize(self.pairs, UNTIMED);
            self.times.push(time);
        }
        self.pairs += 1;
        if self.pairs.is_multiple_of(BATCH) { self.number_batch() } else { Ok(()) }
    }

    /// Corrects the time of an earlier pair that had one.
    pub fn set_time(&mut self, pair: usize, time: Timestamp) {
        self.times[pair] = time;
    }

    fn number_batch(&mut self) -> Result<(), BuildError> {
        if self.pairs > MAX_EDGES {
            return Err(TooManyEdges.into());
        }
        // Spare capacity is not counted: its pages are not resident until they are written.
        self.memory.resize(self.pairs * if self.times.is_empty() { 8 } else { 16 })?;
        for side in Side::BOTH {
            self.ids[side].resolve(&mut self.ends[side])?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Graph, BuildError> {
        self.number_batch()?;
        let Self { ids, ends, mut times, pairs, mut memory } = self;
        let ((left, _left_memory), (right, _right_memory)) = (ids.left.finish()?, ids.right.finish()?);
        let per_pair = if times.is_empty() { size_of::<u32>() } else { size_of::<(u32, Timestamp)>() };
        memory.grow(pairs * per_pair + (left.len() + right.len()) * 8)?;
        let (lists, times) = if times.is_empty() {
            let (offsets, rights) = grouped(ends.left, left.len(), ends.right.into_iter(), 0);
            (distinct(offsets, rights), None)
        } else {
            times.resize(pairs, UNTIMED);
            let (offsets, events) =
                grouped(ends.left, left.len(), ends.right.into_iter().zip(times), (0, UNTIMED));
            let (lists, times) = distinct_with_times(&offsets, events);
            (lists, Some(times))
        };
        let edges = Bipartite::from_lists(Side::Left, lists, right.len());
        Ok(Graph::new(edges, Sides::new(left, right).map(Arc::new), times))
    }
}

/// A counting sort of `values` by their `keys`: where each key's values start, and the values.
fn grouped<T: Clone>(
    keys: Vec<u32>,
    width: usize,
    values: impl Iterator<Item = T>,
    blank: T,
) -> (Vec<u32>, Vec<T>) {
    let mut offsets = vec![0u32; width + 1];
    keys.iter().for_each(|&key| offsets[key as usize] += 1);
    let mut total = 0;
    for offset in &mut offsets {
        total += *offset;
        *offset = total;
    }
    // Places first and values after: two short loops overlap more cache misses than one long one.
    let mut places = keys;
    for key in &mut places {
        offsets[*key as usize] -= 1;
        *key = offsets[*key as usize];
    }
    let mut sorted = vec![blank; places.len()];
    places.iter().zip(values).for_each(|(&place, value)| sorted[place as usize] = value);
    (offsets, sorted)
}

/// Sorts each list and drops its repeats, in place.
fn distinct(mut offsets: Vec<u32>, mut targets: Vec<u32>) -> Csr {
    let (mut start, mut kept) = (0, 0);
    for end in &mut offsets[1..] {
        let list = std::mem::replace(&mut start, *end as usize)..*end as usize;
        targets[list.clone()].sort_unstable();
        let mut previous = None;
        for place in list {
            let target = targets[place];
            targets[kept] = target;
            kept += usize::from(previous.replace(target) != Some(target));
        }
        *end = kept as u32;
    }
    targets.truncate(kept);
    Csr::from_parts(offsets, targets)
}

fn distinct_with_times(offsets: &[u32], mut events: Vec<(u32, Timestamp)>) -> (Csr, Times) {
    let mut lists = Csr::with_capacity(offsets.len() - 1, events.len());
    let mut times = Times::with_capacity(events.len(), events.len());
    for ends in offsets.windows(2) {
        let list = &mut events[ends[0] as usize..ends[1] as usize];
        list.sort_unstable();
        lists.push(list.chunk_by(|a, b| a.0 == b.0).map(|edge| {
            times.push(edge.chunk_by(|a, b| a == b).map(|same| same[0].1).filter(|&time| time != UNTIMED));
            edge[0].0
        }));
    }
    times.shrink_to_fit();
    (lists, times)
}
