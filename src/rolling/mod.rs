//! Tails of sliding windows.

mod top;
mod totals;

use std::ops::Range;

use crate::parallel::{Outcome, Workers};
use crate::tails::{Block, Counts, Depth, Shift, Tail, Tails};
use top::Top;
use totals::{Sum, Tally};

/// A task begins by reading a whole window, so it slides this far at least, or two windows.
const LEAST_SLIDE: usize = 4096;
/// The values of the tails that one task writes, if they all differ.
const MOST_WRITTEN: usize = 1 << 20;
/// How many values are read or written between looks for an interruption.
const CHECK_EVERY: usize = 1 << 20;

/// When a window is given the row of the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    Never,
    /// When they have the same top values and counts. Rows then have no sum.
    SameCounts,
    /// The same, but the numbers of positive values may differ.
    SameTop,
}

/// The tails of windows, without timelines.
pub struct Slid {
    pub tails: Tails,
    /// The first window of each row. The row serves all up to the first of the next.
    pub firsts: Vec<usize>,
}

/// What is wanted of each window.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub depth: &'a dyn Depth,
    /// Tails are this deep even where `depth` asks for less.
    pub least_depth: usize,
    pub sharing: Sharing,
}

/// The tail of each window of `losses`, as deep as is asked or the window allows.
///
/// Windows may come in any order. One that moves on from the last costs only what changes.
pub fn slide(
    losses: &[f64],
    windows: &[Range<usize>],
    request: Request,
    workers: &Workers,
) -> Outcome<Slid> {
    let longest = windows.iter().map(Range::len).max().unwrap_or(0);
    let reach = windows.last().zip(windows.first());
    let step = reach.map_or(0, |(last, first)| {
        last.end.abs_diff(first.end) / windows.len()
    });
    let depth = request
        .depth
        .count(longest, longest)
        .clamp(1, longest.max(1));
    let most_per_task = LEAST_SLIDE.max(2 * longest).div_ceil(step.max(1));
    // Deep tails take longer to write than a window takes to read.
    let most_per_task = most_per_task.min((MOST_WRITTEN.max(8 * longest) / depth).max(1));
    let tasks = windows.len().div_ceil(most_per_task);
    let parts = workers.map(tasks, |task| {
        let [first, end] = [task, task + 1].map(|task| task * windows.len() / tasks);
        slide_part(losses, &windows[first..end], first, request, workers)
    })?;
    let (blocks, firsts): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
    Ok(Slid {
        tails: Tails::from_blocks(blocks),
        firsts: firsts.concat(),
    })
}

/// What must agree, beside their top values, for two windows to share a row.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Likeness {
    /// The depth that the rule asked for, which stands for the k that it chose.
    asked: usize,
    n: usize,
    missing: usize,
    infinite: usize,
    positives: Option<usize>,
}

fn slide_part(
    losses: &[f64],
    windows: &[Range<usize>],
    first: usize,
    request: Request,
    workers: &Workers,
) -> Outcome<(Block, Vec<usize>)> {
    let sharing = request.sharing;
    let mut slider = Slider::new(losses, request.depth);
    let mut block = Block::default();
    let mut firsts = Vec::new();
    let mut sum = Sum::default();
    let (mut last_likeness, mut last_depth) = (None, None);
    let mut ahead = windows;
    loop {
        if sharing == Sharing::SameTop && last_depth.is_some_and(|depth| depth > 0) {
            ahead = &ahead[slider.coast(ahead)..];
        }
        let index = first + windows.len() - ahead.len();
        let Some(window) = ahead.split_off_first() else {
            return Ok((block, firsts));
        };
        slider.advance(window.clone());
        let asked = slider.asked_depth();
        let counts = slider.tally.counts;
        let depth = slider.hold(asked.max(request.least_depth), workers)?;
        let likeness = Some(Likeness {
            asked,
            n: counts.n,
            missing: counts.missing,
            infinite: counts.infinite,
            positives: (sharing != Sharing::SameTop).then_some(counts.positives),
        });
        let shift = slider
            .top
            .shift(depth)
            .filter(|_| last_depth == Some(depth));
        if shift == Some(Shift::None) && sharing != Sharing::Never && last_likeness == likeness {
            continue;
        }
        if firsts.is_empty() {
            block = block_for(windows.len(), window.len(), depth, sharing);
        }
        let sum = match sharing {
            Sharing::Never => sum.slide(losses, window.clone()),
            _ => f64::NAN,
        };
        let counts = Counts { sum, ..counts };
        match shift {
            Some(shift) => block.push_shifted(counts, shift),
            None => block.push(Tail {
                counts,
                values: &slider.top.values()[..depth],
                timeline: &[],
            }),
        }
        slider.top.settle();
        slider.work += depth;
        firsts.push(index);
        (last_likeness, last_depth) = (likeness, Some(depth));
    }
}

