//! A summary of a sample that is exact to rounding near one point.
//!
//! For a value at distance d from the centre c, and u within a radius r ≤ d/4 of c,
//! |x − u|ᵃ = dᵃ(1 ∓ ρt)ᵃ with ρ = r/d and t = (u − c)/r. So the moments Σ dᵃρʲ of all such
//! values give their sums anywhere in the radius, by the binomial series. Only the near values
//! are kept one by one, and a narrower shell can summarise those in turn.

use super::losses::{CHUNK, Losses};
use super::power::Power;
use super::sums::{Side, Sums};
use super::vector::{BLOCK, Block, Vector};
use crate::parallel::{Outcome, Workers};
use crate::simd::{self, LANES};

/// The first term left out is below 4⁻²⁰/20 of the nearest far value's.
const TERMS: usize = 20;
/// Beyond this exponent the binomial series cancels too much.
pub const LARGEST_EXPONENT: f64 = 8.0;
/// How far rounding errors may grow through updates, in units of the last place.
const WEAR: f64 = 4096.0;

/// The coefficients of (1 − x)ᵃ, (1 − x)ᵃ⁻¹ and (1 − x)ᵃ⁻².
pub struct Series([[f64; TERMS]; 3]);

impl Series {
    pub fn new(power: Power) -> Self {
        Self([0.0, 1.0, 2.0].map(|order| {
            let mut coefficients = [1.0; TERMS];
            for term in 1..TERMS {
                let j = term as f64;
                coefficients[term] =
                    coefficients[term - 1] * ((j - 1.0 + order) - power.exponent) / j;
            }
            coefficients
        }))
    }
}

/// Where a shell lies, and how it measures.
#[derive(Clone, Copy, Debug)]
pub struct Zone {
    pub centre: f64,
    /// Values at least this far from the centre are summarised.
    pub reach: f64,
    pub power: Power,
    pub log_unit: f64,
}

impl Zone {
    /// The summary holds this far from the centre.
    #[inline(always)]
    fn radius(&self) -> f64 {
        self.reach * if self.power.is_linear() { 0.5 } else { 0.25 }
    }

    pub fn covers(&self, point: f64) -> bool {
        (point - self.centre).abs() <= self.radius()
    }
}

/// The far values on one side.
#[derive(Clone, Copy, Debug, Default)]
struct Far {
    count: f64,
    /// Σ dᵃρʲ, the first less the offsets. Two zeros follow, for the derivatives to read.
    moments: [f64; TERMS + 2],
    /// The largest size since the moments were exact, and the updates since.
    peak: f64,
    updates: f64,
}

impl Far {
    /// Summarises the far values on the side `sign`, and appends the others to `rest`.
    #[inline(always)]
    fn of(values: &[f64], sign: f64, zone: &Zone, rest: &mut Vec<f64>) -> Self {
        let Zone {
            centre,
            reach,
            power,
            log_unit,
        } = *zone;
        let radius = zone.radius();
        let offset = power.offset();
        let before = rest.len();
        let mut lanes = [Vector::default(); TERMS];
        let mut distances = Block::new();
        let mut powers = Block::new();
        for block in values.chunks(BLOCK) {
            let count = distances.fill(block, |value| sign * (value - centre)).len() / LANES;
            let mut others = 0u64;
            for index in 0..BLOCK {
                others |= u64::from(distances.0[index] < reach) << index;
            }
            others &= u64::MAX >> (BLOCK - block.len());
            while others != 0 {
                rest.push(block[others.trailing_zeros() as usize]);
                others &= others - 1;
            }
            for index in 0..count {
                powers.set(
                    index,
                    distances
                        .get(index)
                        .map(|d| if d < reach { reach } else { d }),
                );
            }
            power.raise(&mut powers.0[..count * LANES], log_unit);
            for index in 0..count {
                let distances = distances.get(index);
                let powers = powers.get(index);
                lanes[0] =
                    lanes[0] + powers.with(distances, |w, d| if d < reach { 0.0 } else { w });
                if !power.is_linear() {
                    let ratios = distances.map(|d| if d < reach { 0.0 } else { radius / d });
                    add_moments(&mut lanes, powers + Vector::splat(offset), ratios);
                }
            }
        }
        let mut far = Self {
            count: (values.len() - (rest.len() - before)) as f64,
            ..Self::default()
        };
        for (term, lanes) in lanes.iter().enumerate() {
            far.moments[term] = lanes.total();
        }
        if power.is_linear() {
            far.moments[1] = radius * far.count;
        }
        far
    }

    fn merge(&mut self, other: &Self) {
        self.count += other.count;
        for (moment, more) in self.moments.iter_mut().zip(other.moments) {
            *moment += more;
        }
    }

    /// The size that rounding errors are to be compared with.
    fn size(&self, power: Power) -> f64 {
        self.moments[0].abs() + power.offset() * power.exponent * self.count
    }

    /// Adds (`change` = 1) or takes away (−1) a value at `distance`.
    fn update(&mut self, distance: f64, change: f64, zone: &Zone) {
        let power = zone.power;
        let mut raised = [distance];
        power.raise(&mut raised, zone.log_unit);
        self.peak = self.peak.max(self.size(power) + raised[0].abs());
        self.updates += 1.0;
        self.count += change;
        self.moments[0] += change * raised[0];
        let ratio = zone.radius() / distance;
        let mut term = change * (raised[0] + power.offset());
        for moment in &mut self.moments[1..if power.is_linear() { 2 } else { TERMS }] {
            term *= ratio;
            *moment += term;
        }
        if self.count == 0.0 {
            *self = Self::default();
        }
    }

