//! An estimator with its rule for k: how deep a tail it needs, and what it makes of one.

use ndarray::ArrayView2;

use super::moments::{Moments, hill, log_spacings};
use super::regression::Top;
use super::second_order::{Correction, Support, fraga_alves_rho, peng_k};
use super::{LARGEST_AUTOMATIC_K, gpd, orders, regression, stable};
use crate::dependence::cluster_count;
use crate::drift::ranked::Ranked;
use crate::drift::table;
use crate::parallel::{Outcome, Workers};
use crate::tails::{Depth, Tail, Tails};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Estimator {
    /// It gives only k and the threshold, from which `crate::drift` goes on.
    Drift,
    Regression,
    Hill,
    /// Without τ, the median of the fits at each of `TAUS`.
    Peng {
        tau: Option<f64>,
        rho: Option<f64>,
    },
    /// β counts only together with ρ.
    Mvrb {
        rho: Option<f64>,
        beta: Option<f64>,
    },
    Moment,
    Gpd,
    SmoothedHill {
        share: f64,
    },
    Zipf,
    Pickands,
}

const TAUS: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];

/// How k is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    Automatic,
    /// Its window is this share of the sample.
    Stable(f64),
    Given(usize),
    /// The number of losses above this one.
    Above(f64),
}

/// Why a row has no fit. The numbers are read by the Python side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    TooFewPositives = 1,
    KOutOfRange = 2,
    /// The top k + 1 values are equal.
    Constant = 3,
    /// The tail holds fewer values than the estimator reads.
    Shallow = 4,
    /// The estimator is undefined on these values.
    Undefined = 5,
    Missing = 6,
    Infinite = 7,
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub estimator: Estimator,
    pub rule: Rule,
    /// Whether a sample with missing values is fitted without them.
    pub omit_missing: bool,
}

/// Failure (or 0), n, positives, k, x[k]; the estimator's own fields follow, γ first.
const COMMON_WIDTH: usize = 5;

#[derive(Default)]
struct Scratch {
    values: Vec<f64>,
    above: Vec<f64>,
    second_order: Option<Correction>,
}

impl Estimator {
    pub fn smallest_k(self) -> usize {
        match self {
            Self::Drift => table::SMALLEST_K,
            Self::Regression => regression::SMALLEST_K,
            Self::Moment | Self::Gpd => 3,
            Self::Zipf => 2,
            Self::Pickands => 4,
            _ => 1,
        }
    }

    /// How many losses it can use: the positive ones, unless it is equivariant under shifts.
    pub fn usable(self, n: usize, positives: usize) -> usize {
        if self == Self::Drift { n } else { positives }
    }

    /// Hill's k is small, since nothing corrects its bias; the others can afford more.
    /// The regression may settle on a smaller k than this.
    pub fn automatic_k(self, positives: usize) -> usize {
        let m = positives as f64;
        let k = match self {
            Self::Drift => table::automatic_k(positives),
            Self::Regression => regression::automatic_k(positives),
            Self::Hill | Self::SmoothedHill { .. } | Self::Zipf => {
                (2.0 * m.sqrt()).min(0.4 * m) as usize
            }
            _ => (1.5 * (m * m).cbrt()).min(0.4 * m) as usize,
        };
        k.min(LARGEST_AUTOMATIC_K)
    }

    fn width(self) -> usize {
        match self {
            Self::Regression => regression::WIDTH,
            Self::Drift | Self::Hill | Self::SmoothedHill { .. } | Self::Zipf => 1,
            Self::Peng { .. } | Self::Moment | Self::Gpd | Self::Pickands => 2,
            Self::Mvrb { .. } => 4,
        }
    }

    /// The k₁ at which second-order parameters are estimated; 0 if none are.
    fn second_order_k(self, positives: usize) -> usize {
        match self {
            _ if positives < 2 => 0,
            Self::Mvrb {
                rho: Some(_),
                beta: Some(_),
            } => 0,
            Self::Mvrb { .. } => Correction::k(positives),
            Self::Peng { rho: None, .. } => peng_k(positives),
            _ => 0,
        }
    }

