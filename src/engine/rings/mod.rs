//! Groups of vertices that stand out, by three definitions.

pub mod densest;
pub mod lockstep;
pub mod maximal;
#[cfg(test)]
mod tests;

use super::Stop;
use crate::graph::{Side, Sides, Subgraph};

/// What a search looks for.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    /// The fewest members on each side.
    pub min: Sides<u32>,
    pub top: usize,
}

impl Wanted {
    fn admits(&self, members: &Sides<Vec<u32>>) -> bool {
        Side::BOTH.iter().all(|&side| members[side].len() >= self.min[side] as usize)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// Rising on each side.
    pub members: Sides<Vec<u32>>,
    pub score: f64,
}

impl Block {
    /// From members numbered as in `part`.
    fn in_whole(part: &Subgraph, members: &Sides<Vec<u32>>, score: f64) -> Self {
        let members = Sides::from_fn(|side| {
            let mut whole: Vec<u32> =
                members[side].iter().map(|&v| part.original[side][v as usize]).collect();
            whole.sort_unstable();
            whole
        });
        Self { members, score }
    }
}

/// The best blocks, best first.
#[derive(Debug, Default)]
pub struct Found {
    pub blocks: Vec<Block>,
    /// False when a cancel or a deadline ended the search.
    pub finished: bool,
}

impl Found {
    /// What a search had when it ended with `outcome`. Only lack of memory is a failure.
    pub fn after(outcome: Result<(), Stop>, blocks: Vec<Block>) -> Result<Self, Stop> {
        match outcome {
            Err(stop @ Stop::Memory(_)) => Err(stop),
            _ => Ok(Self { blocks, finished: outcome.is_ok() }),
        }
    }
}

/// The vertices that two rising lists share.
pub fn shared<'a>(one: &'a [u32], other: &'a [u32]) -> impl Iterator<Item = u32> + 'a {
    let (short, long) = if one.len() <= other.len() { (one, other) } else { (other, one) };
    short.iter().copied().filter(|v| long.binary_search(v).is_ok())
}
