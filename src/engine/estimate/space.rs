//! The roots that samples are drawn from, each with its chance.
//!
//! Samples are independent, but a round deals all of its samples to their roots first, so that it makes
//! each root's table once.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use num_bigint::BigUint;

use super::chance::{Urn, branch, stream};
use super::live::Outcome;
use super::moments::Moments;
use super::real::Real;
use super::sampler::{Field, Sampler, Table, Tools};
use super::shadow::Refined;
use super::survey::{Entry, Shelf, Survey, chances};
use crate::engine::{Control, Stop, Worker};

/// Without a survey a sample is a visit: the mean of this many draws, which cost little beside the table.
const DRAWS_PER_VISIT: u32 = 16;
/// A root's samples are shared between threads in pieces of this many.
const PIECE: u32 = 1 << 14;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SpaceId(u64);

impl SpaceId {
    fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

pub struct Space<'a> {
    pub(super) id: SpaceId,
    pub(super) field: &'a Field<'a>,
    /// `None` stands for every root of the order.
    pub(super) entries: Option<Vec<&'a Entry>>,
    pub(super) urn: Urn,
    pub(super) counted: BigUint,
    /// The roots that are sampled have no more bicliques than this.
    pub(super) bound: Real,
    shelf: Option<&'a Shelf>,
    visit_steps: f64,
}

/// Some of a round's samples, all in one root.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    ticket: u32,
    count: u32,
    seed: u64,
}

impl<'a> Space<'a> {
    pub fn new(field: &'a Field<'a>, survey: &'a Survey, shelf: Option<&'a Shelf>) -> Self {
        Self { shelf, ..Self::of(field, survey.entries.iter().collect(), survey.counted.clone()) }
    }

    fn of(field: &'a Field<'a>, entries: Vec<&'a Entry>, counted: BigUint) -> Self {
        let (urn, bound) = (chances(field, &entries), entries.iter().map(|entry| entry.bound).sum());
        Self {
            id: SpaceId::fresh(),
            field,
            entries: Some(entries),
            urn,
            counted,
            bound,
            shelf: None,
            visit_steps: 0.0,
        }
    }

    /// The space with only `entries` left to sample, and `more` bicliques counted.
    pub(super) fn narrowed(&self, entries: Vec<&'a Entry>, more: BigUint) -> Self {
        Self { shelf: self.shelf, ..Self::of(self.field, entries, more + &self.counted) }
    }

    /// Guesses the chances from the order alone. Degrees rise along it, so most bicliques tend to be near
    /// its end, but how near is unknown: each doubling of the distance from there gets an equal share.
    pub(super) fn unsurveyed(field: &'a Field<'a>) -> Self {
        let roots = field.order.roots.len();
        let evenly = (roots as f64 + 1.0).log2().ceil() / (4.0 * roots as f64);
        let urn = Urn::new((0..roots).map(|root| 1.0 / (roots - root + 8) as f64 + evenly));
        let visit_steps = (0..roots).map(|root| urn.chance(root) * field.opening_steps(root as u32)).sum();
        let bound = Outcome::unknown(field.graph.vertices(), field.size).rest[2];
        Self {
            id: SpaceId::fresh(),
            field,
            entries: None,
            urn,
            counted: BigUint::ZERO,
            bound,
            shelf: None,
            visit_steps,
        }
    }

    /// How many samples of an unsurveyed space take about so many steps.
    pub(super) fn visits_within(&self, steps: f64) -> u32 {
        (steps / (self.visit_steps + 1000.0 * f64::from(DRAWS_PER_VISIT))).clamp(32.0, 1e5) as u32
    }

    pub fn is_empty(&self) -> bool {
        self.urn.total() == 0.0
    }

    /// Whether every sample is either 0 or the whole bound, so that hits are binomial.
    pub(super) fn is_uniform(&self) -> bool {
        self.field.sampler == Sampler::Zstars && self.entries.is_some()
    }

