//! The one pass over the data: it sums, counts and marks the values above a cut.

use crate::samples::Float;
use crate::simd::{self, LANES};

/// Values for each word of marks.
pub const WORD: usize = 64;

/// Running totals. Value i of a sample is added to lane i mod 8 at every SIMD level.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    pub sums: [f64; LANES],
    pub positives: usize,
    pub missing: usize,
    pub infinite: usize,
}

/// Adds the losses `sign × values` to `totals`, and sets the bit of each finite one above `cut`.
pub fn scan<T: Float>(values: &[T], sign: f64, cut: f64, totals: &mut Totals, marks: &mut [u64]) {
    let (words, rest) = values.as_chunks::<WORD>();
    let mut hopeful = *totals;
    assume_finite(words, sign, cut, &mut hopeful, marks);
    // A NaN or an infinity spoils its lane's sum, so the sums also validate.
    if hopeful.sums.iter().all(|sum| sum.is_finite()) {
        *totals = hopeful;
        checked(rest, sign, cut, totals, &mut marks[words.len()..]);
    } else {
        checked(values, sign, cut, totals, marks);
    }
}

fn checked<T: Float>(values: &[T], sign: f64, cut: f64, totals: &mut Totals, marks: &mut [u64]) {
    let mut running = *totals;
    for (word, mark) in values.chunks(WORD).zip(marks) {
        *mark = 0;
        for (bit, &value) in word.iter().enumerate() {
            let loss = sign * value.into();
            if loss.is_finite() {
                running.sums[bit % LANES] += loss;
                running.positives += usize::from(loss > 0.0);
                *mark |= u64::from(loss > cut) << bit;
            } else if loss.is_nan() {
                running.missing += 1;
            } else {
                running.infinite += 1;
            }
        }
    }
    *totals = running;
}

