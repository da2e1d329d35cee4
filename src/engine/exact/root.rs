//! One root's search: extract its subgraph, choose node-split or edge-split, and run a recursion.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::extract::{Extractor, Shape};
use super::kernel::{Branch, Branching, Kernel, Scratch};
use super::matrix::Matrix;
use super::need::{Need, Sizes};
use super::tally::{Tally, Trail};
use super::wide::Frame;
use crate::engine::simd::{Isa, with_isa};
use crate::engine::{Control, Shard, Stop, Worker};
use crate::graph::{Bipartite, Root, RootOrder, Side, Sides, Subgraph};
use crate::memory::{Footprint, Reservation};

/// With an edge at one pair in 12, cutting a root's matrix out of the whole graph's is faster than walking
/// its wedges.
pub fn is_dense(graph: &Bipartite) -> bool {
    let Sides { left, right } = graph.vertices();
    left * right <= 12 * graph.edge_count()
}

/// How `npivoter` divides a root: `node` searches its whole subgraph as one matrix, `edge` one small
/// matrix for each of its edges. Left out, it is chosen for each root. The answer is the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Split {
    Node,
    Edge,
}

impl Split {
    /// NPivoter's cost estimator. Both splits lead to much the same small matrices, so it compares the
    /// steps of reaching them: scanning one matrix of l × r bits once for each line, or walking lists.
    fn cheaper_for(shape: Shape) -> Split {
        let (l, r) = (shape.peers as f64, shape.neighbours as f64);
        let node = l * r / 64.0 * (3.0 + l.min(r) / 20.0);
        let edge = 2.0 * shape.wedges as f64 + 15.0 * shape.edges as f64 + 60.0 * r + 200.0;
        if node <= edge { Split::Node } else { Split::Edge }
    }
}

/// A way to search a root's matrix.
pub trait Recursion<T>: Copy {
    /// Whether what an edge-split leaves may be split again, as a root among hubs needs.
    const SPLITS_AGAIN: bool = false;
    fn search<I: Isa>(self, kernel: &mut Kernel<I, T>, matrix: &mut Matrix, need: Need) -> Result<(), Stop>;
}

impl<T: Tally> Recursion<T> for Branching {
    const SPLITS_AGAIN: bool = true;
    fn search<I: Isa>(self, kernel: &mut Kernel<I, T>, matrix: &mut Matrix, need: Need) -> Result<(), Stop> {
        kernel.branching = self;
        kernel.search(matrix, need)
    }
}

/// The kernel's fastest setting.
pub const TUNED: Branching = Branching::Sparsest;

/// One thread's tools for searching the roots of one graph.
pub struct RootSearch<T> {
    pub tally: T,
    scratch: Scratch,
    memory: Reservation,
    sources: Sources,
}

/// Where roots' matrices come from.
#[derive(Default)]
struct Sources {
    wedges: Wedges,
    /// A dense graph as one matrix, with a line for each vertex of a side, last first.
    whole: Sides<Option<Matrix>>,
    cut: Frame,
}

impl<T: Trail> RootSearch<T> {
    pub fn new(tally: T, graph: &Bipartite, control: &Control) -> Result<Self, Stop> {
        let memory = control.reserve(Extractor::bytes_for(graph))?;
        Ok(Self { tally, scratch: Scratch::default(), memory, sources: Sources::default() })
    }

    /// Tallies one `slice` of the bicliques that start at `root`. Returns the split that it used, or
    /// `None` if the root has too few peers for any.
    pub fn run(
        &mut self,
        recursion: impl Recursion<T>,
        graph: &Bipartite,
        (root, slice): (Root, Shard),
        sizes: Sizes,
        split: Option<Split>,
        worker: &mut Worker,
    ) -> Result<Option<Split>, Stop> {
        let Self { tally, scratch, memory, sources } = self;
        let need = sizes.need(root.side).holding(1);
        tally.enter(root.side, root.vertex, 1);
        let used = with_isa!(worker.control.simd, |isa| {
            let mut kernel = Kernel { isa, tally, scratch, memory, worker, branching: TUNED, slice };
            sources.search(&mut kernel, recursion, graph, root, need, split)?
        });
        tally.leave();
        Ok(used)
    }
}

impl Sources {
    fn search<I: Isa, T: Trail>(
        &mut self,
        kernel: &mut Kernel<I, T>,
        recursion: impl Recursion<T>,
        graph: &Bipartite,
        root: Root,
        need: Need,
        split: Option<Split>,
    ) -> Result<Option<Split>, Stop> {
        if is_dense(graph) && root.passed == 0 && split != Some(Split::Edge) {
            let whole = match &mut self.whole[root.side] {
                Some(whole) => whole,
                unbuilt => unbuilt.insert(whole_matrix::<T>(graph, root.side, kernel.memory)?),
            };
            let line = whole.lines() - 1 - root.vertex as usize;
            whole.copy_line(line, &mut self.cut.columns);
            let need = kernel.cut(whole, if need.lines.most > 0 { line } else { 0 }, need, &mut self.cut)?;
            recursion.search(kernel, &mut self.cut.child, need)?;
            return Ok(Some(Split::Node));
        }
        self.wedges.search(kernel, recursion, Level { graph, names: None }, root, need, split)
    }
}

