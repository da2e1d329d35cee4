//! CBS's colouring: no biclique has two vertices of one side and one colour, so a broom that repeats a
//! colour need not be counted.

use rand::seq::SliceRandom;

use super::chance::Stream;
use super::part::Part;
use crate::engine::{Stop, Worker};
use crate::graph::{Bipartite, Side, Sides};

/// The order in which vertices are coloured; ascending and descending go by degree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColourOrder {
    Random,
    Ascending,
    Descending,
}

/// For each vertex, the first of its side that may follow it in a staircase.
pub type Successors = Sides<Vec<u32>>;

/// Every vertex has a colour of its own.
pub fn uncoloured(part: &Part) -> Successors {
    part.edges.vertices().map(|vertices| (1..=vertices as u32).collect())
}

/// `part` numbered by colour.
pub fn coloured(
    part: &Part,
    order: ColourOrder,
    stream: &mut Stream,
    worker: &mut Worker,
) -> Result<(Part, Successors), Stop> {
    let (mut members, mut successors) = (Sides::<Vec<u32>>::default(), Successors::default());
    for side in Side::BOTH {
        let mut turns: Vec<u32> = (0..part.edges[side].len() as u32).collect();
        match order {
            ColourOrder::Random => turns.shuffle(stream),
            ColourOrder::Ascending => {}
            ColourOrder::Descending => turns.reverse(),
        }
        let colours = colours(&part.edges, side, part.need[side.other()], turns, worker)?;
        // Any order of the colours is valid. By their highest degrees it stays close to the part's own.
        let mut last_of = vec![0; colours.len()];
        (0..).zip(&colours).for_each(|(v, &colour)| last_of[colour as usize] = v);
        let rank = |v: &u32| last_of[colours[*v as usize] as usize];
        members[side] = (0..colours.len() as u32).collect();
        members[side].sort_by_key(rank);
        for class in members[side].chunk_by(|a, b| rank(a) == rank(b)) {
            let end = successors[side].len() + class.len();
            successors[side].resize(end, end as u32);
        }
    }
    Ok((Part { edges: part.edges.induced(members, worker)?.edges, need: part.need }, successors))
}

/// Each vertex in turn takes the first colour that fewer than `shared` of its neighbours already see, so
/// it has fewer than that in common with any vertex of the colour. One pass tries 64 colours, a bit each.
fn colours(
    graph: &Bipartite,
    side: Side,
    shared: u32,
    mut turns: Vec<u32>,
    worker: &mut Worker,
) -> Result<Vec<u32>, Stop> {
    let (mut colours, mut seen) = (vec![0; turns.len()], vec![0u64; graph[side.other()].len()]);
    // A binary counter for each colour, a digit to a word, that overflows at `shared`.
    let digits = shared.next_power_of_two().ilog2() as usize;
    let start: [u64; 8] =
        std::array::from_fn(|digit| u64::from(((1 << digits) - shared) >> digit & 1).wrapping_neg());
    let mut first_colour = 0;
    while !turns.is_empty() {
        seen.fill(0);
        for v in std::mem::take(&mut turns) {
            let (list, mut counters, mut barred) = (graph[side].list(v), start, 0);
            // Neighbours of high degree come last, and bar most.
            let unread = list.iter().rposition(|&neighbour| {
                barred |= counters[..digits].iter_mut().fold(seen[neighbour as usize], |carry, digit| {
                    *digit ^= carry;
                    carry & !*digit
                });
                barred == u64::MAX
            });
            worker.tick(4 * (list.len() - unread.unwrap_or(0)))?;
            if barred == u64::MAX {
                turns.push(v);
            } else {
                colours[v as usize] = first_colour + barred.trailing_ones();
                list.iter().for_each(|&neighbour| seen[neighbour as usize] |= 1 << barred.trailing_ones());
            }
        }
        first_colour += 64;
    }
    Ok(colours)
}
