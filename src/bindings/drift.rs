//! Binds `crate::drift`. A table is rows × (knots, hazards, variances) × knots, and a curve is
//! rows × pieces × fields; both are padded with NaN.

use std::cell::RefCell;
use std::iter::repeat_with;

use ndarray::{Array2, Array3, Axis};
use numpy::{
    IntoPyArray, PyArray1, PyArray3, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::{Table as Matrix, expect_rows, sized};
use super::joint::require;
use super::tails::PyTails;
use crate::drift::check::{self, Seen};
use crate::drift::curve::{self, FIELDS, Function, Piece};
use crate::drift::ranked::Ranked;
use crate::drift::table::{self, Incomplete, Table};
use crate::drift::{BEYOND, DRAWS, DRAWS_EACH, Draws, MOST_PIECES, NORMALS, PRIORS, Prior};
use crate::simd::Lanes;

/// The rows of a task that fits, and the points of one that evaluates.
const BATCH: usize = 16;
const POINTS: usize = 1 << 14;

type Curves<'py> = Bound<'py, PyArray3<f64>>;

thread_local! {
    /// Clearing their memory would take as long as a fit, so each thread keeps it.
    static DRAWS_IN_USE: RefCell<Draws> = RefCell::default();
}

fn mismatch(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

#[pyclass(name = "Prior", module = "fartail._core.drift", frozen)]
struct PyPrior(Prior);

#[pymethods]
impl PyPrior {
    /// Each row of the `mixture` holds the fields of a prior that are lanes, in their order.
    #[new]
    fn new(
        mixture: [[f32; 6]; PRIORS],
        memory: f64,
        roughness: f64,
        beyond: [f64; BEYOND],
        normals: PyReadonlyArray2<f32>,
    ) -> PyResult<Self> {
        if normals.as_array().dim() != (NORMALS, DRAWS) {
            return Err(mismatch("normals must be NORMALS × all draws"));
        }
        let normals = normals.as_slice()?.as_chunks().0.to_vec();
        let column = |i: usize| Lanes(mixture.map(|each| each[i]));
        Ok(Self(Prior {
            weight: column(0),
            mean: column(1),
            std: column(2),
            first_mean: column(3),
            first_std: column(4),
            drift: column(5),
            memory,
            roughness,
            beyond,
            normals,
        }))
    }

    /// γ, its two limits and its variance (4 × rows); the lower and the upper limits of VaR or ES
    /// at the `excess_hazards` (each questions × rows); and the fitted curves.
    fn summarise<'py>(
        &self,
        py: Python<'py>,
        tables: PyReadonlyArray3<f64>,
        excess_hazards: PyReadonlyArray2<f64>,
        is_shortfall: bool,
        outside: f64,
        threads: usize,
    ) -> PyResult<(Matrix<'py>, (Matrix<'py>, Matrix<'py>), Curves<'py>)> {
        let hazards = excess_hazards.as_array();
        expect_rows(&hazards, tables.as_array().dim().0)?;
        let sizes = (4 + 2 * hazards.nrows(), 1);
        let write = |row, table: Table, draws: &mut Draws, numbers: &mut [f64], curve: &mut _| {
            let (gamma, limits) = numbers.split_at_mut(4);
            gamma.copy_from_slice(&draws.gamma(outside));
            for (limits, &hazard) in limits.as_chunks_mut().0.iter_mut().zip(hazards.column(row)) {
                if !hazard.is_nan() {
                    *limits = draws.confidence_limits(hazard, is_shortfall, outside);
                }
            }
            draws.fitted(table, &self.0, curve);
        };
        let (numbers, curves) = self.of_rows(py, tables, sizes, threads, write)?;
        let (gamma, limits) = numbers.t().split_at(Axis(0), 4);
        let side = |first| {
            let shape = hazards.dim();
            Array2::from_shape_fn(shape, |(i, row)| limits[[2 * i + first, row]]).into_pyarray(py)
        };
        let gamma = gamma.as_standard_layout().into_owned().into_pyarray(py);
        Ok((gamma, (side(0), side(1)), curves))
    }

    /// For each row: the weight of every draw, and the curves of those `chosen` (draws × rows).
    fn draws<'py>(
        &self,
        py: Python<'py>,
        tables: PyReadonlyArray3<f64>,
        chosen: PyReadonlyArray2<i64>,
        threads: usize,
    ) -> PyResult<(Matrix<'py>, Curves<'py>)> {
        let chosen = chosen.as_array();
        if chosen.ncols() != tables.as_array().dim().0
            || chosen.iter().any(|&draw| draw as usize >= DRAWS)
        {
            return Err(mismatch("each row must choose among the draws"));
        }
        let sizes = (DRAWS, chosen.nrows());
        let (weights, curves) = self.of_rows(
            py,
            tables,
            sizes,
            threads,
            |row, _, draws, weights, curves| {
                weights.copy_from_slice(&draws.weights.map(f64::from));
                let length = (curves.len() / chosen.nrows().max(1)).max(1);
                for (curve, &draw) in curves.chunks_mut(length).zip(chosen.column(row)) {
                    draws.drawn(draw as usize, curve);
                }
            },
        )?;
        Ok((weights.into_pyarray(py), curves))
    }
}

