//! What to do with a matrix: close it with one of the leaves, or branch, and on which side.
//!
//! Costs are in steps of about a nanosecond, fitted on an AVX-512 machine. They are the same on every
//! machine, so that a search has the same tree everywhere.

use super::leaf::TABLE_COLUMNS;
use super::need::Need;

pub fn knob(i: usize) -> f32 {
    static K: std::sync::LazyLock<[f32; 16]> = std::sync::LazyLock::new(|| {
        let mut k = [600.0, 60.0, 1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];
        for (i, k) in k.iter_mut().enumerate() {
            if let Ok(v) = std::env::var(format!("K{i}")) {
                *k = v.parse().unwrap()
            }
        }
        k
    });
    K[i]
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    LineSubsets,
    /// Transposed, which takes 64 lines or fewer.
    ColumnSubsets,
    ColumnPairs,
    ColumnTable,
    HoldLine,
    HoldColumn,
}

/// The subsets of `n` things that have `most` members or fewer.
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
        None => (0..most.min(8)).fold(1.0, |count, k| count * n as f32 / (k + 1) as f32),
    }
}

/// The cost of listing subsets of `lines` lines of `width` columns.
#[inline(always)]
pub fn listing(lines: usize, width: usize, most: u32) -> f32 {
    let each = match width {
        ..=32 => 0.06,
        33..=64 => 0.11,
        _ => 0.4 + 0.08 * width.div_ceil(64) as f32,
    };
    let loops = lines * lines.min(most.saturating_sub(1) as usize);
    subsets_up_to(lines, most) * each + 2.0 * loops as f32 + 10.0
}

/// Whether a one-word matrix is so small that reducing it first would cost more than it saves.
#[inline(always)]
pub fn is_tiny(lines: usize, width: usize, need: Need) -> bool {
    need.lines.most <= 1 || listing(lines, width, need.lines.most) <= knob(1)
}

/// The move for a reduced one-word matrix, and its cost if it is a leaf.
#[inline(always)]
pub fn narrow_move(lines: usize, width: usize, need: Need) -> (Move, f32) {
    let by_lines = listing(lines, width, need.lines.most);
    let by_columns = listing(width, lines, need.columns.most) + 25.0 * lines.div_ceil(64) as f32;
    let mut best = (Move::LineSubsets, by_lines);
    if by_columns < best.1 && (lines <= 64 || need.columns.most <= 2) {
        best = (if lines <= 64 { Move::ColumnSubsets } else { Move::ColumnPairs }, by_columns);
    }
    if width <= TABLE_COLUMNS {
        let table = knob(5)
            * (0.6 * lines as f32
                + 0.1 * (1 << width) as f32
                + 0.6 * subsets_up_to(width, need.columns.most)
                + 25.0);
        if table < best.1 {
            best = (Move::ColumnTable, table);
        }
    }
    let hold_line = by_lines < by_columns * knob(2);
    let to_choose = if hold_line { need.lines.most } else { need.columns.most };
    if best.1 <= knob(0) + knob(6) * lines as f32 || to_choose <= 2 {
        best
    } else {
        (if hold_line { Move::HoldLine } else { Move::HoldColumn }, 0.0)
    }
}

/// Whether a wide matrix is better searched through its columns.
#[inline(always)]
pub fn prefers_columns(lines: usize, width: usize, need: Need) -> bool {
    listing(width, lines, need.columns.most) * knob(3) < listing(lines, width, need.lines.most)
}
