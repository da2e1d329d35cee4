//! One pass over all roots that keeps only each one's weight, and a shelf for the heaviest ones' tables.
//!
//! Neither depends on a job's seed, so both can be shared. The pass is what finds a dense block that
//! hides among vertices of low degree, which no affordable number of blind samples would.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use num_bigint::BigUint;

use super::chance::{Urn, stream};
use super::converge::{Goal, Rounds};
use super::live::Live;
use super::moments::Moments;
use super::real::Real;
use super::sampler::{Field, Sampler, Table, Tools};
use super::shadow::Subspace;
use super::space::Space;
use crate::engine::{Control, Phase, Stop, Worker};
use crate::memory::Footprint;

/// What a thread takes at a time.
const UNIT_STEPS: f64 = 1e6;
/// Units that each thread surveys between two early estimates.
const UNITS_PER_LOOK: usize = 128;
/// A shorter survey ends before anybody would miss an estimate.
const LONG_SURVEY_STEPS: f64 = 5e7;
/// Trial draws double from four until they have cost this share of the table's steps, or are this many.
const TRIAL_SHARE: f64 = 0.15;
const MOST_TRIALS: u64 = 64;
/// Trials seldom reach a ring whose members have many other edges, so this share more goes to looking for one.
const SEARCH_SHARE: f64 = 0.05;
/// What that finds is only a part of the ring, and the few draws that reach it weigh more than their mean.
const DENSEST_WEIGHT: f64 = 16.0;
/// A root that is drawn less often than this is not worth shelving.
const RARELY: f64 = 1e-6;

/// A root that may have bicliques.
#[derive(Clone)]
pub(super) struct Entry {
    pub root: u32,
    pub table_bytes: u32,
    pub weight: Real,
    pub bound: Real,
    /// How BC-Shadow has divided it.
    pub refined: Option<Arc<Subspace>>,
}

#[derive(Default)]
pub struct Survey {
    pub(super) entries: Vec<Entry>,
    /// The bicliques of the roots that need no entry.
    pub(super) counted: BigUint,
}

impl Survey {
    /// A long survey breaks off now and then to report an estimate that does without it, and gives all its
    /// time to that once it is clear that it cannot end by the deadline.
    pub fn take(field: &Field, goal: Goal, live: &Live, control: &Control) -> Result<Self, Stop> {
        let (mut starts, mut steps) = (vec![0], 0.0);
        for root in 0..field.order.roots.len() as u32 {
            steps += field.opening_steps(root);
            if steps > UNIT_STEPS || root as usize + 1 == field.order.roots.len() {
                starts.push(root + 1);
                steps = 0.0;
            }
        }
        let units = starts.len() - 1;
        let _memory = control.reserve(2 * size_of::<Entry>() * field.order.roots.len())?;
        let watched = units > 0 && (control.deadline.is_some() || field.survey_steps() > LONG_SURVEY_STEPS);
        let mut early = watched.then(|| (Space::unsurveyed(field), Rounds::new(goal.for_early_looks())));
        let (mut survey, began, per_look) =
            (Self::default(), Instant::now(), UNITS_PER_LOOK * control.threads());
        for first in (0..units).step_by(per_look) {
            if let Some((space, rounds)) = &mut early {
                let too_late = first > 0
                    && control.deadline.is_some_and(|deadline| {
                        began.elapsed().mul_f64(0.7 * units as f64 / first as f64) > deadline - began
                    });
                loop {
                    let effort = per_look.min(units) as f64 * UNIT_STEPS / if too_late { 1.0 } else { 6.0 };
                    rounds.draw(space, space.visits_within(effort), live, control)?;
                    if !too_late {
                        break;
                    }
                }
            }
            let found = field.map(per_look.min(units - first), control, |unit, tools, worker| {
                let roots = starts[first + unit]..starts[first + unit + 1];
                roots
                    .filter_map(|root| weigh(field, root, tools, worker).transpose())
                    .collect::<Result<Vec<_>, _>>()
            })?;
            survey.entries.extend(found.into_iter().flatten());
            control.observer.progress(Phase::Preparing, ((first + per_look) as f64 / units as f64).min(1.0));
        }
        survey.entries.shrink_to_fit();
        Ok(survey)
    }
}

