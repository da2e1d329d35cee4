//! One root's search: extract its subgraph, choose node-split or edge-split, and run the kernel.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::extract::{Extractor, Shape};
use super::kernel::{Kernel, Scratch};
use super::matrix::Matrix;
use super::need::{Need, Sizes};
use super::strategy::knob;
use super::tally::{Tally, Trail};
use crate::engine::simd::{Isa, with_isa};
use crate::engine::{Control, Shard, Stop, Worker};
use crate::graph::{Bipartite, Root, Sides};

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
    /// cost of reaching them: scanning one matrix of l × r bits once for each line, or walking lists.
    fn cheaper_for(shape: Shape) -> Split {
        let (l, r) = (shape.peers as f64, shape.neighbours as f64);
        let node = l * r / 64.0 * (3.0 + l.min(r) / 20.0);
        let edge = 2.0 * shape.wedges as f64 + 15.0 * shape.edges as f64 + 60.0 * r + 200.0;
        if node <= edge * f64::from(knob(7)) { Split::Node } else { Split::Edge }
    }
}

/// A way to search a root's matrix.
pub trait Recursion<T>: Copy {
    fn search<I: Isa>(self, kernel: &mut Kernel<I, T>, matrix: &mut Matrix, need: Need) -> Result<(), Stop>;
}

/// The recursion of [`super::kernel`].
#[derive(Clone, Copy)]
pub struct Tuned;

impl<T: Tally> Recursion<T> for Tuned {
    fn search<I: Isa>(self, kernel: &mut Kernel<I, T>, matrix: &mut Matrix, need: Need) -> Result<(), Stop> {
        kernel.search(matrix, need)
    }
}

/// One thread's tools for searching roots.
pub struct RootSearch<T> {
    pub tally: T,
    scratch: Scratch,
    /// For the root, and for each of its edges.
    levels: [Level; 2],
}

#[derive(Default)]
struct Level {
    extractor: Extractor,
    matrix: Matrix,
    words: Vec<u64>,
}

impl<T: Trail> RootSearch<T> {
    pub fn new(tally: T, graph: &Bipartite, control: &Control) -> Result<Self, Stop> {
        let scratch = Scratch::new(control.reserve(2 * Extractor::bytes_for(graph))?);
        Ok(Self { tally, scratch, levels: Default::default() })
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
        let Self { tally, scratch, levels } = self;
        with_isa!(worker.control.simd, |isa| {
            let mut kernel = Kernel { isa, tally, scratch, worker, slice };
            search_root(&mut kernel, recursion, levels, graph, root, sizes.need(root.side).holding(1), split)
        })
    }
}

fn search_root<I: Isa, T: Trail>(
    kernel: &mut Kernel<I, T>,
    recursion: impl Recursion<T>,
    [outer, inner]: &mut [Level; 2],
    graph: &Bipartite,
    root: Root,
    need: Need,
    split: Option<Split>,
) -> Result<Option<Split>, Stop> {
    if !outer.scan(kernel, graph, root, need)? {
        return Ok(None);
    }
    let split = split.unwrap_or_else(|| Split::cheaper_for(outer.extractor.shape()));
    kernel.tally.enter(root.side, root.vertex, 1);
    if split == Split::Node {
        let matrix = outer.fill(kernel, graph, root, None)?;
        recursion.search(kernel, matrix, need)?;
    } else {
        let edges = outer.extractor.shape().edges;
        let _memory = kernel.worker.control.reserve(16 * edges)?;
        let part = outer.extractor.subgraph(graph, root, kernel.worker)?;
        kernel.spend(10 * edges)?;
        let (side, need) = (root.side.other(), need.transposed().holding(1));
        for (vertex, &id) in (0..).zip(&part.original[side]) {
            kernel.branch((side, id), (vertex as usize, part.original[side].len()), |kernel| {
                let edge = Root { side, vertex, passed: 0 };
                if inner.scan(kernel, &part.edges, edge, need)? {
                    let matrix = inner.fill(kernel, &part.edges, edge, Some(&part.original))?;
                    recursion.search(kernel, matrix, need)?;
                }
                Ok(())
            })?;
        }
    }
    kernel.tally.leave();
    Ok(Some(split))
}

impl Level {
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
        kernel.spend(20 + steps)?;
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
        let steps = extractor.fill(graph, root, matrix, words, &mut kernel.scratch.memory)?;
        kernel.spend(steps)?;
        if T::NAMED {
            let name = |side, &v: &u32| names.map_or(v, |names| names[side][v as usize]);
            matrix.line_ids.extend(extractor.peers().iter().map(|v| name(root.side, v)));
            matrix.column_ids.extend(root.neighbours(graph).iter().map(|v| name(root.side.other(), v)));
        }
        Ok(matrix)
    }
}
