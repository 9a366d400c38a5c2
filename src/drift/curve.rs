//! A piecewise generalised Pareto quantile function of the excess hazard, the hazard from the threshold.

use crate::simd::dispatch;
use crate::simd::math::{exp, ln_1p};

/// At its start: the excess hazard, the loss, the scale; its shape; and the mean excess over that loss.
pub type Piece = [f64; FIELDS];
pub const FIELDS: usize = 5;

/// The points whose pieces are looked up together, so that the rest is done in vectors.
const BLOCK: usize = 32;

/// What is asked of a curve at an excess hazard. `ExcessHazard` is the inverse of the quantile, and takes a loss.
#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Quantile,
    Scale,
    Shape,
    MeanExcess,
    ExcessHazard,
}

/// ∫ e^(rate·t) dt from 0 to `span`, given `power` = e^(rate·span).
#[inline(always)]
pub fn integral(rate: f64, span: f64, power: f64) -> f64 {
    let x = rate * span;
    let series = 1.0 + x * (0.5 + x * (1. / 6. + x * (1. / 24. + x * (1. / 120.))));
    if x.abs() < 5e-3 {
        span * series
    } else {
        (power - 1.0) / rate
    }
}

/// The mean excess at a point of this `scale` and `shape`, whose piece goes on for `span`, and is
/// followed by a mean excess of `next`.
#[inline(always)]
pub fn mean_excess(scale: f64, shape: f64, span: f64, next: f64) -> f64 {
    let own = scale * integral(shape - 1.0, span, exp((shape - 1.0) * span));
    let total = own
        + if span < f64::INFINITY {
            exp(-span) * next
        } else {
            0.0
        };
    let is_infinite = next == f64::INFINITY || (span == f64::INFINITY && shape >= 1.0);
    if is_infinite { f64::INFINITY } else { total }
}

/// Fills in the mean excesses, from the last piece down.
pub fn complete(pieces: &mut [Piece]) {
    let (mut end, mut next) = (f64::INFINITY, 0.0);
    for [start, _, scale, shape, excess] in pieces.iter_mut().rev() {
        *excess = mean_excess(*scale, *shape, end - *start, next);
        (end, next) = (*start, *excess);
    }
}

/// The `function` at each point, of each curve in turn.
///
/// A curve is pieces in order, of which the last has no end. Any that follow it are NaN.
pub fn evaluate<'a>(
    function: Function,
    mut curves: impl Iterator<Item = &'a [Piece]>,
    points: &[f64],
    found: &mut [f64],
) {
    let field = usize::from(function == Function::ExcessHazard);
    let mut held = [[0.0; BLOCK]; 6];
    for (points, found) in points.chunks(BLOCK).zip(found.chunks_mut(BLOCK)) {
        for (j, (&at, curve)) in (0..BLOCK).zip(points.iter().zip(&mut curves)) {
            let place = curve[1..].partition_point(|piece| piece[field] <= at);
            [held[0][j], held[1][j], held[2][j], held[3][j], _] = curve[place];
            if function == Function::MeanExcess {
                [held[4][j], held[5][j]] = match curve.get(place + 1) {
                    Some(&[end, .., next]) if !end.is_nan() => [end, next],
                    _ => [f64::INFINITY, 0.0],
                };
            }
        }
        dispatch(
            #[inline(always)]
            || within_pieces(function, &held, points, found),
        );
    }
}

#[inline(always)]
fn within_pieces(function: Function, held: &[[f64; BLOCK]; 6], points: &[f64], found: &mut [f64]) {
    let [starts, losses, scales, shapes, ends, excesses] = held;
    let places = (0..BLOCK).zip(points.iter().zip(found));
    match function {
        Function::Quantile => {
            for (j, (at, found)) in places {
                let span = at - starts[j];
                *found = losses[j] + scales[j] * integral(shapes[j], span, exp(shapes[j] * span));
            }
        }
        Function::Scale => {
            for (j, (at, found)) in places {
                *found = scales[j] * exp(shapes[j] * (at - starts[j]));
            }
        }
        Function::Shape => places.for_each(|(j, (_, found))| *found = shapes[j]),
        Function::MeanExcess => {
            for (j, (&at, found)) in places {
                let scale = scales[j] * exp(shapes[j] * (at - starts[j]));
                let excess = mean_excess(scale, shapes[j], ends[j] - at, excesses[j]);
                *found = if at.is_nan() { at } else { excess };
            }
        }
        Function::ExcessHazard => {
            for (j, (at, found)) in places {
                // A piece with no scale is an atom, which its own loss does not exceed.
                let is_at_atom = (scales[j] == 0.0) & (*at == losses[j]);
                let rise = if is_at_atom {
                    f64::INFINITY
                } else {
                    (at - losses[j]) / scales[j]
                };
                let bent = shapes[j] * rise;
                let curved = ln_1p(bent) / shapes[j];
                let excess_hazard = starts[j] + if bent.abs() > 1e-15 { curved } else { rise };
                let is_beyond_the_end = (bent <= -1.0) | (bent == f64::INFINITY);
                *found = if is_beyond_the_end {
                    rise * f64::INFINITY
                } else {
                    excess_hazard
                };
            }
        }
    }
}
