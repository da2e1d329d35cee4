//! The kernel on lines of one word. It holds one line or column at a time and looks again, until a leaf
//! is cheaper than going on.

use super::kernel::{Branch, Branching, Kernel};
use super::leaf::{Narrow, room};
use super::matrix::{Matrix, transpose_square};
use super::need::Need;
use super::strategy::{self, Leaf, Move};
use super::tally::{Tally, Trail};
use crate::engine::Stop;
use crate::engine::simd::{Ids, Isa, PAD, Sieve, bits, low_bits, vectorized};

/// Space for one-word lines and, if the tally is `NAMED`, for their ids.
struct Stack<'a> {
    lines: &'a mut [u64],
    ids: &'a mut [u32],
}

impl<'a> Stack<'a> {
    /// Space for `count` lines, and the rest.
    #[inline(always)]
    fn split<T: Trail>(self, count: usize) -> (Stack<'a>, Stack<'a>) {
        let (lines, more_lines) = self.lines.split_at_mut(count + PAD);
        let (ids, more_ids) = self.ids.split_at_mut(if T::NAMED { count + PAD } else { 0 });
        (Stack { lines, ids }, Stack { lines: more_lines, ids: more_ids })
    }

    #[inline(always)]
    fn lend(&mut self) -> Stack<'_> {
        Stack { lines: self.lines, ids: self.ids }
    }

    #[inline(always)]
    fn view<'b, T: Trail>(&'b self, count: usize, columns: u64, column_ids: &'b [u32]) -> Narrow<'b> {
        Narrow {
            lines: &self.lines[..count],
            columns,
            line_ids: if T::NAMED { &self.ids[..count] } else { &[] },
            column_ids,
        }
    }
}

enum Step {
    HoldLine(usize),
    HoldColumn(u32),
    Close(Leaf, f32),
}

impl<I: Isa, T: Tally> Kernel<'_, '_, I, T> {
    pub(super) fn search_narrow(&mut self, matrix: &Matrix, need: Need) -> Result<(), Stop> {
        let (count, width) = (matrix.lines(), matrix.width());
        // Each level has two buffers, and holds a vertex and loses a column.
        let depth = width.min((need.lines.most + need.columns.most) as usize) + 2;
        let length = 2 * depth * (count + PAD);
        let (mut lines, mut ids) =
            (std::mem::take(&mut self.scratch.lines), std::mem::take(&mut self.scratch.ids));
        if lines.len() < length {
            self.memory.grow((length - lines.len()) * if T::NAMED { 12 } else { 8 })?;
            (lines, ids) = (vec![0; length], vec![0; if T::NAMED { length } else { 0 }]);
        }
        let (first, rest) = Stack { lines: &mut lines, ids: &mut ids }.split::<T>(count);
        for (group, lines) in first.lines.as_chunks_mut().0[..count.div_ceil(8)].iter_mut().enumerate() {
            *lines = matrix.group(group)[0].0;
        }
        if T::NAMED {
            first.ids[..count].copy_from_slice(&matrix.line_ids);
        }
        let outcome =
            self.descend(first.view::<T>(count, low_bits(width), &matrix.column_ids), 0, need, rest);
        (self.scratch.lines, self.scratch.ids) = (lines, ids);
        outcome
    }

    /// Searches the lines of `parent` that have the `required` bits, cut down to its columns.
    #[inline(always)]
    fn descend(&mut self, parent: Narrow, required: u64, need: Need, stack: Stack) -> Result<(), Stop> {
        vectorized!(self.isa, self.narrow(parent, required, need, stack))
    }

