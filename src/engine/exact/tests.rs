//! Every recursion, tally, order, split and vector path against naive enumeration.

use num_bigint::BigUint;
use parking_lot::Mutex;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use super::root::{RootSearch, TUNED};
use super::tally::{Tally, Total, Unnamed};
use super::*;
use crate::engine::binomial::choose;
use crate::engine::{Control, Ledger, Shard, Simd, Sums};
use crate::graph::testing::{complete, mirrored, random};
use crate::graph::{Bipartite, RootOrder, Side, Sides, Subgraph};

const SETTINGS: [Setting; 5] = [
    Setting::NPivoter,
    Setting::EPivoter,
    Setting::BcList,
    Setting::BcListPlusPlus(Side::Left),
    Setting::BcListPlusPlus(Side::Right),
];

/// A search whose order, split and vector path come from a seed.
struct Trial {
    vertices: Sides<usize>,
    core: Subgraph,
    order: RootOrder,
    index: CostIndex,
    sizes: Sizes,
    setting: Option<Setting>,
    branching: Branching,
    split: Option<Split>,
    control: Control,
}

impl Trial {
    fn new(graph: &Bipartite, sizes: Sizes, setting: Option<Setting>, seed: u64) -> Self {
        let (core, low) = (graph.core(sizes.low.swapped(), &mut ()).unwrap(), sizes.low);
        let order = match seed % 5 {
            0 => RootOrder::one_side(&core.edges, Side::Left, low, &mut ()).unwrap(),
            1 => RootOrder::one_side(&core.edges, Side::Right, low, &mut ()).unwrap(),
            2 => RootOrder::by_degree(&core.edges, low, &mut ()).unwrap(),
            3 => RootOrder::hubs_first(&core.edges, low, &mut ()).unwrap(),
            _ => RootOrder::by_degeneracy(&core.edges, low, &mut ()).unwrap(),
        };
        let (mut rng, mut control) = (Rng::seed_from_u64(seed), Control::for_test(2));
        control.simd = *Simd::available().choose(&mut rng).unwrap();
        let split = *[None, Some(Split::Node), Some(Split::Edge)].choose(&mut rng).unwrap();
        let branching = *[Branching::Sparsest, Branching::Partition].choose(&mut rng).unwrap();
        let index = CostIndex::build(&core.edges, &order, sizes, 3, &control).unwrap();
        Self { vertices: graph.vertices(), core, order, index, sizes, setting, branching, split, control }
    }

    fn search(&self) -> Search<'_> {
        let Self { order, index, sizes, setting, split, .. } = self;
        let procedure = setting.map_or(Procedure::Kernel(self.branching), Procedure::Textbook);
        Search { base: &self.core.edges, order, index, sizes: *sizes, procedure, split: *split }
    }

    fn sums(&self, output: Output) -> Sums {
        Ledger::total(&self.search().divide(output), &self.control).unwrap()
    }

    fn local(&self) -> Sides<Vec<BigUint>> {
        let counts = LocalCounts::new(self.sums(Output::PerVertex), self.vertices, &self.core, &self.order);
        Sides::from_fn(|side| (0..self.vertices[side] as u32).map(|v| counts.of(side, v)).collect())
    }
}

/// Checks the count and the local counts, of the graph and with its sides swapped.
fn check(graph: &Bipartite, size: Sides<u32>, setting: Option<Setting>, seed: u64) {
    let (count, local) = (naive::count(graph, size), naive::local(graph, size));
    let swapped = (mirrored(graph), size.swapped(), local.clone().swapped());
    for (graph, size, local) in [(graph.clone(), size, local), swapped] {
        let trial = Trial::new(&graph, Sizes::exactly(size), setting, seed);
        assert_eq!(trial.sums(Output::Cells).count(0), count, "seed {seed} {size:?} {setting:?}");
        assert!(trial.local() == local, "local counts, seed {seed} {size:?} {setting:?}");
    }
}

fn small_case(seed: u64, most: Sides<usize>) -> (Bipartite, Sides<u32>) {
    let mut rng = Rng::seed_from_u64(seed);
    let (left, right) = (rng.random_range(1..=most.left), rng.random_range(1..=most.right));
    let graph = random(seed, left, right, rng.random_range(0.2..1.0));
    (graph, Sides::new(rng.random_range(1..=5), rng.random_range(1..=7)))
}

#[test]
fn the_kernel_matches_enumeration_on_random_graphs() {
    for seed in 0..400 {
        let (graph, size) = small_case(seed, Sides::new(20, 60));
        check(&graph, size, None, seed);
    }
}

