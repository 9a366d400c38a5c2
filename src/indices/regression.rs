//! The default estimator: the exponential regression model of Feuerverger and Hall (1999) and
//! Beirlant, Dierckx, Goegebeur and Matthys (1999), fitted by weighted least squares.
//!
//! Zⱼ = j·ln(x[j−1]/x[j]) is about exponential with mean γ + b·(j/(k+1))^−ρ. The constants were
//! chosen by simulation, on the design laws of `benches/coverage`; docs/regression.md has the method.

use std::sync::LazyLock;

use super::moments::scaled_spacings;
use crate::simd::{LANES, dispatch, math, sum_by};

/// γ, b, ρ, Var γ, Cov(γ, b), Var b, the mean excess over the anchor in its units, the anchor,
/// Var ln anchor.
pub const WIDTH: usize = 9;
pub const SMALLEST_K: usize = 4;

/// The t statistic of a bend in the Zⱼ beyond which the automatic k is halved.
const LARGEST_BEND: f64 = 2.5;
const MOST_HALVINGS: usize = 3;
/// The automatic k is not lowered below this.
const SMALLEST_LOWERED_K: usize = 20;
/// The share of the least-squares b that is kept: a little bias buys more precision.
const SHRINKAGE: f64 = 0.85;
/// The share of the pilot line's trend that the weights follow.
const TRUST: f64 = 0.65;
/// The variance takes the fitted means with this multiple of their trend, since they are too flat
/// just when b is underestimated.
const OVERSTATEMENT: f64 = 2.0;

/// The largest automatic k for so many positive values, before the common cap.
pub fn automatic_k(positives: usize) -> usize {
    let m = positives as f64;
    (3.5 * m.powf(0.65)).min(0.5 * m) as usize
}

const BLOCK: usize = 64;
const PLACES: usize = 32;

/// A `function` of j for a block of ranks.
#[inline(always)]
fn of_ranks(block: usize, function: impl Fn(f64) -> f64) -> [f64; BLOCK] {
    let mut values = [0.0; BLOCK];
    for (place, value) in values.iter_mut().enumerate() {
        // Only 32-bit integers convert to floats in vectors at every level.
        *value = function((block * BLOCK) as f64 + f64::from(place as i32 + 1));
    }
    values
}

/// √j and ln j for the first blocks, which serve every fit.
static FIRST_RANKS: LazyLock<Vec<[[f64; BLOCK]; 2]>> = LazyLock::new(|| {
    let ranks = |block| [of_ranks(block, f64::sqrt), of_ranks(block, math::ln)];
    (0..32).map(ranks).collect()
});

/// Σ terms(√j, regressor(ln j), Zⱼ), all in one pass.
///
/// Each place has its own sums, so that the loops vectorise under [`dispatch`]. Each loop does
/// little, since a processor overlaps the turns of a short loop better than those of a long one.
#[inline(always)]
fn ranked_sums<const N: usize>(
    z: &[f64],
    regressor: impl Fn(f64) -> f64,
    terms: impl Fn(f64, f64, f64) -> [f64; N],
) -> [f64; N] {
    let (mut places, mut regressors) = ([[0.0; PLACES]; N], [0.0; BLOCK]);
    let mut far_roots;
    for (number, z) in z.chunks(BLOCK).enumerate() {
        let roots = if let Some([roots, logs]) = FIRST_RANKS.get(number) {
            for place in 0..z.len().next_multiple_of(LANES).min(BLOCK) {
                regressors[place] = regressor(logs[place]);
            }
            roots
        } else {
            // A regressor that ignores its logarithm does not pay for it.
            let logs = of_ranks(number, math::ln);
            for place in 0..BLOCK {
                regressors[place] = regressor(logs[place]);
            }
            far_roots = of_ranks(number, f64::sqrt);
            &far_roots
        };
        for (start, z) in (0..).step_by(PLACES).zip(z.chunks(PLACES)) {
            let (roots, regressors) = (&roots[start..][..PLACES], &regressors[start..][..PLACES]);
            for place in 0..z.len().min(PLACES) {
                let terms = terms(roots[place], regressors[place], z[place]);
                for which in 0..N {
                    places[which][place] += terms[which];
                }
            }
        }
    }
    let mut sums = [0.0; N];
    for (sum, places) in sums.iter_mut().zip(&places) {
        *sum = sum_by(places, places, |part, _| part);
    }
    sums
}

