//! Binds `crate::geometric`.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::detached;
use crate::geometric;

/// The quantile of the rows of `points` for each row of `directions`, one after the other.
#[pyfunction]
fn quantiles<'py>(
    py: Python<'py>,
    points: PyReadonlyArray2<f64>,
    directions: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let count = directions.shape()[0];
    let d = directions.shape()[1];
    if points.is_empty() || points.shape()[1] != d {
        return Err(PyValueError::new_err(
            "points and directions need one dimension",
        ));
    }
    let points = points.as_slice()?;
    let directions = directions.as_slice()?;
    let cells = detached(py, threads, |workers| {
        workers.table((count, d), 100 * points.len(), |row, (): &mut (), cells| {
            let u = &directions[row * d..][..d];
            cells.copy_from_slice(&geometric::quantile(points, u, workers)?);
            Ok(())
        })
    })?;
    Ok(cells.into_pyarray(py))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(quantiles, module)?)
}
