//! The sums that are kept of samples, and what they say about the mean.

use std::f64::consts::LN_2;

use super::real::Real;
use crate::engine::Sums;

/// Binary places of the fixed-point numbers that add up exactly across shards. A zigzag can be worth as
/// little as 2⁻²⁵⁵, and is cubed.
const PLACES: i32 = 900;
/// With fewer effective hits the variance is itself a guess.
const FEWEST_HITS: f64 = 10.0;
/// The variance is estimated too, and a job stops when it happens to look low. Both cost coverage.
const CAUTION: f64 = 1.1;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    pub samples: u64,
    /// Samples above 0.
    pub hits: u64,
    /// Of the values, their squares and their cubes.
    pub sums: [Real; 3],
    /// What the draws took, without making their tables.
    pub steps: u64,
}

/// How far the truth may lie below and above the mean, as shares of the mean.
#[derive(Clone, Copy, Debug)]
pub struct Margins {
    pub below: f64,
    pub above: f64,
}

/// The z that a normal variable exceeds in size with chance `delta`, within 0.0005 (Abramowitz and
/// Stegun, 26.2.23).
pub fn normal_quantile(delta: f64) -> f64 {
    let t = (2.0 * (LN_2 - delta.ln())).sqrt();
    let z = t
        - (2.515517 + t * (0.802853 + t * 0.010328)) / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    z + 0.0005
}

impl Moments {
    /// The slots of [`Sums`] that one takes.
    pub const SLOTS: usize = 5;

    #[inline(always)]
    pub fn add(&mut self, value: Real, times: u64) {
        self.samples += times;
        if !value.is_zero() {
            self.hits += times;
            let mut power = Real::from(times as f64);
            for sum in &mut self.sums {
                power = power * value;
                *sum += power;
            }
        }
    }

    /// Adds the samples of `other`, each multiplied by `factor`.
    pub fn absorb(&mut self, other: &Moments, factor: Real) {
        self.samples += other.samples;
        self.hits += other.hits;
        self.steps += other.steps;
        let mut power = Real::ONE;
        for (sum, &more) in self.sums.iter_mut().zip(&other.sums) {
            power = power * factor;
            *sum += more * power;
        }
    }

    pub fn add_to(&self, sums: &mut Sums, first_slot: usize) {
        sums.add(first_slot, self.samples.into());
        sums.add(first_slot + 1, self.hits.into());
        for (slot, &sum) in (first_slot + 2..).zip(&self.sums) {
            sums.add_big(slot, (sum * Real::new(1.0, PLACES)).floor().into());
        }
    }

    pub fn read(sums: &Sums, first_slot: usize) -> Self {
        let [samples, hits] = [0, 1].map(|slot| sums.count(first_slot + slot).try_into().unwrap_or(u64::MAX));
        let sums = [2, 3, 4].map(|slot| Real::from(&sums.count(first_slot + slot)) / Real::new(1.0, PLACES));
        Self { samples, hits, sums, steps: 0 }
    }

    pub fn mean(&self) -> Real {
        self.sums[0] / self.samples.max(1) as f64
    }

    pub fn root_mean_square(&self) -> Real {
        (self.sums[1] / self.samples.max(1) as f64).sqrt()
    }

    pub fn steps_per_sample(&self) -> f64 {
        (self.steps as f64 / self.samples.max(1) as f64).max(1.0)
    }

    /// The number of equal hits that would say as much as these.
    pub fn effective_hits(&self) -> f64 {
        if self.sums[1].is_zero() { 0.0 } else { (self.sums[0] * self.sums[0]).share_of(self.sums[1]) }
    }

    /// A normal interval, widened for skew. Samples are never negative and a few may be very large, so
    /// a run that has missed some of those has both too low a mean and too low a variance. The interval
    /// therefore leaves room above for z² more samples the size of those that make up the variance.
    /// That also keeps it open when all samples are equal.
    pub fn normal_margins(&self, delta: f64) -> Option<Margins> {
        let (hits, z) = (self.effective_hits(), normal_quantile(delta));
        (hits >= FEWEST_HITS).then(|| {
            let spread = CAUTION * z * (1.0 / hits - 1.0 / self.samples as f64).max(0.0).sqrt();
            let unseen = z * z * (self.sums[2] / self.sums[1]).share_of(self.sums[0]);
            Margins { below: spread + unseen / 2.0, above: spread + unseen }
        })
    }

    /// Chernoff's bounds on the expected number of hits, for samples that are all 0 or one same value.
    pub fn proved_hits(&self, delta: f64) -> [f64; 2] {
        let (hits, log) = (self.hits as f64, LN_2 - delta.ln());
        let low = hits - (2.0 * hits * log).sqrt() - 2.0 * log / 3.0;
        [low.max(0.0), hits + log + (2.0 * hits * log + log * log).sqrt()]
    }
}
