//! Binds `crate::lp`.

use ndarray::Array3;
use numpy::{IntoPyArray, PyArray1, PyArray3, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{Table, detached, expect_rows};
use super::samples::PySamples;
use super::tails::PyTails;
use crate::lp;

fn expect_at_least(name: &str, value: f64, least: f64) -> PyResult<()> {
    if value >= least && value.is_finite() {
        return Ok(());
    }
    Err(PyValueError::new_err(format!(
        "{name} must be finite and at least {least}, not {value}"
    )))
}

/// Sample Lp-quantiles at the levels 1 − `tail_probabilities` (questions × rows).
#[pyfunction]
fn quantiles<'py>(
    py: Python<'py>,
    samples: &PySamples,
    p: f64,
    tail_probabilities: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    expect_at_least("p", p, 1.0)?;
    let tails = tail_probabilities.as_array();
    samples.with(py, |samples| expect_rows(&tails, samples.rows()))?;
    let roots = samples.run(py, threads, |samples, workers| {
        lp::quantiles(samples, p, tails, workers)
    })?;
    Ok(roots.into_pyarray(py))
}

/// The Lp-medians of the top `counts` (questions × rows) values.
#[pyfunction]
fn tail_medians<'py>(
    py: Python<'py>,
    tails: &PyTails,
    p: f64,
    counts: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    expect_at_least("p", p, 1.0)?;
    let counts = counts.as_array();
    expect_rows(&counts, tails.0.rows())?;
    let medians = detached(py, threads, |workers| {
        lp::tail_medians(&tails.0, p, counts, workers)
    })?;
    Ok(medians.into_pyarray(py))
}

/// The means of (at − y)₊ and of (y − at)₊, in `unit`s and to the `power`, with y = min(x, cap).
///
/// The arguments are questions × rows, and the result is 2 × questions × rows.
#[pyfunction]
fn partial_moments<'py>(
    py: Python<'py>,
    samples: &PySamples,
    power: f64,
    at: PyReadonlyArray2<f64>,
    cap: PyReadonlyArray2<f64>,
    unit: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    expect_at_least("power", power, 0.0)?;
    let at = at.as_array();
    let cap = cap.as_array();
    let unit = unit.as_array();
    samples.with(py, |samples| expect_rows(&at, samples.rows()))?;
    if cap.dim() != at.dim() || unit.dim() != at.dim() {
        return Err(PyValueError::new_err("at, cap and unit differ in shape"));
    }
    let (questions, rows) = at.dim();
    let cells = samples.run(py, threads, |samples, workers| {
        workers.table(
            (rows * questions, 2),
            2 * samples.longest(),
            |line, scratch, cells| {
                let cell = (line % questions, line / questions);
                if !at[cell].is_nan() {
                    let pivot = lp::Pivot {
                        point: at[cell],
                        cap: cap[cell],
                        unit: unit[cell],
                    };
                    let row = lp::Row::new(samples, cell.1);
                    let values = row.losses(scratch);
                    cells.copy_from_slice(&lp::partial_moments(values, power, pivot, workers)?);
                }
                Ok(())
            },
        )
    })?;
    let moment = |(side, question, row)| cells[2 * (row * questions + question) + side];
    Ok(Array3::from_shape_fn((2, questions, rows), moment).into_pyarray(py))
}

/// The sums at `points` (questions × rows), for p > 1, as rows × questions × 12 for [`Searches`].
#[pyfunction]
fn sums<'py>(
    py: Python<'py>,
    samples: &PySamples,
    p: f64,
    points: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    let power = smooth_power(p)?;
    let points = points.as_array();
    samples.with(py, |samples| expect_rows(&points, samples.rows()))?;
    let packed = samples.run(py, threads, |samples, workers| {
        lp::part_sums(samples, power, points, workers)
    })?;
    let sums = Array3::from_shape_vec((points.ncols(), points.nrows(), lp::PACKED), packed);
    Ok(sums.expect("sums for each point").into_pyarray(py))
}

fn smooth_power(p: f64) -> PyResult<lp::Power> {
    expect_at_least("p", p, 1f64.next_up())?;
    Ok(lp::Power { exponent: p - 1.0 })
}

/// The searches for roots of samples that are held in parts.
#[pyclass(module = "fartail._core.lp")]
struct Searches(lp::Searches);

#[pymethods]
impl Searches {
    /// Each line of `starts` is a tail probability, the ends of a bracket and a guess.
    #[new]
    fn new(p: f64, starts: PyReadonlyArray2<f64>) -> PyResult<Self> {
        let starts = starts.as_array();
        if starts.ncols() != 4 {
            return Err(PyValueError::new_err("a start has four numbers"));
        }
        let starts = starts.outer_iter().map(|at| [at[0], at[1], at[2], at[3]]);
        Ok(Self(lp::Searches::new(smooth_power(p)?, starts)))
    }

    /// Where the sums are wanted next; NaN for a search that has ended.
    fn points<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        let point = |step| match step {
            lp::Step::Probe(point) => point,
            lp::Step::Root(_) => f64::NAN,
        };
        PyArray1::from_iter(py, self.0.steps().map(point))
    }

    /// The roots; NaN for a search that goes on.
    fn roots<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        let root = |step| match step {
            lp::Step::Probe(_) => f64::NAN,
            lp::Step::Root(root) => root,
        };
        PyArray1::from_iter(py, self.0.steps().map(root))
    }

    /// Takes each part's [`sums`] at the points, as parts × searches × 12.
    fn advance(&mut self, sums: PyReadonlyArray3<f64>) -> PyResult<()> {
        let sums = sums.as_array();
        if sums.shape()[1..] != [self.0.steps().len(), lp::PACKED] {
            return Err(PyValueError::new_err("these are not sums of parts"));
        }
        self.0.advance(sums);
        Ok(())
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Searches>()?;
    module.add_function(wrap_pyfunction!(sums, module)?)?;
    module.add_function(wrap_pyfunction!(quantiles, module)?)?;
    module.add_function(wrap_pyfunction!(tail_medians, module)?)?;
    module.add_function(wrap_pyfunction!(partial_moments, module)?)
}
