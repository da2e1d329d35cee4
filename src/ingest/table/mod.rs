//! Makes sense of rows and columns: finds the header, tells a list of edges from a matrix, picks the
//! columns. The first rows decide, and every later row is held to that decision.

mod columns;
mod edges;
mod header;
mod lists;
mod matrix;
mod names;

use std::collections::BTreeMap;

pub use names::{Role, role};

use super::error::ambiguous;
use super::row::{Kind, Row, Rows};
use super::{Format, Result, Sink};

const SAMPLE_ROWS: usize = 2000;
const SAMPLE_BYTES: usize = 1 << 20;

struct Table<'a> {
    rows: &'a mut dyn Rows,
    /// The first rows; once the header is found, those below it.
    sample: Vec<Row>,
    names: Option<Vec<String>>,
    /// The header as the file has it, to know it again where files were joined.
    header_source: Option<String>,
    /// The columns that are in use, and the cells that a row has with empty ones at its end.
    width: usize,
    padded_width: usize,
    /// False where other tools take every line that starts with a mark for a comment: between spaces, or among numbers.
    ids_may_be_marked: bool,
}

pub fn read(rows: &mut dyn Rows, sink: &mut Sink) -> Result<()> {
    let (mut sample, mut row, mut memory) = (Vec::new(), Row::default(), sink.budget.nothing());
    while sample.len() < SAMPLE_ROWS
        && (memory.bytes() < SAMPLE_BYTES || sample.len() < 3)
        && sink.next_row(rows, &mut row)?
    {
        memory.grow(row.bytes())?;
        sample.push(row.clone());
    }
    if sample.is_empty() {
        return Ok(());
    }
    let unmarked = sample.iter().filter(|row| row.kind != Kind::Marked).map(|row| row.cell(0));
    let ids_may_be_marked = unmarked.clone().count() * 2 < sample.len()
        || !(sink.splits_at_spaces() || nearly_all(unmarked, is_integer));
    let mut table = Table {
        ids_may_be_marked,
        names: rows.names(),
        rows,
        sample,
        header_source: None,
        width: 0,
        padded_width: 0,
    };
    if matches!(sink.options.format, Some(Format::Adjacency | Format::Baskets)) {
        return lists::read(table, sink);
    }
    header::find(&mut table, sink)?;
    sink.report.header = table.names.is_some();
    if table.sample.is_empty() {
        Ok(())
    } else if let Some(format) = lists::likely_format(&table, sink) {
        Err(ambiguous!(
            "format",
            "the graph was uploaded with format={format}; pass that for this file too, or format=edges if each row is an edge"
        ))
    } else if sink.options.format == Some(Format::Matrix) || (!sink.says_edges() && matrix::detect(&table)?) {
        matrix::read(table, sink)
    } else {
        edges::read(table, sink)
    }
}

impl Sink<'_> {
    fn splits_at_spaces(&self) -> bool {
        self.report.delimiter.as_deref() == Some("space")
    }

    /// Whether the caller has ruled out every layout but a list of edges.
    fn says_edges(&self) -> bool {
        self.options.format == Some(Format::Edges)
            || (self.options.left.is_some() && self.options.right.is_some())
    }
}

impl Table<'_> {
    /// The sample's cells in one column, without the empty ones.
    fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        let rows = self.sample.iter().filter(|row| !self.is_comment(row) && !self.repeats_header(row));
        rows.map(move |row| row.cell(column)).filter(|cell| !cell.is_empty())
    }

    fn name(&self, column: usize) -> &str {
        self.names.as_ref().and_then(|names| names.get(column)).map_or("", String::as_str)
    }

    /// A marked row is data only if it has the table's shape, as `#1001,socks` has.
    fn is_comment(&self, row: &Row) -> bool {
        let is_misshapen =
            || self.width > 0 && row.width() != self.padded_width && row.filled() != self.width;
        row.kind == Kind::Marked && (!self.ids_may_be_marked || is_misshapen())
    }

    fn repeats_header(&self, row: &Row) -> bool {
        self.header_source
            .as_ref()
            .is_some_and(|header| header == row.source().trim_start_matches('\u{feff}'))
    }

    /// Hands `read` every row of data, from the sample on.
    fn for_each(
        mut self,
        sink: &mut Sink,
        mut read: impl FnMut(&Row, &mut Sink) -> Result<(), super::error::Fault>,
    ) -> Result<()> {
        let mut sample = std::mem::take(&mut self.sample).into_iter();
        let mut row = Row::default();
        while sample.next().map(|early| row = early).is_some() || sink.next_row(self.rows, &mut row)? {
            if self.is_comment(&row) {
                sink.report.comment_rows += 1;
            } else if self.repeats_header(&row) {
                sink.report.header_rows += 1;
            } else {
                if row.kind == Kind::Marked {
                    sink.note(
                        "rows that start with # or % were read as data; a comment has a space after its mark",
                    );
                }
                sink.take(&row, |sink| read(&row, sink))?;
            }
        }
        Ok(())
    }
}

fn ragged(what: &str) -> super::IngestError {
    ambiguous!(
        "format",
        "{what}, so this is no plain list of edges; pass format=adjacency if each row is a vertex and then its \
         neighbours, format=baskets if each row is the items of one basket, or format=edges to read two columns \
         and ignore the rest"
    )
}

/// The commonest value, the smallest of equals, and how often it occurs.
pub fn commonest(values: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts.into_iter().rev().max_by_key(|&(_, count)| count).unwrap_or_default()
}

/// Whether a cell is empty or says that it is, as databases, R, pandas and spreadsheets do.
#[inline]
pub fn is_missing(cell: &str) -> bool {
    matches!(
        cell,
        "" | "NULL"
            | "null"
            | "\\N"
            | "NA"
            | "N/A"
            | "n/a"
            | "#N/A"
            | "NaN"
            | "nan"
            | "NaT"
            | "None"
            | "<NA>"
    )
}

/// A number with a decimal point or comma.
fn number(cell: &str) -> Option<f64> {
    let parsed = cell.parse().ok().or_else(|| cell.replacen(',', ".", 1).parse().ok());
    parsed.filter(|number: &f64| number.is_finite())
}

fn is_integer(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether there are cells, and all but a stray tenth of them pass `test`.
fn nearly_all<'a>(cells: impl Iterator<Item = &'a str>, test: impl Fn(&str) -> bool) -> bool {
    let (mut all, mut passed) = (0, 0);
    for cell in cells.filter(|cell| !is_missing(cell)) {
        all += 1;
        passed += usize::from(test(cell));
    }
    all > 0 && passed * 10 >= all * 9
}

fn all_differ<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let mut seen = foldhash::HashSet::default();
    cells.all(|cell| seen.insert(cell))
}

/// Whether the cells count up from 0 or 1.
fn counts_rows<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    [0, 1]
        .into_iter()
        .any(|first: u64| cells.clone().zip(first..).all(|(cell, number)| cell.parse() == Ok(number)))
}
