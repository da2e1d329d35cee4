//! A table with a left vertex in each row, a right vertex in each column, and an edge wherever a cell is not zero.

use super::names::{Role, role};
use super::{Table, all_differ, counts_rows, is_integer, is_missing, number};
use crate::ingest::error::{ambiguous, bad, excerpt, malformed};
use crate::ingest::row::Row;
use crate::ingest::{Format, Result, Sink};

/// Whether a cell stands for an edge, if it is a matrix's cell at all.
fn is_edge(cell: &str) -> Option<bool> {
    let is = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    match cell {
        "0" | "-" => Some(false),
        "1" => Some(true),
        _ if is_missing(cell) || is(&["false", "no"]) => Some(false),
        _ if is(&["true", "yes", "x"]) => Some(true),
        _ => number(cell).map(|number| number != 0.0),
    }
}

fn is_binary(cell: &str) -> bool {
    cell.is_empty()
        || number(cell).map_or(cell.len() > 3 && !is_missing(cell), |number| number == 0.0 || number == 1.0)
            && is_edge(cell).is_some()
}

/// The cells to the right of the first column.
fn values(rows: &[Row], width: usize) -> impl Iterator<Item = &str> + Clone {
    rows.iter().flat_map(move |row| (1..width.min(row.width())).map(|column| row.cell(column)))
}

/// Whether `row` is a header such as `user,101,102`, as a pivot table has; `None` if nothing says so.
pub fn has_numbered_columns(
    row: &Row,
    body: &[Row],
    corner: Option<Role>,
    sink: &Sink,
) -> Option<Result<bool>> {
    let (ids, cells): (Vec<f64>, _) =
        (row.cells().skip(1).map(number).collect::<Option<_>>()?, values(body, row.filled()));
    let mut labels = body.iter().map(|other| other.cell(0));
    let fits = ids.len() > 1
        && body.len() > 1
        && ids.is_sorted_by(|a, b| a < b)
        && number(row.cell(0)).is_none()
        && all_differ(labels.clone())
        && cells.clone().all(|cell| is_edge(cell).is_some());
    let is_matrix = sink.options.format == Some(Format::Matrix);
    let stands_out =
        || ids.iter().any(|&id| id > 1.0) && cells.clone().all(is_binary) && (is_matrix || ids.len() > 2);
    if fits && (corner.is_some() || labels.all(is_integer) || stands_out()) {
        Some(Ok(true))
    } else if fits && is_matrix && ids.len() > 2 {
        Some(Err(ambiguous!(
            "header",
            "line {} may number the matrix's columns or be its first row; pass header=true or header=false",
            row.line
        )))
    } else {
        None
    }
}

fn says_total(name: &str) -> bool {
    ["total", "totals", "grand total"].iter().any(|word| name.eq_ignore_ascii_case(word))
}

/// The name of the last column, if it sums up the others. pandas calls that `All` and R `Sum`, which
/// may also be ids, but then hardly have an edge in every row.
fn totals<'a>(table: &'a Table) -> Option<&'a str> {
    let last = table.width.checked_sub(1).filter(|&last| last > 1)?;
    let is_full = || table.sample.iter().all(|row| is_edge(row.cell(last)) == Some(true));
    Some(table.name(last)).filter(|&name| says_total(name) || (["All", "Sum"].contains(&name) && is_full()))
}

