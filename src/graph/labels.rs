//! One side's text ids.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::memory::Footprint;

/// Maps ids to vertex numbers, in order of first appearance, and back.
#[derive(Clone, Default)]
pub struct Labels {
    text: String,
    ends: Vec<usize>,
    numbers: HashTable<u32>,
    hasher: RandomState,
}

fn slice<'a>(text: &'a str, ends: &[usize], v: u32) -> &'a str {
    &text[v.checked_sub(1).map_or(0, |before| ends[before as usize])..ends[v as usize]]
}

impl Labels {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, v: u32) -> &str {
        slice(&self.text, &self.ends, v)
    }

    pub fn find(&self, id: &str) -> Option<u32> {
        self.numbers.find(self.hasher.hash_one(id), |&v| self.get(v) == id).copied()
    }

    /// The number of `id`, which is added if it is new.
    pub fn intern(&mut self, id: &str) -> u32 {
        self.find(id).unwrap_or_else(|| {
            let Self { text, ends, numbers, hasher } = self;
            let v = ends.len() as u32;
            text.push_str(id);
            ends.push(text.len());
            numbers.insert_unique(hasher.hash_one(id), v, |&v| hasher.hash_one(slice(text, ends, v)));
            v
        })
    }
}

impl Footprint for Labels {
    fn bytes(&self) -> usize {
        self.text.capacity() + self.ends.bytes() + self.numbers.allocation_size()
    }
}
