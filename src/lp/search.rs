//! The safeguarded root search. It proposes points and is told the sums there, so the sums may
//! come from a slice, a summary or a cluster.
//!
//! For p < 2 the balance has an infinite slope at every data point, and near p = 1 it is almost a
//! staircase whose root hugs one of them. So the search leaps across data points by secants, and
//! between two neighbours fits a power law about the nearer one.

use super::power::Power;
use super::sums::Sums;

/// A bracket this narrow, relative to its ends, is the root.
const RESOLUTION: f64 = 4.0 * f64::EPSILON;
/// A step whose bounded relative error is below this is the last.
const ACCURACY: f64 = 1e-14;
/// After this many proposals every other one halves the bracket, which bounds the search.
const FREE_STEPS: u32 = 14;

/// What a search wants next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// The sums at this point.
    Probe(f64),
    /// Nothing: this is the root.
    Root(f64),
}

/// A search for the u at which (1 − ε) Σ(x − u)₊ᵃ = ε Σ(u − x)₊ᵃ.
#[derive(Clone, Debug)]
pub struct Search {
    power: Power,
    tail_probability: f64,
    low: f64,
    high: f64,
    /// The previous point, and the log ratio of the two sides there.
    previous: Option<(f64, f64)>,
    steps: u32,
}

/// The equation at one point.
struct Balance {
    /// Positive when the root lies above.
    value: f64,
    /// The rounding error to be expected in `value`.
    noise: f64,
    /// Minus the first derivative.
    slope: f64,
    /// The second derivative.
    curvature: f64,
    log_ratio: f64,
    /// Minus the derivative of `log_ratio`.
    log_slope: f64,
}

impl Balance {
    fn new(sums: &Sums, power: Power, tail: f64) -> Self {
        let (below, above, level) = (&sums.below, &sums.above, 1.0 - tail);
        let offset = power.offset();
        let (up, down) = (level * above.powers, tail * below.powers);
        let counted = offset * (-tail).mul_add(above.count + below.count, above.count);
        let value = counted + (up - down);
        let upper = above.total(power);
        let lower = below.total(power);
        let excess = value / (tail * lower);
        let a = power.exponent;
        Self {
            value,
            noise: f64::EPSILON * (up.abs() + down.abs()),
            slope: a * (level * above.slopes + tail * below.slopes),
            curvature: a * (a - 1.0) * (level * above.curvatures - tail * below.curvatures),
            log_ratio: if excess > -0.5 {
                excess.ln_1p()
            } else {
                (level * upper / (tail * lower)).ln()
            },
            log_slope: a * (above.slopes / upper + below.slopes / lower),
        }
    }
}

impl Search {
    /// A search among values that lie from `low` to `high`.
    pub fn new(power: Power, tail_probability: f64, low: f64, high: f64) -> Self {
        Self {
            power,
            tail_probability,
            low,
            high,
            previous: None,
            steps: 0,
        }
    }

    /// Takes the sums at `point`, which must lie in the bracket.
    pub fn advance(&mut self, point: f64, sums: &Sums) -> Step {
        let balance = Balance::new(sums, self.power, self.tail_probability);
        if balance.value.is_nan() {
            return Step::Root(f64::NAN);
        }
        if balance.value.abs() <= balance.noise {
            return Step::Root(point);
        }
        let rising = balance.value > 0.0;
        *(if rising {
            &mut self.low
        } else {
            &mut self.high
        }) = point;
        let resolution = RESOLUTION * point.abs() + f64::MIN_POSITIVE;
        if self.high - self.low <= 2.0 * resolution {
            return Step::Root(point);
        }
        let ahead = if rising {
            sums.above.nearest
        } else {
            sums.below.nearest
        };
        let nearby = if sums.ties > 0.0 {
            self.leave_data_point(point, sums, &balance, resolution)
        } else {
            self.step_between_neighbours(point, sums, &balance)
        };
        let proposal = match nearby {
            Step::Root(root) => return Step::Root(root.clamp(self.low, self.high)),
            Step::Probe(next) if (next - point).abs() < (ahead - point).abs() => next,
            Step::Probe(_) => self.leap(point, ahead, sums, &balance),
        };
        self.previous = Some((point, balance.log_ratio));
        self.steps += 1;
        Step::Probe(self.safeguard(proposal, resolution))
    }

