//! Bytes to a graph and a report of how they were read.

mod error;
pub mod export;
mod options;
mod report;

use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;

pub use error::IngestError;
pub use options::{DateOrder, Delimiter, Encoding, Format, Limits, OnError, Options};
pub use report::Report;

use crate::graph::{Builder, Graph};
use crate::memory::Budget;

/// Reads an edge list. Blocks, and holds memory in `budget` only until it returns.
pub fn read(
    input: impl Read + Send,
    options: &Options,
    _: &Limits,
    budget: &Arc<Budget>,
) -> Result<(Graph, Report), IngestError> {
    let mut input = BufReader::new(input);
    let text: Box<dyn BufRead> = match input.fill_buf().map_err(IngestError::Io)? {
        [0x1f, 0x8b, ..] => Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(input))),
        _ => Box::new(input),
    };
    let (mut builder, mut report) = (Builder::new(budget), Report::default());
    for line in text.lines() {
        let line = line.map_err(IngestError::Io)?;
        report.rows += 1;
        let cells: Vec<_> = line.split([',', '\t', ' ']).collect();
        let named = matches!(cells[0], "left" | "account" | "user");
        match cells[..] {
            _ if line.starts_with(['#', '%']) => report.comment_rows += 1,
            _ if report.rows == 1 && options.header.unwrap_or(named) => report.header_rows += 1,
            [left, right, ..] => builder.add(left, right, cells.get(2).and_then(|time| time.parse().ok()))?,
            _ => {
                return Err(IngestError::BadRow {
                    line: report.rows,
                    text: line,
                    reason: "it has one column".into(),
                });
            }
        }
    }
    report.data_rows = builder.pairs() as u64;
    let graph = builder.finish()?;
    report.edges = graph.edges.edge_count() as u64;
    report.duplicates = report.data_rows - report.edges;
    Ok((graph, report))
}
