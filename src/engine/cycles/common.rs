//! The common neighbours of two vertices, remembered, since pairs of hubs are asked for again and again.

use crate::engine::{Control, Stop, Worker};
use crate::graph::Csr;
use crate::memory::Reservation;

pub struct CommonNeighbours {
    /// A pair and its answer, at the pair's hash. A newer one replaces it.
    known: Vec<(u64, u64)>,
    _memory: Reservation,
}

impl CommonNeighbours {
    /// 16 MB at most: beyond the last cache, a look-up costs what most intersections do.
    const MOST: usize = 1 << 20;

    pub fn new(edges: usize, control: &Control) -> Result<Self, Stop> {
        let entries = edges.next_power_of_two().min(Self::MOST);
        let _memory = control.reserve(entries * size_of::<(u64, u64)>())?;
        Ok(Self { known: vec![(0, 0); entries], _memory })
    }

    /// `x` must be below `y`.
    #[inline(always)]
    pub fn of(&mut self, x: u32, y: u32, lists: &Csr, worker: &mut Worker) -> Result<u64, Stop> {
        let pair = u64::from(x) << 32 | u64::from(y);
        let place = (pair.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize & (self.known.len() - 1);
        if self.known[place].0 != pair {
            self.known[place] = (pair, intersection(lists.list(x), lists.list(y)));
            worker.tick(4 * lists.degree(x))?;
        }
        Ok(self.known[place].1)
    }
}

/// Quickest when `short` is the shorter list.
fn intersection(short: &[u32], long: &[u32]) -> u64 {
    // A binary search takes about as long as this many steps of a merge.
    if long.len() > 6 * short.len() {
        return short.iter().filter(|v| long.binary_search(v).is_ok()).count() as u64;
    }
    let (mut i, mut j, mut common) = (0, 0, 0);
    while let (Some(a), Some(b)) = (short.get(i), long.get(j)) {
        (i, j, common) = (i + usize::from(a <= b), j + usize::from(b <= a), common + u64::from(a == b));
    }
    common
}
