//! Seeded random streams, and drawing by weight.

use std::hint::select_unpredictable;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::real::Real;
use crate::memory::Footprint;

pub type Stream = Xoshiro256PlusPlus;

/// The seed of a numbered piece of `seed`'s work, so that its stream does not depend on who runs it.
pub fn branch(seed: u64, number: u64) -> u64 {
    Stream::seed_from_u64(stream(seed).random::<u64>() ^ number).random()
}

pub fn stream(seed: u64) -> Stream {
    Stream::seed_from_u64(seed)
}

/// Searches that run side by side, since each alone waits on its own loads.
pub const LANES: usize = 8;

/// Numbered tickets, each drawn in proportion to its weight.
#[derive(Clone, Default)]
pub struct Urn {
    /// The sum of the weights up to and including each ticket's.
    ends: Vec<f64>,
}

impl Urn {
    pub fn new(weights: impl Iterator<Item = f64>) -> Self {
        let mut urn = Self::default();
        urn.refill(weights);
        urn
    }

    pub fn of_reals(weights: impl Iterator<Item = Real> + Clone) -> Self {
        let unit = weights.clone().fold(Real::ZERO, Real::max).exponent();
        Self::new(weights.map(|weight| weight.in_units(unit)))
    }

    #[inline(always)]
    pub fn refill(&mut self, weights: impl Iterator<Item = f64>) {
        let mut sum = 0.0;
        self.ends.clear();
        self.ends.extend(weights.map(|weight| {
            sum += weight;
            sum
        }));
    }

    #[inline(always)]
    pub fn total(&self) -> f64 {
        self.ends.last().copied().unwrap_or(0.0)
    }

    #[inline(always)]
    pub fn chance(&self, ticket: usize) -> f64 {
        (self.ends[ticket] - ticket.checked_sub(1).map_or(0.0, |before| self.ends[before])) / self.total()
    }

    /// The total must be above 0.
    #[inline(always)]
    pub fn draw(&self, stream: &mut Stream) -> usize {
        // The point is above 0 and at most the total, so it never falls on a ticket of no weight.
        let point = (1.0 - stream.random::<f64>()) * self.total();
        self.ends.partition_point(|&end| end < point)
    }

    /// Independent draws, as by [`Self::draw`].
    #[inline(always)]
    pub fn draw_many(&self, stream: &mut Stream) -> [usize; LANES] {
        let points: [f64; LANES] = std::array::from_fn(|_| (1.0 - stream.random::<f64>()) * self.total());
        let (mut tickets, mut span) = ([0; LANES], self.ends.len());
        while span > 1 {
            let half = span / 2;
            for (ticket, &point) in tickets.iter_mut().zip(&points) {
                *ticket =
                    select_unpredictable(self.ends[*ticket + half - 1] < point, *ticket + half, *ticket);
            }
            span -= half;
        }
        tickets
    }

    /// Makes `draws` independent draws, and lists each ticket that came up with how often, in order.
    #[inline(always)]
    pub fn deal(&self, draws: u32, stream: &mut Stream, dealt: &mut Vec<(u32, u32)>) {
        dealt.clear();
        if draws as usize >= self.ends.len() {
            dealt.extend((0..self.ends.len() as u32).map(|ticket| (ticket, 0)));
            for _ in 0..draws as usize / LANES {
                self.draw_many(stream).into_iter().for_each(|ticket| dealt[ticket].1 += 1);
            }
            (0..draws as usize % LANES).for_each(|_| dealt[self.draw(stream)].1 += 1);
            dealt.retain(|ticket| ticket.1 > 0);
        } else {
            dealt.extend((0..draws).map(|_| (self.draw(stream) as u32, 1)));
            dealt.sort_unstable();
            dealt.dedup_by(|next, kept| {
                kept.1 += u32::from(next.0 == kept.0);
                next.0 == kept.0
            });
        }
    }
}

impl Footprint for Urn {
    fn bytes(&self) -> usize {
        self.ends.bytes()
    }
}
