//! GraphML. A node attribute gives the sides; without one, sources are left and targets right.

use std::io::Read;
use std::sync::Arc;

use foldhash::HashMap;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::clock::Clock;
use super::error::{excerpt, malformed};
use super::network::{Network, side_of};
use super::row::Row;
use super::table::{Role, role};
use super::text::Text;
use super::{IngestError, Result, Sink};
use crate::graph::{Labels, Side};
use crate::memory::{Footprint, Reservation};

/// What a declared attribute is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Side,
    /// Gives the sides only if it has exactly two values.
    Type,
    Name,
    Time,
}

#[derive(Clone, Copy)]
struct Edge {
    ends: [u32; 2],
    directed: bool,
    line: u64,
    /// Its number in `values`.
    time: u32,
}

#[derive(Clone, Copy, Default)]
struct Node {
    number: u32,
    side: Option<u32>,
    kind: Option<u32>,
    name: Option<u32>,
}

/// Edges may come before their nodes, so the whole document is gathered first.
struct Document {
    network: Network,
    keys: HashMap<String, Purpose>,
    /// The key whose `<default>` may follow.
    open_key: Option<Purpose>,
    defaults: Node,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    values: Labels,
    directed: bool,
    memory: Reservation,
}

pub fn read(text: &mut Text, sink: &mut Sink) -> Result<()> {
    let mut document = Document::new(sink);
    let limits = sink.limits;
    let mut reader = Reader::from_reader(text.take(0));
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut depth, mut value) = (Vec::new(), 0, String::new());
    // The attribute being read, and whether it is a default.
    let mut reading: Option<(Purpose, bool)> = None;
    loop {
        buffer.clear();
        reader.get_mut().set_limit(limits.line_bytes as u64 + 1);
        let event = reader.read_event_into(&mut buffer);
        let line = reader.get_ref().get_ref().line;
        limits
            .check_line(line, value.len().max(limits.line_bytes + 1 - reader.get_ref().limit() as usize))?;
        match event.map_err(|error| xml_error(error, line))? {
            Event::Start(tag) => {
                depth += 1;
                limits.check_nesting(line, depth)?;
                limits.check_line(line, tag.name().0.len() * limits.nesting)?;
                if depth == 1 && tag.local_name().as_ref() != "graphml" {
                    return Err(malformed!(
                        "the file is XML or HTML with the root <{}>, not GraphML",
                        excerpt(tag.name().0)
                    ));
                }
                reading = document.open(&tag, line, sink)?;
                value.clear();
            }
            Event::Text(text) if reading.is_some() => value.push_str(&text),
            Event::CData(text) if reading.is_some() => value.push_str(&text),
            Event::GeneralRef(name) if reading.is_some() => {
                let entity = format!("&{};", &*name);
                value.push_str(
                    &quick_xml::escape::unescape(&entity).map_err(|error| xml_error(error.into(), line))?,
                );
            }
            Event::End(_) => {
                depth -= 1;
                if let Some((purpose, is_default)) = reading.take() {
                    document.set(purpose, is_default, value.trim());
                }
            }
            Event::Eof if depth > 0 => {
                return Err(malformed!("the GraphML ends at line {line} with elements still open"));
            }
            Event::Eof => break,
            _ => {}
        }
    }
    document.finish(sink)
}

fn xml_error(error: quick_xml::Error, line: u64) -> IngestError {
    match error {
        quick_xml::Error::Io(shared) => {
            Arc::try_unwrap(shared).map_or_else(|error| malformed!("{error}"), IngestError::from)
        }
        error => malformed!("line {line} is not well-formed XML: {}", excerpt(&error.to_string())),
    }
}

impl Document {
    fn new(sink: &Sink) -> Self {
        Self {
            network: Network::new(sink),
            keys: HashMap::default(),
            open_key: None,
            defaults: Node::default(),
            nodes: Vec::new(),
            edges: Vec::new(),
            values: Labels::default(),
            directed: false,
            memory: sink.budget.nothing(),
        }
    }

    /// Takes in a start tag. If its text is wanted, says what for and whether as a default.
    fn open(&mut self, tag: &BytesStart, line: u64, sink: &mut Sink) -> Result<Option<(Purpose, bool)>> {
        self.memory.resize(self.nodes.bytes() + self.edges.bytes() + self.values.bytes())?;
        let attribute = |name: &str| -> Result<String> {
            let found = tag.try_get_attribute(name).map_err(|error| xml_error(error.into(), line))?;
            let value = found.map(|found| found.normalized_value(XmlVersion::Implicit1_0)).transpose();
            Ok(value.map_err(|error| xml_error(error, line))?.unwrap_or_default().into_owned())
        };
        match tag.local_name().as_ref() {
            "key" => {
                let (id, name) = (attribute("id")?, attribute("attr.name")?);
                self.open_key = purpose(if name.is_empty() { &id } else { &name }, &attribute("for")?, sink);
                // Writers declare a key twice if its type varies; more than that would only fill the memory.
                self.open_key
                    .take_if(|purpose| self.keys.values().filter(|known| *known == purpose).count() > 1);
                self.keys.extend(self.open_key.map(|purpose| (id, purpose)));
            }
            "default" => return Ok(self.open_key.map(|purpose| (purpose, true))),
            "data" => return Ok(self.keys.get(&attribute("key")?).map(|&purpose| (purpose, false))),
            "graph" => self.directed = attribute("edgedefault")? == "directed",
            "node" => {
                self.nodes.push(Node { number: self.network.vertex(&attribute("id")?)?, ..self.defaults })
            }
            "edge" => {
                let ends = [
                    self.network.vertex(&attribute("source")?)?,
                    self.network.vertex(&attribute("target")?)?,
                ];
                let directed = attribute("directed")?.parse().unwrap_or(self.directed);
                self.edges.push(Edge { ends, directed, line, time: self.values.intern("") });
            }
            "hyperedge" => {
                return Err(malformed!(
                    "line {line} has a hyperedge; make each one a node of the right side"
                ));
            }
            _ => {}
        }

        Ok(None)
    }