impl PyPrior {
    /// So many numbers and so many curves for each row, which stay NaN if it has no fit.
    fn of_rows<'py>(
        &self,
        py: Python<'py>,
        tables: PyReadonlyArray3<f64>,
        (width, count): (usize, usize),
        threads: usize,
        write: impl Fn(usize, Table, &mut Draws, &mut [f64], &mut [Piece]) + Sync,
    ) -> PyResult<(Array2<f64>, Curves<'py>)> {
        let ((rows, parts, knots), tables) = (tables.as_array().dim(), tables.as_slice()?);
        if parts != 3 {
            return Err(mismatch("a table has knots, hazards and variances"));
        }
        let size = count * (knots + BEYOND) * FIELDS;
        let mut numbers = vec![0.0; rows * width];
        let mut curves = vec![0.0; rows * size];
        let batches = curves.chunks_mut(BATCH * size.max(1)).map(Some);
        let batches = (numbers.chunks_mut(BATCH * width)).zip(batches.chain(repeat_with(|| None)));
        sized(py, (1000 * rows, threads), |workers| {
            workers.each(batches, |batch, (numbers, curves)| {
                let curves = curves.unwrap_or_default();
                numbers.fill(f64::NAN);
                curves.fill(f64::NAN);
                DRAWS_IN_USE.with_borrow_mut(|draws| {
                    for (place, numbers) in numbers.chunks_mut(width).enumerate() {
                        let row = batch * BATCH + place;
                        if let Some(table) = Table::of(&tables[row * 3 * knots..][..3 * knots]) {
                            draws.fit(table, &self.0);
                            let curves = curves[place * size..][..size].as_chunks_mut().0;
                            write(row, table, draws, numbers, curves);
                        }
                    }
                });
                Ok(())
            })
        })?;
        let numbers = Array2::from_shape_vec((rows, width), numbers).map_err(mismatch)?;
        let curves = Array3::from_shape_vec((rows * count, knots + BEYOND, FIELDS), curves);
        Ok((numbers, curves.map_err(mismatch)?.into_pyarray(py)))
    }
}

