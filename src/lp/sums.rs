//! Sums of powers of the distances from a point, term by term.

use super::losses::Losses;
use super::power::Power;
use super::vector::{BLOCK, Block, Vector};
use crate::parallel::{Outcome, Workers};
use crate::simd::{self, LANES};

/// Sums over the values on one side of a point, at distances d.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Side {
    pub count: f64,
    /// Σ (dᵃ − offset).
    pub powers: f64,
    /// Σ dᵃ⁻¹.
    pub slopes: f64,
    /// Σ dᵃ⁻².
    pub curvatures: f64,
    /// No value of this side lies between here and the point.
    pub nearest: f64,
}

impl Side {
    /// Σ dᵃ.
    pub fn total(&self, power: Power) -> f64 {
        self.powers + power.offset() * self.count
    }

    fn merge(self, other: Self, nearer: fn(f64, f64) -> f64) -> Self {
        Self {
            count: self.count + other.count,
            powers: self.powers + other.powers,
            slopes: self.slopes + other.slopes,
            curvatures: self.curvatures + other.curvatures,
            nearest: nearer(self.nearest, other.nearest),
        }
    }
}

/// All that the root search needs to know at a point. Sums over disjoint values merge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sums {
    pub below: Side,
    pub above: Side,
    /// The values equal to the point.
    pub ties: f64,
    /// The log of the unit of distance in each dᵃ.
    pub log_unit: f64,
}

impl Sums {
    pub fn new(
        values: Losses,
        point: f64,
        power: Power,
        log_unit: f64,
        workers: &Workers,
    ) -> Outcome<Self> {
        let of_chunk = |values: &[f64]| {
            simd::dispatch(
                #[inline(always)]
                || Self::of_chunk(values, point, power, log_unit),
            )
        };
        values.fold(workers, of_chunk, Self::merge)
    }

    pub fn merge(self, other: Self) -> Self {
        Self {
            below: self.below.merge(other.below, f64::max),
            above: self.above.merge(other.above, f64::min),
            ties: self.ties + other.ties,
            log_unit: self.log_unit,
        }
    }

    #[inline(always)]
    fn of_chunk(values: &[f64], point: f64, power: Power, log_unit: f64) -> Self {
        let mut below = Lanes::new();
        let mut above = Lanes::new();
        let mut padded = Block::new();
        let mut powers = Block::new();
        for block in values.chunks(BLOCK) {
            let count = block.len().div_ceil(LANES);
            // The padding ties with the point, so it is on neither side.
            padded.set(count - 1, Vector::splat(point));
            padded.0[..block.len()].copy_from_slice(block);
            for index in 0..count {
                powers.set(index, padded.get(index).map(|value| (value - point).abs()));
            }
            power.raise(&mut powers.0[..count * LANES], log_unit);
            for index in 0..count {
                let values = padded.get(index);
                let powers = powers.get(index);
                let inverses = values.map(|value| 1.0 / (value - point).abs());
                let slopes = (powers + Vector::splat(power.offset())) * inverses;
                let terms = [Vector::splat(1.0), powers, slopes, slopes * inverses];
                below.add(values.map(|value| -value), -point, terms);
                above.add(values, point, terms);
            }
        }
        let below = below.finish(-1.0, power);
        let above = above.finish(1.0, power);
        let ties = values.len() as f64 - below.count - above.count;
        Self {
            below,
            above,
            ties,
            log_unit,
        }
    }
}

/// A [`Side`] being summed.
struct Lanes {
    sums: [Vector; 4],
    nearest: Vector,
}

impl Lanes {
    #[inline(always)]
    fn new() -> Self {
        Self {
            sums: [Vector::splat(0.0); 4],
            nearest: Vector::splat(f64::INFINITY),
        }
    }

    /// Adds the terms of the values above `point`.
    #[inline(always)]
    fn add(&mut self, values: Vector, point: f64, terms: [Vector; 4]) {
        let gaps = values.map(|value| value - point);
        for (order, sum) in self.sums.iter_mut().enumerate() {
            *sum = *sum + terms[order].where_positive(gaps);
        }
        let candidates = values.map(|value| if value > point { value } else { f64::INFINITY });
        self.nearest = self.nearest.with(candidates, lesser);
    }

    #[inline(always)]
    fn finish(self, sign: f64, power: Power) -> Side {
        let [counts, powers, slopes, curvatures] = self.sums;
        Side {
            count: counts.total(),
            powers: powers.total(),
            slopes: if power.is_linear() { counts } else { slopes }.total(),
            curvatures: curvatures.total(),
            nearest: sign * self.nearest.0.into_iter().fold(f64::INFINITY, lesser),
        }
    }
}

/// A minimum that is one instruction, unlike `f64::min`. It ignores a NaN in `b`.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// The least and the greatest of some values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
}

impl Bounds {
    /// The bounds of the finite values, and whether all are. With none, `low` is above `high`.
    pub fn new(values: Losses, workers: &Workers) -> Outcome<(Self, bool)> {
        let of_chunk = |values: &[f64]| {
            simd::dispatch(
                #[inline(always)]
                || match Self::of_chunk(values, |_| true) {
                    bounds if bounds.low.is_finite() && bounds.high.is_finite() => (bounds, true),
                    _ => (Self::of_chunk(values, f64::is_finite), false),
                },
            )
        };
        values.fold(workers, of_chunk, |a, b| (a.0.merge(b.0), a.1 && b.1))
    }

    pub fn merge(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    /// The greatest distance from `point`.
    pub fn reach(self, point: f64) -> f64 {
        (self.high - point).max(point - self.low)
    }

    /// A power of two that brings the values to where sums of their distances are safe.
    pub fn safe_scale(self) -> f64 {
        match self.reach(0.0) {
            size if size > 1e280 => 2f64.powi(-96),
            size if size < 1e-100 && size > 0.0 => 2f64.powi(768),
            _ => 1.0,
        }
    }

    #[inline(always)]
    fn of_chunk(values: &[f64], counts: impl Fn(f64) -> bool) -> Self {
        // Integer keys that sort as the floats do let the compiler vectorise a plain reduction.
        let flip = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
        let key = |value: f64| flip(value.to_bits().cast_signed());
        let greatest = key(f64::MAX);
        let least = key(f64::MIN);
        let (mut low, mut high) = (greatest, least);
        for &value in values {
            low = low.min(if counts(value) { key(value) } else { greatest });
            high = high.max(if counts(value) { key(value) } else { least });
        }
        let [low, high] = [low, high].map(|key| f64::from_bits(flip(key).cast_unsigned()));
        Self { low, high }
    }
}
