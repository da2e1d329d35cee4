//! JSON objects and arrays as the rows of a table.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::scanner::{Scanner, extent};
use crate::graph::Labels;
use crate::ingest::Result;
use crate::ingest::error::excerpt;
use crate::ingest::row::{Kind, Row, Rows};
use crate::ingest::text::UNDECODABLE;

/// Keys past this many, or longer than this, are not columns.
const MAX_COLUMNS: usize = 4096;
const MAX_KEY: usize = 256;

pub struct Records<'a, 'b, 'c> {
    scanner: &'a mut Scanner<'b, 'c>,
    /// Whether the records are the members of an open array, or else follow each other to the end of the text.
    in_array: bool,
    started: bool,
    finished: bool,
    pub names: Labels,
    /// Ids that a list of nodes put on the right side, whichever end of an undirected link they stand at.
    pub right_ids: Option<&'a Labels>,
}

impl<'a, 'b, 'c> Records<'a, 'b, 'c> {
    pub fn new(scanner: &'a mut Scanner<'b, 'c>, in_array: bool) -> Result<Self> {
        if in_array {
            scanner.expect(b'[')?;
        }
        Ok(Self {
            scanner,
            in_array,
            started: false,
            finished: false,
            names: Labels::default(),
            right_ids: None,
        })
    }

    /// The column of a key, which Cytoscape puts inside `data`.
    pub fn column(&self, key: &str) -> Option<usize> {
        self.names.iter().position(|name| name.strip_prefix("data.").unwrap_or(name) == key)
    }
}

impl Rows for Records<'_, '_, '_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        let is_first = !std::mem::replace(&mut self.started, true);
        self.finished = self.finished
            || if self.in_array {
                !self.scanner.has_member(b']', is_first)?
            } else {
                self.scanner.peek()?.is_none()
            };
        if self.finished {
            return Ok(false);
        }
        self.scanner.peek()?;
        let line = self.scanner.0.line;
        let broken = if self.in_array { None } else { self.scanner.broken_line()? };
        let text = match broken {
            Some(length) => &self.scanner.0.rest()[..length],
            None => self.scanner.value()?,
        };
        let mut parse = |json: &str| {
            row.start(line, text);
            fill(json, &mut self.names, row)
        };
        let flaw = match parse(text).or_else(|error| parse(&without_nan(text)).map_err(|_| error)) {
            Err(_) if text.contains(UNDECODABLE) => {
                Some("it has bytes that are not text in the file's encoding (see `encoding`)".into())
            }
            Err(error) => Some(format!(
                "it is not a JSON object or array ({} of the record)",
                excerpt(&error.to_string())
            )),
            Ok(()) => (row.filled() == 0).then(|| "it has no ids".into()),
        };
        row.kind = flaw.map_or(Kind::Data, Kind::Flawed);
        if let Some(right_ids) = self.right_ids
            && let (Some(source), Some(target)) = (self.column("source"), self.column("target"))
            && right_ids.find(row.cell(source)).is_some()
        {
            row.swap(source, target);
        }
        self.scanner.0.advance(row.source().len());
        Ok(true)
    }

    fn names(&self) -> Option<Vec<String>> {
        (self.names.len() > 0).then(|| self.names.iter().map(str::to_owned).collect())
    }
}

fn fill(record: &str, names: &mut Labels, row: &mut Row) -> serde_json::Result<()> {
    if !record.starts_with('[') {
        return flatten(record, "", names, row);
    }
    let cells: Vec<&RawValue> = serde_json::from_str(record)?;
    cells.into_iter().try_for_each(|cell| scalar(cell).map(|cell| row.push(cell)))
}

/// Python writes `NaN` and `Infinity`, which JSON lacks; they become null.
fn without_nan(mut record: &str) -> String {
    let mut mended = String::new();
    while !record.is_empty() {
        let (between, rest) = record.split_at(record.find('"').unwrap_or(record.len()));
        let string;
        (string, record) = rest.split_at(extent(rest).0.unwrap_or(rest.len()));
        mended += &["NaN", "-Infinity", "Infinity"]
            .iter()
            .fold(between.to_owned(), |text, word| text.replace(word, "null"));
        mended += string;
    }
    mended
}

/// A number keeps its digits. Null, and what is no single value, is empty.
pub fn scalar(value: &RawValue) -> serde_json::Result<Cow<'_, str>> {
    let text = value.get();
    Ok(match text.as_bytes() {
        [b'"', ..] if text.contains('\\') => serde_json::from_str::<String>(text)?.into(),
        [b'"', ..] => text[1..text.len() - 1].into(),
        [b'n' | b'[' | b'{', ..] => "".into(),
        _ => text.into(),
    })
}

/// Puts an object's values in their columns, and those of inner objects in columns such as `user.id`.
fn flatten(object: &str, prefix: &str, names: &mut Labels, row: &mut Row) -> serde_json::Result<()> {
    for (Key(key), value) in serde_json::from_str::<Members>(object)?.0 {
        let name = if prefix.is_empty() { key } else { format!("{prefix}.{key}").into() };
        let name = name.trim();
        if name.len() > MAX_KEY {
            continue;
        } else if value.get().starts_with('{') {
            flatten(value.get(), name, names, row)?;
        } else if let Some(column) =
            names.find(name).or_else(|| (names.len() < MAX_COLUMNS).then(|| names.push(name)))
        {
            row.set(column as usize, scalar(value)?);
        }
    }
    Ok(())
}

#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members in the file's order.
struct Members<'a>(Vec<(Key<'a>, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a record")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
