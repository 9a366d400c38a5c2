//! The posterior as weighted draws, which fill the lanes of vectors in single precision.
#![expect(clippy::needless_range_loop)]

use std::array::from_fn;
use std::hint::black_box;

use super::curve::{self, Piece};
use super::ends::ends;
use super::proposal::Proposal;
use super::table::Table;
use super::{BEYOND, DRAWS, DRAWS_EACH, MOST_PIECES, PRIORS, Prior};
use crate::simd::{dispatch, math, single};

type Row = [f32; DRAWS];
const ROWS: usize = MOST_PIECES + BEYOND + 1;
/// What a draw loses in log weight if a scale is not positive.
const IMPOSSIBLE: f32 = 1e20;
/// Where the scores of the parameters begin.
const PARAMETERS: usize = 1 + BEYOND;

/// Each row is a piece. Losses are from the threshold, in units of the first piece's width.
pub struct Draws {
    proposal: Box<Proposal>,
    threshold: f64,
    unit: f64,
    /// The reach, the loss and the scale at the start of each piece.
    starts: Vec<Row>,
    losses: Vec<Row>,
    scales: Vec<Row>,
    shapes: Vec<Row>,
    /// The logarithm of the first scale, and then how much each piece adds to it.
    growths: Vec<Row>,
    /// They sum to 1.
    pub weights: Row,
}

impl Default for Draws {
    fn default() -> Self {
        let rows = || Vec::with_capacity(ROWS);
        Self {
            proposal: Box::default(),
            threshold: 0.0,
            unit: 0.0,
            starts: rows(),
            losses: rows(),
            scales: rows(),
            shapes: rows(),
            growths: rows(),
            weights: [0.0; DRAWS],
        }
    }
}

impl Draws {
    pub fn fit(&mut self, table: Table, prior: &Prior) {
        (self.threshold, self.unit) = (table.knots[0], table.knots[1] - table.knots[0]);
        let all = [
            &mut self.starts,
            &mut self.losses,
            &mut self.scales,
            &mut self.shapes,
            &mut self.growths,
        ];
        for rows in all {
            rows.resize(table.pieces() + BEYOND + 1, [0.0; DRAWS]);
        }
        dispatch(
            #[inline(always)]
            || self.proposal.fit(table, prior),
        );
        dispatch(
            #[inline(always)]
            || {
                let log_ratios = self.propose(prior);
                self.weigh(table, prior, log_ratios);
                self.continue_beyond(table, prior);
            },
        );
    }

