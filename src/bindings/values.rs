//! NumPy's elementwise basics, for values that are float64 scalars as often as arrays.
//!
//! One formula serves one series and many. On scalars NumPy's own versions take microseconds,
//! and its exp and log also slow the clock of some processors, as `simd::briefly` describes.

use std::ptr::null_mut;

use numpy::{
    IntoPyArray, PY_ARRAY_API, PyArrayDescr, PyReadonlyArray2, PyReadonlyArrayDyn, PyUntypedArray,
};
use pyo3::ffi::PyObject_GenericSetDict;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyFloat};

use crate::simd::{self, math};

type Any<'py> = Bound<'py, PyAny>;

struct NumPy {
    float64: Py<PyAny>,
    dtype: Py<PyArrayDescr>,
    yes: Py<PyAny>,
    no: Py<PyAny>,
    module: Py<PyModule>,
}

fn numpy(py: Python<'_>) -> PyResult<&NumPy> {
    static FOUND: PyOnceLock<NumPy> = PyOnceLock::new();
    FOUND.get_or_try_init(py, || {
        let module = py.import("numpy")?;
        Ok(NumPy {
            float64: module.getattr("float64")?.unbind(),
            dtype: numpy::dtype::<f64>(py).unbind(),
            yes: module.getattr("True_")?.unbind(),
            no: module.getattr("False_")?.unbind(),
            module: module.unbind(),
        })
    })
}

/// `np.float64(number)`, in a fraction of the time.
fn scalar(py: Python<'_>, mut number: f64) -> PyResult<Any<'_>> {
    let data = (&raw mut number).cast();
    let dtype = numpy(py)?.dtype.as_ptr().cast();
    // SAFETY: `data` holds one value of `dtype`, which NumPy copies into a new reference. Only
    // scalars of other types need a base.
    unsafe {
        let made = PY_ARRAY_API.PyArray_Scalar(py, data, dtype, null_mut());
        Bound::from_owned_ptr_or_err(py, made)
    }
}

/// Float64 values, whose arithmetic never raises: a scalar if there are no axes.
#[pyfunction]
fn as_values<'py>(number: &Any<'py>) -> PyResult<Any<'py>> {
    let (py, numpy) = (number.py(), numpy(number.py())?);
    let float64 = numpy.float64.bind(py);
    if number.is_exact_instance(float64) {
        Ok(number.clone())
    } else if let Ok(number) = number.cast::<PyFloat>() {
        scalar(py, number.value())
    } else {
        let array = numpy
            .module
            .bind(py)
            .call_method1("asarray", (number, float64))?;
        array.get_item(())
    }
}

/// Each number of a table as a float64 scalar.
#[pyfunction]
fn scalars<'py>(table: PyReadonlyArray2<'py, f64>) -> PyResult<Vec<Any<'py>>> {
    let numbers = table.as_array();
    numbers
        .iter()
        .map(|&number| scalar(table.py(), number))
        .collect()
}

/// `np.where`, which gives a scalar for scalars.
#[pyfunction(name = "where")]
fn choose<'py>(mask: &Any<'py>, chosen: &Any<'py>, otherwise: &Any<'py>) -> PyResult<Any<'py>> {
    let numpy = numpy(mask.py())?;
    let are_floats = chosen.is_instance_of::<PyFloat>() && otherwise.is_instance_of::<PyFloat>();
    if are_floats && (mask.is(&numpy.yes) || mask.is(&numpy.no)) {
        return as_values(if mask.is(&numpy.yes) {
            chosen
        } else {
            otherwise
        });
    }
    let module = numpy.module.bind(mask.py());
    module
        .call_method1("where", (mask, chosen, otherwise))?
        .get_item(())
}

/// `np.any`.
#[pyfunction]
fn any_of(mask: &Any) -> PyResult<bool> {
    if mask.is_instance_of::<PyUntypedArray>() {
        return mask.call_method0("any")?.is_truthy();
    }
    mask.is_truthy()
}

/// Makes `fields` the attributes of `result`: scalars become floats, and arrays read-only.
#[pyfunction]
fn settle(result: &Any, fields: &Bound<PyDict>) -> PyResult<()> {
    let py = result.py();
    let float64 = numpy(py)?.float64.bind(py);
    for (name, field) in fields {
        if field.is_exact_instance(float64) {
            fields.set_item(name, field.extract::<f64>()?)?;
        } else if field.is_instance_of::<PyUntypedArray>() {
            field.getattr("flags")?.setattr("writeable", false)?;
        }
    }
    // SAFETY: both objects are alive, the GIL is held, and the last argument is never read.
    match unsafe { PyObject_GenericSetDict(result.as_ptr(), fields.as_ptr(), null_mut()) } {
        0 => Ok(()),
        _ => Err(PyErr::fetch(py)),
    }
}

/// `np.exp`, with the same bits for a scalar as in an array.
#[pyfunction]
fn exp<'py>(x: &Any<'py>) -> PyResult<Any<'py>> {
    apply(x, math::exp)
}

/// `np.log`, with the same bits for a scalar as in an array.
#[pyfunction]
fn log<'py>(x: &Any<'py>) -> PyResult<Any<'py>> {
    apply(x, math::ln_of_any)
}

/// 1/x for x > 0, and ∞ from 0 down, with no warning: a pole and what lies beyond it.
#[pyfunction]
fn reciprocal<'py>(x: &Any<'py>) -> PyResult<Any<'py>> {
    apply(x, |x| if x <= 0.0 { f64::INFINITY } else { 1.0 / x })
}

#[inline(always)]
fn apply<'py>(x: &Any<'py>, function: impl Fn(f64) -> f64) -> PyResult<Any<'py>> {
    let py = x.py();
    let x = as_values(x)?;
    if let Ok(number) = x.cast::<PyFloat>() {
        return scalar(py, function(number.value()));
    }
    let given = x.extract::<PyReadonlyArrayDyn<f64>>()?;
    let mut array = given.as_array().as_standard_layout().into_owned();
    let values = array.as_slice_mut().unwrap_or_default();
    simd::dispatch(
        #[inline(always)]
        || {
            for value in values {
                *value = function(*value);
            }
        },
    );
    Ok(array.into_pyarray(py).into_any())
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(as_values, module)?)?;
    module.add_function(wrap_pyfunction!(scalars, module)?)?;
    module.add_function(wrap_pyfunction!(choose, module)?)?;
    module.add_function(wrap_pyfunction!(any_of, module)?)?;
    module.add_function(wrap_pyfunction!(settle, module)?)?;
    module.add_function(wrap_pyfunction!(reciprocal, module)?)?;
    module.add_function(wrap_pyfunction!(exp, module)?)?;
    module.add_function(wrap_pyfunction!(log, module)?)
}