fn whole_matrix<T: Trail>(graph: &Bipartite, side: Side, memory: &mut Reservation) -> Result<Matrix, Stop> {
    let (mut matrix, vertices) = (Matrix::default(), graph.vertices());
    matrix.reset(vertices[side], vertices[side.other()], memory)?;
    for (line, list) in graph[side].lists().rev().enumerate() {
        matrix.set_line(line, list);
    }
    if T::NAMED {
        matrix.line_ids.extend((0..vertices[side] as u32).rev());
        matrix.column_ids.extend(0..vertices[side.other()] as u32);
    }
    Ok(matrix)
}

/// The whole graph, or what a split has left of it.
#[derive(Clone, Copy)]
struct Level<'a> {
    graph: &'a Bipartite,
    /// The ids of its vertices, where they are not their numbers.
    names: Option<&'a Sides<Vec<u32>>>,
}

/// A root's matrix from its wedges.
#[derive(Default)]
struct Wedges {
    extractor: Extractor,
    matrix: Matrix,
    words: Vec<u64>,
}

impl Wedges {
    fn search<I: Isa, T: Trail, R: Recursion<T>>(
        &mut self,
        kernel: &mut Kernel<I, T>,
        recursion: R,
        Level { graph, names }: Level,
        root: Root,
        need: Need,
        split: Option<Split>,
    ) -> Result<Option<Split>, Stop> {
        if !self.scan(kernel, graph, root, need)? {
            return Ok(None);
        }
        if split.unwrap_or_else(|| Split::cheaper_for(self.extractor.shape())) == Split::Node {
            let matrix = self.fill(kernel, graph, root, names)?;
            return recursion.search(kernel, matrix, need).map(|()| Some(Split::Node));
        }
        let edges = self.extractor.shape().edges;
        let mut memory = kernel.worker.control.reserve(16 * edges)?;
        let mut part = self.extractor.subgraph(graph, root, kernel.worker)?;
        names.into_iter().for_each(|names| part.rename(names));
        kernel.spend(10 * edges)?;
        // Hubs first, every biclique must have a vertex of each side here, so that its first has a neighbour.
        let (side, is_one_size) = (root.side.other(), need.lines.slack + need.columns.slack == 0);
        let roots =
            if R::SPLITS_AGAIN && is_one_size && need.lines.most > 0 && part.edges.favours_hubs_first(side) {
                memory.grow(3 * part.bytes())?;
                kernel.tally.spend(20 * edges);
                put_hubs_first(&mut part, need, kernel.worker)?
            } else {
                (0..part.edges[side].len() as u32).map(|vertex| Root { side, vertex, passed: 0 }).collect()
            };
        let level = Level { graph: &part.edges, names: Some(&part.original) };
        for (turn, &root) in roots.iter().enumerate() {
            let (side, vertex) = (root.side, part.original[root.side][root.vertex as usize]);
            if let Some(slice) = kernel.enter(Branch { side, vertex, turn, siblings: roots.len() }) {
                let need = need.seen_from(side).holding(1);
                let may_split = R::SPLITS_AGAIN && need.columns.least() > 0;
                self.search(kernel, recursion, level, root, need, (!may_split).then_some(Split::Node))?;
                kernel.leave(slice);
            }
        }
        Ok(Some(Split::Edge))
    }
    /// Whether `root` has enough peers and neighbours to go on.
    fn scan<I: Isa, T: Trail>(
        &mut self,
        kernel: &mut Kernel<I, T>,
        graph: &Bipartite,
        root: Root,
        need: Need,
    ) -> Result<bool, Stop> {
        let neighbours = root.neighbours(graph).len();
        if neighbours < need.columns.least() as usize {
            return Ok(false);
        }
        let steps = self.extractor.scan(graph, root, (need.lines.most > 0).then_some(need.columns.least()));
        kernel.spend(40 + steps)?;
        Ok(need.is_met_by(self.extractor.peers().len(), neighbours))
    }

    /// `names` gives the ids of `graph`'s vertices where they are not their numbers.
    fn fill<I: Isa, T: Trail>(
        &mut self,
        kernel: &mut Kernel<I, T>,
        graph: &Bipartite,
        root: Root,
        names: Option<&Sides<Vec<u32>>>,
    ) -> Result<&mut Matrix, Stop> {
        let Self { extractor, matrix, words } = self;
        let steps = extractor.fill(graph, root, matrix, words, kernel.memory)?;
        kernel.spend(steps)?;
        if T::NAMED {
            let name = |side, &v: &u32| names.map_or(v, |names| names[side][v as usize]);
            matrix.line_ids.extend(extractor.peers().iter().map(|v| name(root.side, v)));
            matrix.column_ids.extend(root.neighbours(graph).iter().map(|v| name(root.side.other(), v)));
        }
        Ok(matrix)
    }
}

/// Makes `part` its core for `need`, numbered by falling degree, and returns its roots.
fn put_hubs_first(part: &mut Subgraph, need: Need, worker: &mut Worker) -> Result<Vec<Root>, Stop> {
    let size = Sides::seen_from(need.side, need.lines.most, need.columns.most);
    let mut core = part.edges.core(size.swapped(), worker)?;
    core.rename(&part.original);
    let order = RootOrder::hubs_first(&core.edges, size, worker)?;
    *part = order.renumbered.unwrap_or_default();
    part.rename(&core.original);
    Ok(order.roots)
}