    /// Draws the parameters, and gives the log of their prior over their proposal.
    #[inline(always)]
    fn propose(&mut self, prior: &Prior) -> Row {
        let (proposal, mut log_ratios) = (&*self.proposal, [0.0; DRAWS]);
        let (count, last) = (proposal.count, self.shapes.len() - 1);
        let mut offsets = [[0.0f32; DRAWS_EACH]; MOST_PIECES + 2];
        for lane in 0..PRIORS {
            let span = lane * DRAWS_EACH..(lane + 1) * DRAWS_EACH;
            let (mut squares, mut volume) = ([0.0f32; DRAWS_EACH], 1.0);
            for i in (0..count + 2).rev() {
                let deviation = proposal.factors[i][i][lane].sqrt();
                let scores = &prior.scores[PARAMETERS + count + 1 - i][span.clone()];
                let mut offset: [f32; DRAWS_EACH] = from_fn(|d| deviation as f32 * scores[d]);
                for j in i + 1..count + 2 {
                    let load = proposal.factors[j][i][lane] as f32;
                    for d in 0..DRAWS_EACH {
                        offset[d] -= load * offsets[j][d];
                    }
                }
                let (mode, row) = match i {
                    0 => (1.0, &mut self.scales[0]),
                    _ => (
                        proposal.mode[i][lane] as f32,
                        &mut self.shapes[if i > count { last } else { i - 1 }],
                    ),
                };
                let row = &mut row[span.clone()];
                for d in 0..DRAWS_EACH {
                    row[d] = mode + offset[d];
                    squares[d] += scores[d] * scores[d];
                }
                offsets[i] = offset;
                volume *= deviation
                    / if i > count {
                        prior.deviation[lane]
                    } else if i > 0 {
                        prior.drift[lane]
                    } else {
                        1.0
                    };
            }
            let gamma = &self.shapes[last][span.clone()];
            let (centre, inverse) = (
                prior.centre[lane] as f32,
                1.0 / prior.deviation[lane] as f32,
            );
            let mut before = [0.0f32; DRAWS_EACH];
            for i in 0..count {
                let (kept, shapes) = (
                    proposal.pieces[i].correlation,
                    &self.shapes[i][span.clone()],
                );
                let precision = (1.0 / (prior.drift[lane].powi(2) * (1.0 - kept * kept))) as f32;
                for d in 0..DRAWS_EACH {
                    let drift = shapes[d] - gamma[d];
                    squares[d] -= precision * (drift - kept as f32 * before[d]).powi(2);
                    before[d] = drift;
                }
            }
            let constant = math::ln(volume * prior.weight[lane]) as f32;
            let (ratios, scales) = (&mut log_ratios[span.clone()], &mut self.scales[0][span]);
            for d in 0..DRAWS_EACH {
                let of_gamma = ((gamma[d] - centre) * inverse).powi(2);
                ratios[d] = constant + 0.5 * (squares[d] - of_gamma) - single::ln(scales[d]);
                scales[d] *= proposal.first_scale[lane] as f32;
            }
        }
        log_ratios
    }

    /// Follows each draw through the knots, and weighs it by its likelihood.
    ///
    /// Lumps are part of the law, so each piece is then stretched towards the hazard that was seen.
    #[inline(always)]
    fn weigh(&mut self, table: Table, prior: &Prior, mut logs: Row) {
        let mut scale = self.scales[0];
        for d in 0..DRAWS {
            logs[d] -= if scale[d] > 0.0 { 0.0 } else { IMPOSSIBLE };
            scale[d] = scale[d].abs();
        }
        let mut log_scale: Row = from_fn(|d| single::ln(scale[d]));
        self.growths[0] = log_scale;
        let error = table.variances[0].sqrt() as f32;
        let (mut start, mut loss): (Row, f64) = (from_fn(|d| error * prior.scores[0][d]), 0.0);
        for i in 0..self.proposal.count {
            let (piece, seen) = (self.proposal.pieces[i], table.hazards[i + 1] as f32);
            let (gap, exposure) = (piece.gap as f32, piece.exposure as f32);
            let has_events = f32::from(piece.events > 0.0);
            let power = has_events * (piece.events as f32 - 1.0);
            let (lumps, noise) = (
                piece.lumps as f32,
                (piece.lumps * table.variances[i + 1].min(1e9)).sqrt() as f32,
            );
            // The scores of another prior are independent of this one's.
            let mut scores = prior.scores[PARAMETERS + i];
            scores.rotate_left(DRAWS_EACH);
            (self.starts[i], self.losses[i]) = (start, [loss as f32; DRAWS]);
            let (shapes, growths, scales) = (
                &mut self.shapes[i],
                &mut self.growths[i + 1],
                &mut self.scales[i],
            );
            // A processor overlaps the turns of short loops better than those of one long loop.
            let (mut hazards, mut rises, inverse) = ([0.0f32; DRAWS], [0.0f32; DRAWS], 1.0 / seen);
            // A zero that the compiler can see becomes a store under a mask, which is slow.
            let nothing = black_box(0.0);
            *scales = scale;
            for d in 0..DRAWS {
                hazards[d] = gap / scale[d];
                let rise = shapes[d] * hazards[d];
                logs[d] -= if rise > -1.0 { nothing } else { IMPOSSIBLE };
                rises[d] = if rise > -1.0 { rise } else { nothing };
                scale[d] *= 1.0 + rises[d];
            }
            for d in 0..DRAWS {
                growths[d] = single::ln(1.0 + rises[d]);
            }
            for d in 0..DRAWS {
                // Dividing by the rise as it was rounded keeps the digits of a small one.
                let bend = (growths[d] + 1e-20) / ((1.0 + rises[d]) - 1.0 + 1e-20);
                (hazards[d], growths[d]) = (hazards[d] * bend, rises[d] * bend);
                log_scale[d] += growths[d];
                logs[d] -= exposure * (hazards[d] - seen) + has_events * log_scale[d];
            }
            for d in 0..DRAWS {
                logs[d] += power * single::ln(hazards[d] * inverse);
            }
            for d in 0..DRAWS {
                let hazard = hazards[d] + lumps * (seen - hazards[d]) + noise * scores[d];
                let hazard = if hazard > 0.5 * hazards[d] {
                    hazard
                } else {
                    0.5 * hazards[d]
                };
                let stretch = hazards[d] / hazard;
                (scales[d], shapes[d]) = (scales[d] * stretch, shapes[d] * stretch);
                start[d] += hazard;
            }
            loss += piece.gap;
        }
        let count = self.proposal.count;
        (self.starts[count], self.losses[count], self.scales[count]) =
            (start, [loss as f32; DRAWS], scale);
        let peak = fold(
            |d| logs[d],
            f32::NEG_INFINITY,
            |a, b| if b > a { b } else { a },
        );
        for d in 0..DRAWS {
            self.weights[d] = if logs[d] > peak - 30.0 {
                single::exp(logs[d] - peak)
            } else {
                0.0
            };
        }
        let inverse = 1.0 / fold(|d| self.weights[d], 0.0, |a, b| a + b);
        self.weights = from_fn(|d| self.weights[d] * inverse);
    }