/// The table of each k and threshold. Rows vary fastest, and then questions.
#[pyfunction]
fn tables<'py>(
    py: Python<'py>,
    tails: &PyTails,
    k: PyReadonlyArray1<f64>,
    thresholds: PyReadonlyArray1<f64>,
    threads: usize,
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    let tails = &tails.0;
    let k = k.as_slice()?;
    let thresholds = thresholds.as_slice()?;
    if k.len() != thresholds.len() || !k.len().is_multiple_of(tails.rows()) {
        return Err(mismatch(
            "k and thresholds must have one entry for each row",
        ));
    }
    let knots = 1 + table::pieces(k.iter().fold(0.0, |most, k| k.max(most)) as usize);
    let cells = sized(py, (k.len(), threads), |workers| {
        workers.table((k.len(), 3 * knots), 500, |line, (): &mut (), cells| {
            let tail = tails.get(line % tails.rows());
            if let Some(top @ [_, _, ..]) = tail.values.get(..k[line] as usize) {
                table::fill(top, thresholds[line], tail.counts.n, cells);
            }
            Ok(())
        })
    })?;
    Ok(Array3::from_shape_vec((k.len(), 3, knots), cells)
        .map_err(mismatch)?
        .into_pyarray(py))
}

/// The same for the rows of `censoring.product_limit`, with the variance of each first hazard.
#[pyfunction]
fn incomplete_tables<'py>(
    py: Python<'py>,
    records: PyReadonlyArray3<f64>,
    k: PyReadonlyArray1<f64>,
    thresholds: PyReadonlyArray1<f64>,
    variances: PyReadonlyArray1<f64>,
    is_threshold_given: bool,
    threads: usize,
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    let ((rows, fields, length), records) = (records.as_array().dim(), records.as_slice()?);
    let k = k.as_slice()?;
    let thresholds = thresholds.as_slice()?;
    let variances = variances.as_slice()?;
    if fields != 7 || [k.len(), thresholds.len(), variances.len()] != [rows; 3] {
        return Err(mismatch(
            "each row of records needs a k, a threshold and a variance",
        ));
    }
    let cells = sized(py, (records.len(), threads), |workers| {
        workers.table(
            (rows, 3 * (MOST_PIECES + 1)),
            length,
            |row, (): &mut (), cells| {
                let [values, weights, events, at_risk, survival] = [0, 1, 2, 4, 5].map(|field| {
                    &records[(row * fields + field) * length..][..length.min(k[row] as usize)]
                });
                let top = Incomplete {
                    values,
                    weights,
                    events,
                    at_risk,
                    survival,
                };
                let threshold = if is_threshold_given {
                    thresholds[row]
                } else {
                    top.threshold(thresholds[row])
                };
                table::fill_incomplete(&top, threshold, variances[row], cells);
                Ok(())
            },
        )
    })?;
    Ok(Array3::from_shape_vec((rows, 3, MOST_PIECES + 1), cells)
        .map_err(mismatch)?
        .into_pyarray(py))
}

/// The "quantile", "scale", "shape", "mean_excess" or "excess hazard" of each curve, at questions × curves.
#[pyfunction]
fn evaluate<'py>(
    py: Python<'py>,
    curves: PyReadonlyArray3<f64>,
    function: &str,
    at: PyReadonlyArray2<f64>,
    threads: usize,
) -> PyResult<Matrix<'py>> {
    let ((count, length, fields), shape) = (curves.as_array().dim(), at.as_array().dim());
    expect_rows(&at.as_array(), count)?;
    let function = match function {
        _ if fields != FIELDS || length == 0 => return Err(mismatch("these are not curves")),
        "quantile" => Function::Quantile,
        "scale" => Function::Scale,
        "shape" => Function::Shape,
        "mean_excess" => Function::MeanExcess,
        "excess_hazard" => Function::ExcessHazard,
        _ => return Err(mismatch(format!("a curve has no {function}"))),
    };
    let pieces = curves.as_slice()?.as_chunks().0;
    let at = at.as_slice()?;
    let mut cells = vec![0.0; at.len()];
    sized(py, (at.len(), threads), |workers| {
        let tasks = at.chunks(POINTS).zip(cells.chunks_mut(POINTS));
        workers.each(tasks, |task, (at, cells)| {
            let (before, after) = pieces.split_at(task * POINTS % count * length);
            let curves = after.chunks(length).chain(before.chunks(length)).cycle();
            curve::evaluate(function, curves, at, cells);
            Ok(())
        })
    })?;
    Ok(Array2::from_shape_vec(shape, cells)
        .map_err(mismatch)?
        .into_pyarray(py))
}

