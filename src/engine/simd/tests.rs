//! Each path's operations against their meaning, a bit at a time.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

fn moves_bits_as_defined(isa: impl Isa) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..50 {
        let lines: [u64; 64] = std::array::from_fn(|_| rng.random());
        let blocks: [Block; 8] = std::array::from_fn(|b| isa.block(&lines[8 * b..]));
        let (transposed, degrees) = (isa.transpose(blocks), isa.column_degrees(80, |b| blocks[b % 8]));
        for column in 0..64 {
            let expected = (0..64).fold(0, |word, line| word | (lines[line] >> column & 1) << line);
            assert_eq!(transposed[column / 8].0[column % 8], expected);
            assert_eq!(u32::from(degrees[column]), 10 * expected.count_ones());
        }
        let (word, mask) = (lines[0], lines[1]);
        let packed = bits(mask).enumerate().fold(0, |packed, (to, from)| packed | (word >> from & 1) << to);
        assert_eq!(isa.packer(mask)(word), packed);
        assert_eq!(isa.at_least(&degrees, 320), Portable.at_least(&degrees, 320));
        let sparsest = bits(mask).min_by_key(|&column| degrees[column]).unwrap();
        assert_eq!(isa.lowest(&degrees, mask), (sparsest as u32, degrees[sparsest]));
    }
}

fn filters_as_the_portable_path(isa: impl Isa) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for length in 0..100 {
        let (with, least) = (rng.random::<u64>() & rng.random::<u64>(), length as u32 % 12);
        let long: Vec<u64> = (0..length).map(|i| if i % 7 == 3 { u64::MAX } else { rng.random() }).collect();
        let (short, ids): (Vec<u32>, Vec<u32>) = long.iter().map(|&set| set as u32).zip(0..).unzip();
        assert_eq!(common(isa, &long, with, least), common(Portable, &long, with, least));
        assert_eq!(
            common(isa, &short, with as u32, least / 2),
            common(Portable, &short, with as u32, least / 2)
        );
        let sieve = Sieve { required: length as u64 % 2, columns: with, least };
        assert_eq!(sifted(isa, &long, &ids, sieve), sifted(Portable, &long, &ids, sieve));

        let values: Vec<u128> = (0..70).map(|_| rng.random_range(0..1 << 16)).collect();
        let planes = [0, 8].map(|shift| values.iter().map(|value| (value >> shift) as u8).collect());
        let sizes: Vec<u8> = long.iter().map(|&set| set as u8 % 64).collect();
        assert_eq!(
            isa.look_up_sum(&sizes, &values, &planes, 5),
            Portable.look_up_sum(&sizes, &values, &planes, 5)
        );
    }
}

fn common<W: Word>(isa: impl Isa, sets: &[W], with: W, least: u32) -> (Vec<W>, Vec<u8>) {
    let (mut kept, mut sizes) = (vec![W::default(); sets.len() + PAD], vec![0; sets.len() + PAD]);
    let count = isa.keep_common(sets, with, least, &mut kept);
    isa.common_sizes(sets, with, &mut sizes);
    (kept[..count].into(), sizes[..sets.len()].into())
}

fn sifted(isa: impl Isa, lines: &[u64], all: &[u32], sieve: Sieve) -> (Vec<u64>, Vec<u32>, Vec<u32>) {
    let (mut out, mut kept, mut full) =
        (vec![0; lines.len() + PAD], vec![0; all.len() + PAD], vec![0; all.len() + PAD]);
    let (count, fulls) =
        isa.sift(lines, sieve, &mut out, Some(Ids { all, kept: &mut kept, full: &mut full }));
    (out[..count].into(), kept[..count].into(), full[..fulls].into())
}

#[test]
fn every_path_filters_and_looks_up_alike_at_every_length() {
    for simd in Simd::available() {
        with_isa!(simd, |isa| filters_as_the_portable_path(isa));
    }
}

#[test]
fn every_path_transposes_packs_and_counts_columns_alike() {
    for simd in Simd::available() {
        with_isa!(simd, |isa| moves_bits_as_defined(isa));
    }
}

#[test]
fn a_path_that_the_cpu_lacks_is_refused_with_those_it_has() {
    assert_eq!("auto".parse(), Ok(Simd::best()));
    assert!("neon9".parse::<Simd>().unwrap_err().contains("portable"));
}
