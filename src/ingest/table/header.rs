//! Finds where the data starts: below any title, size lines and header.

use foldhash::HashMap;

use super::names::{Role, is_plain, role};
use super::{Table, commonest, is_integer, is_missing, nearly_all, number};
use crate::graph::{Graph, Side};
use crate::ingest::clock::is_date;
use crate::ingest::error::{ambiguous, excerpt};
use crate::ingest::export::COLUMNS;
use crate::ingest::row::{Kind, Row};
use crate::ingest::{Format, Report, Result, Sink};

/// The most rows that a title and export details may take.
const PREAMBLE_ROWS: usize = 20;
/// UCI's bag-of-words files have this many.
const SIZE_LINES: usize = 3;
/// The columns, and the rows below it, that a row is judged by.
const JUDGED_COLUMNS: usize = 32;
const JUDGED_ROWS: usize = 50;

/// Takes all that is not data out of the sample, and sets the table's names and widths.
pub fn find(table: &mut Table, sink: &mut Sink) -> Result<()> {
    measure(table);
    if table.names.is_some() {
        return Ok(());
    }
    let rows = table.sample.len();
    table.sample =
        std::mem::take(&mut table.sample).into_iter().filter(|row| !table.is_comment(row)).collect();
    sink.report.comment_rows += (rows - table.sample.len()) as u64;
    if table.sample.is_empty() {
        return Ok(());
    }
    let (titles, has_header) = locate(table, sink)?;
    if titles > 0 {
        sink.note(format!("the table starts at line {}; `skip_lines` sets where", table.sample[titles].line));
    }
    let above: Vec<Row> = table.sample.drain(..titles).collect();
    sink.report.header_rows += (titles + usize::from(has_header)) as u64;
    if has_header {
        let header = table.sample.remove(0);
        let is_new = |upload: &Report| !names_the_ids(&header, upload) && !header.cells().all(is_plain);
        if sink.options.header.is_none() && sink.options.upload.as_ref().is_some_and(is_new) {
            note_header(&header, sink);
        }
        measure(table);
        let mut names: Vec<String> = header.cells().map(str::to_owned).collect();
        // R gives the column of row names no name at all.
        let first_is_row_name = super::all_differ(table.column(0)) && header.source().starts_with('"');
        if header.width() + 1 == table.width
            && (first_is_row_name || sink.options.format == Some(Format::Matrix))
        {
            names.insert(0, String::new());
        }
        let padded = header.width() >= table.padded_width || table.width <= names.len();
        table.padded_width = if padded { table.padded_width.max(header.width()) } else { 0 }.max(names.len());
        table.width = names.len().max(table.width.min(header.width()));
        table.header_source = Some(header.source().to_owned()).filter(|source| !source.is_empty());
        table.names = Some(names);
    } else {
        measure(table);
        check_sizes_at_the_end(above, &table.sample[0], sink);
    }
    Ok(())
}

fn names_the_ids(row: &Row, upload: &Report) -> bool {
    let has = |name: &String| !is_integer(name) && row.cells().any(|cell| cell == name);
    upload.left.as_ref().is_some_and(has) && upload.right.as_ref().is_some_and(has)
}

fn note_header(row: &Row, sink: &mut Sink) {
    let (line, text) = (row.line, excerpt(&row.shown()));
    sink.note(format!("line {line} ({text:?}) was read as a header; if it is an edge, pass header=false"));
}

fn measure(table: &mut Table) {
    let is_marked = |row: &&Row| row.kind == Kind::Marked;
    let all_marked = table.sample.iter().filter(|row| row.filled() > 1).all(|row| is_marked(&row));
    let rows = table.sample.iter().filter(|row| row.filled() > 1 && (all_marked || !is_marked(row)));
    table.width = table.names.as_ref().map_or(commonest(rows.clone().map(Row::filled)).0, Vec::len);
    table.padded_width = commonest(rows.map(Row::width)).0.max(table.width);
}

