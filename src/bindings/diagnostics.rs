//! Binds `crate::diagnostics` and `crate::dependence`.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use super::calls::{Table, by_field, detached, expect_rows};
use super::samples::PySamples;
use super::tails::PyTails;
use crate::dependence;
use crate::diagnostics::{self, examine};
use crate::tails::{Tail, Tails};

/// Below this many values in all, releasing the GIL costs more than the checks.
const BRIEF: usize = 10_000;
const FINDINGS: usize = 7;

/// One k for all rows, or an array with one for each. NaN marks a row that has no fit.
type Exceedances<'a, 'py> = &'a Bound<'py, PyAny>;

fn for_each_row(k: Exceedances, tails: &Tails) -> PyResult<Vec<usize>> {
    if let Ok(k) = k.cast::<PyFloat>() {
        return Ok(vec![k.value() as usize; tails.rows()]);
    }
    let k: PyReadonlyArray1<f64> = k.extract()?;
    if k.as_array().len() != tails.rows() {
        return Err(PyValueError::new_err("k must have one entry for each row"));
    }
    Ok(k.as_array().iter().map(|&k| k as usize).collect())
}

/// A statistic for each of a matrix of k (questions × rows), NaN where k is.
fn at_each_k<'py, Scratch: Default>(
    py: Python<'py>,
    (tails, k, threads): (&Tails, PyReadonlyArray2<f64>, usize),
    statistic: impl Fn(Tail, usize, &mut Scratch) -> f64 + Sync,
) -> PyResult<Table<'py>> {
    let k = k.as_array().to_owned();
    expect_rows(&k.view(), tails.rows())?;
    let shape = (tails.rows(), k.nrows());
    let cost = 10 * tails.mean_depth() * k.nrows();
    let cells = detached(py, threads, |workers| {
        workers.table(shape, cost, |row, scratch, cells| {
            for (cell, &k) in cells.iter_mut().zip(k.column(row)) {
                workers.check()?;
                if k > 0.0 {
                    *cell = statistic(tails.get(row), k as usize, scratch);
                }
            }
            Ok(())
        })
    })?;
    by_field(py, cells, shape)
}

/// A byte of flags for each row, of those in `wanted`; None if no row has any.
#[pyfunction]
fn flags(
    py: Python,
    tails: &PyTails,
    k: Exceedances,
    adaptive: bool,
    wanted: u8,
    threads: usize,
) -> PyResult<Option<Vec<u8>>> {
    let (tails, k) = (&tails.0, for_each_row(k, &tails.0)?);
    let of_rows = |rows: std::ops::Range<usize>| -> Vec<u8> {
        let found = rows.map(|row| examine(tails.get(row), k[row], adaptive, wanted));
        found
            .map(|found| found.map_or(0, |found| found.flags & wanted))
            .collect()
    };
    let depth = tails.mean_depth();
    let flags = if tails.rows() * depth < BRIEF {
        crate::simd::briefly(|| of_rows(0..tails.rows()))
    } else {
        let parts = detached(py, threads, |workers| {
            workers.map_ranges(tails.rows(), 300 + 3 * depth, |rows| Ok(of_rows(rows)))
        })?;
        parts.concat()
    };
    Ok(flags.iter().any(|&flags| flags != 0).then_some(flags))
}

fn findings_as_numbers(tail: Tail, k: usize, adaptive: bool) -> Option<[f64; FINDINGS]> {
    let found = examine(tail, k, adaptive, u8::MAX)?;
    Some([
        found.flags.into(),
        found.at_maximum as f64,
        found.tied as f64,
        found.shape,
        found.misfit_score,
        found.clustering_score,
        dependence::extremal_index(tail, dependence::cluster_count(tail.counts.n, k)),
    ])
}

