//! RSWJ-Count, the paper's Algorithm 3: a bi-triangle is the one pair of super-wedges that starts at its
//! first vertex in an order.
//!
//! With S[y] and H[z] the walks of two and three edges from a root through later vertices, the root adds
//! Σ C(H[z], 2) − Σ C(S[y], 2)·(d(y) − 2), less what [`Correction`] gathers at its own neighbours. What a
//! root adds depends on the order alone, so a batch may be counted root by root or in vector lanes.

use super::lanes::{Cell, Lanes, Width, add, dot, each_row, with_width};
use super::unranked::{Hops, drain_tailed_butterflies};
use super::{Total, ordered_pairs};
use crate::engine::simd::bits;
use crate::engine::walk::{BATCH, Batch, Rank, Work, batches, over_roots};
use crate::engine::{Stop, Sums, Worker};
use crate::graph::Bipartite;
use crate::memory::Footprint;

// Nanoseconds, fitted to one-thread times on review, basket, check-in and text graphs.
const ALONE_PER_WEDGE: f64 = 12.0;
const ALONE_PER_EDGE: f64 = 2.5;
/// For each byte of a lane's width.
const LANES_PER_EDGE: f64 = 1.0;
const LANES_PER_VERTEX: f64 = 10.0;

/// A graph's batches, each with the lanes that it runs in, if any.
pub struct Ranked(Vec<(Batch, Option<Width>)>);

impl Ranked {
    /// The algorithm as published: by falling degree, one root at a time. Like [`Self::batched`], it
    /// needs each side numbered by rising degree.
    pub fn by_degree(core: &Bipartite, worker: &mut Worker) -> Result<Self, Stop> {
        Ok(Self(batches(core, Rank::Degree, worker)?.into_iter().map(|batch| (batch, None)).collect()))
    }

    /// Whole batches, in lanes where their roots reach enough of the graph to pay for a pass over it.
    pub fn batched(core: &Bipartite, worker: &mut Worker) -> Result<Self, Stop> {
        Self::batched_where(core, worker, |batch, width| cost(batch, Some(width)) < cost(batch, None))
    }

    pub(super) fn batched_where(
        core: &Bipartite,
        worker: &mut Worker,
        in_lanes: impl Fn(&Batch, Width) -> bool,
    ) -> Result<Self, Stop> {
        let choose = |batch: Batch| {
            let width = Width::of(batch.most_neighbours, batch.most_wedges);
            let width = width.filter(|&width| in_lanes(&batch, width));
            (batch, width)
        };
        Ok(Self(batches(core, Rank::Batched, worker)?.into_iter().map(choose).collect()))
    }

    /// The roots that are counted in lanes, and all the roots.
    pub fn roots(&self) -> (usize, usize) {
        let in_lanes = self.0.iter().filter(|(_, width)| width.is_some());
        (
            in_lanes.map(|(batch, _)| batch.roots.len()).sum(),
            self.0.iter().map(|(batch, _)| batch.roots.len()).sum(),
        )
    }

    /// Counts [`Total::Bitriangles`] and [`Total::Butterflies`].
    pub fn sweep<'a>(&'a self, core: &'a Bipartite) -> Work<'a> {
        over_roots(
            self.0.iter().map(|(batch, width)| cost(batch, *width)),
            |control| Ok((Hops::new(core, control)?, Lanes::new(control))),
            move |batch, (hops, lanes), sums, worker| {
                let (batch, width) = &self.0[batch as usize];
                match width.filter(|&width| lanes.fit(width, batch.roots.end, batch.later)) {
                    Some(width) => with_width!(width, |C, S| worker.control.simd.enter(
                        #[inline(always)]
                        || together::<C, S>(core, batch, lanes, sums, worker)
                    )),
                    None => {
                        batch.roots.clone().try_for_each(|root| alone(core, batch, root, hops, sums, worker))
                    }
                }
            },
        )
    }
}

impl Footprint for Ranked {
    fn bytes(&self) -> usize {
        self.0.capacity() * size_of::<(Batch, Option<Width>)>()
    }
}