/// Each row's `k`, lowered clear of ties but not below its `least`. NaN stays NaN.
#[pyfunction]
fn settled<'py>(
    py: Python<'py>,
    tails: &PyTails,
    k: PyReadonlyArray1<f64>,
    least: PyReadonlyArray1<f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (k, least) = (k.as_slice()?, least.as_slice()?);
    let is_matching = [k.len(), least.len()] == [tails.0.rows(); 2];
    require(is_matching, "a k and its least for each row")?;
    let rows = tails.0.iter().zip(k.iter().zip(least));
    let settled = rows.map(
        |(tail, (&k, &least))| match tail.values.get(..=k as usize) {
            Some(top @ [_, _, ..]) => Ranked::new(top).settled_k(k as usize, least as usize) as f64,
            _ => k,
        },
    );
    Ok(PyArray1::from_iter(py, settled))
}

/// Whether the curve of each row misses its top `k` losses; None if none does.
///
/// Incomplete losses come with their survival and the variance of its log, as rows × ranks.
#[pyfunction]
fn misses<'py>(
    py: Python<'py>,
    tails: &PyTails,
    k: PyReadonlyArray1<f64>,
    curves: PyReadonlyArray3<f64>,
    rooms: Option<PyReadonlyArray1<f64>>,
    estimates: Option<(PyReadonlyArray2<f64>, PyReadonlyArray2<f64>)>,
    threads: usize,
) -> PyResult<Option<Bound<'py, PyArray1<bool>>>> {
    let (tails, k) = (&tails.0, k.as_slice()?);
    let (rows, length, fields) = curves.as_array().dim();
    let rooms = rooms.as_ref().map(|rooms| rooms.as_array());
    let estimates =
        (estimates.as_ref()).map(|(first, second)| (first.as_array(), second.as_array()));
    let is_matching = [k.len(), tails.rows()] == [rows; 2]
        && (fields == FIELDS && length > 0)
        && rooms.is_none_or(|rooms| rooms.len() == rows)
        && estimates.is_none_or(|(survival, variance)| {
            let is_held = |&k: &f64| (k as usize) < survival.ncols();
            survival.nrows() == rows && survival.dim() == variance.dim() && k.iter().all(is_held)
        });
    require(is_matching, "a k and a curve for each row")?;
    let pieces = curves.as_slice()?.as_chunks().0;
    let misses = |row: usize| {
        let tail = tails.get(row);
        let Some(top @ [_, _, ..]) = tail.values.get(..=k[row] as usize) else {
            return false;
        };
        let seen = |rank: usize| match estimates {
            Some((survival, variance)) => {
                Seen::of_estimate(survival[(row, rank)], variance[(row, rank)])
            }
            None => Seen {
                count: (rank + 1) as f64,
                size: tail.counts.n as f64,
            },
        };
        let room = rooms.map_or(f64::INFINITY, |rooms| rooms[row]);
        check::misses(top, seen, &pieces[row * length..][..length], room)
    };
    let found = sized(py, (40 * rows, threads), |workers| {
        workers.map_ranges(rows, 400, |rows| Ok(rows.map(misses).collect::<Vec<_>>()))
    })?
    .concat();
    Ok(found.contains(&true).then(|| PyArray1::from_vec(py, found)))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("DRAWS_EACH", DRAWS_EACH)?;
    module.add("NORMALS", NORMALS)?;
    module.add_class::<PyPrior>()?;
    module.add_function(wrap_pyfunction!(incomplete_tables, module)?)?;
    module.add_function(wrap_pyfunction!(misses, module)?)?;
    module.add_function(wrap_pyfunction!(settled, module)?)?;
    module.add_function(wrap_pyfunction!(tables, module)?)?;
    module.add_function(wrap_pyfunction!(evaluate, module)?)
}
