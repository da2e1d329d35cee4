//! A job's latest estimate, which it reports as it goes and keeps if it is cut short.

use num_bigint::BigUint;
use parking_lot::Mutex;

use super::part::stars;
use super::real::Real;
use super::space::SpaceId;
use crate::engine::{Control, Estimate};
use crate::graph::{Bipartite, Sides};

/// What is known of a count: the part that is counted exactly, and the rest as low, likeliest and high.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(super) counted: BigUint,
    pub(super) rest: [Real; 3],
    pub(super) proved: bool,
    /// Whether the samples are enough to say more than the bounds that hold without them.
    pub informed: bool,
    pub samples: u64,
}

impl Outcome {
    pub fn exact(counted: BigUint, samples: u64) -> Self {
        Self { counted, rest: [Real::ZERO; 3], proved: true, informed: true, samples }
    }

    /// What can be said of a graph with so many `vertices` without looking at its edges.
    pub fn unknown(vertices: Sides<usize>, size: Sides<u32>) -> Self {
        let subsets = Real::choose(vertices.left, size.left) * Real::choose(vertices.right, size.right);
        Self { rest: [Real::ZERO, Real::ZERO, subsets], informed: false, ..Self::exact(BigUint::ZERO, 0) }
    }

    /// The exact count, if the bicliques are stars.
    pub fn of_stars(graph: &Bipartite, size: Sides<u32>) -> Option<Self> {
        stars(graph, size).map(|count| Self::exact(count, 0))
    }

    pub fn share_counted(&self) -> f64 {
        let counted = Real::from(&self.counted);
        if (counted + self.rest[1]).is_zero() {
            f64::from(self.is_exact())
        } else {
            counted.share_of(counted + self.rest[1])
        }
    }

    pub fn is_exact(&self) -> bool {
        self.rest[2].is_zero()
    }

    /// The largest relative error that the interval allows.
    pub(super) fn error(&self) -> f64 {
        let [low, count, high] = self.rest.map(|rest| rest + Real::from(&self.counted));
        if low.is_zero() {
            f64::INFINITY
        } else {
            (count.share_of(low) - 1.0).max(high.share_of(count) - 1.0)
        }
    }

    pub fn estimate(&self, size: Sides<u32>, delta: f64) -> Estimate {
        // Sums of doubles round, which matters where an end of the interval is a bound that is met.
        let [low, count, high] = self.rest;
        let high = if self.is_exact() { BigUint::ZERO } else { (high * (1.0 + 1e-9)).floor() + 1u8 };
        let [low, count, high] = [low.floor(), count.round(), high].map(|rest| rest + &self.counted);
        let confidence = if self.is_exact() { 1.0 } else { 1.0 - delta };
        Estimate { size, count, low, high, confidence, proved: self.proved, samples: self.samples }
    }
}

pub struct Live {
    /// As the request has it.
    size: Sides<u32>,
    pub(super) delta: f64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// With the space that it came from.
    latest: Option<(Outcome, SpaceId)>,
    published: Option<Estimate>,
}

impl Live {
    pub fn new(size: Sides<u32>, delta: f64) -> Self {
        Self { size, delta, state: Mutex::default() }
    }

    pub fn latest(&self) -> Option<Outcome> {
        self.state.lock().latest.clone().map(|latest| latest.0)
    }

    /// A job starts afresh when it finds a better space to sample. Its earlier estimate then stands until
    /// the new one comes close in precision, and is not published again until it has more samples.
    pub(super) fn report(&self, outcome: Outcome, space: SpaceId, control: &Control) {
        let mut state = self.state.lock();
        let latest = match state.latest.take() {
            Some((earlier, source)) if source != space && 2.0 * earlier.error() < outcome.error() => {
                (Outcome { samples: earlier.samples.max(outcome.samples), ..earlier }, source)
            }
            _ => (outcome, space),
        };
        let estimate = latest.0.estimate(self.size, self.delta);
        state.latest = Some(latest);
        if state.published.as_ref().is_none_or(|published| published.samples < estimate.samples) {
            control.observer.estimate(state.published.insert(estimate));
        }
    }

    /// Publishes the answer, unless it was the last thing published.
    pub fn finish(&self, outcome: &Outcome, control: &Control) {
        let estimate = outcome.estimate(self.size, self.delta);
        if self.state.lock().published.as_ref() != Some(&estimate) {
            control.observer.estimate(&estimate);
        }
    }
}
