//! A root's part of the graph: its later neighbours, and the later vertices of its own side, its peers,
//! that share enough of them.

use super::matrix::Matrix;
use crate::engine::simd::scan::prefetch;
use crate::engine::{Stop, Worker};
use crate::graph::{Bipartite, Csr, Root, Sides, Subgraph};
use crate::memory::Reservation;

/// Most lists are short and out of cache, so their ends are fetched this many lists early.
const LISTS_AHEAD: usize = 6;

/// Finds peers by walking wedges. Its arrays are reused from root to root and never cleared whole.
#[derive(Default)]
pub struct Extractor {
    /// By vertex: `floor` plus the neighbours that it shares with the root. Lower values are stale.
    shared: Vec<u32>,
    floor: u32,
    /// By vertex: one more than its place among the peers, or 0.
    place: Vec<u32>,
    /// For each of the root's neighbours, where its later vertices lie in the opposite side's lists.
    spans: Vec<(u32, u32)>,
    peers: Vec<u32>,
    peer_count: usize,
}

/// The size of a root's subgraph.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    pub peers: usize,
    pub neighbours: usize,
    pub edges: usize,
    /// Pairs of edges that meet at a peer.
    pub wedges: usize,
}

impl Extractor {
    /// What an extractor comes to hold for a graph.
    pub fn bytes_for(graph: &Bipartite) -> usize {
        let Sides { left, right } = graph.vertices();
        20 * left.max(right)
    }

    /// Finds the peers that share `least` neighbours or more with `root`; `None` wants no peers.
    /// Returns the steps that it took.
    pub fn scan(&mut self, graph: &Bipartite, root: Root, least: Option<u32>) -> usize {
        let (neighbours, lists, vertices) =
            (root.neighbours(graph), &graph[root.side.other()], graph[root.side].len());
        self.peers[..self.peer_count].iter().for_each(|&peer| self.place[peer as usize] = 0);
        if self.shared.len() < vertices {
            self.shared.resize(vertices, 0);
            self.place.resize(vertices, 0);
            self.peers.resize(vertices + 1, 0);
        }
        let last_ceiling = u64::from(self.floor) + self.spans.len() as u64;
        self.floor = last_ceiling as u32;
        if last_ceiling + neighbours.len() as u64 > u32::MAX.into() {
            self.shared.fill(0);
            self.floor = 0;
        }
        self.spans.clear();
        self.peer_count = 0;
        let Some(least) = least else {
            self.spans.resize(neighbours.len(), (0, 0));
            return neighbours.len();
        };

        let (floor, enough, targets) = (self.floor, self.floor.wrapping_add(least), lists.targets());
        let (shared, peers) = (self.shared.as_mut_slice(), self.peers.as_mut_slice());
        let (mut found, mut wedges) = (0, 0);
        // A loop of its own, so that its cache misses overlap.
        self.spans.extend(neighbours.iter().map(|&neighbour| {
            let span = lists.span(neighbour);
            (span.start as u32, span.end as u32)
        }));
        let fetch_tail = |&(start, end): &(u32, u32)| {
            prefetch(targets, end as usize - 1);
            prefetch(targets, end.saturating_sub(17).max(start) as usize);
        };
        self.spans.iter().take(LISTS_AHEAD).for_each(fetch_tail);
        for i in 0..self.spans.len() {
            self.spans.get(i + LISTS_AHEAD).into_iter().for_each(fetch_tail);
            let (start, end) = &mut self.spans[i];
            let list = &targets[*start as usize..*end as usize];
            let mut later = 0;
            for &peer in list.iter().rev() {
                if peer <= root.vertex {
                    break;
                }
                later += 1;
                let count = shared[peer as usize].max(floor) + 1;
                shared[peer as usize] = count;
                // Measured: a branch beats a store whose address waits for `count`.
                if count == enough {
                    peers[found] = peer;
                    found += 1;
                }
            }
            *start = *end - later;
            wedges += later as usize;
        }
        if least == 0 {
            found = peers.iter_mut().zip(root.vertex + 1..vertices as u32).map(|(peer, v)| *peer = v).count();
        }
        self.peer_count = found;
        (1..).zip(&peers[..found]).for_each(|(place, &peer)| self.place[peer as usize] = place);
        2 * wedges + 20 * neighbours.len() + 10 * found
    }

    pub fn peers(&self) -> &[u32] {
        &self.peers[..self.peer_count]
    }

    pub fn shape(&self) -> Shape {
        let mut shape = Shape { peers: self.peer_count, neighbours: self.spans.len(), edges: 0, wedges: 0 };
        for &peer in self.peers() {
            let shared = self.shared[peer as usize].saturating_sub(self.floor) as usize;
            shape.edges += shared;
            shape.wedges += shared * shared / 2;
        }
        shape
    }

    /// For each neighbour of the root last scanned, its later vertices, peers or not.
    fn later<'a>(&'a self, graph: &'a Bipartite, root: Root) -> impl Iterator<Item = &'a [u32]> {
        let targets = graph[root.side.other()].targets();
        self.spans.iter().map(|&(start, end)| &targets[start as usize..end as usize])
    }

    /// The root last scanned, with a line for each peer and a column for each neighbour.
    /// Returns the steps that it took.
    pub fn fill(
        &self,
        graph: &Bipartite,
        root: Root,
        matrix: &mut Matrix,
        word_of: &mut Vec<u64>,
        memory: &mut Reservation,
    ) -> Result<usize, Stop> {
        matrix.reset(self.peer_count, self.spans.len(), memory)?;
        let (mut later, mut steps) = (self.later(graph, root), 0);
        for word in 0..matrix.words() {
            // Entry 0 takes the wedges that end at no peer.
            word_of.clear();
            word_of.resize(self.peer_count + 1, 0);
            for (bit, vertices) in (0..64).zip(&mut later) {
                vertices.iter().for_each(|&v| word_of[self.place[v as usize] as usize] |= 1 << bit);
                steps += vertices.len() + 8;
            }
            matrix.set_words(word, &word_of[1..]);
        }
        Ok(steps + self.peer_count * matrix.words() / 4)
    }

    /// The same subgraph as lists, with each side in the graph's own order.
    pub fn subgraph(&mut self, graph: &Bipartite, root: Root, worker: &mut Worker) -> Result<Subgraph, Stop> {
        let peers = &mut self.peers[..self.peer_count];
        peers.sort_unstable();
        (1..).zip(peers).for_each(|(place, peer)| self.place[*peer as usize] = place);
        let mut lists = Csr::with_capacity(self.spans.len(), self.shape().edges);
        for vertices in self.later(graph, root) {
            lists.push(vertices.iter().filter_map(|&v| self.place[v as usize].checked_sub(1)));
            worker.tick(4 * vertices.len())?;
        }
        let original = Sides::seen_from(root.side, self.peers().to_vec(), root.neighbours(graph).to_vec());
        Ok(Subgraph { edges: Bipartite::from_lists(root.side.other(), lists, self.peer_count), original })
    }
}
