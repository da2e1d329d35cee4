//! One row of a table, whichever format held it.

use std::fmt::{Display, Write};
use std::ops::Range;

use super::Result;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Data,
    /// Starts with `#` or `%`, as comments do, but also hashtags and order numbers.
    Marked,
    Comment,
    /// Could not be split into cells, for this reason.
    Flawed(String),
}

/// Reused from row to row, so that reading allocates nothing. Cells have no space around them.
#[derive(Clone, Debug, Default)]
pub struct Row {
    pub line: u64,
    pub kind: Kind,
    /// The row as the file has it, if it has one, then the cells that are no part of that.
    text: String,
    source_length: usize,
    cells: Vec<(u32, u32)>,
}

/// A source of rows.
pub trait Rows {
    /// Fills `row`; false after the last one.
    fn next(&mut self, row: &mut Row) -> Result<bool>;

    /// The names of the columns so far, in a format that keeps them apart from its rows.
    fn names(&self) -> Option<Vec<String>> {
        None
    }

    /// From now on, the other columns may be left empty.
    fn select(&mut self, _columns: &[usize]) {}
}

/// Spaces of any script, padding NULs, and byte-order marks left by joining files.
pub fn is_padding(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\0' | '\u{feff}' | '\u{200b}')
}

impl Row {
    #[inline]
    pub fn start(&mut self, line: u64, source: &str) {
        self.line = line;
        self.kind = Kind::Data;
        self.text.clear();
        self.text.push_str(source);
        self.source_length = source.len();
        self.cells.clear();
    }

    /// Adds a cell that is this part of the source.
    #[inline]
    pub fn push_span(&mut self, Range { mut start, mut end }: Range<usize>) {
        let bytes = self.text.as_bytes();
        if start < end && !(bytes[start].is_ascii_graphic() && bytes[end - 1].is_ascii_graphic()) {
            start = end - self.text[start..end].trim_start_matches(is_padding).len();
            end = start + self.text[start..end].trim_end_matches(is_padding).len();
        }
        self.cells.push((start as u32, end as u32));
    }

    pub fn push(&mut self, cell: impl Display) {
        let start = self.text.len();
        write!(self.text, "{cell}").expect("writing to memory cannot fail");
        self.push_span(start..self.text.len());
    }

    /// Puts a cell in any column; those skipped are empty.
    pub fn set(&mut self, column: usize, cell: impl Display) {
        self.cells.resize(self.cells.len().max(column), (0, 0));
        self.push(cell);
        if column + 1 < self.cells.len() {
            self.cells.swap_remove(column);
        }
    }

    pub fn swap(&mut self, one: usize, other: usize) {
        self.cells.resize(self.cells.len().max(one.max(other) + 1), (0, 0));
        self.cells.swap(one, other);
    }

    /// Empty past the row's end.
    #[inline]
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |&(start, end)| &self.text[start as usize..end as usize])
    }

    /// The cells up to the last that holds something.
    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.filled()).map(|column| self.cell(column))
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// The width without empty cells at the end.
    #[inline]
    pub fn filled(&self) -> usize {
        self.cells.iter().rposition(|(start, end)| start < end).map_or(0, |last| last + 1)
    }

    pub fn source(&self) -> &str {
        &self.text[..self.source_length]
    }

    /// The row for a message.
    pub fn shown(&self) -> String {
        if self.source_length > 0 {
            self.source().to_owned()
        } else {
            self.cells().collect::<Vec<_>>().join(", ")
        }
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.cells[..])
    }
}