    /// The second-order parameters of `x`, which reaches k₁.
    fn second_order(self, x: &[f64], positives: usize, spacings: &mut Vec<f64>) -> Correction {
        let given = |rho, beta| Correction {
            rho,
            beta,
            support: Support::Clear,
        };
        if let k @ 1.. = self.second_order_k(positives) {
            log_spacings(&x[..=k], spacings);
        }
        match self {
            Self::Mvrb {
                rho: Some(rho),
                beta: Some(beta),
            } => given(rho, beta),
            Self::Mvrb { rho, .. } => Correction::estimate(spacings, positives, rho),
            Self::Peng { rho: Some(rho), .. } => given(rho, 0.0),
            Self::Peng { tau: Some(tau), .. } => {
                given(fraga_alves_rho(&Moments::of(spacings), tau), 0.0)
            }
            _ => given(f64::NAN, 0.0),
        }
    }

    /// The estimators that it is the median of, if it is one.
    fn parts(self) -> Option<[Self; TAUS.len()]> {
        let Self::Peng { tau: None, rho } = self else {
            return None;
        };
        Some(TAUS.map(|tau| Self::Peng {
            tau: Some(tau),
            rho,
        }))
    }

    /// γ for k = 1 … `positives` − 1, from a tail that holds every positive value.
    pub fn path(self, tail: Tail, workers: &Workers) -> Outcome<Vec<f64>> {
        if let Some(parts) = self.parts() {
            let paths = parts.iter().map(|part| part.path(tail, workers));
            let paths = paths.collect::<Outcome<Vec<_>>>()?;
            let median = |k: usize| {
                let mut gammas: [f64; TAUS.len()] = std::array::from_fn(|at| paths[at][k]);
                *gammas
                    .select_nth_unstable_by(TAUS.len() / 2, f64::total_cmp)
                    .1
            };
            return Ok((0..paths[0].len()).map(median).collect());
        }
        let positives = tail.counts.positives;
        match tail.values.get(..positives) {
            Some(x) if positives >= 2 => {
                let second_order = self.second_order(x, positives, &mut Vec::new());
                self.path_with(x, positives, second_order, workers)
            }
            _ => Ok(Vec::new()),
        }
    }

    fn path_with(
        self,
        x: &[f64],
        positives: usize,
        second_order: Correction,
        workers: &Workers,
    ) -> Outcome<Vec<f64>> {
        let m = positives as f64;
        match self {
            Self::Gpd => gpd::path(x, workers),
            Self::SmoothedHill { share } => Ok(orders::smoothed_hill(x, share).collect()),
            Self::Zipf => Ok(orders::zipf(x).collect()),
            Self::Pickands => Ok((1..x.len()).map(|k| orders::pickands(x, k)[0]).collect()),
            Self::Moment => moment_path(x, Moments::moment, workers),
            Self::Peng { .. } => moment_path(x, |at| at.peng(second_order.rho), workers),
            Self::Mvrb { .. } => {
                moment_path(x, |at| at.hill() * second_order.factor(m, at.k()), workers)
            }
            // The others have no O(n) path, and look for Hill's stable region.
            Self::Hill | Self::Regression | Self::Drift => moment_path(x, Moments::hill, workers),
        }
    }
}

fn moment_path(x: &[f64], gamma: impl Fn(&Moments) -> f64, workers: &Workers) -> Outcome<Vec<f64>> {
    const STEP: usize = 4096;
    let mut path = Vec::with_capacity(x.len());
    let mut spacings = Vec::new();
    let mut moments = Moments::default();
    for start in (0..x.len()).step_by(STEP) {
        workers.check()?;
        log_spacings(&x[start..x.len().min(start + STEP + 1)], &mut spacings);
        path.extend(spacings.iter().map(|&spacing| {
            moments = moments.next(spacing);
            gamma(&moments)
        }));
    }
    Ok(path)
}

/// The sample size whose half the stable-region rule takes as its range.
fn stable_size(positives: usize) -> usize {
    positives.min(2 * LARGEST_AUTOMATIC_K)
}

impl Depth for Plan {
    fn count(&self, n: usize, positives: usize) -> usize {
        let k = match self.rule {
            Rule::Automatic => self
                .estimator
                .automatic_k(self.estimator.usable(n, positives)),
            Rule::Stable(_) => stable_size(positives) / 2,
            Rule::Given(k) => k,
            Rule::Above(_) => 0,
        };
        self.depth_at(k, positives)
    }

