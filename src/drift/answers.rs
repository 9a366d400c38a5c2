//! What is read from the draws: the fitted curve, single curves, and the ends of γ, VaR and ES.

use super::curve::{self, Piece};
use super::draws::{Draws, Stage};
use super::limits::weighted_limits;
use super::table::Table;
use super::{BEYOND, DRAWS, MOST_PIECES, Prior};
use crate::simd::single::{exp, mean_power};
use crate::simd::{dispatch, math};

/// The end of the last piece: far enough to be ∞, and yet a number.
const NEVER: f32 = 1e12;

impl Draws {
    /// The piece whose shape is γ.
    fn last(&self) -> usize {
        self.proposal.count + BEYOND
    }

    /// The fitted curve: it has the mean log scale at each knot, and the mean of each shape beyond.
    pub fn fitted(&self, table: Table, prior: &Prior, pieces: &mut [Piece]) {
        let count = self.proposal.count;
        let pieces = &mut pieces[..=self.last()];
        let mut growths = [0.0; MOST_PIECES + BEYOND + 1];
        let mut ratios = growths;
        dispatch(
            #[inline(always)]
            || {
                for (growth, pair) in growths.iter_mut().zip(self.stages[..=count].windows(2)) {
                    *growth =
                        self.mean(|d| pair[0].shapes[d] * (pair[1].starts[d] - pair[0].starts[d]));
                }
                for j in 0..BEYOND {
                    growths[count + j] = self.mean_shapes[j] * prior.beyond[j];
                }
                for (ratio, &growth) in ratios.iter_mut().zip(&growths) {
                    *ratio = math::exp(growth);
                }
            },
        );
        let (mut start, mut loss) = (0.0, self.threshold);
        let mut scale = self.unit * math::exp(self.mean_log_scale);
        for (i, piece) in pieces[..count + BEYOND].iter_mut().enumerate() {
            let rise = scale * curve::integral(growths[i], 1.0, ratios[i]);
            let (smooth, hazard, end) = if i < count {
                let smooth = (table.knots[i + 1] - loss).max(1e-12 * self.unit) / rise;
                let overdispersion = f64::from(self.proposal.pieces[i].overdispersion);
                let hazard = smooth + overdispersion * (table.hazards[i + 1] - smooth);
                (smooth, hazard, table.knots[i + 1])
            } else {
                let hazard = prior.beyond[i - count];
                (hazard, hazard, loss + rise * hazard)
            };
            *piece = [
                start,
                loss,
                scale * smooth / hazard,
                growths[i] / hazard,
                0.0,
            ];
            (start, loss, scale) = (start + hazard, end, scale * ratios[i]);
        }
        pieces[count + BEYOND] = [start, loss, scale, self.mean_shapes[BEYOND], 0.0];
        curve::complete(pieces);
    }

    /// One draw as a curve.
    pub fn drawn(&self, d: usize, pieces: &mut [Piece]) {
        let pieces = &mut pieces[..=self.last()];
        for (piece, stage) in pieces.iter_mut().zip(&self.stages) {
            *piece = [
                stage.starts[d].into(),
                self.threshold + self.unit * f64::from(stage.losses[d]),
                self.unit * f64::from(stage.scales[d]),
                stage.shapes[d].into(),
                0.0,
            ];
        }
        curve::complete(pieces);
    }

    /// The mean of γ, the ends that leave a weight of `outside` beyond each, and its variance.
    pub fn gamma(&self, outside: f64) -> [f64; 4] {
        let gamma = &self.stages[self.last()].shapes;
        let mean = self.mean_shapes[BEYOND];
        dispatch(
            #[inline(always)]
            || {
                // The search is quicker among numbers of one size.
                let shifted = |d: usize| f64::from(gamma[d]) + 8.0;
                let [low, high] =
                    weighted_limits(shifted, &self.weights, outside).map(|end| end - 8.0);
                let variance = self.mean(|d| (gamma[d] - mean as f32).powi(2));
                [mean, low.min(mean), high.max(mean), variance]
            },
        )
    }

