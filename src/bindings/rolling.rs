//! Binds `crate::rolling`.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{Table, detached};
use super::indices::PyPlan;
use super::samples::PySamples;
use super::tails::PyTails;
use crate::rolling::volatility::append_variances;
use crate::rolling::{self, Request, Sharing, Slid};
use crate::tails::Depth;

/// The tails of the windows of one series, and the first window of each.
///
/// `depth` is a number or a plan, and no tail is shallower than `least_depth`. With `share`, a run
/// of windows with the same tail and counts gets one row; with `ignore_positives`, their numbers
/// of positive values may differ.
#[pyfunction]
#[pyo3(signature = (samples, depth, threads, *, least_depth=0, share=false, ignore_positives=false))]
fn slide<'py>(
    samples: &PySamples,
    depth: &Bound<'py, PyAny>,
    threads: usize,
    least_depth: usize,
    share: bool,
    ignore_positives: bool,
) -> PyResult<(PyTails, Bound<'py, PyArray1<i64>>)> {
    let py = depth.py();
    let depth: Box<dyn Depth + Send> = match depth.cast::<PyPlan>() {
        Ok(plan) => Box::new(plan.get().0),
        Err(_) => Box::new(depth.extract::<usize>()?),
    };
    let sharing = match (share, ignore_positives) {
        (false, _) => Sharing::Never,
        (true, false) => Sharing::SameCounts,
        (true, true) => Sharing::SameTop,
    };
    let request = Request {
        depth: depth.as_ref(),
        least_depth,
        sharing,
    };
    let Slid { tails, firsts } = samples.with(py, |samples| {
        let (Some(windows), 1) = (samples.windows, samples.series_count()) else {
            return Err(PyValueError::new_err(
                "samples must be windows of one series",
            ));
        };
        detached(py, threads, |workers| {
            let mut scratch = Vec::new();
            let losses = samples.span(0, 0..samples.length(), &mut scratch);
            rolling::slide(losses, windows, request, workers)
        })
    })?;
    let firsts = PyArray1::from_iter(py, firsts.into_iter().map(|first| first as i64));
    Ok((PyTails(tails), firsts))
}

/// For each series (a row), the variance forecast for each day and for the one after the last.
///
/// A row of `parameters` is the first variance, then ω, α and β of GARCH(1, 1).
#[pyfunction]
fn variances<'py>(
    py: Python<'py>,
    losses: PyReadonlyArray2<f64>,
    parameters: PyReadonlyArray2<f64>,
) -> PyResult<Table<'py>> {
    let losses = losses.as_array();
    let parameters = parameters.as_array();
    let shape = (losses.nrows(), losses.ncols() + 1);
    if parameters.dim() != (shape.0, 4) {
        return Err(PyValueError::new_err("each series needs four parameters"));
    }
    let cells = detached(py, 1, |workers| {
        let mut cells = Vec::with_capacity(shape.0 * shape.1);
        for (series, of) in losses.outer_iter().zip(parameters.outer_iter()) {
            workers.check()?;
            let parameters = [of[0], of[1], of[2], of[3]];
            append_variances(series.iter().copied(), parameters, &mut cells);
        }
        Ok(cells)
    })?;
    let table = ndarray::Array2::from_shape_vec(shape, cells);
    let table = table.map_err(|error| PyValueError::new_err(error.to_string()))?;
    Ok(table.into_pyarray(py))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(slide, module)?)?;
    module.add_function(wrap_pyfunction!(variances, module)?)
}
