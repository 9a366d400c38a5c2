//! A Newton step that keeps every parameter above its floor, and the persistence at most 1.

use std::array::from_fn;

use super::likelihood::{Deviance, Matrix, Parameters};

/// As in the `arch` package, for a mean square of 1.
pub const FLOORS: Parameters = [1e-8, 0.0, 0.0, 0.0];
/// Makes a singular curvature, as of squares that are all equal, positive definite.
const RIDGE: f64 = 1e-9;

/// The step to the least of the quadratic model; None if that is not convex where it matters.
pub fn newton_step(at: Parameters, deviance: &Deviance) -> Option<Parameters> {
    // The three shares and their slack below 1 add up to 1. The largest of the four is far from
    // its floor, so the others serve as coordinates, and the constraints are floors alone.
    let slack = (1.0 - at[1] - at[2] - at[3]).max(0.0);
    let largest = (1..4).fold(1, |best, i| if at[i] > at[best] { i } else { best });
    let swapped = (at[largest] > slack).then_some(largest);
    let mut room: Parameters = from_fn(|i| (at[i] - FLOORS[i]).max(0.0));
    let mut basis: Matrix = from_fn(|i| from_fn(|j| f64::from(u8::from(i == j))));
    if let Some(index) = swapped {
        room[index] = slack;
        for (i, direction) in basis.iter_mut().enumerate().skip(1) {
            // A share that no day depends on stays at zero.
            direction[index] = if deviance.curvature[i][i] == 0.0 {
                0.0
            } else {
                -1.0
            };
        }
    }
    let gradient = times(&basis, deviance.gradient);
    let curvature = basis.map(|direction| times(&basis, times(&deviance.curvature, direction)));
    let moves = least_above_floors(gradient, &curvature, room)?;
    let step: Parameters = from_fn(|j| (0..4).map(|i| moves[i] * basis[i][j]).sum());
    let (left, fall) = match swapped {
        Some(index) => (at[index], -step[index]),
        None => (slack, step[1] + step[2] + step[3]),
    };
    let share = if fall > left { left / fall } else { 1.0 };
    Some(step.map(|each| each * share))
}

/// Tries each set of coordinates on their floors, until one meets the Karush–Kuhn–Tucker conditions.
fn least_above_floors(
    gradient: Parameters,
    curvature: &Matrix,
    room: Parameters,
) -> Option<Parameters> {
    let likeliest: [bool; 4] = from_fn(|i| room[i] < 1e-12 && gradient[i] >= 0.0);
    (0..16).find_map(|flips| {
        let is_held: [bool; 4] = from_fn(|i| likeliest[i] != (flips >> i & 1 == 1));
        let held: Parameters = from_fn(|i| if is_held[i] { -room[i] } else { 0.0 });
        let pull = times(curvature, held);
        let matrix = from_fn(|i| {
            from_fn(|j| match (is_held[i] || is_held[j], i == j) {
                (true, true) => 1.0,
                (true, false) => 0.0,
                (false, true) => curvature[i][i] * (1.0 + RIDGE),
                (false, false) => curvature[i][j],
            })
        });
        let target = from_fn(|i| {
            if is_held[i] {
                held[i]
            } else {
                -gradient[i] - pull[i]
            }
        });
        let moves = solve(matrix, target)?;
        let pull = times(curvature, moves);
        let holds = |i: usize| {
            if is_held[i] {
                gradient[i] + pull[i] >= 0.0
            } else {
                moves[i] >= -room[i]
            }
        };
        ((0..4).all(holds) && dot(gradient, moves) <= 1e-9).then_some(moves)
    })
}

/// Gaussian elimination; None unless the matrix is positive definite.
fn solve(mut matrix: Matrix, mut target: Parameters) -> Option<Parameters> {
    for i in 0..4 {
        let pivot = matrix[i];
        if pivot[i].is_nan() || pivot[i] <= 0.0 {
            return None;
        }
        for row in i + 1..4 {
            let factor = matrix[row][i] / pivot[i];
            matrix[row] = from_fn(|j| matrix[row][j] - factor * pivot[j]);
            target[row] -= factor * target[i];
        }
    }
    for i in (0..4).rev() {
        let known: f64 = (i + 1..4).map(|j| matrix[i][j] * target[j]).sum();
        target[i] = (target[i] - known) / matrix[i][i];
    }
    Some(target)
}

pub fn dot(a: Parameters, b: Parameters) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn times(matrix: &Matrix, vector: Parameters) -> Parameters {
    matrix.map(|row| dot(row, vector))
}
