//! The wedges of a batch of roots at once, a root to a vector lane.
//!
//! Each vertex of the roots' side has a row with its wedges to each root. Adding up the rows of a list
//! then takes the third step for every root in one pass over the edges.

use bytemuck::Pod;
use num_traits::{AsPrimitive, PrimInt};

use crate::engine::simd::scan::prefetch;
use crate::engine::walk::{AHEAD, BATCH, below};
use crate::engine::{Control, Stop, Worker};
use crate::graph::{Bipartite, Csr, Side};
use crate::memory::Reservation;

pub type Row<T> = [T; BATCH];

/// An unsigned integer that a lane holds.
pub trait Cell: Pod + PrimInt + AsPrimitive<u32> + From<u8> {}
impl<T: Pod + PrimInt + AsPrimitive<u32> + From<u8>> Cell for T {}

/// The narrowest lanes that cannot overflow: for a count of wedges, and for a sum of such counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Width {
    Bytes,
    Halves,
    Words,
}

/// Evaluates `$body` with `$cell` and `$sum` as the types of `$width`.
macro_rules! with_width {
    ($width:expr, |$cell:ident, $sum:ident| $body:expr) => {
        match $width {
            $crate::engine::cycles::lanes::Width::Bytes => with_width!(@ $cell = u8, $sum = u16, $body),
            $crate::engine::cycles::lanes::Width::Halves => with_width!(@ $cell = u16, $sum = u32, $body),
            $crate::engine::cycles::lanes::Width::Words => with_width!(@ $cell = u32, $sum = u32, $body),
        }
    };
    (@ $cell:ident = $narrow:ty, $sum:ident = $wide:ty, $body:expr) => {{
        type $cell = $narrow;
        type $sum = $wide;
        $body
    }};
}
pub(super) use with_width;

impl Width {
    /// For roots with at most these many neighbours and wedges each. `None` where [`dot`] could overflow.
    pub fn of(neighbours: usize, wedges: usize) -> Option<Self> {
        match (neighbours, wedges) {
            (..0x100, ..0x1_0000) => Some(Width::Bytes),
            (_, 0x1000_0000..) => None,
            (..0x1_0000, _) => Some(Width::Halves),
            _ => Some(Width::Words),
        }
    }

    pub fn bytes(self) -> usize {
        1 << self as usize
    }
}

/// One thread's rows. They are allocated when first needed, since a sparse graph never needs them.
pub struct Lanes {
    cells: Vec<u32>,
    masks: Vec<u64>,
    memory: Reservation,
}

const CACHE_LINE: usize = 64;

impl Lanes {
    pub fn new(control: &Control) -> Self {
        Self { cells: Vec::new(), masks: Vec::new(), memory: control.budget.nothing() }
    }

    /// Makes room for `ends` rows and `middles` masks, or says that the budget has none.
    pub fn fit(&mut self, width: Width, ends: u32, middles: u32) -> bool {
        let cells = self.cells.len().max((ends as usize * BATCH * width.bytes() + CACHE_LINE) / 4);
        let masks = self.masks.len().max(middles as usize);
        let fits = self.memory.resize(4 * cells + 8 * masks).is_ok();
        if fits && (cells, masks) != (self.cells.len(), self.masks.len()) {
            (self.cells, self.masks) = (vec![0; cells], vec![0; masks]);
        }
        fits
    }

    /// For each vertex of `side` below `ends`, its wedges to each root through vertices below `middles`;
    /// and for each of those, a bit for each root that it is next to. A root's wedges to itself count.
    #[inline(always)]
    pub fn fill<C: Cell>(
        &mut self,
        graph: &Bipartite,
        side: Side,
        roots: impl Iterator<Item = u32>,
        (ends, middles): (u32, u32),
        worker: &mut Worker,
    ) -> Result<(&mut [Row<C>], &[u64]), Stop> {
        let aligned = self.cells.as_ptr().addr().wrapping_neg() % CACHE_LINE / 4;
        let cells: &mut [C] = bytemuck::cast_slice_mut(&mut self.cells[aligned..]);
        let rows = &mut cells.as_chunks_mut::<BATCH>().0[..ends as usize];
        let masks = &mut self.masks[..middles as usize];
        rows.as_flattened_mut().fill(C::zero());
        masks.fill(0);
        for (lane, root) in roots.enumerate() {
            below(graph[side].list(root), middles).for_each(|middle| masks[middle as usize] |= 1 << lane);
            worker.tick(graph[side].degree(root))?;
        }
        for (list, &mask) in graph[side.other()].lists().zip(&*masks).filter(|(_, mask)| **mask != 0) {
            if mask.is_power_of_two() {
                let lane = mask.trailing_zeros() as usize;
                for end in below(list, ends) {
                    rows[end as usize][lane] = rows[end as usize][lane] + C::one();
                }
            } else {
                let step = ones::<C>(mask);
                for end in below(list, ends) {
                    add(&mut rows[end as usize], &step, |one| one);
                }
            }
            worker.tick(list.len())?;
        }
        Ok((rows, masks))
    }
}

/// 1 in the lanes whose bit is set.
#[inline(always)]
fn ones<C: Cell>(mask: u64) -> Row<C> {
    let (bytes, mut row) = (mask.to_le_bytes(), [C::zero(); BATCH]);
    for (lane, cell) in row.iter_mut().enumerate() {
        *cell = <C as From<u8>>::from(u8::from(bytes[lane / 8] & 1 << (lane % 8) != 0));
    }
    row
}

#[inline(always)]
pub fn add<C: Cell, S: Cell>(sums: &mut Row<S>, row: &Row<C>, term: impl Fn(C) -> S) {
    for lane in 0..BATCH {
        sums[lane] = sums[lane] + term(row[lane]);
    }
}

/// The sum over the lanes of a × (b − 1), where b is 0 only if a is.
#[inline(always)]
pub fn dot<C: Cell>(a: &Row<C>, b: &Row<C>) -> u64 {
    let mut sum = 0;
    for lane in 0..BATCH {
        sum += u64::from(a[lane].as_()) * u64::from(b[lane].as_().wrapping_sub(1));
    }
    sum
}

/// Calls `visit` with the row of each neighbour of `v` that has one, and returns how many do.
#[inline(always)]
pub fn each_row<C: Cell>(lists: &Csr, v: u32, rows: &[Row<C>], mut visit: impl FnMut(&Row<C>)) -> u32 {
    if let Some(&coming) = lists.offsets().get(v as usize + AHEAD) {
        prefetch(lists.targets(), coming as usize);
    }
    let mut visited = 0;
    for (edge, &neighbour) in lists.span(v).zip(lists.list(v)) {
        let Some(row) = rows.get(neighbour as usize) else { break };
        prefetch_row(rows, lists, edge);
        visit(row);
        visited += 1;
    }
    visited
}

/// Asks for the row that a pass over `lists` needs a little after `edge`.
#[inline(always)]
fn prefetch_row<C: Cell>(rows: &[Row<C>], lists: &Csr, edge: usize) {
    let coming = lists.targets().get(edge + 3 * AHEAD).map_or(0, |&v| rows.len().min(v as usize));
    for line in 0..size_of::<Row<C>>() / CACHE_LINE {
        prefetch(rows.as_flattened(), coming * BATCH + line * CACHE_LINE / size_of::<C>());
    }
}
