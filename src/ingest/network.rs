//! The vertices of a format that declares them in one name space and says which side each is on.

use super::error::{Fault, bad, excerpt, malformed};
use super::row::is_padding;
use super::{Result, Sink};
use crate::graph::{Labels, Side, Sides};
use crate::memory::{Footprint, Reservation};

#[derive(Clone, Copy, Default)]
struct Vertex {
    side: Option<Side>,
    /// Its number in `names`.
    name: Option<u32>,
    /// The ends of undirected edges at which it has stood, where the file gives no sides.
    seen_as: Sides<bool>,
}

pub struct Network {
    keys: Labels,
    vertices: Vec<Vertex>,
    /// Each name after its side's initial, since only names on one side must differ.
    names: Labels,
    has_sides: bool,
    memory: Reservation,
}

impl Network {
    pub fn new(sink: &Sink) -> Self {
        let (keys, names, memory) = (Labels::default(), Labels::default(), sink.budget.nothing());
        Self { keys, vertices: Vec::new(), names, has_sides: false, memory }
    }

    /// The number of the vertex that the file calls `key`.
    pub fn vertex(&mut self, key: &str) -> Result<u32> {
        let v = self.keys.intern(key.trim_matches(is_padding));
        if v as usize == self.vertices.len() {
            self.vertices.push(Vertex::default());
        }
        self.memory.resize(self.keys.bytes() + self.names.bytes() + self.vertices.bytes())?;
        Ok(v)
    }

    pub fn key(&self, v: u32) -> &str {
        self.keys.get(v)
    }

    pub fn set_side(&mut self, v: u32, side: Side) {
        self.vertices[v as usize].side = Some(side);
        self.has_sides = true;
    }

    /// Vertices that share a name stay apart: the later ones get their keys appended.
    pub fn set_name(&mut self, v: u32, name: &str, sink: &mut Sink) {
        let initial = if self.vertices[v as usize].side == Some(Side::Right) { 'r' } else { 'l' };
        let mut unique = format!("{initial}{}", name.trim_matches(is_padding));
        while self.names.find(&unique).is_some() && unique.len() <= sink.limits.id_bytes {
            unique = format!("{unique} #{}", self.keys.get(v));
            sink.note("some vertices share a label, and were kept apart by adding # and their number to it");
        }
        self.vertices[v as usize].name = Some(self.names.intern(&unique));
    }

    /// The left and right ids of an edge.
    pub fn ends(
        &mut self,
        source: u32,
        target: u32,
        directed: bool,
        sink: &mut Sink,
    ) -> Result<Sides<&str>, Fault> {
        let shown = |v: u32| excerpt(self.keys.get(v));
        let ends = match [source, target].map(|v| self.vertices[v as usize].side) {
            [Some(one), Some(other)] if one != other => Sides::seen_from(one, source, target),
            [Some(side), Some(_)] => {
                return Err(bad!(
                    "it joins two {side} vertices, {:?} and {:?}",
                    shown(source),
                    shown(target)
                ));
            }
            [one, _] if self.has_sides => {
                return Err(bad!(
                    "the vertex {:?} has no side",
                    shown(if one.is_none() { source } else { target })
                ));
            }
            _ => Sides::new(source, target),
        };
        for side in Side::BOTH {
            let vertex = &mut self.vertices[ends[side] as usize];
            vertex.seen_as[side] |= !directed;
            if vertex.seen_as == Sides::new(true, true) {
                let key = excerpt(self.keys.get(ends[side]));
                return Err(malformed!("the file does not say which side each vertex is on, and {key:?} stands at both ends of undirected edges; give GraphML nodes a `bipartite` attribute, or Pajek's *Vertices the size of the first mode").into());
            }
            if vertex.name.is_none() {
                let key = self.keys.get(ends[side]).to_owned();
                self.set_name(ends[side], &key, sink);
            }
        }
        Ok(ends.map(|v| self.vertices[v as usize].name.map_or("", |name| &self.names.get(name)[1..])))
    }
}

/// The side that a vertex attribute gives, as NetworkX and igraph write it.
pub fn side_of(value: &str) -> Option<Side> {
    match value.trim().to_lowercase().as_str() {
        "0" | "0.0" | "false" | "left" | "top" => Some(Side::Left),
        "1" | "1.0" | "true" | "right" | "bottom" => Some(Side::Right),
        _ => None,
    }
}
