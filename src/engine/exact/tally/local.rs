//! A count for every vertex.
//!
//! A leaf lists subsets of its lines as the plain tallies do, but also adds each subset's bicliques to
//! its members and to its common columns. It does that in vector lanes, so where the numbers are larger
//! it runs once for each of their digits. The most common leaf is in `listing`.

use super::listing::Listing;
use super::shares::Shares;
use super::weights::{Digit, Weight, Weights};
use super::{Tally, Trail};
use crate::engine::exact::amount::Amount;
use crate::engine::exact::leaf::{Narrow, Supports, overlaps, room, subsets_of_size};
use crate::engine::exact::matrix::Matrix;
use crate::engine::exact::need::Need;
use crate::engine::simd::{Block, Isa, bits, low_bits, vectorized};
use crate::engine::{Control, Stop, Sums, Worker};
use crate::graph::{Side, Sides};
use crate::memory::Reservation;

pub struct Local {
    memory: Reservation,
    shares: Shares,
    weights: Weights,
    listing: Listing,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    supports: Supports,
    /// By subset.
    credits: Vec<Block>,
    line_sums: Vec<u64>,
    column_sums: Vec<[u64; 64]>,
    many_lines: Matrix,
    line: Vec<u64>,
    sizes: Vec<u32>,
    partners: Vec<(u32, u64)>,
}

impl Shares {
    /// Credits one digit of a leaf: its `sum`, and the sums of its lines and columns.
    #[inline(always)]
    fn credit_leaf(&mut self, side: Side, digit: Digit, sum: Weight, ids: [&[u32]; 2], sums: [&[u64]; 2]) {
        let amount = |value| Amount::shifted(value, digit.start);
        self.total += &amount(sum.all);
        self.per_pivot[side] += &amount(sum.per_line_pivot);
        self.per_pivot[side.other()] += &amount(sum.per_column);
        for ((side, ids), sums) in [side, side.other()].into_iter().zip(ids).zip(sums) {
            self.credit_each(side, ids.iter().copied().zip(sums.iter().copied()), &amount(1));
        }
    }
}

impl Local {
    pub fn new(vertices: Sides<usize>, control: &Control) -> Result<Self, Stop> {
        // Its own sums, and the job's when they are drained.
        let memory =
            control.reserve((size_of::<u64>() + 2 * size_of::<i128>()) * (vertices.left + vertices.right))?;
        Ok(Self {
            memory,
            shares: Shares::new(vertices),
            weights: Weights::default(),
            listing: Listing::default(),
            scratch: Scratch::default(),
        })
    }

    #[inline(always)]
    fn all_pairs(
        &mut self,
        isa: impl Isa,
        matrix: &Matrix,
        need: Need,
        worker: &mut Worker,
    ) -> Result<(), Stop> {
        let (lines, width, scratch) = (matrix.lines(), matrix.width(), &mut self.scratch);
        for digit in self.weights.digits(need, width, lines * lines + 1) {
            let mut sum = Weight::default();
            scratch.clear_sums(lines, width);
            for size in need.lines.least()..=need.lines.most {
                let (weights, least) =
                    (self.weights.table(need.holding(size), width, digit), need.columns.least());
                if size == 0 {
                    sum.add(weights[width]);
                    scratch.column_sums.as_flattened_mut().fill(weights[width].per_column);
                } else if size == 1 {
                    matrix.full_line(&mut scratch.line);
                    sum.add(scratch.add_partners(isa, matrix, lines, least, weights));
                } else {
                    for last in 1..lines {
                        matrix.copy_line(last, &mut scratch.line);
                        let with_last = scratch.add_partners(isa, matrix, last, least, weights);
                        scratch.line_sums[last] += with_last.all;
                        sum.add(with_last);
                        worker.tick((last + 8 * scratch.partners.len()) * matrix.words())?;
                    }
                }
            }
            let sums = [&scratch.line_sums[..], scratch.column_sums.as_flattened()];
            self.shares.credit_leaf(need.side, digit, sum, [&matrix.line_ids, &matrix.column_ids], sums);
        }
        Ok(())
    }

    /// `need` is transposed: the subsets are of the leaf's columns.
    #[inline(always)]
    fn column_table(&mut self, isa: impl Isa, leaf: Narrow, need: Need) {
        let Scratch { supports, credits, line_sums, .. } = &mut self.scratch;
        let (width, pack, support) = (leaf.width(), isa.packer(leaf.columns), supports.count(isa, leaf));
        for digit in self.weights.digits(need, leaf.lines.len(), 1 << width) {
            let (mut sum, mut member_sums) = (Weight::default(), [0; 64]);
            credits.clear();
            credits.resize(1 << width.saturating_sub(3), Block::default());
            for size in need.lines.least()..=need.lines.most.min(width as u32) {
                let weights = self.weights.table(need.holding(size), leaf.lines.len(), digit);
                let weighed = subsets_of_size(width, size).iter().map(|&subset| {
                    let weight = weights[support[usize::from(subset)] as usize];
                    sum.add(weight);
                    add_to_supersets(&mut credits[usize::from(subset / 8)], subset % 8, weight.per_column);
                    (subset.into(), weight.all)
                });
                isa.spread(weighed, width, &mut member_sums);
            }
            sum_over_subsets(credits);
            let line_sums = room(line_sums, leaf.lines.len());
            for (sum, &line) in line_sums.iter_mut().zip(leaf.lines) {
                let subset = pack(line) as usize;
                *sum = credits[subset / 8].0[subset % 8];
            }
            let ids = [&leaf.packed_column_ids()[..width], leaf.line_ids];
            self.shares.credit_leaf(need.side, digit, sum, ids, [&member_sums, line_sums]);
        }
    }
}

