//! A count for every vertex.
//!
//! A leaf lists subsets of its lines as the plain tallies do, but also adds each subset's bicliques to
//! its members and to its common columns. It does that in 64-bit lanes, so where the numbers are larger
//! it runs once for each of their digits.

use super::shares::Shares;
use super::weights::{Digit, Weight, Weights};
use super::{Tally, Trail};
use crate::engine::exact::amount::Amount;
use crate::engine::exact::leaf::{Narrow, Supports, overlaps, room, subsets_of_size};
use crate::engine::exact::matrix::{Matrix, low_bits};
use crate::engine::exact::need::Need;
use crate::engine::simd::{Isa, bits, vectorized};
use crate::engine::{Control, Stop, Sums, Worker};
use crate::graph::{Side, Sides};
use crate::memory::Reservation;

pub struct Local {
    memory: Reservation,
    shares: Shares,
    weights: Weights,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    tree: Tree,
    supports: Supports,
    /// By subset.
    credits: Vec<u64>,
    line_sums: Vec<u64>,
    column_sums: Vec<[u64; 64]>,
    many_lines: Matrix,
    line: Vec<u64>,
    sizes: Vec<u32>,
    partners: Vec<(u32, u64)>,
}

/// Subsets of up to 64 lines with enough common columns, by size and then by last line, as in the plain
/// leaf. Entry 0 is the empty one.
#[derive(Default)]
struct Tree {
    common: Vec<u64>,
    /// The subset's last line, shifted by `LINE_SHIFT`, and the entry of the subset without that line.
    links: Vec<u32>,
    /// Where each size begins, and where the last ends.
    levels: Vec<usize>,
}

/// A leaf is far smaller than this many bits of subsets.
const LINE_SHIFT: u32 = 26;

impl Tree {
    /// Returns the number of subsets.
    #[inline(always)]
    fn grow(&mut self, isa: impl Isa, lines: &[u64], columns: u64, need: Need) -> usize {
        let (fewest, least) = (need.lines.least() as usize, need.columns.least());
        (room(&mut self.common, 1)[0], room(&mut self.links, 1)[0]) = (columns, 0);
        self.levels.clear();
        self.levels.extend([0, 1]);
        let (mut before, mut filled) = ([1u32; 65], 1);
        for size in 1..=lines.len().min(need.lines.most as usize) {
            let (start, usable) =
                (self.levels[size - 1], size - 1..lines.len() - fewest.saturating_sub(size));
            let bound = filled + (filled - start) * usable.len();
            let (done, common) = room(&mut self.common, bound).split_at_mut(filled);
            let (links, mut kept) = (&mut room(&mut self.links, bound)[filled..], 0);
            for line in usable.clone() {
                let prefix =
                    &done[start..std::mem::replace(&mut before[line], (filled + kept) as u32) as usize];
                let (first, out) =
                    ((line << LINE_SHIFT | start) as u32, (&mut common[kept..], &mut links[kept..]));
                kept += isa.keep_common_from(prefix, first, lines[line], least, out);
            }
            filled += kept;
            before[usable.end] = filled as u32;
            self.levels.push(filled);
        }
        filled
    }
}

impl Shares {
    /// Credits one digit of a leaf: its `sum`, and the sums of its lines and columns.
    #[inline(always)]
    fn credit_leaf(&mut self, side: Side, digit: Digit, sum: Weight, ids: [&[u32]; 2], sums: [&[u64]; 2]) {
        let amount = |value| Amount::shifted(value, digit.start);
        self.total += &amount(sum.all);
        self.per_pivot[side] += &amount(sum.per_line_pivot);
        self.per_pivot[side.other()] += &amount(sum.per_column);
        self.credit_each(side, ids[0], sums[0], digit.start);
        self.credit_each(side.other(), ids[1], sums[1], digit.start);
    }
}

impl Local {
    pub fn new(vertices: Sides<usize>, control: &Control) -> Result<Self, Stop> {
        // Its own sums, and the job's when they are drained.
        let memory = control.reserve(2 * size_of::<i128>() * (vertices.left + vertices.right))?;
        Ok(Self {
            memory,
            shares: Shares::new(vertices.left),
            weights: Weights::default(),
            scratch: Scratch::default(),
        })
    }

