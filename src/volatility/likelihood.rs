//! The normal quasi-likelihood of one window, at several parameters at once: one in each lane.

use std::array::from_fn;

use super::vector::{LANES, Vector};
use crate::simd::dispatch;

/// The constant, the two reactions and the memory.
///
/// An asymmetric model has half of each reaction here, and twice the squares in its days. So in
/// both models the last three add up to the persistence.
pub type Parameters = [f64; 4];
pub type Matrix = [[f64; 4]; 4];

/// The first variances follow from the first squares, weighted as by the `arch` package.
const BACKCAST_DAYS: usize = 75;
const BACKCAST_DECAY: f64 = 0.94;
/// The product of so many variances is within the range of a float, and takes one logarithm.
const DAYS_TO_A_LOG: usize = 16;

struct Day {
    square: f64,
    /// What each reaction multiplies. A symmetric model has only the first.
    news: [f64; 2],
}

/// The finite losses of a window, in the unit that makes their mean square 1.
pub struct Window {
    days: Vec<Day>,
    pub mean_square: f64,
    /// What stands for the square and the variance of the day before the first.
    pub backcast: f64,
    pub is_asymmetric: bool,
}

/// Σ ln variance + square / variance, which is −2 × the log-likelihood but for a constant.
#[derive(Clone, Copy, Default)]
pub struct Deviance {
    pub value: f64,
    pub gradient: Parameters,
    pub curvature: Matrix,
}

impl Window {
    /// None if there are under `fewest` losses, or their squares vanish or overflow.
    pub fn new(losses: &[f64], is_asymmetric: bool, fewest: usize) -> Option<Self> {
        let finite = || losses.iter().filter(|loss| loss.is_finite());
        let count = finite().count();
        let mean_square = finite().map(|loss| loss * loss).sum::<f64>() / count as f64;
        if count < fewest || !mean_square.is_normal() {
            return None;
        }
        let mut days = Vec::with_capacity(count);
        days.extend(finite().map(|&loss| {
            let square = loss * loss / mean_square;
            let of_loss = 2.0 * square * f64::from(u8::from(loss > 0.0));
            let news = if is_asymmetric {
                [2.0 * square - of_loss, of_loss]
            } else {
                [square, 0.0]
            };
            Day { square, news }
        }));
        let (mut weight, mut weights, mut sum) = (1.0, 0.0, 0.0);
        for day in days.iter().take(BACKCAST_DAYS) {
            sum += weight * day.square;
            weights += weight;
            weight *= BACKCAST_DECAY;
        }
        Some(Self {
            days,
            mean_square,
            backcast: sum / weights,
            is_asymmetric,
        })
    }

    pub fn length(&self) -> usize {
        self.days.len()
    }

    /// The curvature is the Hessian in the lanes that are `exact`, and elsewhere its expectation.
    pub fn deviances(&self, at: [Parameters; LANES], exact: [bool; LANES]) -> [Deviance; LANES] {
        let parameters = from_fn(|index| Vector(at.map(|each| each[index])));
        let exact = Vector(exact.map(|flag| f64::from(u8::from(flag))));
        let sums = dispatch(
            #[inline(always)]
            || self.sums(parameters, exact),
        );
        from_fn(|lane| Deviance {
            value: sums.value.0[lane],
            gradient: sums.gradient.map(|each| each.0[lane]),
            curvature: from_fn(|i| from_fn(|j| sums.curvature[i.max(j)][i.min(j)].0[lane])),
        })
    }

    #[inline(always)]
    fn sums(&self, [constant, first, second, memory]: [Vector; 4], exact: Vector) -> Sums {
        let mut sums = Sums::default();
        let mut variance = Vector::all(self.backcast);
        let mut news = [variance, Vector::default()];
        if self.is_asymmetric {
            news[1] = variance;
        }
        // The variance's derivatives, and theirs by the memory. Its other second ones are zero.
        let mut slopes = [Vector::default(); 4];
        let mut bends = [Vector::default(); 4];
        for days in self.days.chunks(DAYS_TO_A_LOG) {
            let mut product = Vector::all(1.0);
            for day in days {
                let inputs = [Vector::all(1.0), news[0], news[1], variance];
                let twice = [slopes[0], slopes[1], slopes[2], slopes[3] + slopes[3]];
                for i in 0..4 {
                    bends[i] = memory.mul_add(bends[i], twice[i]);
                    slopes[i] = memory.mul_add(slopes[i], inputs[i]);
                }
                let fresh = second.mul_add(news[1], first.mul_add(news[0], constant));
                variance = memory.mul_add(variance, fresh);
                product = product * variance;
                sums.add(Vector::all(day.square), variance, &slopes, &bends, exact);
                news = [Vector::all(day.news[0]), Vector::all(day.news[1])];
            }
            sums.value = sums.value + product.ln();
        }
        sums
    }
}

#[derive(Default)]
struct Sums {
    value: Vector,
    gradient: [Vector; 4],
    /// Its lower triangle.
    curvature: [[Vector; 4]; 4],
}

impl Sums {
    /// Adds a day's terms, but for the logarithm of its variance.
    #[inline(always)]
    #[expect(
        clippy::needless_range_loop,
        reason = "only loops of a fixed length are unrolled"
    )]
    fn add(
        &mut self,
        square: Vector,
        variance: Vector,
        slopes: &[Vector; 4],
        bends: &[Vector; 4],
        exact: Vector,
    ) {
        let inverse = Vector::all(1.0) / variance;
        let ratio = square * inverse;
        let by_variance = inverse - ratio * inverse;
        let surprise = exact * by_variance;
        let weight = (inverse - surprise - surprise) * inverse;
        self.value = self.value + ratio;
        for i in 0..4 {
            self.gradient[i] = by_variance.mul_add(slopes[i], self.gradient[i]);
            let weighted = weight * slopes[i];
            for j in 0..4 {
                if j <= i {
                    self.curvature[i][j] = weighted.mul_add(slopes[j], self.curvature[i][j]);
                }
            }
            self.curvature[3][i] = surprise.mul_add(bends[i], self.curvature[3][i]);
        }
    }
}
