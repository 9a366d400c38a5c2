//! Binds `crate::censoring`.

use numpy::{PyArray1, PyArray3, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;

use super::calls::detached;
use super::joint::require;
use crate::censoring::{self, FIELDS, Observation};
use crate::simd::prefetch_line;

/// One task takes series that have about so many cells in all.
const TASK: usize = 1 << 14;

/// An array of series × 7 × rows, in descending order of the values: those, their weights, the
/// same with 0 where censored, their entries, the weight at risk, the survival curve and the
/// variance of its log. NaN values and weights of 0 are left out, and NaN pads the end.
#[pyfunction]
fn product_limit<'py>(
    py: Python<'py>,
    values: PyReadonlyArray2<f64>,
    censored: PyReadonlyArray2<bool>,
    weights: PyReadonlyArray2<f64>,
    entries: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    let values = values.as_array();
    let censored = censored.as_array();
    let weights = weights.as_array();
    let ((series, rows), entries) = (values.dim(), entries.as_array());
    let matching = [censored.dim(), weights.dim(), entries.dim()] == [values.dim(); 3];
    require(matching, "a flag, a weight and an entry for each value")?;
    let (mut cells, width) = (vec![0.0; series * FIELDS * rows], FIELDS * rows.max(1));
    let step = TASK.div_ceil(width);
    detached(py, threads, |workers| {
        let fill = |own: usize, cells: &mut [f64]| {
            let (values, censored) = (values.row(own), censored.row(own));
            let (weights, entries) = (weights.row(own), entries.row(own));
            let observation = |row: usize| Observation {
                value: values[row],
                censored: censored[row],
                weight: weights[row],
                entry: entries[row],
            };
            let prefetch = |row: usize| {
                prefetch_line(&values[row]);
                prefetch_line(&weights[row]);
            };
            censoring::product_limit(observation, prefetch, cells, workers)
        };
        workers.each(cells.chunks_mut(step * width), |task, cells| {
            let mut series = (task * step..).zip(cells.chunks_mut(width));
            series.try_for_each(|(own, cells)| fill(own, cells))
        })
    })?;
    PyArray1::from_vec(py, cells).reshape([series, FIELDS, rows])
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(product_limit, module)?)
}
