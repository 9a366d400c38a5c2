//! Years of claims under a programme of treaties.
//!
//! A year lists its large claims, in order of time, as cells of a table of amounts. The table has
//! a row for each law, so all laws meet the same years. Its other claims come as counts in bands.

mod ledger;

use ledger::Ledger;
pub use ledger::{Role, Step, Timing, sum_count};

use crate::parallel::{Outcome, Workers};

/// So many years are settled at a time, so that their bands stay in the cache.
const BLOCK: usize = 512;

/// The claims that may occur.
pub struct Claims<'a> {
    pub rows: usize,
    pub cells: usize,
    pub lines: usize,
    /// Rows × cells.
    pub amounts: &'a [f64],
    /// Rows × cells: which of the `splits` each claim has.
    pub split_of: &'a [u32],
    /// Splits × lines: each line's share.
    pub splits: &'a [f64],
    /// The number of claims that each cell stands for.
    pub counts: &'a [f64],
}

impl Claims<'_> {
    fn enter(&self, ledger: &mut Ledger, row: usize, cell: usize) {
        let place = row * self.cells + cell;
        let split = &self.splits[self.split_of[place] as usize * self.lines..][..self.lines];
        ledger.enter(self.amounts[place], split, self.counts[cell]);
    }
}

pub struct Years<'a> {
    /// Year y has `cells[starts[y]..starts[y + 1]]`.
    pub starts: &'a [usize],
    pub cells: &'a [u32],
    /// Bands × years.
    pub band_counts: &'a [f64],
    /// Rows × bands × sums: what one claim of a band adds to a ledger.
    pub band_sums: &'a [f64],
}

impl Years<'_> {
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Sums × [`BLOCK`]: what the bands add in the years from `first` on.
    fn of_bands(&self, row: usize, first: usize, sums: usize) -> Vec<f64> {
        let mut found = vec![0.0; sums * BLOCK];
        let bands = self.band_counts.len() / self.count();
        for (band, counts) in self.band_counts.chunks(self.count()).enumerate() {
            let means = &self.band_sums[(row * bands + band) * sums..][..sums];
            for (totals, &mean) in found.chunks_mut(BLOCK).zip(means) {
                if mean != 0.0 {
                    for (total, count) in totals.iter_mut().zip(&counts[first..]) {
                        *total += mean * count;
                    }
                }
            }
        }
        found
    }
}

/// Rows × cells × sums: what each claim adds to the ledger of a year that has no other.
pub fn claim_sums(claims: &Claims, steps: &[Step], workers: &Workers) -> Outcome<Vec<f64>> {
    let sums = sum_count(steps, claims.lines);
    let shape = (claims.rows, claims.cells * sums);
    workers.table(shape, 30 * claims.cells, |row, (): &mut (), found| {
        let mut ledger = Ledger::new(steps, claims.lines);
        for (cell, each) in found.chunks_mut(sums).enumerate() {
            ledger.open(|_| 0.0);
            claims.enter(&mut ledger, row, cell);
            each.copy_from_slice(&ledger.sums);
        }
        Ok(())
    })
}

/// Rows × years: the total that the steps leave, and with `by_line` a last axis of lines.
pub fn settle(
    claims: &Claims,
    years: &Years,
    steps: &[Step],
    by_line: bool,
    workers: &Workers,
) -> Outcome<Vec<f64>> {
    let width = if by_line { claims.lines } else { 1 };
    let sums = sum_count(steps, claims.lines);
    let mut totals = vec![0.0; claims.rows * years.count() * width];
    let blocks = years.count().div_ceil(BLOCK);
    let rows = totals.chunks_mut(years.count() * width);
    let tasks = rows.flat_map(|row| row.chunks_mut(BLOCK * width));
    workers.each(tasks, |task, found| {
        let (row, first) = (task / blocks, task % blocks * BLOCK);
        let of_bands = years.of_bands(row, first, sums);
        let mut ledger = Ledger::new(steps, claims.lines);
        for (place, total) in found.chunks_mut(width).enumerate() {
            // The noise that restores the spread within bands may take a sum below 0.
            ledger.open(|sum| of_bands[sum * BLOCK + place].max(0.0));
            let year = first + place;
            for &cell in &years.cells[years.starts[year]..years.starts[year + 1]] {
                claims.enter(&mut ledger, row, cell as usize);
            }
            if by_line {
                total.copy_from_slice(ledger.close());
            } else {
                total[0] = ledger.close().iter().sum();
            }
        }
        Ok(())
    })?;
    Ok(totals)
}