    /// Above the largest loss the shape goes on drifting, as the prior has it.
    #[inline(always)]
    fn continue_beyond(&mut self, table: Table, prior: &Prior) {
        let (count, gamma) = (self.proposal.count, self.shapes[self.shapes.len() - 1]);
        let mut drifts = [0.0f32; DRAWS];
        for (lanes, &drift) in drifts.chunks_mut(DRAWS_EACH).zip(&prior.drift) {
            lanes.fill(drift as f32);
        }
        for (j, (hazard, kept)) in prior
            .beyond
            .into_iter()
            .zip(correlations(table, prior))
            .enumerate()
        {
            let kept = kept as f32;
            let (fresh, i, span) = ((1.0 - kept * kept).sqrt(), count + j, hazard as f32);
            let mut growth = [0.0; DRAWS];
            let (earlier, scores) = (self.shapes[i - 1], &prior.scores[1 + j]);
            let (mut shape, mut scale, mut loss) = ([0.0; DRAWS], self.scales[i], self.losses[i]);
            for d in 0..DRAWS {
                shape[d] =
                    gamma[d] + kept * (earlier[d] - gamma[d]) + fresh * drifts[d] * scores[d];
                growth[d] = single::exp(shape[d] * span);
            }
            for d in 0..DRAWS {
                loss[d] += scale[d] * span * single::mean_power(shape[d] * span, growth[d]);
                scale[d] *= growth[d];
            }
            self.starts[i + 1] = from_fn(|d| self.starts[i][d] + span);
            (self.shapes[i], self.scales[i + 1], self.losses[i + 1]) = (shape, scale, loss);
        }
    }

    #[inline(always)]
    fn mean(&self, row: &Row) -> f64 {
        fold(|d| self.weights[d] * row[d], 0.0, |a, b| a + b).into()
    }