    #[inline(always)]
    fn narrow(&mut self, parent: Narrow, required: u64, mut need: Need, stack: Stack) -> Result<(), Stop> {
        let Narrow { mut columns, column_ids, .. } = parent;
        let (mut own, rest) = stack.split::<T>(parent.lines.len());
        let mut count = self.sift(parent, required, &mut need, &mut own);
        let (mut spare, mut rest) = rest.split::<T>(count);
        self.spend(30 + parent.lines.len() / 4)?;
        let (first_count, mut turn) = (count, 0);
        while need.is_met_by(count, columns.count_ones() as usize) {
            let (isa, matrix) = (self.isa, own.view::<T>(count, columns, column_ids));
            if let Some(cost) = strategy::tiny(count, matrix.width(), need, T::LEAF_COST) {
                return self.close(matrix, need, Leaf::LineSubsets, cost);
            }
            self.spend(50 + count / 2)?;
            let degrees = isa.line_degrees(matrix.lines);
            columns = self.reduce_columns(columns, &degrees, count, (column_ids, 0), &mut need);
            if columns == matrix.columns {
                turn += 1;
                match self.next_step(matrix, &degrees, need) {
                    Step::Close(leaf, cost) => return self.close(matrix, need, leaf, cost),
                    Step::HoldLine(line) => {
                        let vertex = Self::name(matrix.line_ids, line);
                        count -= 1;
                        own.lines.swap(line, count);
                        if T::NAMED {
                            own.ids.swap(line, count);
                        }
                        if let Some(slice) =
                            self.enter(Branch { side: need.side, vertex, turn, siblings: first_count })
                        {
                            let child = own.view::<T>(count, own.lines[count], column_ids);
                            self.descend(child, 0, need.holding(1), rest.lend())?;
                            self.leave(slice);
                        }
                        continue;
                    }
                    Step::HoldColumn(column) => {
                        columns &= !(1 << column);
                        let (side, vertex) = (need.side.other(), Self::name(column_ids, column as usize));
                        if let Some(slice) =
                            self.enter(Branch { side, vertex, turn, siblings: parent.width() })
                        {
                            self.descend(
                                Narrow { columns, ..matrix },
                                1 << column,
                                need.holding_column(),
                                rest.lend(),
                            )?;
                            self.leave(slice);
                        }
                    }
                }
            }
            count = self.sift(Narrow { columns, ..matrix }, 0, &mut need, &mut spare);
            std::mem::swap(&mut own, &mut spare);
        }
        Ok(())
    }

    #[inline(always)]
    fn next_step(&self, matrix: Narrow, degrees: &[u16; 64], need: Need) -> Step {
        let (isa, lines, columns) = (self.isa, matrix.lines, matrix.columns);
        match (strategy::narrow_move(lines.len(), matrix.width(), need, T::LEAF_COST), self.branching) {
            (Move::Close(leaf, cost), _) => Step::Close(leaf, cost),
            (Move::HoldLine, Branching::Sparsest) => Step::HoldLine(lowest_line(lines, u64::count_ones)),
            (Move::HoldColumn, Branching::Sparsest) => Step::HoldColumn(isa.lowest(degrees, columns).0),
            // Hold the non-neighbours of the candidate that has fewest; then it is a pivot.
            (_, Branching::Partition) => {
                let missed_columns = columns & !lines[lowest_line(lines, u64::count_zeros)];
                let (densest, inverse) = isa.lowest(&degrees.map(|degree| !degree), columns);
                if missed_columns.count_ones() as usize <= lines.len() - usize::from(!inverse) || inverse == 0
                {
                    Step::HoldColumn(isa.lowest(degrees, missed_columns).0)
                } else {
                    Step::HoldLine(lowest_line(lines, |line| {
                        line.count_ones() + 64 * (line >> densest & 1) as u32
                    }))
                }
            }
        }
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
    fn close(&mut self, matrix: Narrow, need: Need, leaf: Leaf, cost: f32) -> Result<(), Stop> {
        if !self.owns_leaf() {
            return Ok(());
        }
        self.tally.spend(cost as usize);
        let isa = self.isa;
        match leaf {
            Leaf::LineSubsets => self.tally.subsets(isa, matrix, need, self.worker),
            Leaf::ColumnTable => self.tally.table(isa, matrix, need, self.worker),
            Leaf::ColumnPairs => {
                let transposed = &mut self.scratch.transposed;
                transposed.transpose_words(isa, matrix.lines, matrix.columns, self.memory)?;
                if T::NAMED {
                    transposed.line_ids.extend(bits(matrix.columns).map(|column| matrix.column_ids[column]));
                    transposed.column_ids.extend(matrix.line_ids);
                }
                self.tally.pairs(isa, transposed, need.transposed(), self.worker)
            }
            Leaf::ColumnSubsets => {
                let (mut lines, ids) = ([0; 72], if T::NAMED { matrix.packed_column_ids() } else { [0; 64] });
                transpose_square(isa, matrix.lines, matrix.columns, &mut lines);
                let (lines, line_ids) =
                    (&lines[..matrix.width()], &ids[..if T::NAMED { matrix.width() } else { 0 }]);
                let transposed = Narrow {
                    lines,
                    line_ids,
                    columns: low_bits(matrix.lines.len()),
                    column_ids: matrix.line_ids,
                };
                self.tally.subsets(isa, transposed, need.transposed(), self.worker)
            }
        }
    }
}

/// The place of the first line with the lowest `key`.
#[inline(always)]
fn lowest_line(lines: &[u64], key: impl Fn(u64) -> u32) -> usize {
    let keyed = lines.iter().enumerate().map(|(place, &line)| u64::from(key(line)) << 32 | place as u64);
    keyed.fold(u64::MAX, u64::min) as u32 as usize
}
