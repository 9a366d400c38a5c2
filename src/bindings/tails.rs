//! Sorted tails, held for kernels to read.

use ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyType;

use super::calls::{Table, by_field, expect_rows};
use super::samples::PySamples;
use crate::tails::{self, Block, Counts, Event, Tail, Tails};

type Column<'py> = Bound<'py, PyArray1<f64>>;
/// Counts, then all values, then the positions and the values of all events.
type Stored<'py> = (Table<'py>, Column<'py>, Column<'py>, Column<'py>);

/// n, positives, missing, infinite, sum, the number of values held, the number of events.
const COUNTS: usize = 7;

/// The sorted top values and the counts of each sample.
#[pyclass(name = "Tails", module = "fartail._core", frozen)]
pub struct PyTails(pub Tails);

#[pymethods]
impl PyTails {
    /// Tails from the arrays that `counts`, `values` and the timelines give, rows end to end.
    #[new]
    #[pyo3(signature = (counts, values, event_positions=None, event_values=None))]
    fn new(
        counts: PyReadonlyArray2<f64>,
        values: PyReadonlyArray1<f64>,
        event_positions: Option<PyReadonlyArray1<f64>>,
        event_values: Option<PyReadonlyArray1<f64>>,
    ) -> PyResult<Self> {
        let invalid = || PyValueError::new_err("the counts do not describe these tails");
        let event = |(&position, &value): (&f64, &f64)| Event {
            position: position as usize,
            value,
        };
        let events: Vec<Event> = match (event_positions, event_values) {
            (Some(at), Some(of)) => at.as_array().iter().zip(of.as_array()).map(event).collect(),
            _ => Vec::new(),
        };
        let values = values.as_array().to_vec();
        let mut values = values.as_slice();
        let mut events = events.as_slice();
        let mut block = Block::default();
        for row in counts.as_array().columns() {
            let row: [f64; COUNTS] = row.to_vec().try_into().map_err(|_| invalid())?;
            let [n, positives, missing, infinite, _, depth, timeline] = row.map(|c| c as usize);
            let values = values.split_off(..depth).ok_or_else(invalid)?;
            let timeline = events.split_off(..timeline).ok_or_else(invalid)?;
            if depth > n || positives > n || !values.is_sorted_by(|a, b| a >= b) {
                return Err(invalid());
            }
            let counts = Counts {
                n,
                positives,
                missing,
                infinite,
                sum: row[4],
            };
            block.push(Tail {
                counts,
                values,
                timeline,
            });
        }
        Ok(Self(Tails::from_blocks(vec![block])))
    }

    /// The top `depth` values of each sample.
    #[staticmethod]
    fn select(py: Python, samples: &PySamples, depth: usize, threads: usize) -> PyResult<Self> {
        samples
            .run(py, threads, |samples, workers| {
                tails::select(samples, &depth, workers)
            })
            .map(Self)
    }

    /// Every positive value of each sample and one more, with no timelines.
    #[staticmethod]
    fn positives(py: Python, samples: &PySamples, threads: usize) -> PyResult<Self> {
        samples
            .run(py, threads, |samples, workers| {
                tails::select(samples, &tails::Positives, workers)
            })
            .map(Self)
    }

    fn __len__(&self) -> usize {
        self.0.rows()
    }

    /// A table of 7 × rows: n, positives, missing, infinite, sum, values held, events held.
    fn counts<'py>(&self, py: Python<'py>) -> PyResult<Table<'py>> {
        let row = |Tail {
                       counts,
                       values,
                       timeline,
                   }: Tail| {
            let Counts {
                n,
                positives,
                missing,
                infinite,
                sum,
            } = counts;
            let mut row = [
                n,
                positives,
                missing,
                infinite,
                0,
                values.len(),
                timeline.len(),
            ]
            .map(|c| c as f64);
            row[4] = sum;
            row
        };
        by_field(
            py,
            self.0.iter().flat_map(row).collect(),
            (self.0.rows(), COUNTS),
        )
    }

    /// The values held for a row, descending.
    fn values<'py>(&self, py: Python<'py>, row: usize) -> PyResult<Column<'py>> {
        Ok(PyArray1::from_slice(py, self.row(row)?.values))
    }

    /// The positions and the values of a row's events, in time order.
    fn timeline<'py>(&self, py: Python<'py>, row: usize) -> PyResult<(Column<'py>, Column<'py>)> {
        Ok(event_columns(py, self.row(row)?.timeline))
    }

    /// x[rank] for a matrix of ranks (questions × rows); NaN where that rank is not held.
    fn at<'py>(&self, py: Python<'py>, ranks: PyReadonlyArray2<f64>) -> PyResult<Table<'py>> {
        self.answer(py, ranks, |tail, rank| {
            let held = tail.values.get(rank as usize).filter(|_| rank >= 0.0);
            held.copied().unwrap_or(f64::NAN)
        })
    }

    /// For a matrix of losses (questions × rows), how many of the values held are above each.
    fn count_above<'py>(
        &self,
        py: Python<'py>,
        losses: PyReadonlyArray2<f64>,
    ) -> PyResult<Table<'py>> {
        self.answer(py, losses, |tail, loss| {
            tail.values.partition_point(|&x| x > loss) as f64
        })
    }

    /// Whether every row holds `depth` values, or all that its sample has.
    fn holds(&self, depth: usize) -> bool {
        self.0
            .iter()
            .all(|tail| tail.values.len() >= depth.min(tail.counts.n))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, Stored<'py>)> {
        let values = PyArray1::from_iter(py, self.0.iter().flat_map(|tail| tail.values).copied());
        let events: Vec<Event> = self
            .0
            .iter()
            .flat_map(|tail| tail.timeline)
            .copied()
            .collect();
        let (positions, event_values) = event_columns(py, &events);
        Ok((
            py.get_type::<Self>(),
            (self.counts(py)?, values, positions, event_values),
        ))
    }
}

impl PyTails {
    /// A quick look-up for each question and row.
    fn answer<'py>(
        &self,
        py: Python<'py>,
        questions: PyReadonlyArray2<f64>,
        look_up: impl Fn(Tail, f64) -> f64,
    ) -> PyResult<Table<'py>> {
        let questions = questions.as_array();
        expect_rows(&questions, self.0.rows())?;
        if self.0.rows() == 1 {
            let tail = self.0.get(0);
            return Ok(questions.mapv(|at| look_up(tail, at)).into_pyarray(py));
        }
        let answer = |(question, row)| look_up(self.0.get(row), questions[(question, row)]);
        Ok(Array2::from_shape_fn(questions.dim(), answer).into_pyarray(py))
    }

    fn row(&self, row: usize) -> PyResult<Tail<'_>> {
        let tail = (row < self.0.rows()).then(|| self.0.get(row));
        tail.ok_or_else(|| PyIndexError::new_err(format!("there is no row {row}")))
    }
}

fn event_columns<'py>(py: Python<'py>, events: &[Event]) -> (Column<'py>, Column<'py>) {
    let positions = PyArray1::from_iter(py, events.iter().map(|event| event.position as f64));
    (
        positions,
        PyArray1::from_iter(py, events.iter().map(|event| event.value)),
    )
}
