//! For each prior, a normal law that is a little wider than the posterior.
//!
//! The scale, the drift and γ are a Markov chain along the pieces, so a Kalman filter from the top
//! down gives each drift's law given those below it. The priors are the lanes of each number.

use std::array::from_fn;

use super::table::Table;
use super::{BEYOND, MOST_PIECES, Prior};
use crate::simd::Lanes;
use crate::simd::single::{exp, ln};

const MOST_STEPS: usize = 40;
/// The weights make up for what is left once no scale moves by more than this share.
const TOLERANCE: f32 = 0.4;
/// The least scale after a piece, over its width. An outlier would else swamp the filter's digits.
const LEAST_SCALE: f32 = 0.001;

/// A piece adds (events − 1)·ln h − exposure·h − ln(its last scale) to the log likelihood of its
/// hazard h, or only the second term if it has no events.
#[derive(Clone, Copy, Default)]
pub struct Piece {
    /// Its width in losses, in units of the first piece's.
    pub gap: f32,
    pub events: f32,
    pub exposure: f32,
    /// The share of its hazard's error that is due to lumps.
    pub overdispersion: f32,
}

/// Under the prior, a drift is `kept` × the drift before + `fresh` × a standard normal.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub kept: f32,
    pub fresh: Lanes,
}

/// A normal law whose mean is linear in what was drawn before it.
#[derive(Clone, Copy, Default)]
pub struct Conditional {
    pub constant: Lanes,
    pub on_scale: Lanes,
    pub on_drift: Lanes,
    pub on_gamma: Lanes,
    pub std: Lanes,
}

#[derive(Default)]
pub struct Proposal {
    pub count: usize,
    pub pieces: [Piece; MOST_PIECES],
    /// Those of the pieces above the largest loss follow.
    pub steps: [Step; MOST_PIECES + BEYOND],
    pub gamma: Conditional,
    /// In units of the first of `scales`.
    pub first_scale: Conditional,
    /// The normal of each step, given the scale and the drift before it.
    pub shocks: [Conditional; MOST_PIECES],
    /// The scales at the knots, about which the likelihood is expanded.
    pub scales: [Lanes; MOST_PIECES + 1],
}

/// The log likelihood of the pieces above a knot: Σ slopeᵢ·xᵢ − ½ Σ curvatureᵢⱼ·xᵢ·xⱼ, where x holds
/// the scale's relative change (s), the drift (d) and γ (g).
#[derive(Default)]
struct Quadratic {
    s: Lanes,
    d: Lanes,
    g: Lanes,
    ss: Lanes,
    sd: Lanes,
    sg: Lanes,
    dd: Lanes,
    dg: Lanes,
    gg: Lanes,
}

impl Proposal {
    /// Finds the mode by Gauss–Newton steps.
    #[inline(always)]
    pub fn fit(&mut self, table: Table, prior: &Prior) {
        self.read(table, prior);
        self.start(table);
        let mut is_settled = false;
        for step in 1.. {
            self.filter(prior, is_settled);
            if is_settled {
                return;
            }
            is_settled = self.follow_means(prior) < TOLERANCE || step == MOST_STEPS;
        }
    }

    #[inline(always)]
    fn read(&mut self, table: Table, prior: &Prior) {
        self.count = table.pieces();
        let unit = table.unit();
        let rough = prior.roughness * prior.roughness;
        for (i, piece) in self.pieces[..self.count].iter_mut().enumerate() {
            let (hazard, variance) = (table.hazards[i + 1], table.variances[i + 1]);
            let events = 1.0 / (variance / (hazard * hazard) + rough);
            *piece = Piece {
                // Rounding it keeps a change of unit from reaching the draws.
                gap: (((table.knots[i + 1] - table.knots[i]) / unit) as f32).max(1e-12),
                events: events as f32,
                exposure: (if events > 0.0 { events } else { 1.0 } / hazard) as f32,
                overdispersion: (events * rough) as f32,
            };
        }
        self.steps[0] = Step {
            kept: 1.0,
            fresh: prior.first_std,
        };
        let (mut before, rate) = (table.hazards[1], -0.5 / prior.memory);
        let hazards = table.hazards[2..].iter().chain(&prior.beyond);
        for (step, &hazard) in self.steps[1..].iter_mut().zip(hazards) {
            let kept = exp((rate * (before + hazard)) as f32);
            let fresh = prior.drift * (1.0 - kept * kept).max(0.0).sqrt();
            (*step, before) = (Step { kept, fresh }, hazard);
        }
    }

    /// Starts from the straight line through the log scales that the pieces show one by one.
    #[inline(always)]
    fn start(&mut self, table: Table) {
        let (mut excess_hazards, mut sums) = ([0.0; MOST_PIECES + 1], [0.0; 5]);
        for (i, piece) in self.pieces[..self.count].iter().enumerate() {
            let hazard = table.hazards[i + 1] as f32;
            let at = excess_hazards[i] + hazard / 2.0;
            let log_scale = ln(piece.gap / hazard);
            let terms = [1.0, at, at * at, log_scale, at * log_scale];
            sums = from_fn(|j| sums[j] + piece.events.min(30.0) * terms[j]);
            excess_hazards[i + 1] = excess_hazards[i] + hazard;
        }
        let [total, at, square, level, product] = sums;
        let slope = (product - at * level / total) / (square - at * at / total + 1.0);
        let first = (level - slope * at) / total;
        self.scales[0] = exp(first).into();
        for i in 0..self.count {
            let least = self.pieces[i].gap * LEAST_SCALE;
            self.scales[i + 1] = exp(first + slope * excess_hazards[i + 1]).max(least).into();
        }
    }