    fn above(&self) -> Option<f64> {
        if let Rule::Above(loss) = self.rule {
            Some(loss)
        } else {
            None
        }
    }

    fn last_timed(&self, n: usize) -> usize {
        match self.estimator {
            Estimator::Drift => cluster_count(n, usize::MAX),
            _ => usize::MAX,
        }
    }
}

impl Plan {
    pub fn width(&self) -> usize {
        COMMON_WIDTH + self.estimator.width()
    }

    fn depth_at(&self, k: usize, positives: usize) -> usize {
        k.max(self.estimator.second_order_k(positives))
            .saturating_add(1)
    }

    /// A table with a line of `width()` fields for each row, fitted by this plan's rule.
    ///
    /// With `given` (questions × rows) there is a line for each k in it, rows varying slowest.
    pub fn fit(
        &self,
        tails: &Tails,
        given: Option<ArrayView2<f64>>,
        workers: &Workers,
    ) -> Outcome<Vec<f64>> {
        let effort = match self.estimator {
            Estimator::Gpd => 60,
            Estimator::Regression => 10,
            Estimator::Drift => 0,
            Estimator::Hill => 1,
            _ => 3,
        };
        let questions = given.map_or(1, |given| given.nrows());
        // Lines of one task share the second-order parameters of their row.
        let cost = (50 + effort * tails.mean_depth()) / questions.clamp(1, 64);
        let shape = (tails.rows() * questions, self.width());
        workers.table(shape, cost, |line, scratch: &mut Scratch, cells| {
            let (row, question) = (line / questions, line % questions);
            let rule = given.map_or(self.rule, |k| Rule::Given(k[(question, row)] as usize));
            let tail = tails.get(row);
            if question == 0 {
                scratch.second_order = None;
            } else {
                workers.check()?;
            }
            (cells[1], cells[2]) = (tail.counts.n as f64, tail.counts.positives as f64);
            let (plan, own) = (Self { rule, ..*self }, &mut cells[3..]);
            let failure = match self.estimator.parts() {
                Some(parts) => plan.fit_median(&parts, tail, own, workers)?,
                None => plan.fit_row(tail, scratch, own, workers)?,
            };
            if failure.is_some() {
                cells[3..].fill(f64::NAN);
            }
            cells[0] = failure.map_or(0.0, |failure| f64::from(failure as u8));
            Ok(())
        })
    }

    /// Writes the cells of that one of the `parts` whose γ is the median, each at its own k.
    fn fit_median(
        &self,
        parts: &[Estimator],
        tail: Tail,
        cells: &mut [f64],
        workers: &Workers,
    ) -> Outcome<Option<Failure>> {
        let mut fits = Vec::new();
        for &estimator in parts {
            let plan = Self { estimator, ..*self };
            if let failure @ Some(_) =
                plan.fit_row(tail, &mut Scratch::default(), cells, workers)?
            {
                return Ok(failure);
            }
            fits.push(cells.to_vec());
        }
        fits.sort_by(|a, b| a[2].total_cmp(&b[2]));
        cells.copy_from_slice(&fits[fits.len() / 2]);
        Ok(None)
    }

