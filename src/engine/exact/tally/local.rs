//! A count for every vertex.
//!
//! A leaf lists subsets of its lines as the plain tallies do, but also adds each subset's bicliques to
//! its members and to its common columns. It does that in 64-bit lanes, so where the numbers are larger
//! it runs once for each of their digits.

use super::shares::Shares;
use super::{Tally, Trail};
use crate::engine::exact::amount::{Amount, Pascal};
use crate::engine::exact::leaf::{Narrow, Supports, overlaps, room, subsets_of_size};
use crate::engine::exact::matrix::Matrix;
use crate::engine::exact::need::{Need, Quota};
use crate::engine::simd::{Isa, bits};
use crate::engine::{Control, Stop, Sums, Worker};
use crate::graph::{Side, Sides};
use crate::memory::Reservation;

pub struct Local {
    _memory: Reservation,
    shares: Shares,
    pascal: Pascal,
    digit: Digit,
    /// By the number of common columns.
    weights: Vec<Weight>,
    /// The current digit of the leaf's sums.
    sum: Weight,
    line_sums: Vec<u64>,
    column_sums: Vec<[u64; 64]>,
    tree: Tree,
    supports: Supports,
    sizes: Vec<u32>,
    line: Vec<u64>,
    partners: Vec<(u32, u64)>,
}

/// The bicliques that one subset of lines stands for.
#[derive(Clone, Copy, Default)]
struct Weight {
    all: u64,
    /// Those with any one of its common columns or column pivots.
    per_column: u64,
    per_line_pivot: u64,
}

impl Weight {
    #[inline(always)]
    fn add(&mut self, other: Weight) {
        self.all += other.all;
        self.per_column += other.per_column;
        self.per_line_pivot += other.per_line_pivot;
    }
}

#[derive(Clone, Copy, Default)]
struct Digit {
    start: u32,
    bits: u32,
    /// Whether it is the only one.
    whole: bool,
}

/// Subsets of lines with enough common columns, by size and then by last line. Entry 0 is the empty one.
#[derive(Default)]
struct Tree {
    common: Vec<u64>,
    /// The subset without its last line.
    parents: Vec<u32>,
    /// Each run of subsets with one size and last line: that line, and where the run ends.
    runs: Vec<(u32, u32)>,
    /// Where each size begins, and where the last ends.
    levels: Vec<usize>,
    before: Vec<usize>,
    credits: Vec<u64>,
}

impl Tree {
    #[inline(always)]
    fn grow(&mut self, isa: impl Isa, lines: &[u64], columns: u64, need: Need) -> usize {
        let (fewest, least) = (need.lines.least() as usize, need.columns.least());
        room(&mut self.common, 1)[0] = columns;
        self.runs.clear();
        self.levels.clear();
        self.levels.extend([0, 1]);
        self.before.clear();
        self.before.resize(lines.len() + 1, 1);
        for size in 1..=lines.len().min(need.lines.most as usize) {
            let (start, end) = (self.levels[size - 1], self.levels[size]);
            let usable = size - 1..lines.len() - fewest.saturating_sub(size);
            let mut filled = end;
            for line in usable.clone() {
                let prefix = start..std::mem::replace(&mut self.before[line], filled);
                let (done, common) = room(&mut self.common, filled + prefix.len()).split_at_mut(filled);
                let parents = &mut room(&mut self.parents, filled + prefix.len())[filled..];
                filled +=
                    isa.keep_common_from(&done[prefix], start as u32, lines[line], least, (common, parents));
                self.runs.push((line as u32, filled as u32));
            }
            self.before[usable.end] = filled;
            self.levels.push(filled);
        }
        self.levels[self.levels.len() - 1]
    }
}

impl Local {
    pub fn new(vertices: Sides<usize>, control: &Control) -> Result<Self, Stop> {
        // Its own sums, and the job's when they are drained.
        let _memory = control.reserve(2 * size_of::<i128>() * (vertices.left + vertices.right))?;
        let (pascal, digit, weights, sum, line_sums, column_sums, tree, supports, sizes, line, partners) =
            Default::default();
        Ok(Self {
            _memory,
            shares: Shares::new(vertices.left),
            pascal,
            digit,
            weights,
            sum,
            line_sums,
            column_sums,
            tree,
            supports,
            sizes,
            line,
            partners,
        })
    }

    /// The ways to complete a side from its pivots and `more` candidates, and those with a given one.
    #[inline(always)]
    fn choices(&mut self, quota: Quota, more: usize) -> [Amount; 2] {
        let pool = quota.pivots as usize + more;
        let with_one = if pool > 0 && quota.most > 0 {
            self.pascal.choose(pool - 1, quota.most - 1)
        } else {
            Amount::default()
        };
        [self.pascal.choose(pool, quota.most), with_one]
    }

