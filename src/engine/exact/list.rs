//! Listing the bicliques themselves, by writing out each term of the textbook recursion.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::need::Need;
use super::root::RootSearch;
use super::search::{Procedure, Search};
use super::tally::Trail;
use super::textbook::Setting;
use crate::engine::{Control, Phase, Shard, Stop, Worker};
use crate::graph::{Side, Sides};

/// Vertices handed on at a time.
const BATCH: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Listed {
    pub count: u64,
    /// Whether there are more.
    pub truncated: bool,
}

/// Takes bicliques end to end, each as its p left and then q right vertices, numbered in the search's
/// base graph. Called from every thread. Returns whether to go on.
pub type Sink<'a> = &'a (dyn Fn(&[u32]) -> bool + Sync);

impl Search<'_> {
    /// Hands up to `limit` bicliques to `sink`, holding no more than a batch on each thread.
    pub fn list(&self, limit: u64, sink: Sink, control: &Control) -> Result<Listed, Stop> {
        let (found, next, ended) = (AtomicU64::new(0), AtomicUsize::new(0), AtomicBool::new(false));
        let (roots, searched) = (self.order.roots.len(), AtomicU64::new(0));
        let report = || {
            let by_cost = searched.load(Relaxed) as f64 / self.index.total.max(1.0);
            control
                .observer
                .progress(Phase::Listing, by_cost.max(found.load(Relaxed) as f64 / limit as f64).min(1.0));
        };
        control.parallel(roots, |worker| {
            let outlet = Outlet { search: self, limit, found: &found, ended: &ended, sink, report: &report };
            let lister = Lister {
                outlet,
                held: Sides::default(),
                pivots: Sides::default(),
                marks: Vec::new(),
                batch: Vec::new(),
            };
            let mut search = RootSearch::new(lister, self.graph(), control)?;
            let setting = match self.procedure {
                Procedure::Textbook(setting) => setting,
                Procedure::Kernel(_) => Setting::NPivoter,
            };
            let mut claimed =
                std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&root| root < roots);
            let outcome = claimed.try_for_each(|root| {
                self.run_root(&mut search, setting, (root, Shard::WHOLE), worker)?;
                searched.fetch_add(self.index.costs[root] as u64, Relaxed);
                if root % 64 == 0 {
                    report();
                }
                search.tally.flush_if_last()
            });
            let outcome = outcome.and_then(|()| search.tally.flush());
            if ended.load(Relaxed) { Ok(()) } else { outcome }
        })?;
        let found = found.into_inner();
        Ok(Listed { count: found.min(limit), truncated: found > limit })
    }
}

/// What the threads share.
struct Outlet<'a> {
    search: &'a Search<'a>,
    limit: u64,
    found: &'a AtomicU64,
    /// Set when the list is over, though the search is not; the threads then unwind as if cancelled.
    ended: &'a AtomicBool,
    sink: Sink<'a>,
    report: &'a (dyn Fn() + Sync),
}

struct Lister<'a> {
    outlet: Outlet<'a>,
    held: Sides<Vec<u32>>,
    pivots: Sides<Vec<u32>>,
    /// For each open branch, its side and how many pivots it began with.
    marks: Vec<(Side, Sides<usize>)>,
    batch: Vec<u32>,
}

impl Lister<'_> {
    fn vertices_each(&self) -> usize {
        let Sides { left, right } = self.outlet.search.sizes.low;
        (left + right) as usize
    }

    /// Flushes a batch that is full, or that would pass the limit.
    fn flush_if_last(&mut self) -> Result<(), Stop> {
        let found = self.outlet.found.load(Relaxed) + (self.batch.len() / self.vertices_each()) as u64;
        let due = self.batch.len() >= BATCH || found > self.outlet.limit || self.outlet.ended.load(Relaxed);
        if due { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Stop> {
        let (Outlet { limit, found, ended, sink, report, .. }, each) = (&self.outlet, self.vertices_each());
        let count = (self.batch.len() / each) as u64;
        let room = limit.saturating_sub(found.fetch_add(count, Relaxed));
        if !sink(&self.batch[..count.min(room) as usize * each]) || count > room {
            ended.store(true, Relaxed);
        }
        self.batch.clear();
        report();
        if ended.load(Relaxed) { Err(Stop::Cancelled) } else { Ok(()) }
    }
}

impl Trail for Lister<'_> {
    const NAMED: bool = true;

    fn enter(&mut self, side: Side, vertex: u32, _: usize) -> bool {
        self.held[side].push(self.outlet.search.order.in_base(side, vertex));
        self.marks.push((side, Sides::from_fn(|side| self.pivots[side].len())));
        true
    }

    fn leave(&mut self) {
        let Some((side, pivots)) = self.marks.pop() else { return };
        self.held[side].pop();
        Side::BOTH.into_iter().for_each(|side| self.pivots[side].truncate(pivots[side]));
    }

    fn pivot(&mut self, side: Side, vertex: u32) {
        self.pivots[side].push(self.outlet.search.order.in_base(side, vertex));
    }

    fn term(&mut self, need: Need, worker: &mut Worker) -> Result<(), Stop> {
        let mut chosen =
            Sides::from_fn(|side| (0..need.seen_from(side).lines.most as usize).collect::<Vec<_>>());
        loop {
            for side in Side::BOTH {
                self.batch.extend(&self.held[side]);
                self.batch.extend(chosen[side].iter().map(|&place| self.pivots[side][place]));
            }
            self.flush_if_last()?;
            worker.tick(20 * self.vertices_each())?;
            if !next_combination(&mut chosen.right, self.pivots.right.len())
                && !next_combination(&mut chosen.left, self.pivots.left.len())
            {
                return Ok(());
            }
        }
    }
}

/// Moves to the next combination of `pool` things, or back to the first and returns false.
pub fn next_combination(chosen: &mut [usize], pool: usize) -> bool {
    let last_start = pool - chosen.len();
    let movable = (0..chosen.len()).rfind(|&i| chosen[i] < last_start + i);
    let (from, start) = movable.map_or((0, 0), |i| (i, chosen[i] + 1));
    chosen[from..].iter_mut().zip(start..).for_each(|(place, next)| *place = next);
    movable.is_some()
}
