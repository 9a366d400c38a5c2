//! The posterior as weighted draws, which fill the lanes of vectors in single precision.
//!
//! The loops are short, since a processor overlaps their turns better than those of a long one.
#![expect(clippy::needless_range_loop)]

use std::ops::Range;

use super::proposal::{Proposal, Step};
use super::table::Table;
use super::{BEYOND, DRAWS, DRAWS_EACH, MOST_PIECES, PRIORS, Prior, Row};
use crate::simd::single::{exp, ln, mean_power};
use crate::simd::{LANES, Lanes, dispatch};

/// What a draw loses in log weight if a scale is not positive.
const IMPOSSIBLE: f32 = 1e20;
/// A steeper fall in log scale earns no more likelihood, which has a pole where a tail ends.
const STEEPEST: f32 = -2.0;
/// The normals of the shapes follow those of γ, the first scale and the threshold's hazard.
const SHAPES: usize = 3;

/// One piece of every draw. Losses are from the threshold, in units of the first piece's width.
#[repr(align(64))]
pub struct Stage {
    /// The excess hazard, the loss, the scale and the mean excess at its start.
    pub starts: Row,
    pub losses: Row,
    pub scales: Row,
    pub excesses: Row,
    pub shapes: Row,
    /// The scale at its end over that at its start.
    pub ratios: Row,
}

/// Where the draws have got to, on their way up the pieces.
#[repr(align(64))]
struct Walk {
    gamma: Row,
    drift: Row,
    scale: Row,
    log_scale: Row,
    log_weight: Row,
}

pub struct Draws {
    pub(super) proposal: Box<Proposal>,
    pub(super) threshold: f64,
    pub(super) unit: f64,
    /// The pieces between knots, those beyond, the last one, and then where that "ends".
    pub(super) stages: Vec<Stage>,
    /// The first stage whose mean excesses are known.
    pub(super) completed: usize,
    pub(super) mean_log_scale: f64,
    /// Those of the shapes above the largest loss, of which γ is the last.
    pub(super) mean_shapes: [f64; BEYOND + 1],
    /// They sum to 1.
    pub weights: Row,
}

impl Default for Draws {
    fn default() -> Self {
        Self {
            proposal: Box::default(),
            threshold: 0.0,
            unit: 0.0,
            stages: Vec::with_capacity(MOST_PIECES + BEYOND + 2),
            completed: 0,
            mean_log_scale: 0.0,
            mean_shapes: [0.0; BEYOND + 1],
            weights: [0.0; DRAWS],
        }
    }
}

/// Each prior, and its draws.
#[inline(always)]
fn by_prior() -> impl Iterator<Item = (usize, Range<usize>)> {
    (0..PRIORS).map(|lane| (lane, lane * DRAWS_EACH..(lane + 1) * DRAWS_EACH))
}

impl Draws {
    pub fn fit(&mut self, table: Table, prior: &Prior) {
        (self.threshold, self.unit) = (table.knots[0], table.unit());
        self.completed = table.pieces() + BEYOND + 1;
        self.stages.resize_with(self.completed + 1, || Stage {
            starts: [0.0; DRAWS],
            losses: [0.0; DRAWS],
            scales: [0.0; DRAWS],
            excesses: [0.0; DRAWS],
            shapes: [0.0; DRAWS],
            ratios: [0.0; DRAWS],
        });
        dispatch(
            #[inline(always)]
            || self.proposal.fit(table, prior),
        );
        dispatch(
            #[inline(always)]
            || self.draw(table, prior),
        );
    }

    #[inline(always)]
    fn draw(&mut self, table: Table, prior: &Prior) {
        let count = self.proposal.count;
        let mut walk = Walk::start(&self.proposal, prior);
        let first_log_scale = walk.log_scale;
        let error = table.variances[0].sqrt() as f32;
        for (start, normal) in self.stages[0].starts.iter_mut().zip(&prior.normals[2]) {
            *start = error * normal;
        }
        let mut loss = 0.0;
        for i in 0..count {
            let (stage, next) = self.stages[i..].split_at_mut(1);
            let (stage, next) = (&mut stage[0], &mut next[0].starts);
            let (piece, seen) = (self.proposal.pieces[i], table.hazards[i + 1] as f32);
            let normals = &prior.normals[SHAPES + BEYOND + count - 1 - i];
            walk.propose(&self.proposal, i, normals, stage);
            let hazards = walk.weigh(&self.proposal, i, seen, stage);
            let noise = (piece.overdispersion * table.variances[i + 1].min(1e9) as f32).sqrt();
            // Only tables of over 12 pieces reuse a normal, and never within one piece.
            let normals = &prior.normals[SHAPES + BEYOND + (count + i) % MOST_PIECES];
            stretch(
                stage,
                next,
                &hazards,
                [seen, piece.overdispersion, noise],
                normals,
            );
            stage.losses.fill(loss);
            loss += piece.gap;
        }
        self.weights = normalised(&walk.log_weight);
        self.mean_log_scale = self.mean(|d| first_log_scale[d]);
        self.mean_shapes = [self.mean(|d| walk.gamma[d]); BEYOND + 1];
        // The means beyond follow from this one, free of the noise of the draws.
        let mut mean_drift = self.mean(|d| walk.drift[d]);
        self.stages[count].losses.fill(loss);
        self.stages[count].scales = walk.scale;
        for (j, &hazard) in prior.beyond.iter().enumerate() {
            let (stage, next) = self.stages[count + j..].split_at_mut(1);
            let (step, normals) = (&self.proposal.steps[count + j], &prior.normals[SHAPES + j]);
            mean_drift *= f64::from(step.kept);
            self.mean_shapes[j] += mean_drift;
            walk.go_beyond(step, normals, hazard as f32, &mut stage[0], &mut next[0]);
        }
        self.stages[count + BEYOND].shapes = walk.gamma;
    }

