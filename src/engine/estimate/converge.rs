//! Sampling in rounds until the interval is narrow enough.
//!
//! Every choice here goes by counts of samples and steps, so a seed gives one answer on any number of
//! threads. The clock is read only to fit a last round in before a deadline.

use std::time::Instant;

use super::chance::branch;
use super::live::{Live, Outcome};
use super::moments::Moments;
use super::real::Real;
use super::sampler::{Field, Sampler};
use super::settle::settle;
use super::shadow::{hits_needed, stopped};
use super::space::Space;
use super::walks::STEPS_PER_WALK;
use crate::engine::{Control, Phase, Stop};

const FIRST_ROUND: u32 = 1024;
const LARGEST_ROUND: f64 = (1 << 22) as f64;
/// A round is kept to about a tenth of a second, unless making its tables takes longer.
const ROUND_STEPS: f64 = 1e8;
/// A job does not stop on fewer effective hits, however wide an interval it accepts.
const ENOUGH_HITS: f64 = 200.0;
/// A survey of more steps than this, a minute or so, is tried only when sampling without it has failed.
const HOPELESS_SURVEY_STEPS: f64 = 5e10;

#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub epsilon: f64,
    pub delta: f64,
    pub seed: u64,
}

impl Goal {
    /// With streams of its own, so that the answer does not depend on whether there were early looks.
    pub(super) fn for_early_looks(self) -> Self {
        Self { seed: branch(self.seed, u64::MAX), ..self }
    }
}

pub(super) struct Rounds {
    goal: Goal,
    number: u64,
    samples: u64,
    /// Since the space last changed.
    moments: Moments,
    /// Of the last round.
    opening_steps: f64,
    samples_per_second: f64,
}

impl Rounds {
    pub fn new(goal: Goal) -> Self {
        Self {
            goal,
            number: 0,
            samples: 0,
            moments: Moments::default(),
            opening_steps: 0.0,
            samples_per_second: f64::MAX,
        }
    }

    /// Draws `count` more samples, or as many as fit before the deadline, and reports. Returns the round's.
    pub fn draw(
        &mut self,
        space: &Space,
        count: u32,
        live: &Live,
        control: &Control,
    ) -> Result<Moments, Stop> {
        let began = Instant::now();
        let seconds =
            control.deadline.map(|deadline| deadline.saturating_duration_since(began).as_secs_f64());
        let fitting = seconds.map_or(u32::MAX, |seconds| (0.7 * seconds * self.samples_per_second) as u32);
        self.number += 1;
        let (round, opening_steps) =
            space.round(count.min(fitting.max(16)), branch(self.goal.seed, self.number), control)?;
        self.samples_per_second = round.samples as f64 / began.elapsed().as_secs_f64().max(1e-9);
        self.opening_steps = opening_steps;
        self.moments.absorb(&round, Real::ONE);
        self.samples += round.samples;
        live.report(self.outcome(space), space.id, control);
        Ok(round)
    }

    fn outcome(&self, space: &Space) -> Outcome {
        Outcome { samples: self.samples, ..space.outcome(&self.moments, self.goal.delta) }
    }

    /// How many times the samples so far the goal seems to need; 1 or less once it is met.
    fn shortfall(&self, space: &Space) -> f64 {
        if space.is_uniform() {
            return hits_needed(self.goal) as f64 / (self.moments.hits as f64).max(0.5);
        }
        let (outcome, hits) = (self.outcome(space), self.moments.effective_hits());
        let for_error = if outcome.informed { (outcome.error() / self.goal.epsilon).powi(2) } else { 0.0 };
        for_error.min(1e12).max(ENOUGH_HITS / hits.max(1.0))
    }

    fn next_count(&self, space: &Space, shortfall: f64) -> u32 {
        // A refined shadow makes its leaves' tables as it draws, so it aims to end in one large round.
        let (growth, margin, steps_per_sample) = match space.is_uniform() {
            true => (512.0, 1.15, STEPS_PER_WALK as f64 / 2.0),
            false => (4.0, 1.05, self.moments.steps_per_sample()),
        };
        let wanted = self.moments.samples as f64 * (margin * shortfall - 1.0).clamp(0.05, growth);
        wanted.min(ROUND_STEPS.max(self.opening_steps) / steps_per_sample).clamp(64.0, LARGEST_ROUND) as u32
    }
}

/// Samples `space` until `goal` is met. Where it is cheaper to count some roots than to go on sampling
/// them it does that, so it also ends when there is nothing to hit.
pub fn converge(mut space: Space, goal: Goal, live: &Live, control: &Control) -> Result<Outcome, Stop> {
    let (mut rounds, mut count) = (Rounds::new(goal), FIRST_ROUND);
    let (mut steps, mut next_review, mut done) = (0, 0, 0.0f64);
    while !space.is_empty() {
        control.observer.progress(Phase::Sampling, done);
        let before = rounds.moments;
        let round = rounds.draw(&space, count, live, control)?;
        steps += round.steps;
        let shortfall = rounds.shortfall(&space);
        if shortfall <= 1.0 && space.is_uniform() {
            return Ok(stopped(&space, goal, &before, &round));
        } else if shortfall <= 1.0 {
            break;
        }
        (count, done) = (rounds.next_count(&space, shortfall), done.max(1.0 / shortfall));
        let may_settle = match space.field.sampler {
            Sampler::Blend | Sampler::Zigzags => true,
            // CBS counts nothing exactly, but has no other way to end when it hardly ever hits.
            Sampler::Brooms(_) => {
                steps as f64 > ROUND_STEPS && rounds.moments.effective_hits() < ENOUGH_HITS / 10.0
            }
            Sampler::Zstars => false,
        };
        if may_settle && steps >= next_review {
            next_review = 4 * steps;
            let ahead = (rounds.moments.steps as f64 * (shortfall - 1.0)).min(64.0 * steps as f64);
            let ahead = if rounds.moments.hits == 0 { 64.0 * steps as f64 } else { ahead };
            if let Some(narrowed) = settle(&space, ahead, control)? {
                (space, rounds.moments, count, next_review) = (narrowed, Moments::default(), FIRST_ROUND, 0);
            }
        }
    }
    Ok(rounds.outcome(&space))
}

/// Where a survey would take very long, tries to meet `goal` without one in a quarter of that time.
pub fn without_survey(
    field: &Field,
    goal: Goal,
    live: &Live,
    control: &Control,
) -> Result<Option<Outcome>, Stop> {
    let survey_steps = field.survey_steps();
    if survey_steps < HOPELESS_SURVEY_STEPS || field.sampler == Sampler::Zstars {
        return Ok(None);
    }
    let (space, mut rounds) = (Space::unsurveyed(field), Rounds::new(goal));
    let (mut count, mut opening_steps) = (space.visits_within(ROUND_STEPS), 0.0);
    while opening_steps + (rounds.moments.steps as f64) < survey_steps / 4.0 {
        rounds.draw(&space, count, live, control)?;
        let shortfall = rounds.shortfall(&space);
        if shortfall <= 1.0 {
            return Ok(Some(rounds.outcome(&space)));
        }
        control.observer.progress(Phase::Sampling, 1.0 / shortfall);
        opening_steps += rounds.opening_steps;
        count =
            rounds.next_count(&space, shortfall).min((rounds.moments.samples / 4).clamp(32, 1 << 20) as u32);
    }
    Ok(None)
}
