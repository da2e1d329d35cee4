//! The tables against enumeration, and each sampler's mean against the naive count.

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::chance::stream;
use super::colouring::{Successors, coloured, uncoloured};
use super::moments::normal_quantile;
use super::part::Part;
use super::real::Real;
use super::sampler::Tools;
use super::staircase::{Staircases, broom, zigzag, zstar};
use super::*;
use crate::engine::binomial::choose;
use crate::engine::exact::naive;
use crate::engine::{Control, Ledger, Shard, Simd, Sums};
use crate::graph::testing::{complete, random};
use crate::graph::{Bipartite, RootOrder, Side, Sides};

const ORDERS: [ColourOrder; 3] = [ColourOrder::Random, ColourOrder::Ascending, ColourOrder::Descending];
const SAMPLERS: [Sampler; 7] = [
    Sampler::Blend,
    Sampler::Brooms(None),
    Sampler::Brooms(Some(ORDERS[0])),
    Sampler::Brooms(Some(ORDERS[1])),
    Sampler::Brooms(Some(ORDERS[2])),
    Sampler::Zstars,
    Sampler::Zigzags,
];

fn goal(seed: u64) -> Goal {
    Goal { epsilon: 0.1, delta: 0.05, seed }
}

fn small_parts() -> impl Iterator<Item = Part> {
    (0..32).map(|seed| Part {
        edges: random(seed, 8, 9, 0.45 + 0.1 * (seed % 3) as f64),
        need: Sides::new(1 + seed as u32 % 4, 1 + seed as u32 / 4 % 4),
    })
}

/// The sets of `size` vertices, of rising colours, that have the `pattern` of edges between their places.
fn enumerate(part: &Part, successors: &Successors, size: Sides<u32>, pattern: &[(u32, u32)]) -> BigUint {
    let all = part.edges.vertices().map(|vertices| (0..vertices as u32).collect::<Vec<_>>());
    let rising =
        |side: Side, set: &[u32]| set.windows(2).all(|pair| pair[1] >= successors[side][pair[0] as usize]);
    let mut found = BigUint::ZERO;
    naive::each_subset(&all.left, size.left, &mut Vec::new(), &mut |left| {
        naive::each_subset(&all.right, size.right, &mut Vec::new(), &mut |right| {
            let present =
                |&(l, r): &(u32, u32)| part.edges.edge_index(left[l as usize], right[r as usize]).is_some();
            found += u8::from(
                rising(Side::Left, left) && rising(Side::Right, right) && pattern.iter().all(present),
            );
        });
    });
    found
}

fn total(part: &Part, successors: &Successors, shape: &[Side]) -> BigUint {
    let counted = Control::for_test(1)
        .serial(|worker| Staircases::count(part.clone(), successors.clone(), shape, worker));
    counted.unwrap().total.round()
}

fn colour(part: &Part, order: ColourOrder) -> (Part, Successors) {
    Control::for_test(1).serial(|worker| coloured(part, order, &mut stream(1), worker)).unwrap()
}

/// The CBS paper's definition 4.1, counted from 0. One vertex makes a star.
fn broom_edges(Sides { left: p, right: q }: Sides<u32>) -> Vec<(u32, u32)> {
    if p == 1 || q == 1 {
        return (0..p).flat_map(|l| (0..q).map(move |r| (l, r))).collect();
    }
    let from_left = (0..p).map(|l| (l, l * (q - 1) / (p - 1)));
    from_left.chain((1..q).map(|r| ((r * (p - 1)).div_ceil(q - 1) - 1, r))).collect()
}

/// A path through h + h vertices, then a star from the last of the smaller side up to `size`.
fn zstar_edges(size: Sides<u32>, left_is_smaller: bool) -> Vec<(u32, u32)> {
    let (h, k) = (size.left.min(size.right), size.left.max(size.right));
    let path = (0..h).map(|i| (i, i)).chain((1..h).map(|i| (i, i - 1)));
    path.chain((h..k).map(|i| (h - 1, i)))
        .map(|(a, b)| if left_is_smaller { (a, b) } else { (b, a) })
        .collect()
}

#[test]
fn the_tables_total_the_enumerated_brooms_under_every_colouring() {
    for part in small_parts() {
        let plain = (part.clone(), uncoloured(&part));
        for (part, successors) in ORDERS.map(|order| colour(&part, order)).into_iter().chain([plain]) {
            let expected = enumerate(&part, &successors, part.need, &broom_edges(part.need));
            assert_eq!(total(&part, &successors, &broom(part.need)), expected, "{:?}", part.need);
        }
    }
}