    #[inline(always)]
    fn few_subsets(&mut self, isa: impl Isa, leaf: Narrow, need: Need) -> usize {
        let Scratch { tree, credits, .. } = &mut self.scratch;
        let (width, pack, mut lines) = (leaf.width(), isa.packer(leaf.columns), [0; 64]);
        for (packed, &line) in lines.iter_mut().zip(leaf.lines) {
            *packed = pack(line);
        }
        let subsets = tree.grow(isa, &lines[..leaf.lines.len()], low_bits(width), need);
        for digit in self.weights.digits(need, width, subsets) {
            let (mut sum, mut line_sums, mut column_sums) = (Weight::default(), [0; 64], [0; 64]);
            let credits = room(credits, subsets);
            credits[..tree.levels[tree.levels.len() - 2]].fill(0);
            // Largest first: a subset's last line is in all that the subset and its extensions stand for.
            for (size, level) in tree.levels.windows(2).enumerate().rev() {
                let (smaller, own) = credits.split_at_mut(level[0]);
                let (common, links) = (&tree.common[level[0]..level[1]], &tree.links[level[0]..level[1]]);
                let mut pass_down = |link: u32, credit: u64| {
                    if let Some(parent) = smaller.get_mut((link % (1 << LINE_SHIFT)) as usize) {
                        *parent += credit;
                        line_sums[(link >> LINE_SHIFT) as usize] += credit;
                    }
                };
                if size < need.lines.least() as usize {
                    links.iter().zip(&*own).for_each(|(&link, &credit)| pass_down(link, credit));
                    continue;
                }
                let weights = self.weights.table(need.holding(size as u32), width, digit);
                // The largest subsets have no extensions, and their credits were not cleared.
                let extended = if size + 2 == tree.levels.len() { 0 } else { u64::MAX };
                let weighed = common.iter().zip(links).zip(&*own).map(|((&common, &link), &credit)| {
                    let weight = weights[common.count_ones() as usize];
                    sum.add(weight);
                    pass_down(link, weight.all + (credit & extended));
                    (common, weight.per_column)
                });
                isa.spread(weighed, width, &mut column_sums);
            }
            let ids = [leaf.line_ids, &leaf.packed_column_ids()[..width]];
            self.shares.credit_leaf(need.side, digit, sum, ids, [&line_sums, &column_sums]);
        }
        subsets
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
            let table = &mut room(credits, 1 << width)[..1 << width];
            table.fill(0);
            for size in need.lines.least()..=need.lines.most.min(width as u32) {
                let weights = self.weights.table(need.holding(size), leaf.lines.len(), digit);
                let weighed = subsets_of_size(width, size).iter().map(|&subset| {
                    let weight = weights[support[usize::from(subset)] as usize];
                    sum.add(weight);
                    table[usize::from(subset)] = weight.per_column;
                    (subset.into(), weight.all)
                });
                isa.spread(weighed, width, &mut member_sums);
            }
            sum_over_subsets(table);
            let line_sums = room(line_sums, leaf.lines.len());
            for (sum, &line) in line_sums.iter_mut().zip(leaf.lines) {
                *sum = table[pack(line) as usize];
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
        self.shares.total += &(&lines * &columns);
        self.shares.per_pivot[need.side] += &(&with_line * &columns);
        self.shares.per_pivot[need.side.other()] += &(&lines * &with_column);
        Ok(())
    }
}

impl Tally for Local {
    const LEAF_COST: f32 = 2.0;

    fn subsets(&mut self, isa: impl Isa, leaf: Narrow, need: Need, worker: &mut Worker) -> Result<(), Stop> {
        if leaf.lines.len() <= 64 {
            return worker.tick(4 * vectorized!(isa, self.few_subsets(isa, leaf, need)));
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

/// Makes each entry the sum of the entries of all its index's subsets.
#[inline(always)]
fn sum_over_subsets(table: &mut [u64]) {
    let (blocks, few) = table.as_chunks_mut::<8>();
    let within = |block: &mut [u64]| {
        for bit in [1, 2, 4] {
            (0..block.len()).filter(|i| i & bit != 0).for_each(|i| block[i] += block[i ^ bit]);
        }
    };
    within(few);
    blocks.iter_mut().for_each(|block| within(block));
    for level in 0..blocks.len().max(1).ilog2() {
        for pair in blocks.chunks_exact_mut(2 << level) {
            let (without, with) = pair.split_at_mut(1 << level);
            with.iter_mut()
                .zip(without)
                .for_each(|(with, without)| *with = std::array::from_fn(|i| with[i] + without[i]));
        }
    }
}
