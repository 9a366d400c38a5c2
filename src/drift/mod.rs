//! The default estimator: a generalised Pareto tail whose shape drifts. docs/default.md has the
//! model, and `_models/drift.py` its constants.
//!
//! A hazard `table` gives a `proposal` for each prior, from which `draws` are weighted. Their mean
//! is the fitted `curve`, and the `limits` of their `answers` are the intervals. The `check`
//! tells whether that curve misses the `ranked` losses.

mod answers;
pub mod check;
pub mod curve;
mod draws;
mod limits;
mod proposal;
pub mod ranked;
pub mod table;

pub use draws::Draws;

use crate::simd::Lanes;

/// The priors of the mixture fill the lanes of one vector.
pub const PRIORS: usize = Lanes::COUNT;
pub const DRAWS_EACH: usize = 64;
pub const DRAWS: usize = PRIORS * DRAWS_EACH;
/// The most pieces between knots, and the number above the largest loss that have an end.
pub const MOST_PIECES: usize = 24;
pub const BEYOND: usize = 4;
/// The normals of a draw: for γ, the first scale, the threshold's hazard, each shape from
/// the top down, and then the lumps of each piece.
pub const NORMALS: usize = 3 + BEYOND + MOST_PIECES;

/// A number for each draw.
type Row = [f32; DRAWS];

/// The shape is γ plus a Gaussian drift, whose correlation is exp(−|Δ hazard|/memory).
pub struct Prior {
    pub weight: Lanes,
    /// The mean and the standard deviation of γ.
    pub mean: Lanes,
    pub std: Lanes,
    /// The mean and the standard deviation of the drift at the threshold.
    pub first_mean: Lanes,
    pub first_std: Lanes,
    /// The standard deviation to which the drift settles.
    pub drift: Lanes,
    pub memory: f64,
    /// The relative error of a piece's hazard that lumps in real data cause.
    pub roughness: f64,
    /// The hazards of the pieces above the largest loss.
    pub beyond: [f64; BEYOND],
    /// `NORMALS` rows of fixed standard normals.
    pub normals: Vec<Row>,
}
