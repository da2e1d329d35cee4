//! NPivoter's recursion on bit matrices (Ye, Li et al., "Fast Biclique Counting on Bipartite Graphs: A
//! Node Pivot-based Approach").
//!
//! A matrix holds the candidates. A candidate adjacent to all of the other side becomes a pivot, and one
//! with too few neighbours is dropped. Then one candidate is held, in a branch that sees only its
//! neighbours, and the search goes on without it: so each biclique is counted in exactly one leaf.

use super::leaf::{Narrow, overlaps, room};
use super::matrix::{Matrix, low_bits, ones, transpose_square};
use super::need::Need;
use super::strategy::{self, Move};
use super::tally::{Tally, Trail};
use crate::engine::simd::{Ids, Isa, PAD, Sieve, bits};
use crate::engine::{Shard, Stop, Worker};
use crate::graph::Side;
use crate::memory::Reservation;

/// Buffers that outlive a root.
pub struct Scratch {
    pub memory: Reservation,
    frames: Vec<Box<Frame>>,
    lines: Vec<u64>,
    ids: Vec<u32>,
    full_ids: Vec<u32>,
    transposed: Matrix,
}

impl Scratch {
    pub fn new(memory: Reservation) -> Self {
        let (frames, lines, ids, full_ids, transposed) = Default::default();
        Self { memory, frames, lines, ids, full_ids, transposed }
    }
}

/// The buffers of one level of the wide recursion.
#[derive(Default)]
struct Frame {
    spare: Matrix,
    sizes: Vec<u32>,
    chosen: Vec<u32>,
    columns: Vec<u64>,
}

/// One-word lines with their ids, or free space for them.
struct Stack<'a> {
    lines: &'a mut [u64],
    ids: &'a mut [u32],
}

impl Stack<'_> {
    #[inline(always)]
    fn split<T: Tally>(&mut self, length: usize) -> (Stack<'_>, Stack<'_>) {
        let (lines, more_lines) = self.lines.split_at_mut(length);
        let (ids, more_ids) = self.ids.split_at_mut(if T::NAMED { length } else { 0 });
        (Stack { lines, ids }, Stack { lines: more_lines, ids: more_ids })
    }

    #[inline(always)]
    fn leaf<'a, T: Tally>(&'a self, length: usize, columns: u64, column_ids: &'a [u32]) -> Narrow<'a> {
        let line_ids = if T::NAMED { &self.ids[..length] } else { &[] };
        Narrow { lines: &self.lines[..length], columns, line_ids, column_ids }
    }
}

pub struct Kernel<'a, 'w, I, T> {
    pub isa: I,
    pub tally: &'a mut T,
    pub scratch: &'a mut Scratch,
    pub worker: &'a mut Worker<'w>,
    /// Takes turns with the other slices at the first branching level; slice 0 also takes its leaf.
    pub slice: Shard,
}

impl<I: Isa, T: Trail> Kernel<'_, '_, I, T> {
    #[inline(always)]
    pub fn spend(&mut self, steps: usize) -> Result<(), Stop> {
        self.tally.spend(steps);
        self.worker.tick(steps)
    }

    /// Runs `search` as the `turn`th branch of about `siblings`, unless it is another slice's.
    #[inline(always)]
    pub fn branch(
        &mut self,
        (side, vertex): (Side, u32),
        (turn, siblings): (usize, usize),
        search: impl FnOnce(&mut Self) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let slice = self.slice;
        if (slice.of == 1 || turn as u32 % slice.of == slice.index)
            && self.tally.enter(side, vertex, siblings)
        {
            self.slice = Shard::WHOLE;
            search(self)?;
            self.slice = slice;
            self.tally.leave();
        }
        Ok(())
    }
}

impl<I: Isa, T: Tally> Kernel<'_, '_, I, T> {
    /// Counts the bicliques that complete `need` in `matrix`, which it uses up.
    pub fn search(&mut self, matrix: &mut Matrix, need: Need) -> Result<(), Stop> {
        self.isa.enter(
            #[inline(always)]
            || {
                if matrix.width() <= 64 {
                    return self.enter_narrow(matrix, need);
                }
                let mut frame = self.scratch.frames.pop().unwrap_or_default();
                let outcome = self.wide(matrix, need, &mut frame);
                self.scratch.frames.push(frame);
                outcome
            },
        )
    }