    /// Errors add up like a random walk, at the size of the largest sum they were made in.
    fn is_sound(&self, power: Power) -> bool {
        let size = self.size(power);
        size < 1e295 && self.peak * self.updates.sqrt() <= WEAR * size
    }

    #[inline(always)]
    fn side(&self, point: f64, sign: f64, zone: &Zone, series: &Series) -> Side {
        let radius = zone.radius();
        let step = sign * (point - zone.centre) / radius;
        // Horner's rule in step⁴, on four terms at once.
        let (square, mut lanes) = (step * step, [[0.0; 4]; 3]);
        for first in (0..TERMS / 4).rev().map(|group| 4 * group) {
            for (order, lanes) in lanes.iter_mut().enumerate() {
                for (lane, sum) in lanes.iter_mut().enumerate() {
                    let term = series.0[order][first + lane] * self.moments[first + lane + order];
                    *sum = *sum * (square * square) + term;
                }
            }
        }
        let sum = |[a, b, c, d]: [f64; 4]| a + (b * step + square * (c + d * step));
        let sums = [sum(lanes[0]), sum(lanes[1]), sum(lanes[2])];
        Side {
            count: self.count,
            powers: sums[0],
            slopes: sums[1] / radius,
            curvatures: sums[2] / radius / radius,
            nearest: zone.centre
                + sign
                    * if self.count > 0.0 {
                        zone.reach
                    } else {
                        f64::INFINITY
                    },
        }
    }
}

/// Adds weight × ratioʲ to each moment j > 0, in two chains so that neither waits long.
#[inline(always)]
fn add_moments(moments: &mut [Vector; TERMS], weights: Vector, ratios: Vector) {
    let squares = ratios * ratios;
    let (mut even, mut odd) = (weights, weights * ratios);
    moments[1] = moments[1] + odd;
    for pair in 1..TERMS / 2 {
        (even, odd) = (even * squares, odd * squares);
        moments[2 * pair] = moments[2 * pair] + even;
        moments[2 * pair + 1] = moments[2 * pair + 1] + odd;
    }
}

/// A sample as the moments of its far values, and its near values in their order.
#[derive(Clone, Debug)]
pub struct Shell {
    pub zone: Zone,
    below: Far,
    above: Far,
    near: Vec<f64>,
    /// So many of `near` have left.
    departed: usize,
}

impl Shell {
    /// `crowded` is the sign of the side that has most of the values; it only affects speed.
    pub fn new(values: Losses, zone: Zone, crowded: f64, workers: &Workers) -> Outcome<Self> {
        let of_chunk = |values: &[f64]| {
            let mut rest = Vec::with_capacity(values.len() / 8 + BLOCK);
            let mut near = Vec::new();
            let far = |values: &[f64], sign: f64, rest: &mut Vec<f64>| {
                simd::dispatch(
                    #[inline(always)]
                    || Far::of(values, sign, &zone, rest),
                )
            };
            let most = far(values, crowded, &mut rest);
            near.reserve(rest.len());
            let fewest = far(&rest, -crowded, &mut near);
            // The parts of a long sample are all held at once.
            if values.len() >= CHUNK {
                near.shrink_to_fit();
            }
            let (below, above) = if crowded < 0.0 {
                (most, fewest)
            } else {
                (fewest, most)
            };
            Self {
                zone,
                below,
                above,
                near,
                departed: 0,
            }
        };
        values.fold(workers, of_chunk, |mut whole, part| {
            whole.below.merge(&part.below);
            whole.above.merge(&part.above);
            whole.near.extend_from_slice(&part.near);
            whole
        })
    }

    pub fn near(&self) -> &[f64] {
        &self.near[self.departed..]
    }

    /// The sums over the far values, at a point that the zone covers.
    pub fn far_sums(&self, point: f64, series: &Series) -> Sums {
        simd::dispatch(
            #[inline(always)]
            || Sums {
                below: self.below.side(point, -1.0, &self.zone, series),
                above: self.above.side(point, 1.0, &self.zone, series),
                ties: 0.0,
                log_unit: self.zone.log_unit,
            },
        )
    }

    /// Adds a newest value (`change` = 1) or takes away the oldest (−1). Tells if it is near.
    pub fn update(&mut self, value: f64, change: f64) -> bool {
        let gap = value - self.zone.centre;
        if gap.abs() >= self.zone.reach {
            let far = if gap < 0.0 {
                &mut self.below
            } else {
                &mut self.above
            };
            far.update(gap.abs(), change, &self.zone);
            return false;
        }
        if change > 0.0 {
            self.near.push(value);
        } else {
            debug_assert_eq!(self.near[self.departed], value);
            self.departed += 1;
        }
        true
    }

    /// False once updates have cost too many digits, as when an outlier has come and gone.
    pub fn is_sound(&self) -> bool {
        self.below.is_sound(self.zone.power) && self.above.is_sound(self.zone.power)
    }
}
