//! From a seed to a block: each side in turn becomes the best answer to the other.

use super::model::Model;
use super::seeds::Seed;
use crate::engine::rings::shared;
use crate::engine::{Stop, Worker};
use crate::graph::{Bipartite, Side, Sides};

/// Blocks settle in two or three rounds; the limit ends the rare one that swings between two states.
const MOST_ROUNDS: usize = 8;
/// A member's edges must bear this share of the median member's evidence. It keeps out the best-sellers
/// that a whole ring buys as camouflage.
const LEAST_SHARE: f64 = 0.25;
/// A binary search costs about as much as scanning this many entries.
const PROBE_STEPS: usize = 16;
/// An edge's evidence takes an exponential and a logarithm.
const EVIDENCE_STEPS: usize = 16;

/// A vertex's edges to the block's other side.
#[derive(Clone, Copy, Default)]
struct Ties {
    count: u32,
    evidence: f32,
}

pub struct Grower<'a> {
    core: &'a Bipartite,
    model: &'a Model,
    min: Sides<u32>,
    /// All zero between calls.
    ties: Vec<Ties>,
}

impl<'a> Grower<'a> {
    /// What one holds for each vertex of the larger side, at most.
    pub const BYTES_PER_VERTEX: usize = 48;

    pub fn new(core: &'a Bipartite, model: &'a Model, min: Sides<u32>) -> Self {
        let vertices = core.vertices();
        Self { core, model, min, ties: vec![Ties::default(); vertices.left.max(vertices.right)] }
    }

    /// The block that `seed` settles on, and its evidence net of naming its members.
    pub fn grow(&mut self, seed: &Seed, worker: &mut Worker) -> Result<(Sides<Vec<u32>>, f64), Stop> {
        let (side, [one, other]) = (seed.side, seed.pair.map(|v| self.core[seed.side].list(v)));
        let mut members = Sides::seen_from(side, Vec::new(), shared(one, other).collect());
        let mut evidence = 0.0;
        for _ in 0..MOST_ROUNDS {
            members[side] = self.answer(side, &members[side.other()], worker)?.0;
            let opposite;
            (opposite, evidence) = self.answer(side.other(), &members[side], worker)?;
            if std::mem::replace(&mut members[side.other()], opposite) == members[side.other()] {
                break;
            }
        }
        let naming: f64 = (0..members[side].len()).map(|named| self.model.naming(side, named)).sum();
        Ok((members, evidence - naming))
    }

    /// The vertices of `side` that go best with `given`, and their evidence net of naming them.
    fn answer(&mut self, side: Side, given: &[u32], worker: &mut Worker) -> Result<(Vec<u32>, f64), Stop> {
        let mut candidates = self.candidates(side, given, worker)?;
        candidates.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        let (taken, _) = self.best_prefix(side, &candidates);
        let typical = candidates.get(taken / 2).map_or(0.0, |median| median.edges);
        candidates.retain(|candidate| candidate.edges >= LEAST_SHARE * typical);
        let (taken, evidence) = self.best_prefix(side, &candidates);
        let mut members: Vec<u32> = candidates[..taken].iter().map(|candidate| candidate.vertex).collect();
        members.sort_unstable();
        Ok((members, evidence))
    }

    /// How many of the `candidates` to take, no fewer than the least ring if there are that many.
    fn best_prefix(&self, side: Side, candidates: &[Candidate]) -> (usize, f64) {
        let (mut best, mut evidence) = ((0, 0.0), 0.0);
        for (named, candidate) in candidates.iter().enumerate() {
            evidence += candidate.gain - self.model.naming(side, named);
            if named < self.min[side] as usize || evidence > best.1 {
                best = (named + 1, evidence);
            }
        }
        best
    }

    /// The vertices of `side` that are tied to at least half of `given`, and more likely so in a ring.
    fn candidates(&mut self, side: Side, given: &[u32], worker: &mut Worker) -> Result<Vec<Candidate>, Stop> {
        let (lists, model) = (&self.core[side.other()], self.model);
        let needed = given.len().div_ceil(2).max(2);
        // Whoever is in `needed` lists is in one of these, which are the shortest.
        let (short, long) = given.split_at((given.len() + 1).saturating_sub(needed));
        let mut alive = Vec::new();
        for &x in short {
            worker.tick(2 * lists.degree(x))?;
            for &v in lists.list(x) {
                self.ties[v as usize].count += 1;
                if self.ties[v as usize].count == 1 {
                    alive.push(v);
                }
            }
        }
        for (done, &x) in (1..).zip(long) {
            self.meet(lists.list(x), &alive, worker, |_, ties| ties.count += 1)?;
            alive.retain(|&v| {
                let ties = &mut self.ties[v as usize];
                if ties.count as usize + long.len() - done < needed {
                    ties.count = 0;
                }
                ties.count > 0
            });
        }
        for &x in given {
            self.meet(lists.list(x), &alive, worker, |v, ties| {
                ties.evidence += model.edge(side, v, x) as f32
            })?;
        }
        worker.tick(
            EVIDENCE_STEPS * alive.iter().map(|&v| self.ties[v as usize].count as usize).sum::<usize>(),
        )?;
        let candidate = |vertex: u32| {
            let Ties { count, evidence } = std::mem::take(&mut self.ties[vertex as usize]);
            let edges = f64::from(evidence);
            Candidate { vertex, edges, gain: edges + Model::gaps(given.len() - count as usize) }
        };
        Ok(alive.into_iter().map(candidate).filter(|candidate| candidate.gain > 0.0).collect())
    }

    /// Visits the vertices of `list` that are `alive`, probing a hub's list instead of scanning it.
    fn meet(
        &mut self,
        list: &[u32],
        alive: &[u32],
        worker: &mut Worker,
        visit: impl Fn(u32, &mut Ties),
    ) -> Result<(), Stop> {
        let mut visit_alive = |&v: &u32| {
            if self.ties[v as usize].count > 0 {
                visit(v, &mut self.ties[v as usize]);
            }
        };
        if list.len() > PROBE_STEPS * alive.len() {
            alive.iter().filter(|v| list.binary_search(v).is_ok()).for_each(&mut visit_alive);
        } else {
            list.iter().for_each(&mut visit_alive);
        }
        worker.tick(alive.len() + 2 * list.len().min(PROBE_STEPS * alive.len()))
    }
}

struct Candidate {
    vertex: u32,
    /// The evidence in its edges.
    edges: f64,
    /// The evidence in its edges and its gaps.
    gain: f64,
}
