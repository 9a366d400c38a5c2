//! Maximum likelihood for the generalised Pareto law of the excesses x[i] − x[k].
//!
//! With θ = γ/σ the best γ is the mean of ln(1 + θy), which leaves one equation in θ
//! (Grimshaw 1993). Here θ is in units of the largest excess, so θ > −1.

use crate::parallel::{Outcome, Workers};
use crate::simd::{dispatch, math, sum_by};

#[derive(Clone, Copy, Debug)]
pub struct Gpd {
    pub gamma: f64,
    pub scale: f64,
}

/// The local maximum of the likelihood nearest to the exponential law, at k = `x.len()` − 1.
///
/// If the likelihood rises until γ = −1, beyond which it is unbounded, that is the answer.
/// There is none if it rises for ever the other way, as when most excesses are 0.
pub fn fit(x: &[f64], excesses: &mut Vec<f64>, workers: &Workers) -> Outcome<Option<Gpd>> {
    let k = x.len() - 1;
    let threshold = x[x.len() - 1];
    let range = x[0] - threshold;
    excesses.clear();
    excesses.extend(x[..k].iter().map(|value| (value - threshold) / range));
    let means = |theta: f64| {
        if k > 1 << 14 {
            workers.check()?;
        }
        Ok(means(excesses, theta))
    };
    let fitted = maximise(means, 0.0, 0.5)?;
    Ok(fitted.map(|(_, gpd)| Gpd {
        scale: gpd.scale * range,
        ..gpd
    }))
}

/// The same for `excesses` that have `weights`, each 0 or more. The largest comes first.
pub fn fit_weighted(excesses: &[f64], weights: &[f64]) -> Outcome<Option<Gpd>> {
    let range = excesses[0];
    let total: f64 = weights.iter().sum();
    let means = |theta: f64| {
        let rate = theta / range;
        let logs = sum_by(excesses, weights, |y, w| w * (rate * y).ln_1p());
        let shares = sum_by(excesses, weights, |y, w| w * rate * y / (1.0 + rate * y));
        Ok((logs / total, shares / total))
    };
    let fitted = maximise(means, 0.0, 0.5)?;
    Ok(fitted.map(|(_, gpd)| Gpd {
        scale: gpd.scale * range,
        ..gpd
    }))
}

/// γ at k = 1, 2, …, `x.len()` − 1, each from the maximum at the k before it.
pub fn path(x: &[f64], workers: &Workers) -> Outcome<Vec<f64>> {
    /// Below this k the likelihood often has several maxima, so no start is inherited.
    const SETTLED: usize = 200;
    let mut scratch = Vec::new();
    let mut series = Series::default();
    let mut start = 0.0;
    let gamma = |k: usize| {
        workers.check()?;
        let fitted = if x[0] == x[k] {
            None
        } else if k < SETTLED {
            fit(&x[..=k], &mut scratch, workers)?
        } else {
            let means = |theta: f64| Ok(series.means(&x[..=k], theta, &mut scratch));
            let fitted = maximise(means, start, 1.0 / k as f64)?;
            start = fitted
                .filter(|(_, gpd)| gpd.gamma > -1.0)
                .map_or(start, |(root, _)| root);
            fitted.map(|(_, gpd)| gpd)
        };
        Ok(fitted.map_or(f64::NAN, |gpd| gpd.gamma))
    };
    (1..x.len()).map(gamma).collect()
}

/// The means of ln(1 + θy) and of θy/(1 + θy).
fn means(excesses: &[f64], theta: f64) -> (f64, f64) {
    let count = excesses.len() as f64;
    dispatch(
        #[inline(always)]
        || {
            let logs = sum_by(
                excesses,
                excesses,
                #[inline(always)]
                |y, _| math::ln_1p(theta * y),
            );
            let shares = sum_by(excesses, excesses, |y, _| theta * y / (1.0 + theta * y));
            (logs / count, shares / count)
        },
    )
}

