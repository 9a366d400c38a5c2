//! Whole replicate samples, for the estimators that read more than the tail.

use fastrand::Rng;

use super::blocks;
use crate::dependence::block_length;
use crate::parallel::{Outcome, Workers};
use crate::samples::Samples;

/// A table with a replicate in each row, as wide as the longest sample. NaN fills the rest of a
/// row whose sample has missing values.
pub fn resample(
    samples: &Samples,
    seeds: &[u64],
    in_blocks: bool,
    workers: &Workers,
) -> Outcome<Vec<f64>> {
    let rows = samples.rows();
    let width = samples.longest();
    let fill = |row: usize, scratch: &mut Vec<f64>, cells: &mut [f64]| {
        let losses = samples.losses(row % rows, scratch);
        let seed = seeds[row / rows];
        let n = losses.len();
        if in_blocks {
            let mut filled = 0;
            for span in blocks(n, block_length(n), seed) {
                cells[filled..filled + span.len()].copy_from_slice(&losses[span.clone()]);
                filled += span.len();
            }
        } else {
            let mut rng = Rng::with_seed(seed);
            for chunk in cells[..n].chunks_mut(1 << 18) {
                workers.check()?;
                chunk.fill_with(|| losses[rng.u64(..n as u64) as usize]);
            }
        }
        Ok(())
    };
    workers.table((seeds.len() * rows, width), 2 * width, fill)
}
