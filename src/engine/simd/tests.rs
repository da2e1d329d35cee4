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
        let sparsest = bits(mask).min_by_key(|&column| degrees[column]).unwrap();
        assert_eq!(isa.lowest(&degrees, mask), (sparsest as u32, degrees[sparsest]));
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
