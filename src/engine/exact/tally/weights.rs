//! What one subset of a leaf's lines adds to local counts, in 64-bit digits.

use crate::engine::exact::amount::{Amount, Pascal};
use crate::engine::exact::leaf::room;
use crate::engine::exact::need::{Need, Quota};

/// The bicliques that a subset stands for, or one digit of them.
#[derive(Clone, Copy, Default)]
pub struct Weight {
    pub all: u64,
    /// Those with any one of its common columns or column pivots.
    pub per_column: u64,
    pub per_line_pivot: u64,
}

impl Weight {
    #[inline(always)]
    pub fn add(&mut self, other: Weight) {
        self.all += other.all;
        self.per_column += other.per_column;
        self.per_line_pivot += other.per_line_pivot;
    }
}

/// Some bits of a leaf's weights, few enough that they cannot overflow when all are added up.
#[derive(Clone, Copy)]
pub struct Digit {
    pub start: u32,
    bits: u32,
    /// Whether the weights have no other.
    only: bool,
}

#[derive(Default)]
pub struct Weights {
    pascal: Pascal,
    by_common_columns: Vec<Weight>,
}

impl Weights {
    /// The ways to complete a side from its pivots and `more` candidates, and those with a given one.
    #[inline(always)]
    pub fn choices(&mut self, quota: Quota, more: usize) -> [Amount; 2] {
        self.pascal.choices(quota.pivots as usize + more, quota.most)
    }

    /// The digits of a leaf with so many `subsets`. Nearly always there is one.
    #[inline(always)]
    pub fn digits(
        &mut self,
        need: Need,
        width: usize,
        subsets: usize,
    ) -> impl Iterator<Item = Digit> + use<> {
        let (lines, columns) = (need.lines, need.columns);
        let needed = self.pascal.choose(lines.pivots as usize, lines.most.min(lines.pivots / 2)).bits()
            + self.pascal.choose(columns.pivots as usize + width, columns.most).bits();
        let bits = (subsets as u64 | 1).leading_zeros();
        (0..needed).step_by(bits as usize).map(move |start| Digit { start, bits, only: needed <= bits })
    }

    /// For subsets that leave `need`, the weight by number of common columns, up to `width`.
    #[inline(always)]
    pub fn table(&mut self, need: Need, width: usize, Digit { start, bits, only }: Digit) -> &[Weight] {
        let (Quota { most, pivots, .. }, least) = (need.columns, need.columns.least() as usize);
        let [ways, with_pivot] = self.choices(need.lines, 0);
        room(&mut self.by_common_columns, width + 1)[..least].fill(Weight::default());
        let (first, last) = (pivots as usize + least, pivots as usize + width);
        if only
            && most > 0
            && let Some([with_one, all]) = self.pascal.neighbouring_diagonals(last, most)
        {
            let (ways, with_pivot) = (ways.digit(0, bits), with_pivot.digit(0, bits));
            for (weight, (&all, &with_one)) in self.by_common_columns[least..=width]
                .iter_mut()
                .zip(all[first..].iter().zip(&with_one[first - 1..]))
            {
                let (all, with_one) = (all as u64, with_one as u64);
                *weight =
                    Weight { all: ways * all, per_column: ways * with_one, per_line_pivot: with_pivot * all };
            }
        } else {
            for common in least..=width {
                let [all, with_one] = self.choices(need.columns, common);
                let products = [&ways * &all, &ways * &with_one, &with_pivot * &all];
                let [all, per_column, per_line_pivot] = products.map(|product| product.digit(start, bits));
                self.by_common_columns[common] = Weight { all, per_column, per_line_pivot };
            }
        }
        &self.by_common_columns
    }
}
