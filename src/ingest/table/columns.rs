//! Picks the columns that hold the ids and the times.

use super::names::{Role, role};
use super::{Table, all_differ, counts_rows, is_integer, is_missing, nearly_all, number, ragged};
use crate::graph::{Side, Sides, Timestamp};
use crate::ingest::clock::{is_date, without_midnight};
use crate::ingest::error::{ambiguous, excerpt, listed, malformed};
use crate::ingest::{Format, IngestError, Report, Result, Sink};

/// Columns past this many are only read when they are asked for.
const CONSIDERED: usize = 512;

pub struct Columns {
    pub ids: Sides<usize>,
    pub time: Option<usize>,
    /// The time of day, where it stands apart from its date.
    pub clock: Option<usize>,
}

impl Table<'_> {
    /// The column that a parameter gives by name or 1-based number.
    pub(super) fn resolve(&self, parameter: &str, given: &str) -> Result<usize> {
        let (given, names) = (given.trim(), self.names.as_deref().unwrap_or_default());
        let width = self.sample.iter().map(|row| row.width()).fold(names.len(), usize::max);
        if let Some(number) = given.parse::<usize>().ok().filter(|number| (1..=width).contains(number)) {
            return Ok(number - 1);
        }
        let matching = |same: fn(&str, &str) -> bool| {
            (0..names.len()).filter(|&column| same(&names[column], given)).collect::<Vec<_>>()
        };
        let exact = matching(|name, given| name == given);
        let found = if exact.is_empty() {
            matching(|name, given| name.to_lowercase() == given.to_lowercase())
        } else {
            exact
        };
        let given = excerpt(given);
        match found[..] {
            [column] => Ok(column),
            [] if names.is_empty() => Err(malformed!(
                "`{parameter}` is {given:?}, but the columns are numbered 1 to {width} and have no names"
            )),
            [] => Err(malformed!("`{parameter}` is {given:?}, but the columns are {}", listed(names))),
            _ => Err(malformed!(
                "`{parameter}` is {given:?}, and several columns have that name; give its number"
            )),
        }
    }

    /// The column with this title, if both tables have a header or neither has.
    fn same_column(&self, title: &Option<String>) -> Option<usize> {
        let title = title.as_deref()?;
        self.resolve("", title).ok().filter(|_| is_integer(title) == self.names.is_none())
    }

    fn same_ids(&self, upload: &Report) -> Option<Sides<Option<usize>>> {
        let (left, right) = (self.same_column(&upload.left)?, self.same_column(&upload.right)?);
        (left != right).then_some(Sides::new(Some(left), Some(right)))
    }

    /// A column as reports and messages name it.
    pub(super) fn title(&self, column: usize) -> String {
        match self.name(column) {
            "" => (column + 1).to_string(),
            name => excerpt(name),
        }
    }

    fn role(&self, column: usize) -> Option<Role> {
        role(self.name(column))
    }

    /// Whether most cells pass `test`: a few bad rows must not change what a column is taken for.
    fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let cells = self.column(column).filter(|cell| !is_missing(cell)).take(100);
        cells.fold(0, |lead, cell| lead + if test(cell) { 1 } else { -1 }) > 0
    }

    fn holds_dates(&self, column: usize) -> bool {
        self.mostly(column, |cell| !is_integer(cell) && is_date(cell))
    }

    fn holds_clock_times(&self, column: usize) -> bool {
        self.mostly(column, |cell| cell.contains(':') && is_date(&format!("2000-01-01 {cell}")))
    }

    pub(super) fn holds_times(&self, column: usize) -> bool {
        // Without a name to go by, only Unix times from 1990 to 2040 are told from other numbers.
        let is_recent = |cell: &str| {
            Timestamp::from_number(cell).is_some_and(|time| (631e9..2209e9).contains(&(time.0 as f64)))
        };
        let is_time = |cell: &str| is_date(cell) || number(cell).is_some();
        match (self.role(column), &self.names) {
            (Some(Role::Time), _) => self.column(column).take(100).any(is_time),
            (None, Some(_)) => self.holds_dates(column),
            (None, None) => {
                self.holds_dates(column)
                    || (column > 1 && self.mostly(column, |cell| is_recent(cell) || is_date(cell)))
            }
            _ => false,
        }
    }

    /// Whether a column can be a side, by its name and its cells.
    fn may_hold_ids(&self, column: usize) -> bool {
        let is_fraction = |cell: &str| number(cell).is_some_and(|number| number.fract() != 0.0);
        match self.role(column) {
            Some(Role::Time | Role::Attribute) => false,
            Some(Role::End(_)) => !self.holds_dates(column),
            Some(_) => true,
            None if self.names.is_some() && self.name(column).is_empty() && column == 0 => {
                !all_differ(self.column(0))
            }
            None => {
                !self.holds_dates(column)
                    && !self.holds_clock_times(column)
                    && !self.mostly(column, is_fraction)
            }
        }
    }

    fn which_columns(&self, why: &str) -> IngestError {
        let columns = match &self.names {
            Some(names) => format!("the columns are {}", listed(names)),
            None => format!("the first row is {}", listed(self.sample[0].cells())),
        };
        ambiguous!(
            "left",
            "{why}: {columns}; pass `left` and `right` with the names or 1-based numbers of the two id columns, or format=matrix, adjacency or baskets for another layout"
        )
    }
}

