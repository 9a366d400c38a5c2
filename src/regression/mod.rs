//! The passes over the rows of an additive model.
//!
//! Each term puts a row in one of its cells, and all rows of a cell share their basis functions. So
//! a pass takes time linear in the rows, whatever the number of cells.

use ndarray::{Array2, ArrayView2, s};

use crate::parallel::{Outcome, Workers};

/// The rows that one task predicts, whose sums stay in the cache.
const ROWS: usize = 8192;

/// The cell of each row in one term.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    codes: &'a [u32],
    count: usize,
}

impl<'a> Cells<'a> {
    /// None unless every code is below `count`.
    pub fn new(codes: &'a [u32], count: usize) -> Option<Self> {
        let highest = codes.iter().copied().max();
        highest
            .is_none_or(|code| (code as usize) < count)
            .then_some(Self { codes, count })
    }
}

/// For each of so many `rows`, the sum over the terms of its cell's effect.
pub fn predict(
    terms: &[Cells],
    effects: &[&[f64]],
    rows: usize,
    workers: &Workers,
) -> Outcome<Vec<f64>> {
    let mut sums = vec![0.0; rows];
    workers.each(sums.chunks_mut(ROWS), |index, chunk| {
        for (term, effect) in terms.iter().zip(effects) {
            for (sum, &code) in chunk.iter_mut().zip(&term.codes[index * ROWS..]) {
                *sum += effect[code as usize];
            }
        }
        Ok(())
    })?;
    Ok(sums)
}

/// For each term, the sum of the `values` in each cell.
pub fn cell_sums(terms: &[Cells], values: &[f64], workers: &Workers) -> Outcome<Vec<Vec<f64>>> {
    workers.map(terms.len(), |index| {
        let mut sums = vec![0.0; terms[index].count];
        for (&code, value) in terms[index].codes.iter().zip(values) {
            sums[code as usize] += value;
        }
        Ok(sums)
    })
}

/// X'WX, where a row of X joins the rows that its cells have in the `bases` (cells × columns).
pub fn gram(
    terms: &[Cells],
    bases: &[ArrayView2<f64>],
    weights: &[f64],
    workers: &Workers,
) -> Outcome<Array2<f64>> {
    let pairs: Vec<_> = (0..terms.len())
        .flat_map(|a| (0..=a).map(move |b| (a, b)))
        .collect();
    let blocks = workers.map(pairs.len(), |index| {
        let (a, b) = pairs[index];
        let table = cross_table(terms[a], terms[b], weights);
        Ok(product(
            bases[a].t(),
            product(table.view(), bases[b]).view(),
        ))
    })?;
    let mut starts = vec![0];
    for basis in bases {
        starts.push(starts[starts.len() - 1] + basis.ncols());
    }
    let width = starts[bases.len()];
    let mut gram = Array2::zeros((width, width));
    for (&(a, b), block) in pairs.iter().zip(&blocks) {
        let (down, across) = (starts[a]..starts[a + 1], starts[b]..starts[b + 1]);
        gram.slice_mut(s![down.clone(), across.clone()])
            .assign(block);
        gram.slice_mut(s![across, down]).assign(&block.t());
    }
    Ok(gram)
}

/// The weight of the rows in each pair of cells.
fn cross_table(first: Cells, second: Cells, weights: &[f64]) -> Array2<f64> {
    let mut table = Array2::zeros((first.count, second.count));
    let cells = table.as_slice_mut().expect("a new array is contiguous");
    for ((&a, &b), weight) in first.codes.iter().zip(second.codes).zip(weights) {
        cells[a as usize * second.count + b as usize] += weight;
    }
    table
}

/// A matrix product that skips the zeros of `left`, and sums in the same order on every processor.
fn product(left: ArrayView2<f64>, right: ArrayView2<f64>) -> Array2<f64> {
    let width = right.ncols();
    let right: Vec<f64> = right.iter().copied().collect();
    let mut found = Array2::zeros((left.nrows(), width));
    let cells = found.as_slice_mut().expect("a new array is contiguous");
    for (factors, sums) in left.rows().into_iter().zip(cells.chunks_mut(width.max(1))) {
        for (&factor, row) in factors.iter().zip(right.chunks(width.max(1))) {
            if factor != 0.0 {
                for (sum, value) in sums.iter_mut().zip(row) {
                    *sum += factor * value;
                }
            }
        }
    }
    found
}
