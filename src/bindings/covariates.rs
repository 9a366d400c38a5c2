//! Binds `crate::covariates`. Covariates and centres are C-ordered matrices, one point a row.

use numpy::prelude::*;
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{Table, by_field, detached};
use super::joint::require;
use crate::covariates::cross_validation::Sample;
use crate::covariates::{Extent, Points};

fn points<'a>(matrix: &'a PyReadonlyArray2<f64>, dimension: usize) -> PyResult<Points<'a>> {
    let ordered = matrix.is_c_contiguous() && matrix.shape()[1] == dimension;
    Points::new(matrix.as_slice()?, dimension)
        .filter(|_| ordered)
        .ok_or_else(|| PyValueError::new_err("points must be the rows of a C-ordered matrix"))
}

/// A table of 2 × centres: each window's squared radius, and the number of rows in it.
/// A window holds that many `neighbours`, or else the rows within a distance of 1.
#[pyfunction]
fn windows<'py>(
    py: Python<'py>,
    covariates: PyReadonlyArray2<f64>,
    centres: PyReadonlyArray2<f64>,
    neighbours: Option<usize>,
    threads: usize,
) -> PyResult<Table<'py>> {
    let dimension = covariates.shape()[1];
    let covariates = points(&covariates, dimension)?;
    let centres = points(&centres, dimension)?;
    let extent = neighbours.map_or(Extent::Radius(1.0), Extent::Neighbours);
    let shape = (centres.count(), 2);
    let cells = detached(py, threads, |workers| {
        workers.table(
            shape,
            5 * covariates.count(),
            |centre, _: &mut (), cells| {
                let (reach, size) = covariates.window(centres.get(centre), extent);
                cells.copy_from_slice(&[reach, size as f64]);
                Ok(())
            },
        )
    })?;
    by_field(py, cells, shape)
}

/// A table of centres × width: `column` on the rows within each squared radius, in their own
/// order and padded with NaN. Without a column, the rows' squared distances.
#[pyfunction]
fn gather<'py>(
    py: Python<'py>,
    covariates: PyReadonlyArray2<f64>,
    centres: PyReadonlyArray2<f64>,
    reaches: PyReadonlyArray1<f64>,
    column: Option<PyReadonlyArray1<f64>>,
    width: usize,
    threads: usize,
) -> PyResult<Table<'py>> {
    let dimension = covariates.shape()[1];
    let covariates = points(&covariates, dimension)?;
    let centres = points(&centres, dimension)?;
    let (reaches, column) = (reaches.as_array(), column.as_ref().map(|c| c.as_array()));
    require(
        reaches.len() == centres.count(),
        "one radius for each centre",
    )?;
    require(
        column.is_none_or(|c| c.len() == covariates.count()),
        "one value for each row",
    )?;
    let shape = (centres.count(), width);
    let cells = detached(py, threads, |workers| {
        workers.table(
            shape,
            3 * covariates.count(),
            |centre, _: &mut (), cells| {
                let members = covariates.within(centres.get(centre), reaches[centre]);
                for (cell, (row, distance)) in cells.iter_mut().zip(members) {
                    *cell = column.map_or(distance, |column| column[row]);
                }
                Ok(())
            },
        )
    })?;
    PyArray1::from_vec(py, cells).reshape([shape.0, shape.1])
}

/// The leave-one-out score of each of the ascending window `sizes`. Rows descend by loss, and
/// `logs` holds the logs of the positive ones.
#[pyfunction]
fn cross_validate(
    py: Python,
    covariates: PyReadonlyArray2<f64>,
    logs: PyReadonlyArray1<f64>,
    anchors: Vec<usize>,
    sizes: Vec<usize>,
    threads: usize,
) -> PyResult<Vec<f64>> {
    let covariates = points(&covariates, covariates.shape()[1])?;
    let sample = Sample {
        covariates,
        logs: logs.as_slice()?,
    };
    let rows = covariates.count();
    require(sample.logs.len() <= rows, "covariates for each loss")?;
    require(
        !anchors.is_empty() && anchors.iter().all(|&a| a < rows),
        "anchors among the rows",
    )?;
    require(sizes.is_sorted(), "ascending sizes")?;
    detached(py, threads, |workers| {
        sample.scores(&anchors, &sizes, workers)
    })
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(windows, module)?)?;
    module.add_function(wrap_pyfunction!(gather, module)?)?;
    module.add_function(wrap_pyfunction!(cross_validate, module)?)
}
