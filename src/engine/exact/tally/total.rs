//! The count for one (p,q).

use super::{Grid, Terms};
use crate::engine::Sums;
use crate::engine::exact::amount::{Amount, Pascal};
use crate::engine::exact::need::{Need, Sizes};
use crate::engine::simd::Isa;
use crate::graph::Sides;

/// Looks binomials up while they fit in a table, and leaves larger ones to a [`Grid`] of one cell.
pub struct Total {
    sum: Amount,
    pascal: Pascal,
    large: Grid,
}

impl Total {
    pub fn new(size: Sides<u32>) -> Self {
        Self { sum: Amount::default(), pascal: Pascal::default(), large: Grid::new(Sizes::exactly(size)) }
    }

    #[inline(always)]
    fn add_times_line_choices(&mut self, need: Need, column_choices: Amount) {
        self.sum += &(&self.pascal.choose(need.lines.pivots as usize, need.lines.most) * &column_choices);
    }
}

impl Terms for Total {
    #[inline(always)]
    fn add(&mut self, need: Need) {
        let column_choices = self.pascal.choose(need.columns.pivots as usize, need.columns.most);
        self.add_times_line_choices(need, column_choices);
    }

    #[inline(always)]
    fn add_small(&mut self, isa: impl Isa, need: Need, width: usize, sizes: &[u8]) {
        let pivots = need.columns.pivots as usize;
        let Some(diagonal) = self.pascal.diagonal(pivots + width, need.columns.most) else {
            return self.large.add_small(isa, need, width, sizes);
        };
        let sum = isa.look_up_sum(sizes, &diagonal.values, diagonal.planes(pivots + width - 1), pivots);
        self.add_times_line_choices(need, Amount::Small(sum));
    }

    #[inline(always)]
    fn add_large(&mut self, need: Need, width: usize, sizes: &[u32]) {
        let pivots = need.columns.pivots as usize;
        let Some(diagonal) = self.pascal.diagonal(pivots + width, need.columns.most) else {
            return self.large.add_large(need, width, sizes);
        };
        let values = &diagonal.values[pivots..];
        let sum = sizes.iter().map(|&size| values[size as usize]).sum();
        self.add_times_line_choices(need, Amount::Small(sum));
    }

    fn drain(&mut self, sums: &mut Sums) {
        std::mem::take(&mut self.sum).add_to(sums, 0);
        self.large.drain(sums);
    }
}
