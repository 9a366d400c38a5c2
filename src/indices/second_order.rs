//! The second-order parameters ρ and β, which the bias-reduced estimators need.

use super::moments::Moments;
use crate::simd::{dispatch, math, sum_by};

/// The k₁ at which Peng's estimator takes ρ, for `positives` ≥ 2.
pub fn peng_k(positives: usize) -> usize {
    ((positives as f64).powf(0.975).ceil() as usize).min(positives - 1)
}

/// Fraga Alves, Gomes and de Haan (2003), with tuning parameter `tau`.
pub fn fraga_alves_rho(moments: &Moments, tau: f64) -> f64 {
    let [first, second, third] = moments.means();
    let a = first.ln();
    let b = (second / 2.0).ln() / 2.0;
    let c = (third / 6.0).ln() / 3.0;
    let ratio = if tau == 0.0 {
        (a - b) / (b - c)
    } else {
        (tau * (a - b)).exp_m1() / -(tau * (c - b)).exp_m1()
    };
    -(3.0 * (ratio - 1.0) / (ratio - 3.0)).abs()
}

/// How far the data support the bias correction of MVRB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    Clear = 0,
    /// The spacings show no trend, so ρ and β are noise; but the correction is small.
    Weak = 1,
    /// As `Weak`, but the correction was large, and is left out.
    Dropped = 2,
}

/// The correction of Caeiro, Gomes and Pestana (2005).
#[derive(Clone, Copy, Debug)]
pub struct Correction {
    pub rho: f64,
    pub beta: f64,
    pub support: Support,
}

impl Correction {
    /// The k₁ at which ρ and β are estimated, for `positives` ≥ 2.
    pub fn k(positives: usize) -> usize {
        ((positives as f64).powf(0.999) as usize).clamp(1, positives - 1)
    }

    /// Estimates what is not given, from the log spacings up to k₁.
    pub fn estimate(spacings: &[f64], positives: usize, rho: Option<f64>) -> Self {
        let spacings = &spacings[..Self::k(positives)];
        let rho = rho.unwrap_or_else(|| steadier_rho(spacings, positives));
        let k = spacings.len() as f64;
        let m = positives as f64;
        let ranks: Vec<f64> = (1..=spacings.len()).map(|rank| rank as f64).collect();
        let scaled: Vec<f64> = ranks
            .iter()
            .zip(spacings)
            .map(|(rank, step)| rank * step)
            .collect();
        let mut weights = ranks;
        let [d, d2, flat, tilted, twice] = dispatch(
            #[inline(always)]
            || {
                for weight in &mut weights {
                    *weight = math::exp(-rho * math::ln(*weight / k));
                }
                [
                    sum_by(&weights, &scaled, |w, _| w),
                    sum_by(&weights, &scaled, |w, _| w * w),
                    sum_by(&weights, &scaled, |_, z| z),
                    sum_by(&weights, &scaled, |w, z| w * z),
                    sum_by(&weights, &scaled, |w, z| w * w * z),
                ]
            },
        )
        .map(|sum| sum / k);
        let beta = (k / m).powf(rho) * (d * flat - tilted) / (d * tilted - twice);
        let trend = (tilted - d * flat) / (flat * ((d2 - d * d) / k).sqrt());
        let fitted = Self {
            rho,
            beta,
            support: Support::Clear,
        };
        // With ρ near 0 the correction is huge, however slight the trend behind it.
        if trend.abs() >= 3.5 && rho < -0.2 && beta.is_finite() {
            fitted
        } else if (1.0 - fitted.factor(m, m.sqrt())).abs() < m.powf(-0.25) {
            // At k = √m it moves γ by less than a standard error.
            Self {
                support: Support::Weak,
                ..fitted
            }
        } else {
            Self {
                rho: -1.0,
                beta: 0.0,
                support: Support::Dropped,
            }
        }
    }

    /// What Hill's estimator at `k` is multiplied by.
    pub fn factor(&self, positives: f64, k: f64) -> f64 {
        1.0 - self.beta / (1.0 - self.rho) * (positives / k).powf(self.rho)
    }
}

/// ρ at k₁ for τ = 0 or 1, whichever strays less from its median just below k₁.
fn steadier_rho(spacings: &[f64], positives: usize) -> f64 {
    let first = ((positives as f64).powf(0.995) as usize).clamp(1, spacings.len());
    let moments: Vec<Moments> = Moments::path(spacings).skip(first - 1).collect();
    let [(rho_0, stray_0), (rho_1, stray_1)] = [0.0, 1.0].map(|tau| {
        let mut path: Vec<f64> = moments.iter().map(|at| fraga_alves_rho(at, tau)).collect();
        let last = path[path.len() - 1];
        let count = path.len();
        let mut ranked = |rank| *path.select_nth_unstable_by(rank, f64::total_cmp).1;
        let median = (ranked((count - 1) / 2) + ranked(count / 2)) / 2.0;
        (
            last,
            path.iter().map(|rho| (rho - median).powi(2)).sum::<f64>(),
        )
    });
    if stray_1 < stray_0 { rho_1 } else { rho_0 }
}
