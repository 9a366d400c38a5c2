//! Binds `crate::lstatistics`.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{Table, by_field, detached, expect_rows};
use super::tails::PyTails;
use crate::lstatistics::{Spacings, stable_cut};

/// For each question and row, the L-statistic of x[first..=last]^power.
///
/// Its cumulative weights begin at `starts` in `cumulative`. With `excess`, x[last] is taken
/// from each value first. A rank that is NaN gives NaN.
#[pyfunction]
#[expect(clippy::too_many_arguments)]
fn sums<'py>(
    py: Python<'py>,
    tails: &PyTails,
    cumulative: PyReadonlyArray1<f64>,
    starts: PyReadonlyArray2<f64>,
    firsts: PyReadonlyArray2<f64>,
    lasts: PyReadonlyArray2<f64>,
    power: f64,
    excess: bool,
    threads: usize,
) -> PyResult<Table<'py>> {
    let tails = &tails.0;
    let cumulative = cumulative.as_slice()?;
    let starts = starts.as_array();
    let firsts = firsts.as_array();
    let lasts = lasts.as_array();
    expect_rows(&starts, tails.rows())?;
    if starts.dim() != firsts.dim() || starts.dim() != lasts.dim() {
        return Err(PyValueError::new_err("starts and ranks differ in shape"));
    }
    let shape = (tails.rows(), starts.nrows());
    let cost = tails.mean_depth() * (1 + shape.1);
    let cells = detached(py, threads, |workers| {
        workers.table(shape, cost, |row, spacings: &mut Spacings, cells| {
            let values = tails.get(row).values;
            if !excess {
                let deepest = lasts.column(row).fold(0.0, |most, last| last.max(most)) as usize;
                let held = values.len().min(deepest.saturating_add(1));
                spacings.fill(&values[..held], 0.0, power);
            }
            for (question, cell) in cells.iter_mut().enumerate() {
                let at = (question, row);
                if !(0.0 <= firsts[at] && firsts[at] <= lasts[at]) {
                    continue;
                }
                let (first, last) = (firsts[at] as usize, lasts[at] as usize);
                let from_start = cumulative.get(starts[at] as usize..);
                let weights = from_start.and_then(|rest| rest.get(..=last - first));
                let (Some(x), Some(weights)) = (values.get(..=last), weights) else {
                    continue;
                };
                if excess {
                    spacings.fill(x, x[last], power);
                }
                *cell = spacings.weighted_sum(first, weights).unwrap_or(f64::NAN);
                if last > 1 << 14 {
                    workers.check()?;
                }
            }
            Ok(())
        })
    })?;
    by_field(py, cells, shape)
}

/// For each column of `paths`, its stable place for windows of `widths`: a table of one line.
#[pyfunction]
fn stable_cuts<'py>(
    py: Python<'py>,
    paths: PyReadonlyArray2<f64>,
    widths: PyReadonlyArray1<f64>,
    threads: usize,
) -> PyResult<Table<'py>> {
    let paths = paths.as_array();
    let widths = widths.as_array();
    expect_rows(&paths, widths.len())?;
    let shape = (widths.len(), 1);
    let cells = detached(py, threads, |workers| {
        workers.table(shape, 20 * paths.nrows(), |row, (): &mut (), cells| {
            let place = stable_cut(&paths.column(row).to_vec(), widths[row] as usize);
            cells[0] = place.map_or(f64::NAN, |place| place as f64);
            Ok(())
        })
    })?;
    by_field(py, cells, shape)
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(sums, module)?)?;
    module.add_function(wrap_pyfunction!(stable_cuts, module)?)
}
