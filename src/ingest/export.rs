//! A graph's edges as text that reads back as the same graph.

use std::borrow::Cow;
use std::io::{self, Write};

use crate::graph::{Graph, Side, Timestamp};

/// The header of an exported CSV file, by which a reader knows that its cells are guarded.
pub(super) const COLUMNS: [&str; 3] = ["left", "right", "time"];

/// Whether a spreadsheet could run the text, or could once its guards are taken off.
fn needs_guard(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    bare.trim_start_matches(' ').starts_with(['\t', '\r', '\n'])
        || bare.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// A whole CSV cell, quoted where needed, with a leading `'` if a spreadsheet would take it for a formula.
pub fn csv_cell(text: &str) -> Cow<'_, str> {
    let guard = if needs_guard(text) { "'" } else { "" };
    let plain = !text.contains(['"', ',', ';', '|', '\t', '\r', '\n'])
        && !text.starts_with(['#', '%', '`'])
        && text.trim() == text;
    match (plain, guard) {
        (true, "") => text.into(),
        _ => format!("\"{guard}{}\"", text.replace('"', "\"\"")).into(),
    }
}

/// The id that `csv_cell` wrote as this cell.
pub(super) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|id| needs_guard(id)).unwrap_or(cell)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Csv,
    Ndjson,
}

/// The file in pieces of about 64 KiB: a row for each event, and one for each edge that has none.
pub fn chunks(graph: impl AsRef<Graph>, style: Style) -> impl Iterator<Item = Vec<u8>> {
    const CHUNK: usize = 64 << 10;
    let columns = &COLUMNS[..2 + usize::from(graph.as_ref().times.is_some())];
    let mut header = (style == Style::Csv).then(|| (columns.join(",") + "\n").into_bytes());
    let (mut left, mut edge, mut event) = (0, 0, 0);
    std::iter::from_fn(move || {
        let graph = graph.as_ref();
        let lists = &graph.edges[Side::Left];
        let mut chunk = header.take().unwrap_or_default();
        while chunk.len() < CHUNK && edge < graph.edges.edge_count() {
            while lists.span(left).end <= edge {
                left += 1;
            }
            let ids = [graph.labels.left.get(left), graph.labels.right.get(lists.targets()[edge])];
            let time = graph.times.as_ref().map(|times| times.of(edge).get(event));
            write_row(&mut chunk, style, ids, time).expect("writing to memory cannot fail");
            event += 1;
            if event >= graph.events(edge).len() {
                (edge, event) = (edge + 1, 0);
            }
        }
        (!chunk.is_empty()).then_some(chunk)
    })
}

/// `time` is `None` in a graph without times, and `Some(None)` for an edge without any.
fn write_row(
    out: &mut Vec<u8>,
    style: Style,
    [left, right]: [&str; 2],
    time: Option<Option<&Timestamp>>,
) -> io::Result<()> {
    match style {
        // Bare, this edge would read as a repeat of the header.
        Style::Csv if [left, right] == COLUMNS[..2] => write!(out, "\"{left}\",{right}")?,
        Style::Csv => write!(out, "{},{}", csv_cell(left), csv_cell(right))?,
        Style::Ndjson => {
            out.extend(b"{\"left\":");
            serde_json::to_writer(&mut *out, left)?;
            out.extend(b",\"right\":");
            serde_json::to_writer(&mut *out, right)?;
        }
    }
    match (style, time) {
        (Style::Csv, None) => writeln!(out),
        (Style::Csv, Some(None)) => writeln!(out, ","),
        (Style::Csv, Some(Some(time))) => writeln!(out, ",{time}"),
        (Style::Ndjson, None) => writeln!(out, "}}"),
        (Style::Ndjson, Some(None)) => writeln!(out, ",\"time\":null}}"),
        (Style::Ndjson, Some(Some(time))) => writeln!(out, ",\"time\":\"{time}\"}}"),
    }
}