/// How many rows stand above the table, and whether its first row is a header.
fn locate(table: &Table, sink: &mut Sink) -> Result<(usize, bool)> {
    let (rows, options) = (&table.sample[..], sink.options);
    let searched = if options.skip_lines.is_some() { 1 } else { rows.len().min(PREAMBLE_ROWS) };
    let is_name = |given: &&str| !is_integer(given) && *given != "none";
    let named: Vec<&str> = [&options.left, &options.right, &options.time]
        .into_iter()
        .filter_map(Option::as_deref)
        .filter(is_name)
        .collect();
    let has_names =
        |row: &Row| named.iter().all(|name| row.cells().any(|cell| cell.eq_ignore_ascii_case(name.trim())));
    let used = |row: &Row| row.cells().filter(|cell| !cell.is_empty()).count();
    let is_odd = |row: &Row| row.filled() != table.width || used(row) < 2.max(table.width.div_ceil(2));
    let after_gap = |at: usize| at > 0 && rows[at].line > rows[at - 1].line + 1;

    if options.header != Some(false) {
        if !named.is_empty()
            && let Some(at) = rows[..searched].iter().position(has_names)
        {
            return Ok((at, true));
        }
        if let Some(upload) = &options.upload
            && let Some(at) = rows[..searched].iter().position(|row| names_the_ids(row, upload))
        {
            return Ok((at, true));
        }
        let spans_table = |row: &Row| used(row) + 1 >= table.width;
        if let Some(at) = (0..searched).find(|&at| {
            (at == 0
                || (at + 1 < rows.len()
                    && spans_table(&rows[at])
                    && (after_gap(at) || is_odd(&rows[at - 1]) || rows[at].cells().any(is_plain))))
                && is_known_header(&rows[at], &rows[at + 1..], table.width)
        }) {
            let is_detail = |row: &Row| is_odd(row) || used(row) < table.width || row.cell(0).ends_with(':');
            if after_gap(at) || rows[..at].iter().all(is_detail) {
                return Ok((at, true));
            }
            let (line, text) = (rows[at].line, excerpt(&rows[at].shown()));
            return Err(ambiguous!(
                "skip_lines",
                "line {line} ({text:?}) looks like a header, but rows like data stand above it; pass skip_lines={} to leave them out, or header=false",
                line - 1
            ));
        }
    }
    let could_be_header =
        |row: &Row| used(row) >= 2 && row.filled() + 1 == table.width && row.source().starts_with('"');
    let odd = rows[..searched - 1].iter().take_while(|row| is_odd(row) && !could_be_header(row)).count();
    let given = options.header.or((!named.is_empty()).then_some(true));
    let has_header = given.map_or_else(|| is_header(&rows[odd], &rows[odd + 1..], sink), Ok)?;
    let body_is_even = rows[odd..].iter().filter(|row| is_odd(row)).count() * 10 <= rows.len();
    let are_sizes = odd <= SIZE_LINES && rows[..odd].iter().all(|row| row.cells().all(is_integer));
    let is_prose = |row: &Row| is_integer(rows[odd].cell(0)) && !row.cells().take(2).all(is_integer);
    let are_titles = after_gap(odd)
        && rows[..odd].iter().all(|row| used(row) < 2 || row.cell(0).ends_with(':') || is_prose(row));
    Ok(match given {
        // Told that there is a header, take the first row that could be one, whatever its width.
        Some(true) if !after_gap(odd) => (rows[..odd].iter().take_while(|row| used(row) < 2).count(), true),
        _ if has_header && (body_is_even || odd == 0 || after_gap(odd)) => (odd, true),
        _ if body_is_even && (are_sizes || are_titles) => (odd, false),
        _ => (0, false),
    })
}

fn is_value(cell: &str) -> bool {
    number(cell).is_some() || is_date(cell)
}

/// The cells below `row` in one column, other than those of repeats of that row.
fn below<'a>(row: &'a Row, body: &'a [Row], column: usize) -> impl Iterator<Item = &'a str> + Clone {
    body.iter().filter(|other| !other.cells().eq(row.cells())).map(move |other| other.cell(column))
}

