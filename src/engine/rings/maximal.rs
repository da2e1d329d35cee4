//! The maximal bicliques with most edges, by branch and bound.
//!
//! One side's vertices are columns and the other's rows. A step takes a column, keeps the rows that have
//! it, and takes every column that all those rows have. A biclique is met once, under its first column:
//! a step that would take an earlier column is abandoned.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::{Block, Found, Wanted};
use crate::engine::{Control, Phase, Stop, Worker};
use crate::graph::{Csr, Side, Sides, Subgraph};
use crate::memory::{Footprint, Reservation};

/// A step's stack frame and the headers of its table, roughly.
const STEP_BYTES: usize = 1024;

/// `core` is the graph's core for `wanted.min`. A block's score is its number of edges.
pub fn search(core: &Subgraph, wanted: Wanted, control: &Control) -> Result<Found, Stop> {
    let side = core.edges.side_with_fewer_wedges();
    let columns = core.edges[side].len();
    let ids = core.edges.vertices().map(|vertices| (0..vertices as u32).collect::<Vec<_>>());
    let _memory = control.reserve(ids.left.bytes() + ids.right.bytes() + 24 * columns * control.threads())?;
    let table = Table {
        rows: &core.edges[side.other()],
        columns: &core.edges[side],
        row_ids: &ids[side.other()],
        column_ids: &ids[side],
    };
    let leaders = Leaders {
        top: wanted.top,
        best: Mutex::new((BTreeSet::new(), control.budget.nothing())),
        to_match: AtomicUsize::new(0),
    };
    let searcher =
        || Ok(Searcher { side, wanted, leaders: &leaders, taken: Vec::new(), marks: vec![0; columns] });
    // The popular columns go first: they have few later ones, and their bicliques raise the bar early.
    let outcome = control.map(columns, searcher, |turn, searcher, worker| {
        control.observer.progress(Phase::Searching, turn as f64 / columns as f64);
        searcher.step(&table, (columns - 1 - turn) as u32, worker)
    });
    let block = |(Reverse(edges), left, right)| Block::in_whole(core, &Sides::new(left, right), edges as f64);
    Found::after(outcome.map(drop), leaders.best.into_inner().0.into_iter().map(block).collect())
}

/// Edges, left members and right members: ties go by members, so threads do not change the answer.
type Entry = (Reverse<usize>, Vec<u32>, Vec<u32>);

struct Leaders {
    top: usize,
    best: Mutex<(BTreeSet<Entry>, Reservation)>,
    /// The edges of the last leader, once there are `top` of them.
    to_match: AtomicUsize,
}

impl Leaders {
    fn offer(&self, members: Sides<Vec<u32>>) -> Result<(), Stop> {
        let (best, memory) = &mut *self.best.lock();
        memory.grow(members.left.bytes() + members.right.bytes())?;
        best.insert((Reverse(members.left.len() * members.right.len()), members.left, members.right));
        if best.len() > self.top
            && let Some((_, left, right)) = best.pop_last()
        {
            memory.resize(memory.bytes() - left.bytes() - right.bytes())?;
        }
        if let Some((Reverse(edges), ..)) = best.last().filter(|_| best.len() == self.top) {
            self.to_match.store(*edges, Relaxed);
        }
        Ok(())
    }
}

/// The rows that have every taken column, and the other columns that enough of them have.
struct Table<'a> {
    rows: &'a Csr,
    columns: &'a Csr,
    row_ids: &'a [u32],
    column_ids: &'a [u32],
}

struct Searcher<'a> {
    /// The side of the columns.
    side: Side,
    wanted: Wanted,
    leaders: &'a Leaders,
    taken: Vec<u32>,
    /// Scratch by column; all zero between uses.
    marks: Vec<u32>,
}

/// A column of a table, and how many of the rows in hand have it.
#[derive(Clone, Copy)]
struct Tally {
    column: u32,
    rows: u32,
}

