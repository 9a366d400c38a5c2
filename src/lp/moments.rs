//! Partial moments about a point.

use super::losses::Losses;
use super::power::Power;
use super::vector::{BLOCK, Block, Vector};
use crate::parallel::{Outcome, Workers};
use crate::simd::{self, LANES};

/// Where a partial moment is taken.
#[derive(Clone, Copy, Debug)]
pub struct Pivot {
    pub point: f64,
    /// Larger values count as this one.
    pub cap: f64,
    /// Distances are in this unit, which keeps their powers in range.
    pub unit: f64,
}

/// The means of (point − y)₊ᵃ and (y − point)₊ᵃ over the finite values, with y = min(x, cap).
///
/// For a = 0 they are the shares strictly below and strictly above.
pub fn partial_moments(
    values: Losses,
    exponent: f64,
    pivot: Pivot,
    workers: &Workers,
) -> Outcome<[f64; 2]> {
    if pivot.point.is_nan() || pivot.cap.is_nan() || pivot.unit.is_nan() {
        return Ok([f64::NAN; 2]);
    }
    let of_chunk = |values: &[f64]| {
        simd::dispatch(
            #[inline(always)]
            || totals(values, exponent, pivot),
        )
    };
    let add = |a: [f64; 3], b: [f64; 3]| [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
    let [below, above, count] = values.fold(workers, of_chunk, add)?;
    Ok([below / count, above / count])
}

/// The sum below, the sum above and the count.
#[inline(always)]
fn totals(values: &[f64], exponent: f64, Pivot { point, cap, unit }: Pivot) -> [f64; 3] {
    let scale = (1.0 / unit).min(f64::MAX);
    let power = Power { exponent };
    let offset = if exponent == 0.0 { 0.0 } else { power.offset() };
    let [mut below, mut above] = [Vector::default(); 2];
    let mut gaps = Block::new();
    let mut powers = Block::new();
    let mut finite = 0usize;
    for block in values.chunks(BLOCK) {
        for value in block {
            finite += usize::from(value.is_finite());
        }
        let gap = |value: f64| (if value > cap { cap } else { value } - point) * scale;
        let length = gaps
            .fill(
                block,
                |value| if value.is_finite() { gap(value) } else { 0.0 },
            )
            .len();
        let block = &gaps.0[..length];
        if exponent == 0.0 {
            powers.fill(block, |_| 1.0);
        } else if exponent == 2.0 {
            powers.fill(block, |gap| gap * gap);
        } else {
            power.raise(powers.fill(block, f64::abs), 0.0);
        }
        for index in 0..length / LANES {
            let gaps = gaps.get(index);
            let terms = powers.get(index) + Vector::splat(offset);
            below = below + terms.where_positive(gaps.map(|gap| -gap));
            above = above + terms.where_positive(gaps);
        }
    }
    [below.total(), above.total(), finite as f64]
}
