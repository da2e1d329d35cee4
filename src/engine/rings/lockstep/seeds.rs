//! Where to look: vertices that share improbably many neighbours with several others.

use std::hint::select_unpredictable;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use super::model::Model;
use crate::engine::{Control, Phase, Stop, Worker};
use crate::graph::{Bipartite, Side};

/// Two-step paths walked for each edge of a vertex, rarest neighbour first. It keeps seeding linear in
/// the edges, and leaves out the hubs, which cost most and tell least.
const PATHS_PER_EDGE: usize = 48;
/// The partners that count towards a seed's promise: enough for a group to outrank a pair of twins.
const PARTNERS: usize = 8;
const CHUNK: usize = 64;
/// The part of the job's progress that each side's seeding stands for.
pub const PROGRESS: f64 = 0.4;

pub struct Seed {
    pub side: Side,
    /// A vertex and its closest partner.
    pub pair: [u32; 2],
    promise: f64,
}

/// The `most` promising seeds of `side`, best first, and whether all were looked at before `until`.
pub fn best(
    (core, model): (&Bipartite, &Model),
    side: Side,
    most: usize,
    until: Option<Instant>,
    control: &Control,
) -> Result<(Vec<Seed>, bool), Stop> {
    let vertices = core[side].len();
    let _memory = control.reserve(vertices * (2 * size_of::<Seed>() + 28 * control.threads()))?;
    let (chunks, done) = (vertices.div_ceil(CHUNK), AtomicUsize::new(0));
    let scout = || Ok(Scout::new(core, model, side));
    let seeds = control.map(chunks, scout, |chunk, scout, worker| {
        let mut seeds = Vec::new();
        if until.is_none_or(|until| Instant::now() < until) {
            for v in chunk * CHUNK..vertices.min((chunk + 1) * CHUNK) {
                seeds.extend(scout.seed(v as u32, worker)?);
            }
            let fraction = (done.fetch_add(1, Relaxed) + 1) as f64 / chunks as f64;
            control
                .observer
                .progress(Phase::Searching, PROGRESS * (f64::from(side == Side::Right) + fraction));
        }
        Ok(seeds)
    })?;
    let mut seeds: Vec<Seed> = seeds.into_iter().flatten().collect();
    seeds.sort_by(|a, b| b.promise.total_cmp(&a.promise));
    seeds.truncate(most);
    seeds.shrink_to_fit();
    Ok((seeds, done.into_inner() == chunks))
}

/// The neighbours that a vertex shares with the one in hand.
#[derive(Clone, Copy, Default)]
struct Overlap {
    /// Counted up from the scout's `floor`.
    count: u32,
    /// The sum of ln(edges / degree) over them.
    rarity: f32,
}

struct Scout<'a> {
    core: &'a Bipartite,
    model: &'a Model,
    side: Side,
    overlaps: Vec<Overlap>,
    /// No overlap of an earlier vertex counts higher, so none needs clearing. It stays below the edges.
    floor: u32,
    /// Those that share two neighbours or more.
    partners: Vec<u32>,
    surprises: Vec<(f32, u32)>,
    /// ln C(neighbours walked, k), by k.
    ways: Vec<f32>,
}

impl<'a> Scout<'a> {
    fn new(core: &'a Bipartite, model: &'a Model, side: Side) -> Self {
        let partners = vec![0; core[side].len() + 1];
        let overlaps = vec![Overlap::default(); core[side].len()];
        Self { core, model, side, overlaps, floor: 0, partners, surprises: Vec::new(), ways: Vec::new() }
    }

    fn seed(&mut self, v: u32, worker: &mut Worker) -> Result<Option<Seed>, Stop> {
        let (side, opposite) = (self.side, &self.core[self.side.other()]);
        // The core is numbered by rising degree, so a list starts with its rarest.
        let neighbours = self.core[side].list(v);
        let mut paths = 0;
        let affordable = |&&x: &&u32| {
            paths += opposite.degree(x);
            paths <= PATHS_PER_EDGE * neighbours.len()
        };
        let walked = &neighbours[..neighbours.iter().take_while(affordable).count()];
        if walked.len() < 2 {
            return Ok(None);
        }
        let partners = self.walk(walked, worker)?;
        self.weigh(v, partners, walked.len());
        self.floor += walked.len() as u32;
        let closer = |a: &(f32, u32), b: &(f32, u32)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        if self.surprises.len() > PARTNERS {
            self.surprises.select_nth_unstable_by(PARTNERS, closer);
            self.surprises.truncate(PARTNERS);
        }
        self.surprises.sort_unstable_by(closer);
        let promise = self.surprises.iter().map(|partner| f64::from(partner.0)).sum();
        Ok(self.surprises.first().map(|closest| Seed { side, pair: [v, closest.1], promise }))
    }

    /// Adds up every vertex's overlap with `neighbours`, and returns how many `partners` there are.
    /// Whether a vertex has been met before cannot be predicted, so the loop has no branch on it.
    fn walk(&mut self, neighbours: &[u32], worker: &mut Worker) -> Result<usize, Stop> {
        let (opposite, floor, mut found) = (self.side.other(), self.floor, 0);
        let (overlaps, partners) = (&mut self.overlaps[..], &mut self.partners[..]);
        for &x in neighbours {
            let list = self.core[opposite].list(x);
            worker.tick(3 * list.len())?;
            let rarity = ((self.model.edges() / self.model.degree(opposite, x)) as f32).ln();
            for &w in list {
                let overlap = &mut overlaps[w as usize];
                let so_far = select_unpredictable(overlap.count > floor, overlap.rarity.to_bits(), 0);
                *overlap =
                    Overlap { count: overlap.count.max(floor) + 1, rarity: f32::from_bits(so_far) + rarity };
                partners[found] = w;
                found += usize::from(overlap.count == floor + 2);
            }
        }
        Ok(found)
    }

    /// A partner's surprise is −ln of the chance that it shares so many, so rare, of `walked` neighbours.
    fn weigh(&mut self, v: u32, partners: usize, walked: usize) {
        self.surprises.clear();
        self.ways.clear();
        self.ways.push(0.0);
        for &w in self.partners[..partners].iter().filter(|&&w| w != v) {
            let Overlap { count, rarity } = self.overlaps[w as usize];
            let count = count - self.floor;
            for k in self.ways.len()..=count as usize {
                self.ways.push(self.ways[k - 1] + ((walked + 1 - k) as f32 / k as f32).ln());
            }
            let activity = (self.model.degree(self.side, w) as f32).ln();
            let surprise = rarity - count as f32 * activity - self.ways[count as usize];
            if surprise > 0.0 {
                self.surprises.push((surprise, w));
            }
        }
    }
}
