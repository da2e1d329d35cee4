//! The cost index: what each root of an order is expected to cost, and how it is best split.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::need::Sizes;
use super::root::{RootSearch, Split, TUNED};
use super::tally::Probe;
use crate::engine::{Control, Shard, Stop};
use crate::graph::{Bipartite, RootOrder};
use crate::memory::Footprint;

/// What a root costs before its wedges, in wedges.
const ROOT_OVERHEAD: f64 = 40.0;

/// Keeps costs finite; a search at this rate would never end anyway.
const HIGHEST_RATE: f64 = 1e20;

/// Costs are in steps. They come from probing a few roots and scaling by wedges to the roots near them
/// in the order, and are the same on every machine.
pub struct CostIndex {
    pub costs: Vec<f32>,
    pub total: f64,
    pub rates: Rates,
    /// The cost estimator's verdict, filled in as searches reach each root, since it needs the root's
    /// subgraph. `None` is a root with no bicliques, which later searches skip.
    pub(super) splits: Vec<OnceLock<Option<Split>>>,
}

/// What the probes found.
#[derive(Clone, Serialize, Deserialize)]
pub struct Rates {
    /// At each probed root.
    steps_per_wedge: Vec<f32>,
    /// What the probes themselves took.
    pub probe_steps: u64,
}

fn mass(order: &RootOrder, root: usize) -> f64 {
    f64::from(order.wedges[root]) + ROOT_OVERHEAD
}

/// Cuts the order into `probes` stretches with as many wedges each, and takes the middle of each.
fn probed_roots(order: &RootOrder, probes: usize) -> Vec<usize> {
    let stretch = (0..order.roots.len()).map(|root| mass(order, root)).sum::<f64>() / probes as f64;
    let (mut probed, mut passed, mut next) = (Vec::new(), 0.0, stretch / 2.0);
    for root in 0..order.roots.len() {
        passed += mass(order, root);
        if passed > next {
            probed.push(root);
            next += stretch * ((passed - next) / stretch).ceil();
        }
    }
    probed
}

impl CostIndex {
    pub fn build(
        base: &Bipartite,
        order: &RootOrder,
        sizes: Sizes,
        probes: usize,
        control: &Control,
    ) -> Result<Self, Stop> {
        let (graph, probed) = (order.graph(base), probed_roots(order, probes));
        let search = || RootSearch::new(Probe::default(), graph, control);
        let outcomes = control.map(probed.len(), search, |probe, search, worker| {
            let (root, before) = (probed[probe], worker.steps());
            search.tally = Probe::new(probe);
            search.run(TUNED, graph, (order.roots[root], Shard::WHOLE), sizes, None, worker)?;
            let rate = (search.tally.steps + ROOT_OVERHEAD) / mass(order, root);
            Ok((rate.min(HIGHEST_RATE) as f32, worker.steps() - before))
        })?;
        let (steps_per_wedge, steps): (_, Vec<u64>) = outcomes.into_iter().unzip();
        Ok(Self::from_rates(order, probes, Rates { steps_per_wedge, probe_steps: steps.iter().sum() }))
    }

    /// The index whose `probes` found these `rates`, without probing again.
    pub fn from_rates(order: &RootOrder, probes: usize, rates: Rates) -> Self {
        let (probed, mut nearest) = (probed_roots(order, probes), 0);
        let cost = |root: usize| {
            if probed.get(nearest + 1).is_some_and(|&next| 2 * root > probed[nearest] + next) {
                nearest += 1;
            }
            mass(order, root) as f32 * rates.steps_per_wedge.get(nearest).unwrap_or(&1.0)
        };
        let costs: Vec<f32> = (0..order.roots.len()).map(cost).collect();
        let total = costs.iter().fold(0.0, |total, &cost| total + f64::from(cost));
        Self { total, splits: vec![OnceLock::new(); costs.len()], costs, rates }
    }

    /// How many of the roots reached so far are best split this way.
    pub fn roots_split_by(&self, split: Split) -> usize {
        self.splits.iter().filter(|verdict| verdict.get() == Some(&Some(split))).count()
    }
}

impl Footprint for CostIndex {
    fn bytes(&self) -> usize {
        self.costs.bytes() + self.rates.steps_per_wedge.bytes() + size_of_val(self.splits.as_slice())
    }
}