/// The estimate of the quantile at level 1 − k/n.
struct Anchor {
    value: f64,
    /// The step of the grid to which the data are rounded, in units of `value`; else 0.
    step: f64,
}

impl Anchor {
    /// Where a run of ties ends at rank k the data are rounded, and that quantile is half a step
    /// above x[k]. Starting from x[k] would bias γ by about a step, however large k is.
    fn of(x: &[f64], k: usize) -> Self {
        let is_rounded = x[k - 2] == x[k - 1];
        let step = if is_rounded { x[k - 1] - x[k] } else { 0.0 };
        let value = x[k] + step / 2.0;
        Self {
            value,
            step: step / value,
        }
    }
}

/// The regression of the Zⱼ, in units of their mean, on a polynomial in √j.
struct Pilot {
    mean_root: f64,
    slope: f64,
    /// The t statistics of the linear and the quadratic term, were the tail exactly Pareto.
    trend: f64,
    bend: f64,
}

impl Pilot {
    fn of(z: &[f64]) -> Self {
        let count = z.len() as f64;
        // Powers are summed about a point near the mean, so that centring them loses no digits.
        let origin = count.sqrt() * 2.0 / 3.0;
        let [s1, s2, s3, s4, z0, z1, z2] = dispatch(
            #[inline(always)]
            || {
                ranked_sums(
                    z,
                    |_| 0.0,
                    #[inline(always)]
                    |root, _, z| {
                        let t = root - origin;
                        let square = t * t;
                        [t, square, square * t, square * square, z, z * t, z * square]
                    },
                )
            },
        );
        let (mean, hill) = (s1 / count, z0 / count);
        let second = s2 - mean * s1;
        let third = s3 - mean * (3.0 * s2 - 2.0 * mean * s1);
        let fourth = s4 - mean * (4.0 * s3 - mean * (6.0 * s2 - 3.0 * mean * s1));
        // With t centred, the parabola t² − tilt·t − spread is orthogonal to every line.
        let (tilt, spread) = (third / second, second / count);
        let along = z1 - mean * z0;
        let across = z2 - mean * (z1 + along) - tilt * along - spread * z0;
        Self {
            mean_root: origin + mean,
            slope: along / (hill * second),
            trend: along / (hill * second.sqrt()),
            bend: across / (hill * (fourth - tilt * third - spread * second).sqrt()),
        }
    }

    /// The inverse variance of Zⱼ, roughly: its spread is its mean, which the line gives.
    #[inline(always)]
    fn weight(&self, root: f64) -> f64 {
        let spread = 1.0 + TRUST * self.slope * (root - self.mean_root);
        1.0 / spread.max(0.3).powi(2)
    }

    /// A bias that is still plain far out in a large sample must be one that fades slowly.
    /// Keeping −ρ ≥ 0.3 keeps the expected shortfall above the quantile.
    fn rho(&self, k: usize) -> f64 {
        let k = k as f64;
        let signal = self.trend.powi(2);
        let evidence = signal / (signal + 0.3 + k / 10_000.0);
        -(0.62 * (k / 500.0).powf(0.24 - 0.42 * evidence)).clamp(0.3, 1.3)
    }
}

/// A first look at the top `k` values, which leaves their Zⱼ in `z` for `fit`.
pub struct Top {
    pub k: usize,
    anchor: Anchor,
    pilot: Pilot,
}

impl Top {
    /// `x` holds more than `k` positive values, and `k` is at least `SMALLEST_K`.
    pub fn at(x: &[f64], k: usize, z: &mut Vec<f64>) -> Self {
        scaled_spacings(&x[..=k], z);
        let anchor = Anchor::of(x, k);
        if anchor.step > 0.0 {
            z[k - 1] = -(k as f64) * (anchor.value / x[k - 1]).ln();
        }
        let pilot = Pilot::of(z);
        Self { k, anchor, pilot }
    }

