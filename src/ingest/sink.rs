//! Where every reader puts its edges and accounts for its rows.

use std::borrow::Cow;
use std::sync::Arc;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::error::{Fault, bad, excerpt, malformed};
use super::options::OnError;
use super::report::SkippedRow;
use super::row::{Kind, Row, Rows, is_padding};
use super::table::is_missing;
use super::text::UNDECODABLE;
use super::{IngestError, Limits, Options, Report, Result};
use crate::graph::{Builder, Graph, Labels, Side, Timestamp};
use crate::memory::Budget;

/// An id as a graph stores it: without padding, and with accents joined to their letters.
pub fn normal_id(text: &str) -> Cow<'_, str> {
    let text = text.trim_matches(is_padding);
    if is_nfc(text) { text.into() } else { text.nfc().collect::<String>().into() }
}

/// How many skipped rows the report shows.
const SKIPPED_SHOWN: usize = 10;
/// Hand-typed files, where spellings vary, have fewer ids than this.
const IDS_COMPARED: usize = 2000;

type LastCheck<'a> = Box<dyn FnOnce(&Graph, &mut Report) -> Result<()> + 'a>;

pub struct Sink<'a> {
    pub options: &'a Options,
    pub limits: &'a Limits,
    pub budget: &'a Arc<Budget>,
    pub report: Report,
    pub builder: Builder,
    /// What can only be judged with the whole graph in hand.
    pub last_check: Option<LastCheck<'a>>,
}

impl<'a> Sink<'a> {
    pub fn new(options: &'a Options, limits: &'a Limits, budget: &'a Arc<Budget>) -> Self {
        Self {
            options,
            limits,
            budget,
            report: Report::default(),
            builder: Builder::new(budget),
            last_check: None,
        }
    }

    pub fn note(&mut self, note: impl Into<String> + AsRef<str>) {
        if !self.report.notes.iter().any(|known| known == note.as_ref()) {
            self.report.notes.push(note.into());
        }
    }

    /// The id that a cell stands for.
    #[inline]
    pub fn id<'t>(&mut self, side: Side, cell: &'t str) -> Result<Cow<'t, str>, Fault> {
        let plain = cell.bytes().fold(true, |plain, byte| plain & (byte as i8 >= b' ' as i8));
        if plain && (1..=self.limits.id_bytes).contains(&cell.len()) {
            Ok(cell.into())
        } else {
            self.unusual_id(side, cell)
        }
    }

    fn unusual_id<'t>(&mut self, side: Side, cell: &'t str) -> Result<Cow<'t, str>, Fault> {
        let cell = cell.trim_matches(is_padding);
        let id = normal_id(cell);
        if id.is_empty() {
            return Err(bad!("it has no {side} id"));
        } else if id.len() > self.limits.id_bytes {
            return Err(bad!("its {side} id is longer than the limit of {} bytes", self.limits.id_bytes));
        } else if id.contains(UNDECODABLE) {
            return Err(bad!(
                "its {side} id has bytes that are not text in the file's encoding (see `encoding`)"
            ));
        } else if id != cell {
            self.note("accents stored as separate characters were joined to their letters (Unicode NFC)");
        }
        Ok(id)
    }

    #[inline]
    pub fn edge(&mut self, left: &str, right: &str, time: Option<Timestamp>) -> Result<(), Fault> {
        let (left, right) = (self.id(Side::Left, left)?, self.id(Side::Right, right)?);
        Ok(self.builder.add(&left, &right, time)?)
    }

    /// Adds all of a row's edges, or none.
    pub fn edges<'t>(
        &mut self,
        left: &str,
        mut rights: impl Iterator<Item = &'t str> + Clone,
    ) -> Result<(), Fault> {
        self.id(Side::Left, left)?;
        rights.clone().try_for_each(|right| self.id(Side::Right, right).map(drop))?;
        rights.try_for_each(|right| self.edge(left, right, None))
    }

    /// Fills `row` with the next that is neither empty nor plainly a comment.
    #[inline]
    pub fn next_row(&mut self, rows: &mut dyn Rows, row: &mut Row) -> Result<bool> {
        while rows.next(row)? {
            match row.kind {
                Kind::Comment => self.report.comment_rows += 1,
                Kind::Data if row.filled() == 0 => self.report.empty_rows += 1,
                _ => return Ok(true),
            }
        }
        Ok(false)
    }

    /// Counts `row` as data if `read` takes it, and otherwise skips it or refuses the file.
    #[inline]
    pub fn take(&mut self, row: &Row, read: impl FnOnce(&mut Self) -> Result<(), Fault>) -> Result<()> {
        let outcome =
            if let Kind::Flawed(reason) = &row.kind { Err(Fault::Bad(reason.clone())) } else { read(self) };
        match outcome {
            Ok(()) => self.report.data_rows += 1,
            Err(Fault::Bad(reason)) => self.report.reject(self.options, row, reason)?,
            Err(Fault::Fatal(error)) => return Err(*error),
        }
        Ok(())
    }

    /// As `take`, for a row that declares a vertex and counts as a header.
    pub fn declare(&mut self, row: &Row, read: impl FnOnce(&mut Self) -> Result<(), Fault>) -> Result<()> {
        let data_rows = self.report.data_rows;
        self.take(row, read)?;
        self.report.header_rows += std::mem::replace(&mut self.report.data_rows, data_rows) - data_rows;
        Ok(())
    }

    pub fn finish(self) -> Result<(Graph, Report)> {
        let Self { options, mut report, builder, last_check, .. } = self;
        let pairs = builder.pairs() as u64;
        if pairs == 0 {
            return Err(match report.skipped.first() {
                Some(SkippedRow { line, reason, .. }) => {
                    malformed!("the file has no edges: every row is bad, such as line {line}, where {reason}")
                }
                None if report.header => {
                    malformed!("the file has a header and no edges; if that row is data, pass header=false")
                }
                None => malformed!("the file has no edges"),
            });
        }
        let columns = [
            ("left", options.left.as_deref(), &report.left),
            ("right", options.right.as_deref(), &report.right),
            ("time", options.time.as_deref().filter(|&time| time != "none"), &report.time),
        ];
        if let Some((name, ..)) = columns.iter().find(|(_, given, used)| given.is_some() && used.is_none()) {
            return Err(malformed!(
                "`{name}` names a column, and this {} file has none for it; leave it out",
                report.format
            ));
        }
        let graph = builder.finish()?;
        report.edges = graph.edges.edge_count() as u64;
        report.duplicates = pairs - report.edges;
        last_check.map_or(Ok(()), |check| check(&graph, &mut report))?;
        report.rows = report.data_rows
            + report.header_rows
            + report.comment_rows
            + report.empty_rows
            + report.skipped_rows;
        let events = graph.times.as_ref().map_or(&[][..], |times| times.events());
        report.first_time = events.iter().min().map(Timestamp::to_string);
        report.last_time = events.iter().max().map(Timestamp::to_string);
        if events.iter().max().is_some_and(|&last| last < Timestamp::EARLY) {
            report
                .notes
                .push("every time falls before 1971: small numbers are read as seconds since 1970".into());
        }
        for side in Side::BOTH {
            report.notes.extend(suspect_id(side, &graph.labels[side]));
            report.notes.extend(near_twins(side, &graph.labels[side]));
        }
        Ok((graph, report))
    }
}