    /// From a data point, whose own term alone bounds the distance to the root.
    fn leave_data_point(&self, point: f64, sums: &Sums, at: &Balance, resolution: f64) -> Step {
        let tail = self.tail_probability;
        let weight = sums.ties * if at.value > 0.0 { tail } else { 1.0 - tail };
        let bound = self.power.distance(at.value.abs() / weight, sums.log_unit);
        if bound <= resolution {
            return Step::Root(point);
        }
        Step::Probe(point + (1.0 / (1.0 / bound + at.slope / at.value.abs())).copysign(at.value))
    }

    /// Solves c + b·|u − z|^e = 0, fitted to two derivatives, with z the nearest data point.
    fn step_between_neighbours(&self, point: f64, sums: &Sums, at: &Balance) -> Step {
        let (under, over) = (point - sums.below.nearest, point - sums.above.nearest);
        let away = if under < -over { under } else { over };
        let a = self.power.exponent;
        let newton = at.value / at.slope;
        if !(at.slope.is_finite() && newton.is_finite()) {
            return Step::Probe(f64::NAN);
        }
        if self.power.is_linear() {
            let next = point + newton;
            let exact = (sums.below.nearest..=sums.above.nearest).contains(&next);
            // A long step lands with the rounding error of its length, so it is not the last.
            let short = newton.abs() <= 4.0 * next.abs();
            return if exact && short {
                Step::Root(next)
            } else {
                Step::Probe(next)
            };
        }
        // At extreme scales the curvature is out of range, and the step is only of second order.
        let known = (sums.below.curvatures + sums.above.curvatures).is_normal();
        let bend = if known {
            -away * at.curvature / at.slope
        } else {
            f64::NAN
        };
        let reach = (1.0 - a).abs();
        let exponent = if bend.is_finite() {
            1.0 + bend.clamp(-reach, reach)
        } else {
            a
        };
        let relative = newton / away;
        let size = relative.abs() * (1.0 + reach);
        if size < 1e-3 {
            let next = point + newton * (1.0 + 0.5 * (1.0 - exponent) * relative);
            let order = if bend.is_finite() { size * size } else { size };
            let done = newton.abs() * order <= ACCURACY * point.abs().max(away.abs());
            return if done {
                Step::Root(next)
            } else {
                Step::Probe(next)
            };
        }
        let growth = (exponent * relative).ln_1p() / exponent;
        Step::Probe(point + away * growth.exp_m1())
    }

    /// Aims at a root that seems to lie at or beyond the next data point, `ahead`.
    fn leap(&self, point: f64, ahead: f64, sums: &Sums, at: &Balance) -> f64 {
        let newton = at.log_ratio / at.log_slope;
        let rough = self.power.exponent < 0.5;
        let secant = self
            .previous
            .map(|(before, ratio)| at.log_ratio * (point - before) / (ratio - at.log_ratio))
            .filter(|step| step.is_finite() && step * at.value > 0.0);
        let step = match secant {
            Some(step) if rough => step,
            None if rough => {
                // Each data point crossed is a stair, which the slope does not show.
                let gap = sums.above.nearest - sums.below.nearest;
                let stairs = at.value / self.power.of(gap, sums.log_unit);
                1.0 / (1.0 / newton + 1.0 / (stairs * gap))
            }
            _ => newton,
        };
        let gap = (ahead - point).abs();
        let short = step.abs() < if rough { 1.5 * gap } else { gap };
        if short && self.low < ahead && ahead < self.high {
            ahead
        } else {
            point + step
        }
    }

    /// Keeps a proposal inside the bracket, and off its ends so that the bracket shrinks.
    fn safeguard(&self, proposal: f64, resolution: f64) -> f64 {
        let (low, high) = (self.low, self.high);
        let forced = self.steps > FREE_STEPS && self.steps.is_multiple_of(2);
        let next = if forced && self.steps.is_multiple_of(4) {
            middle_float(low, high)
        } else if forced || !(low..=high).contains(&proposal) {
            0.5 * low + 0.5 * high
        } else {
            proposal
        };
        let margin = |end: f64| (RESOLUTION * end.abs() + f64::MIN_POSITIVE).min(resolution);
        next.max((low + margin(low)).max(low.next_up()))
            .min((high - margin(high)).min(high.next_down()))
    }
}

/// The float with as many floats between it and `low` as between it and `high`.
fn middle_float(low: f64, high: f64) -> f64 {
    let rank = |x: f64| x.abs().to_bits().cast_signed() * if x < 0.0 { -1 } else { 1 };
    let middle = rank(low).midpoint(rank(high));
    f64::from_bits(middle.unsigned_abs()) * if middle < 0 { -1.0 } else { 1.0 }
}
