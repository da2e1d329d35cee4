//! Matrix Market: rows are left vertices, columns right ones, and each entry that is not zero an edge.

use super::delimited::{Lines, SPACE};
use super::error::{Fault, bad, excerpt, malformed};
use super::row::{Kind, Row, Rows};
use super::text::Text;
use super::{Result, Sink};

struct Matrix {
    rows: u64,
    columns: u64,
    /// Only one triangle is stored.
    mirrored: bool,
}

pub fn read(text: &mut Text, sink: &mut Sink) -> Result<()> {
    let banner = text.sample()?.trim_start().lines().next().unwrap_or_default().to_lowercase();
    let says =
        |word: &str| banner.starts_with("%%matrixmarket") && banner.split_whitespace().any(|own| own == word);
    let mut lines = Uncommented(Lines { text, delimiter: SPACE });
    let mut row = Row::default();
    if !sink.next_row(&mut lines, &mut row)? {
        return Ok(());
    }
    let skew = says("skew-symmetric");
    let mirrored = skew || says("symmetric") || says("hermitian");
    let sizes: Option<Vec<u64>> = row.cells().map(|cell| cell.parse().ok()).collect();
    let (matrix, entries) = match (sizes.as_deref(), says("array")) {
        (Some(&[rows, columns, entries]), false) => (Matrix { rows, columns, mirrored }, Some(entries)),
        (Some(&[rows, columns]), true) => (Matrix { rows, columns, mirrored }, None),
        _ => {
            return Err(malformed!(
                "line {} should give the matrix's size, but is {:?}",
                row.line,
                excerpt(row.source())
            ));
        }
    };
    sink.report.header_rows += 1;

    // An array lists its values column after column; a mirrored one starts each at the diagonal.
    let top = |column: u64| if mirrored { column + u64::from(skew) } else { 1 };
    let (mut next, mut seen) = ((top(1), 1), 0);
    while sink.next_row(&mut lines, &mut row)? {
        seen += 1;
        sink.take(&row, |sink| {
            if entries.is_some() {
                let index = |column: usize| {
                    row.cell(column)
                        .parse()
                        .map_err(|_| bad!("it does not start with a row and a column number"))
                };
                return matrix.entry(index(0)?, index(1)?, row.cells().skip(2), sink);
            }
            let (i, j) = next;
            next = if i < matrix.rows { (i + 1, j) } else { (top(j + 1), j + 1) };
            matrix.entry(i, j, row.cells(), sink)
        })?;
    }
    match entries {
        Some(entries) if entries != seen => {
            Err(malformed!("the size line promises {entries} entries, but the file has {seen}"))
        }
        None if next.1 <= matrix.columns && next.0 <= matrix.rows => {
            Err(malformed!("the matrix ends early, after {seen} values"))
        }
        _ => Ok(()),
    }
}

impl Matrix {
    fn entry<'a>(
        &self,
        i: u64,
        j: u64,
        values: impl Iterator<Item = &'a str>,
        sink: &mut Sink,
    ) -> Result<(), Fault> {
        if !(1..=self.rows).contains(&i) || !(1..=self.columns).contains(&j) {
            return Err(bad!("it lies outside the matrix of {} by {}", self.rows, self.columns));
        }
        // A pattern has no value, and a complex number two.
        let mut is_zero = None;
        for value in values {
            let number: f64 = value.parse().map_err(|_| bad!("{:?} is not a number", excerpt(value)))?;
            *is_zero.get_or_insert(true) &= number == 0.0;
        }
        if is_zero == Some(true) {
            sink.note("entries that are zero are not edges");
            return Ok(());
        }
        let (left, right) = (i.to_string(), j.to_string());
        sink.edge(&left, &right, None)?;
        if self.mirrored && i != j { sink.edge(&right, &left, None) } else { Ok(()) }
    }
}

/// The rows of a format in which no id starts a line, so that every marked one is a comment.
pub struct Uncommented<R>(pub R);

impl<R: Rows> Rows for Uncommented<R> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        let found = self.0.next(row)?;
        if row.source().trim_start().starts_with(['%', '#']) {
            row.kind = Kind::Comment;
        }
        Ok(found)
    }
}