    /// Writes k, x[k] and the estimator's fields.
    fn fit_row(
        &self,
        Tail {
            counts, values: x, ..
        }: Tail,
        scratch: &mut Scratch,
        cells: &mut [f64],
        workers: &Workers,
    ) -> Outcome<Option<Failure>> {
        let (estimator, is_drift) = (self.estimator, self.estimator == Estimator::Drift);
        let positives = match self.rule {
            Rule::Stable(_) => counts.positives,
            _ => estimator.usable(counts.n, counts.positives),
        };
        let held = x.len();
        let is_shallow = |depth: usize| held < depth.min(positives);
        if counts.infinite > 0 {
            return Ok(Some(Failure::Infinite));
        } else if counts.missing > 0 && !self.omit_missing {
            return Ok(Some(Failure::Missing));
        } else if positives <= estimator.smallest_k() {
            return Ok(Some(Failure::TooFewPositives));
        } else if is_shallow(estimator.second_order_k(positives) + 1) {
            return Ok(Some(Failure::Shallow));
        }
        let estimate = || estimator.second_order(x, positives, &mut scratch.values);
        let second_order = *scratch.second_order.get_or_insert_with(estimate);
        let mut settled = None;
        let k = match self.rule {
            Rule::Automatic => match estimator.automatic_k(positives) {
                k @ regression::SMALLEST_K..
                    if estimator == Estimator::Regression && k < x.len() =>
                {
                    settled.insert(Top::settled(x, k, &mut scratch.values)).k
                }
                // A summary may hold fewer values than were asked for.
                k @ table::SMALLEST_K.. if is_drift && held > table::SMALLEST_K => {
                    let k = k.min(held - 1);
                    Ranked::new(&x[..=k]).settled_k(k, table::SMALLEST_K)
                }
                k => k,
            },
            Rule::Given(k) => k,
            Rule::Above(loss) => x.partition_point(|&value| value > loss),
            Rule::Stable(window) => {
                let size = stable_size(positives);
                let Some(x) = x.get(..=size / 2) else {
                    return Ok(Some(Failure::Shallow));
                };
                let path = estimator.path_with(x, positives, second_order, workers)?;
                let point = stable::stable_point(&path, (size as f64 * window + 1e-9) as usize + 1);
                point
                    .map_or(size / 2, |index| index + 1)
                    .max(estimator.smallest_k())
            }
        };
        cells[0] = k as f64;
        // A threshold is used as given, so it takes the place of x[k].
        let (x, available) = match self.rule {
            Rule::Above(loss) if (loss > 0.0 || is_drift) && !is_shallow(k + 1) => {
                scratch.above.clear();
                scratch.above.extend(x[..k].iter().chain([&loss]));
                (&scratch.above[..], k + 1)
            }
            _ => (x, positives),
        };
        if k < estimator.smallest_k() || k >= available {
            let is_given = matches!(self.rule, Rule::Given(_) | Rule::Above(_));
            return Ok(Some(if is_given {
                Failure::KOutOfRange
            } else {
                Failure::TooFewPositives
            }));
        } else if is_shallow(self.depth_at(k, 0)) {
            return Ok(Some(Failure::Shallow));
        } else if x[0] == x[k] {
            return Ok(Some(Failure::Constant));
        }
        cells[1] = x[k];
        let (top, fields) = (&x[..=k], &mut cells[2..]);
        let mut moments = || {
            log_spacings(top, &mut scratch.values);
            Moments::of(&scratch.values)
        };
        let Correction { rho, beta, support } = second_order;
        match estimator {
            Estimator::Regression => {
                let top = settled.unwrap_or_else(|| Top::at(x, k, &mut scratch.values));
                fields.copy_from_slice(&regression::fit(x, top, &scratch.values));
            }
            Estimator::Drift => {
                let is_given = matches!(self.rule, Rule::Above(_));
                let threshold = if is_given {
                    x[k]
                } else {
                    Ranked::new(top).threshold(k)
                };
                // The draws are in single precision, in units of the first piece.
                let first = x[(1 << (table::pieces(k) - 1)) - 1] - threshold;
                let is_in_range = first == 0.0 || (x[0] - threshold) / first < 1e20;
                fields[0] = if is_in_range { threshold } else { f64::NAN };
            }
            Estimator::Hill => fields[0] = hill(top),
            Estimator::SmoothedHill { share } => {
                fields[0] = orders::smoothed_hill(top, share).last().unwrap_or(f64::NAN);
            }
            Estimator::Zipf => fields[0] = orders::zipf(top).last().unwrap_or(f64::NAN),
            Estimator::Pickands => fields.copy_from_slice(&orders::pickands(top, k)),
            Estimator::Peng { .. } => fields.copy_from_slice(&[moments().peng(rho), rho]),
            Estimator::Mvrb { .. } => {
                let factor = second_order.factor(positives as f64, k as f64);
                let gamma = hill(top) * factor;
                fields.copy_from_slice(&[gamma, rho, beta, f64::from(support as u8)]);
            }
            Estimator::Moment => {
                let moments = moments();
                let gamma = moments.moment();
                let hill = moments.hill();
                fields.copy_from_slice(&[gamma, x[k] * hill * (1.0 - gamma + hill)]);
            }
            Estimator::Gpd => {
                if let Some(gpd) = gpd::fit(top, &mut scratch.values, workers)? {
                    fields.copy_from_slice(&[gpd.gamma, gpd.scale]);
                }
            }
        }
        Ok((!fields[0].is_finite()).then_some(Failure::Undefined))
    }
}
