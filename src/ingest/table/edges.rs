//! A table with one edge in each row.

use super::columns::{self, Columns};
use super::{Role, Table, is_integer, ragged, role};
use crate::graph::Sides;
use crate::ingest::clock::{Clock, without_midnight};
use crate::ingest::error::bad;
use crate::ingest::export::{COLUMNS, unguarded};
use crate::ingest::options::OnError;
use crate::ingest::row::Row;
use crate::ingest::{Result, Sink};

pub fn read(table: Table, sink: &mut Sink) -> Result<()> {
    let uneven = is_ragged(&table, sink);
    if !sink.says_edges() {
        if uneven {
            return Err(ragged("the rows differ in length"));
        } else if table.width == 2 && holds_lists(&table) {
            return Err(ragged("the second column holds lists"));
        }
    }
    let Columns { ids, time, clock: clock_column } = columns::choose(&table, sink)?;
    sink.report.left = Some(table.title(ids.left));
    sink.report.right = Some(table.title(ids.right));
    sink.report.time = time.map(|time| table.title(time));
    let mut clock =
        time.map(|time| Clock::new(table.column(time), sink).map(|clock| (time, clock))).transpose()?;
    let is_text = sink.report.delimiter.is_some();
    let is_export = is_text
        && table.names.as_ref().is_some_and(|names| names[..] == COLUMNS[..2] || names[..] == COLUMNS);

    // In text, a row of another width has probably lost or gained a delimiter, and its cells have moved.
    let (width, padded_width) = (table.width, table.padded_width);
    let any_width = !is_text || (uneven && table.names.is_none());
    let ends_in_options =
        ids == Sides::new(0, 1) && (table.names.is_some() || time == Some(width.max(1) - 1));
    let least = if ends_in_options { 2 } else { width };
    let check_width = |row: &Row| match row.width() {
        1 if is_text => Err(bad!("it has one column, and an edge needs two (see `delimiter`)")),
        cells if !any_width && (cells < least || (cells > padded_width && row.filled() > width)) => {
            Err(bad!("it has {cells} columns where the table has {width}"))
        }
        _ => Ok(()),
    };
    let selected: Vec<usize> = [ids.left, ids.right].into_iter().chain(time).chain(clock_column).collect();
    table.rows.select(&selected);
    table.for_each(sink, |row, sink| {
        check_width(row)?;
        let (left, right) = (row.cell(ids.left), row.cell(ids.right));
        let (left, right) = if is_export { (unguarded(left), unguarded(right)) } else { (left, right) };
        match (&mut clock, clock_column) {
            (None, _) => sink.edge(left, right, None),
            (Some((time, clock)), Some(of_day)) if !row.cell(*time).is_empty() => clock.edge(
                left,
                right,
                &format!("{} {}", without_midnight(row.cell(*time)), row.cell(of_day)),
                sink,
            ),
            (Some((time, clock)), _) => clock.edge(left, right, row.cell(*time), sink),
        }
    })?;
    clock.map_or(Ok(()), |(_, clock)| clock.finish(sink))
}

/// Whether too many rows depart from the table's width for them to be a few bad ones.
fn is_ragged(table: &Table, sink: &Sink) -> bool {
    if table.rows.names().is_some() {
        return false;
    }
    let widest = table.sample.iter().map(Row::filled).max().unwrap_or(0);
    let lacks_only_time = widest > 2 && table.holds_times(widest - 1);
    let departs = |row: &&Row| match table.names {
        Some(_) => row.filled() > table.width,
        None => row.filled() != table.width && !(lacks_only_time && row.filled() + 1 >= widest),
    };
    let odd = table.sample.iter().filter(departs).count();
    let (fewest, share) = if sink.options.on_error == Some(OnError::Skip) { (3, 0.4) } else { (2, 0.1) };
    widest > 2 && odd >= fewest && odd as f64 > share * table.sample.len() as f64
}

/// Whether the second column has many cells such as `4,17,23`, or such as `tea,jam` under a name like `items`.
fn holds_lists(table: &Table) -> bool {
    let is_plural = table.name(1).ends_with('s') && matches!(role(table.name(1)), Some(Role::PartyName(_)));
    let is_list = |cell: &&str| {
        let items = cell.split([',', ' ']).filter(|item| !item.is_empty());
        (is_plural && cell.contains([',', ';', '|'])) || (items.clone().all(is_integer) && items.count() > 2)
    };
    table.column(1).filter(is_list).count() * 3 > table.sample.len()
}