    /// The ends of VaR at an excess hazard, or of ES. It gives what `drawn` would, many times faster.
    pub fn confidence_limits(
        &mut self,
        excess_hazard: f64,
        is_shortfall: bool,
        outside: f64,
    ) -> [f64; 2] {
        dispatch(
            #[inline(always)]
            || {
                let values = self.values(excess_hazard, is_shortfall);
                let [low, high] = weighted_limits(|d| values[d], &self.weights, outside);
                [low, high].map(|end| self.threshold + self.unit * end)
            },
        )
    }

    #[inline(always)]
    fn values(&mut self, excess_hazard: f64, is_shortfall: bool) -> [f64; DRAWS] {
        let at = excess_hazard as f32;
        let mut lowest = self.last();
        // The piece of each draw that holds the excess hazard.
        let mut places = [lowest as u32; DRAWS];
        while lowest > 0 {
            let mut above = 0;
            let starts = &self.stages[lowest].starts;
            for d in 0..DRAWS {
                let is_above = u32::from((starts[d] > at) & (self.weights[d] > 0.0));
                (places[d], above) = (places[d] - is_above, above + is_above);
            }
            if above == 0 {
                break;
            }
            lowest -= 1;
        }
        if is_shortfall {
            self.complete(lowest + 1);
        }
        let mut held = [[0.0f32; DRAWS]; 6];
        for d in 0..DRAWS {
            let [stage, next, ..] = &self.stages[places[d] as usize..] else {
                unreachable!("the last piece is followed by its end");
            };
            [held[0][d], held[1][d]] = [stage.starts[d], stage.losses[d]];
            [held[2][d], held[3][d]] = [stage.scales[d], stage.shapes[d]];
            [held[4][d], held[5][d]] = [next.starts[d], next.excesses[d]];
        }
        let [starts, losses, scales, shapes, ends, excesses] = &mut held;
        let (mut values, mut ratios) = ([0.0; DRAWS], [0.0; DRAWS]);
        for d in 0..DRAWS {
            ratios[d] = math::exp(f64::from(shapes[d]) * (excess_hazard - f64::from(starts[d])));
        }
        for d in 0..DRAWS {
            let rise = curve::integral(
                shapes[d].into(),
                excess_hazard - f64::from(starts[d]),
                ratios[d],
            );
            values[d] = f64::from(losses[d]) + f64::from(scales[d]) * rise;
        }
        if is_shortfall {
            for d in 0..DRAWS {
                excesses[d] *= exp(at - ends[d]);
            }
            for d in 0..DRAWS {
                let (left, rate) = (ends[d] - at, shapes[d] - 1.0);
                scales[d] *= left * mean_power(rate * left, exp(rate * left));
            }
            for d in 0..DRAWS {
                values[d] += f64::from(scales[d]) * ratios[d] + f64::from(excesses[d]);
            }
        }
        values
    }

    /// Works out the mean excesses, down to the stage `lowest`.
    #[inline(always)]
    fn complete(&mut self, lowest: usize) {
        let last = self.last();
        if self.completed > last {
            let (stage, end) = self.stages[last..].split_at_mut(1);
            let (stage, end) = (&mut stage[0], &mut end[0]);
            end.starts.fill(NEVER);
            for d in 0..DRAWS {
                end.excesses[d] = if stage.shapes[d] < 1.0 {
                    0.0
                } else {
                    f32::INFINITY
                };
                stage.excesses[d] =
                    stage.scales[d] / (1.0 - stage.shapes[d]).abs() + end.excesses[d];
            }
            self.completed = last;
        }
        while self.completed > lowest {
            self.completed -= 1;
            let (stage, next) = self.stages[self.completed..].split_at_mut(1);
            stage[0].precede(&next[0], self.completed >= self.proposal.count);
        }
    }
}

impl Stage {
    /// Finds its mean excesses from those of the `next`.
    #[inline(always)]
    fn precede(&mut self, next: &Self, has_one_hazard: bool) {
        if has_one_hazard {
            self.excesses.fill(exp(self.starts[0] - next.starts[0]));
        } else {
            for d in 0..DRAWS {
                self.excesses[d] = exp(self.starts[d] - next.starts[d]);
            }
        }
        for d in 0..DRAWS {
            let (span, survival) = (next.starts[d] - self.starts[d], self.excesses[d]);
            let within = mean_power((self.shapes[d] - 1.0) * span, self.ratios[d] * survival);
            self.excesses[d] = self.scales[d] * span * within + survival * next.excesses[d];
        }
    }
}