    /// The fitted curve: it has the mean log scale at each knot, and the mean of each shape beyond.
    pub fn fitted(&self, table: Table, prior: &Prior, pieces: &mut [Piece]) {
        let (count, pieces) = (self.proposal.count, &mut pieces[..self.shapes.len()]);
        let (mut means, gamma) = ([0.0; ROWS + 1], &self.shapes[count + BEYOND]);
        dispatch(
            #[inline(always)]
            || {
                let rows = self.growths[..=count]
                    .iter()
                    .chain([&self.shapes[count - 1], gamma]);
                for (mean, row) in means.iter_mut().zip(rows) {
                    *mean = self.mean(row);
                }
            },
        );
        // The means beyond follow from these, free of the noise of the draws.
        let (mut drift, gamma) = (means[count + 1] - means[count + 2], means[count + 2]);
        for (mean, kept) in means[count + 1..]
            .iter_mut()
            .zip(correlations(table, prior).into_iter().chain([0.0]))
        {
            drift *= kept;
            *mean = gamma + drift;
        }
        let (mut start, mut loss, mut scale) =
            (0.0, self.threshold, self.unit * math::exp(means[0]));
        for (i, piece) in pieces.iter_mut().enumerate() {
            let mean = means[i + 1];
            let hazard = if i < count {
                1.0
            } else {
                *prior.beyond.get(i - count).unwrap_or(&0.0)
            };
            let growth = math::exp(mean * hazard);
            let rise = scale * curve::integral(mean, hazard, growth);
            if i < count {
                let smooth = (table.knots[i + 1] - loss).max(1e-12 * self.unit) / rise;
                let hazard =
                    smooth + self.proposal.pieces[i].lumps * (table.hazards[i + 1] - smooth);
                *piece = [start, loss, scale * smooth / hazard, mean / hazard, 0.0];
                (start, loss) = (start + hazard, table.knots[i + 1]);
            } else {
                *piece = [start, loss, scale, mean, 0.0];
                (start, loss) = (start + hazard, loss + rise);
            }
            scale *= growth;
        }
        curve::complete(pieces);
    }

    /// One draw as a curve.
    pub fn drawn(&self, draw: usize, pieces: &mut [Piece]) {
        let pieces = &mut pieces[..self.shapes.len()];
        for (i, piece) in pieces.iter_mut().enumerate() {
            let [start, loss, scale, shape] =
                [&self.starts, &self.losses, &self.scales, &self.shapes]
                    .map(|rows| f64::from(rows[i][draw]));
            *piece = [
                start,
                self.threshold + self.unit * loss,
                self.unit * scale,
                shape,
                0.0,
            ];
        }
        curve::complete(pieces);
    }

    /// The ends that leave a weight of `outside` beyond each, and the variance, of γ.
    pub fn gamma(&self, outside: f64) -> [f64; 3] {
        let gamma = &self.shapes[self.shapes.len() - 1];
        dispatch(
            #[inline(always)]
            || {
                let [low, high] = ends(&from_fn(|d| gamma[d].into()), &self.weights, outside);
                let mean = self.mean(gamma) as f32;
                [
                    low,
                    high,
                    self.mean(&from_fn(|d| (gamma[d] - mean).powi(2))),
                ]
            },
        )
    }

    /// The ends of VaR at a reach, or of ES. It gives what `drawn` would, many times faster.
    pub fn ends(&self, reach: f64, is_shortfall: bool, outside: f64) -> [f64; 2] {
        dispatch(
            #[inline(always)]
            || {
                let values = self.values(reach, is_shortfall);
                ends(&values, &self.weights, outside).map(|end| self.threshold + self.unit * end)
            },
        )
    }