/// The role that a cell has as a name, unless the cells below it are of its own kind, as `user_b` is of `user_a`'s.
fn role_as_name(row: &Row, body: &[Row], column: usize) -> Option<Role> {
    let name = row.cell(column);
    let own = role(name)?;
    let cells = below(row, body, column);
    let stem = |cell: &str| cell.split([' ', '_', '-', ':']).next().map(str::to_owned);
    let is_vague = matches!(own, Role::PartyName(_)) && !name.to_lowercase().ends_with("name");
    let is_alike = |cell: &str| match role(cell) == Some(own) {
        true => own == Role::Id || stem(cell) == stem(name),
        false => is_vague && stem(cell) == stem(name),
    };
    // One user may be called `user`; a word that fills a tenth of the column is a value.
    let repeats = cells.clone().filter(|cell| *cell == name).count();
    let is_value =
        repeats > 0 && (repeats * 10 > body.len() + 10 || row.cells().any(|cell| role(cell).is_none()));
    (!is_value && !nearly_all(cells.take(JUDGED_ROWS), is_alike)).then_some(own)
}

/// Whether the row has two names or more that columns commonly have, one of them for ids.
fn is_known_header(row: &Row, body: &[Row], width: usize) -> bool {
    let judged = 0..row.filled().min(JUDGED_COLUMNS);
    let roles: Vec<Role> = judged.filter_map(|column| role_as_name(row, body, column)).collect();
    let is_for_ids = |role: &Role| {
        !matches!(
            role,
            Role::Attribute | Role::Time | Role::PartyName(Side::Right) | Role::Party(Side::Right)
        )
    };
    let values = row.cells().filter(|cell| is_value(cell)).count();
    let is_short = row.filled() < width && roles.len() < row.filled();
    row.cells().take(2).eq(COLUMNS[..2].iter().copied())
        || (roles.len() >= 2 && roles.iter().any(is_for_ids) && values * 4 < row.filled() && !is_short)
}

/// Judges a row without well-known names by how it differs from the rows below.
fn is_header(row: &Row, body: &[Row], sink: &mut Sink) -> Result<bool> {
    let columns = 0..row.filled().min(JUDGED_COLUMNS);
    let cells = |column| below(row, body, column);
    if row.cell(0).is_empty() && row.filled() > 2 && cells(0).all(|cell| !cell.is_empty()) {
        return Ok(true);
    }
    // pandas numbers the columns of a frame that has no names.
    let is_text = |column| !cells(column).any(is_value);
    if body.len() > 1
        && row.cells().zip(0..).all(|(cell, number)| cell.parse() == Ok(number))
        && is_text(0)
        && is_text(1)
    {
        return Ok(true);
    }
    if let Some(verdict) = super::matrix::has_numbered_columns(row, body, role_as_name(row, body, 0), sink) {
        return verdict;
    }
    let recurs =
        |column: usize| !row.cell(column).is_empty() && cells(column).any(|cell| cell == row.cell(column));
    if row.cells().any(is_value) || columns.clone().any(recurs) {
        return Ok(false);
    }
    // Beside an id such as `shop1`, a word without digits is an id too.
    let has_id =
        row.cells().any(|cell| cell.contains(|letter: char| letter.is_ascii_digit()) && role(cell).is_none());
    let stands_out = |column: usize| {
        let (name, cells) = (row.cell(column), cells(column).take(JUDGED_ROWS));
        let lacks = |mark: fn(char) -> bool| {
            !name.contains(mark) && nearly_all(cells.clone(), |cell| cell.contains(mark))
        };
        // A hexadecimal id may have no digit by chance.
        let is_hex = name.len() > 3 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
        let by_shape = body.len() > 2
            && !is_hex
            && !has_id
            && (lacks(|letter| letter.is_ascii_digit()) || lacks(|letter| letter == '@'));
        let by_name =
            matches!(role_as_name(row, body, column), Some(Role::Party(Side::Left) | Role::End(Side::Left)))
                || (name.to_lowercase().ends_with("_id")
                    && !cells.clone().any(|cell| cell.to_lowercase().ends_with("_id")));
        !is_missing(name) && (by_name || by_shape || nearly_all(cells.clone(), is_value))
    };
    let are_symbols = !body.is_empty()
        && ["uv", "ij", "lr"].contains(&row.cells().collect::<String>().to_lowercase().as_str());
    if are_symbols || columns.clone().any(stands_out) {
        let is_above_values = |column| nearly_all(cells(column).take(JUDGED_ROWS), is_value);
        if !are_symbols && !row.cells().any(is_plain) && !columns.clone().any(is_above_values) {
            note_header(row, sink);
        }
        return Ok(true);
    } else if body.iter().any(|other| other.cells().eq(row.cells())) {
        return Ok(false);
    }
    // Nothing sets the row apart but that its ids occur nowhere else. That is telling only if it is rare.
    let mut counts: HashMap<(usize, &str), u32> = HashMap::default();
    for column in columns.clone() {
        body.iter().for_each(|other| *counts.entry((column, other.cell(column))).or_default() += 1);
    }
    let loners = body
        .iter()
        .filter(|other| columns.clone().all(|column| counts[&(column, other.cell(column))] == 1))
        .count();
    let (line, text) = (row.line, excerpt(&row.shown()));
    if body.len() >= 12
        && loners * 50 < body.len()
        && row.cells().all(|cell| !cell.contains(|letter: char| letter.is_ascii_digit()))
    {
        return Err(ambiguous!(
            "header",
            "line {line} ({text:?}) may name the columns or be an edge; pass header=true or header=false"
        ));
    }
    if !body.is_empty() {
        sink.note(format!(
            "line {line} ({text:?}) was read as an edge; if it names the columns, pass header=true"
        ));
    }
    Ok(false)
}