/// A table of 7 × rows: flags, values at the maximum, worst group of ties, shape, misfit score,
/// clustering score, extremal index.
#[pyfunction]
fn findings<'py>(
    py: Python<'py>,
    tails: &PyTails,
    k: Exceedances,
    adaptive: bool,
    threads: usize,
) -> PyResult<Table<'py>> {
    let (tails, k) = (&tails.0, for_each_row(k, &tails.0)?);
    let shape = (tails.rows(), FINDINGS);
    let cells = detached(py, threads, |workers| {
        workers.table(shape, 10 * tails.mean_depth(), |row, _: &mut (), cells| {
            if let Some(found) = findings_as_numbers(tails.get(row), k[row], adaptive) {
                cells.copy_from_slice(&found);
            }
            Ok(())
        })
    })?;
    by_field(py, cells, shape)
}

/// The factor on variances.
#[pyfunction]
fn variance_inflation<'py>(
    py: Python<'py>,
    tails: &PyTails,
    k: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    at_each_k(py, (&tails.0, k, threads), dependence::variance_inflation)
}

#[pyfunction]
fn extremal_index<'py>(
    py: Python<'py>,
    tails: &PyTails,
    k: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    at_each_k(py, (&tails.0, k, threads), |tail, k, _: &mut ()| {
        dependence::extremal_index(tail, k)
    })
}

/// 0 where the top k values are mixed, 1 where they are sorted within runs, and 2 where wholly.
#[pyfunction]
fn order<'py>(
    py: Python<'py>,
    tails: &PyTails,
    k: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    at_each_k(py, (&tails.0, k, threads), |tail, k, _: &mut ()| {
        f64::from(dependence::order(tail, k) as u8)
    })
}

/// As `order`, for a table of 1 × rows. A row whose k is NaN is not read.
#[pyfunction]
fn order_in_samples<'py>(
    py: Python<'py>,
    samples: &PySamples,
    k: PyReadonlyArray1<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    let k = k.as_array().to_vec();
    let orders = samples.run(py, threads, |samples, workers| {
        workers.table(
            (samples.rows(), 1),
            samples.longest(),
            |row, scratch, cells| {
                if let Some(&k) = k.get(row).filter(|&&k| k > 0.0) {
                    let losses = samples.losses(row, scratch);
                    cells[0] = f64::from(dependence::order_in_sample(losses, k as usize) as u8);
                }
                Ok(())
            },
        )
    })?;
    let rows = orders.len();
    by_field(py, orders, (rows, 1))
}

/// A table of 1 × rows: the number of turning points among the finite values.
#[pyfunction]
fn turning_points<'py>(
    py: Python<'py>,
    samples: &PySamples,
    threads: usize,
) -> PyResult<Table<'py>> {
    let counts = samples.run(py, threads, |samples, workers| {
        let shape = (samples.rows(), 1);
        workers.table(shape, 3 * samples.longest(), |row, scratch, cells| {
            let losses = samples.losses(row, scratch);
            cells[0] = dependence::turning_points(losses, workers)? as f64;
            Ok(())
        })
    })?;
    let rows = counts.len();
    by_field(py, counts, (rows, 1))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("CAPPED", diagnostics::CAPPED)?;
    module.add("TIED", diagnostics::TIED)?;
    module.add("LIGHT", diagnostics::LIGHT)?;
    module.add("MISFIT", diagnostics::MISFIT)?;
    module.add("CLUSTERED", diagnostics::CLUSTERED)?;
    module.add("SORTED", diagnostics::SORTED)?;
    module.add_function(wrap_pyfunction!(flags, module)?)?;
    module.add_function(wrap_pyfunction!(findings, module)?)?;
    module.add_function(wrap_pyfunction!(variance_inflation, module)?)?;
    module.add_function(wrap_pyfunction!(extremal_index, module)?)?;
    module.add_function(wrap_pyfunction!(order, module)?)?;
    module.add_function(wrap_pyfunction!(order_in_samples, module)?)?;
    module.add_function(wrap_pyfunction!(turning_points, module)?)
}