    #[inline(always)]
    fn values(&self, reach: f64, is_shortfall: bool) -> [f64; DRAWS] {
        let (last, at) = (self.shapes.len() - 1, reach as f32);
        // The piece that holds the reach, where that ends, and the mean excess there.
        let mut held = [
            self.starts[last],
            self.losses[last],
            self.scales[last],
            self.shapes[last],
        ];
        let (mut end, mut next) = ([f32::INFINITY; DRAWS], [0.0f32; DRAWS]);
        let mut excess: Row = from_fn(|d| held[2][d] / (1.0 - held[3][d]).max(0.0));
        for i in (0..last).rev() {
            let ends = &self.starts[i + 1];
            if fold(
                |d| ends[d],
                f32::NEG_INFINITY,
                |a, b| if b > a { b } else { a },
            ) <= at
            {
                break;
            }
            let masks: [u32; DRAWS] = from_fn(|d| u32::from(ends[d] > at).wrapping_neg());
            // Masks that the compiler can see through become branches, or stores that are slow.
            let masks = black_box(&masks);
            let own = [
                &self.starts[i],
                &self.losses[i],
                &self.scales[i],
                &self.shapes[i],
            ];
            for (target, source) in held.iter_mut().zip(own) {
                *target = blend(masks, source, target);
            }
            if is_shortfall {
                end = blend(masks, ends, &end);
                next = blend(masks, &excess, &next);
                excess = excess_before(&excess, own[0], ends, own[2], own[3]);
            }
        }
        let (mut values, mut scales) = ([0.0; DRAWS], [0.0; DRAWS]);
        for d in 0..DRAWS {
            let (span, scale, shape) = (
                reach - f64::from(held[0][d]),
                f64::from(held[2][d]),
                f64::from(held[3][d]),
            );
            let growth = math::exp(shape * span);
            values[d] = f64::from(held[1][d]) + scale * curve::integral(shape, span, growth);
            scales[d] = scale * growth;
        }
        if is_shortfall {
            for d in 0..DRAWS {
                let (left, shape) = (end[d] - at, held[3][d]);
                let rate = (shape - 1.0) * left;
                let within = left * single::mean_power(rate, single::exp(rate));
                let within = if left < f32::INFINITY {
                    within
                } else {
                    1.0 / (1.0 - shape).max(0.0)
                };
                values[d] += scales[d] * f64::from(within)
                    + f64::from(single::exp(-left.min(40.0)) * next[d]);
            }
        }
        values
    }
}

/// Those of the drift in each piece above the largest loss with that in the piece before.
fn correlations(table: Table, prior: &Prior) -> [f64; BEYOND] {
    from_fn(|j| {
        let before = if j == 0 {
            table.hazards[table.pieces()]
        } else {
            prior.beyond[j - 1]
        };
        math::exp(-(before + prior.beyond[j]) / 2.0 / prior.memory)
    })
}

/// `source` where the mask is set, and `kept` elsewhere.
#[inline(always)]
fn blend(masks: &[u32; DRAWS], source: &Row, kept: &Row) -> Row {
    let mut chosen = [0.0; DRAWS];
    for d in 0..DRAWS {
        chosen[d] = f32::from_bits(source[d].to_bits() & masks[d] | kept[d].to_bits() & !masks[d]);
    }
    chosen
}

/// The mean excess at the start of a piece, from that at its end.
#[inline(always)]
fn excess_before(after: &Row, starts: &Row, ends: &Row, scales: &Row, shapes: &Row) -> Row {
    let (mut spans, mut powers, mut excess) = ([0.0; DRAWS], [0.0; DRAWS], [0.0; DRAWS]);
    for d in 0..DRAWS {
        spans[d] = ends[d] - starts[d];
        powers[d] = single::exp((shapes[d] - 1.0) * spans[d]);
    }
    for d in 0..DRAWS {
        excess[d] = single::exp(-spans[d]) * after[d];
    }
    for d in 0..DRAWS {
        excess[d] +=
            scales[d] * spans[d] * single::mean_power((shapes[d] - 1.0) * spans[d], powers[d]);
    }
    excess
}

/// Combines a term of each draw in fixed lanes, so that no SIMD level changes a bit.
#[inline(always)]
fn fold(term: impl Fn(usize) -> f32, first: f32, combine: impl Fn(f32, f32) -> f32) -> f32 {
    let mut terms = [0.0; DRAWS];
    for d in 0..DRAWS {
        terms[d] = term(d);
    }
    let mut width = DRAWS;
    while width > 8 && width.is_multiple_of(2) {
        width /= 2;
        let (low, high) = terms.split_at_mut(width);
        for (low, high) in low.iter_mut().zip(high) {
            *low = combine(*low, *high);
        }
    }
    terms[..width].iter().copied().fold(first, combine)
}
