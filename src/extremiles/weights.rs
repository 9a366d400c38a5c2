//! The weights that the sample extremiles give to order statistics.

use std::f64::consts::LN_2;

use crate::simd::{self, math};

/// Weights below e⁻⁴⁰ of the first one are left out: together they are below rounding.
const DECAY: f64 = 40.0;

/// The estimators of Daouia, Gijbels and Stupfler (2019).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Estimator {
    /// The extremile of the empirical distribution.
    L,
    /// The weight function at i/n, over n. These weights do not sum to one.
    Linearised,
    /// The same weights, scaled to sum to one.
    M,
    /// The mean maximum of all subsets of a whole number of draws.
    Unbiased,
}

/// The number of draws whose expected maximum (or minimum, below level ½) is the extremile.
fn draws(tail_probability: f64) -> f64 {
    let nearer_end = tail_probability.min(1.0 - tail_probability);
    (LN_2 / (-nearer_end).ln_1p().abs()).min(1e300)
}

/// How many values, from the nearer end of a sample, have weight.
fn reach(n: usize, draws: f64) -> usize {
    n.min((DECAY * n as f64 / (draws - 1.0).max(0.0) + 2.0) as usize)
}

/// How many top values the extremile at level 1 − `tail_probability` needs.
pub fn depth(n: usize, tail_probability: f64) -> usize {
    if tail_probability > 0.5 {
        n
    } else {
        reach(n, draws(tail_probability))
    }
}

/// The weights of one question, kept for as long as it stays the same.
#[derive(Default)]
pub struct Weights {
    question: Option<(Estimator, usize, f64)>,
    /// For values in descending order.
    weights: Vec<f64>,
}

impl Weights {
    /// The extremile of a sample of `n` from its top values, descending. NaN if they are too few.
    pub fn extremile(
        &mut self,
        estimator: Estimator,
        top: &[f64],
        n: usize,
        tail_probability: f64,
    ) -> f64 {
        if n == 0
            || !(0.0..=1.0).contains(&tail_probability)
            || top.len() < depth(n, tail_probability)
        {
            return f64::NAN;
        }
        let question = Some((estimator, n, tail_probability));
        if self.question != question {
            self.question = question;
            self.fill(estimator, n, tail_probability);
        }
        let count = self.weights.len();
        let first = if tail_probability > 0.5 { n - count } else { 0 };
        let values = &top[first..first + count];
        let sum = simd::dot(values, &self.weights);
        match estimator {
            Estimator::Linearised => sum,
            // A mean stays within its values, whatever the rounding.
            _ => sum.clamp(values[count - 1], values[0]),
        }
    }

    fn fill(&mut self, estimator: Estimator, n: usize, tail_probability: f64) {
        let lower = tail_probability > 0.5;
        let draws = draws(tail_probability);
        let size = n as f64;
        let count = reach(n, draws);
        let weights = &mut self.weights;
        match estimator {
            Estimator::L => {
                powers(weights, count + 1, size, draws);
                for rank in 0..count {
                    weights[rank] -= weights[rank + 1];
                }
                weights.pop();
            }
            Estimator::Linearised | Estimator::M => {
                // The weight function is taken at i/n, one step inside the lower end.
                let span = if lower { size - 1.0 } else { size };
                powers(weights, count, span, (draws - 1.0).max(0.0));
                let scale = match estimator {
                    Estimator::M => 1.0 / weights.iter().sum::<f64>(),
                    _ => draws / size * (span / size).powf(draws - 1.0),
                };
                weights.iter_mut().for_each(|weight| *weight *= scale);
            }
            Estimator::Unbiased => {
                let draws = draws.round();
                let mut weight = if draws <= size {
                    draws / size
                } else {
                    f64::NAN
                };
                weights.clear();
                for left in (0..count).map(|rank| (n - rank) as f64) {
                    weights.push(weight);
                    weight *= (left - draws).max(0.0) / (left - 1.0);
                }
            }
        }
        if lower {
            weights.reverse();
        }
    }
}

/// (1 − j/span)^exponent for j in `0..count`; 1 at j = 0, and else 0 from `span` on.
fn powers(out: &mut Vec<f64>, count: usize, span: f64, exponent: f64) {
    out.clear();
    out.extend((0..count).map(|rank| rank as f64));
    simd::dispatch(
        #[inline(always)]
        || {
            for cell in &mut out[1..] {
                let power = math::exp(exponent * math::ln_1p(-*cell / span));
                *cell = if *cell < span { power } else { 0.0 };
            }
        },
    );
    out[0] = 1.0;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_middle_level_gives_the_mean() {
        use Estimator::*;
        for estimator in [L, Linearised, M, Unbiased] {
            let mean = Weights::default().extremile(estimator, &[9.0, 2.0, 1.0], 3, 0.5);
            assert!((mean - 4.0).abs() < 1e-14, "{estimator:?} gave {mean}");
        }
    }

    #[test]
    fn too_short_a_tail_gives_no_number() {
        assert!(
            Weights::default()
                .extremile(Estimator::L, &[9.0, 2.0], 3, 0.1)
                .is_nan()
        );
    }
}