fn cost(batch: &Batch, width: Option<Width>) -> f64 {
    let Some(width) = width else {
        return 1.0 + ALONE_PER_WEDGE * batch.wedges + ALONE_PER_EDGE * batch.third_edges;
    };
    let edges = batch.edges as f64 + batch.wedges.min(batch.edges as f64);
    LANES_PER_EDGE * width.bytes() as f64 * edges
        + LANES_PER_VERTEX * (f64::from(batch.later) + f64::from(batch.roots.end))
}

/// Twice what the paper's line 18 and Lemmas 2 and 3 take away, gathered over the edges of roots.
///
/// At a neighbour x with ψ later neighbours, H[x] − ψ is the butterflies on the edge to x. That gives the
/// lemmas' sums without the paper's map T.
#[derive(Default)]
struct Correction {
    acyclic: i128,
    butterflies: i128,
}

impl Correction {
    #[inline(always)]
    fn at(&mut self, walks: u32, later: u32, degree: usize, earlier_than_root: usize) {
        let butterflies = i128::from(walks - later);
        self.acyclic += ordered_pairs(later) + butterflies * (2 * (degree - 1) + earlier_than_root) as i128;
        self.butterflies += butterflies;
    }

    fn apply(self, joins: i128, sums: &mut Sums) {
        Total::Bitriangles.add(sums, joins - self.acyclic, 2);
        Total::Butterflies.add(sums, self.butterflies, 2);
    }
}

/// A root's neighbours that come after it, and the number that come before.
fn split_neighbours<'a>(core: &'a Bipartite, batch: &Batch, root: u32) -> (&'a [u32], usize) {
    let list = core[batch.side].list(root);
    let (later, earlier) = list.split_at(list.partition_point(|&v| v < batch.later));
    (later, earlier.len())
}

fn alone(
    core: &Bipartite,
    batch: &Batch,
    root: u32,
    Hops { two, three }: &mut Hops,
    sums: &mut Sums,
    worker: &mut Worker,
) -> Result<(), Stop> {
    let (own, opposite) = (&core[batch.side], &core[batch.side.other()]);
    let (neighbours, earlier) = split_neighbours(core, batch, root);
    two.spread(neighbours, |_| 1, (opposite, root), worker)?;
    three.spread(two.vertices(), |y| two.get(y), (own, batch.later), worker)?;
    let (mut correction, mut joins) = (Correction::default(), 0);
    for &x in neighbours {
        let list = opposite.list(x);
        correction.at(three.get(x), list.partition_point(|&y| y < root) as u32, list.len(), earlier);
    }
    three.drain(|_, walks| joins += ordered_pairs(walks));
    correction.apply(joins - drain_tailed_butterflies(two, core, batch.side), sums);
    Ok(())
}

#[inline(always)]
fn together<C: Cell, S: Cell + From<C>>(
    core: &Bipartite,
    batch: &Batch,
    lanes: &mut Lanes,
    sums: &mut Sums,
    worker: &mut Worker,
) -> Result<(), Stop> {
    let Batch { side, ref roots, later, .. } = *batch;
    let (rows, masks) = lanes.fill::<C>(core, side, roots.clone(), (roots.end, later), worker)?;
    let mut earlier = [0; BATCH];
    for (lane, root) in roots.clone().enumerate() {
        earlier[lane] = split_neighbours(core, batch, root).1;
        // A root is later only than the roots above it.
        rows[root as usize][..=lane].fill(C::zero());
    }
    let (mut correction, mut joins) = (Correction::default(), 0);
    for (x, &mask) in (0..).zip(masks) {
        let (list, mut walks) = (core[side.other()].list(x), [S::zero(); BATCH]);
        let remaining =
            each_row(&core[side.other()], x, rows, |row| add(&mut walks, row, <S as From<C>>::from));
        if remaining > 0 {
            joins += i128::from(dot(&walks, &walks));
        }
        if mask != 0 {
            let walks = std::hint::black_box(walks);
            for (later, lane) in (remaining - mask.count_ones()..).zip(bits(mask)) {
                correction.at(walks[lane].as_(), later, list.len(), earlier[lane]);
            }
        }
        worker.tick(remaining as usize + 4)?;
    }
    for (row, degree) in rows.iter().zip(core[side].degrees()) {
        joins -= i128::from(dot(row, row)) * (i128::from(degree) - 2);
        worker.tick(4)?;
    }
    correction.apply(joins, sums);
    Ok(())
}
