//! Binds `crate::extremiles`.

use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{Table, by_field, detached, expect_rows};
use super::samples::PySamples;
use super::tails::PyTails;
use crate::extremiles::{self, Estimator};

fn named(estimator: &str) -> PyResult<Estimator> {
    match estimator {
        "L" => Ok(Estimator::L),
        "LM" => Ok(Estimator::Linearised),
        "M" => Ok(Estimator::M),
        "PWM" => Ok(Estimator::Unbiased),
        _ => Err(PyValueError::new_err(format!(
            "no extremile estimator {estimator}"
        ))),
    }
}

/// How many top values of a sample of `n` the extremile needs.
#[pyfunction]
fn depth(n: usize, tail_probability: f64) -> usize {
    extremiles::depth(n, tail_probability)
}

/// Sample extremiles (questions × rows) from tails that are `depth` deep.
#[pyfunction]
fn of_tails<'py>(
    py: Python<'py>,
    tails: &PyTails,
    estimator: &str,
    tail_probabilities: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    let tails = &tails.0;
    let estimator = named(estimator)?;
    let asked = tail_probabilities.as_array();
    expect_rows(&asked, tails.rows())?;
    let cells = detached(py, threads, |workers| {
        extremiles::of_tails(tails, estimator, asked, workers)
    })?;
    by_field(py, cells, asked.t().dim())
}

/// Sample extremiles (questions × rows) of sliding windows.
#[pyfunction]
fn of_windows<'py>(
    py: Python<'py>,
    samples: &PySamples,
    estimator: &str,
    tail_probabilities: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    let estimator = named(estimator)?;
    let asked = tail_probabilities.as_array();
    samples.with(py, |samples| expect_rows(&asked, samples.rows()))?;
    let cells = samples.run(py, threads, |samples, workers| {
        extremiles::of_windows(samples, estimator, asked, workers)
    })?;
    by_field(py, cells, asked.t().dim())
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(depth, module)?)?;
    module.add_function(wrap_pyfunction!(of_tails, module)?)?;
    module.add_function(wrap_pyfunction!(of_windows, module)?)
}
