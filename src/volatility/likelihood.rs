//! The normal quasi-likelihood of one window, at several parameters at once: one in each lane.

use std::array::from_fn;

use crate::simd::{dispatch, math::ln};

pub const LANES: usize = 4;
/// The constant, the two reactions and the memory.
///
/// An asymmetric model has half of each reaction here, and twice the squares in its days. So in
/// both models the last three add up to the persistence.
pub type Parameters = [f64; 4];
pub type Matrix = [[f64; 4]; 4];
type Vector = [f64; LANES];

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

    /// The curvature is the Hessian in the lanes that are `exact`, and elsewhere its expectation.
    pub fn deviances(&self, at: [Parameters; LANES], exact: [bool; LANES]) -> [Deviance; LANES] {
        let parameters = from_fn(|index| at.map(|each| each[index]));
        let exact = exact.map(|flag| f64::from(u8::from(flag)));
        let sums = dispatch(
            #[inline(always)]
            || self.sums(parameters, exact),
        );
        from_fn(|lane| Deviance {
            value: sums.value[lane],
            gradient: sums.gradient.map(|each| each[lane]),
            curvature: from_fn(|i| from_fn(|j| sums.curvature[i.max(j)][i.min(j)][lane])),
        })
    }

    #[inline(always)]
    fn sums(&self, [constant, first, second, memory]: [Vector; 4], exact: Vector) -> Sums {
        let mut sums = Sums::default();
        let mut news = [
            self.backcast,
            if self.is_asymmetric {
                self.backcast
            } else {
                0.0
            },
        ];
        let mut variance = [self.backcast; LANES];
        // The variance's derivatives, and theirs by the memory. Its other second ones are zero.
        let mut slopes = [[0.0; LANES]; 4];
        let mut bends = [[0.0; LANES]; 4];
        for days in self.days.chunks(DAYS_TO_A_LOG) {
            let mut product = [1.0; LANES];
            for day in days {
                let inputs = [[1.0; LANES], [news[0]; LANES], [news[1]; LANES], variance];
                for i in 0..4 {
                    let times = if i == 3 { 2.0 } else { 1.0 };
                    bends[i] = lanes(|l| times * slopes[i][l] + memory[l] * bends[i][l]);
                    slopes[i] = lanes(|l| inputs[i][l] + memory[l] * slopes[i][l]);
                }
                variance = lanes(|l| {
                    constant[l] + first[l] * news[0] + second[l] * news[1] + memory[l] * variance[l]
                });
                product = lanes(|l| product[l] * variance[l]);
                sums.add(day.square, variance, &slopes, &bends, exact);
                news = day.news;
            }
            sums.value = lanes(|l| sums.value[l] + ln(product[l]));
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
    fn add(
        &mut self,
        square: f64,
        variance: Vector,
        slopes: &[Vector; 4],
        bends: &[Vector; 4],
        exact: Vector,
    ) {
        let inverse = lanes(|l| 1.0 / variance[l]);
        let ratio = lanes(|l| square * inverse[l]);
        let by_variance = lanes(|l| (1.0 - ratio[l]) * inverse[l]);
        let surprise = lanes(|l| exact[l] * by_variance[l]);
        let weight = lanes(|l| (inverse[l] - 2.0 * surprise[l]) * inverse[l]);
        self.value = lanes(|l| self.value[l] + ratio[l]);
        for i in 0..4 {
            self.gradient[i] = lanes(|l| self.gradient[i][l] + by_variance[l] * slopes[i][l]);
            let weighted = lanes(|l| weight[l] * slopes[i][l]);
            for (sum, slope) in self.curvature[i].iter_mut().zip(slopes).take(i + 1) {
                *sum = lanes(|l| sum[l] + weighted[l] * slope[l]);
            }
        }
        for (sum, bend) in self.curvature[3].iter_mut().zip(bends) {
            *sum = lanes(|l| sum[l] + surprise[l] * bend[l]);
        }
    }
}

#[inline(always)]
fn lanes(of_lane: impl Fn(usize) -> f64) -> Vector {
    [of_lane(0), of_lane(1), of_lane(2), of_lane(3)]
}
