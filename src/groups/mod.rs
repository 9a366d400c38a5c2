//! Losses put in order of their group, by counting.

use crate::parallel::{Outcome, Workers};
use crate::simd::prefetch_line;

/// Writes the `values` of each of `count` groups together, in their own order, and gives where
/// each group ends. The group of a value is its code less `lowest`; None if one has no group.
pub fn gather(
    values: &[f64],
    (codes, lowest, count): (&[i64], i64, usize),
    gathered: &mut [f64],
    workers: &Workers,
) -> Outcome<Option<Vec<usize>>> {
    let step = values.len().div_ceil(workers.threads()).max(1 << 16);
    let group = |code: i64| code.wrapping_sub(lowest) as usize;
    let sizes = workers.map(values.len().div_ceil(step), |part| {
        let mut sizes = vec![0; count + 1];
        for &code in codes.chunks(step).nth(part).unwrap_or_default() {
            sizes[group(code).min(count)] += 1;
        }
        Ok(sizes)
    })?;
    if codes.len() != values.len()
        || gathered.len() != values.len()
        || sizes.iter().any(|sizes| sizes[count] > 0)
    {
        return Ok(None);
    }
    // Each part of the input has its own stretch of each group to fill.
    let mut places: Vec<Vec<_>> = sizes.iter().map(|_| Vec::with_capacity(count)).collect();
    let mut rest = gathered;
    let mut ends = Vec::with_capacity(count);
    for group in 0..count {
        for (places, sizes) in places.iter_mut().zip(&sizes) {
            let own;
            (own, rest) = rest.split_at_mut(sizes[group]);
            places.push(own.iter_mut());
        }
        ends.push(values.len() - rest.len());
    }
    workers.each(places, |part, mut places| {
        for (&value, &code) in values[part * step..]
            .iter()
            .zip(&codes[part * step..])
            .take(step)
        {
            if let Some(place) = places.get_mut(group(code)).and_then(Iterator::next) {
                // The processor follows no more than a few streams by itself.
                prefetch_line(std::ptr::from_mut(place).wrapping_add(8));
                *place = value;
            }
        }
        Ok(())
    })?;
    Ok(Some(ends))
}
