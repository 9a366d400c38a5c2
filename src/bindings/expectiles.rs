//! Binds `crate::expectiles`.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use super::calls::{Table, by_field, detached, expect_rows};
use super::tails::PyTails;
use crate::expectiles;

/// The mean of the sample expectiles beyond each tail probability (questions × rows).
#[pyfunction]
fn shortfalls<'py>(
    py: Python<'py>,
    tails: &PyTails,
    tail_probabilities: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    let tails = &tails.0;
    let asked = tail_probabilities.as_array();
    expect_rows(&asked, tails.rows())?;
    let cells = detached(py, threads, |workers| {
        expectiles::shortfalls(tails, asked, workers)
    })?;
    by_field(py, cells, asked.t().dim())
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(shortfalls, module)?)
}
