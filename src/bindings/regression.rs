//! Binds `crate::regression`.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{Table, detached};
use crate::regression::{self, Cells};

type Vector<'py> = Bound<'py, PyArray1<f64>>;

/// The terms that have these `codes` and so many cells each, for so many `rows`.
fn terms<'a>(
    codes: &'a [PyReadonlyArray1<u32>],
    counts: &[usize],
    rows: usize,
) -> PyResult<Vec<Cells<'a>>> {
    let mismatch = || PyValueError::new_err("each term needs one of its cells for each row");
    if codes.len() != counts.len() {
        return Err(mismatch());
    }
    let term = |(codes, &count): (&'a PyReadonlyArray1<u32>, &usize)| {
        let codes = codes.as_slice()?;
        let cells = Cells::new(codes, count).filter(|_| codes.len() == rows);
        cells.ok_or_else(mismatch)
    };
    codes.iter().zip(counts).map(term).collect()
}

/// For each row, the sum over the terms of its cell's effect.
#[pyfunction]
fn predict<'py>(
    py: Python<'py>,
    codes: Vec<PyReadonlyArray1<u32>>,
    effects: Vec<PyReadonlyArray1<f64>>,
    rows: usize,
    threads: usize,
) -> PyResult<Vector<'py>> {
    let effects = effects.iter().map(|each| each.as_slice());
    let effects = effects.collect::<Result<Vec<_>, _>>()?;
    let counts: Vec<_> = effects.iter().map(|each| each.len()).collect();
    let terms = terms(&codes, &counts, rows)?;
    let sums = detached(py, threads, |workers| {
        regression::predict(&terms, &effects, rows, workers)
    })?;
    Ok(sums.into_pyarray(py))
}

/// For each term, the sum of the values in each of its `counts` cells.
#[pyfunction]
fn cell_sums<'py>(
    py: Python<'py>,
    codes: Vec<PyReadonlyArray1<u32>>,
    counts: Vec<usize>,
    values: PyReadonlyArray1<f64>,
    threads: usize,
) -> PyResult<Vec<Vector<'py>>> {
    let values = values.as_slice()?;
    let terms = terms(&codes, &counts, values.len())?;
    let sums = detached(py, threads, |workers| {
        regression::cell_sums(&terms, values, workers)
    })?;
    Ok(sums.into_iter().map(|each| each.into_pyarray(py)).collect())
}

/// X'WX, where a row of X joins the rows that its cells have in the `bases`.
#[pyfunction]
fn gram<'py>(
    py: Python<'py>,
    codes: Vec<PyReadonlyArray1<u32>>,
    bases: Vec<PyReadonlyArray2<f64>>,
    weights: PyReadonlyArray1<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    let weights = weights.as_slice()?;
    let bases: Vec<_> = bases.iter().map(|each| each.as_array()).collect();
    let counts: Vec<_> = bases.iter().map(|each| each.nrows()).collect();
    let terms = terms(&codes, &counts, weights.len())?;
    let gram = detached(py, threads, |workers| {
        regression::gram(&terms, &bases, weights, workers)
    })?;
    Ok(gram.into_pyarray(py))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(predict, module)?)?;
    module.add_function(wrap_pyfunction!(cell_sums, module)?)?;
    module.add_function(wrap_pyfunction!(gram, module)?)
}
