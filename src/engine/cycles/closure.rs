//! The numerator of Opsahl's coefficient: paths j–a–v–b–k whose ends share a neighbour besides a and b.
//!
//! No path is listed. From a root j, let S[k] be its common neighbours with k, and for each opposite b
//! let H[b] be the sum of S over b's neighbours and I[b] the number of them with S > 0. Then
//! Σ H[b]·(I[b] − 1) − Σ (d(x) − 1)(d(x) − 2), the latter over the root's neighbours, counts the paths to
//! every k with S[k] > 0. A path stays open only if it uses up those common neighbours:
//!
//! - With one, x, the paths that start with x are as many as the butterflies on the edge k–x. Over all
//!   roots that is as many as on the edge j–x, which is H[x] − (d(x) − 1), and as many end with x.
//! - With two, x and y, each other common neighbour of x and y is the centre of two such paths.

use foldhash::HashMap;

use super::common::CommonNeighbours;
use super::lanes::{Cell, Lanes, Row, Width, add, dot, each_row, with_width};
use super::{Total, pack, unpack};
use crate::engine::simd::bits;
use crate::engine::walk::{BATCH, Tally, Work, over_roots, volume};
use crate::engine::{Stop, Worker};
use crate::graph::{Bipartite, Csr, Side};
use crate::memory::Reservation;

// Nanoseconds, fitted to one-thread times on review, basket, check-in and text graphs.
const ALONE_PER_WEDGE: f64 = 12.0;
const ALONE_PER_EDGE: f64 = 3.0;
/// For each byte of a lane's width.
const LANES_PER_EDGE: f64 = 3.0;
const LANES_PER_VERTEX: f64 = 15.0;
/// What finding twins holds for each vertex, and the batches that come of it.
const BYTES_PER_VERTEX: usize = 96;

/// Roots that each stand for the same number of twins, which have the same neighbours and so the same sum.
struct Group {
    roots: Vec<u32>,
    twins: u32,
    width: Option<Width>,
}

struct Closure<'a> {
    graph: &'a Bipartite,
    side: Side,
    /// Each vertex's lowest twin.
    first_twin: Vec<u32>,
    _memory: Reservation,
}

struct Scratch {
    two: Tally,
    three: Tally<u64>,
    neighbours: Tally,
    lanes: Lanes,
    common: CommonNeighbours,
}

/// Counts [`Total::ClosedPaths`] for `side`. They all lie in the (2,2)-core.
pub fn closed_paths<'a>(graph: &'a Bipartite, side: Side, worker: &mut Worker) -> Result<Work<'a>, Stop> {
    closed_paths_where(graph, side, worker, |together, alone| together < alone)
}

/// `in_lanes` chooses for each batch, from its two costs.
pub(super) fn closed_paths_where<'a>(
    graph: &'a Bipartite,
    side: Side,
    worker: &mut Worker,
    in_lanes: fn(f64, f64) -> bool,
) -> Result<Work<'a>, Stop> {
    let closure = Closure::new(graph, side, worker)?;
    let (groups, costs): (Vec<_>, Vec<_>) = closure.groups(in_lanes, worker)?.into_iter().unzip();
    let (ends, middles) = (graph[side].len(), graph[side.other()].len());
    Ok(over_roots(
        costs.into_iter(),
        move |control| {
            Ok(Scratch {
                two: Tally::new(ends, control)?,
                three: Tally::new(middles, control)?,
                neighbours: Tally::new(middles, control)?,
                lanes: Lanes::new(control),
                common: CommonNeighbours::new(graph.edge_count(), control)?,
            })
        },
        move |group, scratch, sums, worker| {
            let Group { roots, twins, width } = &groups[group as usize];
            let closed = match width.filter(|&width| scratch.lanes.fit(width, ends as u32, middles as u32)) {
                Some(width) => with_width!(width, |C, S| worker.control.simd.enter(
                    #[inline(always)]
                    || closure.together::<C, S>(roots, scratch, worker)
                )),
                None => roots.iter().map(|&root| closure.alone(root, scratch, worker)).sum(),
            };
            Total::ClosedPaths(side).add(sums, closed? * i128::from(*twins), 2);
            Ok(())
        },
    ))
}

