//! Powers of distances, a block at a time.

use crate::simd::{LANES, math};

/// Below this exponent powers are so close to 1 that the ones are counted apart from the rest.
const FAINT: f64 = 1.0 / 256.0;

/// Raises distances to the exponent a = p − 1 > 0.
#[derive(Clone, Copy, Debug)]
pub struct Power {
    pub exponent: f64,
}

impl Power {
    #[inline(always)]
    pub fn is_linear(self) -> bool {
        self.exponent == 1.0
    }

    /// What [`Self::raise`] leaves out of each power.
    #[inline(always)]
    pub fn offset(self) -> f64 {
        if self.exponent < FAINT { 1.0 } else { 0.0 }
    }

    /// The log of a unit in which powers of distances up to `longest` stay in range.
    pub fn log_unit(self, longest: f64) -> f64 {
        if self.exponent > 1.0 && longest > 0.0 {
            math::ln(longest)
        } else {
            0.0
        }
    }

    /// Replaces each positive distance d by (d / unit)ᵃ − offset.
    #[inline(always)]
    #[expect(
        clippy::redundant_closure,
        reason = "only a closure can be marked to be inlined"
    )]
    pub fn raise(self, distances: &mut [f64], log_unit: f64) {
        let a = self.exponent;
        if a == 0.5 {
            apply(distances, f64::sqrt);
        } else if !self.is_linear() {
            // Two short loops keep more values in flight than one long one.
            apply(
                distances,
                #[inline(always)]
                |d| a * (math::ln(d) - log_unit),
            );
            if a < FAINT {
                apply(
                    distances,
                    #[inline(always)]
                    |x| exp_m1(x),
                );
            } else {
                apply(
                    distances,
                    #[inline(always)]
                    |x| math::exp(x),
                );
            }
        }
    }

    /// (distance / unit)ᵃ, with no offset.
    pub fn of(self, distance: f64, log_unit: f64) -> f64 {
        (self.exponent * (distance.ln() - log_unit)).exp()
    }

    /// The inverse of [`Self::of`].
    pub fn distance(self, power: f64, log_unit: f64) -> f64 {
        (power.ln() / self.exponent + log_unit).exp()
    }
}

/// Goes by whole vectors, since a loop that the compiler unrolls leaves short slices to scalar code.
#[inline(always)]
fn apply(values: &mut [f64], f: impl Fn(f64) -> f64) {
    let (vectors, rest) = values.as_chunks_mut::<LANES>();
    for vector in vectors {
        for value in vector {
            *value = f(*value);
        }
    }
    for value in rest {
        *value = f(*value);
    }
}

/// eˣ − 1, accurate near 0 too.
#[inline(always)]
fn exp_m1(x: f64) -> f64 {
    let x2 = x * x;
    let x4 = (x * x) * (x * x);
    let low = (1. + x * (1. / 2.)) + x2 * (1. / 6. + x * (1. / 24.));
    let middle = (1. / 120. + x * (1. / 720.)) + x2 * (1. / 5040. + x * (1. / 40_320.));
    let series = low + x4 * middle;
    if x.abs() < 0.04 {
        x * series
    } else {
        math::exp(x) - 1.0
    }
}