    /// Sets `weights` for subsets of `size` lines.
    #[inline(always)]
    fn weigh(&mut self, need: Need, size: u32, width: usize) {
        let (Digit { start, bits, whole }, least) = (self.digit, need.columns.least() as usize);
        let [ways, with_pivot] = self.choices(need.holding(size).lines, 0);
        room(&mut self.weights, width + 1);
        let (pivots, most) = (need.columns.pivots as usize, need.columns.most);
        if whole
            && most > 0
            && self.pascal.diagonal(pivots + width, most - 1).is_some()
            && self.pascal.diagonal(pivots + width, most).is_some()
        {
            let (ways, with_pivot) = (ways.digit(0, bits), with_pivot.digit(0, bits));
            let (all, with_one) = (
                &self.pascal.values(most)[pivots + least..],
                &self.pascal.values(most - 1)[pivots + least - 1..],
            );
            for (weight, (&all, &with_one)) in
                self.weights[least..=width].iter_mut().zip(all.iter().zip(with_one))
            {
                let (all, with_one) = (all as u64, with_one as u64);
                *weight =
                    Weight { all: ways * all, per_column: ways * with_one, per_line_pivot: with_pivot * all };
            }
            return;
        }
        for common in least..=width {
            let [all, with_one] = self.choices(need.columns, common);
            let [all, per_column, per_line_pivot] =
                [&ways * &all, &ways * &with_one, &with_pivot * &all].map(|n| n.digit(start, bits));
            self.weights[common] = Weight { all, per_column, per_line_pivot };
        }
    }

    /// Runs `pass` for each digit of the weights, and credits what it adds up. No sum of `subsets` digits
    /// can overflow.
    #[inline(always)]
    fn by_digits(
        &mut self,
        need: Need,
        (line_ids, column_ids): (&[u32], &[u32]),
        subsets: usize,
        mut pass: impl FnMut(&mut Self) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let Quota { most, pivots, .. } = need.lines;
        let line_bits = self.pascal.choose(pivots as usize, most.min(pivots / 2)).bits();
        let needed = line_bits
            + self.pascal.choose(need.columns.pivots as usize + column_ids.len(), need.columns.most).bits();
        let bits = (subsets as u64).leading_zeros();
        for start in (0..needed).step_by(bits as usize) {
            (self.digit, self.sum) = (Digit { start, bits, whole: needed <= bits }, Weight::default());
            self.line_sums.clear();
            self.line_sums.resize(line_ids.len().max(64), 0);
            self.column_sums.clear();
            self.column_sums.resize(column_ids.len().div_ceil(64).max(1), [0; 64]);
            pass(self)?;
            let (shares, amount) = (&mut self.shares, |digit| Amount::shifted(digit, start));
            shares.total += &amount(self.sum.all);
            shares.per_pivot[need.side] += &amount(self.sum.per_line_pivot);
            shares.per_pivot[need.side.other()] += &amount(self.sum.per_column);
            for (&id, &sum) in line_ids.iter().zip(&self.line_sums) {
                shares.credit(need.side, id, &amount(sum));
            }
            for (&id, &sum) in column_ids.iter().zip(self.column_sums.as_flattened()) {
                shares.credit(need.side.other(), id, &amount(sum));
            }
        }
        Ok(())
    }

