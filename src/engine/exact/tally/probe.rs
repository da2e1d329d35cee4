//! The cost of a search, estimated as Knuth did: follow a few branches and scale up.

use super::{Tally, Trail};
use crate::engine::exact::leaf::Narrow;
use crate::engine::exact::matrix::Matrix;
use crate::engine::exact::need::Need;
use crate::engine::simd::Isa;
use crate::engine::{Stop, Sums, Worker};
use crate::graph::Side;

/// Branches followed out of a node, just under the root and deeper. At 1 a probe cannot explode.
const FOLLOWED: [f64; 2] = [3.0, 1.0];

/// Its multiples spread evenly modulo 1.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// Counts no bicliques. Its choices are systematic, not random, so every machine gets the same figure.
#[derive(Default)]
pub struct Probe {
    /// The steps that the whole search is expected to take.
    pub steps: f64,
    /// For each open branch, how many it stands for.
    scales: Vec<f64>,
    /// For each depth, the share of a branch that has been passed over since one was followed.
    credits: Vec<f64>,
    phase: f64,
}

impl Probe {
    /// Each `number` follows other branches.
    pub fn new(number: usize) -> Self {
        Self { phase: number as f64 * GOLDEN, ..Self::default() }
    }

    fn scale(&self) -> f64 {
        self.scales.last().copied().unwrap_or(1.0)
    }
}

impl Tally for Probe {
    fn subsets(&mut self, _: impl Isa, _: Narrow, _: Need, _: &mut Worker) -> Result<(), Stop> {
        Ok(())
    }

    fn pairs(&mut self, _: impl Isa, _: &Matrix, _: Need, _: &mut Worker) -> Result<(), Stop> {
        Ok(())
    }

    fn table(&mut self, _: impl Isa, _: Narrow, _: Need, _: &mut Worker) -> Result<(), Stop> {
        Ok(())
    }

    fn drain(&mut self, _: &mut Sums) {}
}

impl Trail for Probe {
    fn enter(&mut self, _: Side, _: u32, siblings: usize) -> bool {
        let depth = self.scales.len();
        if depth == self.credits.len() {
            self.credits.push((self.phase * depth as f64 + 0.5).fract());
        }
        let chance = (FOLLOWED[usize::from(depth > 1)] / siblings as f64).min(1.0);
        self.credits[depth] += chance;
        let follow = self.credits[depth] >= 1.0;
        if follow {
            self.credits[depth] -= 1.0;
            self.scales.push(self.scale() / chance);
        }
        follow
    }

    fn leave(&mut self) {
        self.scales.pop();
    }

    fn spend(&mut self, steps: usize) {
        self.steps += steps as f64 * self.scale();
    }

    fn term(&mut self, _: Need, _: &mut Worker) -> Result<(), Stop> {
        Ok(())
    }
}
