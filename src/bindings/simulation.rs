//! Binds `crate::simulation`.

use numpy::{
    IntoPyArray, PyArray3, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::calls::detached;
use crate::simulation::{self, Claims, Role, Step, Timing, Years};

type Cube<'py> = Bound<'py, PyArray3<f64>>;

fn require(holds: bool, what: &str) -> PyResult<()> {
    if holds {
        return Ok(());
    }
    Err(PyValueError::new_err(format!("inconsistent {what}")))
}

#[derive(FromPyObject)]
struct GivenStep {
    line: Option<usize>,
    retention: f64,
    width: f64,
    share: f64,
    deductible: f64,
    cover: f64,
    timing: String,
    role: String,
}

impl GivenStep {
    fn checked(&self, lines: usize) -> PyResult<Step> {
        require(self.line.is_none_or(|line| line < lines), "line")?;
        Ok(Step {
            lines: self.line.map_or(0..lines, |line| line..line + 1),
            retention: self.retention,
            width: self.width,
            share: self.share,
            deductible: self.deductible,
            cover: self.cover,
            timing: match self.timing.as_str() {
                "claim" => Timing::Claim,
                "in order" => Timing::InOrder,
                "year end" => Timing::YearEnd,
                "total" => Timing::Total,
                other => return Err(PyValueError::new_err(format!("no timing {other}"))),
            },
            role: match self.role.as_str() {
                "dropped" => Role::Dropped,
                "counted" => Role::Counted,
                "switch" => Role::Switch,
                other => return Err(PyValueError::new_err(format!("no role {other}"))),
            },
        })
    }
}

#[derive(FromPyObject)]
struct GivenClaims<'py> {
    amounts: PyReadonlyArray2<'py, f64>,
    split_of: PyReadonlyArray2<'py, u32>,
    splits: PyReadonlyArray2<'py, f64>,
    counts: PyReadonlyArray1<'py, f64>,
}

impl GivenClaims<'_> {
    fn checked(&self, steps: &[GivenStep]) -> PyResult<(Claims<'_>, Vec<Step>)> {
        let claims = Claims {
            rows: self.amounts.shape()[0],
            cells: self.amounts.shape()[1],
            lines: self.splits.shape()[1],
            amounts: self.amounts.as_slice()?,
            split_of: self.split_of.as_slice()?,
            splits: self.splits.as_slice()?,
            counts: self.counts.as_slice()?,
        };
        let splits = self.splits.shape()[0];
        let is_sound = claims.lines > 0
            && self.amounts.is_c_contiguous()
            && self.split_of.is_c_contiguous()
            && self.splits.is_c_contiguous()
            && self.split_of.shape() == self.amounts.shape()
            && claims.counts.len() == claims.cells
            && claims.split_of.iter().all(|&each| (each as usize) < splits);
        require(is_sound, "claims")?;
        let steps = steps.iter().map(|step| step.checked(claims.lines));
        let steps = steps.collect::<PyResult<_>>()?;
        Ok((claims, steps))
    }
}

#[derive(FromPyObject)]
struct GivenYears<'py> {
    starts: PyReadonlyArray1<'py, usize>,
    cells: PyReadonlyArray1<'py, u32>,
    band_counts: PyReadonlyArray2<'py, f64>,
    band_sums: PyReadonlyArray3<'py, f64>,
}

impl GivenYears<'_> {
    fn checked(&self, claims: &Claims, sums: usize) -> PyResult<Years<'_>> {
        let years = Years {
            starts: self.starts.as_slice()?,
            cells: self.cells.as_slice()?,
            band_counts: self.band_counts.as_slice()?,
            band_sums: self.band_sums.as_slice()?,
        };
        let bands = self.band_counts.shape()[0];
        let is_sound = years.starts.len() > 1
            && years.starts.is_sorted()
            && years.starts.last() == Some(&years.cells.len())
            && years
                .cells
                .iter()
                .all(|&each| (each as usize) < claims.cells)
            && self.band_counts.is_c_contiguous()
            && self.band_sums.is_c_contiguous()
            && self.band_counts.shape()[1] == years.count()
            && (bands == 0 || self.band_sums.shape() == [claims.rows, bands, sums]);
        require(is_sound, "years")?;
        Ok(years)
    }
}

/// Rows × cells × sums: what each claim adds to the ledger of a year that has no other.
#[pyfunction]
fn claim_sums<'py>(
    py: Python<'py>,
    claims: GivenClaims<'py>,
    steps: Vec<GivenStep>,
    threads: usize,
) -> PyResult<Cube<'py>> {
    let (claims, steps) = claims.checked(&steps)?;
    let found = detached(py, threads, |workers| {
        simulation::claim_sums(&claims, &steps, workers)
    })?;
    let sums = simulation::sum_count(&steps, claims.lines);
    found
        .into_pyarray(py)
        .reshape([claims.rows, claims.cells, sums])
}

/// Rows × years × lines: the totals that the steps leave. Without `by_line` the lines are summed.
#[pyfunction]
fn settle<'py>(
    py: Python<'py>,
    claims: GivenClaims<'py>,
    years: GivenYears<'py>,
    steps: Vec<GivenStep>,
    by_line: bool,
    threads: usize,
) -> PyResult<Cube<'py>> {
    let (claims, steps) = claims.checked(&steps)?;
    let years = years.checked(&claims, simulation::sum_count(&steps, claims.lines))?;
    let found = detached(py, threads, |workers| {
        simulation::settle(&claims, &years, &steps, by_line, workers)
    })?;
    let width = if by_line { claims.lines } else { 1 };
    found
        .into_pyarray(py)
        .reshape([claims.rows, years.count(), width])
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(claim_sums, module)?)?;
    module.add_function(wrap_pyfunction!(settle, module)?)
}