    /// Adds the subsets made of each of the first `lines` lines and `self.line`, which is the line `last`
    /// or, for single lines, a full one.
    #[inline(always)]
    fn add_partners(&mut self, isa: impl Isa, matrix: &Matrix, lines: usize, least: u32) -> u64 {
        let sizes = room(&mut self.sizes, lines);
        overlaps(isa, matrix, lines, &self.line, sizes);
        let mut sum = Weight::default();
        self.partners.clear();
        for (group, &sizes) in sizes.as_chunks().0[..lines.div_ceil(8)].iter().enumerate() {
            let live = crate::engine::exact::matrix::low_bits(lines - 8 * group) as u8;
            for lane in bits((live & isa.lanes_from(sizes, least)).into()) {
                let (line, weight) = (8 * group + lane, self.weights[sizes[lane] as usize]);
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
        self.sum.add(sum);
        sum.all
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
        let ([lines, with_line], [columns, with_column]) =
            (self.choices(need.lines, 0), self.choices(need.columns, 0));
        self.shares.total += &(&lines * &columns);
        self.shares.per_pivot[need.side] += &(&with_line * &columns);
        self.shares.per_pivot[need.side.other()] += &(&lines * &with_column);
        Ok(())
    }
}

impl Tally for Local {
    fn subsets(&mut self, isa: impl Isa, leaf: Narrow, need: Need, worker: &mut Worker) -> Result<(), Stop> {
        isa.enter(
            #[inline(always)]
            || {
                let (width, pack, mut column_ids) = (leaf.width(), isa.packer(leaf.columns), [0; 64]);
                column_ids
                    .iter_mut()
                    .zip(bits(leaf.columns))
                    .for_each(|(id, column)| *id = leaf.column_ids[column]);
                self.line.clear();
                self.line.extend(leaf.lines.iter().map(
                    #[inline(always)]
                    |&line| pack(line),
                ));
                let subsets = self.tree.grow(isa, &self.line, pack(leaf.columns), need);
                worker.tick(4 * subsets)?;
                self.by_digits(
                    need,
                    (leaf.line_ids, &column_ids[..width]),
                    subsets,
                    #[inline(always)]
                    |local| {
                        room(&mut local.tree.credits, subsets)[..subsets].fill(0);
                        for size in need.lines.least() as usize..local.tree.levels.len() - 1 {
                            local.weigh(need, size as u32, width);
                            let Self { tree, weights, sum, column_sums, .. } = local;
                            let (level, mut level_sum) =
                                (tree.levels[size]..tree.levels[size + 1], Weight::default());
                            let weighed =
                                tree.common[level.clone()].iter().zip(&mut tree.credits[level]).map(
                                    #[inline(always)]
                                    |(&common, credit)| {
                                        let weight = weights[common.count_ones() as usize];
                                        level_sum.add(weight);
                                        *credit = weight.all;
                                        (common, weight.per_column)
                                    },
                                );
                            isa.spread(weighed, width, &mut column_sums[0]);
                            sum.add(level_sum);
                        }
                        // A subset's last line is in all that the subset and its extensions stand for.
                        let Tree { runs, parents, credits, .. } = &mut local.tree;
                        for run in (0..runs.len()).rev() {
                            let (start, (line, end)) =
                                (run.checked_sub(1).map_or(1, |before| runs[before].1), runs[run]);
                            let mut run_sum = 0;
                            for subset in start as usize..end as usize {
                                let credit = credits[subset];
                                run_sum += credit;
                                credits[parents[subset] as usize] += credit;
                            }
                            local.line_sums[line as usize] += run_sum;
                        }
                        Ok(())
                    },
                )
            },
        )
    }

    fn pairs(&mut self, isa: impl Isa, matrix: &Matrix, need: Need, worker: &mut Worker) -> Result<(), Stop> {
        let (lines, width, least) = (matrix.lines(), matrix.width(), need.columns.least());
        isa.enter(
            #[inline(always)]
            || {
                self.by_digits(
                    need,
                    (&matrix.line_ids, &matrix.column_ids),
                    lines * lines + 1,
                    #[inline(always)]
                    |local| {
                        for size in need.lines.least()..=need.lines.most {
                            local.weigh(need, size, width);
                            if size == 0 {
                                let weight = local.weights[width];
                                local.sum.add(weight);
                                local.column_sums.as_flattened_mut().fill(weight.per_column);
                            } else if size == 1 {
                                matrix.full_line(&mut local.line);
                                local.add_partners(isa, matrix, lines, least);
                            } else {
                                for last in 1..lines {
                                    matrix.copy_line(last, &mut local.line);
                                    let bicliques = local.add_partners(isa, matrix, last, least);
                                    local.line_sums[last] += bicliques;
                                    worker.tick(last * (1 + matrix.words()))?;
                                }
                            }
                        }
                        Ok(())
                    },
                )
            },
        )
    }

    fn table(&mut self, isa: impl Isa, leaf: Narrow, need: Need) {
        isa.enter(
            #[inline(always)]
            || {
                let (need, width, pack, mut ids) =
                    (need.transposed(), leaf.width(), isa.packer(leaf.columns), [0; 64]);
                ids.iter_mut().zip(bits(leaf.columns)).for_each(|(id, column)| *id = leaf.column_ids[column]);
                let mut supports = std::mem::take(&mut self.supports);
                let support = supports.count(isa, leaf);
                // The pass cannot fail.
                let _ = self.by_digits(
                    need,
                    (&ids[..width], leaf.line_ids),
                    1 << width,
                    #[inline(always)]
                    |local| {
                        let mut credits = std::mem::take(&mut local.tree.credits);
                        let table = &mut room(&mut credits, 1 << width)[..1 << width];
                        table.fill(0);
                        let mut member_sums = [0; 64];
                        for size in need.lines.least()..=need.lines.most.min(width as u32) {
                            local.weigh(need, size, leaf.lines.len());
                            local.weights[..need.columns.least() as usize].fill(Weight::default());
                            let (weights, mut level_sum) = (&local.weights, Weight::default());
                            let weighed = subsets_of_size(width, size).iter().map(
                                #[inline(always)]
                                |&subset| {
                                    let weight = weights[support[usize::from(subset)] as usize];
                                    level_sum.add(weight);
                                    table[usize::from(subset)] = weight.per_column;
                                    (subset.into(), weight.all)
                                },
                            );
                            isa.spread(weighed, width, &mut member_sums);
                            local.sum.add(level_sum);
                        }
                        local.line_sums[..64].copy_from_slice(&member_sums);
                        sum_over_subsets(table);
                        let opposite = local.column_sums.as_flattened_mut().iter_mut().zip(leaf.lines);
                        opposite.for_each(
                            #[inline(always)]
                            |(sum, &line)| *sum = table[pack(line) as usize],
                        );
                        local.tree.credits = credits;
                        Ok(())
                    },
                );
                self.supports = supports;
            },
        );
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
