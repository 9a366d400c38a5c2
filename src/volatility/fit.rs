//! The quasi-maximum-likelihood fit of one window.
//!
//! The likelihood of a short or odd window has several peaks. So each vector lane climbs from a
//! start of its own, by Fisher scoring at first and by Newton's method near a peak.

use std::array::from_fn;

use super::Recursion;
use super::likelihood::{Deviance, Parameters, Window};
use super::step::{FLOORS, dot, newton_step};
use super::vector::LANES;

/// The reaction and the memory of each start. Later rows are tried if the first finds two peaks.
const STARTS: [[(f64, f64); LANES]; 3] = [
    [(0.07, 0.90), (0.15, 0.70), (0.10, 0.20), (0.01, 0.985)],
    [(0.0, 0.999), (0.03, 0.60), (0.02, 0.90), (0.60, 0.05)],
    [(0.0, 0.97), (0.35, 0.64), (0.01, 0.0), (0.12, 0.879)],
];
const MOST_PASSES: usize = 200;
/// A climb ends when its next step promises less than this, in deviance.
const TOLERANCE: f64 = 1e-7;
/// Newton's method takes over when a step promises less than this.
const NEAR_A_PEAK: f64 = 8.0;
/// Two climbs whose parameters are all so close will end on the same peak.
const MERGED: f64 = 2e-3;

/// What to fit.
#[derive(Clone, Copy)]
pub struct Model {
    pub is_asymmetric: bool,
    /// A window needs so many finite losses.
    pub fewest: usize,
    pub usual: Usual,
}

/// The parameters towards which a fit is shrunk, and the days of data that they are worth.
#[derive(Clone, Copy)]
pub struct Usual {
    pub after_gain: f64,
    pub after_loss: f64,
    pub memory: f64,
    pub days: f64,
}

pub struct Fitted {
    pub recursion: Recursion,
    pub has_converged: bool,
}

/// None if the window has too few finite losses, or their squares vanish or overflow.
pub fn fit(losses: &[f64], model: Model) -> Option<Fitted> {
    let is_asymmetric = model.is_asymmetric;
    let window = Window::new(losses, is_asymmetric, model.fewest)?;
    let mut peaks = climb(&window, STARTS[0]);
    let is_on_edge = |peak: &Climb| peak.at[3] < MERGED || peak.at[1] + peak.at[2] < MERGED;
    if peaks
        .iter()
        .any(|peak| is_on_edge(peak) || !peak.is_near(&peaks[0]))
    {
        peaks.extend(
            STARTS[1..]
                .iter()
                .flat_map(|&starts| climb(&window, starts)),
        );
    }
    let best = peaks.iter().min_by(|a, b| a.value.total_cmp(&b.value))?;
    let [constant, first, second, memory] = shrunk(best.at, &window, model.usual);
    let (after_gain, after_loss) = if is_asymmetric {
        (2.0 * first, 2.0 * second)
    } else {
        (first, first)
    };
    let recursion = Recursion {
        first: (constant + (first + second + memory) * window.backcast) * window.mean_square,
        constant: constant * window.mean_square,
        after_gain,
        after_loss,
        memory,
    };
    Some(Fitted {
        recursion,
        has_converged: best.state == State::Converged,
    })
}

/// The mean of the fitted and the usual parameters, weighted by their days. The usual constant
/// makes the window's mean square the variance in the long run.
fn shrunk(fitted: Parameters, window: &Window, usual: Usual) -> Parameters {
    let reaction = (usual.after_gain + usual.after_loss) / 2.0;
    let second = if window.is_asymmetric {
        usual.after_loss / 2.0
    } else {
        0.0
    };
    let target = [
        1.0 - reaction - usual.memory,
        reaction - second,
        second,
        usual.memory,
    ];
    let weight = usual.days / (usual.days + window.length() as f64);
    from_fn(|i| fitted[i] + weight * (target[i] - fitted[i]))
}

/// Where the climbs from these starts end, but for those that joined a higher one.
fn climb(window: &Window, starts: [(f64, f64); LANES]) -> Vec<Climb> {
    let mut climbs = starts.map(|start| Climb::new(start, window.is_asymmetric));
    for _ in 0..MOST_PASSES {
        let trials = climbs.map(|each| each.trial());
        let deviances = window.deviances(trials, climbs.map(|each| each.is_exact));
        for (each, deviance) in climbs.iter_mut().zip(&deviances) {
            if each.state == State::Climbing {
                each.advance(deviance);
            }
        }
        for lane in 0..LANES {
            let own = climbs[lane];
            let leads = |other: &Climb| other.value < own.value && other.is_near(&own);
            if own.state == State::Climbing && climbs.iter().any(leads) {
                climbs[lane].state = State::Merged;
            }
        }
        if climbs.iter().all(|each| each.state != State::Climbing) {
            break;
        }
    }
    let ends = climbs.into_iter();
    ends.filter(|each| each.state != State::Merged).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Climbing,
    Converged,
    Merged,
    Stuck,
}

#[derive(Clone, Copy)]
struct Climb {
    /// The best parameters so far, and their deviance.
    at: Parameters,
    value: f64,
    /// The step to try next, and the fall in deviance that the gradient promises for it.
    step: Parameters,
    promise: f64,
    /// Whether the next curvature is to be the Hessian.
    is_exact: bool,
    state: State,
}

impl Climb {
    fn new((reaction, memory): (f64, f64), is_asymmetric: bool) -> Self {
        let second = if is_asymmetric { reaction / 2.0 } else { 0.0 };
        Self {
            at: [1.0 - reaction - memory, reaction - second, second, memory],
            value: f64::INFINITY,
            step: [0.0; 4],
            promise: 0.0,
            is_exact: false,
            state: State::Climbing,
        }
    }

    fn trial(&self) -> Parameters {
        from_fn(|i| (self.at[i] + self.step[i]).max(FLOORS[i]))
    }

    fn is_near(&self, other: &Self) -> bool {
        (0..4).all(|i| (self.at[i] - other.at[i]).abs() < MERGED)
    }

    /// Takes the trial if its `deviance` is low enough, and chooses the next.
    fn advance(&mut self, deviance: &Deviance) {
        let fall = self.value - deviance.value;
        if fall.is_nan() || fall < 1e-3 * self.promise {
            return self.shorten(fall);
        }
        self.at = self.trial();
        self.value = deviance.value;
        let found = newton_step(self.at, deviance);
        self.step = found.unwrap_or_default();
        self.promise = -dot(deviance.gradient, self.step);
        if found.is_some() && self.promise < TOLERANCE {
            self.state = State::Converged;
        } else if found.is_none() && !self.is_exact {
            self.state = State::Stuck;
        }
        // Where the Hessian is not convex, the same point is scored again with its expectation.
        self.is_exact = found.is_some() && self.promise < NEAR_A_PEAK;
    }

    /// Goes back to about the least of the parabola along the step.
    fn shorten(&mut self, fall: f64) {
        let least = 0.5 * self.promise / (self.promise - fall);
        let share = if least > 0.2 { least.min(0.5) } else { 0.2 };
        self.step = self.step.map(|each| each * share);
        self.promise *= share;
        if self.promise < TOLERANCE {
            self.state = State::Converged;
        }
    }
}
