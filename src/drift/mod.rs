//! The default estimator: a generalised Pareto tail whose shape drifts. docs/default.md has the
//! model, and `_models/drift.py` its constants.
//!
//! A hazard `table` gives a `proposal` for each prior, from which `draws` are weighted. Their mean
//! is the fitted `curve`, and their quantiles are the intervals.

pub mod curve;
mod draws;
mod ends;
mod proposal;
pub mod table;

pub use draws::Draws;

/// The priors of the mixture fill the lanes of one vector.
pub const PRIORS: usize = 4;
pub const DRAWS_EACH: usize = 64;
pub const DRAWS: usize = PRIORS * DRAWS_EACH;
/// The most pieces between knots, and the number above the largest loss that have an end.
pub const MOST_PIECES: usize = 24;
pub const BEYOND: usize = 4;
/// The normal scores of a draw: for the threshold's hazard, the pieces beyond, and the parameters.
pub const SCORES: usize = 1 + BEYOND + 2 + MOST_PIECES;

type Lanes = [f64; PRIORS];

/// The shape is γ + drift × Z, where Z is Gaussian with correlation exp(−|Δ hazard|/memory).
pub struct Prior {
    pub drift: Lanes,
    /// The mean and the standard deviation of γ.
    pub centre: Lanes,
    pub deviation: Lanes,
    pub weight: Lanes,
    pub memory: f64,
    /// The relative error of a piece's hazard that lumps in real data cause.
    pub roughness: f64,
    /// The hazards of the pieces above the largest loss.
    pub beyond: [f64; BEYOND],
    /// `SCORES` rows of fixed standard normal scores.
    pub scores: Vec<[f32; DRAWS]>,
}