    #[inline(always)]
    fn wide(&mut self, matrix: &mut Matrix, mut need: Need, frame: &mut Frame) -> Result<(), Stop> {
        let mut reduced = false;
        loop {
            let (lines, width) = (matrix.lines(), matrix.width());
            self.spend(20 + lines * matrix.words() / 2)?;
            if !need.is_met_by(lines, width) {
                return Ok(());
            }
            if width <= 64 {
                return self.search(matrix, need);
            }
            let by_columns = strategy::prefers_columns(lines, width, need);
            if !by_columns && (need.lines.most <= 2 || lines == 0) {
                return self.close_pairs(matrix, need);
            }
            if lines <= 64 || (by_columns && (reduced || need.columns.most <= 2)) {
                frame.spare.transpose(self.isa, matrix, &mut self.scratch.memory)?;
                std::mem::swap(matrix, &mut frame.spare);
                need = need.transposed();
                if lines <= 64 {
                    return self.search(matrix, need);
                } else if need.lines.most <= 2 {
                    return self.close_pairs(matrix, need);
                }
                return self.hold_each_line(matrix, need, frame);
            }
            if reduced {
                return self.hold_each_line(matrix, need, frame);
            }
            reduced = true;
            need = self.reduce_columns(matrix, need, &mut frame.columns);
            if ones(&frame.columns) < width {
                need = self.cut(matrix, lines, need, frame)?;
                std::mem::swap(matrix, &mut frame.spare);
            }
        }
    }

    fn close_pairs(&mut self, matrix: &Matrix, need: Need) -> Result<(), Stop> {
        if self.slice.index > 0 {
            return Ok(());
        }
        self.tally.spend(strategy::listing(matrix.lines(), matrix.width(), need.lines.most) as usize);
        self.tally.pairs(self.isa, matrix, need, self.worker)
    }

    /// Makes pivots of the full columns, and lists the columns that stay candidates.
    #[inline(always)]
    fn reduce_columns(&mut self, matrix: &Matrix, mut need: Need, kept: &mut Vec<u64>) -> Need {
        matrix.full_line(kept);
        for (word, kept) in kept.iter_mut().enumerate() {
            let degrees = matrix.column_degrees(self.isa, word);
            let full = self.full_columns(&degrees, matrix.lines(), *kept);
            *kept &= self.isa.at_least(&degrees, need.lines.least() as u16) & !full;
            need =
                self.pivot_columns(need, full, if T::NAMED { &matrix.column_ids[64 * word..] } else { &[] });
        }
        need
    }

    /// Degrees stop at 65,535, so with more lines no column is found full. That costs time, not counts.
    #[inline(always)]
    fn full_columns(&self, degrees: &[u16; 64], lines: usize, columns: u64) -> u64 {
        u16::try_from(lines).map_or(
            0,
            #[inline(always)]
            |lines| columns & self.isa.at_least(degrees, lines),
        )
    }

    #[inline(always)]
    fn pivot_columns(&mut self, need: Need, full: u64, ids: &[u32]) -> Need {
        if T::NAMED {
            bits(full).for_each(|column| self.tally.pivot(need.side.other(), ids[column]));
        }
        need.with_pivots(0, full.count_ones() as usize)
    }

    /// Writes to `frame.spare` the first `lines` lines, cut down to `frame.columns`, without the sparse
    /// ones and with the full ones made pivots.
    #[inline(always)]
    fn cut(
        &mut self,
        matrix: &Matrix,
        lines: usize,
        mut need: Need,
        frame: &mut Frame,
    ) -> Result<Need, Stop> {
        let (isa, width, least) = (self.isa, ones(&frame.columns), need.columns.least());
        frame.chosen.clear();
        for group in 0..lines.div_ceil(8) {
            let sizes = isa.overlaps(matrix.group(group), &frame.columns);
            let live = low_bits(lines - 8 * group) as u8;
            let full = live & isa.lanes_from(sizes, width as u32);
            let kept = live & isa.lanes_from(sizes, least) & !full;
            frame.chosen.extend(bits(kept.into()).map(|lane| (8 * group + lane) as u32));
            need.lines.pivots += full.count_ones();
            if T::NAMED {
                bits(full.into())
                    .for_each(|lane| self.tally.pivot(need.side, matrix.line_ids[8 * group + lane]));
            }
        }
        if !need.is_met_by(frame.chosen.len(), width) {
            frame.chosen.clear();
        }
        self.spend(30 + (lines / 10 + frame.chosen.len()) * matrix.words())?;
        frame.spare.restrict(isa, matrix, &frame.chosen, &frame.columns, &mut self.scratch.memory)?;
        Ok(need)
    }