    fn set(&mut self, purpose: Purpose, is_default: bool, value: &str) {
        let value = self.values.intern(value);
        let node = if is_default { Some(&mut self.defaults) } else { self.nodes.last_mut() };
        match (purpose, node, self.edges.last_mut()) {
            (Purpose::Side, Some(node), _) => node.side = Some(value),
            (Purpose::Type, Some(node), _) => node.kind = Some(value),
            (Purpose::Name, Some(node), _) => node.name = Some(value),
            (Purpose::Time, _, Some(edge)) if !is_default => edge.time = value,
            _ => {}
        }
    }

    /// The side of each node by one attribute, if that has two values.
    fn sides_by(&self, attribute: impl Fn(&Node) -> Option<u32>) -> Option<Vec<Option<Side>>> {
        let mut values = self.nodes.iter().filter_map(&attribute);
        let first = values.next()?;
        let second = values.clone().find(|&value| value != first)?;
        let first_side = match [first, second].map(|value| side_of(self.values.get(value))) {
            [Some(one), Some(other)] if one != other => one,
            _ => Side::Left,
        };
        let side = |value| if value == first { first_side } else { first_side.other() };
        values
            .all(|value| value == first || value == second)
            .then(|| self.nodes.iter().map(|node| attribute(node).map(side)).collect())
    }

    fn finish(mut self, sink: &mut Sink) -> Result<()> {
        let sides = self.sides_by(|node| node.side).or_else(|| self.sides_by(|node| node.kind));
        if sides.is_none() {
            sink.note("no node attribute gives two sides, so sources were read as left and targets as right");
        }
        for (place, node) in self.nodes.iter().enumerate() {
            if let Some(side) = sides.as_ref().and_then(|sides| sides[place]) {
                self.network.set_side(node.number, side);
            }
            // igraph and yEd call their nodes n0, n1, … and keep the user's ids in an attribute.
            let is_serial = self
                .network
                .key(node.number)
                .strip_prefix('n')
                .is_some_and(|digits| digits.parse::<u64>().is_ok());
            if let Some(name) =
                node.name.map(|name| self.values.get(name)).filter(|name| is_serial && !name.is_empty())
            {
                self.network.set_name(node.number, name, sink);
            }
        }
        sink.report.header_rows += self.nodes.len() as u64;
        if let Some(name) =
            sink.options.time.as_ref().filter(|name| *name != "none" && sink.report.time.is_none())
        {
            return Err(malformed!("`time` is {:?}, but the edges have no such attribute", excerpt(name)));
        }
        let times = self.edges.iter().take(1000).map(|edge| self.values.get(edge.time));
        let mut clock = sink.report.time.is_some().then(|| Clock::new(times, sink)).transpose()?;
        let mut row = Row::default();
        for &Edge { ends: [source, target], directed, line, time } in &self.edges {
            row.start(line, "");
            row.push(self.network.key(source));
            row.push(self.network.key(target));
            sink.take(&row, |sink| {
                let ends = self.network.ends(source, target, directed, sink)?;
                match &mut clock {
                    Some(clock) => clock.edge(ends.left, ends.right, self.values.get(time), sink),
                    None => sink.edge(ends.left, ends.right, None),
                }
            })?;
        }
        clock.map_or(Ok(()), |clock| clock.finish(sink))
    }
}

fn purpose(name: &str, owner: &str, sink: &mut Sink) -> Option<Purpose> {
    let is_time = sink.options.time.as_ref().map_or(role(name) == Some(Role::Time), |wanted| wanted == name);
    match (owner, name.to_lowercase().as_str()) {
        ("edge", _) if is_time && sink.report.time.is_none() => {
            sink.report.time = Some(excerpt(name));
            Some(Purpose::Time)
        }
        ("edge" | "graph", _) => None,
        (_, "bipartite" | "side") => Some(Purpose::Side),
        (_, "type" | "mode" | "kind" | "node_type") => Some(Purpose::Type),
        (_, "name" | "label") => Some(Purpose::Name),
        _ => None,
    }
}