    #[inline(always)]
    pub(super) fn mean(&self, term: impl Fn(usize) -> f32) -> f64 {
        // A draw without weight may have overflowed.
        let weighted = |d: usize| {
            let product = self.weights[d] * term(d);
            if self.weights[d] > 0.0 { product } else { 0.0 }
        };
        fold(weighted, |a, b| a + b).into()
    }
}

impl Walk {
    /// Draws γ and the first scale. A log weight starts as that of the prior over the proposal.
    #[inline(always)]
    fn start(proposal: &Proposal, prior: &Prior) -> Self {
        let (gamma, first) = (&proposal.gamma, &proposal.first_scale);
        let volume = prior.weight * gamma.std / prior.std * first.std;
        let shocks = proposal.shocks[..proposal.count].iter();
        let constant: Lanes = shocks.fold(volume.map(ln), |sum, each| sum + each.std.map(ln));
        let mut walk = Self {
            gamma: [0.0; DRAWS],
            drift: [0.0; DRAWS],
            scale: [0.0; DRAWS],
            log_scale: [0.0; DRAWS],
            log_weight: [0.0; DRAWS],
        };
        let (of_gamma, of_scale) = (&prior.normals[0], &prior.normals[1]);
        for (lane, draws) in by_prior() {
            walk.drift[draws.clone()].fill(prior.first_mean[lane]);
            for d in draws {
                walk.gamma[d] = gamma.constant[lane] + gamma.std[lane] * of_gamma[d];
                let mean = first.constant[lane] + first.on_gamma[lane] * walk.gamma[d];
                walk.scale[d] = proposal.scales[0][lane] * if mean > 0.2 { mean } else { 0.2 };
                walk.log_scale[d] = first.std[lane] * of_scale[d];
                let normal = (walk.gamma[d] - prior.mean[lane]) / prior.std[lane];
                let squares = of_gamma[d].powi(2) + of_scale[d].powi(2) - normal * normal;
                walk.log_weight[d] = constant[lane] + 0.5 * squares;
            }
        }
        for d in 0..DRAWS {
            walk.log_scale[d] += ln(walk.scale[d]);
        }
        for d in 0..DRAWS {
            walk.scale[d] = exp(walk.log_scale[d]);
        }
        walk
    }

    /// Draws the shapes of piece `i`.
    #[inline(always)]
    fn propose(&mut self, proposal: &Proposal, i: usize, normals: &Row, stage: &mut Stage) {
        let (step, law) = (&proposal.steps[i], &proposal.shocks[i]);
        for (lane, draws) in by_prior() {
            for d in draws {
                let shock = (law.constant[lane] + law.std[lane] * normals[d])
                    + (law.on_gamma[lane] * self.gamma[d] + law.on_drift[lane] * self.drift[d])
                    + law.on_scale[lane] * self.scale[d];
                self.drift[d] = step.kept * self.drift[d] + step.fresh[lane] * shock;
                self.log_weight[d] += 0.5 * (normals[d] * normals[d] - shock * shock);
                stage.shapes[d] = self.gamma[d] + self.drift[d];
            }
        }
    }

