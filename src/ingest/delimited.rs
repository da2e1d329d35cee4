//! Lines of cells between commas, tabs, spaces or another mark, with CSV's quotes.

use std::ops::Range;

use super::options::Delimiter;
use super::row::{Kind, Row, Rows};
use super::table::{self, commonest};
use super::text::{Text, line_end};
use super::{Result, Sink};

pub const SPACE: Delimiter = Delimiter(b' ');
/// Rows on which each delimiter is tried.
const TRIAL_ROWS: usize = 200;

pub fn read(text: &mut Text, sink: &mut Sink) -> Result<()> {
    while is_comment(text.sample()?.as_bytes()) && text.skip_line()? {
        sink.report.comment_rows += 1;
    }
    // Excel's hint, as in `sep=;`.
    let first_line = text.sample()?.lines().next().unwrap_or_default().trim_matches('"');
    let hinted = first_line.strip_prefix("sep=").and_then(|mark| mark.parse().ok());
    if hinted.is_some() && text.skip_line()? {
        sink.report.header_rows += 1;
    }
    let delimiter = sink.options.delimiter.or(hinted).unwrap_or_else(|| detect(text, sink));
    sink.report.delimiter = Some(delimiter.to_string());
    table::read(&mut Lines { text, delimiter }, sink)
}

pub struct Lines<'a, 'b> {
    pub text: &'a mut Text<'b>,
    pub delimiter: Delimiter,
}

impl Rows for Lines<'_, '_> {
    #[inline]
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        loop {
            let text = &mut *self.text;
            match split(text.rest(), text.ended(), self.delimiter, row) {
                Some((0, _)) => return Ok(false),
                Some((bytes, lines)) => {
                    text.limits.check_line(text.line, row.source().len())?;
                    row.line = text.line;
                    text.advance_lines(bytes, lines);
                    return Ok(true);
                }
                None => text.extend()?,
            };
        }
    }
}

/// A mark that no id starts with, the fence around pasted text, a table's rule, or DOS's end of file.
#[inline]
fn is_comment(line: &[u8]) -> bool {
    match line {
        [b'#' | b'%'] | [b'#' | b'%', b' ' | b'#' | b'%', ..] | [b'`', b'`', b'`', ..] | [0x1a] => true,
        [b'-' | b'+' | b'|' | b'=', ..] => {
            line.iter().all(|byte| b"-+|=:,; \t".contains(byte))
                && line.windows(3).any(|run| run == b"---" || run == b"===")
        }
        _ => false,
    }
}

/// Splits the first row off `text`. Gives the bytes and lines that it took, or `None` if it needs more text.
#[inline]
fn split(text: &str, ended: bool, delimiter: Delimiter, row: &mut Row) -> Option<(usize, u64)> {
    let (end, next) = line_end(text.as_bytes(), 0, ended)?;
    let line = &text.as_bytes()[..end];
    row.start(0, &text[..end]);
    let kind = match line.trim_ascii_start() {
        start if is_comment(start) => {
            row.kind = Kind::Comment;
            return Some((next, 1));
        }
        [b'#' | b'%', ..] => Kind::Marked,
        _ => Kind::Data,
    };
    let (mut start, mut taken) = (0, (next, 1));
    let other_mark = if delimiter == SPACE { b'\t' } else { delimiter.0 };
    for (at, &byte) in line.iter().enumerate() {
        if byte == delimiter.0 || byte == other_mark {
            if at > start || delimiter != SPACE {
                row.push_span(start..at);
            }
            start = at + 1;
        } else if byte == b'"' {
            let Some(quoted) = (Quoted { text, ended, delimiter }).split(row)? else {
                row.start(0, &text[..end]);
                row.kind = Kind::Flawed("a quote opens and does not close at the end of a cell".into());
                return Some(taken);
            };
            (start, taken) = (usize::MAX, quoted);
            break;
        }
    }
    if start < end || (start == end && delimiter != SPACE) {
        row.push_span(start..end);
    }
    row.kind = kind;
    Some(taken)
}

/// The slower way, for a row with a quote in it.
struct Quoted<'a> {
    text: &'a str,
    ended: bool,
    delimiter: Delimiter,
}

