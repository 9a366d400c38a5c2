//! Clusters of exceedances, seen in the gaps between them.

use std::hint::select_unpredictable;

use super::exceedances;
use crate::tails::Tail;

/// With fewer gaps, the normal approximation of the score is not to be trusted.
const FEWEST_GAPS: usize = 10;

/// How many of the top k values to look at: clusters show best above a threshold higher than
/// that of a fit.
pub fn cluster_count(n: usize, k: usize) -> usize {
    k.min((9.0 * n as f64).sqrt() as usize)
}

/// A score that is about standard normal for independent data, and large if short gaps abound
/// between the values above x[k].
///
/// It compares Σ min(gap, h), for h half the mean gap, with its law for geometric gaps that add
/// up to n. Time is a circle, so that exceedances in one stretch alone count as a cluster.
pub fn clustering_score(tail: Tail, k: usize) -> f64 {
    let (n, Some(&threshold)) = (tail.counts.n, tail.values.get(k)) else {
        return f64::NAN;
    };
    let count = tail.values[..k].partition_point(|&value| value > threshold);
    if count < FEWEST_GAPS || 2 * count > n {
        return f64::NAN;
    }
    let Some(first) = exceedances(tail, k).next() else {
        return f64::NAN;
    };
    let horizon = (n / (2 * count)).max(2);
    let (mut covered, mut last) = (0, first.position);
    for event in tail.timeline {
        // No branch: about half the events pass, which no predictor can learn.
        let time = select_unpredictable(event.value > threshold, event.position, last);
        covered += time.wrapping_sub(last).min(horizon);
        last = time;
    }
    covered += (n + first.position).saturating_sub(last).min(horizon);

    let (count, h) = (count as f64, horizon as f64);
    let p = count / n as f64;
    let q = 1.0 - p;
    let longer = q.powi(i32::try_from(horizon).unwrap_or(i32::MAX));
    let mean = (1.0 - longer) / p;
    let square = 2.0 * (q * mean - h * longer) / p + mean;
    let with_gap = square + (h * longer - mean) / p;
    let variance = square - mean * mean - with_gap * with_gap * p * p / q;
    (count * mean - covered as f64) / (count * variance).sqrt()
}

/// The intervals estimator of Ferro and Segers (2003) for the values above x[k], at most 1.
pub fn extremal_index(tail: Tail, k: usize) -> f64 {
    let (mut count, mut first, mut second) = (0.0, 0.0, 0.0);
    for (before, after) in exceedances(tail, k).zip(exceedances(tail, k).skip(1)) {
        let gap = after.position.saturating_sub(before.position) as f64;
        count += 1.0;
        first += gap - 1.0;
        second += (gap - 1.0) * (gap - 2.0);
    }
    if count == 0.0 {
        return f64::NAN;
    }
    // With no gap above 2, their other form applies, and it is never below 1.
    if second == 0.0 {
        return 1.0;
    }
    (2.0 * first * first / (count * second)).min(1.0)
}