    /// Branches on every line, sparsest first, so that a branch has few columns or few lines.
    #[inline(always)]
    fn hold_each_line(&mut self, matrix: &mut Matrix, need: Need, frame: &mut Frame) -> Result<(), Stop> {
        let lines = matrix.lines();
        matrix.full_line(&mut frame.columns);
        let sizes = room(&mut frame.sizes, lines);
        overlaps(self.isa, matrix, lines, &frame.columns, sizes);
        frame.chosen.clear();
        frame.chosen.extend(0..lines as u32);
        frame.chosen.sort_unstable_by_key(|&line| (std::cmp::Reverse(sizes[line as usize]), line));
        frame.spare.restrict(self.isa, matrix, &frame.chosen, &frame.columns, &mut self.scratch.memory)?;
        std::mem::swap(matrix, &mut frame.spare);
        self.spend(lines * (20 + matrix.words()))?;
        for line in (need.lines.least().saturating_sub(1) as usize..lines).rev() {
            let held = (need.side, if T::NAMED { matrix.line_ids[line] } else { 0 });
            self.branch(
                held,
                (line, lines),
                #[inline(always)]
                |kernel| {
                    matrix.copy_line(line, &mut frame.columns);
                    let need = kernel.cut(matrix, line, need.holding(1), frame)?;
                    kernel.search(&mut frame.spare, need)
                },
            )?;
        }
        // What is left holds no line.
        if need.lines.least() > 0 || self.slice.index > 0 {
            return Ok(());
        }
        matrix.column_ids.iter().for_each(|&id| self.tally.pivot(need.side.other(), id));
        self.tally.term(need.with_pivots(0, matrix.width()), self.worker)
    }

    #[inline(always)]
    fn enter_narrow(&mut self, matrix: &Matrix, need: Need) -> Result<(), Stop> {
        let (count, width) = (matrix.lines(), matrix.width());
        if !need.is_met_by(count, width) {
            return Ok(());
        }
        // Each level has two buffers, and takes a column away.
        let depth = width.min((need.lines.most + need.columns.most) as usize) + 2;
        let length = 2 * depth * (count + PAD);
        let (mut lines, mut ids) =
            (std::mem::take(&mut self.scratch.lines), std::mem::take(&mut self.scratch.ids));
        if lines.len() < length {
            self.scratch.memory.grow((length - lines.len()) * if T::NAMED { 12 } else { 8 })?;
            lines.resize(length, 0);
            ids.resize(if T::NAMED { length } else { 0 }, 0);
        }
        let mut stack = Stack { lines: &mut lines, ids: &mut ids };
        let (first, rest) = stack.split::<T>(count + PAD);
        for (group, lines) in first.lines.as_chunks_mut().0[..count.div_ceil(8)].iter_mut().enumerate() {
            *lines = matrix.group(group)[0].0;
        }
        if T::NAMED {
            first.ids[..count].copy_from_slice(&matrix.line_ids);
        }
        let outcome = self.narrow(first.leaf::<T>(count, low_bits(width), &matrix.column_ids), 0, need, rest);
        (self.scratch.lines, self.scratch.ids) = (lines, ids);
        outcome
    }

