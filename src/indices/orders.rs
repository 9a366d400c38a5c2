//! Estimators that are simple functions of order statistics: smoothed Hill, Zipf and Pickands.

use crate::simd::math::{exp, ln};

/// For k = 1 … `x.len()` − 1, the mean of Hill's estimators from ⌊(1 − `share`)k⌋ to k.
pub fn smoothed_hill(x: &[f64], share: f64) -> impl Iterator<Item = f64> {
    let mut exposure = 0.0;
    let mut sums = vec![0.0];
    (1..x.len()).map(move |k| {
        exposure += k as f64 * ln(x[k - 1] / x[k]);
        sums.push(sums[k - 1] + exposure / k as f64);
        let first = (((1.0 - share) * k as f64 + 1e-9) as usize).max(1);
        (sums[k] - sums[first - 1]) / (k + 1 - first) as f64
    })
}

/// Likewise, the least-squares slope of the top k log losses on minus their log ranks.
pub fn zipf(x: &[f64]) -> impl Iterator<Item = f64> {
    let (mut mean_rank, mut mean_loss, mut squares, mut products) = (0.0, 0.0, 0.0, 0.0);
    (1..x.len()).map(move |k| {
        let count = k as f64;
        let rank = -ln(k as f64);
        let across = rank - mean_rank;
        let up = ln(x[k - 1] / x[0]) - mean_loss;
        (mean_rank, mean_loss) = (mean_rank + across / count, mean_loss + up / count);
        squares += across * (rank - mean_rank);
        products += up * (rank - mean_rank);
        products / squares
    })
}

/// Pickands' γ from x[k/4], x[k/2] and x[k], and the scale at x[k] that goes with it.
pub fn pickands(x: &[f64], k: usize) -> [f64; 2] {
    let (upper, lower) = (x[k / 4] - x[k / 2], x[k / 2] - x[k]);
    if !(upper > 0.0 && lower > 0.0) {
        return [f64::NAN; 2];
    }
    let bend = ln(upper / lower);
    let ratio = if bend.abs() < 1e-8 {
        1.0
    } else {
        bend / (exp(bend) - 1.0)
    };
    [bend, lower * ratio].map(|each| each / std::f64::consts::LN_2)
}
