//! What is kept of the bicliques that the one recursion finds: a total, a grid, a count for each
//! vertex, or only the cost.

mod grid;
mod listing;
mod local;
mod probe;
mod shares;
mod total;
mod weights;

pub use grid::Grid;
pub use local::Local;
pub use probe::Probe;
pub use shares::slot;
pub use total::Total;

use super::leaf::{Narrow, Subsets};
use super::matrix::Matrix;
use super::need::Need;
use crate::engine::simd::{Isa, vectorized};
use crate::engine::{Stop, Sums, Worker};
use crate::graph::Side;

/// Follows a search down its branches. This is all that the textbook recursion needs.
pub trait Trail {
    /// Whether the search must keep track of which vertex each line and column is.
    const NAMED: bool = false;

    /// A branch begins, one of about `siblings`, in which `vertex` is held. False skips it.
    #[inline(always)]
    fn enter(&mut self, _side: Side, _vertex: u32, _siblings: usize) -> bool {
        true
    }

    #[inline(always)]
    fn leave(&mut self) {}

    /// `vertex` is a pivot until the current branch ends. Called only if `NAMED`.
    #[inline(always)]
    fn pivot(&mut self, _side: Side, _vertex: u32) {}

    /// The search has taken, or the next leaf is expected to take, this many steps.
    #[inline(always)]
    fn spend(&mut self, _steps: usize) {}

    /// No candidates are left.
    fn term(&mut self, need: Need, worker: &mut Worker) -> Result<(), Stop>;
}

/// Adds the tuned kernel's three leaves. Each must count all the bicliques that complete `need`.
pub trait Tally: Trail {
    /// How many times more its leaves cost than those of a plain count.
    const LEAF_COST: f32 = 1.0;

    /// Through the subsets of one-word lines.
    fn subsets(&mut self, isa: impl Isa, leaf: Narrow, need: Need, worker: &mut Worker) -> Result<(), Stop>;

    /// Through single lines and pairs of them, when no more than two are to be chosen.
    fn pairs(&mut self, isa: impl Isa, matrix: &Matrix, need: Need, worker: &mut Worker) -> Result<(), Stop>;

    /// Through a table of all subsets of a few columns.
    fn table(&mut self, isa: impl Isa, leaf: Narrow, need: Need, worker: &mut Worker) -> Result<(), Stop>;

    fn drain(&mut self, sums: &mut Sums);
}

/// A tally that needs only numbers of pivots. A term is a [`Need`] with no candidates left; the
/// `sizes` each stand for `need` with that many more column pivots.
pub trait Terms {
    /// See [`Tally::LEAF_COST`].
    const LEAF_COST: f32 = 1.0;

    fn add(&mut self, need: Need);
    /// Each size is below `width`, which is 64 at most.
    fn add_small(&mut self, isa: impl Isa, need: Need, width: usize, sizes: &[u8]);
    /// Each size is `width` at most.
    fn add_large(&mut self, need: Need, width: usize, sizes: &[u32]);
    fn drain(&mut self, sums: &mut Sums);
}

/// The [`Tally`] of some [`Terms`].
pub struct Unnamed<T> {
    terms: T,
    subsets: Subsets,
}

impl<T> Unnamed<T> {
    pub fn new(terms: T) -> Self {
        Self { terms, subsets: Subsets::default() }
    }
}

impl<T: Terms> Trail for Unnamed<T> {
    fn term(&mut self, need: Need, _: &mut Worker) -> Result<(), Stop> {
        self.terms.add(need);
        Ok(())
    }
}

impl<T: Terms> Tally for Unnamed<T> {
    const LEAF_COST: f32 = T::LEAF_COST;

    #[inline(always)]
    fn subsets(&mut self, isa: impl Isa, leaf: Narrow, need: Need, worker: &mut Worker) -> Result<(), Stop> {
        vectorized!(isa, self.subsets.of_lines(isa, leaf, need, &mut self.terms, worker))
    }

    #[inline(always)]
    fn pairs(&mut self, isa: impl Isa, matrix: &Matrix, need: Need, worker: &mut Worker) -> Result<(), Stop> {
        vectorized!(isa, self.subsets.pairs(isa, matrix, need, &mut self.terms, worker))
    }

    #[inline(always)]
    fn table(&mut self, isa: impl Isa, leaf: Narrow, need: Need, worker: &mut Worker) -> Result<(), Stop> {
        vectorized!(isa, self.subsets.of_columns(isa, leaf, need, &mut self.terms));
        worker.tick(leaf.lines.len() + (1 << leaf.width()))
    }

    fn drain(&mut self, sums: &mut Sums) {
        self.terms.drain(sums);
    }
}
