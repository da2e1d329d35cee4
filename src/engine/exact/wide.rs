//! The kernel on lines of more than one word. It branches on a whole side, and every branch packs its
//! columns together, so lines soon fit in one word.

use std::cmp::Reverse;

use super::kernel::{Branch, Kernel};
use super::leaf::{overlaps, room};
use super::matrix::{Matrix, ones};
use super::need::Need;
use super::strategy;
use super::tally::{Tally, Trail};
use crate::engine::Stop;
use crate::engine::simd::{Isa, bits, low_bits, vectorized};

/// The buffers of one level.
#[derive(Default)]
pub struct Frame {
    pub child: Matrix,
    pub columns: Vec<u64>,
    /// The words of `columns` that are not 0, each with its place.
    words: Vec<(usize, u64)>,
    chosen: Vec<u32>,
    sizes: Vec<u32>,
}

impl<I: Isa, T: Trail> Kernel<'_, '_, I, T> {
    /// Writes to `frame.child` the first `lines` lines, cut down to `frame.columns`, without the sparse
    /// ones and with the full ones made pivots.
    pub fn cut(
        &mut self,
        matrix: &Matrix,
        lines: usize,
        mut need: Need,
        frame: &mut Frame,
    ) -> Result<Need, Stop> {
        vectorized!(self.isa, {
            let (isa, width, least) = (self.isa, ones(&frame.columns), need.columns.least());
            frame.chosen.clear();
            frame.words.clear();
            frame.words.extend(frame.columns.iter().copied().enumerate().filter(|word| word.1 != 0));
            for group in 0..lines.div_ceil(8) {
                let blocks = matrix.group(group);
                let sizes = isa.overlaps_of(frame.words.iter().map(|&(word, with)| (&blocks[word], with)));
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
            self.spend(60 + (lines / 8 + frame.chosen.len()) * frame.words.len())?;
            frame.child.restrict(isa, matrix, &frame.chosen, &frame.columns, self.memory)?;
            Ok(need)
        })
    }
}

impl<I: Isa, T: Tally> Kernel<'_, '_, I, T> {
    pub(super) fn search_wide(&mut self, matrix: &mut Matrix, need: Need) -> Result<(), Stop> {
        let mut frame = self.scratch.frames.pop().unwrap_or_default();
        let outcome = vectorized!(self.isa, self.wide(matrix, need, &mut frame));
        self.scratch.frames.push(frame);
        outcome
    }

    #[inline(always)]
    fn wide(&mut self, matrix: &mut Matrix, mut need: Need, frame: &mut Frame) -> Result<(), Stop> {
        self.spend(40 + matrix.lines() * matrix.words() / 2)?;
        let to_choose = |matrix: &Matrix, need: Need| {
            if strategy::prefers_columns(matrix.lines(), matrix.width(), need) {
                need.columns.most
            } else {
                need.lines.most
            }
        };
        if matrix.lines() > 64 && to_choose(matrix, need) > 2 {
            matrix.full_line(&mut frame.columns);
            for (word, columns) in frame.columns.iter_mut().enumerate() {
                let (degrees, ids) =
                    (matrix.column_degrees(self.isa, word), (&matrix.column_ids[..], 64 * word));
                *columns = self.reduce_columns(*columns, &degrees, matrix.lines(), ids, &mut need);
            }
            if ones(&frame.columns) < matrix.width() {
                need = self.cut(matrix, matrix.lines(), need, frame)?;
                std::mem::swap(matrix, &mut frame.child);
                if matrix.width() <= 64 || !need.is_met_by(matrix.lines(), matrix.width()) {
                    return self.search(matrix, need);
                }
            }
        }
        let few_lines = matrix.lines() <= 64 && need.lines.most > 2;
        if few_lines || strategy::prefers_columns(matrix.lines(), matrix.width(), need) {
            frame.child.transpose(self.isa, matrix, self.memory)?;
            std::mem::swap(matrix, &mut frame.child);
            need = need.transposed();
        }
        if matrix.width() <= 64 {
            self.search(matrix, need)
        } else if need.lines.most > 2 {
            self.hold_each_line(matrix, need, frame)
        } else if self.owns_leaf() {
            self.tally.spend(strategy::listing(matrix.lines(), matrix.width(), need.lines.most) as usize);
            self.tally.pairs(self.isa, matrix, need, self.worker)
        } else {
            Ok(())
        }
    }

    /// Sparsest first, so that a branch has few columns or few lines.
    #[inline(always)]
    fn hold_each_line(&mut self, matrix: &mut Matrix, need: Need, frame: &mut Frame) -> Result<(), Stop> {
        let lines = matrix.lines();
        matrix.full_line(&mut frame.columns);
        let sizes = room(&mut frame.sizes, lines);
        overlaps(self.isa, matrix, lines, &frame.columns, sizes);
        frame.chosen.clear();
        frame.chosen.extend(0..lines as u32);
        frame.chosen.sort_unstable_by_key(|&line| (Reverse(sizes[line as usize]), line));
        frame.child.restrict(self.isa, matrix, &frame.chosen, &frame.columns, self.memory)?;
        std::mem::swap(matrix, &mut frame.child);
        self.spend(lines * (20 + matrix.words()))?;
        for line in (need.lines.least().saturating_sub(1) as usize..lines).rev() {
            let vertex = Self::name(&matrix.line_ids, line);
            if let Some(slice) = self.enter(Branch { side: need.side, vertex, turn: line, siblings: lines }) {
                matrix.copy_line(line, &mut frame.columns);
                let need = self.cut(matrix, line, need.holding(1), frame)?;
                self.search(&mut frame.child, need)?;
                self.leave(slice);
            }
        }
        if need.lines.least() > 0 || !self.owns_leaf() {
            return Ok(());
        }
        // What is left holds no line.
        matrix.column_ids.iter().for_each(|&id| self.tally.pivot(need.side.other(), id));
        self.tally.term(need.with_pivots(0, matrix.width()), self.worker)
    }
}
