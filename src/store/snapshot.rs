//! A graph as a file. Format 1, little-endian, with numbers after the header as LEB128 varints:
//!
//! | part | holds |
//! | --- | --- |
//! | header | the magic, the format (u32), 1 if there are times (u32), then six u64s: each side's vertices and id bytes, the edges, the events |
//! | ids | left then right: each id's length and UTF-8 |
//! | edges | for each left vertex its degree, then each neighbour's distance past the one before, less one |
//! | times | for each edge its number of events, then each event's zigzag difference from the one before |
//! | trailer | the CRC-32 of all the above (u32) |

use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::sync::Arc;

use flate2::{CrcReader, CrcWriter};

use crate::graph::{Bipartite, Csr, Graph, Labels, MAX_EDGES, Side, Sides, Times, Timestamp};
use crate::memory::{Budget, OverBudget};

const MAGIC: [u8; 8] = *b"BIMOTIF\n";
const FORMAT: u32 = 1;
const TRAILER: u64 = 4;
const BUFFER: usize = 1 << 16;

#[derive(Debug, thiserror::Error)]
pub enum SnapshotError {
    #[error("the snapshot is corrupt: {0}")]
    Corrupt(&'static str),
    #[error("the snapshot has format {0}, and this version of bimotif reads format {FORMAT}")]
    UnknownFormat(u32),
    #[error(transparent)]
    OverBudget(#[from] OverBudget),
    #[error("the snapshot cannot be read: {0}")]
    Io(io::Error),
}

impl From<io::Error> for SnapshotError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Corrupt("it ends too early"),
            _ => Self::Io(error),
        }
    }
}

fn ensure(holds: bool, otherwise: &'static str) -> Result<(), SnapshotError> {
    if holds { Ok(()) } else { Err(SnapshotError::Corrupt(otherwise)) }
}

/// Buffers and flushes `output` itself.
pub fn write(graph: &Graph, output: impl Write) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER, CrcWriter::new(output));
    out.write_all(&MAGIC)?;
    out.write_all(&FORMAT.to_le_bytes())?;
    out.write_all(&u32::from(graph.times.is_some()).to_le_bytes())?;
    let Sides { left, right } = &graph.labels;
    let events = graph.times.as_ref().map_or(0, |times| times.events().len());
    for size in
        [left.len(), left.text_bytes(), right.len(), right.text_bytes(), graph.edges.edge_count(), events]
    {
        out.write_all(&(size as u64).to_le_bytes())?;
    }
    for id in left.iter().chain(right.iter()) {
        write_number(&mut out, id.len() as u64)?;
        out.write_all(id.as_bytes())?;
    }
    for list in graph.edges[Side::Left].lists() {
        write_number(&mut out, list.len() as u64)?;
        let mut least = 0;
        for &right in list {
            write_number(&mut out, u64::from(right - std::mem::replace(&mut least, right + 1)))?;
        }
    }
    if let Some(times) = &graph.times {
        let mut previous = 0;
        for edge in 0..graph.edges.edge_count() {
            write_number(&mut out, times.of(edge).len() as u64)?;
            for time in times.of(edge) {
                let step = time.0.wrapping_sub(std::mem::replace(&mut previous, time.0));
                write_number(&mut out, (step << 1 ^ step >> 63) as u64)?;
            }
        }
    }
    let mut summed = out.into_inner()?;
    let sum = summed.crc().sum();
    summed.write_all(&sum.to_le_bytes())?;
    summed.flush()
}

#[inline]
fn write_number(out: &mut impl Write, mut number: u64) -> io::Result<()> {
    while number >= 0x80 {
        out.write_all(&[number as u8 | 0x80])?;
        number >>= 7;
    }
    out.write_all(&[number as u8])
}

fn read_array<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map(|()| bytes)
}

/// Holds the graph's size in `budget` while it reads; the caller reserves the result.
pub fn read(mut input: impl Read, file_len: u64, budget: &Arc<Budget>) -> Result<Graph, SnapshotError> {
    let summed = CrcReader::new(input.by_ref().take(file_len.saturating_sub(TRAILER)));
    let mut body = Body(BufReader::with_capacity(BUFFER, summed));
    ensure(read_array(&mut body.0)? == MAGIC, "it is not a snapshot")?;
    let format = u32::from_le_bytes(read_array(&mut body.0)?);
    if format != FORMAT {
        return Err(SnapshotError::UnknownFormat(format));
    }
    let timed = u32::from_le_bytes(read_array(&mut body.0)?);
    // Whatever the header counts takes a byte or more each, so the file's length bounds every allocation.
    let (mut sizes, mut room) = ([0; 6], file_len);
    for size in &mut sizes {
        let claimed = u64::from_le_bytes(read_array(&mut body.0)?);
        room =
            room.checked_sub(claimed).ok_or(SnapshotError::Corrupt("it is shorter than its header says"))?;
        *size = claimed as usize;
    }
    let [left, left_text, right, right_text, edges, events] = sizes;
    ensure(timed <= 1 && left.max(right).max(edges).max(events) <= MAX_EDGES, "its header is impossible")?;
    let label_bytes = Labels::bytes_for(left, left_text) + Labels::bytes_for(right, right_text);
    let _held =
        budget.reserve(label_bytes + 4 * (left + right + edges * (2 + timed as usize)) + 8 * events)?;

    let labels = Sides::new(body.labels(left, left_text)?, body.labels(right, right_text)?);
    let lists = body.lists(Sides::new(left, right), edges)?;
    let times = (timed == 1).then(|| body.times(edges, events)).transpose()?;
    ensure(body.0.fill_buf()?.is_empty(), "it is longer than its header says")?;
    let sum = body.0.into_inner().crc().sum();
    ensure(u32::from_le_bytes(read_array(&mut input)?) == sum, "its checksum does not match")?;
    Ok(Graph::new(Bipartite::from_lists(Side::Left, lists, right), labels.map(Arc::new), times))
}

