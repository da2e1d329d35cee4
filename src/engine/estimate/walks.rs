//! The papers' three ways to turn a staircase into an unbiased estimate of a part's count.

use super::chance::{LANES, Stream, Urn};
use super::real::Real;
use super::sampler::{Draws, Table};
use super::staircase::{Place, Staircases, smaller_side};
use crate::engine::Stop;
use crate::graph::{Side, Sides};
use crate::memory::Footprint;

/// A walk's two or three binary searches a step, most of which miss the first-level cache.
pub const STEPS_PER_WALK: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Walk {
    /// CBS: each step keeps to vertices that extend the biclique, and the draw is weighted to match.
    Broom,
    /// BC-Shadow: a uniform draw is worth all the zstars if it spans a biclique.
    Zstar,
    /// ZigZag: one that spans a square biclique is weighted by the ways to complete it.
    Zigzag,
}

pub struct Walks {
    pub staircases: Staircases,
    pub walk: Walk,
}

#[derive(Default)]
pub struct Scratch {
    chosen: Sides<Vec<u32>>,
    /// A vertex is adjacent to all that is chosen opposite while its mark is its side's `current`.
    marks: Sides<Vec<u64>>,
    current: Sides<u64>,
    candidates: Vec<usize>,
    urn: Urn,
}

impl Walks {
    /// Returns the draw's value and its steps.
    fn broom(&self, first: usize, scratch: &mut Scratch, stream: &mut Stream) -> (Real, usize) {
        let (stairs, Scratch { marks, current, candidates, urn, .. }) = (&self.staircases, scratch);
        let (edges, mut steps) = (&stairs.part.edges, 0);
        let (mut place, mut ends) = stairs.start(first);
        // The neighbours of `ends[side]` that may follow the end opposite.
        let later = |side: Side, ends: Sides<u32>| {
            let (span, first) =
                (edges[side].span(ends[side]), stairs.successors[side.other()][ends[side.other()] as usize]);
            span.start + edges[side].list(ends[side]).partition_point(|&v| v < first)..span.end
        };
        for side in Side::BOTH {
            let marks = &mut marks[side.other()];
            marks.resize(marks.len().max(edges[side.other()].len()), 0);
            current[side.other()] += 1;
            let neighbours = &edges[side].targets()[later(side, ends)];
            neighbours.iter().for_each(|&v| marks[v as usize] = current[side.other()]);
            steps += neighbours.len();
        }
        let mut value = stairs.total;
        for (step, level) in stairs.levels.iter().enumerate() {
            let (moves, stays) = (level.moves, level.moves.other());
            let (targets, span) = (edges[stays].targets(), later(stays, ends));
            steps += 60 + 2 * span.len();
            candidates.clear();
            candidates.extend(span.filter(|&at| marks[moves][targets[at] as usize] == current[moves]));
            urn.refill(candidates.iter().map(|&at| stairs.ways(step + 1, Place { side: stays, at })));
            if urn.total() == 0.0 {
                return (Real::ZERO, steps);
            }
            value = value * urn.total() * level.scale / stairs.ways(step, place);
            place = Place { side: stays, at: candidates[urn.draw(stream)] };
            ends[moves] = targets[place.at];
            let neighbours = &edges[moves].targets()[later(moves, ends)];
            for &v in neighbours {
                let mark = &mut marks[stays][v as usize];
                *mark += u64::from(*mark == current[stays]);
            }
            current[stays] += 1;
            steps += neighbours.len();
        }
        (value, steps)
    }

    /// A zigzag of h + h vertices whose smaller side has c common neighbours lies in C(c − h, k − h)
    /// bicliques with k on the larger side, and each of those holds C(k, h) zigzags.
    fn zigzag_value(&self, common: usize) -> Real {
        let need = self.staircases.part.need;
        let (h, k) = (need.left.min(need.right), need.left.max(need.right));
        self.staircases.total * Real::choose(common.saturating_sub(h as usize), k - h)
            / Real::choose(k as usize, h)
    }

    fn zigzag(&self, first: usize, scratch: &mut Scratch, stream: &mut Stream) -> (Real, usize) {
        let part = &self.staircases.part;
        if !self.staircases.walk(first, &mut scratch.chosen, stream) {
            return (Real::ZERO, STEPS_PER_WALK);
        }
        if part.need.left == part.need.right {
            return (self.staircases.total, 2 * STEPS_PER_WALK);
        }
        let side = smaller_side(part.need);
        let mut lists = scratch.chosen[side].iter().map(|&v| part.edges[side].list(v));
        let shortest = lists.next().unwrap_or_default();
        let common = shortest.iter().filter(|v| lists.clone().all(|list| list.binary_search(v).is_ok()));
        (self.zigzag_value(common.count()), STEPS_PER_WALK + 15 * shortest.len())
    }
}

impl Table for Walks {
    fn bound(&self) -> Real {
        let part = &self.staircases.part;
        if self.walk != Walk::Zigzag {
            return self.staircases.total;
        }
        // A part is numbered by rising degree, and h vertices share no more than the h-th largest.
        let side = smaller_side(part.need);
        self.zigzag_value(part.edges[side].degree(part.edges[side].len() as u32 - part.need[side]))
    }

    fn draw(&self, count: u32, draws: &mut Draws) -> Result<(), Stop> {
        let mut starts = [0; LANES];
        for draw in 0..count as usize {
            if draw % LANES == 0 {
                starts = self.staircases.draw_starts(draws.stream);
            }
            let first = starts[draw % LANES];
            let scratch = &mut draws.tools.walks;
            let (value, steps) = match self.walk {
                Walk::Broom => self.broom(first, scratch, draws.stream),
                Walk::Zigzag => self.zigzag(first, scratch, draws.stream),
                Walk::Zstar => {
                    let hit = self.staircases.walk(first, &mut scratch.chosen, draws.stream);
                    (if hit { self.staircases.total } else { Real::ZERO }, STEPS_PER_WALK)
                }
            };
            draws.moments.add(value, 1);
            draws.worker.tick(steps)?;
        }
        Ok(())
    }
}

impl Footprint for Walks {
    fn bytes(&self) -> usize {
        self.staircases.bytes()
    }
}