impl Quoted<'_> {
    fn separates(&self, byte: u8) -> bool {
        byte == self.delimiter.0 || (byte == b'\t' && self.delimiter == SPACE)
    }

    fn ends_cell(&self, byte: u8) -> bool {
        self.separates(byte) || byte == b'\n' || byte == b'\r'
    }

    /// The first place from `at` on whose byte passes `test`, or the end of the file.
    fn find(&self, at: usize, test: impl Fn(u8) -> bool) -> Option<usize> {
        let length = self.text.as_bytes()[at..].iter().position(|&byte| test(byte));
        length.map(|length| at + length).or(self.ended.then_some(self.text.len()))
    }

    /// As `split`, with an inner `None` if a stray quote would swallow the lines after it.
    fn split(&self, row: &mut Row) -> Option<Option<(usize, u64)>> {
        let bytes = self.text.as_bytes();
        let mut cells: Vec<(Range<usize>, bool)> = Vec::new();
        let mut at = 0;
        loop {
            at = self.find(at, |byte| {
                !matches!(byte, b' ' | b'\t') || (self.separates(byte) && self.delimiter != SPACE)
            })?;
            let mut quoted = None;
            if bytes.get(at) == Some(&b'"') {
                let mut close = self.find(at + 1, |byte| byte == b'"')?;
                while bytes.get(close + 1) == Some(&b'"') {
                    close = self.find(close + 2, |byte| byte == b'"')?;
                }
                if close == bytes.len() {
                    return Some(None);
                }
                let after = self.find(close + 1, |byte| byte != b' ' || self.separates(byte))?;
                if bytes.get(after).is_none_or(|&byte| self.ends_cell(byte)) {
                    quoted = Some((at + 1..close, after));
                } else if bytes[at..close].iter().any(|&byte| byte == b'\n' || byte == b'\r') {
                    return Some(None);
                }
            }
            // A cell such as `"Big" Joe` only starts with a quote, and stays as it is.
            let is_quoted = quoted.is_some();
            let (span, end) =
                quoted.or_else(|| self.find(at, |byte| self.ends_cell(byte)).map(|end| (at..end, end)))?;
            if is_quoted || !span.is_empty() || self.delimiter != SPACE {
                cells.push((span, is_quoted));
            }
            at = end + 1;
            if bytes.get(end).is_none_or(|&byte| !self.separates(byte)) {
                break;
            }
        }
        let (end, next) = line_end(bytes, at - 1, self.ended)?;
        row.start(0, &self.text[..end]);
        for (span, is_quoted) in cells {
            match &self.text[span.clone()] {
                cell if is_quoted && cell.contains('"') => row.push(cell.replace("\"\"", "\"")),
                _ => row.push_span(span),
            }
        }
        Some(Some((next, 1 + memchr::memchr_iter(b'\n', &bytes[..end]).count() as u64)))
    }
}

/// How well a delimiter fits the first rows.
struct Trial {
    delimiter: Delimiter,
    rows: usize,
    /// Rows of two cells or more.
    split: usize,
    /// Rows of the commonest such width.
    even: usize,
    /// Whether every row starts with a cell that is hardly an id.
    joins_columns: bool,
}

/// Whether the first cell is several columns, up to a decimal comma or one inside NetworkX's attributes.
fn joins_columns(row: &Row) -> bool {
    let words: Vec<&str> = row.cell(0).split(' ').collect();
    let is_number = |word: &&str| word.bytes().all(|byte| byte.is_ascii_digit());
    let is_card_number = words.len() > 2 && words.iter().all(|word| word.len() >= 4 && is_number(word));
    let ends_in_number = (words.len() > 1 && words.iter().all(is_number))
        || (words.len() > 2 && words.last().is_some_and(is_number));
    let goes_on = row.width() == 1 || row.cell(1).starts_with(|letter: char| letter.is_ascii_digit());
    words.get(2).is_some_and(|word| word.starts_with("{'")) || (ends_in_number && goes_on && !is_card_number)
}

fn trial(text: &Text, delimiter: Delimiter) -> Trial {
    let (mut rest, mut row, mut widths) = (text.rest(), Row::default(), Vec::new());
    let mut all_join = true;
    // A first line longer than the sample is judged by its start.
    let ended = text.ended() || line_end(rest.as_bytes(), 0, false).is_none();
    while let Some((bytes @ 1.., _)) =
        split(rest, ended, delimiter, &mut row).filter(|_| widths.len() < TRIAL_ROWS)
    {
        rest = &rest[bytes..];
        if row.filled() > 0 {
            widths.push(row.width());
            all_join = all_join && joins_columns(&row);
        }
    }
    let split = widths.iter().copied().filter(|&width| width > 1);
    let (_, even) = commonest(split.clone());
    Trial { delimiter, rows: widths.len(), split: split.count(), even, joins_columns: all_join }
}

/// Spaces are common inside ids, so they separate only where no other mark does.
fn detect(text: &Text, sink: &mut Sink) -> Delimiter {
    let [marks @ .., space] = Delimiter::NAMED.map(|(_, mark)| trial(text, Delimiter(mark)));
    let widespread =
        |trial: &&Trial| trial.split > 0 && (trial.split * 2 >= trial.rows || trial.split >= space.split);
    let Some(best) = marks.iter().filter(widespread).rev().max_by_key(|trial| trial.even) else {
        // MovieLens has `::`, which leaves every other column empty.
        let is_movielens = text.rest().lines().next().is_some_and(|line| line.matches("::").count() == 3);
        return if space.split > 0 { SPACE } else { Delimiter(if is_movielens { b':' } else { b',' }) };
    };
    let tabs_among_spaces = best.delimiter.0 == b'\t' && space.even > best.even && space.even == space.rows;
    if tabs_among_spaces {
        return SPACE;
    } else if best.joins_columns && best.delimiter.0 == b',' && space.even == space.rows {
        sink.note("columns were split at each space; `delimiter=comma` fits as well");
        return SPACE;
    }
    if let Some(rival) =
        marks.iter().find(|rival| rival.delimiter != best.delimiter && rival.even == best.even)
    {
        sink.note(format!(
            "columns were split at each {}; `delimiter={}` fits as well",
            best.delimiter, rival.delimiter
        ));
    }
    best.delimiter
}
