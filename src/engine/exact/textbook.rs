//! NPivoter's Algorithm 1 as printed, one candidate at a time with no closed forms. Its section 4.1
//! shows that BCList++ and EPivoter are settings of it: they differ in which candidates become pivots
//! and which are branched on. Every leaf is a single term, so this is also the recursion that lists.

use super::kernel::{Branch, Kernel};
use super::matrix::{Matrix, members, ones};
use super::need::Need;
use super::root::Recursion;
use super::tally::Trail;
use crate::engine::Stop;
use crate::engine::simd::{Isa, bits, vectorized};
use crate::graph::{Side, Sides};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    /// Every candidate adjacent to the whole other side is a pivot. Branches on the fewest non-neighbours
    /// that any candidate has, or on a whole side if that is smaller.
    NPivoter,
    /// The ends of the best-connected edge become pivots, once their non-neighbours have been branched on.
    EPivoter,
    /// No pivots. Branches on one side only, the anchor, and collects its common neighbours.
    BcListPlusPlus(Side),
    /// No pivots. Branches on the candidates of both sides in order of rank.
    BcList,
}

/// A set of each side's vertices, as bits.
type Candidates = Sides<Vec<u64>>;

/// Each candidate with its number of neighbours among the others.
type Degrees = Sides<Vec<(usize, usize)>>;

type Vertices = Vec<(Side, usize)>;

/// For each side, a matrix with its vertices as the lines.
type Matrices<'a> = Sides<&'a Matrix>;

impl<T: Trail> Recursion<T> for Setting {
    fn search<I: Isa>(self, kernel: &mut Kernel<I, T>, matrix: &mut Matrix, need: Need) -> Result<(), Stop> {
        let mut transposed = Matrix::default();
        let mut memory = kernel.worker.control.budget.nothing();
        vectorized!(kernel.isa, transposed.transpose(kernel.isa, matrix, &mut memory))?;
        let matrices = Sides::seen_from(need.side, &*matrix, &transposed);
        let mut candidates = Candidates::default();
        Side::BOTH.into_iter().for_each(|side| matrices[side.other()].full_line(&mut candidates[side]));
        self.recurse(kernel, matrices, candidates, need)
    }
}

impl Setting {
    fn recurse<I: Isa, T: Trail>(
        self,
        kernel: &mut Kernel<I, T>,
        matrices: Matrices,
        candidates: Candidates,
        need: Need,
    ) -> Result<(), Stop> {
        vectorized!(kernel.isa, self.node(kernel, matrices, candidates, need))
    }

    #[inline(always)]
    fn node<I: Isa, T: Trail>(
        self,
        kernel: &mut Kernel<I, T>,
        matrices: Matrices,
        mut candidates: Candidates,
        mut need: Need,
    ) -> Result<(), Stop> {
        let name = |side: Side, v: usize| Kernel::<I, T>::name(&matrices[side].line_ids, v);
        let sizes = |candidates: &Candidates| Sides::from_fn(|side| ones(&candidates[side]));
        for side in Side::BOTH.into_iter().filter(|&side| need.seen_from(side).lines.most == 0) {
            candidates[side].fill(0);
        }
        let mut turn = 0;
        loop {
            let size = sizes(&candidates);
            if !need.is_met_by(size[need.side], size[need.side.other()]) {
                return Ok(());
            }
            if size.left == 0 || size.right == 0 {
                break;
            }
            let mut degrees = Degrees::default();
            for side in Side::BOTH {
                kernel.spend(80 + size[side] * (2 + matrices[side].words()))?;
                degrees[side] =
                    degrees_among(kernel.isa, matrices[side], &candidates[side], &candidates[side.other()]);
                let least = need.seen_from(side).columns.least() as usize;
                let sparse = degrees[side].iter().filter(|vertex| vertex.1 < least);
                sparse.for_each(|&(v, _)| remove(&mut candidates[side], v));
            }
            if size != sizes(&candidates) {
                continue;
            }
            if self == Setting::EPivoter {
                kernel.spend(size.left * size.right)?;
            }
            let (branches, pivots) = self.partition(matrices, &degrees);
            for &(side, v) in &branches {
                remove(&mut candidates[side], v);
                turn += 1;
                if let Some(slice) =
                    kernel.enter(Branch { side, vertex: name(side, v), turn, siblings: branches.len() })
                {
                    let (mut child, matrix) = (candidates.clone(), matrices[side]);
                    (0..).zip(&mut child[side.other()]).for_each(|(word, set)| *set &= matrix.word(v, word));
                    self.recurse(kernel, matrices, child, need.seen_from(side).holding(1))?;
                    kernel.leave(slice);
                }
            }
            for (side, v) in pivots {
                remove(&mut candidates[side], v);
                kernel.tally.pivot(side, name(side, v));
                need = need.seen_from(side).with_pivots(1, 0);
            }
        }
        // With one side empty, all of the other are pivots.
        for side in Side::BOTH {
            if T::NAMED {
                members(&candidates[side]).for_each(|v| kernel.tally.pivot(side, name(side, v)));
            }
            need = need.seen_from(side).with_pivots(ones(&candidates[side]), 0);
        }
        kernel.spend(60 + candidates.left.len() + candidates.right.len())?;
        if kernel.owns_leaf() { kernel.tally.term(need, kernel.worker) } else { Ok(()) }
    }

