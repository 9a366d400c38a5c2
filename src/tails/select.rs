//! Selection of the top values of every sample, in one pass.
//!
//! A small probe of the sample suggests a cut a little below the tail. The pass keeps what is
//! above it. If that is too little, a lower cut is tried, and then none, so the work is O(n).

use std::ops::Range;

use ndarray::{ArrayView1, ArrayView2, s};

use super::candidates::{Candidates, PIECE, STRETCH};
use super::probe::{Cut, Probe};
use super::tiles::{Piece, TILE_LENGTH, TILE_WIDTH, transpose};
use super::{Block, Depth, Tails};
use crate::parallel::{Outcome, Workers};
use crate::samples::{Float, Matrix, Samples, view};

/// The safety margin of each cut, in standard deviations of the probe's rank.
const MARGINS: [f64; 3] = [2.0, 8.0, f64::INFINITY];
/// The same for a series that stays in the cache, where another pass costs little.
const CACHED_MARGINS: [f64; 3] = [1.5, 6.0, f64::INFINITY];
/// Each thread gets about this many tasks: enough to even out, and few enough to share buffers.
const TASKS: usize = 4;

/// The tail of each row, as deep as `depth` asks or the sample allows.
pub fn select(samples: &Samples, depth: &dyn Depth, workers: &Workers) -> Outcome<Tails> {
    let job = Job {
        samples,
        depth,
        workers,
    };
    let blocks = match samples.matrix {
        Matrix::Single(matrix) => job.blocks(matrix),
        Matrix::Double(matrix) => job.blocks(matrix),
    };
    blocks.map(Tails::from_blocks)
}

struct Job<'a, 'data> {
    samples: &'a Samples<'data>,
    depth: &'a dyn Depth,
    workers: &'a Workers<'a>,
}

impl Job<'_, '_> {
    fn blocks<T: Float>(&self, matrix: ArrayView2<T>) -> Outcome<Vec<Block>> {
        let rows = self.samples.rows();
        let threads = self.workers.threads();
        let are_side_by_side = rows >= 4 && matrix.strides()[0] == 1 && matrix.strides()[1] != 1;
        let is_tiled = are_side_by_side && self.samples.windows.is_none();
        let least = if is_tiled {
            rows.div_ceil(threads).clamp(1, TILE_WIDTH)
        } else {
            (STRETCH / self.samples.longest().max(1)).max(1)
        };
        let step = (rows / (TASKS * threads)).max(1).next_multiple_of(least);
        self.workers.map(rows.div_ceil(step), |task| {
            let rows = task * step..rows.min((task + 1) * step);
            let mut block = self.block(rows.clone());
            if is_tiled {
                self.tiles(matrix.slice(s![rows, ..]), &mut block)?;
            } else {
                self.rows(matrix, rows, &mut block)?;
            }
            Ok(block)
        })
    }

    /// Room for the tails of these `rows`, each by its own length.
    fn block(&self, rows: Range<usize>) -> Block {
        let (mut values, mut events, mut most) = (0, 0, (0, 0));
        for row in rows.clone() {
            let length = self.samples.locate(row).1.len();
            let depth = self.depth.count(length, length).min(length);
            let timed = depth.min(self.depth.last_timed(length));
            (values, events, most) = (values + depth, events + timed, most.max((depth, timed)));
        }
        // The last row is sorted in place, with all its candidates.
        let (rows, values, events) = match rows.len() {
            1 => (1, 0, 0),
            rows => (rows, values + 4 * most.0, events + 4 * most.1),
        };
        Block::with_capacity(rows, values, events * usize::from(self.depth.is_timed()))
    }

    fn rows<T: Float>(
        &self,
        matrix: ArrayView2<T>,
        rows: Range<usize>,
        block: &mut Block,
    ) -> Outcome<()> {
        let mut candidates = Candidates::default();
        let mut probe = Probe::default();
        for row in rows {
            if row % 64 == 63 || self.samples.length() > PIECE * 8 {
                self.workers.check()?;
            }
            let (series, span) = self.samples.locate(row);
            let series = view(matrix, series, span);
            let is_cached = series.len() <= 4 * PIECE && series.is_standard_layout();
            let margins = if is_cached { CACHED_MARGINS } else { MARGINS };
            self.series(series, &margins, &mut candidates, &mut probe, block)?;
        }
        Ok(())
    }

