//! Sorted tails: the top values of each sample, and its counts.

mod candidates;
mod kept;
mod probe;
mod scan;
mod select;
mod tiles;

use std::ops::Range;

pub use select::select;

/// What one pass tells of a whole sample.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    /// The finite values, zeros and gains too.
    pub n: usize,
    pub positives: usize,
    pub missing: usize,
    pub infinite: usize,
    /// The sum of the finite values.
    pub sum: f64,
}

/// A top value and its position among the finite values of its sample.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Event {
    pub position: usize,
    pub value: f64,
}

/// The tail of one sample.
#[derive(Clone, Copy, Debug)]
pub struct Tail<'a> {
    pub counts: Counts,
    /// The largest values, descending.
    pub values: &'a [f64],
    /// Those strictly above the last of `values`, or above [`Depth::last_timed`], in time order.
    /// Empty if the source has no order.
    pub timeline: &'a [Event],
}

/// How many top values a question needs.
pub trait Depth: Sync {
    /// Must not fall as `n` or `positives` grows. It may exceed `n`.
    fn count(&self, n: usize, positives: usize) -> usize;

    /// If given, every value above this loss is needed too, and the next one.
    fn above(&self) -> Option<f64> {
        None
    }

    /// Whether the tails need their timelines.
    fn is_timed(&self) -> bool {
        true
    }

    /// The rank below which a timeline need not go.
    fn last_timed(&self, _n: usize) -> usize {
        usize::MAX
    }
}

impl Depth for usize {
    fn count(&self, _: usize, _: usize) -> usize {
        *self
    }
}

/// Every positive value and one more, with no timeline: what a path over k reads.
pub struct Positives;

impl Depth for Positives {
    fn count(&self, _: usize, _: usize) -> usize {
        0
    }

    fn above(&self) -> Option<f64> {
        Some(0.0)
    }

    fn is_timed(&self) -> bool {
        false
    }
}

/// How a tail follows from another of the same depth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shift {
    None,
    /// This value comes in at the top, and the last one goes.
    NewFirst(f64),
    /// The first value goes, and this one comes in at the bottom.
    NewLast(f64),
}

#[derive(Clone, Debug)]
struct Row {
    counts: Counts,
    values: Range<usize>,
    timeline: Range<usize>,
}

/// Consecutive tails, as one task writes them.
#[derive(Clone, Debug, Default)]
pub struct Block {
    values: Vec<f64>,
    timeline: Vec<Event>,
    rows: Vec<Row>,
    /// Places in `values` that no row has yet.
    gap: Range<usize>,
}

impl Block {
    /// Room for so many tails, values and events in all.
    pub fn with_capacity(rows: usize, values: usize, events: usize) -> Self {
        Self {
            values: Vec::with_capacity(values),
            timeline: Vec::with_capacity(events),
            rows: Vec::with_capacity(rows),
            gap: 0..0,
        }
    }

    pub fn push(&mut self, tail: Tail) {
        let values = self.values.len();
        let events = self.timeline.len();
        self.values.extend_from_slice(tail.values);
        self.timeline.extend_from_slice(tail.timeline);
        self.close_row(tail.counts, values, events);
    }

    /// Adds a tail that has the values of the last one but for this `shift`, and stores them once.
    ///
    /// Every tail of a sorted series is the last one shifted.
    pub fn push_shifted(&mut self, counts: Counts, shift: Shift) {
        let Range { start, end } = self.rows.last().map_or(0..0, |row| row.values.clone());
        let values = match shift {
            Shift::None => start..end,
            Shift::NewLast(value) => {
                let start = if end == self.values.len() {
                    start + 1
                } else {
                    self.copy_to_end(start + 1..end, 0)
                };
                self.values.push(value);
                start..self.values.len()
            }
            Shift::NewFirst(value) => {
                let depth = end - start;
                let kept = if self.gap.end == start && !self.gap.is_empty() {
                    start
                } else {
                    self.copy_to_end(start..end - 1, depth)
                };
                self.gap.end -= 1;
                self.values[kept - 1] = value;
                kept - 1..kept - 1 + depth
            }
        };
        self.rows.push(Row {
            counts,
            values,
            timeline: 0..0,
        });
    }

    /// Stores values again, behind a new gap, and gives their start.
    fn copy_to_end(&mut self, values: Range<usize>, gap: usize) -> usize {
        self.gap = self.values.len()..self.values.len() + gap;
        self.values.resize(self.gap.end, 0.0);
        self.values.extend_from_within(values);
        self.gap.end
    }

    fn close_row(&mut self, counts: Counts, first_value: usize, first_event: usize) {
        let values = first_value..self.values.len();
        let timeline = first_event..self.timeline.len();
        self.rows.push(Row {
            counts,
            values,
            timeline,
        });
    }
}

/// The tails of many samples, one a row.
#[derive(Debug, Default)]
pub struct Tails {
    blocks: Vec<Block>,
    /// For each row, its block and its place there.
    places: Vec<(usize, usize)>,
}

impl Tails {
    pub fn from_blocks(blocks: Vec<Block>) -> Self {
        let rows = |(block, Block { rows, .. }): (usize, &Block)| {
            (0..rows.len()).map(move |row| (block, row))
        };
        let places = blocks.iter().enumerate().flat_map(rows).collect();
        Self { blocks, places }
    }

    pub fn rows(&self) -> usize {
        self.places.len()
    }

    pub fn get(&self, row: usize) -> Tail<'_> {
        let (block, row) = self.places[row];
        let block = &self.blocks[block];
        let Row {
            counts,
            values,
            timeline,
        } = block.rows[row].clone();
        Tail {
            counts,
            values: &block.values[values],
            timeline: &block.timeline[timeline],
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Tail<'_>> {
        (0..self.rows()).map(|row| self.get(row))
    }

    /// About the mean number of values in a row, to judge the cost of a statistic.
    pub fn mean_depth(&self) -> usize {
        let some = (0..self.rows()).step_by(self.rows() / 64 + 1);
        let count = some.len().max(1);
        some.map(|row| self.get(row).values.len()).sum::<usize>() / count
    }
}
