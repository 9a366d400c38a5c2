//! For each prior, a normal law that is a little wider than the posterior.
//!
//! The parameters are the first scale, the shape of each piece, and γ. Every scale is linear in
//! them. The priors are the lanes of each number.
#![expect(clippy::needless_range_loop)]

use std::array::from_fn;

use super::table::Table;
use super::{Lanes, MOST_PIECES, PRIORS, Prior};
use crate::simd::math::{exp, ln};

const SIZE: usize = MOST_PIECES + 2;
const MOST_STEPS: usize = 30;
/// The weights make up for what is left once no scale moves by more than this share.
const TOLERANCE: f64 = 0.2;

/// A piece adds (events − 1)·ln h − exposure·h − ln(its last scale) to the log likelihood of its
/// hazard h, or only the second term if it has no events.
#[derive(Clone, Copy, Default)]
pub struct Piece {
    /// Its width in losses, in units of the first piece's.
    pub gap: f64,
    pub events: f64,
    pub exposure: f64,
    /// The correlation of its drift with that of the piece before.
    pub correlation: f64,
    /// The share of its hazard's error that is due to lumps.
    pub lumps: f64,
}

#[derive(Default)]
pub struct Proposal {
    pub count: usize,
    pub pieces: [Piece; MOST_PIECES],
    /// The first is in units of `first_scale`.
    pub mode: [Lanes; SIZE],
    pub first_scale: Lanes,
    /// The precision is L·D·Lᵀ, with L below the diagonal and 1/D on it.
    pub factors: [[Lanes; SIZE]; SIZE],
}

#[inline(always)]
fn lanes(lane: impl Fn(usize) -> f64) -> Lanes {
    from_fn(lane)
}

#[inline(always)]
fn larger(one: f64, other: f64) -> f64 {
    if other > one { other } else { one }
}

impl Proposal {
    #[inline(always)]
    pub fn fit(&mut self, table: Table, prior: &Prior) {
        self.read(table, prior);
        self.start(table, prior);
        for _ in 0..MOST_STEPS {
            let gradient = self.linearise(prior, false);
            if self.step(gradient) < TOLERANCE {
                break;
            }
        }
        self.linearise(prior, true);
    }

    #[inline(always)]
    fn read(&mut self, table: Table, prior: &Prior) {
        self.count = table.pieces();
        let unit = table.knots[1] - table.knots[0];
        for (i, piece) in self.pieces[..self.count].iter_mut().enumerate() {
            let (hazard, variance) = (table.hazards[i + 1], table.variances[i + 1]);
            let events = 1.0 / (variance / (hazard * hazard) + prior.roughness * prior.roughness);
            let apart = (table.hazards[i] + hazard) / 2.0;
            *piece = Piece {
                // Rounding it first keeps a change of unit from reaching the draws.
                gap: f64::from(((table.knots[i + 1] - table.knots[i]) / unit) as f32).max(1e-12),
                events,
                exposure: if events > 0.0 { events } else { 1.0 } / hazard,
                correlation: if i > 0 {
                    exp(-apart / prior.memory)
                } else {
                    0.0
                },
                lumps: events * prior.roughness * prior.roughness,
            };
        }
    }

    /// Starts from the straight line through the log scales that the pieces show one by one.
    #[inline(always)]
    fn start(&mut self, table: Table, prior: &Prior) {
        let (pieces, hazards) = (&self.pieces[..self.count], &table.hazards[1..]);
        let (mut reach, mut sums) = (0.0, [0.0; 5]);
        for (piece, hazard) in pieces.iter().zip(hazards) {
            let (at, log_scale) = (reach + hazard / 2.0, ln(piece.gap / hazard));
            let terms = [1.0, at, at * at, log_scale, at * log_scale];
            sums = from_fn(|j| sums[j] + piece.events.min(30.0) * terms[j]);
            reach += hazard;
        }
        let [total, at, square, level, product] = sums;
        let slope = (product - at * level / total) / (square - at * at / total + 1.0);
        let mut scale = exp(-slope * hazards[0] / 2.0) / hazards[0];
        (self.first_scale, self.mode[0]) = ([scale; PRIORS], [1.0; PRIORS]);
        for (i, (piece, hazard)) in pieces.iter().zip(hazards).enumerate() {
            // A falling scale must stay positive.
            let shape = slope.max(-scale * 1.4 * hazard / (1.0 + 1.4 * hazard) / piece.gap);
            self.mode[i + 1] = [shape; PRIORS];
            scale += shape * piece.gap;
        }
        self.mode[self.count + 1] = prior.centre;
    }

