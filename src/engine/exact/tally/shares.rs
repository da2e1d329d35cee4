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

    #[inline(always)]
    pub fn credit(&mut self, side: Side, vertex: u32, amount: &Amount) {
        amount.add_to(&mut self.sums, slot(side, vertex, self.left_vertices));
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
        self.credit(held.side, held.vertex, &(&self.total - &held.start));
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