    /// Searches the lines of `parent` that have the `required` bits, cut down to its columns.
    fn narrow(
        &mut self,
        parent: Narrow,
        required: u64,
        mut need: Need,
        mut stack: Stack,
    ) -> Result<(), Stop> {
        self.isa.enter(
            #[inline(always)]
            || {
                let Narrow { mut columns, column_ids, .. } = parent;
                let (mut own, mut rest) = stack.split::<T>(parent.lines.len() + PAD);
                let mut count = self.sift(parent, required, &mut need, &mut own);
                let (mut other, mut rest) = rest.split::<T>(count + PAD);
                let (mut own, mut other) = (own.split::<T>(count + PAD).0, other.split::<T>(count + PAD).0);
                self.spend(15 + parent.lines.len() / 6)?;
                let first = (count, parent.width());
                for turn in 0.. {
                    let width = columns.count_ones() as usize;
                    if !need.is_met_by(count, width) {
                        break;
                    }
                    if strategy::is_tiny(count, width, need) {
                        let cost = strategy::listing(count, width, need.lines.most);
                        return self.close(
                            own.leaf::<T>(count, columns, column_ids),
                            need,
                            Move::LineSubsets,
                            cost,
                        );
                    }
                    self.spend(25 + count / 3)?;
                    let (isa, lines) = (self.isa, &own.lines[..count]);
                    let degrees = isa.column_degrees(
                        count.div_ceil(8),
                        #[inline(always)]
                        |group| isa.block(&lines[8 * group..]),
                    );
                    let full = self.full_columns(&degrees, count, columns);
                    need = self.pivot_columns(need, full, column_ids);
                    let kept = columns & isa.at_least(&degrees, need.lines.least() as u16) & !full;
                    if kept != columns {
                        columns = kept;
                    } else {
                        match strategy::narrow_move(count, width, need) {
                            (Move::HoldLine, _) => {
                                let sparsest = (0u64..)
                                    .zip(lines)
                                    .map(|(i, line)| u64::from(line.count_ones()) << 32 | i)
                                    .min();
                                let sparsest = sparsest.unwrap_or(0) as u32 as usize;
                                count -= 1;
                                own.lines.swap(sparsest, count);
                                let mut id = 0;
                                if T::NAMED {
                                    own.ids.swap(sparsest, count);
                                    id = own.ids[count];
                                }
                                let child = own.leaf::<T>(count, own.lines[count], column_ids);
                                self.branch(
                                    (need.side, id),
                                    (turn, first.0),
                                    #[inline(always)]
                                    |kernel| kernel.narrow(child, 0, need.holding(1), rest.split::<T>(0).1),
                                )?;
                                continue;
                            }
                            (Move::HoldColumn, _) => {
                                let column = isa.lowest(&degrees, columns).0;
                                columns &= !(1 << column);
                                let held = (
                                    need.side.other(),
                                    if T::NAMED { column_ids[column as usize] } else { 0 },
                                );
                                let child = own.leaf::<T>(count, columns, column_ids);
                                self.branch(
                                    held,
                                    (turn, first.1),
                                    #[inline(always)]
                                    |kernel| {
                                        kernel.narrow(
                                            child,
                                            1 << column,
                                            need.holding_column(),
                                            rest.split::<T>(0).1,
                                        )
                                    },
                                )?;
                            }
                            (leaf, cost) => {
                                return self.close(
                                    own.leaf::<T>(count, columns, column_ids),
                                    need,
                                    leaf,
                                    cost,
                                );
                            }
                        }
                    }
                    count = self.sift(own.leaf::<T>(count, columns, column_ids), 0, &mut need, &mut other);
                    std::mem::swap(&mut own, &mut other);
                }
                Ok(())
            },
        )
    }

    /// Copies the candidates among `from` to `to`, and makes pivots of the full lines.
    #[inline(always)]
    fn sift(&mut self, from: Narrow, required: u64, need: &mut Need, to: &mut Stack) -> usize {
        let sieve = Sieve { required, columns: from.columns, least: need.columns.least() };
        let full_ids = &mut self.scratch.full_ids;
        let ids = T::NAMED.then(|| Ids {
            all: from.line_ids,
            kept: to.ids,
            full: room(full_ids, from.lines.len()),
        });
        let (kept, fulls) = self.isa.sift(from.lines, sieve, to.lines, ids);
        if T::NAMED {
            self.scratch.full_ids[..fulls].iter().for_each(|&id| self.tally.pivot(need.side, id));
        }
        *need = need.with_pivots(fulls, 0);
        kept
    }

    #[inline(always)]
    fn close(&mut self, leaf: Narrow, need: Need, how: Move, cost: f32) -> Result<(), Stop> {
        if self.slice.index > 0 {
            return Ok(());
        }
        self.tally.spend(cost as usize);
        let (isa, mut ids) = (self.isa, [0; 64]);
        if T::NAMED {
            ids.iter_mut().zip(bits(leaf.columns)).for_each(|(id, column)| *id = leaf.column_ids[column]);
        }
        let column_ids = &ids[..if T::NAMED { leaf.width() } else { 0 }];
        match how {
            Move::ColumnTable => {
                self.tally.table(isa, leaf, need);
                self.worker.tick(cost as usize)
            }
            Move::ColumnPairs => {
                let Scratch { transposed, memory, .. } = &mut *self.scratch;
                transposed.transpose_words(isa, leaf.lines, leaf.columns, memory)?;
                transposed.line_ids.extend(column_ids);
                transposed.column_ids.extend(leaf.line_ids);
                self.tally.pairs(isa, transposed, need.transposed(), self.worker)
            }
            Move::ColumnSubsets => {
                let mut lines = [0; 72];
                transpose_square(isa, leaf.lines, leaf.columns, &mut lines);
                let (lines, columns) = (&lines[..leaf.width()], low_bits(leaf.lines.len()));
                let leaf = Narrow { lines, columns, line_ids: column_ids, column_ids: leaf.line_ids };
                self.tally.subsets(isa, leaf, need.transposed(), self.worker)
            }
            _ => self.tally.subsets(isa, leaf, need, self.worker),
        }
    }
}
