//! The variance recursion of GJR-GARCH(1, 1), of which GARCH(1, 1) and the EWMA are cases.

pub mod fit;
mod likelihood;
pub mod paths;
mod step;
mod vector;

/// Tomorrow's variance is a constant, plus a reaction to today's square, plus a share of today's.
#[derive(Clone, Copy, Debug)]
pub struct Recursion {
    /// The variance of the first day.
    pub first: f64,
    pub constant: f64,
    pub after_gain: f64,
    pub after_loss: f64,
    pub memory: f64,
}

impl Recursion {
    pub const FIELDS: usize = 5;

    pub fn from_fields([first, constant, after_gain, after_loss, memory]: [f64; 5]) -> Self {
        Self {
            first,
            constant,
            after_gain,
            after_loss,
            memory,
        }
    }

    pub fn fields(&self) -> [f64; Self::FIELDS] {
        [
            self.first,
            self.constant,
            self.after_gain,
            self.after_loss,
            self.memory,
        ]
    }

    #[inline(always)]
    pub fn next(&self, variance: f64, loss: f64) -> f64 {
        // Signs are random, so a branch on them would often be mispredicted.
        let reaction =
            std::hint::select_unpredictable(loss > 0.0, self.after_loss, self.after_gain);
        self.constant + reaction * loss * loss + self.memory * variance
    }

    /// Writes the variance of each day, and gives that of the day after the last.
    ///
    /// A day without a finite loss leaves the variance as it was.
    pub fn run(&self, losses: &[f64], variances: &mut [f64]) -> f64 {
        let mut variance = self.first;
        for (&loss, out) in losses.iter().zip(variances) {
            *out = variance;
            if loss.is_finite() {
                variance = self.next(variance, loss);
            }
        }
        variance
    }

    /// Writes each loss over its volatility.
    pub fn standardise(&self, losses: &[f64], residuals: &mut [f64]) {
        self.run(losses, residuals);
        for (loss, out) in losses.iter().zip(residuals) {
            *out = loss / out.sqrt();
        }
    }
}
