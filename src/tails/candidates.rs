//! The values of a sample that may belong to its tail, gathered as it streams by.

use std::iter::once;
use std::mem::take;

use super::kept::Kept;
use super::probe::Cut;
use super::scan::{Totals, WORD, scan};
use super::{Block, Counts, Event};
use crate::parallel::{Outcome, Workers};
use crate::samples::Float;
use crate::simd;
use crate::sorting::sort_top;

/// The most values in one `feed`: they are still in the first cache when the marks are read.
pub const PIECE: usize = 2048;
/// Sums restart at multiples of this position, so they do not depend on how a series is split.
pub const STRETCH: usize = 32 * PIECE;

#[derive(Default)]
pub struct Candidates {
    /// Every loss so far that is above the cut: those fed here, then those of appended parts.
    kept: Kept,
    appended: Vec<Kept>,
    cut: Cut,
    start: usize,
    position: usize,
    totals: Totals,
    stretch_sums: Vec<f64>,
}

impl Candidates {
    /// Starts afresh on `length` values from `position`, a multiple of [`STRETCH`].
    pub fn restart(&mut self, position: usize, length: usize, cut: Cut, is_timed: bool) {
        let expected = (cut.share * length as f64) as usize;
        self.kept.restart(expected.min(cut.most_kept()), is_timed);
        self.appended.clear();
        self.stretch_sums.clear();
        (self.start, self.position) = (position, position);
        (self.cut, self.totals) = (cut, Totals::default());
    }

    /// Takes the next values. All feeds but the last have one length, which divides [`PIECE`].
    pub fn feed<T: Float>(&mut self, values: &[T], sign: f64) {
        let mut marks = [0; PIECE / WORD];
        scan(values, sign, self.cut.loss, &mut self.totals, &mut marks);
        self.kept.take(values, sign, &marks, self.position);
        self.position += values.len();
        if self.position.is_multiple_of(STRETCH) {
            let sum = simd::total(take(&mut self.totals.sums));
            self.stretch_sums.push(sum);
        }
        if self.kept.values.len() > self.cut.most_kept() {
            self.raise_cut();
        }
    }

    /// Takes over the candidates of the part of the series that follows this one.
    pub fn append(&mut self, mut later: Self) {
        self.stretch_sums.append(&mut later.stretch_sums);
        self.appended.push(later.kept);
        if later.cut.loss != self.cut.loss {
            if later.cut.loss > self.cut.loss {
                self.cut = later.cut;
            }
            let cut = self.cut.loss;
            self.parts().for_each(|part| part.retain_above(cut));
        }
        self.position = later.position;
        self.totals.sums = later.totals.sums;
        self.totals.positives += later.totals.positives;
        self.totals.missing += later.totals.missing;
        self.totals.infinite += later.totals.infinite;
    }

    pub fn counts(&self) -> Counts {
        let Totals {
            sums,
            positives,
            missing,
            infinite,
        } = self.totals;
        let n = self.position - self.start - missing - infinite;
        let sum = self.stretch_sums.iter().sum::<f64>() + simd::total(sums);
        Counts {
            n,
            positives,
            missing,
            infinite,
            sum,
        }
    }

    /// Makes positions count the finite values alone, which `is_finite` flags in time order.
    pub fn skip_missing(&mut self, mut is_finite: impl Iterator<Item = bool>) {
        let (mut read, mut finite) = (0, 0);
        for position in self.parts().flat_map(|part| &mut part.positions) {
            let between = is_finite.by_ref().take(*position - read);
            finite += between.map(usize::from).sum::<usize>();
            (read, *position) = (*position, finite);
        }
    }

    pub fn cut(&self) -> Cut {
        self.cut
    }

    /// How many losses are above the cut.
    pub fn count(&mut self) -> usize {
        self.parts().map(|part| part.values.len()).sum()
    }

    /// How many losses are above `loss`, which is not below the cut.
    pub fn count_above(&mut self, loss: f64) -> usize {
        let above = |part: &mut Kept| simd::count(&part.values, |value| value > loss);
        self.parts().map(above).sum()
    }

    /// Adds the tail to `block`, filled up to `depth` with copies of the cut.
    pub fn finish(
        &mut self,
        (depth, last_timed): (usize, usize),
        block: &mut Block,
        workers: &Workers,
    ) -> Outcome<()> {
        let first_value = block.values.len();
        let first_event = block.timeline.len();
        let is_timed = self.parts().any(|part| !part.positions.is_empty());
        if block.values.capacity() == 0 && !is_timed && self.appended.is_empty() {
            block.values = take(&mut self.kept.values);
        } else {
            block.values.reserve(self.count().max(depth));
            let values = &mut block.values;
            self.parts()
                .for_each(|part| values.extend_from_slice(&part.values));
        }
        sort_top(&mut block.values[first_value..], depth, workers)?;
        block.values.resize(first_value + depth, self.cut.loss);
        if is_timed && depth > 0 {
            let rank = last_timed.min(depth - 1);
            let (last, mut end) = (block.values[first_value + rank], first_event);
            let timeline = &mut block.timeline;
            timeline.resize(first_event + rank + 1, Event::default());
            for part in self.parts() {
                end += part.events_above(last, &mut timeline[end..]);
            }
            timeline.truncate(end);
        }
        block.close_row(self.counts(), first_value, first_event);
        Ok(())
    }

    fn parts(&mut self) -> impl Iterator<Item = &mut Kept> {
        once(&mut self.kept).chain(&mut self.appended)
    }

    /// Bounds memory when the first cut was too low. Each call drops most losses, so it is O(n).
    fn raise_cut(&mut self) {
        let mut values = self.kept.values.clone();
        let rank = self.cut.deepest.saturating_sub(1);
        self.cut.loss = *values.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
        // No tail is deeper than `rank`, so it never needs more copies of the cut than there are.
        self.cut.ties = self.cut.deepest;
        self.kept.retain_above(self.cut.loss);
    }
}
