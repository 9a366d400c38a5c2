//! Binds `crate::partitions`.

use ndarray::Array4;
use numpy::{IntoPyArray, PyArray4, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{detached, expect_rows};
use super::indices::PyPlan;
use super::samples::PySamples;
use super::tails::PyTails;
use crate::partitions::{self, BINS};
use crate::tails::Tails;

fn inner(tails: &[Py<PyTails>]) -> Vec<&Tails> {
    tails.iter().map(|tails| &tails.get().0).collect()
}

/// The tails of consecutive parts as one, `depth` deep or as far down as every part is known.
#[pyfunction]
fn merge(py: Python, parts: Vec<Py<PyTails>>, depth: usize) -> PyResult<PyTails> {
    let parts = inner(&parts);
    if parts
        .windows(2)
        .any(|pair| pair[0].rows() != pair[1].rows())
    {
        return Err(PyValueError::new_err(
            "the parts differ in their number of series",
        ));
    }
    detached(py, 1, |workers| partitions::merge(&parts, &depth, workers)).map(PyTails)
}

/// The tails cut to the depth that `plan` would select.
#[pyfunction]
fn trim(py: Python, tails: &PyTails, plan: &PyPlan) -> PyResult<PyTails> {
    detached(py, 1, |workers| {
        partitions::merge(&[&tails.0], &plan.0, workers)
    })
    .map(PyTails)
}

/// The rows of all the groups.
#[pyfunction]
fn stack(py: Python, groups: Vec<Py<PyTails>>) -> PyTails {
    let groups = inner(&groups);
    PyTails(py.detach(|| partitions::stack(&groups)))
}

/// Each tail down to its first value that is not above its row's floor.
#[pyfunction]
fn cut(py: Python, tails: &PyTails, floors: Vec<f64>) -> PyResult<PyTails> {
    if floors.len() != tails.0.rows() {
        return Err(PyValueError::new_err("each row needs one floor"));
    }
    Ok(PyTails(py.detach(|| partitions::cut(&tails.0, &floors))))
}

/// The tails at `depth`, if all the values that they lack are known to tie with their last.
#[pyfunction]
fn fill(py: Python, tails: &PyTails, depth: usize) -> PyTails {
    PyTails(py.detach(|| partitions::fill(&tails.0, depth)))
}

/// Falling bins of the losses from `low` to `high` (questions × rows).
///
/// The result is rows × questions × bins × (count, least value, greatest value).
#[pyfunction]
fn histograms<'py>(
    py: Python<'py>,
    samples: &PySamples,
    low: PyReadonlyArray2<f64>,
    high: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Bound<'py, PyArray4<f64>>> {
    let low = low.as_array();
    let high = high.as_array();
    samples.with(py, |samples| expect_rows(&low, samples.rows()))?;
    if high.dim() != low.dim() {
        return Err(PyValueError::new_err("low and high differ in shape"));
    }
    let (questions, rows) = low.dim();
    let cells = samples.run(py, threads, |samples, workers| {
        let shape = (rows * questions, 3 * BINS);
        let cost = 2 * samples.longest();
        workers.table(shape, cost, |line, (): &mut (), cells| {
            let cell = (line % questions, line / questions);
            let bins = cells.as_chunks_mut().0;
            partitions::histogram(samples, cell.1, (low[cell], high[cell]), bins, workers)
        })
    })?;
    let bins = Array4::from_shape_vec((rows, questions, BINS, 3), cells);
    Ok(bins.expect("bins for each cell").into_pyarray(py))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(cut, module)?)?;
    module.add_function(wrap_pyfunction!(fill, module)?)?;
    module.add_function(wrap_pyfunction!(histograms, module)?)?;
    module.add_function(wrap_pyfunction!(merge, module)?)?;
    module.add_function(wrap_pyfunction!(trim, module)?)?;
    module.add_function(wrap_pyfunction!(stack, module)?)
}
