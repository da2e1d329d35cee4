//! The samplers, and the table that each makes of a root.

use parking_lot::Mutex;

use super::chance::{Stream, stream};
use super::colouring::{ColourOrder, coloured, uncoloured};
use super::moments::Moments;
use super::part::{Part, scan};
use super::picks::{self, Picks};
use super::real::Real;
use super::staircase::{self, Staircases};
use super::walks::{self, Walk, Walks};
use crate::engine::exact::{Extractor, Matrix, Shape};
use crate::engine::simd::{Isa, vectorized, with_isa};
use crate::engine::{Control, Stop, Worker};
use crate::graph::{Bipartite, Root, RootOrder, Sides};
use crate::memory::{Footprint, Reservation};

/// A root whose bit matrix would have more words than this, and more than it has edges, is too sparse
/// for one: each pick would read it all.
const LARGE_MATRIX_WORDS: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampler {
    /// Picks on bit matrices, and brooms in the roots that are too sparse for those.
    Blend,
    Brooms(Option<ColourOrder>),
    Zstars,
    Zigzags,
}

/// What draws inside one root need. The mean of a draw is the root's count.
pub trait Table: Footprint + Send + Sync {
    /// The root has no more bicliques than this.
    fn bound(&self) -> Real;
    /// Makes `count` independent draws.
    fn draw(&self, count: u32, draws: &mut Draws) -> Result<(), Stop>;
    /// Spends about `steps` looking for a dense block that few draws would reach, and draws inside that.
    /// The mean is then a part of the root's count.
    fn draw_densest(&self, _steps: f64, _draws: &mut Draws) -> Result<(), Stop> {
        Ok(())
    }
}

/// What draws are made with, and where their values go.
pub struct Draws<'a, 'w> {
    pub stream: &'a mut Stream,
    pub tools: &'a mut Tools,
    pub worker: &'a mut Worker<'w>,
    pub moments: Moments,
}

/// One thread's scratch space.
pub struct Tools {
    pub extractor: Extractor,
    pub picks: picks::Scratch,
    pub walks: walks::Scratch,
    pub memory: Reservation,
    words: Vec<u64>,
    /// For the largest table so far.
    table_memory: Reservation,
}

impl Tools {
    /// `bytes` is what an extractor takes for the graph.
    pub fn new(bytes: usize, control: &Control) -> Result<Self, Stop> {
        let (extractor, picks, walks, words) = Default::default();
        let memory = control.reserve(bytes)?;
        Ok(Self { extractor, picks, walks, words, memory, table_memory: control.budget.nothing() })
    }

    fn make_room(&mut self, bytes: usize) -> Result<(), Stop> {
        Ok(self.table_memory.resize(bytes.max(self.table_memory.bytes()))?)
    }

    /// `count` draws from `table`.
    pub fn sample(
        &mut self,
        table: &dyn Table,
        count: u32,
        stream: &mut Stream,
        worker: &mut Worker,
    ) -> Result<Moments, Stop> {
        self.moments_of(stream, worker, |draws| table.draw(count, draws))
    }

    pub fn moments_of(
        &mut self,
        stream: &mut Stream,
        worker: &mut Worker,
        draw: impl FnOnce(&mut Draws) -> Result<(), Stop>,
    ) -> Result<Moments, Stop> {
        let before = worker.steps();
        let mut draws = Draws { stream, tools: self, worker, moments: Moments::default() };
        draw(&mut draws)?;
        Ok(Moments { steps: draws.worker.steps() - before, ..draws.moments })
    }

    /// The staircases of `part`, if it has any. A random colouring is the same for every job, so that its
    /// tables can be shared.
    pub fn walks(
        &mut self,
        part: Part,
        sampler: Sampler,
        worker: &mut Worker,
    ) -> Result<Option<Walks>, Stop> {
        let (walk, shape) = match sampler {
            Sampler::Blend | Sampler::Brooms(_) => (Walk::Broom, staircase::broom(part.need)),
            Sampler::Zstars => (Walk::Zstar, staircase::zstar(part.need)),
            Sampler::Zigzags => (Walk::Zigzag, staircase::zigzag(part.need)),
        };
        self.make_room(Staircases::bytes_for(part.edges.edge_count(), shape.len()))?;
        let (part, successors) = if let Sampler::Brooms(Some(order)) = sampler {
            coloured(&part, order, &mut stream(part.edges.edge_count() as u64), worker)?
        } else {
            let successors = uncoloured(&part);
            (part, successors)
        };
        let staircases = Staircases::count(part, successors, &shape, worker)?;
        Ok((!staircases.total.is_zero()).then_some(Walks { staircases, walk }))
    }