/// Climbs the profile likelihood from t = `start`, where θ = eᵗ − 1. Gives the last t too.
fn maximise(
    mut means: impl FnMut(f64) -> Outcome<(f64, f64)>,
    start: f64,
    mut step: f64,
) -> Outcome<Option<(f64, Gpd)>> {
    const UNIFORM: Gpd = Gpd {
        gamma: -1.0,
        scale: 1.0,
    };
    // The slope is 0/0 at t = 0, and nothing else depends on so small a t.
    const NEAR_ZERO: f64 = 1e-7;
    let mut at = |t: f64| {
        let theta = if t.abs() < NEAR_ZERO { NEAR_ZERO } else { t }.exp_m1();
        let (gamma, share) = means(theta)?;
        let slope = (gamma - share * (1.0 + gamma)) / (theta * gamma) * (1.0 + theta);
        Ok((
            t,
            slope,
            Gpd {
                gamma,
                scale: gamma / theta,
            },
        ))
    };
    let mut near = at(start)?;
    let uphill = if near.1 > 0.0 { 1.0 } else { -1.0 };
    let mut far = loop {
        let next = at((near.0 + uphill * step).max(-36.0))?;
        // Excesses of 0 let the likelihood rise for ever, until its slope overflows to 0.
        if next.0 > 700.0 {
            return Ok(None);
        } else if next.1 * uphill <= 0.0 {
            break next;
        } else if next.2.gamma <= -1.0 || next.0 <= -36.0 {
            return Ok(Some((next.0, UNIFORM)));
        } else if next.1.is_nan() {
            return Ok(None);
        }
        (near, step) = (next, (4.0 * step).min(0.5 + 0.1 * next.0.abs()));
    };
    // The Illinois form of false position.
    for _ in 0..100 {
        if far.1 == 0.0 || (far.0 - near.0).abs() < 1e-13 * (1.0 + far.0.abs()) {
            break;
        }
        let next = at(far.0 - far.1 * (far.0 - near.0) / (far.1 - near.1))?;
        if next.0 == far.0 {
            break;
        }
        near = if next.1 * far.1 < 0.0 {
            far
        } else {
            (near.0, near.1 / 2.0, near.2)
        };
        far = next;
    }
    Ok(Some((
        far.0,
        if far.2.gamma < -1.0 { UNIFORM } else { far.2 },
    )))
}

const TERMS: usize = 16;
/// The series is used for |δ| up to this, where its remainder is below rounding.
const REACH: f64 = 0.1;

/// The sums of the likelihood as power series about one θ, so that a further k costs O(1).
///
/// Excesses y are taken over a fixed `origin`, and w = y/(1 + θy) in units of `unit`; then
/// Σ ln(1 + (θ + δ/unit)·y) = `logs` + Σ ln(1 + δw).
#[derive(Default)]
struct Series {
    origin: f64,
    theta: f64,
    unit: f64,
    count: usize,
    logs: f64,
    /// Σ w, Σ w², ….
    powers: [f64; TERMS],
}

impl Series {
    /// As [`means`], for the excesses of `x` over its last value.
    fn means(&mut self, x: &[f64], theta: f64, scratch: &mut Vec<f64>) -> (f64, f64) {
        let k = x.len() - 1;
        let threshold = x[x.len() - 1];
        let local = theta / (x[0] - threshold);
        if theta.abs() < 1e-3 {
            // The slope is a tiny difference here, which the series would lose.
            scratch.clear();
            scratch.extend(x[..k].iter().map(|value| value - threshold));
            return means(scratch, local);
        }
        // 1 + local·(x − threshold) = lift·(1 + (local/lift)·(x − origin)).
        let mut shift = local * (self.origin - threshold);
        let mut delta = (local / (1.0 + shift) - self.theta) * self.unit;
        let lowest = self.weight(threshold);
        let holds = self.count > 0 && shift > -0.5 && delta.abs() <= REACH;
        if !(holds && (-1.0..=0.0).contains(&lowest)) {
            let unit = (x[0] - threshold) / (1.0 + theta);
            *self = Self {
                origin: threshold,
                theta: local,
                unit,
                ..Self::default()
            };
            (shift, delta) = (0.0, 0.0);
        }
        for &value in &x[self.count..k] {
            self.logs += (self.theta * (value - self.origin)).ln_1p();
            let weight = self.weight(value);
            let mut power = 1.0;
            for sum in &mut self.powers {
                power *= weight;
                *sum += power;
            }
        }
        self.count = k;
        let (mut logs, mut slope) = (0.0, 0.0);
        for (index, sum) in self.powers.iter().enumerate().rev() {
            logs = sum / (index + 1) as f64 - delta * logs;
            slope = sum - delta * slope;
        }
        let share = (self.theta * self.unit + delta) * slope / k as f64;
        (
            shift.ln_1p() + (self.logs + delta * logs) / k as f64,
            (share + shift) / (1.0 + shift),
        )
    }

    fn weight(&self, value: f64) -> f64 {
        let excess = value - self.origin;
        excess / (1.0 + self.theta * excess) / self.unit
    }
}