#[test]
fn the_tables_total_the_enumerated_zstars_and_zigzags() {
    for part in small_parts() {
        let (need, successors, h) = (part.need, uncoloured(&part), part.need.left.min(part.need.right));
        for (shape, size) in [(zstar(need), need), (zigzag(need), Sides::new(h, h))] {
            let expected = enumerate(&part, &successors, size, &zstar_edges(size, need.left <= need.right));
            assert_eq!(total(&part, &successors, &shape), expected, "{need:?} {size:?}");
        }
    }
}

#[test]
fn vertices_of_one_colour_share_too_few_neighbours_for_a_biclique() {
    let many_colours = Part { edges: random(1, 150, 40, 0.3), need: Sides::new(9, 3) };
    let mut pairs = 0;
    for (part, successors) in
        small_parts().chain([many_colours]).flat_map(|part| ORDERS.map(|order| colour(&part, order)))
    {
        for side in Side::BOTH {
            for (v, &end) in (0..).zip(&successors[side]) {
                for same_colour in v + 1..end {
                    let theirs = part.edges[side].list(same_colour);
                    let shared = part.edges[side].list(v).iter().filter(|w| theirs.contains(w)).count();
                    assert!(shared < part.need[side.other()] as usize);
                    pairs += 1;
                }
            }
        }
    }
    assert!(pairs > 100, "the colourings join only {pairs} pairs");
}

/// Runs `check` on a field of `graph` in the order of both sides' degrees, and on its survey.
fn surveyed(
    graph: &Bipartite,
    size: Sides<u32>,
    sampler: Sampler,
    check: impl FnOnce(&Field, &Survey, &Live, &Control),
) {
    let (core, control, live) =
        (graph.core(size.swapped(), &mut ()).unwrap().edges, Control::for_test(2), Live::new(size, 0.05));
    let order = RootOrder::by_degree(&core, size, &mut ()).unwrap();
    let field = Field::new(&core, &order, size, sampler);
    check(&field, &Survey::take(&field, goal(0), &live, &control).unwrap(), &live, &control);
}

/// Within 4.5 standard errors, which must themselves be small.
fn assert_mean(space: &Space, samples: u32, expected: &BigUint, control: &Control, case: &str) {
    let moments = space.round(samples, 7, control).unwrap().0;
    let error = (1.0 / moments.effective_hits() - 1.0 / f64::from(samples)).max(1e-20).sqrt();
    let ratio = (moments.mean() + Real::from(&space.counted)).share_of(Real::from(expected));
    assert!(error < 0.05 && (ratio - 1.0).abs() < 4.5 * error, "{case}: {ratio} ± {error}");
}

#[test]
fn each_samplers_mean_is_the_naive_count() {
    for (seed, (p, q)) in (0..).zip([(2, 2), (2, 5), (3, 3), (5, 2), (4, 3), (3, 5)]) {
        let (graph, size) = (random(seed, 14, 16, 0.65), Sides::new(p, q));
        let expected = naive::count(&graph, size);
        for sampler in SAMPLERS {
            surveyed(&graph, size, sampler, |field, survey, _, control| {
                let case = format!("{sampler:?} ({p},{q})");
                assert_mean(&Space::new(field, survey, None), 12_000, &expected, control, &case);
                assert_mean(&Space::unsurveyed(field), 2000, &expected, control, &case);
            });
        }
    }
}

#[test]
fn picks_on_wide_matrices_give_one_answer_on_every_vector_path() {
    let (graph, size) = (random(2, 22, 300, 0.35), Sides::new(4, 3));
    let order = RootOrder::one_side(&graph, Side::Left, size, &mut ()).unwrap();
    let (field, mut control) = (Field::new(&graph, &order, size, Sampler::Blend), Control::for_test(1));
    let survey = Survey::take(&field, goal(0), &Live::new(size, 0.05), &control).unwrap();
    let space = Space::new(&field, &survey, None);
    assert_mean(&space, 5000, &naive::count(&graph, size), &control, "wide");
    let expected = space.round(500, 1, &control).unwrap();
    for simd in Simd::available() {
        control.simd = simd;
        assert_eq!(space.round(500, 1, &control).unwrap(), expected, "{simd}");
    }
}

#[test]
fn refining_the_shadow_removes_misses_and_keeps_every_biclique() {
    let (graph, size) = (random(4, 22, 22, 0.5), Sides::new(4, 4));
    let expected = naive::count(&graph, size);
    surveyed(&graph, size, Sampler::Zstars, |field, survey, live, control| {
        let shadow = refine(field, survey, 2000, live, control).unwrap();
        let space = Space::new(field, &shadow, None);
        assert!(!space.is_empty() && space.bound * 2.0 < Space::new(field, survey, None).bound);
        assert_mean(&space, 20_000, &expected, control, "refined");
        let whole = refine(field, survey, u64::MAX, live, control).unwrap();
        assert_eq!((whole.entries.len(), &whole.counted), (0, &expected));
    });
}

