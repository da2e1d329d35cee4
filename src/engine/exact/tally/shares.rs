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
    left_vertices: usize,
    sums: Sums,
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

impl Shares {
    pub fn new(left_vertices: usize) -> Self {
        Self { left_vertices, ..Self::default() }
    }

    /// Adds to each vertex its value, shifted up by `shift` bits.
    #[inline(always)]
    pub fn credit_each(&mut self, side: Side, vertices: &[u32], values: &[u64], shift: u32) {
        let first = slot(side, 0, self.left_vertices);
        let credits = vertices.iter().map(|&vertex| first + vertex as usize).zip(values);
        if shift == 0 {
            credits.for_each(|(slot, &value)| self.sums.add(slot, value.into()));
        } else {
            credits.for_each(|(slot, &value)| Amount::shifted(value, shift).add_to(&mut self.sums, slot));
        }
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
        (&self.total - &held.start).add_to(&mut self.sums, slot(held.side, held.vertex, self.left_vertices));
        for Open { side, vertex, start } in self.pivots.drain(mark..) {
            (&self.per_pivot[side] - &start).add_to(&mut self.sums, slot(side, vertex, self.left_vertices));
        }
    }

    /// Only between roots.
    pub fn drain(&mut self, sums: &mut Sums) {
        let drained = std::mem::replace(self, Self::new(self.left_vertices));
        drained.total.add_to(sums, 0);
        sums.absorb(drained.sums);
    }
}
