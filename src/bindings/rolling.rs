//! Binds `crate::rolling`.

use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::detached;
use super::indices::PyPlan;
use super::samples::PySamples;
use super::tails::PyTails;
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

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(slide, module)?)
}
