//! Reads a column of times, all in one way.

use super::error::{Fault, ambiguous, bad, excerpt};
use super::options::DateOrder;
use super::table::is_missing;
use super::{Result, Sink};
use crate::graph::{Leading, Timestamp};
use crate::memory::{Footprint, Reservation};

const DAY_MS: f64 = 86_400_000.0;
/// 1970-01-01 in a spreadsheet's count of days.
const SERIAL_OF_EPOCH: f64 = 25_569.0;
/// The start of year 1, before which a time could not be written out and read back.
const EARLIEST: Timestamp = Timestamp(-62_135_596_800_000);

/// What a cell that holds just a number means.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Numbers {
    Unix,
    /// Such as 20240331.
    Dates,
    SpreadsheetDays,
}

pub struct Clock {
    numbers: Numbers,
    order: Option<DateOrder>,
    /// Until a date such as 13/01/2024 shows the order, times are stored month first, and their
    /// day-first readings wait here with the numbers of their pairs.
    day_first: Vec<(usize, Timestamp)>,
    first_unclear: String,
    untimed: u64,
    memory: Reservation,
}

pub fn is_date(cell: &str) -> bool {
    [Leading::Day, Leading::Month].into_iter().any(|order| Timestamp::from_date(cell, order).is_some())
}

/// The date alone, if the cell is a date at 00:00 with no offset.
pub fn without_midnight(cell: &str) -> &str {
    let date = cell.trim_end_matches('Z').trim_end_matches(['0', ':', '.']);
    date.strip_suffix([' ', 'T']).unwrap_or(cell)
}

/// Whether dates such as 24-03-15 all fit with the year first, and then lie far closer together.
fn may_lead_with_years<'t>(cells: impl Iterator<Item = &'t str> + Clone) -> bool {
    let span = |order| {
        let times: Vec<i64> =
            cells.clone().map(|cell| Some(Timestamp::from_date(cell, order)?.0)).collect::<Option<_>>()?;
        Some(times.iter().max()? - times.iter().min()?)
    };
    span(Leading::Year)
        .zip(span(Leading::Day))
        .is_some_and(|(year_first, day_first)| 4 * year_first < day_first)
}

fn spreadsheet_days(cell: &str) -> Option<f64> {
    cell.replace(',', ".").parse().ok()
}

impl Clock {
    pub fn new<'t>(sample: impl Iterator<Item = &'t str> + Clone, sink: &mut Sink) -> Result<Self> {
        let sample = sample.filter(|cell| !is_missing(cell));
        let usual_order = sink.options.upload.as_ref().and_then(|upload| upload.date_order);
        let order = sink.options.date_order.or(usual_order);
        if order.is_none() && may_lead_with_years(sample.clone()) {
            let date = excerpt(sample.clone().next().unwrap_or_default());
            return Err(ambiguous!(
                "date_order",
                "the date {date:?} can be read year first or not; pass date_order=ymd, dmy or mdy"
            ));
        }
        let numbers: Vec<_> = sample.filter(|cell| spreadsheet_days(cell).is_some()).collect();
        // From 1982 to 2064.
        let is_day =
            |cell: &&str| spreadsheet_days(cell).is_some_and(|days| (30_000.0..60_000.0).contains(&days));
        let numbers = match numbers[..] {
            [_, ..] if numbers.iter().all(|cell| is_date(cell)) => Numbers::Dates,
            [_, ..] if numbers.iter().all(is_day) => Numbers::SpreadsheetDays,
            _ => Numbers::Unix,
        };
        if numbers == Numbers::SpreadsheetDays {
            sink.note("times were read as a spreadsheet's day numbers, in which 45292 is 2024-01-01");
        }
        let memory = sink.budget.nothing();
        Ok(Self { numbers, order, day_first: Vec::new(), first_unclear: String::new(), untimed: 0, memory })
    }

    /// Adds an edge at the time that `cell` gives, if it gives one.
    pub fn edge(&mut self, left: &str, right: &str, cell: &str, sink: &mut Sink) -> Result<(), Fault> {
        if is_missing(cell) {
            return sink.edge(left, right, None).map(|()| self.untimed += 1);
        }
        let number = match self.numbers {
            Numbers::Unix => Timestamp::from_number(cell),
            Numbers::Dates => None,
            Numbers::SpreadsheetDays => spreadsheet_days(cell)
                .filter(|days| (1.0..1e6).contains(days))
                .map(|days| Timestamp(((days - SERIAL_OF_EPOCH) * DAY_MS / 1e3).round() as i64 * 1000)),
        };
        let date = |order| Timestamp::from_date(cell, order);
        let year_leads = cell.bytes().take_while(u8::is_ascii_digit).count() >= 4;
        let time = match (number, self.order) {
            (Some(time), _) => Some(time),
            (_, Some(DateOrder::Dmy)) => date(Leading::Day),
            (_, Some(DateOrder::Mdy)) => date(Leading::Month),
            (_, Some(DateOrder::Ymd)) => date(Leading::Year),
            (_, None) if year_leads => date(Leading::Year),
            (_, None) => match (date(Leading::Month), date(Leading::Day)) {
                (Some(month_first), Some(day_first)) if month_first != day_first => {
                    sink.edge(left, right, Some(month_first))?;
                    if self.day_first.is_empty() {
                        self.first_unclear = excerpt(cell);
                    }
                    self.day_first.push((sink.builder.pairs() - 1, day_first));
                    return Ok(self.memory.resize(self.day_first.bytes())?);
                }
                (Some(time), None) => Some(time).inspect(|_| self.settle(DateOrder::Mdy, sink)),
                (None, Some(time)) => Some(time).inspect(|_| self.settle(DateOrder::Dmy, sink)),
                (same, _) => same,
            },
        };
        let Some(time) = time.filter(|&time| time >= EARLIEST) else {
            let order = self.order.map(|order| format!(" in {order} order")).unwrap_or_default();
            return Err(bad!("{:?} is not a time{order} (time=none reads no times)", excerpt(cell)));
        };
        sink.edge(left, right, Some(time))
    }

    fn settle(&mut self, order: DateOrder, sink: &mut Sink) {
        self.order = Some(order);
        for (pair, time) in std::mem::take(&mut self.day_first) {
            if order == DateOrder::Dmy {
                sink.builder.set_time(pair, time);
            }
        }
    }

    pub fn finish(self, sink: &mut Sink) -> Result<()> {
        if !self.day_first.is_empty() {
            let date = self.first_unclear;
            return Err(ambiguous!(
                "date_order",
                "the date {date:?} can be read day first or month first, and no row shows which; pass date_order=dmy or date_order=mdy"
            ));
        }
        sink.report.date_order = self.order;
        if self.untimed > 0 {
            sink.note(format!("rows without a time, which no time window includes: {}", self.untimed));
        }
        Ok(())
    }
}