    fn series<T: Float>(
        &self,
        series: ArrayView1<T>,
        margins: &[f64],
        candidates: &mut Candidates,
        probe: &mut Probe,
        block: &mut Block,
    ) -> Outcome<()> {
        for &margin in margins {
            let cut = probe.cut(series, self.samples.sign, self.depth, margin);
            self.gather(series, cut, candidates)?;
            if self.try_finish(series, candidates, block)? {
                return Ok(());
            }
        }
        // Without a cut every finite value is a candidate, so only a concurrent write leads here.
        candidates.finish((0, 0), block, self.workers)
    }

    fn tiles<T: Float>(&self, matrix: ArrayView2<T>, block: &mut Block) -> Outcome<()> {
        let ((rows, length), sign) = (matrix.dim(), self.samples.sign);
        let width = rows.min(TILE_WIDTH);
        let mut all: Vec<_> = (0..width).map(|_| Candidates::default()).collect();
        let mut pieces = vec![Piece([0.0; _]); width];
        let mut probe = Probe::default();
        for rows in ranges(0..rows, width) {
            let all = &mut all[..rows.len()];
            let pieces = &mut pieces[..rows.len()];
            let tile = matrix.slice(s![rows, ..]);
            for (candidates, series) in all.iter_mut().zip(tile.outer_iter()) {
                let cut = probe.cut(series, sign, self.depth, MARGINS[0]);
                candidates.restart(0, length, cut, self.depth.is_timed());
            }
            for times in ranges(0..length, TILE_LENGTH) {
                self.workers.check()?;
                transpose(tile, times.clone(), pieces);
                for (candidates, Piece(piece)) in all.iter_mut().zip(&*pieces) {
                    candidates.feed(&piece[..times.len()], sign);
                }
            }
            for (candidates, series) in all.iter_mut().zip(tile.outer_iter()) {
                if !self.try_finish(series, candidates, block)? {
                    self.series(series, &MARGINS[1..], candidates, &mut probe, block)?;
                }
            }
        }
        Ok(())
    }

    fn gather<T: Float>(
        &self,
        series: ArrayView1<T>,
        cut: Cut,
        candidates: &mut Candidates,
    ) -> Outcome<()> {
        let read = |part: Range<usize>, candidates: &mut Candidates| {
            candidates.restart(part.start, part.len(), cut, self.depth.is_timed());
            let mut copy = Vec::new();
            for piece in ranges(part, PIECE) {
                if piece.end.is_multiple_of(STRETCH) {
                    self.workers.check()?;
                }
                match series.as_slice() {
                    Some(values) => candidates.feed(&values[piece], self.samples.sign),
                    None => {
                        copy.clear();
                        copy.extend(piece.map(|index| series[index]));
                        candidates.feed(&copy, self.samples.sign);
                    }
                }
            }
            Ok(())
        };
        let length = series.len();
        let threads = self.workers.threads();
        // Joining the parts of a dense selection would cost more than sharing its pass saves.
        if threads == 1 || length < 4 * STRETCH || cut.share > 0.25 {
            return read(0..length, candidates);
        }
        let step = length.div_ceil(TASKS * threads).next_multiple_of(STRETCH);
        let parts = self.workers.map(length.div_ceil(step), |index| {
            let mut part = Candidates::default();
            read(index * step..length.min((index + 1) * step), &mut part).map(|()| part)
        })?;
        candidates.restart(0, 0, cut, self.depth.is_timed());
        parts.into_iter().for_each(|part| candidates.append(part));
        Ok(())
    }

    fn try_finish<T: Float>(
        &self,
        series: ArrayView1<T>,
        candidates: &mut Candidates,
        block: &mut Block,
    ) -> Outcome<bool> {
        let counts = candidates.counts();
        let cut = candidates.cut();
        let least = self
            .depth
            .above()
            .map_or(0, |loss| candidates.count_above(loss) + 1);
        let depth = self.depth.count(counts.n, counts.positives);
        let depth = depth.max(least).min(counts.n);
        let shortfall = depth.saturating_sub(candidates.count());
        if shortfall > cut.ties {
            // Only a tie in the probe makes it worth looking for more.
            let is_tied = |&&value: &&T| self.samples.sign * value.into() == cut.loss;
            if cut.ties < 2 || series.iter().filter(is_tied).nth(shortfall - 1).is_none() {
                return Ok(false);
            }
        }
        if counts.n < series.len() {
            candidates.skip_missing(series.iter().map(|&value| value.into().is_finite()));
        }
        candidates.finish(
            (depth, self.depth.last_timed(counts.n)),
            block,
            self.workers,
        )?;
        Ok(true)
    }
}

fn ranges(whole: Range<usize>, step: usize) -> impl Iterator<Item = Range<usize>> {
    let end = whole.end;
    whole
        .step_by(step)
        .map(move |start| start..end.min(start + step))
}
