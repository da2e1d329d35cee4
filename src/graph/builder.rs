//! Builds a graph from pairs of ids in any order, within a memory budget.

use std::iter::repeat_n;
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
        // The peak is in `grouped`: the pairs in their buckets, beside its input and then its output.
        let per_pair = if times.is_empty() { 16 } else { 40 };
        memory.resize(pairs * per_pair + (left.len() + right.len()) * size_of::<u32>())?;
        let (lists, times) = if times.is_empty() {
            let (offsets, rights) = grouped(ends.left, left.len(), ends.right, 0);
            (distinct(offsets, rights), None)
        } else {
            times.resize(pairs, UNTIMED);
            let (offsets, events) =
                grouped(ends.left, left.len(), ends.right.into_iter().zip(times), (0, UNTIMED));
            let (lists, times) = distinct_with_times(&offsets, events);
            (lists, Some(times))
        };
        let owners = (0..).zip(lists.degrees()).flat_map(|(left, degree)| repeat_n(left, degree as usize));
        let (offsets, lefts) = grouped(lists.targets(), right.len(), owners, 0);
        let edges = Bipartite::from_both(Sides::new(lists, Csr::from_parts(offsets, lefts)));
        Ok(Graph::new(edges, Sides::new(left, right).map(Arc::new), times))
    }
}

/// A stable counting sort of `values` by their `keys`: where each key's values start, and the values.
/// They go through buckets of neighbouring keys, so that no pass writes all over the memory; on 100
/// million pairs that is 2.7 times as fast as one scatter, and on 10 million it is even.
fn grouped<T: Copy>(
    keys: impl AsRef<[u32]>,
    width: usize,
    values: impl IntoIterator<Item = T>,
    blank: T,
) -> (Vec<u32>, Vec<T>) {
    const BUCKET_BITS: u32 = 9;
    let shift = (usize::BITS - width.leading_zeros()).saturating_sub(BUCKET_BITS);
    let mut cursors = list_ends(keys.as_ref().iter().map(|key| (key >> shift) + 1), (width >> shift) + 2);
    let mut bucketed = vec![(0, blank); keys.as_ref().len()];
    for (&key, value) in keys.as_ref().iter().zip(values) {
        let cursor = &mut cursors[(key >> shift) as usize];
        bucketed[*cursor as usize] = (key, value);
        *cursor += 1;
    }
    drop(keys);
    let mut offsets = list_ends(bucketed.iter().map(|pair| pair.0), width + 1);
    let mut sorted = vec![blank; bucketed.len()];
    for &(key, value) in bucketed.iter().rev() {
        offsets[key as usize] -= 1;
        sorted[offsets[key as usize] as usize] = value;
    }
    (offsets, sorted)
}

/// For each key below `width`, how many of `keys` are no greater.
fn list_ends(keys: impl Iterator<Item = u32>, width: usize) -> Vec<u32> {
    let mut ends = vec![0; width];
    keys.for_each(|key| ends[key as usize] += 1);
    (1..width).for_each(|key| ends[key] += ends[key - 1]);
    ends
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
    targets.shrink_to_fit();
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
    lists.shrink_to_fit();
    times.shrink_to_fit();
    (lists, times)
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use proptest::prelude::*;

    use super::*;
    use crate::graph::testing::{contents, seeded};

    proptest! {
        #![proptest_config(seeded(32))]
        #[test]
        fn the_graph_has_each_distinct_pair_with_its_distinct_times(
            events in prop::collection::vec((0..1500u32, 0..40u32, prop::option::of(0..3i64)), 0..4000),
            timed: bool,
            swapped: bool,
        ) {
            let mut builder = Builder::new(&Budget::unlimited());
            let mut wanted: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
            for (many, few, time) in events {
                let (left, right) = if swapped { (few, many) } else { (many, few) };
                let (ids, time) = ((left.to_string(), right.to_string()), time.filter(|_| timed).map(Timestamp));
                builder.add(&ids.0, &ids.1, time).unwrap();
                wanted.entry(ids).or_default().extend(time);
            }
            let graph = builder.finish().unwrap();
            prop_assert_eq!(contents(&graph), wanted.into_iter().map(|(ids, times)| (ids, Vec::from_iter(times))).collect());
            prop_assert_eq!(&graph.edges, &Bipartite::from_pairs(graph.edges.vertices(), graph.edges.pairs().collect()));
        }
    }
}
