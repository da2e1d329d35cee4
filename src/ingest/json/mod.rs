//! JSON: records one after another, in an array, or in an array inside an object; or an object that
//! maps each left id to its neighbours.

mod records;
mod scanner;

use serde::de::IgnoredAny;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::error::{bad, excerpt, malformed};
use super::network::side_of;
use super::row::{Row, Rows};
use super::table::{self, role};
use super::text::Text;
use super::{Format, Result, Sink};
use crate::graph::{Graph, Labels, Side};
use crate::memory::{Footprint, Reservation};
use records::{Records, scalar};
use scanner::{Scanner, extent};

/// Keys that surely hold the edges, and keys that surely do not.
const EDGE_KEYS: [&str; 2] = ["edges", "links"];
const OTHER_KEYS: [&str; 5] = ["nodes", "vertices", "fields", "columns", "errors"];

/// Whether a text opens as JSON does, and not as `{6F96-…},x` or `[admin],x` do.
pub fn starts(text: &str) -> bool {
    let inside = text.get(1..).unwrap_or_default().trim_start();
    let line_is_json = || serde_json::from_str::<IgnoredAny>(text.lines().next().unwrap_or_default()).is_ok();
    match text.bytes().next() {
        Some(b'{') => inside.starts_with(['"', '}', '\'', '/']),
        Some(b'[') => inside.starts_with(['{', '[', '"', ']']) || line_is_json(),
        _ => false,
    }
}

pub fn read(text: &mut Text, sink: &mut Sink) -> Result<()> {
    let mut scanner = Scanner(text);
    let inside = scanner.first_inside_array()?;
    let sample = scanner.0.sample()?;
    let first = extent(sample).0.map(|length| sample.split_at(length));
    let is_alone = first.is_none_or(|(_, after)| after.trim().trim_matches('`').is_empty());
    let is_wrapper =
        sample.starts_with('{') && is_alone && first.is_none_or(|(object, _)| !is_record(object, sink));
    if is_wrapper {
        let names_edges = EDGE_KEYS.iter().any(|key| sample.contains(&format!("\"{key}\"")));
        let mut wrapper = Wrapper {
            names_edges,
            names_columns: sample.contains("\"columns\""),
            is_undirected: false,
            columns: Labels::default(),
            right_ids: Labels::default(),
            found: None,
            memory: sink.budget.nothing(),
        };
        wrapper.object(&mut scanner, 1, sink)?;
        if wrapper.is_undirected {
            sink.last_check = Some(Box::new(|graph, _| check_sides_differ(graph)));
        }
    } else {
        table::read(&mut Records::new(&mut scanner, matches!(inside, Some(b'{' | b'[' | b']')))?, sink)?;
    }
    scanner.peek()?.map_or(Ok(()), |_| Err(scanner.unexpected("ended")))
}

/// Whether a file's only object is itself an edge, which only its keys can show.
fn is_record(object: &str, sink: &Sink) -> bool {
    let members: Map<String, Value> = serde_json::from_str(object).unwrap_or_default();
    let is_single =
        |value: &Value| !value.is_array() && value.as_object().is_none_or(|inner| inner.contains_key("id"));
    let is_column = |key: &String| role(key).is_some() || sink.options.left.is_some();
    let columns = members.iter().filter(|(key, value)| is_column(key) && is_single(value));
    columns.count() >= 2 && !members.values().any(|value| value[0].is_object() || value[0].is_array())
}

/// In an undirected network an edge's ends come in any order, so its sides are known only if no vertex is on both.
fn check_sides_differ(graph: &Graph) -> Result<()> {
    match graph.labels.left.iter().find(|id| graph.labels.right.find(id).is_some()) {
        None => Ok(()),
        Some(id) => Err(malformed!(
            "{:?} stands at both ends of undirected edges; give the nodes a `bipartite` attribute of 0 or 1, and put them before the edges",
            excerpt(id)
        )),
    }
}

/// An object with the edges somewhere inside it.
struct Wrapper {
    /// Whether one of `EDGE_KEYS` is in sight, so that other arrays can be passed over.
    names_edges: bool,
    /// Whether `columns` is in sight, so that `index` is pandas' and no vertex.
    names_columns: bool,
    is_undirected: bool,
    /// The names for records that are arrays, as pandas writes them.
    columns: Labels,
    right_ids: Labels,
    /// The key whose records were read.
    found: Option<String>,
    memory: Reservation,
}

