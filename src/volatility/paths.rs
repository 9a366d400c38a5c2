//! The sum of the next days' losses, along simulated paths of a variance recursion.
//!
//! There are as many shocks as paths, in a random circle. On each day the paths read that circle
//! from another place on. So every day uses every shock once, no path meets a shock twice, and
//! memory does not grow with the days.

use super::Recursion;
use crate::parallel::{Outcome, Workers};
use crate::simd::dispatch;

/// So many paths go through all days together, in the processor's first cache.
const TILE: usize = 512;

/// The random numbers, which all rows share.
pub struct Shuffle {
    /// Which of a row's values stands at each place of the circle.
    pub circle: Vec<u32>,
    /// The place that the first path reads on each day.
    pub offsets: Vec<usize>,
}

impl Shuffle {
    /// The circle holds value i `counts[i]` times. It must have at least `days` places.
    pub fn new(counts: &[usize], days: usize, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut circle = Vec::with_capacity(counts.iter().sum());
        for (index, &count) in (0..).zip(counts) {
            circle.extend(std::iter::repeat_n(index, count));
        }
        rng.shuffle(&mut circle);
        let mut offsets = Vec::with_capacity(days);
        while offsets.len() < days {
            let offset = rng.u64(..circle.len() as u64) as usize;
            if !offsets.contains(&offset) {
                offsets.push(offset);
            }
        }
        Self { circle, offsets }
    }

    /// Writes the total of each path, whose daily losses are volatility × one of the `values`.
    pub fn totals(
        &self,
        values: &[f64],
        recursion: Recursion,
        shocks: &mut Vec<f64>,
        totals: &mut [f64],
        workers: &Workers,
    ) -> Outcome<()> {
        let paths = self.circle.len();
        shocks.clear();
        shocks.reserve(paths + TILE);
        shocks.extend(self.circle.iter().map(|&index| values[index as usize]));
        // A tile may read on past the end of the circle.
        shocks.extend_from_within(..TILE.min(paths));
        for (tile, totals) in totals.chunks_mut(TILE).enumerate() {
            workers.check()?;
            totals.fill(0.0);
            let mut variances = [recursion.first; TILE];
            for offset in &self.offsets {
                let shocks = &shocks[(tile * TILE + offset) % paths..];
                dispatch(
                    #[inline(always)]
                    || add_day(recursion, shocks, &mut variances, totals),
                );
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn add_day(recursion: Recursion, shocks: &[f64], variances: &mut [f64], totals: &mut [f64]) {
    for ((total, variance), shock) in totals.iter_mut().zip(variances).zip(shocks) {
        let loss = variance.sqrt() * shock;
        *total += loss;
        *variance = recursion.next(*variance, loss);
    }
}
