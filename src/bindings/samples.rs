//! The user's array, held for kernels to read in place.

use std::ops::Range;

use numpy::prelude::*;
use numpy::{Element, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArray};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use super::calls::sized;
use crate::parallel::{Outcome, Workers};
use crate::samples::{Matrix, Samples};

/// Samples of losses: the rows of a float32 or float64 matrix, or windows of them.
#[pyclass(name = "Samples", module = "fartail._core", frozen)]
pub struct PySamples {
    matrix: Py<PyUntypedArray>,
    negate: bool,
    windows: Option<Vec<Range<usize>>>,
}

#[pymethods]
impl PySamples {
    #[new]
    #[pyo3(signature = (matrix, negate=false, windows=None))]
    fn new(
        matrix: Py<PyUntypedArray>,
        negate: bool,
        windows: Option<(PyReadonlyArray1<i64>, PyReadonlyArray1<i64>)>,
    ) -> Self {
        let position = |index: &i64| usize::try_from(*index).unwrap_or(usize::MAX);
        let windows = windows.map(|(starts, ends)| {
            let starts = starts.as_array();
            let ends = ends.as_array();
            starts
                .iter()
                .zip(ends)
                .map(|(start, end)| position(start)..position(end))
                .collect()
        });
        Self {
            matrix,
            negate,
            windows,
        }
    }
}

impl PySamples {
    /// Runs `work` on the samples, with the GIL released.
    pub fn run<T: Send>(
        &self,
        py: Python,
        threads: usize,
        work: impl FnOnce(&Samples, &Workers) -> Outcome<T> + Send,
    ) -> PyResult<T> {
        self.with(py, |samples| {
            let values = samples.rows() * samples.length();
            sized(py, (values, threads), |workers| work(samples, workers))
        })
    }

    /// Lends the samples, with the GIL held.
    pub fn with<T>(&self, py: Python, read: impl FnOnce(&Samples) -> PyResult<T>) -> PyResult<T> {
        let read = |matrix: Matrix| {
            let sign = if self.negate { -1.0 } else { 1.0 };
            let samples = Samples {
                matrix,
                sign,
                windows: None,
            };
            let fits = |span: &Range<usize>| span.start <= span.end && span.end <= samples.length();
            if !self.windows.iter().flatten().all(fits) {
                return Err(PyValueError::new_err("a window lies outside its series"));
            }
            read(&Samples {
                matrix: matrix.reborrow(),
                sign,
                windows: self.windows.as_deref(),
            })
        };
        let array = self.matrix.bind(py);
        if let Ok(doubles) = array.cast::<PyArray2<f64>>() {
            read(Matrix::Double(aligned(doubles)?.as_array()))
        } else if let Ok(singles) = array.cast::<PyArray2<f32>>() {
            read(Matrix::Single(aligned(singles)?.as_array()))
        } else {
            Err(PyTypeError::new_err(
                "samples must be a native float32 or float64 matrix",
            ))
        }
    }
}

/// A view of packed or shifted data would be misread, so such arrays are refused.
fn aligned<'py, T: Element>(array: &Bound<'py, PyArray2<T>>) -> PyResult<PyReadonlyArray2<'py, T>> {
    let size = size_of::<T>().cast_signed();
    let steps_whole = |(&stride, &length): (&isize, &usize)| length < 2 || stride % size == 0;
    if array.data().is_aligned() && array.strides().iter().zip(array.shape()).all(steps_whole) {
        Ok(array.try_readonly()?)
    } else {
        Err(PyValueError::new_err("samples must be aligned in memory"))
    }
}
