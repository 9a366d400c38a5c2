//! Binds `crate::joint`.

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{Table, by_field, detached};
use crate::joint::concomitants::{self as following, FIELDS};
use crate::joint::shared_rows::{self, exceedances};

/// The rows on which each series of a matrix (series × rows) exceeds its threshold.
#[pyclass(module = "fartail._core.joint", frozen)]
struct SharedRows(shared_rows::SharedRows);

#[pymethods]
impl SharedRows {
    #[new]
    fn new(
        py: Python,
        matrix: PyReadonlyArray2<f64>,
        thresholds: PyReadonlyArray1<f64>,
        threads: usize,
    ) -> PyResult<Self> {
        let matrix = matrix.as_array();
        let thresholds = thresholds.as_array();
        require(
            thresholds.len() == matrix.nrows(),
            "one threshold for each series",
        )?;
        detached(py, threads, |workers| {
            let tails = workers.map(matrix.nrows(), |series| {
                Ok(exceedances(
                    matrix.row(series).iter().copied(),
                    thresholds[series],
                ))
            })?;
            Ok(Self(shared_rows::SharedRows::new(tails)))
        })
    }

    /// For each pair of series, the sum of the products of their scores (series × ranks).
    fn products<'py>(
        &self,
        py: Python<'py>,
        scores: PyReadonlyArray2<f64>,
        threads: usize,
    ) -> PyResult<Table<'py>> {
        let scores = scores.as_array();
        let series = self.0.series();
        let depth = self.0.depth();
        require(
            scores.nrows() == series && scores.ncols() >= depth,
            "a score for each rank",
        )?;
        let cells = detached(py, threads, |workers| {
            workers.table((series, series), series * depth, |own, _: &mut (), sums| {
                self.0
                    .products(own, |series, rank| scores[(series, rank)], sums);
                Ok(())
            })
        })?;
        by_field(py, cells, (series, series))
    }

    /// The joint exceedances at each row of depths (points × series); inf frees a series.
    fn counts<'py>(
        &self,
        py: Python<'py>,
        depths: PyReadonlyArray2<f64>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let depths = depths.as_array();
        require(
            depths.ncols() == self.0.series(),
            "one depth for each series",
        )?;
        let cost = self.0.series() * self.0.depth();
        let counts = detached(py, threads, |workers| {
            workers.table((depths.nrows(), 1), cost, |point, _: &mut (), count| {
                let bound = |depth: &f64| depth.is_finite().then_some(*depth as usize);
                let depths: Vec<_> = depths.row(point).iter().map(bound).collect();
                count[0] = self.0.count_all(&depths) as f64;
                Ok(())
            })
        })?;
        Ok(PyArray1::from_vec(py, counts))
    }
}

/// A table of (3 × depth) × series: the largest drivers, the losses on their rows, and those
/// losses' ranks. Rows on which either is NaN are left out.
#[pyfunction]
fn concomitants<'py>(
    py: Python<'py>,
    losses: PyReadonlyArray2<f64>,
    driver: PyReadonlyArray1<f64>,
    depth: usize,
    threads: usize,
) -> PyResult<Table<'py>> {
    let losses = losses.as_array();
    let driver = driver.as_array();
    require(losses.ncols() == driver.len(), "one driver for each row")?;
    let shape = (losses.nrows(), FIELDS * depth);
    let cells = detached(py, threads, |workers| {
        workers.table(
            shape,
            10 * driver.len(),
            |series, pairs: &mut Vec<_>, cells| {
                pairs.clear();
                let all = driver
                    .iter()
                    .copied()
                    .zip(losses.row(series).into_iter().copied());
                pairs.extend(all.filter(|(driver, loss)| !driver.is_nan() && !loss.is_nan()));
                following::concomitants(pairs, cells);
                Ok(())
            },
        )
    })?;
    by_field(py, cells, shape)
}

pub fn require(holds: bool, what: &str) -> PyResult<()> {
    holds
        .then_some(())
        .ok_or_else(|| PyValueError::new_err(format!("there must be {what}")))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<SharedRows>()?;
    module.add_function(wrap_pyfunction!(concomitants, module)?)
}
