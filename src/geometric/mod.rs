//! Geometric quantiles: the q that minimises the mean of ‖X − q‖, less ⟨u, q⟩.

use crate::parallel::{Outcome, Workers};

const MOST_STEPS: usize = 500;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

/// What the points say of one place. Those that lie on it count only in `ties`.
struct Survey {
    at: Vec<f64>,
    height: f64,
    /// u plus the mean unit vector towards the points: the way down.
    pull: Vec<f64>,
    curvature: Vec<f64>,
    /// The mean of the inverse distances.
    weight: f64,
    /// The share of the points that lie on it.
    ties: f64,
    nearest: usize,
}

impl Survey {
    fn new(points: &[f64], u: &[f64], at: Vec<f64>) -> Self {
        let d = u.len();
        let share = d as f64 / points.len() as f64;
        let mut height = -dot(u, &at);
        let mut weight = 0.0;
        let mut ties = 0.0;
        let mut pull = u.to_vec();
        let mut curvature = vec![0.0; d * d];
        let mut way = vec![0.0; d];
        let (mut nearest, mut least) = (0, f64::INFINITY);
        for (row, point) in points.chunks_exact(d).enumerate() {
            (0..d).for_each(|i| way[i] = point[i] - at[i]);
            let distance = dot(&way, &way).sqrt();
            if distance < least {
                (nearest, least) = (row, distance);
            }
            if distance == 0.0 {
                ties += share;
                continue;
            }
            let own = share / distance;
            (height, weight) = (height + share * distance, weight + own);
            for i in 0..d {
                pull[i] += own * way[i];
                let load = own * (way[i] / distance) / distance;
                (0..d).for_each(|j| curvature[i * d + j] -= load * way[j]);
            }
        }
        (0..d).for_each(|i| curvature[i * d + i] += weight);
        Self {
            at,
            height,
            pull,
            curvature,
            weight,
            ties,
            nearest,
        }
    }

    /// How far it is from being the solution: the pull that the points on it cannot hold.
    fn miss(&self) -> f64 {
        (dot(&self.pull, &self.pull).sqrt() - self.ties).max(0.0)
    }

    fn moved(&self, way: &[f64], length: f64) -> Vec<f64> {
        self.at
            .iter()
            .zip(way)
            .map(|(x, y)| x + length * y)
            .collect()
    }

    /// Weiszfeld's step, as Vardi and Zhang (2000) shorten it at a data point. It never goes up.
    fn safe_step(&self) -> Vec<f64> {
        self.moved(
            &self.pull,
            self.miss() / (self.miss() + self.ties) / self.weight,
        )
    }

    /// By elimination, which needs no pivots since the curvature is positive definite.
    fn newton_way(&self) -> Vec<f64> {
        let d = self.at.len();
        let mut matrix = self.curvature.clone();
        let mut way = self.pull.clone();
        for pivot in 0..d {
            for row in (0..d).filter(|&row| row != pivot) {
                let ratio = matrix[row * d + pivot] / matrix[pivot * d + pivot];
                (pivot..d).for_each(|j| matrix[row * d + j] -= ratio * matrix[pivot * d + j]);
                way[row] -= ratio * way[pivot];
            }
        }
        (0..d).map(|i| way[i] / matrix[i * d + i]).collect()
    }
}

/// For ‖u‖ < 1, and `points` in rows of that length which are of the order of 1 about 0.
///
/// Newton's method is quick near the unit sphere, where Weiszfeld's takes thousands of steps. Both
/// stall beside a data point, so the nearest is tried too.
pub fn quantile(points: &[f64], u: &[f64], workers: &Workers) -> Outcome<Vec<f64>> {
    let survey = |at: Vec<f64>| Survey::new(points, u, at);
    let mut now = survey(vec![0.0; u.len()]);
    for _ in 0..MOST_STEPS {
        workers.check()?;
        if now.miss() < 1e-14 {
            break;
        }
        // Near the solution heights differ only by rounding, and the pull decides.
        let noise = 1e-13 * (1.0 + dot(&now.at, &now.at).sqrt() + now.height.abs());
        let way = now.newton_way();
        let mut next = survey(now.moved(&way, 1.0));
        if !(next.height < now.height + noise && next.miss() < 0.7 * now.miss()) {
            let point = survey(points[now.nearest * u.len()..][..u.len()].to_vec());
            if point.miss() < 1e-14 {
                return Ok(point.at);
            }
            let damped = (0..60)
                .map(|halvings| survey(now.moved(&way, 0.5f64.powi(halvings))))
                .find(|trial| trial.height < now.height);
            let safe = [now.safe_step(), point.safe_step()].map(survey);
            let lowest = safe
                .into_iter()
                .chain(damped)
                .filter(|trial| trial.height < now.height);
            match lowest.min_by(|a, b| a.height.total_cmp(&b.height)) {
                Some(trial) => next = trial,
                None => break,
            }
        }
        now = next;
    }
    Ok(now.at)
}
