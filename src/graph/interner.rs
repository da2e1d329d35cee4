//! Numbers ids a batch at a time. With millions of ids nearly every look-up misses the CPU's caches,
//! so short ids live in the table itself and a batch's misses are started together.

use std::alloc::{Layout, handle_alloc_error};
use std::hash::BuildHasher;
use std::hint::black_box;

use foldhash::fast::RandomState;
use memmap2::MmapMut;

use super::Labels;
use crate::memory::{OverBudget, Reservation};

/// The longest id that is its own key.
const INLINE: usize = 11;
/// The `tail` of a longer id, whose `head` is its hash.
const HASHED: u32 = u32::MAX;
const EMPTY: Slot = Slot { head: 0, tail: 0, number: u32::MAX };

#[derive(Clone, Copy)]
struct Slot {
    head: u64,
    /// Three more bytes and the length plus one.
    tail: u32,
    number: u32,
}

/// Slots in memory of their own, so that it can be in huge pages: in small ones, finding the page of a
/// slot among millions takes longer than loading it.
struct Slots(MmapMut);

impl Slots {
    fn new(count: usize) -> Self {
        let bytes = count * size_of::<Slot>();
        let memory = MmapMut::map_anon(bytes).unwrap_or_else(|_| handle_alloc_error(Layout::new::<Slot>()));
        #[cfg(target_os = "linux")]
        memory.advise(memmap2::Advice::HugePage).ok();
        Self(memory)
    }

    #[inline]
    fn len(&self) -> usize {
        self.0.len() / size_of::<Slot>()
    }

    /// Places wrap around. A number is stored inverted, so that fresh memory reads as `EMPTY`.
    #[inline]
    fn get(&self, place: usize) -> Slot {
        let [head, rest]: [u64; 2] =
            bytemuck::pod_read_unaligned(&self.0.as_chunks::<16>().0[place & (self.len() - 1)]);
        Slot { head, tail: rest as u32, number: !(rest >> 32) as u32 }
    }

    fn set(&mut self, place: usize, Slot { head, tail, number }: Slot) {
        let place = place & (self.len() - 1);
        self.0.as_chunks_mut::<16>().0[place] =
            bytemuck::cast([head, u64::from(!number) << 32 | u64::from(tail)]);
    }
}

pub struct Interner {
    labels: Labels,
    slots: Slots,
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
            slots: Slots::new(1),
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

    /// Appends the numbers of the batch's ids, in order, and empties it. Each pass is a short loop whose
    /// loads wait for nothing, so the CPU runs them side by side: a prefetch without `unsafe`.
    pub fn resolve(&mut self, numbers: &mut Vec<u32>) -> Result<(), OverBudget> {
        self.make_room()?;
        let tail = |key: &Slot, step: usize| self.slots.get(key.number as usize + step).tail;
        black_box(self.batch.iter().fold(0, |sum, key| sum ^ tail(key, 0) ^ tail(key, 2)));

        let first = numbers.len();
        numbers.extend(self.batch.iter().map(|&key| self.slots.get(self.place(key, |_| true)).number));
        let guesses = &mut numbers[first..];
        if !self.long_ends.is_empty() {
            self.labels.warm(guesses);
        }

        let (mut long_ends, mut start) = (self.long_ends.iter(), 0);
        for (&key, number) in self.batch.iter().zip(guesses) {
            let end = if key.tail == HASHED { long_ends.next() } else { None };
            let long = end.map(|&end| &self.long_text[std::mem::replace(&mut start, end)..end]);
            let is_id = |v: u32| long.is_none_or(|id| self.labels.get(v) == id);
            if *number == EMPTY.number || !is_id(*number) {
                let place = self.place(key, is_id);
                if self.slots.get(place).tail == EMPTY.tail {
                    let bytes = (u128::from(key.tail) << 64 | u128::from(key.head)).to_le_bytes();
                    let short =
                        || str::from_utf8(&bytes[..usize::from(bytes[INLINE]) - 1]).expect("a whole id");
                    self.slots
                        .set(place, Slot { number: self.labels.push(long.unwrap_or_else(short)), ..key });
                }
                *number = self.slots.get(place).number;
            }
        }
        self.batch.clear();
        self.long_text.clear();
        self.long_ends.clear();
        Ok(())
    }

    /// The slot with this key and a number that `is_id` accepts, or else the empty one where it belongs.
    #[inline]
    fn place(&self, key: Slot, is_id: impl Fn(u32) -> bool) -> usize {
        let mut place = key.number as usize;
        loop {
            let slot = self.slots.get(place);
            if slot.tail == EMPTY.tail
                || (slot.head == key.head && slot.tail == key.tail && is_id(slot.number))
            {
                return place;
            }
            place += 1;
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
            let old = std::mem::replace(&mut self.slots, Slots::new(wanted));
            for slot in (0..old.len()).map(|place| old.get(place)).filter(|slot| slot.tail != EMPTY.tail) {
                let place = self.place(Slot { number: self.hash(slot), ..slot }, |_| false);
                self.slots.set(place, slot);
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
