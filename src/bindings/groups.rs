//! Binds `crate::groups`.

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::detached;
use crate::groups;

/// Writes the values to `gathered` in order of their codes, and gives where each of the `count`
/// codes from `lowest` on ends.
#[pyfunction]
fn gather<'py>(
    py: Python<'py>,
    values: PyReadonlyArray1<f64>,
    codes: PyReadonlyArray1<i64>,
    lowest: i64,
    count: usize,
    mut gathered: PyReadwriteArray1<f64>,
    threads: usize,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let values = values.as_slice()?;
    let codes = codes.as_slice()?;
    let gathered = gathered.as_slice_mut()?;
    let ends = detached(py, threads, |workers| {
        groups::gather(values, (codes, lowest, count), gathered, workers)
    })?;
    let ends = ends.ok_or_else(|| PyValueError::new_err("each value needs a code in the range"))?;
    Ok(PyArray1::from_iter(
        py,
        ends.into_iter().map(|end| end as i64),
    ))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(gather, module)?)
}
