//! The closed paths centred on one vertex, 64 pairs of ends to a word. Listing the pairs that meet, as the
//! wedge join does, takes the square of a neighbouring hub's degree.
//!
//! Let two ends have s and t wedges to the centre, and share `inner` of its neighbours. If they share any
//! vertex, they close s·t − inner paths. If all that they share is inner, they close s + t − 2 fewer
//! with one, and 2 fewer with two.

use super::Total;
use crate::engine::simd::low_bits;
use crate::engine::walk::{Tally, Work, below, over_roots, volume};
use crate::engine::{Stop, Worker};
use crate::graph::{Bipartite, Csr, Side};
use crate::memory::Reservation;

/// Nanoseconds for a word of one set, and the sets that an end takes beside its neighbours'.
const PER_WORD: f64 = 0.3;
const SETS_PER_END: f64 = 16.0;

/// A centre's side, the far ends of its wedges, and its neighbours.
#[derive(Clone, Copy)]
pub struct Centre<'a> {
    pub graph: &'a Bipartite,
    pub side: Side,
    pub ends: &'a Tally,
    pub neighbours: &'a Tally,
}

/// Sets of ends, each end by its place among them.
struct Sets {
    /// For each opposite vertex,
    lists: Csr,
    /// and as bits too where that is no more than four times as large.
    bits: Vec<Vec<u64>>,
    /// For each binary digit, the ends whose number of wedges has it.
    digits: Vec<Vec<u64>>,
    _memory: Reservation,
}

/// The earlier ends that share with the one in hand an outer vertex, and one, two or three inner ones.
struct Met {
    outer: Vec<u64>,
    inner: [Vec<u64>; 3],
}

impl<'a> Centre<'a> {
    /// Of [`Self::closed_paths`], in nanoseconds.
    pub fn cost(self) -> f64 {
        (0..self.ends.vertices().len()).map(|place| self.cost_of(place)).sum()
    }

    fn cost_of(self, place: usize) -> f64 {
        let degree = self.graph[self.side].degree(self.ends.vertices()[place]) as f64;
        (degree + SETS_PER_END) * (10.0 + PER_WORD * place as f64 / 64.0)
    }

    /// Counts [`Total::ClosedPaths`].
    pub fn closed_paths(self, worker: &mut Worker) -> Result<Work<'a>, Stop> {
        let (sets, words) = (self.sets(worker)?, self.ends.vertices().len().div_ceil(64));
        Ok(over_roots(
            (0..self.ends.vertices().len()).map(|place| self.cost_of(place)),
            move |control| {
                Ok((Met { outer: Vec::new(), inner: Default::default() }, control.reserve(32 * words)?))
            },
            move |place, (met, _), sums, worker| {
                let closed = worker.control.simd.enter(
                    #[inline(always)]
                    || self.closed_by(place, &sets, met),
                );
                Total::ClosedPaths(self.side).add(sums, closed, 1);
                worker.tick(self.cost_of(place as usize) as usize)
            },
        ))
    }

    fn sets(self, worker: &mut Worker) -> Result<Sets, Stop> {
        let (own, ends, middles) =
            (&self.graph[self.side], self.ends.vertices(), self.graph[self.side.other()].len());
        let (edges, words) = (volume(own, ends), ends.len().div_ceil(64));
        let _memory = worker.control.reserve(24 * edges + 28 * middles + 8 * ends.len())?;
        let mut by_end = Csr::with_capacity(ends.len(), edges);
        ends.iter().for_each(|&end| by_end.push(own.list(end).iter().copied()));
        let lists = by_end.transposed_at(middles, worker)?;
        let set = |places: &mut dyn Iterator<Item = u32>| {
            let mut set = vec![0u64; words];
            places.for_each(|place| set[place as usize / 64] |= 1 << (place % 64));
            set
        };
        let bits = lists
            .lists()
            .map(|list| if 2 * list.len() >= words { set(&mut list.iter().copied()) } else { Vec::new() })
            .collect();
        let most = self.ends.iter().map(|(_, wedges)| wedges).max().unwrap_or(0);
        let digit = |digit: u32| {
            set(&mut (0..)
                .zip(self.ends.iter())
                .filter(|(_, end)| end.1 >> digit & 1 == 1)
                .map(|(place, _)| place))
        };
        Ok(Sets { lists, bits, digits: (0..u32::BITS - most.leading_zeros()).map(digit).collect(), _memory })
    }

    /// The paths between the end at `place` and the earlier ones.
    #[inline(always)]
    fn closed_by(self, place: u32, sets: &Sets, met: &mut Met) -> i128 {
        let (end, words) = (self.ends.vertices()[place as usize], place as usize / 64 + 1);
        for set in met.inner.iter_mut().chain([&mut met.outer]) {
            set.clear();
            set.resize(words, 0);
        }
        let (outer, [one, two, three]) =
            (&mut met.outer[..words], met.inner.each_mut().map(|set| &mut set[..words]));
        let mut shared_inner = 0;
        for &middle in self.graph[self.side].list(end) {
            let (list, bits) = (sets.lists.list(middle), sets.bits[middle as usize].get(..words));
            let single_bits = below(list, place).map(|other| (other as usize / 64, 1u64 << (other % 64)));
            if self.neighbours.get(middle) == 0 {
                match bits {
                    Some(bits) => outer.iter_mut().zip(bits).for_each(|(outer, bits)| *outer |= bits),
                    None => single_bits.for_each(|(word, bit)| outer[word] |= bit),
                }
                continue;
            }
            shared_inner += list.partition_point(|&other| other < place);
            let mut count = |word: usize, bits: u64| {
                three[word] |= two[word] & bits;
                two[word] |= one[word] & bits;
                one[word] |= bits;
            };
            match bits {
                Some(bits) => (0..words).for_each(|word| count(word, bits[word])),
                None => single_bits.for_each(|(word, bit)| count(word, bit)),
            }
        }
        for set in [&mut *outer, one, two] {
            set[words - 1] &= low_bits(place as usize % 64);
        }
        let (mut singles, mut doubles) = (0, 0);
        for word in 0..words {
            doubles += u64::from((two[word] & !three[word] & !outer[word]).count_ones());
            (outer[word], one[word]) = (outer[word] | one[word], one[word] & !two[word] & !outer[word]);
            singles += u64::from(one[word].count_ones());
        }
        let (any, single, own) = (&*outer, &*one, i128::from(self.ends.get(end)));
        let mut closed = -(own - 2) * i128::from(singles) - 2 * i128::from(doubles) - shared_inner as i128;
        for (shift, digit) in sets.digits.iter().enumerate() {
            closed += (own * overlap(any, digit) - overlap(single, digit)) << shift;
        }
        closed
    }
}

#[inline(always)]
fn overlap(one: &[u64], other: &[u64]) -> i128 {
    let mut shared = 0;
    for (one, other) in one.iter().zip(other) {
        shared += u64::from((one & other).count_ones());
    }
    shared.into()
}
