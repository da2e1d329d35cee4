//! The part of a graph that the bicliques through one vertex lie in.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use super::{Bipartite, Csr, Side, Sides, Subgraph};

impl Bipartite {
    /// The neighbours of `vertex` and their other neighbours. Its time follows the edges of that
    /// subgraph, whatever the size of the whole.
    pub fn around(&self, side: Side, vertex: u32) -> Subgraph {
        let (neighbours, lists) = (self[side].list(vertex), &self[side.other()]);
        let (mut numbers, mut peers) = (HashMap::<u32, u32, RandomState>::default(), Vec::new());
        let mut unsorted = Csr::default();
        for &neighbour in neighbours {
            unsorted.push(lists.list(neighbour).iter().filter(|&&peer| peer != vertex).map(|&peer| {
                *numbers.entry(peer).or_insert_with(|| {
                    peers.push(peer);
                    peers.len() as u32 - 1
                })
            }));
        }
        let edges = Bipartite::from_lists(side, unsorted.transposed(peers.len()), neighbours.len());
        Subgraph { edges, original: Sides::seen_from(side, peers, neighbours.to_vec()) }
    }
}
