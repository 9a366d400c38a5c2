//! The product-limit estimator of Kaplan and Meier, with weights and reporting thresholds.

use std::cmp::Ordering;

use crate::parallel::{Outcome, Workers};

/// Longer samples are halved before they are sorted, so that Ctrl-C is heard.
const SORTED_AT_ONCE: usize = 1 << 20;

/// A loss that is known exactly, or only known to be at least `value`.
#[derive(Clone, Copy)]
pub struct Observation {
    pub value: f64,
    pub censored: bool,
    /// Positive.
    pub weight: f64,
    /// It would be missing had it been below this.
    pub entry: f64,
}

/// The survival curve at one observation.
#[derive(Clone, Copy)]
pub struct Step {
    pub seen: Observation,
    /// The weight of the observations from this one up that would have been reported here.
    pub at_risk: f64,
    /// The probability of reaching this observation: (rank + 1)/n on complete, unweighted data.
    pub survival: f64,
    /// Greenwood's variance of the log of `survival`.
    pub variance: f64,
}

/// A loss censored at a value is still at risk there, so it comes before the exact ones it ties.
fn descending(a: &Observation, b: &Observation) -> Ordering {
    // Adding 0 turns -0 into +0, which `total_cmp` would otherwise tell apart.
    (b.value + 0.0)
        .total_cmp(&(a.value + 0.0))
        .then(b.censored.cmp(&a.censored))
        .then(b.weight.total_cmp(&a.weight))
        .then(b.entry.total_cmp(&a.entry))
}

fn sort(sample: &mut [Observation], workers: &Workers) -> Outcome<()> {
    workers.check()?;
    if sample.len() <= SORTED_AT_ONCE {
        sample.sort_unstable_by(descending);
        return Ok(());
    }
    let (above, _, below) = sample.select_nth_unstable_by(sample.len() / 2, descending);
    workers.each([above, below], |_, half| sort(half, workers))
}

/// The curve at each observation, largest first.
pub fn product_limit(mut sample: Vec<Observation>, workers: &Workers) -> Outcome<Vec<Step>> {
    sort(&mut sample, workers)?;
    let lowest = sample.last().map_or(0.0, |seen| seen.value);
    let mut entries: Vec<_> = sample
        .iter()
        .filter(|seen| seen.entry > lowest)
        .map(|seen| (seen.entry, seen.weight))
        .collect();
    entries.sort_by(|a, b| a.0.total_cmp(&b.0));
    // First each step's survival holds the weight at risk beside its own.
    let (mut others, mut count) = (0.0, 0);
    let mut steps = Vec::with_capacity(sample.len());
    for seen in sample {
        while let Some((_, weight)) = entries.pop_if(|entry| entry.0 > seen.value) {
            count -= 1;
            others = if count == 0 {
                0.0
            } else {
                f64::max(others - weight, 0.0)
            };
        }
        steps.push(Step {
            seen,
            at_risk: others + seen.weight,
            survival: others,
            variance: 0.0,
        });
        (others, count) = (others + seen.weight, count + 1);
    }
    let (mut survival, mut variance) = (1.0, 0.0);
    for step in steps.iter_mut().rev() {
        let others = step.survival;
        (step.survival, step.variance) = (survival, variance);
        if step.seen.censored {
            continue;
        } else if others > 0.0 {
            survival *= others / step.at_risk;
            variance += step.seen.weight.powi(2) / (step.at_risk * others);
        } else {
            // With no other loss at risk the product would end at 0, so Nelson and Aalen step in.
            (survival, variance) = (survival / std::f64::consts::E, variance + 1.0);
        }
    }
    Ok(steps)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_censored_loss_passes_its_mass_upwards() {
        let sample =
            [(1.0, false), (2.0, true), (3.0, false), (4.0, false)].map(|(value, censored)| {
                Observation {
                    value,
                    censored,
                    weight: 1.0,
                    entry: 0.0,
                }
            });
        let steps = product_limit(sample.to_vec(), &Workers::unattended(1)).unwrap();
        let survival: Vec<f64> = steps.iter().map(|s| s.survival).collect();
        assert_eq!(survival, [0.375, 0.75, 0.75, 1.0]);
    }

    #[test]
    fn a_long_sample_is_sorted_in_halves() {
        let n = SORTED_AT_ONCE + 7;
        let shuffled = (0..n).map(|i| Observation {
            value: (i * 7919 % 1_000_003) as f64,
            censored: false,
            weight: 1.0,
            entry: 0.0,
        });
        let steps = product_limit(shuffled.collect(), &Workers::unattended(2)).unwrap();
        assert!(steps.len() == n && steps.is_sorted_by(|a, b| a.seen.value >= b.seen.value));
    }
}
