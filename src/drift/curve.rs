//! A piecewise generalised Pareto quantile function of the reach, the hazard from the threshold.

use crate::simd::math::{exp, ln_1p};

/// At its start: the reach, the loss, the scale; its shape; and the mean excess over that loss.
pub type Piece = [f64; FIELDS];
pub const FIELDS: usize = 5;

/// Pieces in order, of which the last has no end. Any that follow it are NaN.
#[derive(Clone, Copy)]
pub struct Curve<'a>(pub &'a [Piece]);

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

impl Curve<'_> {
    /// The last piece whose `field` is at most `value`, or else the first.
    fn find(self, field: usize, value: f64) -> usize {
        let later = self.0.iter().skip(1);
        later.filter(|piece| piece[field] <= value).count()
    }

    pub fn quantile(self, reach: f64) -> f64 {
        let [start, loss, scale, shape, _] = self.0[self.find(0, reach)];
        loss + scale * integral(shape, reach - start, exp(shape * (reach - start)))
    }

    pub fn scale(self, reach: f64) -> f64 {
        let [start, _, scale, shape, _] = self.0[self.find(0, reach)];
        scale * exp(shape * (reach - start))
    }

    pub fn shape(self, reach: f64) -> f64 {
        self.0[self.find(0, reach)][3]
    }

    pub fn mean_excess(self, reach: f64) -> f64 {
        let place = self.find(0, reach);
        let (end, next) = match self.0.get(place + 1) {
            Some(&[start, .., next]) if !start.is_nan() => (start, next),
            _ => (f64::INFINITY, 0.0),
        };
        let found = mean_excess(self.scale(reach), self.0[place][3], end - reach, next);
        if reach.is_nan() { reach } else { found }
    }

    /// The inverse of the quantile: ∞ beyond the end of a bounded tail.
    pub fn reach(self, at: f64) -> f64 {
        let [start, loss, scale, shape, _] = self.0[self.find(1, at)];
        let rise = (at - loss) / scale;
        match shape * rise {
            bent if bent <= -1.0 || bent == f64::INFINITY => rise * f64::INFINITY,
            bent if bent.abs() > 1e-15 => start + ln_1p(bent) / shape,
            _ => start + rise,
        }
    }
}