#[test]
fn the_kernel_matches_enumeration_with_rows_wider_than_64_and_512_bits() {
    let shapes = [(16, 150, 0.7, 5, 4), (14, 900, 0.8, 5, 3), (12, 1500, 0.9, 4, 6), (22, 700, 0.3, 4, 3)];
    for (seed, &(left, right, density, p, q)) in (0..32).zip(shapes.iter().flat_map(|shape| [shape; 8])) {
        check(&random(seed, left, right, density), Sides::new(p, q), None, seed);
    }
}

#[test]
fn the_kernel_matches_enumeration_when_both_sides_are_wide() {
    let graph = random(1, 70, 130, 0.6);
    for size in [Sides::new(3, 5), Sides::new(4, 4)] {
        let expected = naive::count(&graph, size);
        for seed in 0..4 {
            let trial =
                Trial { split: Some(Split::Node), ..Trial::new(&graph, Sizes::exactly(size), None, seed) };
            assert_eq!(trial.sums(Output::Cells).count(0), expected, "seed {seed} {size:?}");
            let local = trial.local();
            assert!(
                Side::BOTH.iter().all(|&side| local[side].iter().sum::<BigUint>() == &expected * size[side])
            );
        }
    }
}

#[test]
fn sparse_graphs_take_their_matrices_from_wedges_and_count_the_same() {
    for seed in 0..24 {
        // Many small blocks: sparse as a whole, with bicliques in each.
        let block = random(seed, 6, 40 + 10 * seed as usize, 0.7);
        let Sides { left, right } = block.vertices();
        let shifted = |copy: usize| {
            block.pairs().map(move |(l, r)| (l + (copy * left) as u32, r + (copy * right) as u32))
        };
        let graph =
            Bipartite::from_pairs(Sides::new(16 * left, 16 * right), (0..16).flat_map(shifted).collect());
        let size = Sides::new(1 + seed as u32 % 5, 3);
        let trial = Trial::new(&graph, Sizes::exactly(size), None, seed);
        assert_eq!(trial.sums(Output::Cells).count(0), naive::count(&block, size) * 16u8, "seed {seed}");
        assert_eq!(trial.local().right[..right], naive::local(&block, size).right, "seed {seed}");
    }
}

#[test]
fn hubs_that_are_probed_instead_of_walked_count_the_same() {
    for seed in 0..12 {
        // Each of 3,000 vertices joins some of four hubs and a few of 60 others.
        let (hubs, others) =
            (random(seed, 4, 3000, 0.15 + 0.05 * seed as f64), random(seed + 99, 60, 3000, 0.03));
        let pairs = hubs.pairs().chain(others.pairs().map(|(l, r)| (l + 4, r))).collect();
        let (graph, size) =
            (Bipartite::from_pairs(Sides::new(64, 3000), pairs), Sides::new(3, 2 + seed as u32 % 2));
        let trial = Trial::new(&graph, Sizes::exactly(size), None, 4 * seed + 1 + seed % 3);
        assert_eq!(trial.sums(Output::Cells).count(0), naive::count(&graph, size), "seed {seed}");
    }
}

#[test]
fn roots_that_are_split_at_their_hubs_count_the_same() {
    for seed in 0..10 {
        let (mut rng, vertices) = (Rng::seed_from_u64(seed), 2500);
        let mut pairs: Vec<_> =
            (0..3).flat_map(|hub| (0..vertices).flat_map(move |v| [(hub, v), (v, hub)])).collect();
        pairs.retain(|_| rng.random_bool(0.9));
        pairs.extend((0..2000).map(|_| (rng.random_range(0..300), rng.random_range(0..300))));
        let graph = Bipartite::from_pairs(Sides::new(vertices as usize, vertices as usize), pairs);
        assert!(Side::BOTH.iter().all(|&side| graph.favours_hubs_first(side)));
        let sizes = Sizes::exactly(Sides::new(2 + seed as u32 % 2, 2 + seed as u32 % 3));
        // Order 3 takes hubs first. Order 0 with whole matrices is what the other tests hold against enumeration.
        let [split, whole] = [(3, Split::Edge), (0, Split::Node)].map(|(order, split)| Trial {
            split: Some(split),
            ..Trial::new(&graph, sizes, None, 5 * seed + order)
        });
        assert_eq!(split.sums(Output::Cells).count(0), whole.sums(Output::Cells).count(0), "seed {seed}");
        assert!(split.local() == whole.local(), "seed {seed}");
    }
}

#[test]
fn every_textbook_setting_matches_enumeration() {
    for seed in 0..200 {
        let (graph, size) = small_case(seed, Sides::new(10, 13));
        check(&graph, size, Some(SETTINGS[seed as usize % 5]), seed);
    }
    for (seed, setting) in (0..).zip(SETTINGS) {
        check(&random(seed, 9, 150, 0.6), Sides::new(3, 2), Some(setting), seed);
    }
}