    /// The candidates to branch on, and those that are pivots after that.
    #[inline(always)]
    fn partition(self, matrices: Matrices, degrees: &Degrees) -> (Vertices, Vertices) {
        let all = |side: Side| degrees[side].iter().map(move |&(v, degree)| (side, v, degree));
        let everyone = || all(Side::Left).chain(all(Side::Right));
        let adjacent = |side: Side, v: usize, w: usize| matrices[side].word(v, w / 64) >> (w % 64) & 1 == 1;
        let non_neighbours =
            |side: Side, v: usize| all(side.other()).filter(move |&(_, w, _)| !adjacent(side, v, w));
        let missing = |&(side, _, degree): &(Side, usize, usize)| degrees[side.other()].len() - degree;
        let mut pivots = Vec::new();
        let mut branches: Vec<_> = match self {
            Setting::BcList => everyone().collect(),
            Setting::BcListPlusPlus(anchor) => all(anchor).collect(),
            Setting::NPivoter => {
                pivots.extend(everyone().filter(|vertex| missing(vertex) == 0).map(|(side, v, _)| (side, v)));
                let smaller =
                    if degrees.left.len() <= degrees.right.len() { Side::Left } else { Side::Right };
                match everyone().min_by_key(missing) {
                    Some(best @ (side, v, _)) if missing(&best) < degrees[smaller].len() => {
                        non_neighbours(side, v).collect()
                    }
                    _ => all(smaller).collect(),
                }
            }
            Setting::EPivoter => {
                let edges = all(Side::Left).flat_map(|u| {
                    all(Side::Right).filter(move |v| adjacent(Side::Left, u.1, v.1)).map(move |v| (u, v))
                });
                match edges.max_by_key(|(u, v)| u.2 + v.2) {
                    Some(((_, u, _), (_, v, _))) => {
                        pivots.extend([(Side::Left, u), (Side::Right, v)]);
                        non_neighbours(Side::Left, u).chain(non_neighbours(Side::Right, v)).collect()
                    }
                    None => all(Side::Left).collect(),
                }
            }
        };
        branches.sort_by_key(|&(_, _, degree)| degree);
        (branches.into_iter().map(|(side, v, _)| (side, v)).collect(), pivots)
    }
}

/// Each of the `lines` with how many of the `columns` it has.
#[inline(always)]
fn degrees_among(isa: impl Isa, matrix: &Matrix, lines: &[u64], columns: &[u64]) -> Vec<(usize, usize)> {
    let mut degrees = Vec::with_capacity(ones(lines));
    for (group, lanes) in lines.iter().flat_map(|word| word.to_le_bytes()).enumerate() {
        if lanes != 0 {
            let sizes = isa.overlaps(matrix.group(group), columns);
            degrees.extend(bits(lanes.into()).map(|lane| (8 * group + lane, sizes[lane] as usize)));
        }
    }
    degrees
}

#[inline(always)]
fn remove(set: &mut [u64], member: usize) {
    set[member / 64] &= !(1 << (member % 64));
}
