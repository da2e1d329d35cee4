//! The bit-matrix operations that an instruction set may speed up. The bodies here are portable and
//! define what each one means.

use std::ops::{BitAnd, BitOr, Range};

/// Spare elements that an output needs at its end, so that vectors can be stored whole.
pub const PAD: usize = 16;

/// The same word of eight lines of a matrix: one vector, and one cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Block(pub [u64; 8]);

/// A set of up to 32 or 64 columns.
pub trait Word: Copy + Default + BitAnd<Output = Self> + BitOr<Output = Self> + Into<u64> {
    fn from_low_bits(bits: u64) -> Self;
}

impl Word for u32 {
    #[inline(always)]
    fn from_low_bits(bits: u64) -> Self {
        bits as u32
    }
}

impl Word for u64 {
    #[inline(always)]
    fn from_low_bits(bits: u64) -> Self {
        bits
    }
}

/// A word with its lowest `count` bits set, or all of them.
#[inline(always)]
pub fn low_bits(count: usize) -> u64 {
    if count < 64 { (1 << count) - 1 } else { u64::MAX }
}

/// The positions of a word's set bits, lowest first.
#[inline(always)]
pub fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}

/// Which lines pass [`Isa::sift`].
#[derive(Clone, Copy)]
pub struct Sieve {
    /// A line must have all of these bits,
    pub required: u64,
    /// is then cut down to these,
    pub columns: u64,
    /// and must have this many left.
    pub least: u32,
}

/// The vertices behind sifted lines, and where to put those of the kept and of the full ones.
pub struct Ids<'a> {
    pub all: &'a [u32],
    pub kept: &'a mut [u32],
    pub full: &'a mut [u32],
}

impl Ids<'_> {
    pub(super) fn fit(&self, lines: usize) -> bool {
        self.all.len() >= lines && self.kept.len().min(self.full.len()) >= lines + PAD
    }
}

/// Something of a subset's lines, and the same of the columns that they all have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Both<T> {
    pub lines: T,
    pub columns: T,
}

/// Each weight given to [`Isa::credit`] has at most this many bits,
pub const WEIGHT_BITS: u32 = 24;
/// so that a 32-bit lane can add up this many.
pub(super) const WEIGHTS_PER_LANE: usize = 1 << (32 - WEIGHT_BITS);

/// Adds `value` to the lane of each member of `set`, eight lanes at a time and with no branch.
#[inline(always)]
fn add_to_members(sums: &mut [[u32; 8]], set: u64, value: u32) {
    for (sums, byte) in sums.iter_mut().zip(set.to_le_bytes()) {
        *sums = std::array::from_fn(|lane| sums[lane] + (value & MASKS[usize::from(byte)][lane]));
    }
}

/// For each byte, all ones in the lanes of its bits.
static MASKS: [[u32; 8]; 256] = {
    let (mut masks, mut i) = ([[0; 8]; 256], 0);
    while i < 8 * 256 {
        masks[i / 8][i % 8] = ((i / 8) >> (i % 8) & 1) as u32 * u32::MAX;
        i += 1;
    }
    masks
};