    /// Gives every conditional law. The likelihood of a few losses is skewed, so `widened`
    /// understates its curvature.
    #[inline(always)]
    fn filter(&mut self, prior: &Prior, widened: bool) {
        let mut above = Quadratic::default();
        for i in (0..self.count).rev() {
            let (piece, before) = (self.pieces[i], self.scales[i]);
            let trust = 0.1 + 0.8 * piece.events / (piece.events + 8.0);
            // Without its Jacobian the last scale cannot run to 0, as it would in a bounded tail.
            above.s = above.s - f32::from(i + 1 < self.count);
            let trust = if widened { trust } else { 1.0 };
            above.add_piece(piece, before, self.scales[i + 1], trust);
            let mut shock = above.integrate(self.steps[i]);
            shock.constant = shock.constant - shock.on_scale;
            shock.on_scale = shock.on_scale / before;
            self.shocks[i] = shock;
        }
        let variance = 1.0 / above.ss.at_least(0.1);
        let mean = (above.s - above.sd * prior.first_mean) * variance;
        let on_gamma = 0.0 - above.sg * variance;
        let known = 1.0 / (prior.std * prior.std);
        self.first_scale = Conditional {
            constant: 1.0 + mean,
            on_gamma,
            std: variance.map(f32::sqrt),
            ..Conditional::default()
        };
        let variance = 1.0 / (known + (above.gg + above.sg * on_gamma).at_least(0.0));
        let slope = above.g - above.dg * prior.first_mean - above.sg * mean;
        self.gamma.constant = (slope + known * prior.mean) * variance;
        self.gamma.std = variance.map(f32::sqrt);
    }

    /// Moves the scales towards their means, and gives the largest relative change.
    #[inline(always)]
    fn follow_means(&mut self, prior: &Prior) -> f32 {
        let (gamma, mut drift) = (self.gamma.constant, prior.first_mean);
        let first = &self.first_scale;
        let mut scale = self.scales[0] * (first.constant + first.on_gamma * gamma);
        let mut largest = Lanes::default();
        let mut least = 0.0;
        for i in 0..=self.count {
            let moved = scale.at_least(self.scales[i] * 0.35).at_least(least);
            largest = (moved / self.scales[i] - 1.0)
                .map(f32::abs)
                .at_least(largest);
            self.scales[i] = moved;
            if i < self.count {
                let (step, shock) = (&self.steps[i], &self.shocks[i]);
                let normal = (shock.constant + shock.on_gamma * gamma + shock.on_drift * drift)
                    + shock.on_scale * scale;
                drift = step.kept * drift + step.fresh * normal;
                scale = scale + (gamma + drift) * self.pieces[i].gap;
                least = self.pieces[i].gap * LEAST_SCALE;
            }
        }
        largest.0.into_iter().fold(0.0, f32::max)
    }
}

impl Quadratic {
    /// Moves down a piece, whose scale goes from `before` to `after`, and adds its likelihood.
    #[inline(always)]
    fn add_piece(&mut self, piece: Piece, before: Lanes, after: Lanes, trust: f32) {
        let (ratio, width) = (before / after, piece.gap / after);
        let growth = 0.0 - ratio.map(ln);
        // The log hazard falls by a mean of the two scales' changes, with this share of the last.
        let share = 0.5 + growth * 0.5 / (36.0 + growth * growth).map(f32::sqrt);
        let expected = width * piece.exposure * (growth + 1e-20) / (1.0 - ratio + 1e-20);
        let slope = expected - (piece.events - 1.0).max(-piece.events);
        let curvature = expected.at_least(piece.events) * trust;
        // The last scale changes by ratio × the first's change + a rise, which the shape makes.
        let (load, needed) = (1.0 - share + share * ratio, 1.0 - ratio);
        let mixed = ratio * self.ss + curvature * load * share;
        let stiffness = self.ss + curvature * share * share;
        let pull = width * (self.s + slope * share + stiffness * needed);
        let (mixed_width, stiffness) = (mixed * width, stiffness * width * width);
        let (with_drift, with_gamma) = (self.sd * width, self.sg * width);
        *self = Self {
            s: ratio * self.s + slope * load + mixed * needed,
            d: self.d + self.sd * needed + pull,
            g: self.g + self.sg * needed + pull,
            ss: ratio * ratio * self.ss + curvature * load * load,
            sd: ratio * self.sd + mixed_width,
            sg: ratio * self.sg + mixed_width,
            dd: self.dd + 2.0 * with_drift + stiffness,
            dg: self.dg + with_drift + with_gamma + stiffness,
            gg: self.gg + 2.0 * with_gamma + stiffness,
        };
    }

    /// Integrates over the normal of a step, and gives that normal's law.
    #[inline(always)]
    fn integrate(&mut self, Step { kept, fresh }: Step) -> Conditional {
        let variance = 1.0 / (1.0 + fresh * fresh * self.dd).at_least(1.0);
        let (gain, carried) = (fresh * variance, kept * variance);
        let shock = Conditional {
            constant: gain * self.d,
            on_scale: 0.0 - gain * self.sd,
            on_drift: 0.0 - gain * self.dd * kept,
            on_gamma: 0.0 - gain * self.dg,
            std: variance.map(f32::sqrt),
        };
        let (on_scale, on_gamma) = (fresh * shock.on_scale, fresh * shock.on_gamma);
        *self = Self {
            s: self.s + on_scale * self.d,
            d: carried * self.d,
            g: self.g + on_gamma * self.d,
            ss: (self.ss + on_scale * self.sd).at_least(0.0),
            sd: carried * self.sd,
            sg: self.sg + on_scale * self.dg,
            dd: carried * kept * self.dd,
            dg: carried * self.dg,
            gg: self.gg + on_gamma * self.dg,
        };
        shock
    }
}