fn assume_finite<T: Float>(
    words: &[[T; WORD]],
    sign: f64,
    cut: f64,
    totals: &mut Totals,
    marks: &mut [u64],
) {
    match simd::level() {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: `level` gives only a level whose features were detected.
        simd::Level::Avx512 => unsafe { x86::avx512(words, sign, cut, totals, marks) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        simd::Level::Avx2 => unsafe { x86::avx2(words, sign, cut, totals, marks) },
        _ => portable(words, sign, cut, totals, marks),
    }
}

fn portable<T: Float>(
    words: &[[T; WORD]],
    sign: f64,
    cut: f64,
    totals: &mut Totals,
    marks: &mut [u64],
) {
    let (mut sums, mut positives) = (totals.sums, [0u64; LANES]);
    for (word, mark) in words.iter().zip(marks) {
        let (mut bits, mut bit) = ([0u64; LANES], 1u64);
        for group in word.as_chunks::<LANES>().0 {
            for lane in 0..LANES {
                let loss = sign * group[lane].into();
                sums[lane] += loss;
                positives[lane] += u64::from(loss > 0.0);
                bits[lane] |= if loss > cut { bit } else { 0 };
            }
            bit <<= LANES;
        }
        *mark = (0..LANES).fold(0, |mark, lane| mark | bits[lane] << lane);
    }
    totals.sums = sums;
    totals.positives += positives.iter().sum::<u64>() as usize;
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{Float, LANES, Totals, WORD};
    use crate::simd::avx512::widen;

    /// Hardware prefetching stops at each page, so ask for the data this many bytes ahead. On
    /// Skylake it pays to reach into the next series of a panel, for its probe.
    const AHEAD_OF_AVX512: usize = 32 * 1024;
    /// On Zen 3 so long a reach slows a long series by a tenth.
    const AHEAD_OF_AVX2: usize = 2 * 1024;

    #[target_feature(enable = "avx512f,avx512dq,popcnt")]
    pub fn avx512<T: Float>(
        words: &[[T; WORD]],
        sign: f64,
        cut: f64,
        totals: &mut Totals,
        marks: &mut [u64],
    ) {
        let sign = _mm512_set1_pd(sign);
        let cut = _mm512_set1_pd(cut);
        let one = _mm512_set1_epi64(1);
        let mut sums = widen(&totals.sums);
        let mut positives = _mm512_setzero_si512();
        for (word, mark) in words.iter().zip(marks) {
            let mut bytes = [0; WORD / LANES];
            for (group, byte) in word.as_chunks::<LANES>().0.iter().zip(&mut bytes) {
                _mm_prefetch::<_MM_HINT_T1>(
                    group.as_ptr().cast::<i8>().wrapping_add(AHEAD_OF_AVX512),
                );
                let losses = _mm512_mul_pd(sign, widen(group));
                sums = _mm512_add_pd(sums, losses);
                let positive = _mm512_cmp_pd_mask::<_CMP_GT_OQ>(losses, _mm512_setzero_pd());
                positives = _mm512_mask_add_epi64(positives, positive, positives, one);
                *byte = _mm512_cmp_pd_mask::<_CMP_GT_OQ>(losses, cut);
            }
            *mark = u64::from_le_bytes(bytes);
        }
        // SAFETY: both types are eight doubles, and every bit pattern is valid in each.
        totals.sums = unsafe { transmute::<__m512d, [f64; LANES]>(sums) };
        totals.positives += _mm512_reduce_add_epi64(positives) as usize;
    }

    #[target_feature(enable = "avx2,popcnt")]
    pub fn avx2<T: Float>(
        words: &[[T; WORD]],
        sign: f64,
        cut: f64,
        totals: &mut Totals,
        marks: &mut [u64],
    ) {
        let vectors = |[a, b, c, d, e, f, g, h]: [f64; LANES]| {
            [_mm256_setr_pd(a, b, c, d), _mm256_setr_pd(e, f, g, h)]
        };
        let sign = _mm256_set1_pd(sign);
        let cut = _mm256_set1_pd(cut);
        let mut sums = vectors(totals.sums);
        let mut positives = _mm256_setzero_si256();
        for (word, mark) in words.iter().zip(marks) {
            let mut bits = 0;
            for (index, group) in word.as_chunks::<LANES>().0.iter().enumerate() {
                _mm_prefetch::<_MM_HINT_T1>(
                    group.as_ptr().cast::<i8>().wrapping_add(AHEAD_OF_AVX2),
                );
                for (half, values) in vectors(group.map(Into::into)).into_iter().enumerate() {
                    let losses = _mm256_mul_pd(sign, values);
                    sums[half] = _mm256_add_pd(sums[half], losses);
                    // A true comparison is −1 as an integer.
                    let positive = _mm256_cmp_pd::<_CMP_GT_OQ>(losses, _mm256_setzero_pd());
                    positives = _mm256_sub_epi64(positives, _mm256_castpd_si256(positive));
                    let above = _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_GT_OQ>(losses, cut));
                    bits |= (above as u64) << (LANES * index + 4 * half);
                }
            }
            *mark = bits;
        }
        // SAFETY: both types are eight doubles, and every bit pattern is valid in each.
        totals.sums = unsafe { transmute::<[__m256d; 2], [f64; LANES]>(sums) };
        // SAFETY: both types are four 64-bit integers.
        let positives = unsafe { transmute::<__m256i, [u64; 4]>(positives) };
        totals.positives += positives.iter().sum::<u64>() as usize;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_equals_the_scalar_pass_at_every_length() {
        let mut values: Vec<f64> = (0..400).map(|i| (f64::from(i) * 1.7).sin() * 3.0).collect();
        values[5] = -0.0;
        (values[300], values[350]) = (f64::NAN, f64::INFINITY);
        let singles: Vec<f32> = values.iter().map(|&value| value as f32).collect();
        for level in simd::supported() {
            simd::limit(level);
            for (length, sign) in (0..400).flat_map(|length| [(length, 1.0), (length, -1.0)]) {
                compare(&values[..length], sign);
                compare(&singles[..length], sign);
            }
        }
    }

    fn compare<T: Float>(values: &[T], sign: f64) {
        let mut fast = (Totals::default(), [0; 8]);
        let mut scalar = fast;
        scan(values, sign, 1.5, &mut fast.0, &mut fast.1);
        checked(values, sign, 1.5, &mut scalar.0, &mut scalar.1);
        assert_eq!(fast, scalar);
    }
}
