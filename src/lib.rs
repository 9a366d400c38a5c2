//! The compiled core of fartail: it turns samples into statistics.
//!
//! Only `bindings` knows of Python.

mod bindings;
pub mod censoring;
pub mod covariates;
pub mod delimited;
pub mod dependence;
pub mod diagnostics;
pub mod drift;
pub mod expectiles;
pub mod extremiles;
pub mod geometric;
pub mod groups;
pub mod indices;
pub mod joint;
pub mod lp;
pub mod lstatistics;
mod memory;
pub mod parallel;
pub mod partitions;
pub mod regression;
pub mod resampling;
pub mod rolling;
pub mod samples;
pub mod simd;
pub mod simulation;
pub mod sorting;
pub mod tails;
pub mod volatility;
