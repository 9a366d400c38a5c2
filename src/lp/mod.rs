//! Asymmetric Lp solvers.
//!
//! The Lp-quantile at the level 1 − ε is the u at which (1 − ε) Σ(x − u)₊ᵖ⁻¹ = ε Σ(u − x)₊ᵖ⁻¹.
//! `search` finds it from the `sums` at a few points. A `shell` makes those sums cheap near one
//! point, and `solver` keeps shells from level to level and from window to window.

mod losses;
mod moments;
mod partitioned;
mod power;
mod ranks;
mod search;
mod shell;
mod solver;
mod sums;
mod vector;

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2, s};

pub use losses::Row;
pub use moments::{Pivot, partial_moments};
pub use partitioned::{PACKED, Searches, part_sums};
pub use power::Power;
use ranks::Ranked;
pub use search::Step;
use solver::{Solver, slides};
use sums::Bounds;

use crate::parallel::{Outcome, Workers};
use crate::samples::Samples;
use crate::tails::Tails;

/// Roots between two looks at whether the user has asked to stop.
const CHECK_EVERY: usize = 16;

/// Lp-quantiles, for p ≥ 1, at a matrix of tail probabilities (questions × rows).
pub fn quantiles(
    samples: &Samples,
    p: f64,
    tail_probabilities: ArrayView2<f64>,
    workers: &Workers,
) -> Outcome<Array2<f64>> {
    let (questions, rows) = tail_probabilities.dim();
    let sliding = samples.windows.filter(|windows| mostly_slide(windows));
    if p == 1.0 {
        // Many sliding rows share a task, so that the first sort is a small part of it.
        let cost = if sliding.is_some() {
            100
        } else {
            5 * samples.longest()
        };
        let cells = workers.table(
            (rows, questions),
            cost,
            |row, ranked: &mut Ranked, cells| {
                ranked.load(samples, row, sliding.is_some() || questions > 8);
                for (cell, &tail) in cells.iter_mut().zip(tail_probabilities.column(row)) {
                    *cell = ranked.quantile(tail);
                }
                workers.check()
            },
        )?;
        return Ok(by_question(&cells, (questions, rows)));
    }
    let power = Power { exponent: p - 1.0 };
    if let Some(windows) = sliding {
        return sliding_quantiles(samples, windows, power, tail_probabilities, workers);
    }
    let cost = 10 * samples.longest() + 1000 * questions;
    let cells = workers.table((rows, questions), cost, |row, scratch, cells| {
        with_solver(Row::new(samples, row), power, scratch, workers, |solver| {
            in_order(tail_probabilities.column(row), cells, workers, |tail| {
                solver.root(tail)
            })
        })
    })?;
    Ok(by_question(&cells, (questions, rows)))
}

/// The Lp-medians of the top `counts` (questions × rows) values; NaN where so many are not held.
pub fn tail_medians(
    tails: &Tails,
    p: f64,
    counts: ArrayView2<f64>,
    workers: &Workers,
) -> Outcome<Array2<f64>> {
    let (questions, rows) = counts.dim();
    let cost = 500 * questions + 10 * tails.mean_depth();
    let cells = workers.table(
        (rows, questions),
        cost,
        |row, last: &mut Vec<f64>, cells| {
            let values = tails.get(row).values;
            // Consecutive windows mostly have one and the same tail.
            if !last.is_empty()
                && std::ptr::eq(values, tails.get(row - 1).values)
                && counts.column(row) == counts.column(row - 1)
            {
                cells.copy_from_slice(last);
                return Ok(());
            }
            let mut solver = Solver::new(values, Power { exponent: p - 1.0 }, workers);
            in_order(counts.column(row), cells, workers, |count| {
                if !(1.0..=values.len() as f64).contains(&count) {
                    return Ok(f64::NAN);
                }
                if p == 1.0 {
                    return Ok(values[count as usize / 2]);
                }
                solver.move_to(0..count as usize);
                solver.root(0.5)
            })?;
            cells.clone_into(last);
            Ok(())
        },
    )?;
    Ok(by_question(&cells, (questions, rows)))
}