    /// The top at the automatic k, which is `largest` at most.
    ///
    /// It does not split a run of ties, and is halved while the Zⱼ bend in a way that the model
    /// cannot follow, as they do where the body of a spliced law begins.
    pub fn settled(x: &[f64], largest: usize, z: &mut Vec<f64>) -> Self {
        let above_ties = |k: usize| match x[..k].partition_point(|&value| value > x[k]) {
            above if above >= SMALLEST_LOWERED_K => above,
            _ => k,
        };
        let mut top = Self::at(x, above_ties(largest), z);
        for _ in 0..MOST_HALVINGS {
            let half = top.k / 2;
            let can_halve = half >= SMALLEST_LOWERED_K && x[0] > x[half];
            if !can_halve || top.pilot.bend.abs() <= LARGEST_BEND {
                break;
            }
            top = Self::at(x, above_ties(half), z);
        }
        top
    }
}

/// Fits the top of `x`, whose Zⱼ are `z`. Its values are not all equal.
pub fn fit(x: &[f64], Top { k, anchor, pilot }: Top, z: &[f64]) -> [f64; WIDTH] {
    let rho = pilot.rho(k);
    let count = k as f64;
    // u is the regressor less a number near its mean.
    let log_end = (count + 1.0).ln();
    let origin = 1.0 / (1.0 - rho);
    let share = 1.0 / count;
    let ([w0, w1, w2, z0, z1, squares @ ..], excess) = dispatch(
        #[inline(always)]
        || {
            let sums = ranked_sums(
                z,
                #[inline(always)]
                |log| math::exp_of_moderate(rho * (log_end - log)) - origin,
                #[inline(always)]
                |root, u, z| {
                    let w = pilot.weight(root);
                    let (wu, wuu) = (w * u, w * u * u);
                    [
                        w,
                        wu,
                        wuu,
                        w * z,
                        wu * z,
                        w * w,
                        w * wu,
                        wu * wu,
                        wu * wuu,
                        wuu * wuu,
                    ]
                },
            );
            (
                sums,
                sum_by(&x[..k], x, |value, _| (value - anchor.value) * share),
            )
        },
    );
    let (level, mean) = (z0 / w0, w1 / w0);
    let (centre, second) = (origin + mean, w2 - mean * w1);
    // The fitted mean at the threshold, γ + b, must not be negative, or quantiles would fall.
    let slope = (SHRINKAGE * (z1 - mean * z0) / second).max(-level / (1.0 - centre));
    let gamma = level - slope * centre;

    // The sandwich variance, from Σ (w·fitted mean)²·uⁱ.
    let (small_sample, rise) = (1.0 + 3.0 / count, OVERSTATEMENT * slope);
    let base = level - rise * mean;
    let [n0, n1, n2] = [0, 1, 2].map(|i| {
        let of_trend = rise * (2.0 * base * squares[i + 1] + rise * squares[i + 2]);
        small_sample * (base * base * squares[i] + of_trend)
    });
    let of_level = n0 / (w0 * w0);
    let cross = (n1 - mean * n0) / (w0 * second);
    let of_slope = (n2 - mean * (2.0 * n1 - mean * n0)) / (second * second);
    // A wrong ρ moves (γ, b) along (1, −1.4), in proportion to b.
    let misfit = (slope * if slope > 0.0 { 0.075 } else { 0.15 }).powi(2);
    [
        gamma,
        slope,
        rho,
        of_level - 2.0 * centre * cross + centre * centre * of_slope + misfit,
        cross - centre * of_slope - 1.4 * misfit,
        of_slope + 1.4 * 1.4 * misfit,
        excess / anchor.value,
        anchor.value,
        small_sample * (gamma + slope).powi(2) / count + anchor.step.powi(2) / 12.0,
    ]
}
