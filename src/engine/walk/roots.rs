//! Sweeps made from a function of one root, and from other sweeps.

use crate::engine::{Control, Lane, Stop, Sums, Sweep, Units, Worker};

/// A sweep whose weights are expected nanoseconds, so that it can be [`joined`] with others.
pub type Work<'a> = Box<dyn Sweep + Send + 'a>;

/// Calls `visit` once for each of `costs`, with the thread's own `scratch` and sums.
pub fn over_roots<'a, S: 'a>(
    costs: impl ExactSizeIterator<Item = f64> + Clone,
    scratch: impl Fn(&Control) -> Result<S, Stop> + Send + Sync + 'a,
    visit: impl Fn(u32, &mut S, &mut Sums, &mut Worker) -> Result<(), Stop> + Send + Sync + 'a,
) -> Work<'a> {
    Box::new(Roots { units: Units::gather(costs), scratch: Box::new(scratch), visit: Box::new(visit) })
}

type Scratch<'a, S> = dyn Fn(&Control) -> Result<S, Stop> + Send + Sync + 'a;
type Visit<'a, S> = dyn Fn(u32, &mut S, &mut Sums, &mut Worker) -> Result<(), Stop> + Send + Sync + 'a;

struct Roots<'a, S> {
    units: Units,
    scratch: Box<Scratch<'a, S>>,
    visit: Box<Visit<'a, S>>,
}

struct RootsLane<'a, S> {
    roots: &'a Roots<'a, S>,
    scratch: S,
    sums: Sums,
}

impl<S> Sweep for Roots<'_, S> {
    fn weights(&self) -> &[f64] {
        &self.units.weights
    }

    fn lane(&self, control: &Control) -> Result<Box<dyn Lane + '_>, Stop> {
        Ok(Box::new(RootsLane { roots: self, scratch: (self.scratch)(control)?, sums: Sums::default() }))
    }
}

impl<S> Lane for RootsLane<'_, S> {
    fn run(&mut self, unit: usize, worker: &mut Worker) -> Result<(), Stop> {
        for root in self.roots.units.roots[unit].clone() {
            worker.tick(10)?;
            (self.roots.visit)(root, &mut self.scratch, &mut self.sums, worker)?;
        }
        Ok(())
    }

    fn drain(&mut self, sums: &mut Sums) {
        sums.absorb(std::mem::take(&mut self.sums));
    }
}

/// All the units of `parts` as one sweep, since a job has only one.
pub fn joined<'a>(parts: Vec<Work<'a>>) -> Work<'a> {
    let weights = parts.iter().flat_map(|part| part.weights()).copied().collect();
    Box::new(Joined { parts, weights })
}

struct Joined<'a> {
    parts: Vec<Work<'a>>,
    weights: Vec<f64>,
}

struct JoinedLane<'a> {
    parts: &'a [Work<'a>],
    lanes: Vec<Box<dyn Lane + 'a>>,
}

impl Sweep for Joined<'_> {
    fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn lane(&self, control: &Control) -> Result<Box<dyn Lane + '_>, Stop> {
        let lanes = self.parts.iter().map(|part| part.lane(control)).collect::<Result<_, _>>()?;
        Ok(Box::new(JoinedLane { parts: &self.parts, lanes }))
    }
}

impl Lane for JoinedLane<'_> {
    fn run(&mut self, mut unit: usize, worker: &mut Worker) -> Result<(), Stop> {
        let mut part = 0;
        while let Some(further) = unit.checked_sub(self.parts[part].weights().len()) {
            (unit, part) = (further, part + 1);
        }
        self.lanes[part].run(unit, worker)
    }

    fn drain(&mut self, sums: &mut Sums) {
        self.lanes.iter_mut().for_each(|lane| lane.drain(sums));
    }
}
