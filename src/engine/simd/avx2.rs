//! Kernels for x86-64 CPUs with AVX2 and BMI2.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Block, Ids, Isa, PAD, Portable, Sieve, Word};

/// Exists only on a CPU with every feature that `enter` enables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

impl Isa for Avx2 {
    fn name(self) -> &'static str {
        "avx2"
    }

    #[inline(always)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        #[inline(never)]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves that the CPU has these features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn packer(self, mask: u64) -> impl Fn(u64) -> u64 + Copy {
        #[inline(always)]
        // SAFETY: `self` proves that the CPU has BMI2.
        move |word| unsafe { _pext_u64(word, mask) }
    }

    #[inline(always)]
    fn sift(self, lines: &[u64], sieve: Sieve, out: &mut [u64], mut ids: Option<Ids>) -> (usize, usize) {
        assert!(out.len() >= lines.len() + PAD);
        let (mut kept, mut fulls) = (0, 0);
        for (start, lines) in (0..).step_by(4).zip(lines.chunks(4)) {
            let (whole, live) = self.load(lines);
            // SAFETY: `self` proves the features, and `kept` never passes `start`, so the assert above
            // covers the store.
            let (keep, full) = unsafe {
                let (columns, required) = (self.splat(sieve.columns), self.splat(sieve.required));
                let live =
                    _mm256_and_si256(live, _mm256_cmpeq_epi64(_mm256_and_si256(whole, required), required));
                let line = _mm256_and_si256(whole, columns);
                let full = _mm256_and_si256(live, _mm256_cmpeq_epi64(line, columns));
                let keep = _mm256_and_si256(
                    _mm256_andnot_si256(full, live),
                    self.has_at_least::<u64>(line, sieve.least),
                );
                _mm256_storeu_si256(out.as_mut_ptr().add(kept).cast(), self.compress(line, keep));
                (_mm256_movemask_pd(_mm256_castsi256_pd(keep)), _mm256_movemask_pd(_mm256_castsi256_pd(full)))
            };
            if let Some(ids) = &mut ids {
                for (lane, &id) in ids.all[start..start + lines.len()].iter().enumerate() {
                    let below = |mask: i32| (mask & ((1 << lane) - 1)).count_ones() as usize;
                    (ids.kept[kept + below(keep)], ids.full[fulls + below(full)]) = (id, id);
                }
            }
            kept += keep.count_ones() as usize;
            fulls += full.count_ones() as usize;
        }
        (kept, fulls)
    }

    #[inline(always)]
    fn block(self, lines: &[u64]) -> Block {
        let (low, high) = lines.split_at(lines.len().min(4));
        // SAFETY: the transmute is between plain data of one size.
        unsafe { transmute([self.load(low).0, self.load(high).0]) }
    }

    #[inline(always)]
    fn column_degrees(self, blocks: usize, block: impl Fn(usize) -> Block) -> [u16; 64] {
        // SAFETY: `self` proves the features, and the transmutes are between plain data of one size.
        unsafe {
            let (zero, bit) = (_mm256_setzero_si256(), self.splat(0x8040_2010_0804_0201_u64));
            // Each byte of a line goes to the eight columns that it holds.
            let spread: [__m256i; 2] = transmute(std::array::from_fn::<u8, 64, _>(|column| column as u8 / 8));
            let mut degrees = [zero; 4];
            // 31 blocks of 8 lines cannot overflow a byte.
            for start in (0..blocks).step_by(31) {
                let mut bytes = [zero; 2];
                for b in start..blocks.min(start + 31) {
                    for line in block(b).0 {
                        for half in 0..2 {
                            let columns =
                                _mm256_and_si256(_mm256_shuffle_epi8(self.splat(line), spread[half]), bit);
                            bytes[half] = _mm256_sub_epi8(bytes[half], _mm256_cmpeq_epi8(columns, bit));
                        }
                    }
                }
                for (sum, quarter) in degrees.iter_mut().zip(transmute::<[__m256i; 2], [__m128i; 4]>(bytes)) {
                    *sum = _mm256_adds_epu16(*sum, _mm256_cvtepu8_epi16(quarter));
                }
            }
            transmute(degrees)
        }
    }

    #[inline(always)]
    fn at_least(self, degrees: &[u16; 64], bound: u16) -> u64 {
        // SAFETY: `self` proves the features, and the transmute is between plain data of one size.
        unsafe {
            let (bound, mut mask) = (_mm256_set1_epi16(bound as i16), 0);
            for (half, [a, b]) in transmute::<[u16; 64], [[__m256i; 2]; 2]>(*degrees).into_iter().enumerate()
            {
                let (a, b) = (
                    _mm256_cmpeq_epi16(_mm256_max_epu16(a, bound), a),
                    _mm256_cmpeq_epi16(_mm256_max_epu16(b, bound), b),
                );
                let in_order = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi16(a, b));
                mask |= u64::from(_mm256_movemask_epi8(in_order) as u32) << (32 * half);
            }
            mask
        }
    }

    #[inline(always)]
    fn overlaps_of<'a>(self, words: impl Iterator<Item = (&'a Block, u64)>) -> [u32; 8] {
        // SAFETY: `self` proves the features, and the transmutes are between plain data of one size.
        unsafe {
            let mut sums = [_mm256_setzero_si256(); 2];
            for (&block, word) in words {
                for (sum, lines) in sums.iter_mut().zip(transmute::<Block, [__m256i; 2]>(block)) {
                    *sum =
                        _mm256_add_epi64(*sum, self.sizes::<u64>(_mm256_and_si256(lines, self.splat(word))));
                }
            }
            let mixed = _mm256_or_si256(sums[0], _mm256_slli_epi64::<32>(sums[1]));
            transmute(_mm256_permutevar8x32_epi32(mixed, _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7)))
        }
    }

    #[inline(always)]
    fn keep_common<W: Word>(self, sets: &[W], with: W, least: u32, out: &mut [W]) -> usize {
        assert!(out.len() >= sets.len() + PAD);
        let mut kept = 0;
        for sets in sets.chunks(32 / size_of::<W>()) {
            let (sets, live) = self.load(sets);
            // SAFETY: `self` proves the features, and `kept` never passes the sets read so far, so the
            // assert above covers the store.
            unsafe {
                let common = _mm256_and_si256(sets, self.splat(with));
                let keep = _mm256_and_si256(live, self.has_at_least::<W>(common, least));
                _mm256_storeu_si256(out.as_mut_ptr().add(kept).cast(), self.compress(common, keep));
                kept +=
                    _mm256_movemask_ps(_mm256_castsi256_ps(keep)).count_ones() as usize * 4 / size_of::<W>();
            }
        }
        kept
    }

    #[inline(always)]
    fn common_sizes<W: Word>(self, sets: &[W], with: W, out: &mut [u8]) {
        assert!(out.len() >= sets.len() + PAD);
        let lanes = 32 / size_of::<W>();
        for (start, sets) in (0..).step_by(lanes).zip(sets.chunks(lanes)) {
            // SAFETY: `self` proves the features, and the assert above covers the store of 8 bytes.
            unsafe {
                let sizes = self.sizes::<W>(_mm256_and_si256(self.load(sets).0, self.splat(with)));
                let mut sizes =
                    _mm_packus_epi32(_mm256_castsi256_si128(sizes), _mm256_extracti128_si256::<1>(sizes));
                if size_of::<W>() == 8 {
                    sizes = _mm_packus_epi32(sizes, sizes);
                }
                _mm_storel_epi64(out.as_mut_ptr().add(start).cast(), _mm_packus_epi16(sizes, sizes));
            }
        }
    }

    #[inline(always)]
    fn look_up_sum(self, sizes: &[u8], values: &[u128], planes: &[Vec<u8>], from: usize) -> u128 {
        let (chunks, rest) = sizes.as_chunks::<32>();
        let mut sum = 0u128;
        for plane in if chunks.is_empty() { &[] } else { planes }.iter().rev() {
            let table = plane[from..from + 64].as_chunks::<16>().0;
            // SAFETY: `self` proves the features, and the transmutes are between plain data of one size.
            let digits: [u64; 4] = unsafe {
                let (zero, mut digits) = (_mm256_setzero_si256(), _mm256_setzero_si256());
                for &chunk in chunks {
                    let (mut index, mut found) = (transmute::<[u8; 32], __m256i>(chunk), zero);
                    for &quarter in table {
                        // An index outside this quarter gets its top bit set, which selects 0.
                        let within = _mm256_adds_epu8(index, _mm256_set1_epi8(0x70));
                        found = _mm256_or_si256(
                            found,
                            _mm256_shuffle_epi8(transmute::<[[u8; 16]; 2], __m256i>([quarter; 2]), within),
                        );
                        index = _mm256_sub_epi8(index, _mm256_set1_epi8(16));
                    }
                    digits = _mm256_add_epi64(digits, _mm256_sad_epu8(found, zero));
                }
                transmute(digits)
            };
            sum = (sum << 8) + u128::from(digits.iter().sum::<u64>());
        }
        sum + Portable.look_up_sum(rest, values, planes, from)
    }
}