impl<'a> Closure<'a> {
    fn new(graph: &'a Bipartite, side: Side, worker: &mut Worker) -> Result<Self, Stop> {
        let _memory = worker.control.reserve(BYTES_PER_VERTEX * graph[side].len())?;
        let mut seen = HashMap::default();
        let first_twin = (0..).zip(graph[side].lists()).map(|(v, list)| {
            worker.tick(list.len() + 20)?;
            Ok(*seen.entry(list).or_insert(v))
        });
        Ok(Self { graph, side, first_twin: first_twin.collect::<Result<_, Stop>>()?, _memory })
    }

    fn lists(&self) -> (&'a Csr, &'a Csr) {
        (&self.graph[self.side], &self.graph[self.side.other()])
    }

    fn groups(&self, in_lanes: fn(f64, f64) -> bool, worker: &mut Worker) -> Result<Vec<(Group, f64)>, Stop> {
        let (own, opposite) = self.lists();
        let mut twins = vec![0u32; own.len()];
        self.first_twin.iter().for_each(|&first| twins[first as usize] += 1);
        let mut roots: Vec<u32> = (0..own.len() as u32).filter(|&v| twins[v as usize] > 0).collect();
        roots.sort_by_key(|&v| twins[v as usize]);
        let edges = self.graph.edge_count() as f64;
        let degree_at_end = 1.0 + 2.0 * self.graph.wedges_between(self.side.other()) / edges;
        let alike = roots.chunk_by(|&a, &b| twins[a as usize] == twins[b as usize]);
        let group = |roots: &[u32]| {
            let (mut alone, mut most_wedges, mut most_neighbours) = (0.0, 0, 0);
            for &root in roots {
                let wedges = volume(opposite, own.list(root));
                let with_repeats = wedges as f64 * degree_at_end;
                alone += ALONE_PER_WEDGE * wedges as f64
                    + ALONE_PER_EDGE * with_repeats * edges / (with_repeats + edges);
                (most_wedges, most_neighbours) =
                    (most_wedges.max(wedges), most_neighbours.max(own.degree(root)));
                worker.tick(own.degree(root))?;
            }
            let together = |width: Width| {
                LANES_PER_EDGE * width.bytes() as f64 * edges
                    + LANES_PER_VERTEX * (own.len() + opposite.len()) as f64
            };
            let width =
                Width::of(most_neighbours, most_wedges).filter(|&width| in_lanes(together(width), alone));
            Ok((
                Group { roots: roots.to_vec(), twins: twins[roots[0] as usize], width },
                width.map_or(alone, together),
            ))
        };
        alike.flat_map(|roots| roots.chunks(BATCH)).map(group).collect()
    }

    /// How often to count a pair of ends whose term is the same from both, so that one of them can skip it.
    #[inline(always)]
    fn times(&self, root: u32, end: u32) -> u64 {
        let end = self.first_twin[end as usize];
        u64::from(end <= root) + u64::from(end < root)
    }

    fn alone(&self, root: u32, scratch: &mut Scratch, worker: &mut Worker) -> Result<i128, Stop> {
        let ((own, opposite), Scratch { two, three, neighbours, common, .. }) = (self.lists(), scratch);
        two.add_wedges(self.graph, (self.side, root), None, worker)?;
        three.spread(two.vertices(), |end| pack(two.get(end), true), (own, u32::MAX), worker)?;
        neighbours.add(own.list(root).iter().copied(), 1);
        let mut closed = 0;
        for &x in own.list(root) {
            let single = opposite.list(x).iter().filter(|&&end| two.get(end) == 1).count();
            closed -= open_through(unpack(three.get(x)).0, single as u32, opposite.degree(x));
        }
        for (end, _) in two.iter().filter(|&(end, wedges)| wedges == 2 && self.times(root, end) > 0) {
            let mut shared = own.list(end).iter().filter(|&&x| neighbours.get(x) > 0);
            if let (Some(&x), Some(&y)) = (shared.next(), shared.next()) {
                closed -= i128::from(2 * self.times(root, end) * (common.of(x, y, opposite, worker)? - 2));
            }
        }
        three.drain(|_, both| {
            let (walks, ends) = unpack(both);
            closed += i128::from(u64::from(walks) * u64::from(ends - 1));
        });
        two.clear();
        neighbours.clear();
        Ok(closed)
    }