    /// Follows piece `i` to its knot, adds its likelihood, and gives its hazards.
    #[inline(always)]
    fn weigh(&mut self, proposal: &Proposal, i: usize, seen: f32, stage: &mut Stage) -> Row {
        let (piece, mut hazards, mut growths) = (proposal.pieces[i], [0.0; DRAWS], [0.0; DRAWS]);
        let has_events = f32::from(piece.events > 0.0);
        let power = has_events * (piece.events - 1.0);
        // A zero that the compiler can see becomes a store under a mask, which is slow.
        let nothing = std::hint::black_box(0.0);
        for d in 0..DRAWS {
            hazards[d] = piece.gap / self.scale[d];
            let ratio = 1.0 + stage.shapes[d] * hazards[d];
            self.log_weight[d] -= if ratio > 0.0 { nothing } else { IMPOSSIBLE };
            stage.ratios[d] = if ratio > 0.0 { ratio } else { 1.0 };
            stage.scales[d] = self.scale[d];
            self.scale[d] *= stage.ratios[d];
        }
        for d in 0..DRAWS {
            growths[d] = ln(stage.ratios[d]);
        }
        let level = ln(piece.gap / seen);
        for d in 0..DRAWS {
            let (growth, square) = (growths[d], growths[d] * growths[d]);
            // Dividing by the rise as it was rounded keeps the digits of a small one.
            hazards[d] *= (growth + 1e-20) / (stage.ratios[d] - 1.0 + 1e-20);
            // The logarithm of that ratio is −growth/2, less this. The error is 0.001 at a growth
            // of 3, which only pieces with a power near 0 exceed.
            let bend = square / (24.0 + 0.2 * square);
            let log_hazard = (level - self.log_scale[d]) - (0.5 * growth + bend);
            let at_knot = self.log_scale[d] + if growth > STEEPEST { growth } else { STEEPEST };
            self.log_scale[d] += growth;
            self.log_weight[d] +=
                power * log_hazard - (piece.exposure * (hazards[d] - seen) + has_events * at_knot);
        }
        hazards
    }

    /// Above the largest loss a piece has a fixed `hazard`.
    #[inline(always)]
    fn go_beyond(
        &mut self,
        step: &Step,
        normals: &Row,
        hazard: f32,
        stage: &mut Stage,
        next: &mut Stage,
    ) {
        for (lane, draws) in by_prior() {
            let (kept, fresh) = (step.kept, step.fresh[lane]);
            for d in draws {
                self.drift[d] = kept * self.drift[d] + fresh * normals[d];
            }
        }
        for d in 0..DRAWS {
            stage.shapes[d] = self.gamma[d] + self.drift[d];
            stage.ratios[d] = exp(stage.shapes[d] * hazard);
        }
        for d in 0..DRAWS {
            let rise = hazard * mean_power(stage.shapes[d] * hazard, stage.ratios[d]);
            next.starts[d] = stage.starts[d] + hazard;
            next.losses[d] = stage.losses[d] + stage.scales[d] * rise;
            next.scales[d] = stage.scales[d] * stage.ratios[d];
        }
    }
}

/// Lumps are part of the law, so a piece is stretched towards the hazard that was `seen`.
#[inline(always)]
fn stretch(
    stage: &mut Stage,
    ends: &mut Row,
    hazards: &Row,
    [seen, overdispersion, noise]: [f32; 3],
    normals: &Row,
) {
    for d in 0..DRAWS {
        let hazard = hazards[d] + overdispersion * (seen - hazards[d]) + noise * normals[d];
        let least = 0.5 * hazards[d];
        let hazard = if hazard > least { hazard } else { least };
        stage.scales[d] *= hazards[d] / hazard;
        stage.shapes[d] *= hazards[d] / hazard;
        ends[d] = stage.starts[d] + hazard;
    }
}

#[inline(always)]
fn normalised(logs: &Row) -> Row {
    let known = |d: usize| {
        if logs[d] > -IMPOSSIBLE {
            logs[d]
        } else {
            -IMPOSSIBLE
        }
    };
    let (peak, mut weights) = (fold(known, |a, b| if b > a { b } else { a }), [0.0; DRAWS]);
    for d in 0..DRAWS {
        let weight = exp(logs[d] - peak);
        weights[d] = if logs[d] > peak - 16.0 { weight } else { 0.0 };
    }
    let inverse = 1.0 / fold(|d| weights[d], |a, b| a + b);
    for weight in &mut weights {
        *weight *= inverse;
    }
    weights
}

/// Combines a term of each draw in fixed lanes, so that no SIMD level changes a bit.
#[inline(always)]
fn fold(term: impl Fn(usize) -> f32, combine: impl Fn(f32, f32) -> f32) -> f32 {
    let (mut terms, mut width) = ([0.0; DRAWS / 2], DRAWS / 2);
    for d in 0..width {
        terms[d] = combine(term(d), term(d + width));
    }
    while width > LANES {
        width /= 2;
        let (low, high) = terms.split_at_mut(width);
        for (low, high) in low.iter_mut().zip(high) {
            *low = combine(*low, *high);
        }
    }
    terms[1..LANES].iter().copied().fold(terms[0], combine)
}