impl Scratch {
    fn clear_sums(&mut self, lines: usize, width: usize) {
        self.line_sums.clear();
        self.line_sums.resize(lines, 0);
        self.column_sums.clear();
        self.column_sums.resize(width.div_ceil(64), [0; 64]);
    }

    /// Adds the subsets made of `self.line` and each of the first `lines` lines, and returns their sum.
    #[inline(always)]
    fn add_partners(
        &mut self,
        isa: impl Isa,
        matrix: &Matrix,
        lines: usize,
        least: u32,
        weights: &[Weight],
    ) -> Weight {
        let (sizes, mut sum) = (room(&mut self.sizes, lines), Weight::default());
        overlaps(isa, matrix, lines, &self.line, sizes);
        self.partners.clear();
        for (group, &sizes) in sizes.as_chunks().0[..lines.div_ceil(8)].iter().enumerate() {
            for lane in bits(low_bits(lines - 8 * group) & u64::from(isa.lanes_from(sizes, least))) {
                let (line, weight) = (8 * group + lane, weights[sizes[lane] as usize]);
                sum.add(weight);
                self.line_sums[line] += weight.all;
                self.partners.push((line as u32, weight.per_column));
            }
        }
        for (word, (sums, &with)) in self.column_sums.iter_mut().zip(&self.line).enumerate() {
            let common =
                self.partners.iter().map(|&(line, value)| (matrix.word(line as usize, word) & with, value));
            isa.spread(common, 64 - with.leading_zeros() as usize, sums);
        }
        sum
    }
}

impl Trail for Local {
    const NAMED: bool = true;

    #[inline(always)]
    fn enter(&mut self, side: Side, vertex: u32, _: usize) -> bool {
        self.shares.hold(side, vertex);
        true
    }

    #[inline(always)]
    fn leave(&mut self) {
        self.shares.release();
    }

    #[inline(always)]
    fn pivot(&mut self, side: Side, vertex: u32) {
        self.shares.pivot(side, vertex);
    }

    fn term(&mut self, need: Need, _: &mut Worker) -> Result<(), Stop> {
        let [lines, with_line] = self.weights.choices(need.lines, 0);
        let [columns, with_column] = self.weights.choices(need.columns, 0);
        self.shares.add_terms(need.side, [&lines, &with_line], [&columns, &with_column]);
        Ok(())
    }
}

impl Tally for Local {
    const LEAF_COST: f32 = 2.0;

    fn subsets(&mut self, isa: impl Isa, leaf: Narrow, need: Need, worker: &mut Worker) -> Result<(), Stop> {
        if leaf.lines.len() <= 64 {
            return worker.tick(4 * vectorized!(isa, self.listing.credit(isa, leaf, need, &mut self.shares)));
        }
        // So many lines are a leaf only when one or two are to be chosen.
        let mut matrix = std::mem::take(&mut self.scratch.many_lines);
        matrix.reset(leaf.lines.len(), leaf.width(), &mut self.memory)?;
        let packed: Vec<u64> =
            vectorized!(isa, leaf.lines.iter().copied().map(isa.packer(leaf.columns)).collect());
        matrix.set_words(0, &packed);
        matrix.line_ids.extend(leaf.line_ids);
        matrix.column_ids.extend(&leaf.packed_column_ids()[..leaf.width()]);
        let outcome = self.pairs(isa, &matrix, need, worker);
        self.scratch.many_lines = matrix;
        outcome
    }

    fn pairs(&mut self, isa: impl Isa, matrix: &Matrix, need: Need, worker: &mut Worker) -> Result<(), Stop> {
        assert!(need.lines.most <= 2);
        vectorized!(isa, self.all_pairs(isa, matrix, need, worker))
    }

    fn table(&mut self, isa: impl Isa, leaf: Narrow, need: Need, worker: &mut Worker) -> Result<(), Stop> {
        vectorized!(isa, self.column_table(isa, leaf, need.transposed()));
        worker.tick(leaf.lines.len() + (1 << leaf.width()))
    }

    fn drain(&mut self, sums: &mut Sums) {
        self.shares.drain(sums);
    }
}

/// Adds `value` to the lanes whose number has every bit of `subset`.
#[inline(always)]
fn add_to_supersets(block: &mut Block, subset: u16, value: u64) {
    let subset = u64::from(subset);
    block.0 =
        std::array::from_fn(|lane| block.0[lane] + if subset & !(lane as u64) == 0 { value } else { 0 });
}

/// Makes each block the sum of the blocks of all its index's subsets.
#[inline(always)]
fn sum_over_subsets(blocks: &mut [Block]) {
    for level in 0..blocks.len().ilog2() {
        for pair in blocks.chunks_exact_mut(2 << level) {
            let (without, with) = pair.split_at_mut(1 << level);
            for (with, without) in with.iter_mut().zip(without) {
                with.0 = std::array::from_fn(|i| with.0[i] + without.0[i]);
            }
        }
    }
}
