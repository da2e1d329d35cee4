//! The exact job kinds: `count`, `range` and `list`.

use parking_lot::Mutex;

use super::context::Context;
use super::planner::{Forced, Planned};
use super::{Cell, JobResult, QueryError};
use crate::engine::binomial::Stars;
use crate::engine::exact::{Output, Sizes};
use crate::graph::{Side, Sides};

pub fn write_id(id: &str, out: &mut Vec<u8>) {
    serde_json::to_writer(out, id).expect("writing to memory cannot fail");
}

pub fn exact_result(planned: &Planned) -> JobResult {
    JobResult {
        exact: true,
        algorithm: planned.algorithm(),
        plan: planned.describe(),
        ..JobResult::default()
    }
}

pub fn count(context: &Context, size: Sides<u32>, forced: Forced) -> Result<JobResult, QueryError> {
    let planned = Planned::new(context, Sizes::exactly(size), forced)?;
    let sums = context.sweep(&planned.search().divide(Output::Cells))?;
    Ok(JobResult { count: Some(sums.count(0).to_string()), ..exact_result(&planned) })
}

pub fn range(context: &Context, sizes: Sizes, forced: Forced) -> Result<JobResult, QueryError> {
    // Stars follow from the degrees, and a search that must find them can prune nothing.
    let without_stars = forced.algorithm.is_none() && sizes.high.left.min(sizes.high.right) > 1;
    let searched = Sizes { low: sizes.low.map(|low| if without_stars { low.max(2) } else { low }), ..sizes };
    let planned = Planned::new(context, searched, forced)?;
    let sums = context.sweep(&planned.search().divide(Output::Cells))?;
    let (edges, mut slots) = (&context.graph.edges, 0..);
    let mut stars = Sides::<Option<Stars>>::default();
    let cell = |size: Sides<u32>| {
        let count = match Side::BOTH.into_iter().find(|&side| size[side] < searched.low[side]) {
            Some(centre) => {
                stars[centre].get_or_insert_with(|| Stars::new(&edges[centre])).with(size[centre.other()])
            }
            None => sums.count(slots.next().unwrap_or_default()),
        };
        Cell { p: size.left, q: size.right, count: count.to_string(), interval: None }
    };
    let counts = context.control.serial(|_| Ok(sizes.cells().map(cell).collect()))?;
    Ok(JobResult { counts: Some(counts), ..exact_result(&planned) })
}

/// The ids that go into a listed row.
pub struct Naming<'a> {
    /// By side and by number in the searched graph.
    pub id: &'a (dyn Fn(Side, u32) -> &'a str + Sync),
    /// A vertex outside that graph that every row begins its side with.
    pub held: Option<(Side, &'a str)>,
}

impl Naming<'_> {
    /// Writes what `Row::Biclique` would, without its allocations.
    pub fn write_row(&self, members: Sides<impl Iterator<Item = u32>>, out: &mut Vec<u8>) {
        for (side, opening, vertices) in
            [(Side::Left, "{\"left\":[", members.left), (Side::Right, "],\"right\":[", members.right)]
        {
            out.extend(opening.as_bytes());
            let held = self.held.filter(|held| held.0 == side).map(|held| held.1);
            for id in held.into_iter().chain(vertices.map(|v| (self.id)(side, v))) {
                write_id(id, out);
                out.push(b',');
            }
            out.pop();
        }
        out.extend(b"]}\n");
    }
}

pub fn list(
    context: &Context,
    size: Sides<u32>,
    limit: u64,
    forced: Forced,
    naming: &Naming,
) -> Result<JobResult, QueryError> {
    let planned = Planned::new(context, Sizes::exactly(size), forced)?;
    let (rows, original, failure) = (context.rows, &planned.core.original, Mutex::new(None));
    let sink = |batch: &[u32]| {
        let mut lines = Vec::with_capacity(12 * batch.len());
        for biclique in batch.chunks_exact((size.left + size.right) as usize) {
            let (left, right) = biclique.split_at(size.left as usize);
            let members = Sides::new(left, right);
            naming.write_row(
                Sides::from_fn(|side| members[side].iter().map(move |&v| original[side][v as usize])),
                &mut lines,
            );
        }
        rows.write(&lines).map_err(|error| *failure.lock() = Some(error)).is_ok()
    };
    let listed = planned.search().list(limit, &sink, context.control)?;
    match failure.into_inner() {
        Some(error) => Err(error.into()),
        None => Ok(JobResult {
            listed: Some(listed.count),
            truncated: Some(listed.truncated),
            ..exact_result(&planned)
        }),
    }
}