    fn entry(&self, ticket: u32) -> Option<&'a Entry> {
        self.entries.as_ref().map(|entries| entries[ticket as usize])
    }

    fn root(&self, ticket: u32) -> u32 {
        self.entry(ticket).map_or(ticket, |entry| entry.root)
    }

    pub(super) fn deal(&self, count: u32, seed: u64, worker: &mut Worker) -> Result<Vec<Piece>, Stop> {
        let (mut dealt, mut pieces) = (Vec::new(), Vec::new());
        self.urn.deal(count, &mut stream(seed), &mut dealt);
        worker.tick(30 * count as usize)?;
        for (ticket, count) in dealt {
            for done in (0..count).step_by(PIECE as usize) {
                pieces.push(Piece {
                    ticket,
                    count: PIECE.min(count - done),
                    seed: branch(seed, pieces.len() as u64),
                });
            }
        }
        Ok(pieces)
    }

    pub(super) fn draw(&self, piece: Piece, tools: &mut Tools, worker: &mut Worker) -> Result<Moments, Stop> {
        let (root, mut stream, mut found) = (self.root(piece.ticket), stream(piece.seed), Moments::default());
        let refined = self.entry(piece.ticket).and_then(|entry| entry.refined.as_deref());
        let slot = self.shelf.and_then(|shelf| shelf.slot(root)).filter(|_| refined.is_none());
        let (made, divided);
        let table: Option<&dyn Table> = if let Some(tree) = refined {
            divided = Refined::open(self.field, root, tree, tools, worker)?;
            Some(&divided)
        } else if let Some(table) = slot.and_then(|slot| slot.get()) {
            Some(&**table)
        } else {
            match (self.field.open(root, tools, worker)?, slot) {
                (Some(table), Some(slot)) => Some(&**slot.get_or_init(|| table)),
                (table, _) => {
                    made = table;
                    made.as_deref()
                }
            }
        };
        match table {
            None => found.add(Real::ZERO, piece.count.into()),
            Some(table) if self.entries.is_some() => {
                found = tools.sample(table, piece.count, &mut stream, worker)?
            }
            Some(table) => {
                for _ in 0..piece.count {
                    let visit = tools.sample(table, DRAWS_PER_VISIT, &mut stream, worker)?;
                    found.add(visit.mean(), 1);
                    found.steps += visit.steps;
                }
            }
        }
        let mut moments = Moments::default();
        moments.absorb(&found, Real::ONE / self.urn.chance(piece.ticket as usize));
        Ok(moments)
    }

    /// `count` samples on all the job's threads, and about the steps that their tables take to make.
    pub(super) fn round(&self, count: u32, seed: u64, control: &Control) -> Result<(Moments, f64), Stop> {
        let pieces = control.serial(|worker| self.deal(count, seed, worker))?;
        let drawn =
            self.field.map(pieces.len(), control, |i, tools, worker| self.draw(pieces[i], tools, worker))?;
        let mut moments = Moments::default();
        drawn.iter().for_each(|piece| moments.absorb(piece, Real::ONE));
        Ok((moments, pieces.iter().map(|piece| self.field.opening_steps(self.root(piece.ticket))).sum()))
    }

    /// What samples of this space show.
    pub(super) fn outcome(&self, moments: &Moments, delta: f64) -> Outcome {
        let mut outcome = Outcome::exact(self.counted.clone(), moments.samples);
        if self.is_empty() {
            return outcome;
        }
        let mean = moments.mean();
        let [low, high] = if self.is_uniform() {
            outcome.informed = moments.hits > 0;
            moments.proved_hits(delta).map(|hits| self.bound * hits / moments.samples.max(1) as f64)
        } else if let Some(margins) = moments.normal_margins(delta) {
            outcome.proved = false;
            [mean * (1.0 - margins.below), mean * (1.0 + margins.above)]
        } else {
            outcome.informed = false;
            [Real::ZERO, self.bound]
        };
        Outcome { rest: [low, mean, high].map(|value| value.min(self.bound)), ..outcome }
    }
}