    /// Factors the Gauss–Newton curvature at the mode, and gives the gradient.
    ///
    /// The likelihood of a few losses is skewed, so `widened` understates its curvature.
    #[inline(always)]
    fn linearise(&mut self, prior: &Prior, widened: bool) -> [Lanes; SIZE] {
        let (count, mode, matrix) = (self.count, &self.mode, &mut self.factors);
        let mut scales = [self.first_scale; SIZE];
        for i in 0..count {
            scales[i + 1] = lanes(|l| scales[i][l] + mode[i + 1][l] * self.pieces[i].gap);
        }
        let mut inverses = scales;
        for inverse in inverses[..=count].as_flattened_mut() {
            *inverse = 1.0 / *inverse;
        }
        let mut bends = [[0.0; PRIORS]; SIZE];
        let mut rises = bends;
        for i in 0..count {
            rises[i] = lanes(|l| mode[i + 1][l] * self.pieces[i].gap * inverses[i][l]);
        }
        for (bend, rise) in bends
            .as_flattened_mut()
            .iter_mut()
            .zip(rises[..count].as_flattened_mut())
        {
            // Keeping the rise off 0 spares a special case.
            *rise += if rise.abs() < 1e-5 { 2e-5 } else { 0.0 };
            *bend = ln(1.0 + *rise) / *rise;
        }
        // What a unit added to every later scale adds to the gradient, and its curvature.
        let (mut pull, mut stiffness) = ([0.0; PRIORS], [0.0; PRIORS]);
        let mut gradient = [[0.0; PRIORS]; SIZE];
        for i in (0..count).rev() {
            let Piece {
                gap,
                events,
                exposure,
                ..
            } = self.pieces[i];
            let trust = if widened {
                0.2 + 0.7 * events / (events + 4.0)
            } else {
                1.0
            };
            // Without its Jacobian the last scale cannot run to 0, as it would in a bounded tail.
            let jacobian = f64::from(i + 1 < count);
            let (rise, bend, power) = (rises[i], bends[i], (events - 1.0).max(-events));
            let (before, after) = (inverses[i], inverses[i + 1]);
            let hazard = lanes(|l| gap * before[l] * bend[l]);
            let on_scale = lanes(|l| -after[l] / bend[l]);
            let on_shape =
                lanes(|l| (1.0 / ((1.0 + rise[l]) * bend[l]) - 1.0) / rise[l] * gap * before[l]);
            let slope = lanes(|l| power - exposure * hazard[l]);
            let curvature = lanes(|l| trust * larger(events, exposure * hazard[l]));
            pull = lanes(|l| pull[l] - jacobian * after[l]);
            gradient[i + 1] = lanes(|l| gap * pull[l] + slope[l] * on_shape[l]);
            let mixed = lanes(|l| gap * stiffness[l] + curvature[l] * on_scale[l] * on_shape[l]);
            matrix[i + 1][i + 1] =
                lanes(|l| gap * gap * stiffness[l] + curvature[l] * on_shape[l] * on_shape[l]);
            pull = lanes(|l| pull[l] + slope[l] * on_scale[l]);
            stiffness = lanes(|l| stiffness[l] + curvature[l] * on_scale[l] * on_scale[l]);
            matrix[i + 1][0] = lanes(|l| mixed[l] * scales[0][l]);
            for j in 0..i {
                matrix[i + 1][j + 1] = lanes(|l| mixed[l] * self.pieces[j].gap);
            }
        }
        gradient[0] = lanes(|l| pull[l] * scales[0][l]);
        matrix[0][0] = lanes(|l| stiffness[l] * scales[0][l] * scales[0][l]);
        self.add_prior(prior, &mut gradient);
        self.factor();
        gradient
    }

