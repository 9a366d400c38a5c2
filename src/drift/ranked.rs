//! The top losses and their ties, which decide where a threshold may lie.

/// Losses this close, over the typical spacing of the top ones, are ties.
const NOISE: f64 = 1e-4;
/// All the losses in a range this much narrower than the next are one pile.
const NEGLIGIBLE: f64 = 1e-9;
/// The distinct losses in which ticks are looked for.
const PROBED: usize = 24;

/// Losses in descending order. Those that differ by `noise` at most are tied, as differences of
/// rounded prices are.
#[derive(Clone, Copy)]
pub struct Ranked<'a> {
    pub values: &'a [f64],
    noise: f64,
}

impl<'a> Ranked<'a> {
    /// The noise is judged against the spread of the `values`, so shift and scale do not matter.
    pub fn new(values: &'a [f64]) -> Self {
        let width = |rank: usize| values.last().map_or(0.0, |last| values[rank] - last);
        // The whole range would let the largest losses of a heavy tail swamp the others.
        let mut rank = values.len() / 4;
        let mut spread = width(rank);
        while rank > 0 {
            if width(rank) <= NEGLIGIBLE * width(rank / 2) {
                spread = width(rank / 2);
            }
            rank /= 2;
        }
        let noise = (NOISE * spread / values.len() as f64).max(tick(values) / 4.0);
        Self {
            values,
            noise: if noise.is_finite() { noise } else { 0.0 },
        }
    }

    /// Whether the loss at `rank` is tied with the next.
    pub fn is_tied(&self, rank: usize) -> bool {
        let next = self.values.get(rank + 1);
        next.is_some_and(|next| self.values[rank] - next <= self.noise)
    }

    /// The number of losses above the one at `rank`.
    pub fn above(&self, rank: usize) -> usize {
        if rank == 0 || !self.is_tied(rank - 1) {
            return rank;
        }
        let most = self.values[rank] + self.noise;
        self.values[..rank].partition_point(|&value| value > most)
    }

    /// The number of losses that reach the one at `rank`.
    pub fn reaching(&self, rank: usize) -> usize {
        if !self.is_tied(rank) {
            return rank + 1;
        }
        let least = self.values[rank] - self.noise;
        self.values.partition_point(|&value| value >= least)
    }

    /// The steps from the loss at `rank` up to the next larger one, and down to the next smaller.
    fn steps(&self, rank: usize) -> (f64, Option<f64>) {
        let (x, larger) = (self.values, self.above(rank).checked_sub(1));
        (
            larger.map_or(f64::INFINITY, |larger| x[larger] - x[rank]),
            x.get(self.reaching(rank)).map(|next| x[rank] - next),
        )
    }

    /// `k`, lowered so that it splits no run of ties and stays clear of a pile such as the zeros,
    /// but not below `least`.
    pub fn settled_k(&self, k: usize, least: usize) -> usize {
        let above = self.above(k);
        let clear = above * 4 / 5;
        if above == 0 || 20 * (k - above) <= k || clear < least {
            // A fit would smear a pile that fills most of its top over the step above it.
            let is_moved = above >= least || (above > 0 && above < k / 2);
            return if is_moved { above.max(least).min(k) } else { k };
        }
        let next = self.above(clear);
        match self.steps(clear) {
            _ if next >= least.max(clear / 2) => next,
            // Rounding leaves even steps, so this run is another pile.
            (up, Some(down)) if up > 2.5 * down => self.settled_k(clear, least),
            _ => clear,
        }
    }

    /// x[k], or half a step above it where a run of ties shows that the losses are rounded.
    pub fn threshold(&self, k: usize) -> f64 {
        let x = self.values;
        if k < 2 || !self.is_tied(k - 2) {
            return x[k];
        }
        x[k - 1] - self.steps(k - 1).0.min(x[k - 1] - x[k]) / 2.0
    }

    /// x[rank], with its run of ties spread evenly over the step to the nearer neighbour.
    pub fn spread(&self, rank: usize, threshold: f64) -> f64 {
        let (value, first, last) = (self.values[rank], self.above(rank), self.reaching(rank));
        if last == first + 1 {
            return value;
        }
        let (above, below) = self.steps(rank);
        let below = below.unwrap_or(2.0 * (value - threshold));
        let share = ((rank - first) as f64 + 0.5) / (last - first) as f64;
        if below > 2.0 * self.noise || first == 0 {
            value + above.min(below) * (0.5 - share)
        } else {
            value + above * 0.5 * (1.0 - share)
        }
    }
}

/// The step between the lowest `values` if they lie in tight groups on a lattice, or else 0.
///
/// Prices in single precision blur a tick by up to a tenth, but into only a few distinct values.
fn tick(values: &[f64]) -> f64 {
    let run_start = |rank: usize| match rank {
        1.. if values[rank - 1] == values[rank] => values.partition_point(|&x| x > values[rank]),
        _ => rank,
    };
    // The lowest run may be a pile, such as the zeros, which says nothing of the others.
    let above = values.len().checked_sub(1).map_or(0, run_start);
    let (mut gaps, mut count, mut end) = ([0.0; PROBED], 0, above);
    while end > 0 && count < PROBED {
        gaps[count] = values[end - 1] - values[end];
        (count, end) = (count + 1, run_start(end - 1));
        // Without many exact ties the losses are not rounded.
        if (count >= 6 || end == 0) && above - end < 2 * count {
            return 0.0;
        }
    }
    let gaps = &gaps[..count];
    let is_tick = |step: f64| {
        let is_blur = |gap: &f64| *gap < step;
        let groups = || gaps.split(|gap| !is_blur(gap));
        // Two groups are no proof of a lattice, unless they are far tighter.
        let blur = step / if groups().count() > 2 { 8.0 } else { 32.0 };
        let is_on_lattice = |gap: &f64| (gap / step - (gap / step).round()).abs() <= 0.25;
        groups().all(|group| group.iter().sum::<f64>() <= blur)
            && groups().skip(1).any(|group| !group.is_empty())
            && gaps.iter().all(is_on_lattice)
    };
    let steps = gaps.iter().copied().filter(|&step| is_tick(step));
    steps.reduce(f64::min).unwrap_or(0.0)
}
