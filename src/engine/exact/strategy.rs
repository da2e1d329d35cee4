//! What to do with a matrix: close it with one of the leaves, or branch, and on which side.
//!
//! Costs are in steps of about a nanosecond, fitted on an AVX-512 machine. They are the same on every
//! machine, so that a search has the same tree everywhere. The optimum is flat: on sparse and dense
//! graphs alike, a third or three times any threshold here moves the time by under a tenth.

use super::leaf::TABLE_COLUMNS;
use super::need::Need;

/// A leaf this cheap is closed without looking at its columns first.
const TINY_LEAF: f32 = 300.0;
/// A leaf this cheap beats branching.
const LARGEST_LEAF: f32 = 2400.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leaf {
    LineSubsets,
    /// Transposed, which takes 64 lines or fewer.
    ColumnSubsets,
    ColumnPairs,
    ColumnTable,
}

pub enum Move {
    /// With its cost.
    Close(Leaf, f32),
    HoldLine,
    HoldColumn,
}

/// The subsets of `n` things that have `most` members or fewer; roughly, where they are many.
#[inline(always)]
pub fn subsets_up_to(n: usize, most: u32) -> f32 {
    static TABLE: [[f32; 16]; 128] = {
        let (mut table, mut i) = ([[1.0; 16]; 128], 16);
        while i < 128 * 16 {
            let (n, k) = (i / 16, i % 16);
            if k > 0 {
                table[n][k] = table[n - 1][k] + table[n - 1][k - 1];
            }
            i += 1;
        }
        table
    };
    match TABLE.get(n) {
        Some(row) => row[most.min(15) as usize],
        None => (0..most.min(15)).fold(1.0, |count, k| count * n as f32 / (k + 1) as f32),
    }
}

/// The cost of listing subsets of `lines` lines of `width` columns.
#[inline(always)]
pub fn listing(lines: usize, width: usize, most: u32) -> f32 {
    let each = match width {
        ..=32 => 0.12,
        33..=64 => 0.22,
        _ => 0.8 + 0.12 * width.div_ceil(64) as f32,
    };
    let loops = lines * lines.min(most.saturating_sub(1) as usize);
    subsets_up_to(lines, most) * each + 4.0 * loops as f32 + 20.0
}

/// The cost of a one-word matrix that is so small that reducing it would take longer than it saves.
/// `dearness` is how many times more the tally's leaves cost than the plain ones.
#[inline(always)]
pub fn tiny(lines: usize, width: usize, need: Need, dearness: f32) -> Option<f32> {
    let cost = listing(lines, width, need.lines.most);
    (need.lines.most <= 1 || cost * dearness <= TINY_LEAF).then_some(cost)
}

/// The move for a reduced one-word matrix.
#[inline(always)]
pub fn narrow_move(lines: usize, width: usize, need: Need, dearness: f32) -> Move {
    let by_lines = listing(lines, width, need.lines.most);
    let by_columns = listing(width, lines, need.columns.most) + 50.0 * lines.div_ceil(64) as f32;
    let mut best = (Leaf::LineSubsets, by_lines);
    if by_columns < best.1 && (lines <= 64 || need.columns.most <= 2) {
        best = (if lines <= 64 { Leaf::ColumnSubsets } else { Leaf::ColumnPairs }, by_columns);
    }
    if width <= TABLE_COLUMNS {
        let table =
            1.5 * (lines as f32 + subsets_up_to(width, need.columns.most)) + 0.3 * (1 << width) as f32 + 80.0;
        if table < best.1 {
            best = (Leaf::ColumnTable, table);
        }
    }
    // Holding a column only selects lines, which is the cheaper way to shrink a matrix.
    let hold_line = 2.0 * by_lines < by_columns;
    let to_choose = if hold_line { need.lines.most } else { need.columns.most };
    if best.1 * dearness <= LARGEST_LEAF + 2.0 * lines as f32 || to_choose <= 2 {
        Move::Close(best.0, best.1)
    } else if hold_line {
        Move::HoldLine
    } else {
        Move::HoldColumn
    }
}

/// Whether a wide matrix is better searched through its columns.
#[inline(always)]
pub fn prefers_columns(lines: usize, width: usize, need: Need) -> bool {
    listing(width, lines, need.columns.most) < listing(lines, width, need.lines.most)
}