struct Body<R>(BufReader<R>);

impl<R: Read> Body<R> {
    #[inline]
    fn number(&mut self) -> Result<u64, SnapshotError> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let [byte] = read_array(&mut self.0)?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(SnapshotError::Corrupt("a number is too long"))
    }

    /// A count, taken out of what the header still allows.
    fn count(&mut self, remaining: &mut usize) -> Result<usize, SnapshotError> {
        let count = self.number()?;
        ensure(count <= *remaining as u64, "it holds more than its header says")?;
        *remaining -= count as usize;
        Ok(count as usize)
    }

    fn labels(&mut self, count: usize, mut text_bytes: usize) -> Result<Labels, SnapshotError> {
        let (mut labels, mut bytes) = (Labels::with_capacity(count, text_bytes), Vec::new());
        for v in 0..count as u32 {
            bytes.resize(self.count(&mut text_bytes)?, 0);
            self.0.read_exact(&mut bytes)?;
            let id = str::from_utf8(&bytes).map_err(|_| SnapshotError::Corrupt("an id is not UTF-8"))?;
            ensure(labels.intern(id) == v, "an id is repeated")?;
        }
        ensure(text_bytes == 0, "it has fewer id bytes than its header says").map(|()| labels)
    }

    fn lists(&mut self, vertices: Sides<usize>, mut edges: usize) -> Result<Csr, SnapshotError> {
        let (mut offsets, mut targets) = (vec![0; vertices.left + 1], Vec::with_capacity(edges));
        for end in &mut offsets[1..] {
            let mut least = 0;
            for _ in 0..self.count(&mut edges)? {
                let right = self.number()?.saturating_add(least);
                ensure(right < vertices.right as u64, "an edge ends at no vertex")?;
                targets.push(right as u32);
                least = right + 1;
            }
            *end = targets.len() as u32;
        }
        ensure(edges == 0, "it has fewer edges than its header says")
            .map(|()| Csr::from_parts(offsets, targets))
    }

    fn times(&mut self, edges: usize, mut events: usize) -> Result<Times, SnapshotError> {
        let (mut times, mut own, mut time) = (Times::with_capacity(edges, events), Vec::new(), 0i64);
        for _ in 0..edges {
            for _ in 0..self.count(&mut events)? {
                let step = self.number()?;
                time = time.wrapping_add((step >> 1) as i64 ^ -((step & 1) as i64));
                own.push(Timestamp(time));
            }
            ensure(own.is_sorted_by(|a, b| a < b), "an edge's times do not rise")?;
            times.push(own.drain(..));
        }
        ensure(events == 0, "it has fewer events than its header says").map(|()| times)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::Index;

    use super::*;
    use crate::graph::testing::{built, contents, events, seeded};

    fn saved(graph: &Graph) -> Vec<u8> {
        let mut bytes = Vec::new();
        write(graph, &mut bytes).unwrap();
        bytes
    }

    fn loaded(bytes: &[u8]) -> Result<Graph, SnapshotError> {
        read(bytes, bytes.len() as u64, &Budget::new(1 << 20))
    }

    proptest! {
        #![proptest_config(seeded(512))]
        #[test]
        fn a_graph_comes_back_with_its_numbers_ids_and_times(events in events()) {
            let graph = built(&events);
            let back = loaded(&saved(&graph)).unwrap();
            prop_assert_eq!(contents(&back), contents(&graph));
            prop_assert_eq!((back.edges, back.times), (graph.edges, graph.times));
        }

        #[test]
        fn a_changed_or_cut_file_is_refused(events in events(), place: Index, flip in 1..=255u8) {
            let mut bytes = saved(&built(&events));
            let place = place.index(bytes.len());
            prop_assert!(matches!(loaded(&bytes[..place]), Err(SnapshotError::Corrupt(_))));
            bytes[place] ^= flip;
            prop_assert!(matches!(loaded(&bytes), Err(SnapshotError::Corrupt(_) | SnapshotError::UnknownFormat(_))));
        }

        #[test]
        fn damage_under_a_right_checksum_never_gives_an_invalid_graph(events in events(), place: Index, byte: u8) {
            let mut bytes = saved(&built(&events));
            bytes.truncate(bytes.len() - TRAILER as usize);
            *place.get_mut(&mut bytes) = byte;
            let mut sum = flate2::Crc::new();
            sum.update(&bytes);
            bytes.extend(sum.sum().to_le_bytes());
            if let Ok(graph) = loaded(&bytes) {
                prop_assert_eq!(contents(&graph).len(), graph.edges.edge_count());
            }
        }
    }

    #[test]
    fn a_graph_over_the_budget_is_refused() {
        let bytes = saved(&built(&[([1, 2], None)]));
        let refused = read(&bytes[..], bytes.len() as u64, &Budget::new(10));
        assert!(matches!(refused, Err(SnapshotError::OverBudget(_))));
    }
}