fn weigh(field: &Field, root: u32, tools: &mut Tools, worker: &mut Worker) -> Result<Option<Entry>, Stop> {
    let Some(table) = field.open(root, tools, worker)? else { return Ok(None) };
    let weight = match field.sampler {
        Sampler::Brooms(_) | Sampler::Zstars | Sampler::Zigzags => table.bound(),
        Sampler::Blend => {
            let (mut trials, mut stream) = (Moments::default(), stream(root.into()));
            while trials.samples < MOST_TRIALS
                && (trials.steps as f64) < TRIAL_SHARE * field.opening_steps(root)
            {
                trials.absorb(
                    &tools.sample(&*table, trials.samples.max(4) as u32, &mut stream, worker)?,
                    Real::ONE,
                );
            }
            let steps = SEARCH_SHARE * field.opening_steps(root);
            let densest = tools.moments_of(&mut stream, worker, |draws| table.draw_densest(steps, draws))?;
            trials.root_mean_square().max(densest.mean() * DENSEST_WEIGHT)
        }
    };
    let table_bytes = table.bytes().try_into().unwrap_or(u32::MAX);
    Ok(Some(Entry { root, table_bytes, weight, bound: table.bound(), refined: None }))
}

/// Each entry's chance of being drawn. A weight from trial draws may be far too low, even 0, so then part of
/// the samples goes by its square root and part by the size of the root.
pub(super) fn chances(field: &Field, entries: &[&Entry]) -> Urn {
    if field.sampler != Sampler::Blend {
        return Urn::of_reals(entries.iter().map(|entry| entry.weight));
    }
    let measures = |entry: &Entry| {
        [entry.weight, entry.weight.sqrt(), Real::from(field.opening_steps(entry.root).sqrt())]
    };
    let mut totals = [Real::ZERO; 3];
    for entry in entries {
        totals.iter_mut().zip(measures(entry)).for_each(|(total, measure)| *total += measure);
    }
    Urn::new(entries.iter().map(|entry| {
        let shares = measures(entry).into_iter().zip(totals).zip([0.65, 0.3, 0.05]);
        shares
            .filter(|share| !share.0.1.is_zero())
            .map(|((measure, total), part)| part * measure.share_of(total))
            .sum()
    }))
}

impl Footprint for Survey {
    fn bytes(&self) -> usize {
        let trees = self.entries.iter().filter_map(|entry| entry.refined.as_deref()).map(Footprint::bytes);
        self.entries.capacity() * size_of::<Entry>() + trees.sum::<usize>()
    }
}

/// Room for the tables, with their colourings, of the roots that are drawn most for their size. Each is
/// made when it is first drawn; the tables of other roots are made again in each round that draws them.
#[derive(Default)]
pub struct Shelf {
    /// By rising root.
    slots: Vec<(u32, OnceLock<Box<dyn Table>>)>,
    bytes: usize,
}

impl Shelf {
    pub fn new(field: &Field, survey: &Survey, most_bytes: usize) -> Self {
        let entries: Vec<_> = survey.entries.iter().collect();
        let urn = chances(field, &entries);
        let mut wanted: Vec<_> = (entries.iter().enumerate())
            .filter(|&(ticket, _)| urn.chance(ticket) >= RARELY)
            .map(|(ticket, entry)| (urn.chance(ticket) / f64::from(entry.table_bytes), entry))
            .collect();
        wanted.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut shelf = Self::default();
        for (_, entry) in wanted {
            let bytes = entry.table_bytes as usize + 512;
            if shelf.bytes + bytes <= most_bytes {
                shelf.bytes += bytes;
                shelf.slots.push((entry.root, OnceLock::new()));
            }
        }
        shelf.slots.sort_unstable_by_key(|slot| slot.0);
        shelf
    }

    pub(super) fn slot(&self, root: u32) -> Option<&OnceLock<Box<dyn Table>>> {
        self.slots.binary_search_by_key(&root, |slot| slot.0).ok().map(|place| &self.slots[place].1)
    }
}

impl Footprint for Shelf {
    fn bytes(&self) -> usize {
        self.bytes
    }
}