pub fn detect(table: &Table) -> Result<bool> {
    let totals = totals(table);
    let width = table.width - usize::from(totals.is_some());
    let rows = match table.sample.split_last() {
        Some((last, rows)) if totals == Some(last.cell(0)) => rows,
        _ => &table.sample,
    };
    let cells = values(rows, width);
    if width < 3 || !cells.clone().all(|cell| is_edge(cell).is_some()) {
        return Ok(false);
    }
    let (all, edges) =
        (rows.len() * (width - 1), cells.clone().filter(|cell| is_edge(cell) == Some(true)).count());
    let is_sparse = edges * 5 <= all * 4;
    let has_labels = all_differ(table.column(0));
    let is_bare = table.column(0).all(is_binary);
    if let Some(names) = &table.names {
        // A matrix's columns may be named like anything, but seldom mostly like those of a list of edges.
        let known = names.iter().skip(1).filter(|name| role(name).is_some()).count();
        let starts_with_id = matches!(role(table.name(1)), Some(Role::End(_) | Role::Party(_) | Role::Id));
        let is_binary = cells.clone().all(is_binary);
        if known * 2 >= width - 1 || (starts_with_id && !is_binary) {
            return Ok(false);
        }
        // pandas and R also leave the name of a list's row numbers empty.
        let is_index = counts_rows(table.column(0)) || (!is_sparse && table.column(0).all(is_integer));
        let has_corner = table.name(0).is_empty() && !is_index;
        return Ok(
            (has_labels && (has_corner || is_binary || (is_sparse && width > 3))) || (is_bare && is_binary)
        );
    }
    // The first row may be a header of numbers.
    let is_binary = rows.len() > 1 && values(&rows[1..], width).all(is_binary) && edges < all;
    if is_binary
        && is_bare
        && width > 3
        && rows.iter().all(|row| row.filled() == width)
        && rows[0].cells().all(self::is_binary)
    {
        Ok(true)
    } else if is_binary
        && (is_bare || has_labels)
        && (rows.len() > 2 || width > 3)
        && !table.column(2).all(|cell| cell == "1")
    {
        Err(ambiguous!(
            "format",
            "the rows are zeros and ones, as in a matrix; pass format=matrix (and header=true if the first row names the columns), or format=edges to read the first two columns as ids"
        ))
    } else {
        Ok(false)
    }
}

pub fn read(table: Table, sink: &mut Sink) -> Result<()> {
    sink.report.format = Format::Matrix;
    let label = match &sink.options.left {
        Some(given) => Some(table.resolve("left", given)?),
        None => has_row_labels(&table).then_some(0),
    };
    sink.report.left = label.map(|column| table.title(column));
    if label.is_none() {
        sink.note(
            "the rows have no labels and were numbered from 1; left=1 takes the first column for labels",
        );
    }
    let width = if table.names.is_some() { table.width } else { table.padded_width.max(1) };
    let totals = totals(&table).map(str::to_owned);
    let columns: Vec<usize> =
        (0..width - usize::from(totals.is_some())).filter(|&column| Some(column) != label).collect();
    let right_id = |(place, &column): (usize, &usize)| {
        if table.names.is_some() { table.name(column).to_owned() } else { (place + 1).to_string() }
    };
    let rights: Vec<String> = columns.iter().enumerate().map(right_id).collect();
    if !all_differ(rights.iter().map(String::as_str).filter(|name| !name.is_empty())) {
        return Err(malformed!("two columns of the matrix have the same name; rename one"));
    }
    let is_text = sink.report.delimiter.is_some();
    let (mut number, mut present, mut total_rows) = (0u64, Vec::new(), 0);
    table.for_each(sink, |row, sink| {
        number += 1;
        if row.filled() > width || (is_text && row.width() < width) {
            return Err(bad!("it has {} columns where the matrix has {width}", row.width()));
        }
        let left = label.map_or_else(|| number.to_string(), |column| row.cell(column).to_owned());
        if says_total(&left) || totals.as_ref() == Some(&left) {
            total_rows += 1;
            return Ok(());
        }
        present.clear();
        for (place, &column) in columns.iter().enumerate() {
            let cell = row.cell(column);
            if is_edge(cell)
                .ok_or_else(|| bad!("{:?} in column {} is not a number", excerpt(cell), column + 1))?
            {
                present.push(place);
            }
        }
        sink.edges(&left, present.iter().map(|&place| rights[place].as_str()))
    })?;
    if totals.is_some() || total_rows > 0 {
        sink.report.data_rows -= total_rows;
        sink.report.header_rows += total_rows;
        sink.note("the matrix's totals were left out; rename them if they are vertices");
    }
    Ok(())
}

fn has_row_labels(table: &Table) -> bool {
    let first = table.column(0);
    let is_named_so = table.names.is_some() && (table.name(0).is_empty() || role(table.name(0)).is_some());
    let stands_out = all_differ(first.clone())
        && !first.clone().all(is_binary)
        && values(&table.sample, table.width).all(is_binary);
    is_named_so || stands_out || first.clone().any(|cell| is_edge(cell).is_none())
}