/// A block with room for the tails that so many windows are likely to have.
fn block_for(windows: usize, length: usize, depth: usize, sharing: Sharing) -> Block {
    // The value that enters and the one that leaves are each in the top with a chance of
    // depth/length. Half as much again allows for chance and for changes of depth.
    let distinct = windows.min(1 + 3 * windows * depth / length.max(1));
    let rows = match sharing {
        Sharing::SameTop => distinct,
        _ => windows,
    };
    Block::with_capacity(rows, distinct * depth, 0)
}

/// One window as it moves.
struct Slider<'a> {
    losses: &'a [f64],
    window: Range<usize>,
    tally: Tally,
    top: Top,
    depth: &'a dyn Depth,
    above: Option<f64>,
    /// Answers of `depth`, whose rule may take a power, by the low bits of the positive count.
    known_depths: [(usize, usize, usize); 64],
    work: usize,
}

impl<'a> Slider<'a> {
    fn new(losses: &'a [f64], depth: &'a dyn Depth) -> Self {
        Self {
            losses,
            window: 0..0,
            tally: Tally::of(&[], f64::INFINITY),
            top: Top::new(),
            depth,
            above: depth.above(),
            known_depths: [(0, 0, 0); 64],
            work: 0,
        }
    }

    /// Slides through `windows` while only values below the top come and go and the rule asks
    /// for the same depth, and gives the number passed. Most steps are of this kind.
    #[inline(always)]
    fn coast(&mut self, windows: &[Range<usize>]) -> usize {
        let (Range { start, end }, floor) = (self.window.clone(), self.top.floor());
        let is_low = |value: f64| value < floor && value > f64::NEG_INFINITY;
        let mut positives = self.tally.counts.positives;
        let depth = self.rule_depth(positives);
        let mut passed = 0;
        let exchanges = self.losses[start..].iter().zip(&self.losses[end..]);
        for (window, (&leaving, &entering)) in windows.iter().zip(exchanges) {
            let then =
                (positives + usize::from(entering > 0.0)).wrapping_sub((leaving > 0.0).into());
            let is_next = *window == (start + passed + 1..end + passed + 1);
            if !(is_next && is_low(leaving) && is_low(entering)) || self.rule_depth(then) != depth {
                break;
            }
            (positives, passed) = (then, passed + 1);
        }
        // The top holds a value that is not above the threshold, so that count stays as it is.
        (self.window, self.tally.counts.positives) = (start + passed..end + passed, positives);
        self.work += passed;
        passed
    }

    #[inline(always)]
    fn advance(&mut self, window: Range<usize>) {
        let last = std::mem::replace(&mut self.window, window.clone());
        if window.start == last.start + 1 && window.end == last.end + 1 && !last.is_empty() {
            let (entering, leaving) = (self.losses[last.end], self.losses[last.start]);
            self.tally.replace(leaving, entering);
            self.top.enter(entering);
            self.top.leave(leaving);
            self.work += 1;
        } else {
            self.jump(last, window);
        }
    }

    fn jump(&mut self, last: Range<usize>, window: Range<usize>) {
        let moves_on = last.start <= window.start && last.end <= window.end;
        // Reading afresh is cheaper than replacing much of the window one value at a time.
        if moves_on && window.start < last.end && window.end - last.end <= 1 + window.len() / 8 {
            for &value in &self.losses[last.end..window.end] {
                self.tally.add(value, 1);
                self.top.enter(value);
            }
            for &value in &self.losses[last.start..window.start] {
                self.tally.add(value, -1);
                self.top.leave(value);
            }
            self.work += window.end - last.end;
        } else {
            let bound = self.above.unwrap_or(f64::INFINITY);
            self.work += window.len();
            self.tally = Tally::of(&self.losses[window], bound);
            self.top.clear();
        }
    }

    #[inline(always)]
    fn rule_depth(&mut self, positives: usize) -> usize {
        let (n, known) = (self.tally.counts.n, &mut self.known_depths[positives % 64]);
        if (known.0, known.1) != (n, positives) {
            *known = (n, positives, self.depth.count(n, positives));
        }
        known.2
    }

    #[inline(always)]
    fn asked_depth(&mut self) -> usize {
        let beyond = self.above.map_or(0, |_| self.tally.above.saturating_add(1));
        self.rule_depth(self.tally.counts.positives).max(beyond)
    }

    /// Makes `top` hold `depth` values or all that the window has, and gives that number.
    #[inline(always)]
    fn hold(&mut self, depth: usize, workers: &Workers) -> Outcome<usize> {
        let depth = depth.min(self.tally.counts.n).min(self.window.len());
        if self.top.values().len() < depth {
            self.work += self.window.len();
            let window = &self.losses[self.window.clone()];
            self.top.refill(window, depth, workers)?;
        }
        if self.work >= CHECK_EVERY {
            self.work = 0;
            workers.check()?;
        }
        // Only a concurrent write to the losses could leave the top short.
        Ok(depth.min(self.top.values().len()))
    }
}