/// Size lines are only known by the graph that follows them: those set aside must fit it, and a first
/// row that fits it too well was probably no edge.
fn check_sizes_at_the_end(above: Vec<Row>, first: &Row, sink: &mut Sink) {
    let numbers = |row: &Row| row.cells().map(|cell| cell.parse().ok()).collect::<Option<Vec<u64>>>();
    let are_sizes = above.iter().all(|row| numbers(row).is_some());
    let claimed: Vec<u64> = above.iter().filter_map(numbers).filter(|_| are_sizes).flatten().collect();
    let options = sink.options;
    let suspect = numbers(first)
        .filter(|_| above.is_empty() && options.header.is_none() && options.skip_lines.is_none());
    let line = first.line;
    sink.last_check = Some(Box::new(move |graph: &Graph, report: &mut Report| {
        let rows = report.data_rows + report.skipped_rows;
        let [left, right] = Side::BOTH.map(|side| graph.edges[side].len() as u64);
        let fits =
            claimed.first().into_iter().chain(claimed.last()).any(|size| [rows, report.edges].contains(size))
                || claimed == [left, right];
        if !claimed.is_empty() && !fits {
            report.header_rows -= above.len() as u64;
            let reason = "it is neither an edge nor the size of the data below it (see `skip_lines`)";
            above.iter().try_for_each(|row| report.reject(options, row, reason.into()))?;
        }
        let is_alone = Side::BOTH.iter().all(|&side| graph.edges[side].degree(0) == 1);
        let gives_sizes = match suspect.as_deref() {
            Some(&[vertices, edges]) => {
                edges == rows - 1 && vertices >= left.max(right) - 1 && vertices != edges && is_alone
            }
            Some(&[lefts, rights, edges]) => edges == rows - 1 && lefts >= left - 1 && rights >= right - 1,
            _ => false,
        };
        if gives_sizes && rows > 4 {
            return Err(ambiguous!(
                "skip_lines",
                "line {line} may give the graph's size or be an edge; pass skip_lines={line} to leave it out, or header=false to keep it"
            ));
        }
        Ok(())
    }));
}