    /// The matrix of the root scanned last, whose lines are its peers unless its neighbours are fewer to
    /// pick and have fewer subsets too.
    fn picks(
        &mut self,
        graph: &Bipartite,
        root: Root,
        need: Sides<u32>,
        worker: &mut Worker,
    ) -> Result<Picks, Stop> {
        let (mut matrix, mut memory) = (Matrix::default(), worker.control.budget.nothing());
        worker.tick(self.extractor.fill(graph, root, &mut matrix, &mut self.words, &mut memory)?)?;
        let (mut lines, mut columns) = (need[root.side], need[root.side.other()]);
        if columns < lines && Real::choose(matrix.width(), columns) < Real::choose(matrix.lines(), lines) {
            let mut transposed = Matrix::default();
            with_isa!(worker.control.simd, |isa| vectorized!(
                isa,
                transposed.transpose(isa, &matrix, &mut memory)
            ))?;
            (matrix, lines, columns) = (transposed, columns, lines);
        }
        let picks = Picks::new(matrix, lines, columns);
        self.make_room(picks.bytes())?;
        Ok(picks)
    }
}

/// What is estimated, and how: the bicliques of `size`, which is 2 or more on each side, root by root.
pub struct Field<'a> {
    pub graph: &'a Bipartite,
    pub order: &'a RootOrder,
    pub size: Sides<u32>,
    pub sampler: Sampler,
    /// Kept from round to round, since an extractor is as large as a side of the graph.
    idle: Mutex<Vec<Tools>>,
}

impl<'a> Field<'a> {
    pub fn new(base: &'a Bipartite, order: &'a RootOrder, size: Sides<u32>, sampler: Sampler) -> Self {
        Self { graph: order.graph(base), order, size, sampler, idle: Mutex::default() }
    }

    /// About the steps that a root's table takes to make.
    pub(super) fn opening_steps(&self, root: u32) -> f64 {
        let per_wedge = if self.sampler == Sampler::Blend { 5.0 } else { 20.0 };
        per_wedge * f64::from(self.order.wedges[root as usize]) + 200.0
    }

    /// About the steps that a survey takes.
    pub fn survey_steps(&self) -> f64 {
        (0..self.order.roots.len() as u32).map(|root| self.opening_steps(root)).sum()
    }

    pub(super) fn part(
        &self,
        root: u32,
        tools: &mut Tools,
        worker: &mut Worker,
    ) -> Result<Option<Part>, Stop> {
        let root = self.order.roots[root as usize];
        match scan(self.graph, root, self.size, &mut tools.extractor, worker)? {
            Some(need) => Part::cut(self.graph, root, need, &mut tools.extractor, worker),
            None => Ok(None),
        }
    }

    /// The root's table, or `None` if it plainly has no biclique.
    pub(super) fn open(
        &self,
        root: u32,
        tools: &mut Tools,
        worker: &mut Worker,
    ) -> Result<Option<Box<dyn Table>>, Stop> {
        let (graph, root) = (self.graph, self.order.roots[root as usize]);
        let Some(need) = scan(graph, root, self.size, &mut tools.extractor, worker)? else { return Ok(None) };
        let Shape { peers, neighbours, edges, .. } = tools.extractor.shape();
        if self.sampler == Sampler::Blend && peers * neighbours / 64 <= LARGE_MATRIX_WORDS.max(edges) {
            return Ok(Some(Box::new(tools.picks(graph, root, need, worker)?)));
        }
        let Some(part) = Part::cut(graph, root, need, &mut tools.extractor, worker)? else { return Ok(None) };
        Ok(tools.walks(part, self.sampler, worker)?.map(|walks| Box::new(walks) as _))
    }

    /// [`Control::map`] with tools for each thread.
    pub(super) fn map<T: Send>(
        &self,
        count: usize,
        control: &Control,
        work: impl Fn(usize, &mut Tools, &mut Worker) -> Result<T, Stop> + Sync,
    ) -> Result<Vec<T>, Stop> {
        control.map(
            count,
            || Ok(()),
            |i, (), worker| {
                let idle = self.idle.lock().pop();
                let mut tools =
                    idle.map_or_else(|| Tools::new(Extractor::bytes_for(self.graph), control), Ok)?;
                let value = work(i, &mut tools, worker)?;
                self.idle.lock().push(tools);
                Ok(value)
            },
        )
    }
}