pub fn choose(table: &Table, sink: &mut Sink) -> Result<Columns> {
    let options = sink.options;
    let resolve =
        |parameter, given: Option<&str>| given.map(|given| table.resolve(parameter, given)).transpose();
    let given =
        Sides::new(resolve("left", options.left.as_deref())?, resolve("right", options.right.as_deref())?);
    let usual = options.upload.as_ref().and_then(|upload| table.same_ids(upload));
    let given = usual.filter(|_| given == Sides::default()).unwrap_or(given);
    let given_time = resolve("time", options.time.as_deref().filter(|time| *time != "none"))?;
    if given.left.is_some() && given.left == given.right {
        return Err(malformed!("`left` and `right` are the same column"));
    }
    let has_use = |column: usize| {
        table.column(column).next().is_some()
            || (!table.name(column).is_empty() && table.may_hold_ids(column))
    };
    let mut free: Vec<usize> =
        (0..table.width.clamp(2, CONSIDERED)).filter(|&column| has_use(column)).collect();
    free.retain(|&column| ![given.left, given.right, given_time].contains(&Some(column)));
    let ids = match given {
        Sides { left: Some(left), right: Some(right) } => Sides::new(left, right),
        _ => choose_ids(table, given, &free, sink)?,
    };
    free.retain(|&column| column != ids.left && column != ids.right);
    let usual_time = options
        .upload
        .as_ref()
        .filter(|_| usual == Some(given))
        .and_then(|upload| table.same_column(&upload.time));
    let time = match usual_time.filter(|time| table.names.is_some() && free.contains(time)) {
        _ if options.time.is_some() => given_time,
        None => choose_time(table, &free, sink),
        usual => usual,
    };
    let lacks_clock =
        |time: &usize| table.mostly(*time, |cell| is_date(cell) && !without_midnight(cell).contains(':'));
    let clock = time.filter(lacks_clock).and_then(|time| {
        free.iter().copied().find(|&column| {
            (column == time + 1 || table.role(column) == Some(Role::Time)) && table.holds_clock_times(column)
        })
    });
    if table.names.is_none()
        && !sink.says_edges()
        && free.iter().any(|&column| ![time, clock].contains(&Some(column)))
    {
        sink.note(format!(
            "columns {} and {} of {} were read as the ids; `left` and `right` pick others",
            ids.left + 1,
            ids.right + 1,
            table.width
        ));
    }
    Ok(Columns { ids, time, clock })
}

