//! Tail index estimators and the choice of k.
//!
//! Throughout, `x` holds the top values in descending order, and the threshold is `x[k]`.

pub mod gpd;
pub mod moments;
pub mod orders;
mod plan;
pub mod regression;
pub mod second_order;
pub mod stable;

pub use plan::{Estimator, Failure, Plan, Rule};

/// No automatic k is larger, so a bounded summary of any sample gives the same k.
pub const LARGEST_AUTOMATIC_K: usize = 100_000;
