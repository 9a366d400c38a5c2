//! AVX2 registers.

use std::arch::x86_64::*;
use std::slice::from_raw_parts;

use super::{Level, Registers, level};
use crate::samples::Float;

const LANES: usize = 4;

/// For each mask of lanes, the order of half-lanes that puts those of the mask first.
static MASKED_FIRST: [[u32; 2 * LANES]; 1 << LANES] = {
    let mut orders = [[0; _]; _];
    let mut entry = 0;
    while entry < orders.len() * LANES {
        let (mask, lane) = (entry / LANES, entry % LANES);
        let masked_before = (mask % (1 << lane)).count_ones() as usize;
        let place = match mask >> lane & 1 {
            1 => masked_before,
            _ => mask.count_ones() as usize + lane - masked_before,
        };
        orders[mask][2 * place] = 2 * lane as u32;
        orders[mask][2 * place + 1] = 2 * lane as u32 + 1;
        entry += 1;
    }
    orders
};

#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    #[inline(always)]
    pub fn in_use() -> Option<Self> {
        (level() == Level::Avx2).then_some(Self(()))
    }
}

impl Registers for Avx2 {
    type Vector = __m256d;
    const LANES: usize = LANES;

    #[inline(always)]
    fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,fma,bmi1,popcnt")]
        fn avx2<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        // SAFETY: `self` exists only where these features were detected.
        unsafe { avx2(kernel) }
    }

    #[inline(always)]
    fn splat(self, value: f64) -> __m256d {
        // SAFETY: `self` proves the features.
        unsafe { _mm256_set1_pd(value) }
    }

    #[inline(always)]
    fn load(self, values: &[f64], padding: __m256d) -> __m256d {
        // SAFETY: `self` proves the features, and the mask has only lanes that `values` has.
        unsafe {
            let length = _mm256_set1_epi64x(values.len() as i64);
            let mask = _mm256_cmpgt_epi64(length, _mm256_setr_epi64x(0, 1, 2, 3));
            let loaded = _mm256_maskload_pd(values.as_ptr(), mask);
            _mm256_blendv_pd(padding, loaded, _mm256_castsi256_pd(mask))
        }
    }

    #[inline(always)]
    fn widen<T: Float>(self, values: &[T]) -> __m256d {
        let [a, b, c, d] = values.as_chunks().0[0];
        // SAFETY: `self` proves the features.
        unsafe { _mm256_setr_pd(a.into(), b.into(), c.into(), d.into()) }
    }

    #[inline(always)]
    fn store(self, values: &mut [f64], vectors: &[__m256d]) {
        // SAFETY: a vector is four doubles, and at least as aligned as they are.
        let lanes = unsafe { from_raw_parts(vectors.as_ptr().cast(), vectors.len() * LANES) };
        // A masked store is slow on AMD's processors.
        values.copy_from_slice(&lanes[..values.len()]);
    }

    #[inline(always)]
    fn ordered(self, a: __m256d, b: __m256d) -> (__m256d, __m256d) {
        // SAFETY: `self` proves the features.
        unsafe { (_mm256_max_pd(a, b), _mm256_min_pd(a, b)) }
    }

    #[inline(always)]
    fn flipped<const FLIP: usize>(self, vector: __m256d) -> __m256d {
        // SAFETY: `self` proves the features.
        unsafe {
            match FLIP {
                1 => _mm256_permute_pd::<0b0101>(vector),
                2 => _mm256_permute2f128_pd::<1>(vector, vector),
                _ => _mm256_permute4x64_pd::<0b00_01_10_11>(vector),
            }
        }
    }

    #[inline(always)]
    fn blend<const FLIP: usize>(self, earlier: __m256d, later: __m256d) -> __m256d {
        // SAFETY: `self` proves the features.
        unsafe {
            match FLIP {
                1 => _mm256_blend_pd::<0b1010>(earlier, later),
                _ => _mm256_blend_pd::<0b1100>(earlier, later),
            }
        }
    }

    #[inline(always)]
    fn transposed<const N: usize>(self, before: [__m256d; N]) -> [__m256d; N] {
        let (mut after, squares) = (before, N / LANES);
        for (square, &[a, b, c, d]) in before.as_chunks::<LANES>().0.iter().enumerate() {
            // SAFETY: `self` proves the features.
            unsafe {
                let even = _mm256_unpacklo_pd(a, b);
                let odd = _mm256_unpackhi_pd(a, b);
                let next_even = _mm256_unpacklo_pd(c, d);
                let next_odd = _mm256_unpackhi_pd(c, d);
                after[square] = _mm256_permute2f128_pd::<0x20>(even, next_even);
                after[square + squares] = _mm256_permute2f128_pd::<0x20>(odd, next_odd);
                after[square + 2 * squares] = _mm256_permute2f128_pd::<0x31>(even, next_even);
                after[square + 3 * squares] = _mm256_permute2f128_pd::<0x31>(odd, next_odd);
            }
        }
        after
    }

    #[inline(always)]
    fn part<const OR_EQUAL: bool>(
        self,
        free: &mut [f64],
        vector: __m256d,
        pivot: __m256d,
    ) -> usize {
        // SAFETY: `self` proves the features, and an order is as long as the vector read from it.
        let (parted, passed) = unsafe {
            let passing = if OR_EQUAL {
                _mm256_cmp_pd::<_CMP_GE_OQ>(vector, pivot)
            } else {
                _mm256_cmp_pd::<_CMP_GT_OQ>(vector, pivot)
            };
            let passing = _mm256_movemask_pd(passing) as usize;
            let order = _mm256_loadu_si256(MASKED_FIRST[passing].as_ptr().cast());
            let parted = _mm256_permutevar8x32_ps(_mm256_castpd_ps(vector), order);
            (_mm256_castps_pd(parted), passing.count_ones() as usize)
        };
        let length = free.len();
        self.store(&mut free[..LANES], &[parted]);
        self.store(&mut free[length - LANES..], &[parted]);
        passed
    }
}