/// For each mask of eight 32-bit lanes, the lanes that it has, in order.
static CHOSEN_LANES: [[u8; 8]; 256] = {
    let (mut table, mut i) = ([[0; 8]; 256], 0);
    while i < 256 * 8 {
        let (mask, lane) = (i / 8_usize, i % 8);
        if mask >> lane & 1 == 1 {
            table[mask][(mask & ((1 << lane) - 1)).count_ones() as usize] = lane as u8;
        }
        i += 1;
    }
    table
};

impl Avx2 {
    /// As many of `words` as a vector holds, with zeros after them, and a mask of the lanes that are theirs.
    #[inline(always)]
    fn load<W: Word>(self, words: &[W]) -> (__m256i, __m256i) {
        let lanes = (size_of_val(words) / 4).min(8) as i32;
        // SAFETY: `self` proves the features, and the load is masked to `words`.
        unsafe {
            let live =
                _mm256_cmpgt_epi32(_mm256_set1_epi32(lanes), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
            (_mm256_maskload_epi32(words.as_ptr().cast(), live), live)
        }
    }

    #[inline(always)]
    fn splat<W: Word>(self, word: W) -> __m256i {
        let word: u64 = word.into();
        // SAFETY: `self` proves the features.
        unsafe {
            if size_of::<W>() == 4 { _mm256_set1_epi32(word as i32) } else { _mm256_set1_epi64x(word as i64) }
        }
    }

    /// The set bits of each lane, by looking up half a byte at a time.
    #[inline(always)]
    fn sizes<W: Word>(self, sets: __m256i) -> __m256i {
        const ONES: [u8; 16] = [0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4];
        // SAFETY: `self` proves the features, and the transmute is between plain data of one size.
        unsafe {
            let (ones, low) = (transmute::<[[u8; 16]; 2], __m256i>([ONES; 2]), _mm256_set1_epi8(15));
            let high = _mm256_shuffle_epi8(ones, _mm256_and_si256(_mm256_srli_epi16::<4>(sets), low));
            let bytes = _mm256_add_epi8(_mm256_shuffle_epi8(ones, _mm256_and_si256(sets, low)), high);
            if size_of::<W>() == 4 {
                _mm256_madd_epi16(_mm256_maddubs_epi16(bytes, _mm256_set1_epi8(1)), _mm256_set1_epi16(1))
            } else {
                _mm256_sad_epu8(bytes, _mm256_setzero_si256())
            }
        }
    }

    /// A mask of the lanes with `least` set bits or more.
    #[inline(always)]
    fn has_at_least<W: Word>(self, sets: __m256i, least: u32) -> __m256i {
        // SAFETY: `self` proves the features.
        unsafe {
            if size_of::<W>() == 4 {
                _mm256_cmpgt_epi32(self.sizes::<W>(sets), _mm256_set1_epi32(least as i32 - 1))
            } else {
                _mm256_cmpgt_epi64(self.sizes::<W>(sets), _mm256_set1_epi64x(i64::from(least) - 1))
            }
        }
    }

    /// Moves the lanes under `mask` to the front.
    #[inline(always)]
    fn compress(self, values: __m256i, mask: __m256i) -> __m256i {
        // SAFETY: `self` proves the features.
        unsafe {
            let lanes = CHOSEN_LANES[usize::from(_mm256_movemask_ps(_mm256_castsi256_ps(mask)) as u8)];
            _mm256_permutevar8x32_epi32(
                values,
                _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(lanes))),
            )
        }
    }
}
