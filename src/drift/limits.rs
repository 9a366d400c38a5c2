//! The two weighted quantiles that end an interval.
#![expect(clippy::needless_range_loop)]

use super::{DRAWS, Row};

/// Weights are whole parts, whose sums are exact in any order. The bits below them count draws.
const COUNT_BITS: u32 = DRAWS.ilog2() + 1;
const PARTS: f32 = (1 << (31 - COUNT_BITS)) as f32;
const INFINITE: i32 = (f64::INFINITY.to_bits() >> 32) as i32;

/// The least value with a weight of `outside` at or below it, and the greatest with that above.
///
/// It halves a range of keys, which has no branch to mispredict and so beats any selection.
#[inline(always)]
pub fn weighted_limits(value: impl Fn(usize) -> f64, weights: &Row, outside: f64) -> [f64; 2] {
    let (mut keys, mut parts) = ([0; DRAWS], [0; DRAWS]);
    for d in 0..DRAWS {
        // The leading bits of a float, as an integer of the same order.
        let bits = (value(d).to_bits() >> 32) as i32;
        keys[d] = bits ^ ((bits >> 31) & i32::MAX);
    }
    let (mut least, mut most, mut total) = (INFINITE, -INFINITE, 0u32);
    for d in 0..DRAWS {
        let weight = if weights[d] > 0.0 { weights[d] } else { 0.0 };
        // SAFETY: a weight lies between 0 and 1, and NaN has been replaced.
        let part: i32 = unsafe { (weight * PARTS + 0.5).to_int_unchecked() };
        parts[d] = (part << COUNT_BITS | i32::from(part > 0)) as u32;
        let is_finite = part > 0 && keys[d] < INFINITE;
        least = least.min(if is_finite { keys[d] } else { INFINITE });
        most = most.max(if is_finite { keys[d] } else { -INFINITE });
        total += parts[d];
    }
    let least = least.min(most);
    let most = most + 1;
    let beyond = (outside * f64::from(total >> COUNT_BITS)) as u32;
    let wanted = [beyond + 1, (total >> COUNT_BITS) - beyond];
    // Each end's key is in a range, and so many parts lie below the ends of that range.
    let mut ranges = [[(least, 0), (most + 1, total)]; 2];
    let is_open = |[low, high]: [(i32, u32); 2]| {
        high.0.abs_diff(low.0) > 1 && (high.1 - low.1) % (1 << COUNT_BITS) > 1
    };
    while is_open(ranges[0]) | is_open(ranges[1]) {
        let trials = ranges.map(|[low, high]| low.0.midpoint(high.0));
        let mut below = [0, 0];
        for d in 0..DRAWS {
            below[0] += if keys[d] < trials[0] { parts[d] } else { 0 };
            below[1] += if keys[d] < trials[1] { parts[d] } else { 0 };
        }
        for end in 0..2 {
            let side = usize::from(below[end] >> COUNT_BITS >= wanted[end]);
            ranges[end][side] = (trials[end], below[end]);
        }
    }
    let mut limits = [0.0; 2];
    for (end, [low, high]) in limits.iter_mut().zip(ranges) {
        let width = high.0.abs_diff(low.0);
        let mut found = 0;
        for d in 0..DRAWS {
            let is_inside = (keys[d].min(most).wrapping_sub(low.0) as u32) < width;
            found = found.max(u32::from(is_inside) * parts[d].min(1) * (d as u32 + 1));
        }
        *end = found.checked_sub(1).map_or(f64::NAN, |d| value(d as usize));
    }
    limits
}
