//! The default sampler: sequential importance sampling on a root's bit matrix.
//!
//! It picks the vertices of one side, the lines, one after another. A line that shares s of the columns
//! that are left is weighted by C(s, m), the ways to choose the m columns among them. The last
//! line and all the columns are not picked but summed exactly. A draw is worth that sum over the chance of
//! its picks, and over k! for the orders in which k lines can come.

use super::chance::Urn;
use super::real::Real;
use super::sampler::{Draws, Table};
use crate::engine::Stop;
use crate::engine::exact::Matrix;
use crate::engine::simd::{Isa, bits, vectorized, with_isa};
use crate::memory::Footprint;

/// Copying a line costs as much as comparing this many.
const COPY_COST: usize = 8;
/// The lines that a search for a dense block starts from, and its draws in the block.
const MOST_TRIED: usize = 64;
const DENSEST_DRAWS: u32 = 2;

pub struct Picks {
    matrix: Matrix,
    lines: u32,
    columns: u32,
}

#[derive(Default)]
pub struct Scratch {
    frames: Vec<Frame>,
    /// C(s, m) by m and s.
    binomials: Vec<Vec<Real>>,
    ranked: Vec<u32>,
    weights: Vec<(f64, f64)>,
}

/// The buffers of one pick.
#[derive(Default)]
struct Frame {
    columns: Vec<u64>,
    /// The lines that are already picked.
    taken: Vec<u32>,
    candidates: Vec<u32>,
    sizes: Vec<u32>,
    urn: Urn,
    dealt: Vec<(u32, u32)>,
    smaller: Matrix,
}

/// `count` draws that have made the same picks so far.
#[derive(Clone, Copy)]
struct Group {
    count: u32,
    to_pick: u32,
    /// One over the chance of those picks and the number of their orders.
    scale: Real,
}

impl Picks {
    /// To choose so many `lines` and `columns` of `matrix`.
    pub fn new(matrix: Matrix, lines: u32, columns: u32) -> Self {
        Self { matrix, lines, columns }
    }

    fn pick<I: Isa>(
        &self,
        isa: I,
        matrix: &Matrix,
        frame: &mut Frame,
        group: Group,
        draws: &mut Draws,
    ) -> Result<(), Stop> {
        vectorized!(isa, {
            self.find_candidates(isa, matrix, frame);
            let found = frame.candidates.len();
            draws.worker.tick(80 + matrix.lines() * (2 + matrix.words()) / 8 + 3 * found)?;
            if found < group.to_pick as usize {
                draws.moments.add(Real::ZERO, group.count.into());
                return Ok(());
            }
            let unit = self.weigh(frame, group.to_pick, &mut draws.tools.picks);
            if group.to_pick == 1 {
                draws.moments.add(group.scale * Real::new(frame.urn.total(), unit), group.count.into());
                return Ok(());
            }
            frame.urn.deal(group.count, draws.stream, &mut frame.dealt);
            let comparisons = frame.dealt.len() * (group.to_pick as usize - 1) * (matrix.lines() - found);
            let shrink = comparisons > COPY_COST * found;
            if shrink {
                let memory = &mut draws.tools.memory;
                frame.smaller.restrict(isa, matrix, &frame.candidates, &frame.columns, memory)?;
                frame.smaller.full_line(&mut frame.columns);
                frame.taken.clear();
                draws.worker.tick(found * matrix.words())?;
            }
            let matrix = if shrink { &frame.smaller } else { matrix };
            let mut next = draws.tools.picks.frames.pop().unwrap_or_default();
            for &(ticket, count) in &frame.dealt {
                let line = if shrink { ticket } else { frame.candidates[ticket as usize] };
                matrix.copy_line(line as usize, &mut next.columns);
                next.columns.iter_mut().zip(&frame.columns).for_each(|(next, left)| *next &= left);
                next.taken.clone_from(&frame.taken);
                next.taken.push(line);
                let scale = group.scale / (frame.urn.chance(ticket as usize) * f64::from(group.to_pick));
                self.pick(isa, matrix, &mut next, Group { count, to_pick: group.to_pick - 1, scale }, draws)?;
            }
            draws.tools.picks.frames.push(next);
            Ok(())
        })
    }

    /// Sets the frame to the two lines that share most columns, of the pairs with one of the `tried` longest.
    /// False if none shares enough.
    #[inline(always)]
    fn closest_pair(&self, isa: impl Isa, tried: usize, frame: &mut Frame) -> bool {
        let matrix = &self.matrix;
        matrix.full_line(&mut frame.columns);
        frame.taken.clear();
        self.find_candidates(isa, matrix, frame);
        frame.dealt.clear();
        frame.dealt.extend(frame.sizes.iter().zip(&frame.candidates).map(|(&size, &line)| (!size, line)));
        if frame.dealt.len() > tried {
            frame.dealt.select_nth_unstable(tried);
            frame.dealt.truncate(tried);
        }
        let mut best = (self.columns - 1, u32::MAX, u32::MAX);
        for &(_, first) in &frame.dealt {
            matrix.copy_line(first as usize, &mut frame.columns);
            for group in 0..matrix.lines().div_ceil(8) {
                let overlaps = isa.overlaps(matrix.group(group), &frame.columns);
                for lane in bits(isa.lanes_from(overlaps, best.0.max(self.columns)).into()) {
                    let second = (8 * group + lane) as u32;
                    if second != first {
                        best = best.max((overlaps[lane], first, second));
                    }
                }
            }
        }
        let (shared, first, second) = best;
        if shared >= self.columns {
            let common = |word| matrix.word(first as usize, word) & matrix.word(second as usize, word);
            frame.columns.clear();
            frame.columns.extend((0..matrix.words()).map(common));
            frame.taken.extend([first, second]);
        }
        shared >= self.columns
    }

