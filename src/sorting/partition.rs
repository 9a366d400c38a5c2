//! Quicksort's partition in place, in vector registers.

use super::network;
use crate::simd::Registers;

/// Values are read this many at a time, since the choice of the end to read is unpredictable.
const BLOCK: usize = 32;
const SAMPLE: usize = 16;

/// Splits more than [`network::capacity`] values, for a sort of the `depth` largest.
///
/// It gives the end of the larger values and the start of the smaller; any between are equal.
pub fn split<R: Registers>(simd: R, values: &mut [f64], depth: usize) -> (usize, usize) {
    let step = values.len() / SAMPLE;
    let mut sample: [f64; SAMPLE] = std::array::from_fn(|index| values[index * step + step / 2]);
    network::sort(simd, &mut sample);
    let pivot = sample[(depth / step + 2).min(SAMPLE / 2)];
    simd.run(
        #[inline(always)]
        || match partition::<R, false>(simd, values, pivot) {
            0 => (0, partition::<R, true>(simd, values, pivot)),
            larger => (larger, larger),
        },
    )
}

/// Moves the values above `pivot` to the front, and counts them.
#[inline(always)]
fn partition<R: Registers, const OR_EQUAL: bool>(simd: R, values: &mut [f64], pivot: f64) -> usize {
    let length = values.len();
    let pivots = simd.splat(pivot);
    // Setting both ends aside leaves room for a block at each, whichever is read next.
    let mut unread = BLOCK..length - BLOCK - length % BLOCK;
    let mut ends = [0.0; 3 * BLOCK];
    let ends = &mut ends[..length - unread.len()];
    ends[..BLOCK].copy_from_slice(&values[..BLOCK]);
    ends[BLOCK..].copy_from_slice(&values[unread.end..]);

    let (mut front, mut back) = (0, length);
    while !unread.is_empty() {
        let start = if unread.start - front <= back - unread.end {
            unread.start += BLOCK;
            unread.start - BLOCK
        } else {
            unread.end -= BLOCK;
            unread.end
        };
        // No vector has fewer than four lanes.
        let (read, mut vectors) = (&values[start..][..BLOCK], [pivots; BLOCK / 4]);
        let vectors = &mut vectors[..BLOCK / R::LANES];
        for (index, vector) in vectors.iter_mut().enumerate() {
            *vector = simd.widen(&read[index * R::LANES..]);
        }
        for &mut vector in vectors {
            let passed = simd.part::<OR_EQUAL>(&mut values[front..back], vector, pivots);
            (front, back) = (front + passed, back - (R::LANES - passed));
        }
    }
    // The odd values go first, so that the room left is always whole vectors.
    let (whole, odd) = ends.split_at(ends.len() - ends.len() % R::LANES);
    for &value in odd {
        let passed = usize::from(value > pivot || OR_EQUAL && value == pivot);
        (values[front], values[back - 1]) = (value, value);
        (front, back) = (front + passed, back - (1 - passed));
    }
    for group in whole.chunks_exact(R::LANES) {
        let passed = simd.part::<OR_EQUAL>(&mut values[front..back], simd.widen(group), pivots);
        (front, back) = (front + passed, back - (R::LANES - passed));
    }
    front
}
