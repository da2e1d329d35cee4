//! Counting staircases, and drawing them uniformly.
//!
//! A staircase is a walk along edges in which each step keeps one end and moves the other to a later
//! vertex. Its shape says which side moves at each step. A biclique holds exactly one staircase of each
//! shape that visits all its vertices, so staircases bound bicliques. Brooms, zstars and zigzags are shapes.

use rand::RngExt;

use super::chance::{LANES, Stream, Urn};
use super::colouring::Successors;
use super::part::Part;
use super::real::{Real, power_of_two};
use crate::engine::{Stop, Worker};
use crate::graph::{Side, Sides};
use crate::memory::Footprint;

/// Each level is scaled so that its largest count is about 1. One that would fall below this is raised to
/// it, and the walk makes up for that, so no staircase is lost to underflow.
const FLOOR: f64 = 1e-270;

/// Spreads the steps of the two sides evenly: the i-th of p − 1 left steps follows ⌊i (q − 1) / (p − 1)⌋
/// right ones. With one left vertex, where that divides by zero, all steps are right.
pub fn broom(need: Sides<u32>) -> Vec<Side> {
    let (steps, mut shape) = (need.map(|vertices| vertices as usize - 1), Vec::new());
    for i in 1..=steps.left {
        shape.resize(i - 1 + i * steps.right / steps.left, Side::Right);
        shape.push(Side::Left);
    }
    shape.resize(steps.left + steps.right, Side::Right);
    shape
}

pub fn smaller_side(need: Sides<u32>) -> Side {
    if need.left <= need.right { Side::Left } else { Side::Right }
}

/// Alternates until the smaller side is complete, so it visits that many vertices on each.
pub fn zigzag(need: Sides<u32>) -> Vec<Side> {
    let side = smaller_side(need);
    [side, side.other()].repeat(need[side] as usize - 1)
}

/// A zigzag that ends in a star of the larger side's other vertices.
pub fn zstar(need: Sides<u32>) -> Vec<Side> {
    let mut shape = zigzag(need);
    shape.resize((need.left + need.right - 2) as usize, smaller_side(need).other());
    shape
}

/// An edge, by its place in the lists of one side.
#[derive(Clone, Copy)]
pub struct Place {
    pub side: Side,
    pub at: usize,
}

/// One step of the shape.
pub struct Level {
    pub moves: Side,
    /// For each edge, in the lists of the side that stays: the ways to take this step and all later ones.
    /// Along a list these are suffix sums of the next level, times `scale`.
    pub ways: Vec<f64>,
    pub scale: f64,
}

pub struct Staircases {
    pub part: Part,
    pub successors: Successors,
    pub levels: Vec<Level>,
    pub total: Real,
    /// For each place in a side's lists, the same edge's place in the other's.
    twins: Sides<Vec<u32>>,
    /// First edges, in the lists of the first level.
    starts: Urn,
}

impl Staircases {
    pub fn bytes_for(edges: usize, steps: usize) -> usize {
        edges * (32 + 8 * steps)
    }

    /// `shape` may be empty, which makes every edge a staircase.
    pub fn count(
        part: Part,
        successors: Successors,
        shape: &[Side],
        worker: &mut Worker,
    ) -> Result<Self, Stop> {
        let (twins, edges) = (twins(&part), part.edges.edge_count());
        let (mut levels, mut exponent, mut largest) = (Vec::<Level>::new(), 0, 1.0);
        for &moves in shape.iter().rev() {
            let (lists, twins, successors) =
                (&part.edges[moves.other()], &twins[moves.other()], &successors[moves]);
            let mut ways = match levels.last() {
                None => vec![1.0; edges],
                Some(next) if next.moves == moves => next.ways.clone(),
                Some(next) => twins.iter().map(|&twin| next.ways[twin as usize]).collect(),
            };
            let shift = if largest > 0.0 { Real::from(largest).exponent() } else { 0 };
            let scale = power_of_two(-shift);
            (exponent, largest) = (exponent + shift, 0.0f64);
            for v in 0..lists.len() as u32 {
                let (mut sum, mut of_later_colours, mut colour) = (0.0, 0.0, 0);
                for (ways, &target) in ways[lists.span(v)].iter_mut().zip(lists.list(v)).rev() {
                    if successors[target as usize] != colour {
                        (of_later_colours, colour) = (sum, successors[target as usize]);
                    }
                    sum += if *ways > 0.0 { (*ways * scale).max(FLOOR) } else { 0.0 };
                    *ways = of_later_colours;
                }
                largest = largest.max(of_later_colours);
            }
            levels.push(Level { moves, ways, scale });
            worker.tick(100 + 3 * edges)?;
        }
        levels.reverse();
        let starts = match levels.first() {
            Some(first) => Urn::new(first.ways.iter().copied()),
            None => Urn::new(std::iter::repeat_n(1.0, edges)),
        };
        Ok(Self { total: Real::new(starts.total(), exponent), part, successors, levels, twins, starts })
    }