impl Wrapper {
    fn object(&mut self, scanner: &mut Scanner, depth: usize, sink: &mut Sink) -> Result<()> {
        sink.limits.check_nesting(scanner.0.line, depth)?;
        scanner.expect(b'{')?;
        let mut is_first = true;
        while scanner.has_member(b'}', is_first)? {
            let key = scanner.key()?;
            let inside = scanner.first_inside_array()?;
            let holds_records = matches!(inside, Some(b'{' | b'['));
            let is_wanted = EDGE_KEYS.contains(&key.as_str())
                || !(self.names_edges
                    || OTHER_KEYS.contains(&key.as_str())
                    || (self.names_columns && key == "index"));
            self.is_undirected |= key == "directed" && scanner.peek()? == Some(b'f');
            if holds_records && is_wanted {
                self.records(key, scanner, sink)?;
            } else if holds_records && key == "nodes" {
                self.nodes(scanner, sink)?;
            } else if inside == Some(b'"') && key == "columns" {
                self.columns = Labels::default();
                for name in scanner.parse::<Vec<String>>("a list of names")? {
                    self.columns.push(&name);
                }
            } else if inside.is_some()
                && is_wanted
                && is_first
                && depth == 1
                && !EDGE_KEYS.contains(&key.as_str())
            {
                return adjacency(key, scanner, sink);
            } else {
                self.pass(scanner, depth, sink)?;
            }
            is_first = false;
        }
        if depth == 1 && self.found.is_none() {
            return Err(malformed!(
                "the JSON has no edges: send an array of records such as [{{\"left\": \"a\", \"right\": \"x\"}}], as pandas does with orient=\"records\""
            ));
        }
        Ok(())
    }

    /// Steps over a value, looking for the edges if it is an object.
    fn pass(&mut self, scanner: &mut Scanner, depth: usize, sink: &mut Sink) -> Result<()> {
        if scanner.peek()? == Some(b'{') {
            return self.object(scanner, depth + 1, sink);
        }
        let is_array = scanner.eat(b'[')?;
        let mut is_first = true;
        while if is_array { scanner.has_member(b']', is_first)? } else { is_first } {
            scanner.parse::<IgnoredAny>("a value")?;
            is_first = false;
        }
        Ok(())
    }

    fn records(&mut self, key: String, scanner: &mut Scanner, sink: &mut Sink) -> Result<()> {
        if let Some(earlier) = self.found.replace(excerpt(&key)) {
            return Err(malformed!(
                "both {earlier:?} and {:?} hold records; name the one with the edges \"edges\", or send it alone",
                excerpt(&key)
            ));
        }
        let mut records = Records::new(scanner, true)?;
        records.names = std::mem::take(&mut self.columns);
        records.right_ids = Some(&self.right_ids).filter(|ids| ids.len() > 0);
        table::read(&mut records, sink)
    }

    /// NetworkX's node-link form, in which a `bipartite` attribute gives the sides.
    fn nodes(&mut self, scanner: &mut Scanner, sink: &mut Sink) -> Result<()> {
        let (mut nodes, mut row) = (Records::new(scanner, true)?, Row::default());
        while nodes.next(&mut row)? {
            let cell = |name| nodes.column(name).map_or("", |column| row.cell(column));
            if side_of(cell("bipartite")) == Some(Side::Right) {
                self.right_ids.intern(cell("id"));
                self.memory.resize(self.right_ids.bytes())?;
            }
            sink.report.header_rows += 1;
        }
        if self.found.is_some() && self.right_ids.len() > 0 {
            sink.note("the nodes come after the edges, so sources were read as left and targets as right");
        }
        Ok(())
    }
}

/// The rest of an object such as `{"a": ["x", "y"], "b": ["x"]}`, from its first value on.
fn adjacency(mut key: String, scanner: &mut Scanner, sink: &mut Sink) -> Result<()> {
    /// An object with more keys is not taken for a table by the lengths of its arrays.
    const MOST_COLUMNS: usize = 16;
    let (mut row, mut roles, mut lengths, mut repeats) = (Row::default(), Vec::new(), Vec::new(), false);
    for keys in 1.. {
        roles.extend((keys <= MOST_COLUMNS).then(|| role(&key)));
        scanner.peek()?;
        row.start(scanner.0.line, scanner.value()?);
        scanner.0.advance(row.source().len());
        sink.take(&row, |sink| {
            let values: Vec<&RawValue> =
                serde_json::from_str(row.source()).map_err(|_| bad!("it is not a list of neighbours"))?;
            let ids = values
                .into_iter()
                .map(scalar)
                .collect::<Result<Vec<_>, _>>()
                .map_err(|error| bad!("{error}"))?;
            if keys <= MOST_COLUMNS + 1 {
                lengths.push(ids.len());
                repeats |= ids.iter().collect::<foldhash::HashSet<_>>().len() < ids.len();
            }
            sink.edges(key.trim(), ids.iter().map(|id| id.trim()))
        })?;
        if !scanner.has_member(b'}', false)? {
            break;
        }
        key = scanner.key()?;
    }
    // `user_a` and `user_b` are vertices, but `user` and `item` are columns.
    let known: Vec<_> = roles.iter().flatten().collect();
    let has_names = known.len() * 2 > roles.len() && known.iter().any(|role| *role != known[0]);
    let is_table =
        (2..=MOST_COLUMNS).contains(&lengths.len()) && lengths.iter().all(|&length| length == lengths[0]);
    if (has_names || (is_table && repeats)) && sink.options.format != Some(Format::Adjacency) {
        return Err(malformed!(
            "the JSON holds an array for each column; send a record for each edge, as pandas does with orient=\"records\", or pass format=adjacency if its keys are vertices"
        ));
    }
    sink.note("each key was read as a left id, and its array as that vertex's neighbours");
    Ok(())
}
