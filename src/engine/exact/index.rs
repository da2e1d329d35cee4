//! The cost index: what each root of an order is expected to cost, and how it is best split.

use std::sync::OnceLock;

use super::need::Sizes;
use super::root::{RootSearch, Split, TUNED};
use super::tally::Probe;
use crate::engine::{Control, Shard, Stop};
use crate::graph::{Bipartite, RootOrder};
use crate::memory::Footprint;

/// What a root costs before its wedges, in wedges.
const ROOT_OVERHEAD: f64 = 40.0;

/// Costs are in steps. They come from probing a few roots and scaling by wedges to the roots near them
/// in the order, and are the same on every machine.
pub struct CostIndex {
    pub costs: Vec<f32>,
    pub total: f64,
    /// What the probes themselves took.
    pub probe_steps: u64,
    /// The cost estimator's verdict, filled in as searches reach each root, since it needs the root's
    /// subgraph. `None` is a root with no bicliques, which later searches skip.
    pub(super) splits: Vec<OnceLock<Option<Split>>>,
}

impl CostIndex {
    /// Cuts the order into `probes` stretches with as many wedges each, and probes the middle of each.
    pub fn build(
        base: &Bipartite,
        order: &RootOrder,
        sizes: Sizes,
        probes: usize,
        control: &Control,
    ) -> Result<Self, Stop> {
        let graph = order.graph(base);
        let mass = |root: usize| f64::from(order.wedges[root]) + ROOT_OVERHEAD;
        let stretch = (0..order.roots.len()).map(mass).sum::<f64>() / probes as f64;
        let (mut probed, mut passed, mut next) = (Vec::new(), 0.0, stretch / 2.0);
        for root in 0..order.roots.len() {
            passed += mass(root);
            if passed > next {
                probed.push(root);
                next += stretch * ((passed - next) / stretch).ceil();
            }
        }
        let search = || RootSearch::new(Probe::default(), graph, control);
        let outcomes = control.map(probed.len(), search, |probe, search, worker| {
            let (root, before) = (probed[probe], worker.steps());
            search.tally = Probe::new(probe);
            search.run(TUNED, graph, (order.roots[root], Shard::WHOLE), sizes, None, worker)?;
            Ok(((search.tally.steps + ROOT_OVERHEAD) / mass(root), worker.steps() - before))
        })?;

        let mut nearest = 0;
        let cost = |root: usize| {
            if probed.get(nearest + 1).is_some_and(|&next| 2 * root > probed[nearest] + next || root == next)
            {
                nearest += 1;
            }
            (mass(root) * outcomes[nearest].0).min(1e30) as f32
        };
        let costs: Vec<f32> = (0..order.roots.len()).map(cost).collect();
        Ok(Self {
            total: costs.iter().copied().map(f64::from).sum(),
            probe_steps: outcomes.iter().map(|outcome| outcome.1).sum(),
            splits: vec![OnceLock::new(); costs.len()],
            costs,
        })
    }

    /// How many of the roots reached so far are best split this way.
    pub fn roots_split_by(&self, split: Split) -> usize {
        self.splits.iter().filter(|verdict| verdict.get() == Some(&Some(split))).count()
    }
}

impl Footprint for CostIndex {
    fn bytes(&self) -> usize {
        self.costs.bytes() + size_of_val(self.splits.as_slice())
    }
}
