//! A table with a list in each row: a vertex and its neighbours, or the items of a basket.

use super::Table;
use super::names::role;
use crate::ingest::error::malformed;
use crate::ingest::row::Row;
use crate::ingest::{Format, Result, Sink};

/// The format of lists that a graph was uploaded in, if a change to it may have that too and does not say.
pub fn likely_format(table: &Table, sink: &Sink) -> Option<Format> {
    let format = sink.options.upload.as_ref()?.format;
    let differs = format == Format::Baskets || (format == Format::Adjacency && table.width > 2);
    (differs && table.names.is_none() && sink.options.format.is_none() && !sink.says_edges())
        .then_some(format)
}

pub fn read(mut table: Table, sink: &mut Sink) -> Result<()> {
    if sink.report.format == Format::Json && table.names.is_some() {
        return Err(malformed!(
            "lists in JSON must be arrays, as in [[\"a\", \"x\", \"y\"]], or one object, as in {{\"a\": [\"x\", \"y\"]}}"
        ));
    }
    if table.names.is_none() && sink.options.header.unwrap_or_else(|| starts_with_header(&table.sample)) {
        table.names = Some(table.sample.remove(0).cells().map(str::to_owned).collect());
        sink.report.header_rows += 1;
    }
    sink.report.header = table.names.is_some();
    if sink.options.format == Some(Format::Baskets) {
        let mut baskets = 0u64;
        return table.for_each(sink, |row, sink| {
            baskets += 1;
            sink.edges(&baskets.to_string(), row.cells().filter(|item| !item.is_empty()))
        });
    }
    // As in `user<tab>a,b,c`, where the list has a separator of its own.
    let is_one_cell = table.sample.iter().all(|row| row.filled() <= 2);
    let separator = [',', ';', '|', ' ']
        .into_iter()
        .find(|&mark| is_one_cell && table.column(1).any(|cell| cell.contains(mark)));
    if let Some(mark) = separator {
        sink.note(format!(
            "the second column was split into neighbours at each {mark:?}; format=edges keeps it whole"
        ));
    }
    let has_colons = table.column(0).all(|vertex| vertex.ends_with(':'));
    table.for_each(sink, |row, sink| {
        let vertex = row.cell(0).strip_suffix(':').filter(|_| has_colons).map_or(row.cell(0), str::trim_end);
        let neighbours = row.cells().skip(1).flat_map(|cell| cell.split(|letter| Some(letter) == separator));
        sink.edges(vertex, neighbours.map(str::trim).filter(|neighbour| !neighbour.is_empty()))
    })
}

/// Such as `user,items` or `Item 1,Item 2`, with no cell that occurs again.
fn starts_with_header(sample: &[Row]) -> bool {
    let [first, body @ ..] = sample else { return false };
    let is_name = |cell: &str| role(cell.trim_end_matches(|letter: char| letter.is_ascii_digit())).is_some();
    let has_names = |row: &Row| row.cells().take(2).all(is_name);
    first.cells().all(is_name) && !body.is_empty() && !body.iter().any(has_names)
}
