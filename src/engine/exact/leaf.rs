//! Closing a small matrix without recursion: list the subsets of one side, a size at a time, and hand
//! on how many vertices opposite are adjacent to all of each.

use std::sync::LazyLock;

use super::matrix::Matrix;
use super::need::Need;
use super::strategy::subsets_up_to;
use super::tally::Terms;
use crate::engine::simd::{Isa, PAD, Word, bits};
use crate::engine::{Stop, Worker};

/// The most columns whose subsets are tabled.
pub const TABLE_COLUMNS: usize = 12;
/// Sizes are handed on in batches of about this many, which stay in the first-level cache.
const BATCH: usize = 4096;

/// One-word lines, none of which has all the `columns` or any other.
#[derive(Clone, Copy)]
pub struct Narrow<'a> {
    pub lines: &'a [u64],
    pub columns: u64,
    /// Empty unless the tally is `NAMED`. Columns' ids are by bit position.
    pub line_ids: &'a [u32],
    pub column_ids: &'a [u32],
}

impl Narrow<'_> {
    /// The columns' ids in order, without the gaps.
    #[inline(always)]
    pub fn packed_column_ids(&self) -> [u32; 64] {
        let mut ids = [0; 64];
        ids.iter_mut().zip(bits(self.columns)).for_each(|(id, column)| *id = self.column_ids[column]);
        ids
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        self.columns.count_ones() as usize
    }
}

/// Scratch space for the leaves.
#[derive(Default)]
pub struct Subsets {
    short: Levels<u32>,
    long: Levels<u64>,
    table: Supports,
    sizes: Vec<u32>,
    line: Vec<u64>,
}

impl Subsets {
    #[inline(always)]
    pub fn of_lines(
        &mut self,
        isa: impl Isa,
        leaf: Narrow,
        need: Need,
        terms: &mut impl Terms,
        worker: &mut Worker,
    ) -> Result<(), Stop> {
        let width = leaf.width();
        if need.lines.least() == 0 {
            terms.add(need.with_pivots(0, width));
        }
        if need.lines.most == 0 || leaf.lines.is_empty() {
            Ok(())
        } else if width <= 32 && need.lines.most > 1 {
            let pack = isa.packer(leaf.columns);
            let lines = room(&mut self.short.lines, leaf.lines.len());
            lines.iter_mut().zip(leaf.lines).for_each(
                #[inline(always)]
                |(packed, &line)| *packed = pack(line) as u32,
            );
            let Levels { lines, work } = &mut self.short;
            work.run(isa, &lines[..leaf.lines.len()], u32::MAX, width, need, terms, worker)
        } else {
            self.long.work.run(isa, leaf.lines, u64::MAX, width, need, terms, worker)
        }
    }

