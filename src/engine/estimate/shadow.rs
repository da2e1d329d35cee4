//! BC-Shadow: refining the space of zstars until sampling it is cheap, and the stopping rule.
//!
//! The paper refines a subspace into one for each of its edges. Here that is done an end at a time: a root
//! fixes one end, its children the other, and theirs begin the next edge. Edges with an end in common
//! thus share work, and refinement can stop half way.

use std::f64::consts::{E, LN_2};
use std::sync::Arc;

use num_bigint::BigUint;
use rand::RngExt;

use super::chance::{Urn, branch, stream};
use super::converge::Goal;
use super::live::{Live, Outcome};
use super::moments::Moments;
use super::part::{Part, STEPS_PER_EDGE, STEPS_PER_PART, stars};
use super::real::Real;
use super::sampler::{Draws, Field, Sampler, Table, Tools};
use super::space::Space;
use super::survey::{Entry, Survey};
use super::walks::STEPS_PER_WALK;
use crate::engine::{Control, Stop, Worker};
use crate::graph::Side;
use crate::memory::Footprint;

/// Draws that show a subspace's density, and the whole shadow's.
const TRIALS: u32 = 16;
const SHADOW_TRIALS: u32 = 4096;
/// One pass of refinement plans for sampling that takes at most this many times the work so far, since
/// densities that low are only guessed.
const FORESIGHT: f64 = 16.0;

/// The paper's γ: sampling until so many hits gives a relative error of ε with chance 1 − δ.
pub fn hits_needed(goal: Goal) -> u64 {
    let Goal { epsilon, delta, .. } = goal;
    (1.0 + 4.0 * (1.0 + epsilon) * (E - 2.0) * (LN_2 - delta.ln()) / (epsilon * epsilon)).ceil() as u64
}

/// The stopping rule's answer, once `last` has brought the hits to γ. A round's samples are independent
/// but come sorted by root, so they are put in a random order to find the one at which the rule stops.
pub(super) fn stopped(space: &Space, goal: Goal, before: &Moments, last: &Moments) -> Outcome {
    let (needed, mut order) = (hits_needed(goal), stream(branch(goal.seed, 0)));
    let (mut hits, mut unread, mut unread_hits) = (before.hits, last.samples, last.hits);
    while hits < needed {
        let hit = u64::from(order.random_range(0..unread) < unread_hits);
        (hits, unread, unread_hits) = (hits + hit, unread - 1, unread_hits - hit);
    }
    let samples = before.samples + last.samples - unread;
    let count = space.bound * (hits as f64 / samples as f64);
    let rest = [count / (1.0 + goal.epsilon), count, (count / (1.0 - goal.epsilon)).min(space.bound)];
    Outcome { rest, ..Outcome::exact(space.counted.clone(), before.samples + last.samples) }
}

/// A node of the shadow. It keeps no vertices but its own, so its part is cut out again when it is drawn.
#[derive(Clone, Default)]
pub struct Subspace {
    /// The vertex of its parent's part that it holds.
    vertex: u32,
    /// Its zstars.
    weight: Real,
    /// The most zstars without a biclique that refining any of its leaves would remove for a step of work.
    worth: Real,
    division: Option<Box<Division>>,
}

#[derive(Clone, Default)]
struct Division {
    /// The bicliques of the children that are stars, where every zstar is a hit.
    stars: BigUint,
    children: Vec<Subspace>,
}

/// One thread's pass of refinement.
struct Refiner<'a, 'w> {
    /// A leaf that is worth more than this is divided.
    threshold: Real,
    tools: &'a mut Tools,
    worker: &'a mut Worker<'w>,
}

impl Subspace {
    /// Its count, if nothing in it is left to chance.
    fn closed(&self) -> Option<&BigUint> {
        self.division.as_ref().filter(|division| division.children.is_empty()).map(|division| &division.stars)
    }

    fn divided(vertex: u32, mut division: Division) -> Self {
        division.stars += division.children.iter().filter_map(Self::closed).sum::<BigUint>();
        division.children.retain(|child| child.closed().is_none());
        division.children.shrink_to_fit();
        let weight = Real::from(&division.stars) + division.children.iter().map(|child| child.weight).sum();
        let worth = division.children.iter().map(|child| child.worth).fold(Real::ZERO, Real::max);
        Self { vertex, weight, worth, division: Some(Box::new(division)) }
    }
}

