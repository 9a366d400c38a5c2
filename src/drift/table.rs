//! The hazard table: all that the fit reads of a sample.

use super::MOST_PIECES;
use super::ranked::Ranked;
use crate::simd::math::{exp, ln};

pub const SMALLEST_K: usize = 4;
const LARGEST_K: usize = 4096;
/// The least width of a piece, over that of the piece below. No draw could follow a steeper fall.
const NARROWEST: f64 = 0.01;

/// One entry for each knot, from the threshold up.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub knots: &'a [f64],
    /// The cumulative hazard from the knot before; for the first, from the smallest loss.
    pub hazards: &'a [f64],
    /// Their variances. A last piece that holds only censored losses has ∞, and 1/(the number at
    /// risk in it) as its hazard.
    pub variances: &'a [f64],
}

impl<'a> Table<'a> {
    /// From a row of three equal parts, each padded with NaN. None if the row has no fit.
    pub fn of(row: &'a [f64]) -> Option<Self> {
        let width = row.len() / 3;
        let count = row[..width]
            .iter()
            .take_while(|knot| !knot.is_nan())
            .count();
        (2..=MOST_PIECES + 1).contains(&count).then(|| Self {
            knots: &row[..count],
            hazards: &row[width..][..count],
            variances: &row[2 * width..][..count],
        })
    }

    pub fn pieces(&self) -> usize {
        self.knots.len() - 1
    }

    /// The width of the first piece.
    pub fn unit(&self) -> f64 {
        self.knots[1] - self.knots[0]
    }
}

/// The k that is asked of a sample of `n` losses.
pub fn automatic_k(n: usize) -> usize {
    (n / 3).clamp(SMALLEST_K.min(n / 2), LARGEST_K)
}

/// The number of pieces: the knots above the threshold have the ranks …, 4, 2, 1 from the top.
pub fn pieces(k: usize) -> usize {
    ((k.max(2) as f64 / 1.4) as usize)
        .ilog2()
        .min(MOST_PIECES as u32 - 1) as usize
        + 1
}

/// The table of a complete sample of `n` losses, whose `top` k are above `threshold` or at it.
pub fn fill(top: &[f64], threshold: f64, n: usize, row: &mut [f64]) {
    let (k, top) = (top.len(), Ranked::new(top));
    let all = harmonic(n + 1);
    let mut last = harmonic(k + 1);
    let start = ln(n as f64 / k as f64);
    write(row, 0, [threshold, start, last.1 - all.1]);
    last.0 = all.0 - start;
    for (place, power) in (0..pieces(k)).rev().enumerate() {
        let rank = 1 << power;
        let next = harmonic(1 << power);
        let knot = top.spread(rank - 1, threshold);
        write(row, place + 1, [knot, last.0 - next.0, next.1 - last.1]);
        last = next;
    }
}

/// The top of a censored, truncated or weighted sample, largest first.
pub struct Incomplete<'a> {
    pub values: &'a [f64],
    pub weights: &'a [f64],
    /// The weight, or 0 if censored.
    pub events: &'a [f64],
    pub at_risk: &'a [f64],
    pub survival: &'a [f64],
}

impl Incomplete<'_> {
    /// The `next` loss, or half a step above it where ties show that the losses are rounded.
    pub fn threshold(&self, next: f64) -> f64 {
        match self.values {
            [.., _, last] if Ranked::new(self.values).is_tied(self.values.len() - 2) => {
                (next + last) / 2.0
            }
            _ => next,
        }
    }
}

/// Its table, with a knot wherever the survival has halved. `variance` is that of the first hazard.
pub fn fill_incomplete(top: &Incomplete, threshold: f64, variance: f64, row: &mut [f64]) {
    let (k, ranked) = (top.values.len(), Ranked::new(top.values));
    let Some(first) = top.events.iter().position(|&event| event > 0.0) else {
        return;
    };
    let edge = top.survival[k - 1];
    let ratio =
        exp(ln(edge / top.survival[first]) / (MOST_PIECES - 2) as f64).max(2.0) * (1.0 - 1e-9);
    // From the top down: each knot, and the hazard and the variance of the piece below it.
    let mut pieces = vec![[ranked.spread(first, threshold), 0.0, 0.0]];
    let mut reached = top.survival[first];
    for rank in (first..k).filter(|&rank| top.events[rank] > 0.0) {
        let survival = top.survival[rank];
        let last = pieces.len() - 1;
        if survival >= ratio * reached && 1.4 * survival <= edge && last + 2 < MOST_PIECES {
            pieces.push([ranked.spread(rank, threshold), 0.0, 0.0]);
            reached = survival;
        }
        let hazard = top.events[rank] / top.at_risk[rank];
        let last = pieces.len() - 1;
        pieces[last][1] += hazard;
        pieces[last][2] += hazard * hazard;
    }
    // The curve starts from the product-limit estimate, half a step beyond that of the hazards.
    let last = pieces.len() - 1;
    pieces[last][1] -= 0.5 * (1.0 - edge) * top.events[k - 1] / top.at_risk[k - 1];
    write(row, 0, [threshold, -ln(edge), variance]);
    for (place, &piece) in pieces.iter().rev().enumerate() {
        write(row, place + 1, piece);
    }
    let (largest, span) = (pieces[0][0], top.values[0] - pieces[0][0]);
    if first > 0 && span > 0.0 {
        let weights = &top.weights[..first];
        let exposure: f64 = top
            .values
            .iter()
            .zip(weights)
            .map(|(x, w)| w * (x - largest).max(0.0) / span)
            .sum();
        let unit = weights.iter().map(|w| w * w).sum::<f64>() / weights.iter().sum::<f64>();
        write(
            row,
            last + 2,
            [top.values[0], unit / exposure, f64::INFINITY],
        );
    }
}

fn write(row: &mut [f64], place: usize, mut entry: [f64; 3]) {
    if let [.., start, end] = row[..place] {
        entry[0] = entry[0].max(end + NARROWEST * (end - start));
    }
    for (part, number) in entry.into_iter().enumerate() {
        row[part * (row.len() / 3) + place] = number;
    }
}

/// Σ 1/j below `rank`, less Euler's constant, and Σ 1/j² from it on: digamma and trigamma.
fn harmonic(rank: usize) -> (f64, f64) {
    let x = rank.max(16) as f64;
    let r = 1.0 / x;
    let r2 = 1.0 / (x * x);
    let digamma = ln(x) - r / 2.0 - r2 * (1. / 12. - r2 * (1. / 120. - r2 / 252.));
    let trigamma = r + r2 / 2.0 + r * r2 * (1. / 6. - r2 * (1. / 30. - r2 / 42.));
    let (first, second) = UP_TO_16[rank.min(16)];
    (digamma - first, trigamma + second)
}

/// Σ 1/j and Σ 1/j² from each j on, short of where the series of [`harmonic`] hold.
const UP_TO_16: [(f64, f64); 17] = {
    let mut sums = [(0.0, 0.0); 17];
    let mut j = 15;
    while j > 0 {
        let inverse = 1.0 / j as f64;
        sums[j] = (sums[j + 1].0 + inverse, sums[j + 1].1 + inverse * inverse);
        j -= 1;
    }
    sums
};