    /// Lists the lines that have enough of the frame's columns, with how many.
    #[inline(always)]
    fn find_candidates(&self, isa: impl Isa, matrix: &Matrix, frame: &mut Frame) {
        let Frame { columns, taken, candidates, sizes, .. } = frame;
        candidates.clear();
        sizes.clear();
        taken.sort_unstable();
        let mut taken = taken.as_slice();
        for group in 0..matrix.lines().div_ceil(8) {
            let overlaps = isa.overlaps(matrix.group(group), columns);
            let mut lanes = isa.lanes_from(overlaps, self.columns);
            while let Some((line, rest)) =
                taken.split_first().filter(|(line, _)| **line as usize / 8 == group)
            {
                (lanes, taken) = (lanes & !(1 << (line % 8)), rest);
            }
            for lane in bits(lanes.into()) {
                candidates.push((8 * group + lane) as u32);
                sizes.push(overlaps[lane]);
            }
        }
    }

    /// Fills the frame's urn; for the last pick with C(s, m), in units of 2 to the power that it returns.
    ///
    /// No `to_pick` lines share more columns than the `to_pick`-th largest has, so a larger line weighs only
    /// as much as that one. Half the picks go by the square root of the weight: otherwise a few long lines
    /// starve a large block of short ones, which on sparse graphs gave a hundred times the variance.
    #[inline(always)]
    fn weigh(&self, frame: &mut Frame, to_pick: u32, scratch: &mut Scratch) -> i32 {
        let largest = &mut scratch.ranked;
        largest.clear();
        largest.resize(to_pick as usize, 0);
        for &size in &frame.sizes {
            if size > largest[0] {
                let smaller = largest.partition_point(|&other| other < size);
                largest.copy_within(1..smaller, 0);
                largest[smaller - 1] = size;
            }
        }
        let (cap, m) = (largest[0] as usize, self.columns as usize);
        if scratch.binomials.len() <= m {
            scratch.binomials.resize(m + 1, Vec::new());
        }
        let binomials = &mut scratch.binomials[m];
        for s in binomials.len()..=cap {
            binomials.push(if s > m { binomials[s - 1] * s as f64 / (s - m) as f64 } else { Real::ONE });
        }
        let unit = binomials[cap].exponent();
        let ways = frame.sizes.iter().map(|&size| binomials[cap.min(size as usize)].in_units(unit));
        if to_pick == 1 {
            frame.urn.refill(ways);
        } else {
            let (mut sum, mut sum_of_roots, weights) = (0.0, 0.0, &mut scratch.weights);
            weights.clear();
            weights.extend(ways.map(|ways| (ways, ways.sqrt())));
            weights.iter().for_each(|(ways, root)| (sum, sum_of_roots) = (sum + ways, sum_of_roots + root));
            frame.urn.refill(weights.iter().map(|(ways, root)| ways * sum_of_roots + root * sum));
        }
        unit
    }
}

impl Table for Picks {
    fn bound(&self) -> Real {
        Real::choose(self.matrix.lines(), self.lines) * Real::choose(self.matrix.width(), self.columns)
    }

    fn draw(&self, count: u32, draws: &mut Draws) -> Result<(), Stop> {
        let mut frame = draws.tools.picks.frames.pop().unwrap_or_default();
        self.matrix.full_line(&mut frame.columns);
        frame.taken.clear();
        let group = Group { count, to_pick: self.lines, scale: Real::ONE };
        with_isa!(draws.worker.control.simd, |isa| self.pick(isa, &self.matrix, &mut frame, group, draws))?;
        draws.tools.picks.frames.push(frame);
        Ok(())
    }

    fn draw_densest(&self, steps: f64, draws: &mut Draws) -> Result<(), Stop> {
        let pass = 20 + self.matrix.lines() * (2 + self.matrix.words()) / 8;
        let tried = (steps as usize / pass).min(MOST_TRIED);
        // With two picks, ordinary draws already sum over the second.
        if self.lines <= 2 || tried == 0 {
            return Ok(());
        }
        let mut frame = draws.tools.picks.frames.pop().unwrap_or_default();
        let group = Group { count: DENSEST_DRAWS, to_pick: self.lines - 2, scale: Real::ONE };
        draws.worker.tick(tried * pass)?;
        with_isa!(draws.worker.control.simd, |isa| {
            if vectorized!(isa, self.closest_pair(isa, tried, &mut frame)) {
                self.pick(isa, &self.matrix, &mut frame, group, draws)?;
            }
        });
        draws.tools.picks.frames.push(frame);
        Ok(())
    }
}

impl Footprint for Picks {
    fn bytes(&self) -> usize {
        64 * self.matrix.lines().div_ceil(8) * self.matrix.words() + size_of::<Self>()
    }
}