impl Refiner<'_, '_> {
    /// The subspace of `part`, which is next to be divided by its vertices on `side`.
    fn grow(&mut self, vertex: u32, part: Part, side: Side) -> Result<Subspace, Stop> {
        if let Some(stars) = stars(&part.edges, part.need) {
            return Ok(Subspace::divided(vertex, Division { stars, children: Vec::new() }));
        }
        // Each child is made twice: to weigh it, and again when it is drawn.
        let cost = 2.0
            * (STEPS_PER_EDGE as f64 * part.edges.wedges_between(side)
                + (STEPS_PER_PART * part.edges[side].len()) as f64);
        let Some(walks) = self.tools.walks(part, Sampler::Zstars, self.worker)? else {
            return Ok(Subspace::divided(vertex, Division::default()));
        };
        let weight = walks.staircases.total;
        let mut leaf = Subspace { vertex, weight, worth: weight / cost, division: None };
        if leaf.worth > self.threshold {
            let hits = self.tools.sample(&walks, TRIALS, &mut stream(vertex.into()), self.worker)?.hits;
            leaf.worth = leaf.worth * (1.0 - hits as f64 / f64::from(TRIALS + 1));
        }
        if leaf.worth > self.threshold {
            self.divide(vertex, &{ walks }.staircases.part, side)
        } else {
            Ok(leaf)
        }
    }

    fn divide(&mut self, vertex: u32, part: &Part, side: Side) -> Result<Subspace, Stop> {
        let (mut division, _memory) = (Division::default(), self.worker.control.reserve(part.bytes())?);
        for child in 0..part.edges[side].len() as u32 {
            if let Some(part) = part.child(side, child, &mut self.tools.extractor, self.worker)? {
                division.children.push(self.grow(child, part, side.other())?);
            }
        }
        let subspace = Subspace::divided(vertex, division);
        // Charged to the job until the finished shadow is.
        self.tools.memory.grow(subspace.own_bytes())?;
        Ok(subspace)
    }

    fn revisit(&mut self, subspace: &Subspace, part: Part, side: Side) -> Result<Subspace, Stop> {
        let Some(mut division) = subspace.division.clone() else {
            return self.grow(subspace.vertex, part, side);
        };
        for child in &mut division.children {
            if child.worth > self.threshold
                && let Some(part) = part.child(side, child.vertex, &mut self.tools.extractor, self.worker)?
            {
                *child = self.revisit(child, part, side.other())?;
            }
        }
        Ok(Subspace::divided(subspace.vertex, *division))
    }

    fn root(&mut self, field: &Field, entry: &Entry) -> Result<Entry, Stop> {
        let worth =
            entry.refined.as_ref().map_or(entry.weight / field.opening_steps(entry.root), |tree| tree.worth);
        if worth > self.threshold
            && let Some(part) = field.part(entry.root, self.tools, self.worker)?
        {
            let side = field.order.roots[entry.root as usize].side.other();
            let tree = self.revisit(entry.refined.as_deref().unwrap_or(&Subspace::default()), part, side)?;
            let (weight, refined) = (tree.weight, tree.division.is_some().then(|| Arc::new(tree)));
            return Ok(Entry { weight, bound: weight, refined, ..*entry });
        }
        Ok(entry.clone())
    }
}

