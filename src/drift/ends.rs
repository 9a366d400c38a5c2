//! The two weighted quantiles that end an interval.

use std::array::from_fn;

use super::DRAWS;

/// Weights are counted in whole parts, whose sums are exact in any order.
const PARTS: f32 = (1 << 30) as f32;

/// The least value with a weight of `outside` at or below it, and the greatest with that above.
///
/// It halves a range of keys, which has no branch to mispredict and so beats any selection.
#[inline(always)]
pub fn ends(values: &[f64; DRAWS], weights: &[f32; DRAWS], outside: f64) -> [f64; 2] {
    // The leading bits of a float, as an integer of the same order.
    let keys: [i32; DRAWS] = from_fn(|d| {
        let bits = (values[d].to_bits() >> 32) as i32;
        bits ^ ((bits >> 31) & i32::MAX)
    });
    // SAFETY: a weight lies between 0 and 1, and NaN is replaced first.
    let parts: [i32; DRAWS] = from_fn(|d| unsafe {
        (if weights[d] > 0.0 { weights[d] } else { 0.0 } * PARTS).to_int_unchecked()
    });
    let total: i32 = parts.iter().sum();
    let beyond = (outside * f64::from(total)) as i32;
    let wanted = [beyond + 1, total - beyond];
    let mut found = [i32::MIN; 2];
    for bit in (0..32).rev() {
        let trials = found.map(|key| key.wrapping_add(1 << bit));
        let mut below = [0; 2];
        for (&key, &part) in keys.iter().zip(&parts) {
            below[0] += if key < trials[0] { part } else { 0 };
            below[1] += if key < trials[1] { part } else { 0 };
        }
        found = from_fn(|end| {
            if below[end] < wanted[end] {
                trials[end]
            } else {
                found[end]
            }
        });
    }
    found.map(|key| {
        keys.iter()
            .position(|&each| each == key)
            .map_or(f64::NAN, |d| values[d])
    })
}