fn choose_ids(
    table: &Table,
    given: Sides<Option<usize>>,
    free: &[usize],
    sink: &mut Sink,
) -> Result<Sides<usize>> {
    let wanted = usize::from(given.left.is_none()) + usize::from(given.right.is_none());
    if free.len() < wanted && table.names.is_none() && wanted == 2 {
        // Each row is then refused for the id that it lacks.
        return Ok(Sides::new(0, 1));
    }
    let mut candidates = free.to_vec();
    if candidates.len() > wanted {
        candidates.retain(|&column| table.may_hold_ids(column));
    }
    if candidates.len() > wanted {
        candidates
            .retain(|&column| table.role(column) != Some(Role::Record) || !all_differ(table.column(column)));
    }
    if candidates.len() < wanted {
        return Err(table.which_columns("fewer than two columns look like ids"));
    }
    // The one candidate with the most telling name for a side, if only one has it.
    let named_for = |side: Side| {
        let with = |role: Role| {
            candidates.iter().copied().filter(|&column| table.role(column) == Some(role)).collect::<Vec<_>>()
        };
        let both_ends =
            Side::BOTH.iter().all(|&side| given[side].is_some() || !with(Role::End(side)).is_empty());
        let ranks = [Role::End(side), Role::Party(side), Role::PartyName(side)]
            .into_iter()
            .skip(usize::from(!both_ends));
        given[side].or(ranks
            .map(with)
            .find(|columns| !columns.is_empty())
            .filter(|columns| columns.len() == 1)
            .map(|columns| columns[0]))
    };
    let named = Sides::from_fn(named_for);
    let in_order = |known: Sides<Option<usize>>| {
        let mut rest = candidates
            .iter()
            .copied()
            .filter(move |&column| ![known.left, known.right].contains(&Some(column)));
        known.map(|column| column.or_else(|| rest.next()).expect("there are enough candidates"))
    };
    if table.names.is_none() {
        if candidates.len() > wanted && wanted == 2 && !sink.says_edges() {
            check_unnamed(table, &candidates, sink)?;
        }
        return Ok(in_order(given));
    }
    if candidates == [0, 1] && wanted == 2 && sink.report.format != Format::Json {
        // People put the left side first, whatever its name; only `target,source` says otherwise.
        let looks_reversed = named == Sides::new(Some(1), Some(0));
        let reversed = looks_reversed && table.role(0) == Some(Role::End(Side::Right));
        if looks_reversed && !reversed {
            sink.note(format!(
                "the first column, {:?}, is the left side; left=2 swaps the sides",
                table.title(0)
            ));
        }
        return Ok(if reversed { Sides::new(1, 0) } else { Sides::new(0, 1) });
    }
    let is_named = |role: Role| candidates.iter().any(|&column| table.role(column) == Some(role));
    let has_two_pairs =
        Side::BOTH.iter().all(|&side| is_named(Role::End(side)) && is_named(Role::Party(side)));
    if candidates.len() > wanted && (named.left.is_none() || named.right.is_none() || has_two_pairs) {
        return Err(table.which_columns("more than two columns could be ids"));
    }
    let ids = in_order(named);
    if candidates.len() > wanted {
        sink.note(format!(
            "{:?} and {:?} were taken for the ids by their names; `left` and `right` pick others",
            table.title(ids.left),
            table.title(ids.right)
        ));
    }
    Ok(ids)
}

/// Without names the first two columns are the ids, as in KONECT and SNAP, unless the cells speak against it.
fn check_unnamed(table: &Table, candidates: &[usize], sink: &Sink) -> Result<()> {
    let [first, second, third, ..] = *candidates else { return Ok(()) };
    let third_is_text = table.mostly(third, |cell| number(cell).is_none());
    if third_is_text {
        let seconds: foldhash::HashSet<&str> = table.column(second).collect();
        if table
            .column(third)
            .any(|cell| seconds.contains(cell) && !is_missing(cell) && number(cell).is_none())
        {
            return Err(ragged("the second and third columns share their values"));
        }
        let holds_words = |column| table.mostly(column, |cell| cell.chars().all(char::is_alphabetic));
        if sink.splits_at_spaces() && [first, second, third].into_iter().all(holds_words) {
            return Err(
                table.which_columns("the rows are words between spaces, which may be parts of one id")
            );
        }
        let is_row_id =
            counts_rows(table.column(first)) || (table.sample.len() >= 20 && all_differ(table.column(first)));
        if is_row_id && table.sample.len() > 3 {
            return Err(
                table.which_columns("the first column differs in every row, and may only number them")
            );
        }
    }
    let is_plain_number =
        |&column: &usize| nearly_all(table.column(column), is_integer) && !table.holds_times(column);
    if candidates.len() > 4 && candidates.iter().all(is_plain_number) {
        return Err(table.which_columns("every row is five whole numbers or more"));
    }
    Ok(())
}

fn choose_time(table: &Table, free: &[usize], sink: &mut Sink) -> Option<usize> {
    let times: Vec<usize> = free.iter().copied().filter(|&column| table.holds_times(column)).collect();
    let is_plainly_named = |column: usize| {
        ["time", "timestamp", "datetime", "date"].contains(&table.name(column).to_lowercase().as_str())
    };
    let merit = |&column: &usize| {
        (
            table.mostly(column, |cell| is_date(cell) || cell.len() >= 9),
            is_plainly_named(column),
            table.role(column).is_some(),
        )
    };
    let best = times.iter().copied().rev().max_by_key(merit);
    match (best, free.iter().find(|&&column| table.role(column) == Some(Role::Time))) {
        (Some(best), _) if times.len() > 1 => {
            sink.note(format!(
                "several columns hold times, and {:?} was read; `time` picks another",
                table.title(best)
            ));
        }
        // Its rows are then refused, so that no times are lost unseen.
        (None, Some(&unread)) if is_plainly_named(unread) && !table.holds_clock_times(unread) => {
            return Some(unread);
        }
        (None, Some(&unread)) => sink
            .note(format!("the column {:?} holds no dates, so the graph has no times", table.title(unread))),
        // Its times may begin below the sample, as in the export of a graph that gained them later.
        (None, None) => {
            return (0..table.width.min(CONSIDERED))
                .find(|&column| is_plainly_named(column) && table.column(column).next().is_none());
        }
        _ => {}
    }
    best
}