    /// The same edge in the lists of `side`.
    #[inline]
    pub fn seen_from(&self, side: Side, place: Place) -> Place {
        if side == place.side { place } else { Place { side, at: self.twins[place.side][place.at] as usize } }
    }

    /// The ways to finish from `place` once `step` steps are taken.
    #[inline]
    pub fn ways(&self, step: usize, place: Place) -> f64 {
        self.levels.get(step).map_or(1.0, |level| level.ways[self.seen_from(level.moves.other(), place).at])
    }

    /// Draws first edges, by the staircases that begin with each.
    pub fn draw_starts(&self, stream: &mut Stream) -> [usize; LANES] {
        self.starts.draw_many(stream)
    }

    /// A first edge with its ends.
    #[inline]
    pub fn start(&self, at: usize) -> (Place, Sides<u32>) {
        let side = self.levels.first().map_or(Side::Left, |first| first.moves.other());
        let place = Place { side, at };
        let end =
            |side: Side| self.part.edges[side.other()].targets()[self.seen_from(side.other(), place).at];
        (place, Sides::from_fn(end))
    }

    /// Draws the rest of a staircase of an uncoloured part uniformly into `chosen`, and says whether its
    /// vertices span a biclique. It gives up at the first edge that is missing.
    pub fn walk(&self, first: usize, chosen: &mut Sides<Vec<u32>>, stream: &mut Stream) -> bool {
        let (mut place, mut ends) = self.start(first);
        for side in Side::BOTH {
            chosen[side].clear();
            chosen[side].push(ends[side]);
        }
        for (step, level) in self.levels.iter().enumerate() {
            let (moves, stays) = (level.moves, level.moves.other());
            let (lists, from) = (&self.part.edges[stays], self.seen_from(stays, place).at);
            let point = (1.0 - stream.random::<f64>()) * level.ways[from];
            let sums = &level.ways[from..lists.span(ends[stays]).end];
            place = Place { side: stays, at: from + sums.partition_point(|&sum| sum >= point) };
            ends[moves] = lists.targets()[place.at];
            let (earlier, list) =
                (&chosen[stays][..chosen[stays].len() - 1], self.part.edges[moves].list(ends[moves]));
            if !earlier.iter().all(|v| list.binary_search(v).is_ok()) {
                return false;
            }
            let unraised = self.ways(step + 1, place) * level.scale;
            if unraised < FLOOR && stream.random::<f64>() >= unraised / FLOOR {
                return false;
            }
            chosen[moves].push(ends[moves]);
        }
        true
    }
}

fn twins(part: &Part) -> Sides<Vec<u32>> {
    let mut next = part.edges[Side::Right].offsets().to_vec();
    let mut twins = Sides::from_fn(|_| vec![0; part.edges.edge_count()]);
    for (place, &right) in part.edges[Side::Left].targets().iter().enumerate() {
        let twin = &mut next[right as usize];
        (twins.left[place], twins.right[*twin as usize]) = (*twin, place as u32);
        *twin += 1;
    }
    twins
}

impl Footprint for Staircases {
    fn bytes(&self) -> usize {
        Self::bytes_for(self.part.edges.edge_count(), self.levels.len()) + 64 * self.levels.len()
    }
}
