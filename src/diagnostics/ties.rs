//! Equal values at the top of a sample.

use crate::drift::ranked::Ranked;

/// Two equal largest values may be one claim entered twice.
const SMALLEST_CAP: usize = 3;
const SMALLEST_GROUP: usize = 5;

/// How many values equal the largest, and whether that is a pile-up: rounding alone leaves
/// groups that grow on the way down.
pub fn cap(top: &[f64]) -> (usize, bool) {
    let ranked = Ranked::new(top);
    let count = ranked.reaching(0);
    let is_pile = || count == top.len() || count > ranked.reaching(count) - count;
    (count, count >= SMALLEST_CAP && is_pile())
}

/// The group of equal values, from rank `skip` on, that is largest beside the noise at its rank,
/// and whether it matters. Groups of fewer than five count as 0.
///
/// A threshold anywhere in a group of t values that ends at rank j moves Hill's estimator by up
/// to t / 2j of itself, and its standard error is 1 / √j of itself.
pub fn worst_group(top: &[f64], skip: usize) -> (usize, bool) {
    let rest = &top[skip..];
    let spans = rest
        .iter()
        .zip(rest.get(SMALLEST_GROUP - 1..).unwrap_or(&[]));
    if !spans.fold(false, |any, (first, last)| any | (first == last)) {
        return (0, false);
    }
    let (mut end, mut worst, mut worst_shift) = (skip, 0, 0.0);
    for size in rest.chunk_by(|a, b| a == b).map(<[f64]>::len) {
        end += size;
        let shift = size as f64 / (2.0 * (end as f64).sqrt());
        if size >= SMALLEST_GROUP && shift > worst_shift {
            (worst, worst_shift) = (size, shift);
        }
    }
    (worst, worst_shift > 1.0)
}
