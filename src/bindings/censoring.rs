//! Binds `crate::censoring`.

use numpy::{PyArray1, PyArray3, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;

use super::calls::detached;
use super::joint::require;
use crate::censoring::{self, Observation};

const FIELDS: usize = 7;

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
    let cells = detached(py, threads, |workers| {
        workers.table(
            (series, FIELDS * rows),
            50 * rows,
            |own, _: &mut (), cells| {
                let observation = |row| Observation {
                    value: values[(own, row)],
                    censored: censored[(own, row)],
                    weight: weights[(own, row)],
                    entry: entries[(own, row)],
                };
                let sample = (0..rows)
                    .map(observation)
                    .filter(|x| !x.value.is_nan() && x.weight > 0.0);
                let steps = censoring::product_limit(sample.collect(), workers)?;
                for (rank, step) in steps.iter().enumerate() {
                    let fields = [
                        step.seen.value,
                        step.seen.weight,
                        if step.seen.censored {
                            0.0
                        } else {
                            step.seen.weight
                        },
                        step.seen.entry,
                        step.at_risk,
                        step.survival,
                        step.variance,
                    ];
                    for (field, value) in fields.into_iter().enumerate() {
                        cells[field * rows + rank] = value;
                    }
                }
                Ok(())
            },
        )
    })?;
    PyArray1::from_vec(py, cells).reshape([series, FIELDS, rows])
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(product_limit, module)?)
}
