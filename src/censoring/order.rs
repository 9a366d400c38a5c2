//! The descending order of observations, from a sort of plain numbers.

use std::cmp::Ordering;

use super::Observation;
use crate::parallel::{Outcome, Workers};
use crate::sorting::sort_top;

/// Each key is a value whose last bits are replaced by its place in the sample.
pub struct Order {
    pub keys: Vec<f64>,
    place_bits: u64,
}

impl Order {
    /// That of the `length` observations of a `sample`, less those that are NaN or weigh nothing.
    pub fn of(
        length: usize,
        sample: &impl Fn(usize) -> Observation,
        workers: &Workers,
    ) -> Outcome<Self> {
        let place_bits = length.next_power_of_two() as u64 - 1;
        let mut keys = Vec::with_capacity(length);
        for place in 0..length {
            let Observation { value, weight, .. } = sample(place);
            if !value.is_nan() && weight > 0.0 {
                // Adding 0 turns -0 into +0, and the bits of a place would turn ∞ into NaN.
                let bits = (value + 0.0).clamp(f64::MIN, f64::MAX).to_bits();
                keys.push(f64::from_bits(bits & !place_bits | place as u64));
            }
        }
        sort_top(&mut keys, length, workers)?;
        let place = |key: f64| (key.to_bits() & place_bits) as usize;
        let are_alike = |a: &f64, b: &f64| a.to_bits() ^ b.to_bits() <= place_bits;
        let mut alike = Vec::new();
        for run in keys.chunk_by_mut(are_alike).filter(|run| run.len() > 1) {
            alike.clear();
            alike.extend(run.iter().map(|&key| (sample(place(key)), key)));
            alike.sort_unstable_by(|a, b| descending(&a.0, &b.0));
            for (key, sorted) in run.iter_mut().zip(&alike) {
                *key = sorted.1;
            }
            if run.len() > 1000 {
                workers.check()?;
            }
        }
        Ok(Self { keys, place_bits })
    }

    pub fn place(&self, key: f64) -> usize {
        (key.to_bits() & self.place_bits) as usize
    }
}

/// A loss censored at a value is still at risk there, so it comes before the exact ones it ties.
fn descending(a: &Observation, b: &Observation) -> Ordering {
    (b.value + 0.0)
        .total_cmp(&(a.value + 0.0))
        .then(b.censored.cmp(&a.censored))
        .then(b.weight.total_cmp(&a.weight))
        .then(b.entry.total_cmp(&a.entry))
}
