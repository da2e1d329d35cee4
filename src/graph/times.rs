//! When each edge's events happened.

use std::fmt;
use std::str::FromStr;

use crate::memory::Footprint;

/// Milliseconds since 1970-01-01 UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(pub i64);

impl FromStr for Timestamp {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let time = text.parse::<jiff::Timestamp>().map_err(|error| error.to_string())?;
        Ok(Self(time.as_millisecond()))
    }
}

/// RFC 3339, in UTC.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match jiff::Timestamp::from_millisecond(self.0) {
            Ok(time) => time.fmt(f),
            Err(_) => self.0.fmt(f),
        }
    }
}

/// The distinct event times of every edge, by edge number. An edge may have none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Times {
    offsets: Vec<u32>,
    events: Vec<Timestamp>,
}

impl Default for Times {
    fn default() -> Self {
        Self { offsets: vec![0], events: Vec::new() }
    }
}

impl Times {
    /// Appends the next edge's times, which must rise.
    pub fn push(&mut self, events: impl IntoIterator<Item = Timestamp>) {
        self.events.extend(events);
        self.offsets.push(self.events.len() as u32);
    }

    pub fn of(&self, edge: usize) -> &[Timestamp] {
        &self.events[self.offsets[edge] as usize..self.offsets[edge + 1] as usize]
    }
}

impl Footprint for Times {
    fn bytes(&self) -> usize {
        self.offsets.bytes() + self.events.bytes()
    }
}