pub trait Isa: Copy + Send + Sync + 'static {
    fn name(self) -> &'static str;

    /// Calls `work` from a function compiled for this instruction set. Only what is inlined into it
    /// gains, so mark the closure and all that it calls `#[inline(always)]`.
    fn enter<R>(self, work: impl FnOnce() -> R) -> R;

    /// A function that moves the bits of a word under `mask` to its low end.
    #[inline(always)]
    fn packer(self, mut mask: u64) -> impl Fn(u64) -> u64 + Copy {
        // A bit moves right by the number of gaps below it, one binary digit of that number a round.
        let (whole, mut gaps, mut moving) = (mask, !mask << 1, [0; 6]);
        for (round, moves) in moving.iter_mut().enumerate() {
            let odd = (0..6).fold(gaps, |parity, step| parity ^ parity << (1 << step));
            *moves = odd & mask;
            mask = mask ^ *moves | *moves >> (1 << round);
            gaps &= !odd;
        }
        move |word| {
            (0..6).fold(word & whole, |word, round| {
                word & !moving[round] | (word & moving[round]) >> (1 << round)
            })
        }
    }

    /// Copies the lines that pass to `out`, except those with every column. Returns how many were
    /// copied and how many were full.
    #[inline(always)]
    fn sift(self, lines: &[u64], sieve: Sieve, out: &mut [u64], mut ids: Option<Ids>) -> (usize, usize) {
        let (mut kept, mut fulls) = (0, 0);
        for (i, &whole) in lines.iter().enumerate() {
            let (live, line) = (whole & sieve.required == sieve.required, whole & sieve.columns);
            let full = line == sieve.columns;
            out[kept] = line;
            if let Some(ids) = &mut ids {
                (ids.kept[kept], ids.full[fulls]) = (ids.all[i], ids.all[i]);
            }
            kept += usize::from(live & !full & (line.count_ones() >= sieve.least));
            fulls += usize::from(live & full);
        }
        (kept, fulls)
    }

    /// The first eight lines, with zeros where there are fewer.
    #[inline(always)]
    fn block(self, lines: &[u64]) -> Block {
        Block(
            lines
                .first_chunk()
                .copied()
                .unwrap_or_else(|| std::array::from_fn(|i| lines.get(i).copied().unwrap_or(0))),
        )
    }

    /// For each column, how many lines of the blocks have it, up to 65,535.
    #[inline(always)]
    fn column_degrees(self, blocks: usize, block: impl Fn(usize) -> Block) -> [u16; 64] {
        let mut degrees = [0u16; 64];
        // 31 blocks of 8 lines cannot overflow a byte.
        for start in (0..blocks).step_by(31) {
            let mut bytes = [0u64; 8];
            for b in start..blocks.min(start + 31) {
                for line in block(b).0 {
                    for (bit, sum) in bytes.iter_mut().enumerate() {
                        *sum += line >> bit & 0x0101_0101_0101_0101;
                    }
                }
            }
            for (column, degree) in degrees.iter_mut().enumerate() {
                *degree = degree.saturating_add(bytes[column % 8].to_le_bytes()[column / 8].into());
            }
        }
        degrees
    }

    /// [`Self::column_degrees`] of one-word lines.
    #[inline(always)]
    fn line_degrees(self, lines: &[u64]) -> [u16; 64] {
        self.column_degrees(
            lines.len().div_ceil(8),
            #[inline(always)]
            |group| self.block(&lines[8 * group..]),
        )
    }

    /// The columns whose degree is `bound` or more.
    #[inline(always)]
    fn at_least(self, degrees: &[u16; 64], bound: u16) -> u64 {
        (0..64).fold(0, |mask, column| mask | u64::from(degrees[column] >= bound) << column)
    }

    /// The first of the columns `among`, which is not empty, with the lowest degree, and that degree.
    #[inline(always)]
    fn lowest(self, degrees: &[u16; 64], among: u64) -> (u32, u16) {
        let key =
            bits(among).map(|column| u32::from(degrees[column]) << 6 | column as u32).min().unwrap_or(0);
        (key & 63, (key >> 6) as u16)
    }

    /// Transposes 64 lines of 64 columns.
    #[inline(always)]
    fn transpose(self, lines: [Block; 8]) -> [Block; 8] {
        let mut square: [u64; 64] = std::array::from_fn(|i| lines[i / 8].0[i % 8]);
        for half in [32, 16, 8, 4, 2, 1] {
            let low = u64::MAX / ((1 << half) + 1);
            for pair in square.chunks_exact_mut(2 * half) {
                let (above, below) = pair.split_at_mut(half);
                for (above, below) in above.iter_mut().zip(below) {
                    let swap = (*above >> half ^ *below) & low;
                    (*above, *below) = (*above ^ swap << half, *below ^ swap);
                }
            }
        }
        std::array::from_fn(|b| Block(std::array::from_fn(|i| square[8 * b + i])))
    }

    /// Moves the chosen lanes to the front; the rest become 0.
    #[inline(always)]
    fn select(self, block: Block, lanes: u8) -> Block {
        let mut chosen = Block::default();
        chosen.0.iter_mut().zip(bits(lanes.into())).for_each(|(out, lane)| *out = block.0[lane]);
        chosen
    }

    /// How many columns each of eight lines, given a word at a time, shares with the line `with`.
    #[inline(always)]
    fn overlaps(self, blocks: &[Block], with: &[u64]) -> [u32; 8] {
        self.overlaps_of(blocks.iter().zip(with.iter().copied()))
    }

    /// [`Self::overlaps`] over only some words.
    #[inline(always)]
    fn overlaps_of<'a>(self, words: impl Iterator<Item = (&'a Block, u64)>) -> [u32; 8] {
        let mut sums = [0u64; 8];
        for (block, word) in words {
            for (sum, line) in sums.iter_mut().zip(block.0) {
                *sum += u64::from((line & word).count_ones());
            }
        }
        sums.map(|sum| sum as u32)
    }

    /// The lanes that hold `bound` or more.
    #[inline(always)]
    fn lanes_from(self, sizes: [u32; 8], bound: u32) -> u8 {
        (0..8).fold(0, |mask, lane| mask | u8::from(sizes[lane] >= bound) << lane)
    }

    /// Cuts each set down to `with` and copies those with `least` bits left. Returns how many.
    #[inline(always)]
    fn keep_common<W: Word>(self, sets: &[W], with: W, least: u32, out: &mut [W]) -> usize {
        sets.iter().fold(0, |kept, &set| {
            out[kept] = set & with;
            kept + usize::from((set & with).into().count_ones() >= least)
        })
    }

    /// [`Self::keep_common`] for subsets that know their lines: each also gains the lines of `with`.
    #[inline(always)]
    fn extend<W: Word>(self, subsets: Both<&[W]>, with: Both<W>, least: u32, out: Both<&mut [W]>) -> usize {
        subsets.lines.iter().zip(subsets.columns).fold(0, |kept, (&lines, &columns)| {
            (out.lines[kept], out.columns[kept]) = (lines | with.lines, columns & with.columns);
            kept + usize::from((columns & with.columns).into().count_ones() >= least)
        })
    }

    /// Weighs each subset by its number of columns, and adds `factor` times that to the sum of each of
    /// its lines and columns, which lie within `shape`. Returns the sum of the weights.
    #[inline(always)]
    fn credit<W: Word>(
        self,
        subsets: Both<&[W]>,
        shape: Both<usize>,
        (weights, factor): (&[Both<u32>; 65], u32),
        sums: &mut Both<[u64; 64]>,
    ) -> Both<u64> {
        let mut total = Both::default();
        for (lines, columns) in
            subsets.lines.chunks(WEIGHTS_PER_LANE).zip(subsets.columns.chunks(WEIGHTS_PER_LANE))
        {
            let (mut by_line, mut by_column) = ([[0; 8]; 8], [[0; 8]; 8]);
            for (&lines, &columns) in lines.iter().zip(columns) {
                let weight = weights[columns.into().count_ones() as usize];
                add_to_members(&mut by_line[..shape.lines.div_ceil(8)], lines.into(), weight.lines);
                add_to_members(&mut by_column[..shape.columns.div_ceil(8)], columns.into(), weight.columns);
                total.lines += u64::from(weight.lines);
                total.columns += u64::from(weight.columns);
            }
            for (sums, lanes) in
                [(&mut sums.lines[..shape.lines], &by_line), (&mut sums.columns[..shape.columns], &by_column)]
            {
                for (sum, &lane) in sums.iter_mut().zip(lanes.as_flattened()) {
                    *sum += u64::from(lane) * u64::from(factor);
                }
            }
        }
        total
    }

    /// Adds each set's value to the sum of each of its members, which are all below `width`.
    #[inline(always)]
    fn spread(self, sets: impl Iterator<Item = (u64, u64)>, _width: usize, sums: &mut [u64; 64]) {
        sets.for_each(|(set, value)| bits(set).for_each(|member| sums[member] += value));
    }

    /// How many bits each set shares with `with`. May write `PAD` more bytes.
    #[inline(always)]
    fn common_sizes<W: Word>(self, sets: &[W], with: W, out: &mut [u8]) {
        out.iter_mut().zip(sets).for_each(|(size, &set)| *size = (set & with).into().count_ones() as u8);
    }

    /// The sum of `values[from + size]` over sizes below 64. `planes[i]` holds byte `i` of each value,
    /// for as many bytes as those values need.
    #[inline(always)]
    fn look_up_sum(self, sizes: &[u8], values: &[u128], _planes: &[Vec<u8>], from: usize) -> u128 {
        let values = &values[from..from + 64];
        sizes.iter().map(|&size| values[usize::from(size & 63)]).sum()
    }

    /// Adds one to `counts[size]` for each size in `span`; none is above it. `counts` needs 8 spare entries.
    #[inline(always)]
    fn histogram(self, sizes: &[u8], span: Range<usize>, counts: &mut [u64]) {
        sizes
            .iter()
            .map(|&size| usize::from(size))
            .for_each(|size| counts[size] += u64::from(size >= span.start));
    }
}
