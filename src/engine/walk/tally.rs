//! A number for each vertex, cleared in the time that it took to fill.

use num_traits::PrimInt;

use super::{below, prefetch_lists};
use crate::engine::{Control, Stop, Worker};
use crate::graph::{Bipartite, Csr, Side};
use crate::memory::Reservation;

/// Paths of up to three edges from one root fit `u32`: each is fixed by its middle or last edge.
pub struct Tally<T = u32> {
    counts: Vec<T>,
    /// The first `len` are the vertices whose count is not 0.
    touched: Vec<u32>,
    len: usize,
    _memory: Reservation,
}

impl<T: PrimInt> Tally<T> {
    pub fn new(vertices: usize, control: &Control) -> Result<Self, Stop> {
        let _memory = control.reserve(vertices * (size_of::<T>() + size_of::<u32>()))?;
        Ok(Self { counts: vec![T::zero(); vertices], touched: vec![0; vertices + 1], len: 0, _memory })
    }

    /// Large enough for either side.
    pub fn for_graph(graph: &Bipartite, control: &Control) -> Result<Self, Stop> {
        Self::new(graph[Side::Left].len().max(graph[Side::Right].len()), control)
    }

    /// Adds a positive `amount` to each of `vertices`, with no branch to mispredict.
    #[inline(always)]
    pub fn add(&mut self, vertices: impl Iterator<Item = u32>, amount: T) {
        let (counts, touched, mut len) = (&mut self.counts[..], &mut self.touched[..], self.len);
        for v in vertices {
            let count = &mut counts[v as usize];
            touched[len] = v;
            len += usize::from(count.is_zero());
            *count = *count + amount;
        }
        self.len = len;
    }

    /// Adds each source's `amount` to its neighbours below `limit`.
    #[inline(always)]
    pub fn spread(
        &mut self,
        sources: &[u32],
        amount: impl Fn(u32) -> T,
        (lists, limit): (&Csr, u32),
        worker: &mut Worker,
    ) -> Result<(), Stop> {
        for (place, &source) in sources.iter().enumerate() {
            prefetch_lists(lists, sources, place);
            let list = lists.list(source);
            self.add(below(list, limit), amount(source));
            worker.tick(list.len())?;
        }
        Ok(())
    }

    /// Adds one for each path `start`–x–y to y, where x is not `avoiding` and y is not `start`.
    pub fn add_wedges(
        &mut self,
        graph: &Bipartite,
        (side, start): (Side, u32),
        avoiding: Option<u32>,
        worker: &mut Worker,
    ) -> Result<(), Stop> {
        for &middle in graph[side].list(start).iter().filter(|&&middle| Some(middle) != avoiding) {
            let ends = graph[side.other()].list(middle);
            self.add(ends.iter().copied().filter(|&end| end != start), T::one());
            worker.tick(ends.len())?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn get(&self, v: u32) -> T {
        self.counts[v as usize]
    }

    /// The vertices whose count is not 0, in the order in which they were reached.
    pub fn vertices(&self) -> &[u32] {
        &self.touched[..self.len]
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, T)> {
        self.vertices().iter().map(|&v| (v, self.get(v)))
    }

    /// Hands over each count and leaves all at 0.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(u32, T)) {
        for &v in &self.touched[..std::mem::take(&mut self.len)] {
            take(v, std::mem::replace(&mut self.counts[v as usize], T::zero()));
        }
    }

    pub fn clear(&mut self) {
        self.drain(|_, _| ());
    }
}
