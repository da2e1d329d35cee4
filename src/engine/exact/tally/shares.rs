//! Crediting bicliques to the vertices that a search has held or made pivots.
//!
//! Nothing is credited at a leaf. Running sums only grow, and a vertex gets what its sum gained
//! between the start and the end of its branch.

use crate::engine::Sums;
use crate::engine::exact::amount::Amount;
use crate::graph::{Side, Sides};

/// Where a vertex's count is in the sums. Slot 0 is the total.
pub fn slot(side: Side, vertex: u32, left_vertices: usize) -> usize {
    1 + vertex as usize + if side == Side::Left { 0 } else { left_vertices }
}

#[derive(Default)]
pub struct Shares {
    counts: Counts,
    /// All bicliques so far: what a held vertex is in.
    pub total: Amount,
    /// Those that any one pivot of a side is in.
    pub per_pivot: Sides<Amount>,
    held: Vec<Open>,
    pivots: Vec<Open>,
    /// For each open branch, how many pivots it began with.
    marks: Vec<usize>,
}

struct Open {
    side: Side,
    vertex: u32,
    start: Amount,
}

#[derive(Default)]
struct Counts {
    left_vertices: usize,
    /// The lowest word of each slot, apart from the rest so that more of them stay in the cache.
    low: Vec<u64>,
    rest: Sums,
}

impl Counts {
    #[inline(always)]
    fn add_word(&mut self, slot: usize, value: u64) {
        let carry;
        (self.low[slot], carry) = self.low[slot].overflowing_add(value);
        if carry {
            self.add_to_rest(slot, &Amount::shifted(1, 64));
        }
    }

    #[cold]
    fn add_to_rest(&mut self, slot: usize, amount: &Amount) {
        amount.add_to(&mut self.rest, slot);
    }

    #[inline(always)]
    fn add(&mut self, side: Side, vertex: u32, amount: &Amount) {
        let slot = slot(side, vertex, self.left_vertices);
        match *amount {
            Amount::Small(small) if small <= u64::MAX.into() => self.add_word(slot, small as u64),
            _ => amount.add_to(&mut self.rest, slot),
        }
    }
}

impl Shares {
    pub fn new(vertices: Sides<usize>) -> Self {
        let low = vec![0; 1 + vertices.left + vertices.right];
        Self {
            counts: Counts { left_vertices: vertices.left, low, rest: Sums::default() },
            ..Self::default()
        }
    }

    /// Adds to each vertex its value times `scale`.
    #[inline(always)]
    pub fn credit_each(&mut self, side: Side, credits: impl Iterator<Item = (u32, u64)>, scale: &Amount) {
        let first = slot(side, 0, self.counts.left_vertices);
        if let Amount::Small(1) = scale {
            for (vertex, value) in credits {
                self.counts.add_word(first + vertex as usize, value);
            }
        } else {
            credits.for_each(|(vertex, value)| {
                self.counts.add(side, vertex, &(&Amount::Small(value.into()) * scale))
            });
        }
    }

    /// Adds the bicliques that complete `side` in so many ways and the other side in so many. Each is a
    /// pair: all the ways, and those with any one pivot.
    #[inline(always)]
    pub fn add_terms(
        &mut self,
        side: Side,
        [own, with_own]: [&Amount; 2],
        [other, with_other]: [&Amount; 2],
    ) {
        self.total += &(own * other);
        self.per_pivot[side] += &(with_own * other);
        self.per_pivot[side.other()] += &(own * with_other);
    }

    #[inline]
    pub fn hold(&mut self, side: Side, vertex: u32) {
        self.held.push(Open { side, vertex, start: self.total.clone() });
        self.marks.push(self.pivots.len());
    }

    #[inline]
    pub fn pivot(&mut self, side: Side, vertex: u32) {
        self.pivots.push(Open { side, vertex, start: self.per_pivot[side].clone() });
    }

    pub fn release(&mut self) {
        let (Some(held), Some(mark)) = (self.held.pop(), self.marks.pop()) else { return };
        self.counts.add(held.side, held.vertex, &(&self.total - &held.start));
        for Open { side, vertex, start } in self.pivots.drain(mark..) {
            self.counts.add(side, vertex, &(&self.per_pivot[side] - &start));
        }
    }

    /// Only between roots.
    pub fn drain(&mut self, sums: &mut Sums) {
        // The last slot first, so that `sums` grows once.
        for (slot, low) in self.counts.low.iter_mut().enumerate().rev() {
            sums.add(slot, std::mem::take(low).into());
        }
        sums.absorb(std::mem::take(&mut self.counts.rest));
        std::mem::take(&mut self.total).add_to(sums, 0);
        self.per_pivot = Sides::default();
    }
}
