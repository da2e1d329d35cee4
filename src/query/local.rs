//! `local` jobs: a row for every vertex, and the top ones in the result.

use super::bicliques::{exact_result, write_id};
use super::context::{Context, Rows};
use super::planner::{Forced, Planned};
use super::{JobResult, QueryError, TopVertices, VertexCount};
use crate::engine::Worker;
use crate::engine::exact::{Amount, LocalCounts, Output, Sizes};
use crate::graph::{Graph, Side, Sides};

/// Rows are written out in pieces of about this size.
const ROW_BYTES: usize = 64 << 10;

pub fn count(
    context: &Context,
    size: Sides<u32>,
    top: usize,
    forced: Forced,
) -> Result<JobResult, QueryError> {
    let (graph, rows) = (context.graph, context.rows);
    let planned = Planned::new(context, Sizes::exactly(size), forced)?;
    let sums = context.sweep(&planned.search().divide(Output::PerVertex))?;
    let vertices = graph.edges.vertices();
    let _memory = context.control.reserve(20 * (vertices.left + vertices.right))?;
    let (core, order) = (&planned.core, &planned.order);
    let (total, Sides { left, right }) = context.control.serial(|worker| {
        let counts = LocalCounts::new(sums, vertices, core, order);
        let leaders = Sides::from_fn(|side| write_side(graph, side, &counts, top, rows, worker));
        Ok((counts.total(), leaders))
    })?;
    Ok(JobResult {
        count: Some(total.to_string()),
        top: Some(TopVertices { left: left?, right: right? }),
        ..exact_result(&planned)
    })
}

/// Writes what `Row::Vertex` would for each vertex, without its allocations, and returns the `top` ones.
fn write_side(
    graph: &Graph,
    side: Side,
    counts: &LocalCounts,
    top: usize,
    rows: &dyn Rows,
    worker: &mut Worker,
) -> Result<Vec<VertexCount>, QueryError> {
    let (labels, mut leaders, mut lines) =
        (&graph.labels[side], Leaders::new(top), Vec::with_capacity(2 * ROW_BYTES));
    let needs_escapes = labels
        .text()
        .bytes()
        .fold(false, |needs, byte| needs | (byte < b' ') | (byte == b'"') | (byte == b'\\'));
    for ((v, id), _) in
        (0..).zip(labels.iter()).zip(graph.edges[side].degrees()).filter(|(_, degree)| *degree > 0)
    {
        match side {
            Side::Left => lines.extend(br#"{"side":"left","id":"#),
            Side::Right => lines.extend(br#"{"side":"right","id":"#),
        }
        if needs_escapes {
            write_id(id, &mut lines);
        } else {
            lines.push(b'"');
            lines.extend(id.as_bytes());
            lines.push(b'"');
        }
        match counts.amount(side, v) {
            Amount::Small(0) => lines.extend(b",\"count\":\"0\"}\n"),
            count => {
                lines.extend(br#","count":""#);
                match &count {
                    Amount::Small(small) => lines.extend(itoa::Buffer::new().format(*small).as_bytes()),
                    Amount::Large(large) => lines.extend(large.to_string().as_bytes()),
                }
                lines.extend(b"\"}\n");
                leaders.offer(count, v);
            }
        }
        if lines.len() >= ROW_BYTES {
            rows.write(&lines)?;
            worker.tick(lines.len() / 2)?;
            lines.clear();
        }
    }
    rows.write(&lines)?;
    leaders.trim();
    Ok(leaders
        .kept
        .into_iter()
        .map(|(count, v)| VertexCount { id: labels.get(v).into(), count: count.to_string() })
        .collect())
}

/// The vertices with the highest counts; of equals, those offered first.
struct Leaders {
    most: usize,
    kept: Vec<(Amount, u32)>,
    /// A count no higher than this cannot be among them.
    floor: Amount,
}

impl Leaders {
    fn new(most: usize) -> Self {
        Self { most, kept: Vec::new(), floor: Amount::default() }
    }

    #[inline]
    fn offer(&mut self, count: Amount, vertex: u32) {
        if self.most > 0 && count.compare(&self.floor).is_gt() {
            self.kept.push((count, vertex));
            if self.kept.len() == 2 * self.most {
                self.trim();
                self.floor = self.kept[self.most - 1].0.clone();
            }
        }
    }

    fn trim(&mut self) {
        self.kept.sort_by(|a, b| b.0.compare(&a.0));
        self.kept.truncate(self.most);
    }
}