    #[inline(always)]
    fn together<C: Cell, S: Cell + From<C>>(
        &self,
        roots: &[u32],
        Scratch { lanes, common, .. }: &mut Scratch,
        worker: &mut Worker,
    ) -> Result<i128, Stop> {
        let (own, opposite) = self.lists();
        let limits = (own.len() as u32, opposite.len() as u32);
        let (rows, masks) = lanes.fill::<C>(self.graph, self.side, roots.iter().copied(), limits, worker)?;
        roots.iter().enumerate().for_each(|(lane, &root)| rows[root as usize][lane] = C::zero());
        let (widen, mut closed) = (<S as From<C>>::from, 0);
        for (x, &mask) in (0..).zip(masks) {
            let (list, [mut walks, mut ends]) = (opposite.list(x), [[S::zero(); BATCH]; 2]);
            each_row(
                opposite,
                x,
                rows,
                #[inline(always)]
                |row| {
                    add(&mut walks, row, widen);
                    add(&mut ends, row, |wedges| widen(wedges.min(C::one())));
                },
            );
            closed += i128::from(dot(&walks, &ends));
            if mask != 0 {
                let mut single = [S::zero(); BATCH];
                for &end in list {
                    add(&mut single, &rows[end as usize], |w| {
                        widen(if w == C::one() { w } else { C::zero() })
                    });
                }
                let (walks, single) = std::hint::black_box((walks, single));
                for lane in bits(mask) {
                    closed -= open_through(walks[lane].as_(), single[lane].as_(), list.len());
                }
            }
            worker.tick(2 * list.len())?;
        }
        Ok(closed - self.open_between_doubles(roots, rows, masks, common, worker)?)
    }

    /// The open paths from `roots` to the ends with which they have exactly two common neighbours.
    #[inline(always)]
    fn open_between_doubles<C: Cell>(
        &self,
        roots: &[u32],
        rows: &[Row<C>],
        masks: &[u64],
        common: &mut CommonNeighbours,
        worker: &mut Worker,
    ) -> Result<i128, Stop> {
        let (own, opposite) = self.lists();
        let (mut open, mut higher) = (0, Vec::with_capacity(BATCH));
        for ((end, row), &twin) in (0..).zip(rows).zip(&self.first_twin) {
            if twin > roots[roots.len() - 1] {
                continue;
            }
            let first_lane = if twin < roots[0] { 0 } else { roots.partition_point(|&root| root < twin) };
            let once = u64::from(roots[first_lane] == twin) << first_lane;
            let (mut waiting, mut halfway) = (lanes_with_two(row) >> first_lane << first_lane, 0);
            higher.clear();
            // Hubs come first, since most of the roots share the same ones with the end.
            for &x in own.list(end).iter().rev() {
                if waiting == 0 {
                    break;
                }
                let hits = masks[x as usize] & waiting;
                let mut finishing = hits & halfway;
                waiting &= !finishing;
                for &(y, lanes) in &higher {
                    if finishing == 0 {
                        break;
                    }
                    let alike: u64 = finishing & lanes;
                    if alike != 0 {
                        let times = u64::from(2 * alike.count_ones() - u32::from(alike & once != 0));
                        open += i128::from(2 * times * (common.of(x, y, opposite, worker)? - 2));
                        finishing &= !alike;
                    }
                }
                if hits & !halfway != 0 {
                    higher.push((x, hits & !halfway));
                    halfway |= hits;
                }
            }
            worker.tick(own.degree(end) + 10)?;
        }
        Ok(open)
    }
}

#[inline(always)]
fn lanes_with_two<C: Cell>(row: &Row<C>) -> u64 {
    let mut flags = [0u8; BATCH];
    add(&mut flags, row, |wedges| u8::from(wedges == C::one() + C::one()));
    // The product gathers the lowest bit of each of eight bytes in its top byte.
    let gather = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |lanes, bytes| lanes << 8 | gather(bytes))
}

/// What a root takes away at its neighbour x, given H[x] and the `single` ends that share only x with it.
#[inline(always)]
fn open_through(walks: u32, single: u32, degree: usize) -> i128 {
    let others = degree as i128 - 1;
    others * (others - 1) + 2 * i128::from(single) * (i128::from(walks) - others)
}
