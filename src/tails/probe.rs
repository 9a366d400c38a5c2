//! A look at a few values of a sample, to guess a cut a little below its tail.

use ndarray::ArrayView1;

use super::Depth;
use super::candidates::PIECE;
use crate::samples::Float;
use crate::simd::count;
use crate::sorting::sort_top_inline;

/// A pass keeps the losses above `loss`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cut {
    pub loss: f64,
    /// How many losses are known to equal it.
    pub ties: usize,
    /// The share of the sample that is expected above it.
    pub share: f64,
    /// No tail is deeper than this.
    pub deepest: usize,
}

impl Cut {
    /// With more losses than this above it, the cut is too low.
    pub fn most_kept(&self) -> usize {
        self.deepest.saturating_mul(4).saturating_add(PIECE)
    }
}

/// Buffers that consecutive probes share.
#[derive(Default)]
pub struct Probe {
    /// Where to look in a sample of `length` values.
    places: Vec<usize>,
    length: usize,
    losses: Vec<f64>,
}

impl Probe {
    /// `margin` is in standard deviations of the probe's rank.
    pub fn cut<T: Float>(
        &mut self,
        series: ArrayView1<T>,
        sign: f64,
        depth: &dyn Depth,
        margin: f64,
    ) -> Cut {
        let length = series.len();
        let threshold = depth.above();
        let none = Cut {
            loss: f64::NEG_INFINITY,
            ties: 0,
            share: 1.0,
            deepest: threshold.map_or_else(|| depth.count(length, length), |_| length),
        };
        if length <= 128 {
            return none;
        }
        self.read(series, sign);
        let losses = &mut self.losses[..];
        let size = self.places.len() as f64;
        let above = |bound: f64| count(losses, |loss| loss > bound);
        let positive_share = (above(0.0) as f64 + margin * size.sqrt() / 2.0) / size;
        let positives = (positive_share.min(1.0) * length as f64) as usize;
        let expected = depth.count(length, positives) as f64 * size / length as f64;
        let rank = (expected + margin * (expected + 1.0).sqrt()) as usize;
        let rank = rank.max(threshold.map_or(0, above));
        if rank >= losses.len() {
            return none;
        }
        sort_top_inline(losses, rank + 1);
        let loss = losses[rank];
        let higher = losses[..rank].partition_point(|&other| other > loss);
        let ties = count(&losses[higher..], |other| other == loss);
        // A modest group of ties is quicker to keep than to count in a second pass.
        let (loss, ties, kept) = if ties > 1 && ties <= 2 * rank {
            (loss.next_down(), 0, higher + ties)
        } else {
            (loss, ties, higher)
        };
        Cut {
            loss,
            ties: if loss.is_finite() { ties } else { 0 },
            share: (kept + 1) as f64 / size,
            ..none
        }
    }

    /// Chooses one place in each of about 3√n strata.
    fn place(&mut self, length: usize) {
        if self.length != length {
            let size = (3 * length.isqrt()).min(1 << 14).min(length);
            let step = (length / size.max(1)) as u64;
            let stratum = length as f64 / size as f64;
            self.length = length;
            self.places.clear();
            self.places.extend((0..size).map(|index| {
                // Scrambled, so that no period of the data is in step with the probe.
                let noise = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                let noise = (noise ^ noise >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32;
                let place = (index as f64 * stratum) as usize + ((noise * step) >> 32) as usize;
                place.min(length - 1)
            }));
            // Ties are counted, so no value may be read twice.
            self.places.dedup();
        }
    }

    fn read<T: Float>(&mut self, series: ArrayView1<T>, sign: f64) {
        self.place(series.len());
        self.losses.clear();
        self.losses.extend(self.places.iter().map(|&place| {
            let loss = sign * series[place].into() + 0.0;
            if loss < f64::INFINITY {
                loss
            } else {
                f64::NEG_INFINITY
            }
        }));
    }
}
