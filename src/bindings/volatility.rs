//! Binds `crate::volatility`. A row of `recursions` holds the fields of a `Recursion`.

use std::array::from_fn;

use ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{Table, detached};
use crate::volatility::fit::{Model, Usual};
use crate::volatility::paths::Shuffle;
use crate::volatility::{self, Recursion};

/// About the nanoseconds that one day of a window takes to fit.
const FIT_COST: usize = 100;

/// For each span of `losses`: its recursion, the variance of the day after it, and 1 if the fit
/// converged. All are NaN for a span that cannot be fitted. `usual` has the fields of a `Usual`.
#[pyfunction]
fn fit<'py>(
    losses: PyReadonlyArray1<'py, f64>,
    starts: PyReadonlyArray1<i64>,
    stops: PyReadonlyArray1<i64>,
    asymmetric: bool,
    fewest: usize,
    usual: [f64; 4],
    threads: usize,
) -> PyResult<Table<'py>> {
    let spans = spans(losses.as_slice()?, &starts, &stops)?;
    let [after_gain, after_loss, memory, days] = usual;
    let model = Model {
        is_asymmetric: asymmetric,
        fewest,
        usual: Usual {
            after_gain,
            after_loss,
            memory,
            days,
        },
    };
    let shape = (spans.len(), Recursion::FIELDS + 2);
    let cost = FIT_COST * spans.last().map_or(0, |span| span.len());
    let cells = detached(losses.py(), threads, |workers| {
        workers.table(shape, cost, |row, variances: &mut Vec<f64>, cells| {
            if let Some(found) = volatility::fit::fit(spans[row], model) {
                variances.resize(spans[row].len(), 0.0);
                let ahead = found.recursion.run(spans[row], variances);
                let converged = f64::from(u8::from(found.has_converged));
                let (recursion, others) = cells.split_at_mut(Recursion::FIELDS);
                recursion.copy_from_slice(&found.recursion.fields());
                others.copy_from_slice(&[ahead, converged]);
            }
            Ok(())
        })
    })?;
    table(losses.py(), shape, cells)
}

/// For each series (a row), the variance of each day and of the one after the last.
#[pyfunction]
fn variances<'py>(
    losses: PyReadonlyArray2<'py, f64>,
    recursions: PyReadonlyArray2<f64>,
) -> PyResult<Table<'py>> {
    let (rows, days) = losses.as_array().dim();
    let recursions = read_recursions(&recursions, rows)?;
    let matrix = losses.as_array();
    let cells = detached(losses.py(), 1, |workers| {
        workers.table(
            (rows, days + 1),
            days,
            |row, series: &mut Vec<f64>, cells| {
                series.clear();
                series.extend(matrix.row(row));
                cells[days] = recursions[row].run(series, cells);
                Ok(())
            },
        )
    })?;
    table(losses.py(), (rows, days + 1), cells)
}

/// The losses of each span over their volatility by its own recursion, end to end.
#[pyfunction]
fn residuals<'py>(
    losses: PyReadonlyArray1<'py, f64>,
    starts: PyReadonlyArray1<i64>,
    stops: PyReadonlyArray1<i64>,
    recursions: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let spans = spans(losses.as_slice()?, &starts, &stops)?;
    let recursions = read_recursions(&recursions, spans.len())?;
    let mut cells = vec![0.0; spans.iter().map(|span| span.len()).sum()];
    let mut rest = cells.as_mut_slice();
    let parts = spans
        .iter()
        .filter_map(|span| rest.split_off_mut(..span.len()));
    let parts: Vec<_> = parts.collect();
    detached(losses.py(), threads, |workers| {
        workers.each(parts, |row, part| {
            recursions[row].standardise(spans[row], part);
            Ok(())
        })
    })?;
    Ok(cells.into_pyarray(losses.py()))
}

/// The random numbers of a simulation over `days`, in which shock i is drawn by `counts[i]` paths.
#[pyclass(frozen, name = "Paths", module = "fartail._core.volatility")]
struct PyPaths {
    shuffle: Shuffle,
    shocks: usize,
}

#[pymethods]
impl PyPaths {
    #[new]
    fn new(counts: Vec<usize>, days: usize, seed: u64) -> PyResult<Self> {
        if counts.iter().sum::<usize>() < days.max(1) {
            return Err(PyValueError::new_err("there must be as many paths as days"));
        }
        Ok(Self {
            shuffle: Shuffle::new(&counts, days, seed),
            shocks: counts.len(),
        })
    }

    /// Which shock each path draws on this day.
    fn drawn(&self, day: usize) -> PyResult<Vec<u32>> {
        let offset = self.shuffle.offsets.get(day);
        let offset = offset.ok_or_else(|| PyValueError::new_err("the paths have no such day"))?;
        let mut drawn = self.shuffle.circle.clone();
        drawn.rotate_left(*offset);
        Ok(drawn)
    }

    /// Rows × paths: the sum of the days' losses, from each row of `shocks` and its recursion.
    fn totals<'py>(
        &self,
        shocks: PyReadonlyArray2<'py, f64>,
        recursions: PyReadonlyArray2<f64>,
        threads: usize,
    ) -> PyResult<Table<'py>> {
        let matrix = shocks.as_array();
        if matrix.ncols() != self.shocks {
            return Err(PyValueError::new_err("each count needs one shock"));
        }
        let recursions = read_recursions(&recursions, matrix.nrows())?;
        let shape = (matrix.nrows(), self.shuffle.circle.len());
        let cells = detached(shocks.py(), threads, |workers| {
            workers.table(shape, shape.1, |row, scratch, totals| {
                let values = matrix.row(row).to_vec();
                (self.shuffle).totals(&values, recursions[row], scratch, totals, workers)
            })
        })?;
        table(shocks.py(), shape, cells)
    }
}

fn spans<'a>(
    losses: &'a [f64],
    starts: &PyReadonlyArray1<i64>,
    stops: &PyReadonlyArray1<i64>,
) -> PyResult<Vec<&'a [f64]>> {
    let (starts, stops) = (starts.as_array(), stops.as_array());
    let span = |(&start, &stop): (&i64, &i64)| {
        losses.get(usize::try_from(start).ok()?..usize::try_from(stop).ok()?)
    };
    let found: Option<Vec<_>> = starts.iter().zip(stops).map(span).collect();
    found
        .filter(|_| starts.len() == stops.len())
        .ok_or_else(|| {
            PyValueError::new_err("each span needs a start and a stop within the losses")
        })
}

fn read_recursions(given: &PyReadonlyArray2<f64>, rows: usize) -> PyResult<Vec<Recursion>> {
    let given = given.as_array();
    if given.dim() != (rows, Recursion::FIELDS) {
        return Err(PyValueError::new_err("each row needs five parameters"));
    }
    let rows = given.outer_iter();
    Ok(rows
        .map(|row| Recursion::from_fields(from_fn(|i| row[i])))
        .collect())
}

fn table(py: Python, shape: (usize, usize), cells: Vec<f64>) -> PyResult<Table> {
    let table = Array2::from_shape_vec(shape, cells);
    let table = table.map_err(|error| PyValueError::new_err(error.to_string()))?;
    Ok(table.into_pyarray(py))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<PyPaths>()?;
    module.add_function(wrap_pyfunction!(fit, module)?)?;
    module.add_function(wrap_pyfunction!(residuals, module)?)?;
    module.add_function(wrap_pyfunction!(variances, module)?)
}