impl Report {
    pub(super) fn reject(&mut self, options: &Options, row: &Row, reason: String) -> Result<()> {
        if options.on_error != Some(OnError::Skip) {
            return Err(IngestError::BadRow { line: row.line, text: excerpt(&row.shown()), reason });
        }
        self.skipped_rows += 1;
        if self.skipped.len() < SKIPPED_SHOWN {
            self.skipped.push(SkippedRow { line: row.line, text: excerpt(&row.shown()), reason });
        }
        Ok(())
    }
}

/// Ids are text, so these are vertices like any other; but they tend to join rows that have nothing in common.
fn suspect_id(side: Side, labels: &Labels) -> Option<String> {
    labels.iter().find_map(|id| {
        let looks_like = match id.as_bytes() {
            [b'1'..=b'9', b'.' | b',', .., b'E', b'+', b'1' | b'2', b'0'..=b'9'] => {
                "a long number that a spreadsheet rounded"
            }
            _ if id.eq_ignore_ascii_case("total") => "a row of totals",
            [b'#', .., b'!' | b'?'] => "a spreadsheet's error",
            _ if id.contains('\n') => "several rows between stray quotes",
            _ if is_missing(id) => "a missing value",
            _ => return None,
        };
        Some(format!("the {side} id {:?} was read as a vertex, but looks like {looks_like}", excerpt(id)))
    })
}

/// Two of the first ids that differ only in case, in apostrophes or in the width of their letters and spaces.
fn near_twins(side: Side, labels: &Labels) -> Option<String> {
    let mut seen = foldhash::HashMap::default();
    labels.iter().take(IDS_COMPARED).find_map(|id| {
        let plain =
            id.nfkc().flat_map(char::to_lowercase).map(|letter| if letter == '’' { '\'' } else { letter });
        let twin = seen.insert(plain.collect::<String>(), id)?;
        Some(format!(
            "the {side} ids {:?} and {:?} look alike, but are different vertices",
            excerpt(twin),
            excerpt(id)
        ))
    })
}
