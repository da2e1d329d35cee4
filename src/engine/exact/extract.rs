//! A root's part of the graph: its later neighbours, and the later vertices of its own side, its peers,
//! that share enough of them.

use super::matrix::Matrix;
use crate::engine::simd::scan::prefetch;
use crate::engine::{Stop, Worker};
use crate::graph::{Bipartite, Csr, Root, Sides, Subgraph};
use crate::memory::Reservation;

/// Most lists are short and out of cache, so their ends are fetched this many lists early.
const LISTS_AHEAD: usize = 6;

/// A binary search in a list costs about as much as walking this many of its vertices.
const PROBE: usize = 12;
/// A list is a hub's if it has this many vertices,
const SHORTEST_HUB: usize = 256;
/// and the root's other lists together have no more than this many times as many.
const HUB_SHARE: usize = 4;

/// A stretch of the opposite side's lists.
type Span = (u32, u32);

/// Finds peers by walking wedges. Its arrays are reused from root to root and never cleared whole.
#[derive(Default)]
pub struct Extractor {
    /// By vertex: `floor` plus the neighbours that it shares with the root. Lower values are stale.
    shared: Vec<u32>,
    floor: u32,
    /// By vertex: one more than its place among the peers, or 0.
    place: Vec<u32>,
    /// For each of the root's neighbours, where its later vertices lie in the opposite side's lists.
    spans: Vec<Span>,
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
        let (neighbours, lists) = (root.neighbours(graph), &graph[root.side.other()]);
        self.forget_last_root(graph[root.side].len(), neighbours.len());
        let Some(least) = least else {
            self.spans.resize(neighbours.len(), (0, 0));
            return neighbours.len();
        };
        // A loop of its own, so that its cache misses overlap.
        self.spans.extend(neighbours.iter().map(|&neighbour| {
            let span = lists.span(neighbour);
            (span.start as u32, span.end as u32)
        }));
        let hubs = self.set_hubs_aside(lists.targets(), root, least);
        let mut steps =
            2 * self.walk(lists.targets(), root, least - hubs.len() as u32) + 10 * self.peer_count;
        for (to_come, &(neighbour, span)) in hubs.iter().enumerate().rev() {
            self.spans[neighbour] = span;
            steps += self.add_hub(&lists.targets()[span.0 as usize..span.1 as usize], least - to_come as u32);
        }
        if least == 0 {
            let later = root.vertex + 1..graph[root.side].len() as u32;
            self.peer_count = self.peers.iter_mut().zip(later).map(|(peer, v)| *peer = v).count();
        }
        self.number_peers();
        steps + 20 * neighbours.len()
    }

    fn forget_last_root(&mut self, vertices: usize, neighbours: usize) {
        self.peers[..self.peer_count].iter().for_each(|&peer| self.place[peer as usize] = 0);
        if self.shared.len() < vertices {
            self.shared.resize(vertices, 0);
            self.place.resize(vertices, 0);
            self.peers.resize(vertices, 0);
        }
        let last_ceiling = u64::from(self.floor) + self.spans.len() as u64;
        self.floor = last_ceiling as u32;
        if last_ceiling + neighbours as u64 > u32::MAX.into() {
            self.shared.fill(0);
            self.floor = 0;
        }
        self.spans.clear();
        self.peer_count = 0;
    }

    fn number_peers(&mut self) {
        (1..)
            .zip(&self.peers[..self.peer_count])
            .for_each(|(place, &peer)| self.place[peer as usize] = place);
    }

    /// Takes out of `spans` the few lists that hold much of the work, longest first. A peer is still in two
    /// of the others, so those give few candidates, and the hubs need only be probed for them.
    fn set_hubs_aside(&mut self, targets: &[u32], root: Root, least: u32) -> Vec<(usize, Span)> {
        let (length, mut hubs) = (|&(start, end): &Span| (end - start) as usize, Vec::new());
        let mut rest: usize = self.spans.iter().map(length).sum();
        while hubs.len() + 2 < least as usize && rest >= SHORTEST_HUB {
            let Some((place, span)) = self.spans.iter_mut().enumerate().max_by_key(|(_, span)| length(span))
            else {
                break;
            };
            rest -= length(span);
            if length(span) < SHORTEST_HUB.max(rest / HUB_SHARE) {
                break;
            }
            let earlier = targets[span.0 as usize..span.1 as usize].partition_point(|&v| v <= root.vertex);
            hubs.push((place, (span.0 + earlier as u32, span.1)));
            span.0 = span.1;
        }
        hubs
    }

    /// Counts the later vertices of each list, and takes those seen `enough` times. Returns the wedges.
    fn walk(&mut self, targets: &[u32], root: Root, enough: u32) -> usize {
        let (floor, enough) = (self.floor, self.floor.wrapping_add(enough));
        let (shared, peers) = (self.shared.as_mut_slice(), self.peers.as_mut_slice());
        let (mut found, mut wedges) = (0, 0);
        let fetch_tail = |&(start, end): &Span| {
            prefetch(targets, end as usize - 1);
            prefetch(targets, end.saturating_sub(17).max(start) as usize);
        };
        self.spans.iter().take(LISTS_AHEAD).for_each(fetch_tail);
        for i in 0..self.spans.len() {
            self.spans.get(i + LISTS_AHEAD).into_iter().for_each(fetch_tail);
            let (start, end) = &mut self.spans[i];
            let mut later = 0;
            for &peer in targets[*start as usize..*end as usize].iter().rev() {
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
        self.peer_count = found;
        wedges
    }

    /// Counts a hub's `list` for the candidates, and keeps those seen `enough` times. Returns the steps.
    fn add_hub(&mut self, list: &[u32], enough: u32) -> usize {
        let (peers, shared, floor) = (&mut self.peers[..self.peer_count], &mut self.shared, self.floor);
        let steps = 2 * list.len().min(PROBE * peers.len()) + 2 * peers.len();
        if list.len() > PROBE * peers.len() {
            peers
                .iter()
                .for_each(|peer| shared[*peer as usize] += u32::from(list.binary_search(peer).is_ok()));
        } else {
            list.iter().for_each(|&v| shared[v as usize] = shared[v as usize].max(floor) + 1);
        }
        self.peer_count = 0;
        for i in 0..peers.len() {
            peers[self.peer_count] = peers[i];
            self.peer_count += usize::from(shared[peers[i] as usize] - floor >= enough);
        }
        steps
    }

    /// Calls `visit` with one more than the place of each peer in `list`, and perhaps with 0 for other
    /// vertices. Returns the steps.
    #[inline(always)]
    fn each_peer_in(&self, list: &[u32], mut visit: impl FnMut(u32)) -> usize {
        if list.len() > PROBE * self.peer_count {
            (1..)
                .zip(self.peers())
                .for_each(|(place, peer)| visit(place * u32::from(list.binary_search(peer).is_ok())));
        } else {
            list.iter().for_each(|&v| visit(self.place[v as usize]));
        }
        8 + list.len().min(PROBE * self.peer_count)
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
                steps += self.each_peer_in(vertices, |place| word_of[place as usize] |= 1 << bit);
            }
            matrix.set_words(word, &word_of[1..]);
        }
        Ok(steps + self.peer_count * matrix.words() / 4)
    }

    /// The same subgraph as lists, with each side in the graph's own order.
    pub fn subgraph(&mut self, graph: &Bipartite, root: Root, worker: &mut Worker) -> Result<Subgraph, Stop> {
        self.peers[..self.peer_count].sort_unstable();
        self.number_peers();
        // A vertex that is no peer is written over by the next, which saves a branch that is hard to predict.
        let (mut targets, mut kept) = (vec![0; self.shape().edges + 1], 0);
        let mut offsets = Vec::with_capacity(self.spans.len() + 1);
        offsets.push(0);
        for vertices in self.later(graph, root) {
            let steps = self.each_peer_in(vertices, |place| {
                targets[kept] = place.wrapping_sub(1);
                kept += usize::from(place != 0);
            });
            offsets.push(kept as u32);
            worker.tick(4 * steps)?;
        }
        targets.truncate(kept);
        let lists = Csr::from_parts(offsets, targets);
        let original = Sides::seen_from(root.side, self.peers().to_vec(), root.neighbours(graph).to_vec());
        Ok(Subgraph { edges: Bipartite::from_lists(root.side.other(), lists, self.peer_count), original })
    }
}