#[test]
fn intervals_hold_the_truth_as_often_as_they_claim() {
    let (graph, size) = (random(5, 24, 24, 0.7), Sides::new(3, 4));
    let expected = naive::count(&graph, size);
    for sampler in
        [Sampler::Blend, Sampler::Brooms(Some(ColourOrder::Random)), Sampler::Zstars, Sampler::Zigzags]
    {
        surveyed(&graph, size, sampler, |field, survey, live, control| {
            let shelf = Shelf::new(field, survey, 1 << 20);
            let covers = |seed: &u64| {
                let space = Space::new(field, survey, Some(&shelf));
                let estimate = converge(space, goal(*seed), live, control).unwrap().estimate(size, 0.05);
                assert!((&estimate.high - &estimate.low) * 4u8 < estimate.count);
                (estimate.low..=estimate.high).contains(&expected)
            };
            assert!((0..40).filter(covers).count() >= 36, "{sampler:?}");
        });
    }
}

#[test]
fn counts_past_the_range_of_a_double_are_estimated() {
    let (graph, size) = (complete(3, 2400), Sides::new(3, 255));
    let expected = choose(2400, 255);
    assert!(expected.to_f64() == Some(f64::INFINITY));
    let order = RootOrder::one_side(&graph, Side::Left, size, &mut ()).unwrap();
    for sampler in [Sampler::Blend, Sampler::Brooms(None), Sampler::Zstars, Sampler::Zigzags] {
        let (field, control) = (Field::new(&graph, &order, size, sampler), Control::for_test(1));
        let survey = Survey::take(&field, goal(0), &Live::new(size, 0.05), &control).unwrap();
        let space = Space::new(&field, &survey, None);
        let estimate = space.outcome(&space.round(20, 1, &control).unwrap().0, 0.05).estimate(size, 0.05);
        assert!(estimate.low < expected && expected <= estimate.high, "{sampler:?}");
        assert!(
            (Real::from(&estimate.count).share_of(Real::from(&expected)) - 1.0).abs() < 1e-9,
            "{sampler:?}"
        );
    }
}

#[test]
fn staircases_far_below_a_dead_end_are_not_lost() {
    // The first vertex has no later one to step to, so its stars, over 2^1200, lead nowhere but set the scale.
    let (hub, pair) = ((0..3000).map(|r| (0, r)), (3000..3255).flat_map(|r| [(1, r), (2, r)]));
    let part = Part {
        edges: Bipartite::from_pairs(Sides::new(3, 3255), hub.chain(pair).collect()),
        need: Sides::new(2, 255),
    };
    let control = Control::for_test(1);
    let mut tools = Tools::new(0, &control).unwrap();
    let walks = control.serial(|worker| tools.walks(part, Sampler::Zstars, worker)).unwrap().unwrap();
    assert!(walks.staircases.total >= Real::ONE);
}

#[test]
fn shards_of_fixed_samples_add_up_to_the_whole() {
    let size = Sides::new(3, 3);
    for sampler in SAMPLERS {
        surveyed(&random(6, 20, 20, 0.5), size, sampler, |field, survey, live, control| {
            let batches = Batches::new([(Space::new(field, survey, None), live)], 5003, 9);
            let (whole, mut merged) = (Ledger::total(&batches, control).unwrap(), Sums::default());
            for index in 0..3 {
                let mut ledger = Ledger::default();
                ledger.advance(&batches, Shard { index, of: 3 }, None, control).unwrap();
                assert!(!ledger.done.is_empty());
                merged.absorb(serde_json::from_str(&serde_json::to_string(&ledger.sums).unwrap()).unwrap());
            }
            let [whole, merged] = [whole, merged].map(|sums| batches.outcomes(&sums)[0].estimate(size, 0.05));
            assert_eq!((whole.samples, &whole), (5003, &merged));
        });
    }
}

#[test]
fn the_stopping_rule_and_the_quantile_have_their_known_values() {
    assert_eq!(hits_needed(Goal { epsilon: 0.01, delta: 0.05, seed: 0 }), 107_048);
    for (delta, z) in [(0.05, 1.95996), (0.01, 2.57583), (1e-6, 4.89164)] {
        assert!((0.0..0.001).contains(&(normal_quantile(delta) - z)));
    }
}
