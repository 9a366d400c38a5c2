//! The Python module `fartail._core`: one submodule for each topic, with a stub of the same name.

mod calls;
mod censoring;
mod covariates;
mod delimited;
mod diagnostics;
mod drift;
mod expectiles;
mod extremiles;
mod geometric;
mod groups;
mod indices;
mod joint;
mod lp;
mod lstatistics;
mod partitions;
mod regression;
mod resampling;
mod rolling;
mod samples;
mod simulation;
mod tails;
mod values;
mod volatility;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::simd;

type Register = fn(&Bound<PyModule>) -> PyResult<()>;

const TOPICS: &[(&str, Register)] = &[
    ("censoring", censoring::register),
    ("covariates", covariates::register),
    ("delimited", delimited::register),
    ("diagnostics", diagnostics::register),
    ("drift", drift::register),
    ("values", values::register),
    ("expectiles", expectiles::register),
    ("extremiles", extremiles::register),
    ("geometric", geometric::register),
    ("groups", groups::register),
    ("indices", indices::register),
    ("joint", joint::register),
    ("lp", lp::register),
    ("lstatistics", lstatistics::register),
    ("partitions", partitions::register),
    ("regression", regression::register),
    ("resampling", resampling::register),
    ("rolling", rolling::register),
    ("simulation", simulation::register),
    ("volatility", volatility::register),
];

#[pyfunction]
fn default_threads() -> usize {
    crate::parallel::default_threads()
}

/// The SIMD levels of this processor, slowest first.
#[pyfunction]
fn simd_levels() -> Vec<&'static str> {
    simd::supported().map(simd::Level::name).collect()
}

/// Uses this SIMD level from now on.
#[pyfunction]
fn use_simd_level(name: &str) -> PyResult<()> {
    let level = simd::supported().find(|level| level.name() == name);
    simd::limit(level.ok_or_else(|| PyValueError::new_err(format!("no SIMD level {name}")))?);
    Ok(())
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(default_threads, module)?)?;
    module.add_function(wrap_pyfunction!(simd_levels, module)?)?;
    module.add_function(wrap_pyfunction!(use_simd_level, module)?)?;
    module.add_class::<samples::PySamples>()?;
    module.add_class::<tails::PyTails>()?;
    let imported = module.py().import("sys")?.getattr("modules")?;
    for &(name, register) in TOPICS {
        let path = format!("fartail._core.{name}");
        let topic = PyModule::new(module.py(), &path)?;
        register(&topic)?;
        module.setattr(name, &topic)?;
        imported.set_item(path, topic)?;
    }
    Ok(())
}
