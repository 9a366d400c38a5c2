//! Weighted sums of order statistics.
//!
//! Weights are given cumulatively, `cumulative[i]` being w₀ + … + wᵢ, and the last value takes
//! what is left of 1. Sums run by parts, over spacings, so that nothing cancels and a constant
//! comes out exact.

use crate::indices::stable::stable_point;
use crate::simd::dot;

/// The spacings of (x − origin)^power, for descending x.
#[derive(Debug, Default)]
pub struct Spacings {
    values: Vec<f64>,
    spacings: Vec<f64>,
}

impl Spacings {
    /// A value below the origin counts as the origin if the power is not whole.
    pub fn fill(&mut self, x: &[f64], origin: f64, power: f64) {
        let shifted = x.iter().map(|x| x - origin);
        self.values.clear();
        if power == 1.0 {
            self.values.extend(shifted);
        } else if power == f64::from(power as i32) {
            self.values.extend(shifted.map(|x| x.powi(power as i32)));
        } else {
            self.values.extend(shifted.map(|x| x.max(0.0).powf(power)));
        }
        let below = self.values.iter().skip(1);
        self.spacings.clear();
        self.spacings
            .extend(self.values.iter().zip(below).map(|(a, b)| a - b));
    }

    /// The weighted sum of as many values from `first` on as there are weights.
    pub fn weighted_sum(&self, first: usize, cumulative: &[f64]) -> Option<f64> {
        let (spacings, last) = self.span(first, cumulative)?;
        // Spacings without weight are left out: they may have overflowed.
        let from = cumulative[..spacings.len()].partition_point(|&weight| weight == 0.0);
        Some(last + dot(&spacings[from..], &cumulative[from..]))
    }

    fn span(&self, first: usize, cumulative: &[f64]) -> Option<(&[f64], f64)> {
        let last = first.checked_add(cumulative.len().checked_sub(1)?)?;
        Some((self.spacings.get(first..last)?, *self.values.get(last)?))
    }
}

/// Where a path of estimates, one for each number cut, is stable. NaN pads the path's end.
pub fn stable_cut(path: &[f64], width: usize) -> Option<usize> {
    let end = path.iter().rposition(|value| !value.is_nan())?;
    stable_point(&path[..=end], width)
}
