//! Binds `crate::indices`.

use ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{Table, by_field, detached, expect_rows, sized};
use super::samples::PySamples;
use super::tails::PyTails;
use crate::indices::{Estimator, LARGEST_AUTOMATIC_K, Plan, Rule, gpd};
use crate::tails::{Depth, select};

/// An estimator with its rule for k: the automatic one, unless another is named.
#[pyclass(name = "Plan", module = "fartail._core.indices", frozen)]
pub struct PyPlan(pub Plan);

#[pymethods]
impl PyPlan {
    #[new]
    #[pyo3(signature = (
        estimator, *, k=None, stable=None, threshold=None, omit_missing=false, parameters=None
    ))]
    fn new(
        estimator: &str,
        k: Option<usize>,
        stable: Option<f64>,
        threshold: Option<f64>,
        omit_missing: bool,
        parameters: Option<(Option<f64>, Option<f64>)>,
    ) -> PyResult<Self> {
        let (rho, other) = parameters.unwrap_or_default();
        let estimator = match estimator {
            "drift" => Estimator::Drift,
            "regression" => Estimator::Regression,
            // The Lp index starts from Hill's k, and then reads the whole sample.
            "hill" | "lp" => Estimator::Hill,
            "smoothed-hill" => Estimator::SmoothedHill {
                share: other.unwrap_or(0.5),
            },
            "zipf" => Estimator::Zipf,
            "pickands" => Estimator::Pickands,
            "peng" => Estimator::Peng { rho, tau: other },
            "mvrb" => Estimator::Mvrb { rho, beta: other },
            "moment" => Estimator::Moment,
            "gpd" => Estimator::Gpd,
            _ => return Err(PyValueError::new_err(format!("no estimator {estimator}"))),
        };
        let unnamed = stable.map_or(Rule::Automatic, Rule::Stable);
        let rule = k
            .map(Rule::Given)
            .or(threshold.map(Rule::Above))
            .unwrap_or(unnamed);
        Ok(Self(Plan {
            estimator,
            rule,
            omit_missing,
        }))
    }

    #[getter]
    fn smallest_k(&self) -> usize {
        self.0.estimator.smallest_k()
    }

    /// The loss whose exceedances, and one value more, are needed beside `depth`.
    #[getter]
    fn threshold(&self) -> Option<f64> {
        self.0.above()
    }

    /// How many of a sample's values the estimator can use.
    fn usable(&self, n: usize, positives: usize) -> usize {
        self.0.estimator.usable(n, positives)
    }

    /// How many top values a sample with these counts must yield.
    fn depth(&self, n: usize, positives: usize) -> usize {
        self.0.count(n, positives)
    }

    /// The tails that `fit` needs.
    fn select(&self, py: Python, samples: &PySamples, threads: usize) -> PyResult<PyTails> {
        samples
            .run(py, threads, |samples, workers| {
                select(samples, &self.0, workers)
            })
            .map(PyTails)
    }

    /// Fields × rows: failure, n, positives, k, threshold, γ, then the estimator's own.
    ///
    /// A matrix `k` (questions × rows) overrides the rule; then questions vary fastest.
    #[pyo3(signature = (tails, threads, k=None))]
    fn fit<'py>(
        &self,
        py: Python<'py>,
        tails: &PyTails,
        threads: usize,
        k: Option<PyReadonlyArray2<f64>>,
    ) -> PyResult<Table<'py>> {
        let (plan, tails, given) = (&self.0, &tails.0, k.as_ref().map(|k| k.as_array()));
        given
            .iter()
            .try_for_each(|given| expect_rows(given, tails.rows()))?;
        let values = tails.mean_depth() * given.map_or(tails.rows(), |given| given.len());
        let cells = sized(py, (values, threads), |workers| {
            plan.fit(tails, given, workers)
        })?;
        let lines = cells.len() / plan.width();
        by_field(py, cells, (lines, plan.width()))
    }

    /// For each row, γ at k = 1 … positives − 1. The tails must hold every positive value.
    fn paths<'py>(
        &self,
        py: Python<'py>,
        tails: &PyTails,
        threads: usize,
    ) -> PyResult<Vec<Bound<'py, PyArray1<f64>>>> {
        let paths = detached(py, threads, |workers| {
            workers.map(tails.0.rows(), |row| {
                self.0.estimator.path(tails.0.get(row), workers)
            })
        })?;
        Ok(paths
            .into_iter()
            .map(|path| path.into_pyarray(py))
            .collect())
    }
}

/// γ and the scale of greatest likelihood (2 × rows), for rows of falling excesses and weights.
#[pyfunction]
fn weighted_gpd<'py>(
    py: Python<'py>,
    excesses: PyReadonlyArray2<f64>,
    weights: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    let (rows, length) = excesses.as_array().dim();
    if weights.as_array().dim() != (rows, length) || length == 0 {
        return Err(PyValueError::new_err("each excess needs a weight"));
    }
    let (excesses, weights) = (excesses.as_slice()?, weights.as_slice()?);
    let cells = sized(py, (excesses.len(), threads), |workers| {
        workers.table((rows, 2), 500 * length, |row, (): &mut (), cells| {
            let span = row * length..(row + 1) * length;
            if let Some(fitted) = gpd::fit_weighted(&excesses[span.clone()], &weights[span])? {
                cells.copy_from_slice(&[fitted.gamma, fitted.scale]);
            }
            Ok(())
        })
    })?;
    Ok(Array2::from_shape_fn((2, rows), |(field, row)| cells[2 * row + field]).into_pyarray(py))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("LARGEST_AUTOMATIC_K", LARGEST_AUTOMATIC_K)?;
    module.add_function(wrap_pyfunction!(weighted_gpd, module)?)?;
    module.add_class::<PyPlan>()
}
