//! Counts for a whole grid of (p,q) from one search.
//!
//! The search only counts how often each term occurs. Binomials come in at the end, once for each
//! distinct term, so neither the number of cells nor the size of the counts slows it.

use foldhash::fast::RandomState;
use hashbrown::HashMap;

use super::Terms;
use crate::engine::Sums;
use crate::engine::exact::amount::{Amount, Pascal};
use crate::engine::exact::need::{Need, Quota, Sizes};
use crate::engine::simd::{Isa, PAD};
use crate::graph::{Side, Sides};

/// Terms that differ only in the low bits of their column pivots share a page of counters.
const PAGE: usize = 64;
/// Bounds the counters at under 40 MB.
const MOST_PAGES: usize = 1 << 15;

pub struct Grid {
    sizes: Sizes,
    /// By the page's first term. A page is twice as long, so that a small size never leaves it.
    pages: HashMap<Need, Box<[u64; 2 * PAGE + PAD]>, RandomState>,
    cells: Vec<Amount>,
    pascal: Pascal,
}

impl Grid {
    pub fn new(sizes: Sizes) -> Self {
        let cells = vec![Amount::default(); sizes.cells().count()];
        Self { sizes, pages: HashMap::default(), cells, pascal: Pascal::default() }
    }

    /// The counters of `need` and of at least `PAGE` terms with more column pivots.
    #[inline(always)]
    fn counters(&mut self, mut need: Need) -> &mut [u64] {
        if self.pages.len() >= MOST_PAGES {
            self.evaluate();
        }
        let offset = need.columns.pivots as usize % PAGE;
        need.columns.pivots -= offset as u32;
        &mut self.pages.entry(need).or_insert_with(|| Box::new([0; 2 * PAGE + PAD]))[offset..]
    }

    #[cold]
    fn evaluate(&mut self) {
        let Self { sizes, pages, cells, pascal } = self;
        // A size that is `fewer` below the largest leaves that many fewer to choose.
        let choices =
            |quota: Quota| (0..=quota.slack.min(quota.most)).map(move |fewer| (fewer, quota.most - fewer));
        for (need, counters) in pages.drain() {
            let used: Vec<_> =
                (need.columns.pivots as usize..).zip(*counters).filter(|term| term.1 > 0).collect();
            for (fewer_columns, columns) in choices(need.columns) {
                let mut sum = Amount::default();
                for &(pivots, times) in &used {
                    sum += &(&pascal.choose(pivots, columns) * &Amount::Small(times.into()));
                }
                for (fewer_lines, lines) in choices(need.lines) {
                    let fewer = Sides::seen_from(need.side, fewer_lines, fewer_columns);
                    let place =
                        Sides::from_fn(|side| (sizes.high[side] - fewer[side] - sizes.low[side]) as usize);
                    let cell = place.left * sizes.span(Side::Right).count() + place.right;
                    cells[cell] += &(&pascal.choose(need.lines.pivots as usize, lines) * &sum);
                }
            }
        }
    }
}

impl Terms for Grid {
    /// Every size of subset is tallied, not only the last few.
    const LEAF_COST: f32 = 3.0;

    #[inline(always)]
    fn add(&mut self, need: Need) {
        self.counters(need)[0] += 1;
    }

    #[inline(always)]
    fn add_small(&mut self, isa: impl Isa, need: Need, width: usize, sizes: &[u8]) {
        if !sizes.is_empty() {
            isa.histogram(sizes, need.columns.least() as usize..width, self.counters(need));
        }
    }

    fn add_large(&mut self, need: Need, _width: usize, sizes: &[u32]) {
        let (near, least) = (self.counters(need), need.columns.least());
        let mut largest = 0;
        for &size in sizes {
            near[size as usize % PAGE] += u64::from((least..PAGE as u32).contains(&size));
            largest = largest.max(size);
        }
        if largest as usize >= PAGE {
            for &size in sizes.iter().filter(|&&size| size as usize >= PAGE) {
                self.add(need.with_pivots(0, size as usize));
            }
        }
    }

    fn drain(&mut self, sums: &mut Sums) {
        self.evaluate();
        for (slot, cell) in self.cells.iter_mut().enumerate() {
            std::mem::take(cell).add_to(sums, slot);
        }
    }
}
