//! Numbers ids a batch at a time. With millions of ids nearly every look-up misses the CPU's caches,
//! so short ids live in the table itself and a batch's misses are started together.

use std::hash::BuildHasher;
use std::hint::black_box;

use foldhash::fast::RandomState;

use super::Labels;
use crate::memory::{OverBudget, Reservation};

/// The longest id that is its own key.
const INLINE: usize = 11;
/// The `tail` of a longer id, whose `head` is its hash.
const HASHED: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
struct Slot {
    head: u64,
    /// Three more bytes and the length plus one; 0 in an empty slot.
    tail: u32,
    number: u32,
}

pub struct Interner {
    labels: Labels,
    slots: Vec<Slot>,
    hasher: RandomState,
    /// The keys of the batch, each with its hash in `number`.
    batch: Vec<Slot>,
    long_text: String,
    long_ends: Vec<usize>,
    memory: Reservation,
}

/// The bytes of a short id as two little-endian words, read without a copy of variable length.
#[inline]
fn words(id: &[u8]) -> (u64, u32) {
    let four = |at: usize| u64::from(u32::from_le_bytes([id[at], id[at + 1], id[at + 2], id[at + 3]]));
    match id.len() {
        length @ 8.. => (four(0) | four(4) << 32, (four(length - 4) >> (8 * (12 - length))) as u32),
        length @ 4.. => (four(0) | four(length - 4) << (8 * (length - 4)), 0),
        _ => (id.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)), 0),
    }
}

impl Interner {
    pub fn new(memory: Reservation) -> Self {
        Self {
            labels: Labels::default(),
            slots: Vec::new(),
            hasher: RandomState::default(),
            batch: Vec::new(),
            long_text: String::new(),
            long_ends: Vec::new(),
            memory,
        }
    }

    #[inline]
    fn hash(&self, key: Slot) -> u32 {
        (self.hasher.hash_one((key.head, key.tail)) >> 16) as u32
    }

    /// Adds an id to the batch.
    #[inline]
    pub fn queue(&mut self, id: &str) {
        let mut key = if id.len() <= INLINE {
            let (head, tail) = words(id.as_bytes());
            Slot { head, tail: tail | (id.len() as u32 + 1) << 24, number: 0 }
        } else {
            self.long_text.push_str(id);
            self.long_ends.push(self.long_text.len());
            Slot { head: self.hasher.hash_one(id), tail: HASHED, number: 0 }
        };
        key.number = self.hash(key);
        self.batch.push(key);
    }

    /// Appends the numbers of the batch's ids, in order, and empties it.
    pub fn resolve(&mut self, numbers: &mut Vec<u32>) -> Result<(), OverBudget> {
        self.make_room()?;
        self.warm_caches();
        let mask = self.slots.len() - 1;
        let (mut long_ends, mut start) = (self.long_ends.iter(), 0);
        for key in self.batch.drain(..) {
            let end = if key.tail == HASHED { long_ends.next() } else { None };
            let long = end.map(|&end| &self.long_text[std::mem::replace(&mut start, end)..end]);
            let mut place = key.number as usize & mask;
            numbers.push(loop {
                let slot = &mut self.slots[place];
                let same_key = slot.head == key.head && slot.tail == key.tail;
                if same_key && long.is_none_or(|id| self.labels.get(slot.number) == id) {
                    break slot.number;
                }
                if slot.tail == 0 {
                    let bytes = (u128::from(key.tail) << 64 | u128::from(key.head)).to_le_bytes();
                    let short =
                        || str::from_utf8(&bytes[..usize::from(bytes[INLINE]) - 1]).expect("a whole id");
                    *slot = Slot { number: self.labels.push(long.unwrap_or_else(short)), ..key };
                    break slot.number;
                }
                place = (place + 1) & mask;
            });
        }
        self.long_text.clear();
        self.long_ends.clear();
        Ok(())
    }

    /// Loads that nothing waits for run side by side: a prefetch without `unsafe`.
    fn warm_caches(&self) {
        let slot =
            |key: &Slot, step: usize| &self.slots[(key.number as usize + step) & (self.slots.len() - 1)];
        black_box(self.batch.iter().fold(0, |sum, key| sum ^ slot(key, 0).tail ^ slot(key, 1).tail));
        if !self.long_ends.is_empty() {
            let known = self.batch.iter().map(|key| slot(key, 0)).filter(|slot| slot.tail == HASHED);
            black_box(known.fold(0, |sum, slot| sum ^ self.labels.get(slot.number).len()));
        }
    }

    /// Keeps the table at most five eighths full, where linear probing stays within a cache line or two.
    fn make_room(&mut self) -> Result<(), OverBudget> {
        let ids = self.labels.len() + self.batch.len();
        let text = self.labels.text_bytes() + self.long_text.len() + INLINE * self.batch.len();
        let wanted = (ids * 8 / 5 + 1).next_power_of_two().max(self.slots.len());
        let bytes = |slots: usize| Labels::bytes_for(ids, text) + slots * size_of::<Slot>();
        if wanted > self.slots.len() {
            self.memory.resize(bytes(wanted + self.slots.len()))?;
            let old = std::mem::replace(&mut self.slots, vec![Slot::default(); wanted]);
            for slot in old.into_iter().filter(|slot| slot.tail != 0) {
                let mut place = self.hash(slot) as usize & (wanted - 1);
                while self.slots[place].tail != 0 {
                    place = (place + 1) & (wanted - 1);
                }
                self.slots[place] = slot;
            }
        }
        self.memory.resize(bytes(wanted))
    }

    /// The ids, and the memory that they still hold.
    pub fn finish(mut self) -> Result<(Labels, Reservation), OverBudget> {
        drop(self.slots);
        self.labels.shrink_to_fit();
        self.memory.resize(Labels::bytes_for(self.labels.len(), self.labels.text_bytes()))?;
        Ok((self.labels, self.memory))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::graph::testing::seeded;
    use crate::memory::Budget;

    proptest! {
        #![proptest_config(seeded(64))]
        #[test]
        fn batches_number_ids_as_one_by_one_interning_does(
            batches in prop::collection::vec(prop::collection::vec("[\0é]{0,2}a{0,14}[\0b]{0,2}", 0..200), 1..6),
        ) {
            let mut interner = Interner::new(Budget::unlimited().nothing());
            let (mut plain, mut numbers) = (Labels::default(), Vec::new());
            for batch in &batches {
                batch.iter().for_each(|id| interner.queue(id));
                interner.resolve(&mut numbers).unwrap();
            }
            prop_assert_eq!(numbers, batches.iter().flatten().map(|id| plain.intern(id)).collect::<Vec<_>>());
            prop_assert!(interner.finish().unwrap().0.iter().eq(plain.iter()));
        }
    }
}
