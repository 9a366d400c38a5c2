//! The tails of replicates, drawn from the tail alone: the cost does not grow with the body.

use std::iter::repeat_n;

use fastrand::Rng;

use super::blocks;
use crate::dependence::block_length;
use crate::parallel::{Outcome, Workers};
use crate::simd::math::{exp, ln};
use crate::tails::{Block, Tail, Tails};

/// The top `depth` values of each replicate, with the counts of its series.
///
/// A replicate that reaches below the values held comes out short, never wrong.
pub fn resample_tails(
    tails: &Tails,
    depth: usize,
    seeds: &[u64],
    in_blocks: bool,
    workers: &Workers,
) -> Outcome<Tails> {
    let rows = tails.rows();
    let cost = 10 * tails.mean_depth();
    let orders = workers.map(if in_blocks { rows } else { 0 }, |row| {
        Ok(largest_first(tails.get(row)))
    })?;
    let blocks = workers.map_ranges(seeds.len() * rows, cost, |range| {
        let mut block = Block::with_capacity(range.len(), 0, 0);
        let mut top = Vec::new();
        let mut changes = Vec::new();
        for row in range {
            let tail = tails.get(row % rows);
            let seed = seeds[row / rows];
            let depth = depth.min(tail.counts.n);
            top.clear();
            if in_blocks {
                let copies = copies_in_blocks(tail, seed, &mut changes);
                let drawn = orders[row % rows].iter().flat_map(|&event| {
                    repeat_n(tail.timeline[event].value, copies[event] as usize)
                });
                top.extend(drawn.chain(floor(tail)).take(depth));
            } else {
                top.extend(descending_draws(tail, seed).take(depth));
            }
            block.push(Tail {
                counts: tail.counts,
                values: &top,
                timeline: &[],
            });
        }
        Ok(block)
    })?;
    Ok(Tails::from_blocks(blocks))
}

/// The largest of n draws with replacement, then the next, and so on.
///
/// The order statistics of n uniform variables come one from another by Rényi's representation,
/// and each picks a rank.
fn descending_draws(tail: Tail<'_>, seed: u64) -> impl Iterator<Item = f64> {
    let n = tail.counts.n;
    let mut rng = Rng::with_seed(seed);
    let (mut log_left, mut rank) = (0.0, 0);
    (1..=n).rev().map_while(move |remaining| {
        log_left += ln(1.0 - rng.f64()) / remaining as f64;
        rank = (((1.0 - exp(log_left)) * n as f64) as usize).clamp(rank, n - 1);
        tail.values.get(rank).copied()
    })
}

/// The indices of the timeline, by descending value.
fn largest_first(tail: Tail) -> Vec<usize> {
    let mut order: Vec<usize> = (0..tail.timeline.len()).collect();
    order.sort_by(|&a, &b| tail.timeline[b].value.total_cmp(&tail.timeline[a].value));
    order
}

/// How many of the blocks drawn hold each event of the timeline.
fn copies_in_blocks<'s>(tail: Tail, seed: u64, changes: &'s mut Vec<i64>) -> &'s [i64] {
    let n = tail.counts.n;
    let before = |position| {
        tail.timeline
            .partition_point(|event| event.position < position)
    };
    changes.clear();
    changes.resize(tail.timeline.len() + 1, 0);
    for span in blocks(n, block_length(n), seed).filter(|span| !span.is_empty()) {
        changes[before(span.start)] += 1;
        changes[before(span.end)] -= 1;
    }
    for index in 1..changes.len() {
        changes[index] += changes[index - 1];
    }
    changes
}

/// When a tail is the whole sample, whatever is not on its timeline equals its last value.
fn floor(tail: Tail) -> impl Iterator<Item = f64> {
    let whole = tail.values.len() == tail.counts.n;
    tail.values
        .last()
        .copied()
        .filter(|_| whole)
        .into_iter()
        .cycle()
}
