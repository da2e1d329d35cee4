//! NPivoter's recursion on bit matrices ("Fast Biclique Counting on Bipartite Graphs: A Node Pivot-based
//! Approach").
//!
//! A matrix holds the candidates. A candidate adjacent to all of the other side becomes a pivot, and one
//! with too few neighbours is dropped. Then one candidate is held, in a branch that sees only its
//! neighbours, and the search goes on without it: so each biclique is counted in exactly one leaf.
//!
//! `wide` does this for lines of many words, and `narrow` once they fit in one. This file has what they share.

use super::matrix::Matrix;
use super::need::Need;
use super::tally::{Tally, Trail};
use super::wide::Frame;
use crate::engine::simd::{Isa, bits};
use crate::engine::{Shard, Stop, Worker};
use crate::graph::Side;
use crate::memory::Reservation;

/// Buffers that outlive a root.
#[derive(Default)]
pub struct Scratch {
    pub frames: Vec<Frame>,
    pub lines: Vec<u64>,
    pub ids: Vec<u32>,
    pub full_ids: Vec<u32>,
    pub transposed: Matrix,
}

/// Which candidate of a one-word matrix is held next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Branching {
    /// The sparsest of the side with fewer subsets. With leaves that close in vectors this is the
    /// faster rule, by up to two times on dense graphs.
    #[default]
    Sparsest,
    /// The paper's minimum non-neighbour partition, which has the better worst case.
    Partition,
}

pub struct Kernel<'a, 'w, I, T> {
    pub isa: I,
    pub tally: &'a mut T,
    pub scratch: &'a mut Scratch,
    /// Pays for the growth of `scratch` and of every matrix.
    pub memory: &'a mut Reservation,
    pub worker: &'a mut Worker<'w>,
    pub branching: Branching,
    /// Takes turns with the other slices at the first branching level; slice 0 also takes its leaf.
    pub slice: Shard,
}

/// One branch: the vertex that it holds, and its turn among about so many.
#[derive(Clone, Copy)]
pub struct Branch {
    pub side: Side,
    pub vertex: u32,
    pub turn: usize,
    pub siblings: usize,
}

impl<I: Isa, T: Trail> Kernel<'_, '_, I, T> {
    #[inline(always)]
    pub fn spend(&mut self, steps: usize) -> Result<(), Stop> {
        self.tally.spend(steps);
        self.worker.tick(steps)
    }

    /// Begins a branch, unless it is another slice's or the tally skips it. Give what it returns to
    /// [`Self::leave`].
    #[inline(always)]
    pub fn enter(&mut self, Branch { side, vertex, turn, siblings }: Branch) -> Option<Shard> {
        let ours = self.slice.of == 1 || turn as u32 % self.slice.of == self.slice.index;
        (ours && self.tally.enter(side, vertex, siblings))
            .then(|| std::mem::replace(&mut self.slice, Shard::WHOLE))
    }

    #[inline(always)]
    pub fn leave(&mut self, slice: Shard) {
        self.slice = slice;
        self.tally.leave();
    }

    /// Whether a leaf reached here is this slice's to count.
    #[inline(always)]
    pub fn owns_leaf(&self) -> bool {
        self.slice.index == 0
    }

    /// The id at `place`, where the tally has use for ids.
    #[inline(always)]
    pub fn name(ids: &[u32], place: usize) -> u32 {
        if T::NAMED { ids[place] } else { 0 }
    }

    /// Of one word of `columns` with these `degrees` among so many `lines`, makes pivots of the full ones
    /// and returns those that stay candidates. `ids` names them from `first` on.
    #[inline(always)]
    pub fn reduce_columns(
        &mut self,
        columns: u64,
        degrees: &[u16; 64],
        lines: usize,
        (ids, first): (&[u32], usize),
        need: &mut Need,
    ) -> u64 {
        // Degrees stop at 65,535, so with more lines no column is found full. That costs time, not counts.
        let full =
            if lines <= u16::MAX.into() { columns & self.isa.at_least(degrees, lines as u16) } else { 0 };
        if T::NAMED {
            bits(full).for_each(|column| self.tally.pivot(need.side.other(), ids[first + column]));
        }
        *need = need.with_pivots(0, full.count_ones() as usize);
        columns & !full & self.isa.at_least(degrees, need.lines.least() as u16)
    }
}

impl<I: Isa, T: Tally> Kernel<'_, '_, I, T> {
    /// Counts the bicliques that complete `need` in `matrix`, which it uses up.
    pub fn search(&mut self, matrix: &mut Matrix, need: Need) -> Result<(), Stop> {
        if !need.is_met_by(matrix.lines(), matrix.width()) {
            Ok(())
        } else if matrix.width() <= 64 {
            self.search_narrow(matrix, need)
        } else {
            self.search_wide(matrix, need)
        }
    }
}
