//! Common neighbours on dense graphs, by AND and population count on rows of bits.

use super::plan::{PER_ROW_PAIR, PER_WORD_PAIR};
use crate::engine::walk::{Work, over_roots};
use crate::engine::{Stop, Sums, Worker};
use crate::graph::{Bipartite, Side};
use crate::memory::Reservation;

/// Rows that are compared with another at once, a row to a vector lane: four AVX-512 vectors.
const TILE: usize = 32;

struct Matrix {
    words: usize,
    bits: Vec<u64>,
    /// Each distinct row: where it starts in `bits`, and how many vertices have it.
    rows: Vec<(usize, u64)>,
    _memory: Reservation,
}

/// Tallies the pairs of `side` with at least `least` common neighbours from `first_column` on.
pub fn sweep<'a>(
    graph: &Bipartite,
    side: Side,
    first_column: u32,
    least: u32,
    worker: &mut Worker,
) -> Result<Work<'a>, Stop> {
    let matrix = Matrix::new(graph, side, first_column, least as usize, worker)?;
    let (words, tiles) = (matrix.words, matrix.rows.len().div_ceil(TILE));
    let per_pair = PER_ROW_PAIR + PER_WORD_PAIR * words as f64;
    Ok(over_roots(
        (0..tiles).map(|tile| ((tile + 1) * TILE * TILE) as f64 * per_pair),
        move |control| {
            let memory = control.reserve(8 * (TILE + 64) * words)?;
            Ok((vec![[0; TILE]; words], vec![0; 64 * words + 1], memory))
        },
        move |tile, (columns, pairs, _), sums: &mut Sums, worker| {
            worker.control.simd.enter(
                #[inline(always)]
                || matrix.compare(tile as usize * TILE, columns, pairs, worker),
            )?;
            for (common, pairs) in pairs.iter_mut().map(std::mem::take).enumerate() {
                if pairs > 0 && common >= least as usize {
                    sums.add(common, pairs.into());
                }
            }
            Ok(())
        },
    ))
}

impl Matrix {
    fn new(
        graph: &Bipartite,
        side: Side,
        first_column: u32,
        least: usize,
        worker: &mut Worker,
    ) -> Result<Self, Stop> {
        let words = (graph[side.other()].len() - first_column as usize).div_ceil(64);
        let lists = graph[side].lists().map(|list| &list[list.partition_point(|&v| v < first_column)..]);
        let lists = lists.filter(|list| list.len() >= least);
        let vertices = lists.clone().count();
        let _memory = worker.control.reserve(vertices * (8 * words + size_of::<(usize, u64)>()))?;
        let mut bits = vec![0u64; vertices * words];
        let mut rows: Vec<_> = (0..vertices).map(|row| (row * words, 1)).collect();
        for (list, &(start, _)) in lists.zip(&rows) {
            let row = &mut bits[start..start + words];
            // The word is carried in a register: reading it back would wait on the last store.
            let (mut place, mut word) = (0, 0);
            for column in list.iter().map(|&v| (v - first_column) as usize) {
                word = std::hint::select_unpredictable(column / 64 == place, word, 0) | 1 << (column % 64);
                place = column / 64;
                row[place] = word;
            }
            worker.tick(list.len() + words)?;
        }
        let row = |start: usize| &bits[start..start + words];
        rows.sort_unstable_by(|a, b| row(a.0).cmp(row(b.0)));
        rows.dedup_by(|next, kept| {
            let equal = row(next.0) == row(kept.0);
            kept.1 += u64::from(equal);
            equal
        });
        Ok(Self { words, bits, rows, _memory })
    }

    /// Adds to `pairs`, by common bits, the pairs whose higher row is in the tile that starts at `first`.
    #[inline(always)]
    fn compare(
        &self,
        first: usize,
        columns: &mut [[u64; TILE]],
        pairs: &mut [u64],
        worker: &mut Worker,
    ) -> Result<(), Stop> {
        let end = self.rows.len().min(first + TILE);
        let mut weights = [0; TILE];
        for (lane, &(start, weight)) in self.rows[first..end].iter().enumerate() {
            weights[lane] = weight;
            columns.iter_mut().zip(&self.bits[start..]).for_each(|(column, &word)| column[lane] = word);
        }
        for (index, &(start, weight)) in self.rows[..end].iter().enumerate() {
            let mut common = [0u64; TILE];
            for (column, &word) in columns.iter().zip(&self.bits[start..]) {
                for lane in 0..TILE {
                    common[lane] += u64::from((column[lane] & word).count_ones());
                }
                // Keeps the compiler from vectorising across words, which needs gathers.
                std::hint::black_box(());
            }
            if let Some(own) = index.checked_sub(first) {
                pairs[common[own] as usize] += weight * (weight - 1) / 2;
                weights[own] = 0;
            }
            for lane in 0..end - first {
                pairs[common[lane] as usize] += weight * weights[lane];
            }
            worker.tick(TILE * (1 + self.words / 4))?;
        }
        Ok(())
    }
}
