//! The product-limit estimator of Kaplan and Meier, with weights and reporting thresholds.

mod order;

use order::Order;

use crate::parallel::{Outcome, Workers};

/// For each observation: its value, its weight, the same or 0 if censored, its entry, the weight
/// from it up that would have been reported there, the probability of reaching it, and Greenwood's
/// variance of the log of that.
pub const FIELDS: usize = 7;
/// The observations that one task puts in order.
const GATHERED: usize = 1 << 16;
/// They are read in no order, so each is fetched this many ranks before its turn.
const AHEAD: usize = 32;

/// A loss that is known exactly, or only known to be at least `value`.
#[derive(Clone, Copy)]
pub struct Observation {
    pub value: f64,
    pub censored: bool,
    pub weight: f64,
    /// It would be missing had it been below this.
    pub entry: f64,
}

/// Fills each of the `FIELDS` equal parts of `cells`, largest loss first, and pads them with NaN.
/// The `sample` has an observation for each place in a part, of which `prefetch` gives notice.
pub fn product_limit(
    sample: impl Fn(usize) -> Observation + Sync,
    prefetch: impl Fn(usize) + Sync,
    cells: &mut [f64],
    workers: &Workers,
) -> Outcome<()> {
    let length = cells.len() / FIELDS;
    let order = Order::of(length, &sample, workers)?;
    let mut parts = cells.chunks_mut(length.max(1));
    let [
        values,
        weights,
        events,
        entries,
        at_risk,
        survival,
        variance,
    ] = [(); FIELDS].map(|()| {
        let (held, padding) = parts
            .next()
            .unwrap_or_default()
            .split_at_mut(order.keys.len());
        padding.fill(f64::NAN);
        held
    });
    let tasks = (values
        .chunks_mut(GATHERED)
        .zip(weights.chunks_mut(GATHERED)))
    .zip(
        events
            .chunks_mut(GATHERED)
            .zip(entries.chunks_mut(GATHERED)),
    );
    workers.each(tasks, |task, ((values, weights), (events, entries))| {
        for (rank, &key) in order.keys[task * GATHERED..][..values.len()]
            .iter()
            .enumerate()
        {
            if let Some(&later) = order.keys.get(task * GATHERED + rank + AHEAD) {
                prefetch(order.place(later));
            }
            let seen = sample(order.place(key));
            (values[rank], weights[rank], entries[rank]) = (seen.value, seen.weight, seen.entry);
            events[rank] = if seen.censored { 0.0 } else { seen.weight };
        }
        Ok(())
    })?;
    // First `at_risk` leaves out each observation's own weight.
    others_at_risk(values, weights, entries, at_risk);
    workers.check()?;
    let (mut reached, mut doubt) = (1.0, 0.0);
    for rank in (0..values.len()).rev() {
        let (others, event) = (at_risk[rank], events[rank]);
        at_risk[rank] += weights[rank];
        (survival[rank], variance[rank]) = (reached, doubt);
        if event > 0.0 && others > 0.0 {
            reached *= others / at_risk[rank];
            doubt += event * event / (at_risk[rank] * others);
        } else if event > 0.0 {
            // With no other loss at risk the product would end at 0, so Nelson and Aalen step in.
            (reached, doubt) = (reached / std::f64::consts::E, doubt + 1.0);
        }
    }
    Ok(())
}

/// For each value, the weight of those before it that would have been reported there.
fn others_at_risk(values: &[f64], weights: &[f64], entries: &[f64], found: &mut [f64]) {
    let lowest = values.last().copied().unwrap_or_default();
    let late = entries
        .iter()
        .zip(weights)
        .filter(|(entry, _)| **entry > lowest);
    let mut late: Vec<_> = late.map(|(&entry, &weight)| (entry, weight)).collect();
    late.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut others, mut count) = (0.0, 0);
    for ((&value, weight), found) in values.iter().zip(weights).zip(found) {
        while let Some((_, weight)) = late.pop_if(|entry| entry.0 > value) {
            count -= 1;
            others = if count == 0 {
                0.0
            } else {
                f64::max(others - weight, 0.0)
            };
        }
        *found = others;
        (others, count) = (others + weight, count + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fields(length: usize, loss: impl Fn(usize) -> (f64, bool) + Sync) -> Vec<Vec<f64>> {
        let sample = |place| Observation {
            value: loss(place).0,
            censored: loss(place).1,
            weight: 1.0,
            entry: f64::NEG_INFINITY,
        };
        let mut cells = vec![0.0; FIELDS * length];
        product_limit(sample, |_| (), &mut cells, &Workers::unattended(2)).unwrap();
        cells.chunks(length).map(<[f64]>::to_vec).collect()
    }

    #[test]
    fn a_censored_loss_passes_its_mass_upwards() {
        let found = fields(4, |place| (place as f64, place == 1));
        assert_eq!(found[5], [0.375, 0.75, 0.75, 1.0]);
    }

    #[test]
    fn values_that_differ_only_in_their_last_bits_are_in_order() {
        let ends = [f64::INFINITY, f64::NEG_INFINITY, f64::MAX, 0.0, -1e-320];
        let near = |i: usize| (1.0 + (i * 7919 % 100_003) as f64 * 1e-15) * [1.0, -1.0][i % 2];
        let loss = |i: usize| ends.get(i).copied().unwrap_or(near(i));
        let mut expected: Vec<f64> = (0..3 * GATHERED).map(loss).collect();
        expected.sort_by(|a, b| b.total_cmp(a));
        assert_eq!(fields(3 * GATHERED, |i| (loss(i), false))[0], expected);
    }
}
