//! Whether a fitted curve misses its own sample.

use super::curve::{self, Function, Piece};
use super::ranked::Ranked;
use super::table::SMALLEST_K;
use crate::simd::dispatch;
use crate::simd::math::{exp, ln, ln_1p};

/// A standard normal score lies beyond this once in 10,000 times.
const ALARM: f64 = 3.719;
/// The share by which lumps in real data may put a probability further out.
const SLACK: f64 = 1.15;
/// The ranks alone show a cluster of more losses than this.
const LARGEST_CLUSTER: usize = 32;
/// The ranks from the top that are checked, a quarter of an octave apart.
const RANKS: [usize; 64] = {
    let (mut ranks, mut count, mut next) = ([2; 64], 1, 2.0);
    while count < ranks.len() {
        next *= 1.189_207_115_002_721;
        if (next + 0.5) as usize > ranks[count - 1] {
            ranks[count] = (next + 0.5) as usize;
            count += 1;
        }
    }
    ranks
};

/// What a sample says of a loss: it is as if `count` of `size` equal losses reached it.
#[derive(Clone, Copy)]
pub struct Seen {
    pub count: f64,
    pub size: f64,
}

impl Seen {
    /// From a product-limit estimate, and the variance of its logarithm.
    pub fn of_estimate(survival: f64, variance: f64) -> Self {
        let count = (1.0 - survival) / variance;
        Self {
            count,
            size: count / survival,
        }
    }

    /// The normal score of a `probability` under beta(count, size − count + 1).
    ///
    /// Bol'shev's transform makes that law a gamma one, whose signed root of the deviance is normal.
    fn score(self, probability: f64) -> f64 {
        let hazard = -ln_1p(-probability.min(1.0 - 1e-9));
        let ratio = (hazard * (self.size - 0.5 * (self.count - 1.0)) / self.count).max(1e-300);
        let root = (2.0 * self.count * (ratio - 1.0 - ln(ratio)))
            .max(0.0)
            .sqrt();
        root.copysign(ratio - 1.0) + 1.0 / (3.0 * self.count.sqrt())
    }

    /// Whether a `probability` needs a score. An estimate worth one loss or less rules out none.
    fn is_in_doubt(self, probability: f64) -> bool {
        self.count > 1.0 && (probability * self.size - self.count).powi(2) > self.count
    }
}

/// Whether a few of the largest losses lie together, far above the rest. They are too few for their
/// ranks to show that a curve through the gap is wrong.
fn has_cluster(top: Ranked) -> bool {
    let (x, k) = (top.values, top.values.len() - 1);
    (2..top.above(k).min(LARGEST_CLUSTER)).any(|count| {
        let (gap, rest) = (x[count - 1] - x[count], x[count] - x[k]);
        // A tail with γ = 1 has such a gap with a probability of about this power of their ratio.
        let power = count.min(k - count) as i32;
        let width = x[0] - x[count - 1];
        if gap <= 3.0 * rest || gap <= width {
            return false;
        }
        let of_gap = (rest / gap).powi(power);
        // The losses above it lie so close with about this one. Ties may be copies of one loss.
        let steps = (0..count - 1).filter(|&rank| !top.is_tied(rank)).count();
        let of_width = (width / (x[0] - x[k])).powi(steps as i32);
        (gap > 10.0 * rest && of_gap < 1e-6) || of_gap * of_width < 1e-8
    })
}

/// Whether the `curve` gives one of the `top` losses a probability of being exceeded that chance
/// would not. The last of them is the one below the threshold.
///
/// `seen` takes a rank from 0. The curve is fitted on a scale that stretches the `room` above its
/// threshold to infinity.
pub fn misses(top: &[f64], seen: impl Fn(usize) -> Seen, curve: &[Piece], room: f64) -> bool {
    let (k, top, threshold) = (top.len() - 1, Ranked::new(top), curve[0][1]);
    let edge = seen(k - 1);
    // So few losses are above a pile that the fit has had to take in some of it.
    let is_in_pile = k <= SMALLEST_K && top.is_tied(k - 1) && edge.size > 6.0 * edge.count;
    let is_broken = |[start, loss, scale, ..]: &Piece| !(start + loss + scale).is_finite();
    if is_in_pile || has_cluster(top) || is_broken(&curve[0]) {
        return true;
    }
    let ranks = &RANKS[..RANKS.partition_point(|&rank| rank <= k)];
    let (mut losses, mut fitted) = ([0.0; RANKS.len()], [0.0; RANKS.len()]);
    for (loss, rank) in losses.iter_mut().zip(ranks) {
        *loss = top.values[rank - 1].max(threshold);
        if room < f64::INFINITY {
            *loss = threshold - room * ln_1p(((threshold - *loss) / room).max(1e-12 - 1.0));
        }
    }
    let (losses, fitted) = (&losses[..ranks.len()], &mut fitted[..ranks.len()]);
    curve::evaluate(
        Function::ExcessHazard,
        std::iter::repeat(curve),
        losses,
        fitted,
    );
    dispatch(
        #[inline(always)]
        || {
            for each in fitted.iter_mut() {
                *each = edge.count / edge.size * exp(-each.min(700.0));
            }
        },
    );
    ranks.iter().zip(fitted).any(|(rank, &mut probability)| {
        // A tied loss may have any rank of its run.
        seen(rank - 1).is_in_doubt(probability)
            && (seen(top.above(rank - 1)).score(probability * SLACK) < -ALARM
                || seen(top.reaching(rank - 1) - 1).score(probability / SLACK) > ALARM)
    })
}
