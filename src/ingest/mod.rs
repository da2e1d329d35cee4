//! Bytes to a graph and a report of how they were read.
//!
//! `container` unpacks the bytes and `text` decodes them. Formats that hold a table yield rows, which
//! `table` makes sense of; the others have a reader each. All of them feed one `sink`. A file with more
//! than one likely reading is refused with the parameter that settles it.

mod clock;
mod container;
mod delimited;
mod error;
pub mod export;
mod graphml;
mod json;
mod mtx;
mod network;
mod options;
mod pajek;
mod parquet;
mod report;
mod row;
mod sink;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod xlsx;

use std::io::Read;
use std::sync::Arc;

pub use error::IngestError;
pub use options::{Format, Limits, Options};
pub use report::Report;
pub use sink::normal_id;

use crate::graph::Graph;
use crate::memory::Budget;
use error::malformed;
use sink::Sink;
use text::Text;

type Result<T, E = IngestError> = std::result::Result<T, E>;

/// Blocks until `input` ends. Holds memory in `budget` only until it returns: the caller reserves the graph.
pub fn read(
    input: impl Read + Send,
    options: &Options,
    limits: &Limits,
    budget: &Arc<Budget>,
) -> Result<(Graph, Report)> {
    let mut sink = Sink::new(options, limits, budget);
    container::read(input, &mut sink)?;
    sink.finish()
}

fn read_text(input: &mut dyn Read, sink: &mut Sink) -> Result<()> {
    let mut text = Text::open(input, sink)?;
    for _ in 0..sink.options.skip_lines.unwrap_or(0) {
        if !text.skip_line()? {
            break;
        }
        sink.report.header_rows += 1;
    }
    while ["```", "// "].iter().any(|mark| text.rest().starts_with(mark)) && text.skip_line()? {
        sink.report.comment_rows += 1;
    }
    let format = match (sink.options.format, announced_format(text.sample()?)) {
        (Some(Format::Adjacency | Format::Baskets | Format::Matrix), Some(Format::Json)) => {
            Some(Format::Json)
        }
        (given, announced) => given.or(announced),
    };
    sink.report.format = format.unwrap_or_default();
    match sink.report.format {
        Format::Mtx => mtx::read(&mut text, sink),
        Format::Pajek => pajek::read(&mut text, sink),
        Format::Graphml => graphml::read(&mut text, sink),
        Format::Json => json::read(&mut text, sink),
        Format::Parquet | Format::Xlsx => {
            Err(malformed!("the file is not {}; leave out `format`", sink.report.format))
        }
        Format::Edges | Format::Adjacency | Format::Baskets | Format::Matrix => {
            delimited::read(&mut text, sink)
        }
    }?;
    text.describe(&mut sink.report);
    Ok(())
}

/// The format of a text that says what it is in its first line.
fn announced_format(sample: &str) -> Option<Format> {
    let opens =
        |line: &str, word: &str| line.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    let start = sample.trim_start();
    let uncommented = start.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('%'));
    if opens(start, "%%MatrixMarket") {
        Some(Format::Mtx)
    } else if uncommented.is_some_and(|line| opens(line, "*vertices") || opens(line, "*network")) {
        Some(Format::Pajek)
    } else if ["<?xml", "<graphml", "<!", "<html"].iter().any(|word| opens(start, word)) {
        Some(Format::Graphml)
    } else {
        json::starts(start).then_some(Format::Json)
    }
}