/// The paper's first stage. It refines while the work so far is less than drawing `hits` hits is expected to
/// take, and there only the subspaces whose misses would cost more than dividing them. Work is counted in
/// steps and trials have fixed seeds, so the shadow is the same for every job. Without bicliques the
/// expected time never falls, and refinement goes on until nothing is left.
pub fn refine(
    field: &Field,
    survey: &Survey,
    hits: u64,
    live: &Live,
    control: &Control,
) -> Result<Survey, Stop> {
    let mut shadow = Survey { entries: survey.entries.clone(), counted: survey.counted.clone() };
    let mut spent = field.survey_steps();
    for pass in 0.. {
        let closed = |entry: &Entry| entry.refined.as_ref()?.closed().cloned();
        if let Some(counted) = shadow.entries.iter().map(closed).sum::<Option<BigUint>>() {
            return Ok(Survey { entries: Vec::new(), counted: counted + shadow.counted });
        }
        let space = Space::new(field, &shadow, None);
        let trials = space.round(SHADOW_TRIALS, pass, control)?.0;
        let samples = (pass + 1) * trials.samples;
        live.report(Outcome { samples, ..space.outcome(&trials, live.delta) }, space.id, control);
        let sampling = match trials.hits {
            0 => f64::INFINITY,
            found => hits as f64 * (trials.samples * STEPS_PER_WALK as u64) as f64 / found as f64,
        };
        if sampling <= spent {
            break;
        }
        let threshold = space.bound / sampling.min(FORESIGHT * spent);
        let refined = field.map(shadow.entries.len(), control, |i, tools, worker| {
            let before = worker.steps();
            let entry = Refiner { threshold, tools, worker }.root(field, &shadow.entries[i])?;
            Ok((entry, worker.steps() - before))
        })?;
        // A pass that finds little to do still moves the balance, so that the loop ends.
        spent += refined.iter().map(|root| root.1 as f64).sum::<f64>().max(spent / 2.0);
        shadow.entries =
            refined.into_iter().map(|root| root.0).filter(|entry| !entry.weight.is_zero()).collect();
    }
    Ok(shadow)
}

/// A divided root, as a table.
pub(super) struct Refined<'a> {
    tree: &'a Subspace,
    part: Part,
    side: Side,
}

impl<'a> Refined<'a> {
    pub fn open(
        field: &Field,
        root: u32,
        tree: &'a Subspace,
        tools: &mut Tools,
        worker: &mut Worker,
    ) -> Result<Self, Stop> {
        let part = field.part(root, tools, worker)?.expect("a root with zstars has a part");
        Ok(Self { tree, part, side: field.order.roots[root as usize].side.other() })
    }
}

impl Subspace {
    /// How many of `count` uniform zstars of this subspace span a biclique.
    fn hits(&self, part: Part, side: Side, count: u32, draws: &mut Draws) -> Result<u64, Stop> {
        let Some(division) = &self.division else {
            let walks = draws.tools.walks(part, Sampler::Zstars, draws.worker)?.expect("a leaf has zstars");
            return Ok(draws.tools.sample(&walks, count, draws.stream, draws.worker)?.hits);
        };
        let weights = division.children.iter().map(|child| child.weight).chain([Real::from(&division.stars)]);
        let (mut dealt, mut hits) = (Vec::new(), 0);
        Urn::of_reals(weights).deal(count, draws.stream, &mut dealt);
        draws.worker.tick(20 * count as usize)?;
        for (ticket, count) in dealt {
            hits += match division.children.get(ticket as usize) {
                Some(child) => {
                    let part = part.child(side, child.vertex, &mut draws.tools.extractor, draws.worker)?;
                    child.hits(part.expect("a child has a part"), side.other(), count, draws)?
                }
                None => count.into(),
            };
        }
        Ok(hits)
    }

    fn children(&self) -> &[Subspace] {
        self.division.as_ref().map_or(&[], |division| &division.children)
    }

    fn own_bytes(&self) -> usize {
        size_of_val(self.children()) + self.division.as_ref().map_or(0, |_| size_of::<Division>() + 32)
    }
}

impl Table for Refined<'_> {
    fn bound(&self) -> Real {
        self.tree.weight
    }

    fn draw(&self, count: u32, draws: &mut Draws) -> Result<(), Stop> {
        let hits = self.tree.hits(self.part.clone(), self.side, count, draws)?;
        draws.moments.add(self.tree.weight, hits);
        draws.moments.add(Real::ZERO, u64::from(count) - hits);
        Ok(())
    }
}

impl Footprint for Refined<'_> {
    fn bytes(&self) -> usize {
        self.part.bytes()
    }
}

impl Footprint for Subspace {
    fn bytes(&self) -> usize {
        self.own_bytes() + self.children().iter().map(Footprint::bytes).sum::<usize>()
    }
}
