//! Bit matrices of any size, laid out so that one vector holds the same word of eight lines.

use crate::engine::simd::{Block, Isa, bits, low_bits};
use crate::memory::{OverBudget, Reservation};

/// Bits beyond the last line and the last column are 0.
#[derive(Default)]
pub struct Matrix {
    blocks: Vec<Block>,
    lines: usize,
    width: usize,
    /// The vertex behind each line and column, where the search keeps track of them.
    pub line_ids: Vec<u32>,
    pub column_ids: Vec<u32>,
}

impl Matrix {
    /// Makes it an empty matrix of this shape, with any growth charged to `memory`.
    #[inline]
    pub fn reset(&mut self, lines: usize, width: usize, memory: &mut Reservation) -> Result<(), OverBudget> {
        (self.lines, self.width) = (lines, width);
        let blocks = lines.div_ceil(8) * self.words();
        self.blocks.clear();
        if blocks > self.blocks.capacity() {
            memory.grow((blocks - self.blocks.capacity()) * size_of::<Block>())?;
            self.blocks.reserve_exact(blocks);
        }
        self.blocks.resize(blocks, Block::default());
        self.line_ids.clear();
        self.column_ids.clear();
        Ok(())
    }

    #[inline(always)]
    pub fn lines(&self) -> usize {
        self.lines
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    /// Words in a line; at least one.
    #[inline(always)]
    pub fn words(&self) -> usize {
        self.width.div_ceil(64).max(1)
    }

    /// All the words of lines `8 × group` to `8 × group + 7`.
    #[inline(always)]
    pub fn group(&self, group: usize) -> &[Block] {
        &self.blocks[group * self.words()..][..self.words()]
    }

    #[inline(always)]
    pub fn word(&self, line: usize, word: usize) -> u64 {
        self.blocks[line / 8 * self.words() + word].0[line % 8]
    }

    /// Gives a line the `columns`, which must rise.
    pub fn set_line(&mut self, line: usize, columns: &[u32]) {
        let words = self.words();
        let (group, mut word, mut bits) = (&mut self.blocks[line / 8 * words..][..words], 0, 0);
        for &column in columns {
            bits = if column / 64 == word { bits } else { 0 } | 1 << (column % 64);
            word = column / 64;
            group[word as usize].0[line % 8] = bits;
        }
    }

    /// Sets one word of every line.
    pub fn set_words(&mut self, word: usize, values: &[u64]) {
        let (words, (whole, rest)) = (self.words(), values.as_chunks());
        self.blocks.chunks_exact_mut(words).zip(whole).for_each(|(group, values)| group[word].0 = *values);
        if !rest.is_empty() {
            self.blocks[whole.len() * words + word].0[..rest.len()].copy_from_slice(rest);
        }
    }

    #[inline(always)]
    pub fn copy_line(&self, line: usize, out: &mut Vec<u64>) {
        out.clear();
        out.extend(self.group(line / 8).iter().map(|block| block.0[line % 8]));
    }

    /// A line with every column.
    pub fn full_line(&self, out: &mut Vec<u64>) {
        out.clear();
        out.extend((0..self.words()).map(|word| low_bits(self.width - 64 * word)));
    }

    /// For the columns of one word, how many lines have each, up to 65,535.
    #[inline(always)]
    pub fn column_degrees(&self, isa: impl Isa, word: usize) -> [u16; 64] {
        let words = self.words();
        isa.column_degrees(
            self.lines.div_ceil(8),
            #[inline(always)]
            |group| self.blocks[group * words + word],
        )
    }

    /// Becomes the chosen `lines` of `source`, in that order, with only the `columns` set there.
    #[inline(always)]
    pub fn restrict(
        &mut self,
        isa: impl Isa,
        source: &Matrix,
        lines: &[u32],
        columns: &[u64],
        memory: &mut Reservation,
    ) -> Result<(), OverBudget> {
        self.reset(lines.len(), ones(columns), memory)?;
        let (words, source_words) = (self.words(), source.words());
        let mut filled = 0;
        for (word, &mask) in columns.iter().enumerate() {
            if mask == 0 {
                continue;
            }
            let (pack, to, shift) = (isa.packer(mask), filled / 64, filled % 64);
            filled += mask.count_ones() as usize;
            let spills = filled > 64 * (to + 1);
            for (group, lines) in self.blocks.chunks_exact_mut(words).zip(lines.chunks(8)) {
                for (lane, &line) in (0..8).zip(lines) {
                    let line = line as usize;
                    let packed = pack(source.blocks[line / 8 * source_words + word].0[line % 8]);
                    group[to].0[lane] |= packed << shift;
                    if spills {
                        group[to + 1].0[lane] = packed >> (64 - shift);
                    }
                }
            }
        }
        if !source.line_ids.is_empty() {
            self.line_ids.extend(lines.iter().map(|&line| source.line_ids[line as usize]));
        }
        if !source.column_ids.is_empty() {
            self.column_ids.extend(members(columns).map(|column| source.column_ids[column]));
        }
        Ok(())
    }

    /// Becomes the transpose of `source`.
    #[inline(always)]
    pub fn transpose(
        &mut self,
        isa: impl Isa,
        source: &Matrix,
        memory: &mut Reservation,
    ) -> Result<(), OverBudget> {
        self.reset(source.width, source.lines, memory)?;
        let (words, source_words) = (self.words(), source.words());
        for to in 0..words {
            for from in 0..source_words {
                let mut square = [Block::default(); 8];
                for (block, group) in
                    square.iter_mut().zip(source.blocks.chunks_exact(source_words).skip(8 * to))
                {
                    *block = group[from];
                }
                let square = isa.transpose(square);
                for (group, block) in self.blocks.chunks_exact_mut(words).skip(8 * from).zip(&square) {
                    group[to] = *block;
                }
            }
        }
        self.line_ids.extend(&source.column_ids);
        self.column_ids.extend(&source.line_ids);
        Ok(())
    }

    /// Becomes the transpose of one-word `lines`, with a line for each of the `columns`.
    #[inline(always)]
    pub fn transpose_words(
        &mut self,
        isa: impl Isa,
        lines: &[u64],
        columns: u64,
        memory: &mut Reservation,
    ) -> Result<(), OverBudget> {
        self.reset(columns.count_ones() as usize, lines.len(), memory)?;
        let (words, mut transposed) = (self.words(), [0; 72]);
        for (word, lines) in lines.chunks(64).enumerate() {
            transpose_square(isa, lines, columns, &mut transposed);
            for (group, lines) in self.blocks.chunks_exact_mut(words).zip(transposed[..self.lines].chunks(8))
            {
                group[word] = isa.block(lines);
            }
        }
        Ok(())
    }
}

/// For each of the `columns` in turn, which of up to 64 `lines` have it.
#[inline(always)]
pub fn transpose_square(isa: impl Isa, lines: &[u64], columns: u64, out: &mut [u64; 72]) {
    let mut square = [Block::default(); 8];
    for (group, block) in square.iter_mut().enumerate() {
        *block = isa.block(&lines[lines.len().min(8 * group)..]);
    }
    let mut filled = 0;
    for (block, lanes) in isa.transpose(square).into_iter().zip(columns.to_le_bytes()) {
        out[filled..filled + 8].copy_from_slice(&isa.select(block, lanes).0);
        filled += lanes.count_ones() as usize;
    }
}

#[inline(always)]
pub fn ones(set: &[u64]) -> usize {
    set.iter().map(|word| word.count_ones() as usize).sum()
}

/// The positions of a bit set's members, in order.
#[inline(always)]
pub fn members(set: &[u64]) -> impl Iterator<Item = usize> {
    set.iter().enumerate().flat_map(|(word, &set)| bits(set).map(move |bit| 64 * word + bit))
}