    #[inline(always)]
    pub fn pairs(
        &mut self,
        isa: impl Isa,
        matrix: &Matrix,
        need: Need,
        terms: &mut impl Terms,
        worker: &mut Worker,
    ) -> Result<(), Stop> {
        let (lines, width) = (matrix.lines(), matrix.width());
        if need.lines.least() == 0 {
            terms.add(need.with_pivots(0, width));
        }
        let sizes = room(&mut self.sizes, BATCH + lines);
        if need.lines.most >= 1 && need.lines.least() <= 1 {
            matrix.full_line(&mut self.line);
            overlaps(isa, matrix, lines, &self.line, sizes);
            terms.add_large(need.holding(1), width, &sizes[..lines]);
        }
        if need.lines.most == 2 {
            let mut filled = 0;
            for line in 1..lines {
                matrix.copy_line(line, &mut self.line);
                overlaps(isa, matrix, line, &self.line, &mut sizes[filled..]);
                filled += line;
                if filled >= BATCH || line + 1 == lines {
                    terms.add_large(need.holding(2), width, &sizes[..filled]);
                    worker.tick(std::mem::take(&mut filled) * (4 + matrix.words()) / 8)?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn of_columns(&mut self, isa: impl Isa, leaf: Narrow, need: Need, terms: &mut impl Terms) {
        let (supports, need) = (self.table.count(isa, leaf), need.transposed());
        for size in need.lines.least()..=need.lines.most.min(leaf.width() as u32) {
            let subsets = subsets_of_size(leaf.width(), size);
            let sizes = room(&mut self.sizes, subsets.len());
            sizes.iter_mut().zip(subsets).for_each(|(size, &subset)| *size = supports[usize::from(subset)]);
            terms.add_large(need.holding(size), leaf.lines.len(), &sizes[..subsets.len()]);
        }
    }
}

/// How many columns each of the first `lines` shares with `with`. Writes whole groups of eight.
#[inline(always)]
pub fn overlaps(isa: impl Isa, matrix: &Matrix, lines: usize, with: &[u64], out: &mut [u32]) {
    for (group, out) in out.as_chunks_mut().0[..lines.div_ceil(8)].iter_mut().enumerate() {
        *out = isa.overlaps(matrix.group(group), with);
    }
}

/// A scratch buffer with room for `length` elements and padding. It holds whatever was left in it.
#[inline(always)]
pub fn room<T: Clone + Default>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    if buffer.len() < length + PAD {
        buffer.resize(length + PAD, T::default());
    }
    buffer
}

#[derive(Default)]
struct Levels<W> {
    lines: Vec<W>,
    work: LevelWork<W>,
}

/// A level holds the common columns of every subset of one size that has enough of them, ordered by the
/// subset's last line. So the subsets that a line extends are a prefix of it: one straight vector loop.
#[derive(Default)]
struct LevelWork<W> {
    level: Vec<W>,
    next: Vec<W>,
    /// For each line, how many of the level's subsets end before it.
    before: Vec<u32>,
    sizes: Vec<u8>,
}

impl<W: Word> LevelWork<W> {
    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "inlined into its one caller, once for each word size")]
    fn run(
        &mut self,
        isa: impl Isa,
        lines: &[W],
        all: W,
        width: usize,
        need: Need,
        terms: &mut impl Terms,
        worker: &mut Worker,
    ) -> Result<(), Stop> {
        let (fewest, most) = (need.lines.least() as usize, lines.len().min(need.lines.most as usize));
        let before = &mut room(&mut self.before, lines.len())[..lines.len()];
        (0..).zip(before.iter_mut()).for_each(|(line, before)| *before = line);
        let mut level = lines;
        for size in 1..=most {
            let sizes = room(&mut self.sizes, BATCH + level.len());
            if size >= fewest {
                isa.common_sizes(level, all, sizes);
                terms.add_small(isa, need.holding(size as u32), width, &sizes[..level.len()]);
            }
            if size == most || level.is_empty() {
                break;
            }
            // A subset that ends too late cannot grow to the fewest lines needed.
            let usable = size..lines.len() - fewest.saturating_sub(size + 1);
            let extensions = lines[usable.clone()].iter().zip(&mut before[usable.clone()]);
            let mut filled = 0;
            if size + 1 == most {
                for (&line, &mut before) in extensions {
                    isa.common_sizes(&level[..before as usize], line, &mut sizes[filled..]);
                    filled += before as usize;
                    if filled >= BATCH {
                        terms.add_small(isa, need.holding(most as u32), width, &sizes[..filled]);
                        worker.tick(std::mem::take(&mut filled) / 8)?;
                    }
                }
                terms.add_small(isa, need.holding(most as u32), width, &sizes[..filled]);
                return worker.tick(filled / 8);
            }
            let next = room(&mut self.next, level.len() * usable.len());
            for (&line, before) in extensions {
                let prefix = &level[..std::mem::replace(before, filled as u32) as usize];
                filled += isa.keep_common(prefix, line, need.columns.least(), &mut next[filled..]);
            }
            if let Some(before) = before.get_mut(usable.end) {
                *before = filled as u32;
            }
            std::mem::swap(&mut self.level, &mut self.next);
            level = &self.level[..filled];
        }
        Ok(())
    }
}

/// For every subset of a leaf's columns, how many lines have all of it.
#[derive(Default)]
pub struct Supports(Vec<[u32; 16]>);

impl Supports {
    /// Indexed by the subset, packed into the low bits.
    #[inline(always)]
    pub fn count(&mut self, isa: impl Isa, leaf: Narrow) -> &[u32] {
        /// For each set of four columns, 1 for each of its subsets.
        static SUBSETS_OF: [[u32; 16]; 16] = {
            let (mut table, mut i) = ([[0; 16]; 16], 0);
            while i < 256 {
                table[i / 16][i % 16] = ((i % 16) & !(i / 16) == 0) as u32;
                i += 1;
            }
            table
        };
        let add = |sum: &mut [u32; 16], more: &[u32; 16]| *sum = std::array::from_fn(|i| sum[i] + more[i]);
        let (high_columns, pack) = (leaf.width().saturating_sub(4), isa.packer(leaf.columns));
        self.0.clear();
        self.0.resize(1 << high_columns, [0; 16]);
        for &line in leaf.lines {
            let line = pack(line) as usize;
            add(&mut self.0[line / 16], &SUBSETS_OF[line % 16]);
        }
        for column in 0..high_columns {
            for pair in self.0.chunks_exact_mut(2 << column) {
                let (without, with) = pair.split_at_mut(1 << column);
                without.iter_mut().zip(with).for_each(|(without, with)| add(without, with));
            }
        }
        self.0.as_flattened()
    }
}

/// The subsets of `width` columns that have `size` of them.
#[inline(always)]
pub fn subsets_of_size(width: usize, size: u32) -> &'static [u16] {
    static BY_SIZE: LazyLock<Vec<Vec<u16>>> = LazyLock::new(|| {
        let of_size =
            |size| (0..1u16 << TABLE_COLUMNS).filter(|subset| subset.count_ones() == size).collect();
        (0..=TABLE_COLUMNS as u32).map(of_size).collect()
    });
    let count =
        subsets_up_to(width, size) - size.checked_sub(1).map_or(0.0, |fewer| subsets_up_to(width, fewer));
    &BY_SIZE[size as usize][..count as usize]
}
