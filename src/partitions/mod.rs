//! Tails of samples that are held in parts. They merge exactly.

mod histogram;

pub use histogram::{BINS, histogram};

use crate::parallel::{Outcome, Workers};
use crate::tails::{Block, Counts, Depth, Event, Tail, Tails};

/// The tails of samples from those of their consecutive `parts`, which have the same rows.
///
/// A tail is as deep as `depth` asks, or as far down as every part is known.
pub fn merge(parts: &[&Tails], depth: &dyn Depth, workers: &Workers) -> Outcome<Tails> {
    let rows = parts.first().map_or(0, |part| part.rows());
    let cost = parts.iter().map(|part| 50 + 20 * part.mean_depth()).sum();
    let blocks = workers.map_ranges(rows, cost, |rows| {
        let mut block = Block::default();
        for row in rows {
            let parts: Vec<Tail> = parts.iter().map(|part| part.get(row)).collect();
            let counts = parts
                .iter()
                .fold(Counts::default(), |sum, part| add(sum, part.counts));
            let values = top_values(&parts, counts, depth);
            let timeline = events_above(&parts, &values);
            block.push(Tail {
                counts,
                values: &values,
                timeline: &timeline,
            });
        }
        Ok(block)
    });
    blocks.map(Tails::from_blocks)
}

/// The rows of all `groups`, one group after another.
pub fn stack(groups: &[&Tails]) -> Tails {
    let mut block = Block::default();
    groups
        .iter()
        .flat_map(|group| group.iter())
        .for_each(|tail| block.push(tail));
    Tails::from_blocks(vec![block])
}

/// Each tail down to its first value that is not above its row's floor.
pub fn cut(tails: &Tails, floors: &[f64]) -> Tails {
    let mut block = Block::default();
    for (tail, &floor) in tails.iter().zip(floors) {
        let depth = tail.values.partition_point(|&x| x > floor) + 1;
        let values = &tail.values[..depth.min(tail.values.len())];
        block.push(Tail {
            values,
            timeline: &events_above(&[tail], values),
            ..tail
        });
    }
    Tails::from_blocks(vec![block])
}

/// The tails at `depth`, for a caller who knows that all the values they lack tie with their last.
pub fn fill(tails: &Tails, depth: usize) -> Tails {
    let mut block = Block::default();
    for tail in tails.iter() {
        let mut values = tail.values.to_vec();
        if let Some(&last) = values.last() {
            values.resize(depth.min(tail.counts.n).max(values.len()), last);
        }
        block.push(Tail {
            values: &values,
            ..tail
        });
    }
    Tails::from_blocks(vec![block])
}

fn add(a: Counts, b: Counts) -> Counts {
    Counts {
        n: a.n + b.n,
        positives: a.positives + b.positives,
        missing: a.missing + b.missing,
        infinite: a.infinite + b.infinite,
        sum: a.sum + b.sum,
    }
}

fn top_values(parts: &[Tail], counts: Counts, depth: &dyn Depth) -> Vec<f64> {
    // A part that was cut short may hide anything below its last value.
    let cut_short = parts
        .iter()
        .filter(|part| part.values.len() < part.counts.n);
    let last = |part: &Tail| part.values.last().copied().unwrap_or(f64::INFINITY);
    let floor = cut_short.map(last).fold(f64::NEG_INFINITY, f64::max);
    let mut values = Vec::new();
    for part in parts {
        values.extend_from_slice(&part.values[..part.values.partition_point(|&x| x >= floor)]);
    }
    // The stable sort finds the sorted runs and only merges them.
    values.sort_by(|a, b| b.total_cmp(a));
    let above = depth
        .above()
        .map_or(0, |loss| values.partition_point(|&x| x > loss) + 1);
    values.truncate(depth.count(counts.n, counts.positives).max(above));
    values
}

/// The timeline of the tail that has these `values`.
fn events_above(parts: &[Tail], values: &[f64]) -> Vec<Event> {
    let last = values.last().copied().unwrap_or(f64::INFINITY);
    let mut events = Vec::new();
    let mut offset = 0;
    for part in parts {
        let shift = |event: Event| Event {
            position: offset + event.position,
            ..event
        };
        match part.values.last() {
            // This part is held whole, and its least values fill the gaps of its timeline.
            Some(&value) if value > last => {
                let mut listed = part.timeline.iter().copied().peekable();
                events.extend((0..part.counts.n).map(|position| {
                    let event = listed.next_if(|event| event.position == position);
                    shift(event.unwrap_or(Event { position, value }))
                }));
            }
            _ => events.extend(
                part.timeline
                    .iter()
                    .copied()
                    .filter(|event| event.value > last)
                    .map(shift),
            ),
        }
        offset += part.counts.n;
    }
    events
}
