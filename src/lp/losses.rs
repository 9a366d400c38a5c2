//! A sample as the solvers read it: a chunk at a time, so that a long one is never copied.

use std::ops::Range;

use ndarray::{ArrayView1, s};

use crate::parallel::{Outcome, Workers};
use crate::samples::{Float, Matrix, Samples, view};

/// The values that one task reads. It is fixed, so sums do not depend on the number of threads.
pub const CHUNK: usize = 1 << 15;

/// Losses that may have to be converted as they are read.
pub trait Stored: Sync {
    fn length(&self) -> usize;
    fn read<'s>(&'s self, range: Range<usize>, scratch: &'s mut Vec<f64>) -> &'s [f64];
    /// Every `step`th value, unless it is left out.
    fn every(&self, step: usize) -> Vec<f64>;
}

/// A row of the user's array, of any type, sign and stride.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    samples: Samples<'a>,
    row: usize,
    omits: bool,
}

impl<'a> Row<'a> {
    pub fn new(samples: &Samples<'a>, row: usize) -> Self {
        Self {
            samples: *samples,
            row,
            omits: false,
        }
    }

    /// The same row without the values that are not finite.
    pub fn finite(self) -> Self {
        Self {
            omits: true,
            ..self
        }
    }

    fn is_contiguous(&self) -> bool {
        match self.samples.matrix {
            Matrix::Single(matrix) => matrix.strides()[1] == 1,
            Matrix::Double(matrix) => matrix.strides()[1] == 1,
        }
    }

    /// Replaces `picked` by every `step`th loss of a span of this row's series.
    fn pick(&self, span: Range<usize>, step: usize, picked: &mut Vec<f64>) {
        let series = self.samples.locate(self.row).0;
        match self.samples.matrix {
            Matrix::Single(matrix) => self.pick_from(view(matrix, series, span), step, picked),
            Matrix::Double(matrix) => self.pick_from(view(matrix, series, span), step, picked),
        }
    }

    fn pick_from<T: Float>(&self, view: ArrayView1<T>, step: usize, picked: &mut Vec<f64>) {
        let view = view.slice_move(s![..;step]);
        picked.resize(view.len(), 0.0);
        let cells = picked.as_mut_slice();
        let sign = self.samples.sign;
        let keeps_all = !self.omits;
        let mut kept = 0;
        // Without a branch, since gaps come at random.
        for at in 0..view.len() {
            let loss = sign * view[at].into();
            cells[kept] = loss;
            kept += usize::from(keeps_all | loss.is_finite());
        }
        picked.truncate(kept);
    }

    /// A short row is converted once, into `scratch`, and a long one at each pass.
    pub fn losses<'s>(&'s self, scratch: &'s mut Vec<f64>) -> Losses<'s> {
        match self.length() {
            length if length <= CHUNK => Losses::Held(self.read(0..length, scratch)),
            _ => Losses::Stored(self),
        }
    }
}

impl Stored for Row<'_> {
    fn length(&self) -> usize {
        self.samples.locate(self.row).1.len()
    }

    fn read<'s>(&'s self, range: Range<usize>, scratch: &'s mut Vec<f64>) -> &'s [f64] {
        let (series, span) = self.samples.locate(self.row);
        let span = span.start + range.start..span.start + range.end;
        if self.is_contiguous() && !self.omits {
            return self.samples.span(series, span, scratch);
        }
        self.pick(span, 1, scratch);
        scratch
    }

    fn every(&self, step: usize) -> Vec<f64> {
        let mut picked = Vec::new();
        self.pick(self.samples.locate(self.row).1, step, &mut picked);
        picked
    }
}

#[derive(Clone, Copy)]
pub enum Losses<'a> {
    Held(&'a [f64]),
    Stored(&'a dyn Stored),
}

impl Losses<'_> {
    /// Values that are left out on reading count too.
    pub fn length(self) -> usize {
        match self {
            Self::Held(values) => values.len(),
            Self::Stored(stored) => stored.length(),
        }
    }

    /// About `count` values, or all. The odd stride does not follow data that alternate.
    pub fn spaced(self, count: usize) -> Vec<f64> {
        let step = (self.length() / count) | 1;
        match self {
            Self::Held(values) => values.iter().copied().step_by(step).collect(),
            Self::Stored(stored) => stored.every(step),
        }
    }

    /// Summarises the values chunk by chunk, and merges the summaries in order.
    pub fn fold<T: Send>(
        self,
        workers: &Workers,
        summarise: impl Fn(&[f64]) -> T + Sync,
        merge: impl FnMut(T, T) -> T,
    ) -> Outcome<T> {
        let length = self.length();
        let of_chunk = |index: usize| {
            let range = index * CHUNK..length.min((index + 1) * CHUNK);
            match self {
                Self::Held(values) => summarise(&values[range]),
                Self::Stored(stored) => summarise(stored.read(range, &mut Vec::new())),
            }
        };
        if length <= CHUNK {
            return Ok(of_chunk(0));
        }
        let parts = workers.map(length.div_ceil(CHUNK), |index| Ok(of_chunk(index)))?;
        let whole = parts.into_iter().reduce(merge);
        Ok(whole.expect("a long sample has chunks"))
    }
}
