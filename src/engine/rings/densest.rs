//! The subgraph with most (p,q)-bicliques per vertex, by peeling on local counts.
//!
//! A round removes the eleventh of the vertices that are in fewest bicliques. Each of those is in at most
//! 1.1 times the mean, which is (p + q) times the density. Every vertex of the optimum is in at least as
//! many bicliques as the optimum's density, so the round that first removes one starts from a subgraph
//! within a factor 1.1·(p + q) of it. For the same reason a round may also remove every vertex that is in
//! no more bicliques than the best density so far.

use num_bigint::BigUint;
use num_traits::{ToPrimitive, Zero};

use super::{Block, Found, Wanted};
use crate::engine::exact::local_counts;
use crate::engine::{Control, Phase, Stop};
use crate::graph::{Side, Sides, Subgraph};
use crate::memory::Footprint;

/// A round removes one vertex in this many, at least.
const PEEL: usize = 11;
/// A vertex's count and place in a round's ranking, for counts of a few words.
const BYTES_PER_VERTEX: usize = 80;

/// How many times denser than the first block the optimum can be, when `min` is no more than `size`.
pub fn approximation(size: Sides<u32>) -> f64 {
    f64::from(size.left + size.right) * PEEL as f64 / (PEEL - 1) as f64
}

/// `core` is the graph's core for `size`. Each block is sought among the vertices that the earlier ones
/// leave, and its score is its bicliques per vertex.
pub fn search(core: &Subgraph, size: Sides<u32>, wanted: Wanted, control: &Control) -> Result<Found, Stop> {
    let vertices = core.edges.vertices();
    let _memory = control.reserve(core.bytes() + BYTES_PER_VERTEX * (vertices.left + vertices.right))?;
    // The counts' own progress would start again in every round.
    let quiet = &mut control.clone();
    quiet.observer = std::sync::Arc::new(());
    let mut free = vertices.map(|vertices| (0..vertices as u32).collect::<Vec<_>>());
    let (mut blocks, mut outcome) = (Vec::new(), Ok(()));
    while blocks.len() < wanted.top && outcome.is_ok() {
        let mut peeling = Peeling { core, size, wanted, members: free.clone(), best: None };
        let start = (1 + free.left.len() + free.right.len()) as f64;
        while outcome.is_ok() && wanted.admits(&peeling.members) {
            let peeled = 1.0 - ((peeling.members.left.len() + peeling.members.right.len()) as f64).log(start);
            control.observer.progress(Phase::Searching, (blocks.len() as f64 + peeled) / wanted.top as f64);
            outcome = peeling.round(quiet);
        }
        let Some(best) = peeling.best else { break };
        for side in Side::BOTH {
            free[side].retain(|v| best.members[side].binary_search(v).is_err());
        }
        let score = best.bicliques.to_f64().map_or(f64::MAX, |count| count / best.vertices as f64);
        blocks.push(Block::in_whole(core, &best.members, score.min(f64::MAX)));
    }
    blocks.sort_by(|a, b| b.score.total_cmp(&a.score));
    Found::after(outcome, blocks)
}

struct Densest {
    members: Sides<Vec<u32>>,
    bicliques: BigUint,
    vertices: usize,
}

struct Peeling<'a> {
    core: &'a Subgraph,
    size: Sides<u32>,
    wanted: Wanted,
    members: Sides<Vec<u32>>,
    best: Option<Densest>,
}

impl Peeling<'_> {
    fn round(&mut self, control: &Control) -> Result<(), Stop> {
        let part = control.serial(|worker| self.core.edges.induced(self.members.clone(), worker))?;
        let counts = local_counts(&part.edges, self.size, control)?;
        control.serial(|_| {
            let mut ranking = Vec::new();
            for side in Side::BOTH {
                let counted = (0..).zip(&part.original[side]).map(|(at, &v)| (counts.of(side, at), side, v));
                ranking.extend(counted.filter(|(count, ..)| !count.is_zero()));
            }
            ranking.sort_unstable();
            let (members, bicliques, vertices) = (by_side(&ranking), counts.total(), ranking.len());
            let denser = |best: &Densest| &bicliques * best.vertices > &best.bicliques * vertices;
            if self.wanted.admits(&members) && self.best.as_ref().is_none_or(denser) {
                self.best = Some(Densest { members, bicliques, vertices });
            }
            let bar = self.best.as_ref().map_or(BigUint::ZERO, |best| &best.bicliques / best.vertices);
            let hopeless = ranking.partition_point(|(count, ..)| *count <= bar);
            self.members = by_side(&ranking[hopeless.max(vertices.div_ceil(PEEL))..]);
            Ok(())
        })
    }
}

fn by_side(ranking: &[(BigUint, Side, u32)]) -> Sides<Vec<u32>> {
    Sides::from_fn(|side| {
        let mut members: Vec<u32> =
            ranking.iter().filter(|entry| entry.1 == side).map(|entry| entry.2).collect();
        members.sort_unstable();
        members
    })
}