    #[inline(always)]
    fn add_prior(&mut self, prior: &Prior, gradient: &mut [Lanes; SIZE]) {
        let (last, mode, matrix) = (self.count + 1, &self.mode, &mut self.factors);
        matrix[last][..last].fill([0.0; PRIORS]);
        matrix[last][last] = lanes(|l| 1.0 / (prior.deviation[l] * prior.deviation[l]));
        gradient[last] = lanes(|l| (prior.centre[l] - mode[last][l]) * matrix[last][last][l]);
        for i in 1..last {
            let kept = self.pieces[i - 1].correlation;
            let precision =
                lanes(|l| 1.0 / (prior.drift[l] * prior.drift[l] * (1.0 - kept * kept)));
            let loads = [(i - 1, -kept), (i, 1.0), (last, kept - 1.0)];
            let step = lanes(|l| mode[i][l] - kept * mode[i - 1][l] + (kept - 1.0) * mode[last][l]);
            for (place, &(row, load)) in loads.iter().enumerate() {
                gradient[row] = lanes(|l| gradient[row][l] - load * precision[l] * step[l]);
                for &(column, other) in &loads[..=place] {
                    let entry = &mut matrix[row][column];
                    *entry = lanes(|l| entry[l] + load * other * precision[l]);
                }
            }
        }
    }

    #[inline(always)]
    fn factor(&mut self) {
        let (size, matrix) = ((self.count + 2).min(SIZE), &mut self.factors);
        let mut column = [[0.0; PRIORS]; SIZE];
        let floors: [Lanes; SIZE] = from_fn(|j| lanes(|l| 1e-14 * matrix[j][j][l]));
        for j in 0..size {
            let inverse = lanes(|l| 1.0 / (matrix[j][j][l].abs() + floors[j][l]));
            matrix[j][j] = inverse;
            for i in j + 1..size {
                column[i] = matrix[i][j];
                let ratio = lanes(|l| column[i][l] * inverse[l]);
                matrix[i][j] = ratio;
                for (entry, above) in matrix[i][j + 1..=i].iter_mut().zip(&column[j + 1..]) {
                    *entry = lanes(|l| entry[l] - ratio[l] * above[l]);
                }
            }
        }
    }

    /// Takes a step that leaves every scale positive, and gives their largest relative change.
    #[inline(always)]
    fn step(&mut self, mut step: [Lanes; SIZE]) -> f64 {
        let (size, matrix) = ((self.count + 2).min(SIZE), &self.factors);
        for j in 0..size {
            for i in j + 1..size {
                step[i] = lanes(|l| step[i][l] - matrix[i][j][l] * step[j][l]);
            }
            step[j] = lanes(|l| step[j][l] * matrix[j][j][l]);
        }
        for i in (0..size).rev() {
            for j in 0..i {
                step[j] = lanes(|l| step[j][l] - matrix[i][j][l] * step[i][l]);
            }
        }
        let mut scale = self.first_scale;
        let mut change = lanes(|l| scale[l] * step[0][l]);
        let (mut fall, mut rise) = (lanes(|l| -step[0][l]), step[0]);
        for i in 0..self.count {
            scale = lanes(|l| scale[l] + self.mode[i + 1][l] * self.pieces[i].gap);
            change = lanes(|l| change[l] + step[i + 1][l] * self.pieces[i].gap);
            fall = lanes(|l| larger(fall[l], -change[l] / scale[l]));
            rise = lanes(|l| larger(rise[l], change[l] / scale[l]));
        }
        let share = lanes(|l| 1.0 / (0.6 + fall[l]).max(1.0));
        self.first_scale = lanes(|l| self.first_scale[l] * (1.0 + share[l] * step[0][l]));
        for i in 1..size {
            self.mode[i] = lanes(|l| self.mode[i][l] + share[l] * step[i][l]);
        }
        fall.into_iter().chain(rise).fold(0.0, f64::max)
    }
}