/// Lends `work` a solver on the finite values of a row.
fn with_solver(
    row: Row,
    power: Power,
    scratch: &mut Vec<f64>,
    workers: &Workers,
    work: impl FnOnce(&mut Solver) -> Outcome<()>,
) -> Outcome<()> {
    let finite = row.finite();
    let mut losses = row.losses(scratch);
    let (bounds, is_finite) = Bounds::new(losses, workers)?;
    if !is_finite {
        losses = finite.losses(scratch);
    }
    work(&mut Solver::whole(losses, bounds, power, workers))
}

/// Answers the questions from the least to the greatest, so that each starts near the last.
fn in_order<T>(
    questions: ArrayView1<f64>,
    answers: &mut [T],
    workers: &Workers,
    mut answer: impl FnMut(f64) -> Outcome<T>,
) -> Outcome<()> {
    let mut order: Vec<usize> = (0..questions.len()).collect();
    order.sort_by(|&a, &b| questions[a].total_cmp(&questions[b]));
    for (done, index) in order.into_iter().enumerate() {
        answers[index] = answer(questions[index])?;
        if (done + 1).is_multiple_of(CHECK_EVERY) {
            workers.check()?;
        }
    }
    Ok(())
}

fn by_question(cells: &[f64], (questions, rows): (usize, usize)) -> Array2<f64> {
    Array2::from_shape_fn((questions, rows), |(question, row)| {
        cells[row * questions + question]
    })
}

fn mostly_slide(windows: &[Range<usize>]) -> bool {
    let sliding = windows
        .windows(2)
        .filter(|pair| slides(&pair[0], &pair[1]))
        .count();
    sliding >= 8 && 2 * sliding > windows.len()
}

/// Follows each question through a run of windows. Runs do not depend on the number of threads.
fn sliding_quantiles(
    samples: &Samples,
    windows: &[Range<usize>],
    power: Power,
    tail_probabilities: ArrayView2<f64>,
    workers: &Workers,
) -> Outcome<Array2<f64>> {
    let (questions, rows) = tail_probabilities.dim();
    let run = (samples.longest() / 4).max(512);
    let mut roots = vec![f64::NAN; questions * rows];
    let series_count = samples.series_count();
    let runs = roots
        .chunks_mut(windows.len())
        .enumerate()
        .flat_map(|(line, cells)| {
            let runs = cells.chunks_mut(run).enumerate();
            runs.map(move |(index, cells)| {
                (line / series_count, line % series_count, index * run, cells)
            })
        });
    workers.each(runs, |_, (question, series, first, cells)| {
        let tails = tail_probabilities.slice(s![question, series * windows.len() + first..]);
        let windows = &windows[first..first + cells.len()];
        let start = windows.iter().map(|window| window.start).min().unwrap_or(0);
        let end = windows.iter().map(|window| window.end).max().unwrap_or(0);
        let mut scratch = Vec::new();
        let values = samples.span(series, start..end, &mut scratch);
        let gaps: Vec<usize> = (start..end)
            .filter(|at| !values[at - start].is_finite())
            .collect();
        let finite: Vec<f64> = values
            .iter()
            .copied()
            .filter(|value| value.is_finite())
            .collect();
        let place = |at: usize| at - start - gaps.partition_point(|&gap| gap < at);
        let mut solver = Solver::new(&finite, power, workers);
        for (done, ((cell, window), &tail)) in cells.iter_mut().zip(windows).zip(tails).enumerate()
        {
            solver.move_to(place(window.start)..place(window.end));
            *cell = solver.root(tail)?;
            if done.is_multiple_of(CHECK_EVERY) {
                workers.check()?;
            }
        }
        Ok(())
    })?;
    Ok(Array2::from_shape_vec((questions, rows), roots)
        .expect("one root for each question and row"))
}
