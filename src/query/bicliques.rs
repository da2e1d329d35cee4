//! The exact job kinds: `count`, `range`, `local` and `list`.

use std::io::Write;

use parking_lot::Mutex;

use super::context::{Context, Rows};
use super::planner::{Forced, Planned};
use super::{Cell, JobResult, QueryError, TopVertices, VertexCount};
use crate::engine::exact::{Amount, LocalCounts, Output, Sizes};
use crate::graph::{Side, Sides};

/// Rows are written out in pieces of about this size.
const ROW_BYTES: usize = 64 << 10;
const IN_MEMORY: &str = "writing to memory cannot fail";

fn write_id(id: &str, out: &mut Vec<u8>) {
    serde_json::to_writer(out, id).expect(IN_MEMORY);
}

fn flush(rows: &dyn Rows, lines: &mut Vec<u8>) -> std::io::Result<()> {
    rows.write(lines).map(|()| lines.clear())
}

fn exact_result(planned: &Planned) -> JobResult {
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
    let planned = Planned::new(context, sizes, forced)?;
    let sums = context.sweep(&planned.search().divide(Output::Cells))?;
    let cell = |(slot, size): (usize, Sides<u32>)| Cell {
        p: size.left,
        q: size.right,
        count: sums.count(slot).to_string(),
        interval: None,
    };
    Ok(JobResult { counts: Some(sizes.cells().enumerate().map(cell).collect()), ..exact_result(&planned) })
}

pub fn local(
    context: &Context,
    size: Sides<u32>,
    top: usize,
    forced: Forced,
) -> Result<JobResult, QueryError> {
    let (graph, rows) = (context.graph, context.rows);
    let planned = Planned::new(context, Sizes::exactly(size), forced)?;
    let sums = context.sweep(&planned.search().divide(Output::PerVertex))?;
    let vertices = graph.edges.vertices();
    let _memory = context.control.reserve(64 * (vertices.left + vertices.right))?;
    let (core, order) = (&planned.core, &planned.order);
    let written = context.control.serial(|worker| {
        let (counts, mut leaders) =
            (LocalCounts::new(sums, vertices, core, order), Sides::<Vec<_>>::default());
        for side in Side::BOTH {
            let (labels, mut counted, mut lines) = (&graph.labels[side], Vec::new(), Vec::new());
            let opening = format!("{{\"side\":\"{side}\",\"id\":");
            for v in (0..vertices[side] as u32).filter(|&v| graph.edges[side].degree(v) > 0) {
                // What `Row::Vertex` would write, without its allocations.
                lines.extend(opening.as_bytes());
                write_id(labels.get(v), &mut lines);
                match counts.amount(side, v) {
                    Amount::Small(0) => lines.extend(b",\"count\":\"0\"}\n"),
                    count => {
                        writeln!(lines, ",\"count\":\"{count}\"}}").expect(IN_MEMORY);
                        counted.push((count, v));
                    }
                }
                worker.tick(40)?;
                if lines.len() >= ROW_BYTES
                    && let Err(error) = flush(rows, &mut lines)
                {
                    return Ok(Err(error));
                }
            }
            if let Err(error) = flush(rows, &mut lines) {
                return Ok(Err(error));
            }
            let most_first = |a: &(Amount, u32), b: &(Amount, u32)| b.0.compare(&a.0).then(a.1.cmp(&b.1));
            if counted.len() > top {
                counted.select_nth_unstable_by(top, most_first);
                counted.truncate(top);
            }
            counted.sort_unstable_by(most_first);
            let describe = |(count, v): (Amount, u32)| VertexCount {
                id: labels.get(v).into(),
                count: count.to_string(),
            };
            leaders[side] = counted.into_iter().map(describe).collect();
        }
        Ok(Ok((counts.total(), leaders)))
    });
    let (total, Sides { left, right }) = written??;
    Ok(JobResult {
        count: Some(total.to_string()),
        top: Some(TopVertices { left, right }),
        ..exact_result(&planned)
    })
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
