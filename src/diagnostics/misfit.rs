//! Whether the exceedances follow one power law, give or take a smooth drift.

use crate::simd::{LANES, dispatch, math};

/// From one band to the next the rank halves, and a second-order term shrinks by about this.
const DRIFT_DECAY: f64 = 0.6;
/// A band that would end below this rank runs to the largest value.
const LAST_SPLIT: usize = 6;
/// Enough for any k that fits in memory, and a whole number of vectors.
const MOST_BANDS: usize = 40;

/// Π value / base for descending values of `base` or more, as (a, b) with the product a·eᵇ.
#[inline(always)]
fn product(mut values: &[f64], base: f64) -> (f64, f64) {
    let unit = 1.0 / base;
    // The binary exponent of the largest ratio tells how many fit in one float.
    let doublings = ((values[0] * unit).to_bits() >> 52)
        .saturating_sub(1022)
        .max(1) as usize;
    let of_part = |part: &[f64]| {
        let (pairs, rest) = part.as_chunks::<2>();
        let mut product = rest.first().map_or(1.0, |value| value * unit);
        for [first, second] in pairs {
            product *= (first * unit) * (second * unit);
        }
        product
    };
    let mut logs = 0.0;
    while values.len() > 1 && values.len() * doublings > 1000 {
        let (part, rest) = values.split_at((1000 / doublings).max(1));
        (logs, values) = (logs + of_part(part).ln(), rest);
    }
    (of_part(values), logs)
}

struct Bands {
    count: usize,
    sizes: [f64; MOST_BANDS],
    /// The log of the mean spacing in each.
    log_means: [f64; MOST_BANDS],
}

impl Bands {
    /// None if the values of some band are all equal.
    #[inline(always)]
    fn of(top: &[f64]) -> Option<Self> {
        let [mut products, mut ratios, mut sizes] = [[1.0; MOST_BANDS]; 3];
        let [mut starts, mut log_means] = [[0.0; MOST_BANDS]; 2];
        let mut count = 0;
        let mut end = top.len() - 1;
        while end > 0 {
            let start = if end < LAST_SPLIT { 0 } else { end / 2 };
            if top[start] == top[end] {
                return None;
            }
            (products[count], log_means[count]) = product(&top[start..end], top[end]);
            ratios[count] = top[start] / top[end];
            (starts[count], sizes[count]) = (start as f64, (end - start) as f64);
            (count, end) = (count + 1, start);
        }
        // The logarithms are most of the cost, so they are taken a vector at a time.
        for first in (0..count.min(MOST_BANDS - LANES + 1)).step_by(LANES) {
            for band in first..first + LANES {
                let logs = log_means[band] + math::ln(products[band]);
                log_means[band] =
                    math::ln((logs + starts[band] * math::ln(ratios[band])) / sizes[band]);
            }
        }
        Some(Self {
            count,
            sizes,
            log_means,
        })
    }
}

/// A score that is about standard normal when the model holds.
///
/// The spacings j·log(x[j−1] / x[j]) are about exponential, so their mean over a band of m ranks
/// is a gamma variable, whose log has variance about 1 / (m − 1/2). The bands are (k/2, k],
/// (k/4, k/2] and so on. The score is the Wilson–Hilferty form of the chi-square that their log
/// means leave about a weighted line. It needs k ≥ 12.
pub fn score(top: &[f64]) -> f64 {
    let Some(bands) = dispatch(
        #[inline(always)]
        || Bands::of(top),
    ) else {
        return f64::INFINITY;
    };
    let [mut w, mut wt, mut wy, mut wtt, mut wty, mut wyy] = [0.0; 6];
    let mut drift = 1.0;
    for band in 0..bands.count {
        let size = bands.sizes[band];
        let (weight, log_mean) = (size - 0.5, bands.log_means[band] + 0.5 / size);
        w += weight;
        wt += weight * drift;
        wy += weight * log_mean;
        wtt += weight * drift * drift;
        wty += weight * drift * log_mean;
        wyy += weight * log_mean * log_mean;
        drift *= DRIFT_DECAY;
    }
    let explained = (wty - wt * wy / w).powi(2) / (wtt - wt * wt / w);
    let chi_square = (wyy - wy * wy / w - explained).max(0.0);
    let freedom = bands.count as f64 - 2.0;
    let spread = 2.0 / (9.0 * freedom);
    ((chi_square / freedom).cbrt() - 1.0 + spread) / spread.sqrt()
}