impl Searcher<'_> {
    fn step(&mut self, table: &Table, column: u32, worker: &mut Worker) -> Result<(), Stop> {
        let rows = table.columns.list(column);
        let mut tallies = self.tally(table, rows, worker)?;
        let full = |tally: &Tally| tally.rows as usize == rows.len();
        if tallies.iter().any(|tally| tally.column < column && full(tally)) {
            return Ok(());
        }
        let before = self.taken.len();
        let taken = tallies.extract_if(.., |tally| full(tally));
        self.taken.extend(taken.map(|tally| table.column_ids[tally.column as usize]));
        let row_ids: Vec<u32> = rows.iter().map(|&row| table.row_ids[row as usize]).collect();
        if self.could_lead(self.taken.len(), rows.len()) {
            let mut taken = self.taken.clone();
            taken.sort_unstable();
            self.leaders.offer(Sides::seen_from(self.side, taken, row_ids.clone()))?;
        }
        // Earlier columns stay only to show that a biclique is not new; the later go by rising support.
        tallies.sort_unstable_by_key(|tally| (tally.column > column, tally.rows, tally.column));
        let first = tallies.partition_point(|tally| tally.column < column);
        if let Some(fewest) = self.fewest_rows(&tallies[first..]) {
            tallies.retain(|tally| tally.rows >= fewest);
            let first = tallies.partition_point(|tally| tally.column < column);
            let entries: usize = tallies.iter().map(|tally| tally.rows as usize + 4).sum();
            let _memory = worker.control.reserve(8 * (entries + rows.len()) + STEP_BYTES)?;
            let lists = self.project(table, rows, &tallies, worker)?;
            let column_ids: Vec<u32> = tallies.iter().map(|t| table.column_ids[t.column as usize]).collect();
            let columns = lists.transposed(tallies.len());
            let inner = Table { rows: &lists, columns: &columns, row_ids: &row_ids, column_ids: &column_ids };
            for next in (first..tallies.len()).rev() {
                if self.could_lead(self.taken.len() + tallies.len() - next, tallies[next].rows as usize) {
                    self.step(&inner, next as u32, worker)?;
                }
            }
        }
        self.taken.truncate(before);
        Ok(())
    }

    fn could_lead(&self, columns: usize, rows: usize) -> bool {
        columns >= self.wanted.min[self.side] as usize
            && columns * rows >= self.leaders.to_match.load(Relaxed)
    }

    /// The fewest rows that a leader made with the `later` columns could have, if there could be one.
    fn fewest_rows(&self, later: &[Tally]) -> Option<u32> {
        let leads =
            |&at: &usize| self.could_lead(self.taken.len() + later.len() - at, later[at].rows as usize);
        let widest = self.taken.len() + later.len() - (0..later.len()).find(leads)?;
        Some(self.leaders.to_match.load(Relaxed).div_ceil(widest) as u32)
    }

    /// The columns that enough of `rows` have.
    fn tally(&mut self, table: &Table, rows: &[u32], worker: &mut Worker) -> Result<Vec<Tally>, Stop> {
        let mut touched = Vec::new();
        for &row in rows {
            worker.tick(10 + 2 * table.rows.degree(row))?;
            for &column in table.rows.list(row) {
                self.marks[column as usize] += 1;
                if self.marks[column as usize] == 1 {
                    touched.push(column);
                }
            }
        }
        let least = self.wanted.min[self.side.other()];
        let tally = |column: u32| Tally { column, rows: std::mem::take(&mut self.marks[column as usize]) };
        Ok(touched.into_iter().map(tally).filter(|tally| tally.rows >= least).collect())
    }

    /// The lists of `rows`, cut down to the `kept` columns and numbered as those are.
    fn project(
        &mut self,
        table: &Table,
        rows: &[u32],
        kept: &[Tally],
        worker: &mut Worker,
    ) -> Result<Csr, Stop> {
        (1..).zip(kept).for_each(|(place, tally)| self.marks[tally.column as usize] = place);
        let mut lists = Csr::with_capacity(rows.len(), kept.iter().map(|tally| tally.rows as usize).sum());
        for &row in rows {
            worker.tick(10 + 3 * table.rows.degree(row))?;
            lists.push(table.rows.list(row).iter().filter_map(|&c| self.marks[c as usize].checked_sub(1)));
        }
        kept.iter().for_each(|tally| self.marks[tally.column as usize] = 0);
        Ok(lists)
    }
}