#[test]
fn one_search_gives_every_cell_of_a_range() {
    for seed in 0..150 {
        let textbook = seed % 5 == 0;
        let (graph, high) = small_case(seed, if textbook { Sides::new(9, 12) } else { Sides::new(15, 200) });
        let sizes = Sizes { low: high.map(|high| 1 + seed as u32 % 7 % high), high };
        let setting = textbook.then_some(SETTINGS[seed as usize / 5 % 5]);
        let sums = Trial::new(&graph, sizes, setting, seed).sums(Output::Cells);
        for (slot, size) in sizes.cells().enumerate() {
            assert_eq!(sums.count(slot), naive::count(&graph, size), "seed {seed} {size:?} of {sizes:?}");
        }
    }
}

#[test]
fn counts_far_past_128_bits_keep_every_digit() {
    let (graph, size) = (complete(200, 200), Sides::new(30, 30));
    let trial = Trial { split: None, ..Trial::new(&graph, Sizes::exactly(size), None, 0) };
    assert_eq!(trial.sums(Output::Cells).count(0), choose(200, 30).pow(2));
    assert!(trial.local().right.iter().all(|count| *count == choose(200, 30) * choose(199, 29)));
    for seed in 0..8 {
        check(&random(seed, 11, 400, 0.93), Sides::new(5, 100), None, seed);
    }
}

#[test]
fn local_counts_carry_between_digits_of_every_size() {
    for (seed, q) in (0..).zip((4..=40).step_by(3)) {
        check(&random(seed, 12, 90, 0.9), Sides::new(4, q), None, seed);
    }
}

#[test]
fn the_slices_of_a_root_add_up_to_it() {
    for (seed, right) in (0..24).zip([40, 90, 300].into_iter().cycle()) {
        let (graph, size) = (random(seed, 24, right, 0.7), Sides::new(4, 5));
        let trial = Trial::new(&graph, Sizes::exactly(size), None, seed);
        let (searched, mut sums) = (trial.order.graph(&trial.core.edges), Sums::default());
        let sliced = trial.control.serial(|worker| {
            let mut search = RootSearch::new(Unnamed::new(Total::new(size)), searched, worker.control)?;
            for (&root, index) in trial.order.roots.iter().flat_map(|root| [root; 3].into_iter().zip(0..)) {
                search.run(
                    TUNED,
                    searched,
                    (root, Shard { index, of: 3 }),
                    trial.sizes,
                    trial.split,
                    worker,
                )?;
            }
            search.tally.drain(&mut sums);
            Ok(sums.count(0))
        });
        assert_eq!(sliced, Ok(naive::count(&graph, size)), "seed {seed}");
    }
}

fn listed(
    graph: &Bipartite,
    size: Sides<u32>,
    setting: Setting,
    limit: u64,
    seed: u64,
) -> (Vec<Vec<u32>>, bool) {
    let (trial, rows) =
        (Trial::new(graph, Sizes::exactly(size), Some(setting), seed), Mutex::new(Vec::new()));
    let sink = |batch: &[u32]| {
        for biclique in batch.chunks((size.left + size.right) as usize) {
            let (left, right) = biclique.split_at(size.left as usize);
            let original = |side: Side, vertices: &[u32]| {
                let mut vertices: Vec<_> =
                    vertices.iter().map(|&v| trial.core.original[side][v as usize]).collect();
                vertices.sort();
                vertices
            };
            rows.lock().push([original(Side::Left, left), original(Side::Right, right)].concat());
        }
        true
    };
    let outcome = trial.search().list(limit, &sink, &trial.control).unwrap();
    let mut rows = rows.into_inner();
    rows.sort();
    assert_eq!(outcome.count, rows.len() as u64);
    (rows, outcome.truncated)
}

#[test]
fn listing_gives_each_biclique_once_and_stops_at_the_limit() {
    for seed in 0..100 {
        let ((graph, size), setting) = (small_case(seed, Sides::new(9, 11)), SETTINGS[seed as usize % 5]);
        let all = naive::list(&graph, size);
        assert_eq!(
            listed(&graph, size, setting, all.len().max(1) as u64, seed),
            (all.clone(), false),
            "seed {seed}"
        );
        if all.len() > 1 {
            let (rows, truncated) = listed(&graph, size, setting, all.len() as u64 - 1, seed);
            assert!(
                truncated
                    && rows.len() == all.len() - 1
                    && rows.iter().all(|row| all.binary_search(row).is_ok())
            );
        }
    }
}

#[test]
fn one_huge_biclique_is_one_row() {
    let (rows, truncated) = listed(&complete(100, 100), Sides::new(100, 100), Setting::NPivoter, 5, 0);
    assert_eq!((rows.len(), rows[0].len(), truncated), (1, 200, false));
}
