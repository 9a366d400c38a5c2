//! Log spacings, and the moments of log excesses that most estimators are made of.

use crate::simd::math::{ATANH_RANGE, twice_atanh};
use crate::simd::{LANES, dispatch};

/// Replaces `spacings` with ln(x[j−1]/x[j]) for j = 1, 2, …, where x is positive and descending.
pub fn log_spacings(x: &[f64], spacings: &mut Vec<f64>) {
    const GROUP: usize = 32;
    let count = x.len().saturating_sub(1);
    spacings.resize(count, 0.0);
    let upper = &x[..count];
    let lower = &x[x.len() - count..];
    dispatch(
        #[inline(always)]
        || {
            // Neighbours are close, so one short series serves all but a few.
            for ((spacing, a), b) in spacings.iter_mut().zip(upper).zip(lower) {
                *spacing = twice_atanh((a - b) / (a + b));
            }
        },
    );
    let is_close = |a: f64, b: f64| a - b <= ATANH_RANGE * (a + b) && a < f64::MAX / 2.0;
    for ((spacings, upper), lower) in spacings
        .chunks_mut(GROUP)
        .zip(upper.chunks(GROUP))
        .zip(lower.chunks(GROUP))
    {
        for ((spacing, &a), &b) in spacings.iter_mut().zip(upper).zip(lower) {
            if is_close(a, lower[lower.len() - 1]) {
                break;
            }
            if !is_close(a, b) {
                *spacing = if (a / b).is_finite() {
                    (a / b).ln()
                } else {
                    a.ln() - b.ln()
                };
            }
        }
    }
}

/// Replaces `scaled` with Zⱼ = j·ln(x[j−1]/x[j]), which are about exponential with mean γ.
pub fn scaled_spacings(x: &[f64], scaled: &mut Vec<f64>) {
    log_spacings(x, scaled);
    dispatch(
        #[inline(always)]
        || {
            for (start, part) in (0..).step_by(1 << 20).zip(scaled.chunks_mut(1 << 20)) {
                let start = start as f64;
                // Only 32-bit integers convert to floats in vectors at every level.
                for (index, spacing) in part.iter_mut().enumerate() {
                    *spacing *= start + f64::from(index as i32 + 1);
                }
            }
        },
    );
}

/// Hill's estimator at k = `x.len()` − 1.
pub fn hill(x: &[f64]) -> f64 {
    let k = x.len() - 1;
    let parts = x[..k].chunks(256).map(|part| log_excesses(part, x[k]));
    parts.sum::<f64>() / k as f64
}

/// Σ ln(value/base) for values of `base` or more, as the logarithm of one product.
///
/// Ratios and products are held less 1, so that no digit is lost where they are all close to 1.
fn log_excesses(values: &[f64], base: f64) -> f64 {
    let (unit, (groups, rest)) = (1.0 / base, values.as_chunks::<LANES>());
    let times = |a: f64, b: f64| (a + b) + a * b;
    let [a, b, c, d, e, f, g, h] = dispatch(
        #[inline(always)]
        || {
            let mut lanes = [0.0; LANES];
            for group in groups {
                for lane in 0..LANES {
                    lanes[lane] = times(lanes[lane], (group[lane] - base) * unit);
                }
            }
            lanes
        },
    );
    let of_rest = rest
        .iter()
        .map(|value| (value - base) * unit)
        .fold(0.0, times);
    let of_groups = times(
        times(times(a, e), times(c, g)),
        times(times(b, f), times(d, h)),
    );
    match (times(of_groups, of_rest), values) {
        (product, _) if product.is_finite() => product.ln_1p(),
        (_, [value]) if (value / base).is_finite() => ((value - base) / base).ln_1p(),
        (_, [value]) => value.ln() - base.ln(),
        _ => {
            let (larger, smaller) = values.split_at(values.len() / 2);
            log_excesses(larger, base) + log_excesses(smaller, base)
        }
    }
}

/// M₁, M₂ and M₃: the means of the powers of ln(x[i]/x[k]) over i < k.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    k: f64,
    sums: [f64; 3],
}

impl Moments {
    /// The moments one k further. Only positive terms are added, so nothing cancels.
    #[inline]
    pub fn next(self, spacing: f64) -> Self {
        let (k, [first, second, third]) = (self.k + 1.0, self.sums);
        let sums = [
            first + k * spacing,
            second + spacing * (2.0 * first + k * spacing),
            third + spacing * (3.0 * second + spacing * (3.0 * first + k * spacing)),
        ];
        Self { k, sums }
    }

    /// The moments at k = 1, 2, ….
    pub fn path(spacings: &[f64]) -> impl Iterator<Item = Self> {
        spacings.iter().scan(Self::default(), |moments, &spacing| {
            *moments = moments.next(spacing);
            Some(*moments)
        })
    }

    /// The moments at k = `spacings.len()`.
    pub fn of(spacings: &[f64]) -> Self {
        Self::path(spacings).last().unwrap_or_default()
    }

    pub fn k(&self) -> f64 {
        self.k
    }

    pub fn means(&self) -> [f64; 3] {
        self.sums.map(|sum| sum / self.k)
    }

    pub fn hill(&self) -> f64 {
        self.sums[0] / self.k
    }

    /// Peng (1998).
    pub fn peng(&self, rho: f64) -> f64 {
        self.hill() / rho + (1.0 - 1.0 / rho) * self.sums[1] / (2.0 * self.sums[0])
    }

    /// Dekkers, Einmahl and de Haan (1989). NaN where all excesses are equal, as at k = 1.
    pub fn moment(&self) -> f64 {
        let spread = 1.0 - self.hill() * self.sums[0] / self.sums[1];
        if spread > 1e-12 {
            self.hill() + 1.0 - 0.5 / spread
        } else {
            f64::NAN
        }
    }
}
