//! Checks of the heavy-tailed model that are cheap enough to run with every estimate.

mod misfit;
mod shape;
mod ties;

use crate::dependence::{Order, cluster_count, clustering_score, extremal_index, order};
use crate::tails::Tail;

pub const CAPPED: u8 = 1;
pub const TIED: u8 = 2;
pub const LIGHT: u8 = 4;
pub const MISFIT: u8 = 8;
pub const CLUSTERED: u8 = 16;
/// With `CLUSTERED`: sorted within runs, which takes more of the sample to confirm.
pub const SORTED: u8 = 32;

/// A standard normal score lies above this once in 200 times.
const ALARM: f64 = 2.576;
/// With fewer exceedances, no test of their law has power.
const FEWEST: usize = 20;

/// What the checks found in one tail. A statistic is NaN where there is too little data.
#[derive(Clone, Copy, Debug)]
pub struct Findings {
    pub flags: u8,
    /// How many values equal the largest.
    pub at_maximum: usize,
    /// The size of the worst group of equal values below the largest.
    pub tied: usize,
    /// The generalised Pareto shape of the excesses.
    pub shape: f64,
    pub misfit_score: f64,
    pub clustering_score: f64,
}

/// Above this extremal index, clusters are too slight to matter, however sure they are.
const SLIGHT: f64 = 0.8;

/// Examines the top k values, if the tail holds them. Their law is judged only if that is `wanted`,
/// and x[k] is positive.
///
/// An `adaptive` k may have been lowered for the very bend that a light tail has, so the shape is
/// then judged on the values held.
pub fn examine(tail: Tail, k: usize, adaptive: bool, wanted: u8) -> Option<Findings> {
    let top = tail.values.get(..=k).filter(|_| k > 0)?;
    let judges_law = wanted & (TIED | LIGHT | MISFIT) != 0 && top[k] > 0.0;
    let (at_maximum, capped) = ties::cap(top);
    let (tied, ties_matter) = if judges_law {
        ties::worst_group(top, at_maximum)
    } else {
        (0, false)
    };
    let misfit_score = if k < FEWEST || !judges_law {
        f64::NAN
    } else {
        misfit::score(top)
    };
    let in_clusters = cluster_count(tail.counts.n, k);
    let clustering_score = clustering_score(tail, in_clusters);
    let order = (clustering_score > ALARM).then(|| order(tail, k));
    let worth = match order {
        Some(Order::Mixed) => extremal_index(tail, in_clusters),
        _ => 1.0,
    };
    let depth = if adaptive { tail.values.len() - 1 } else { k };
    let (shape, looks_light) = if judges_law {
        shape::judge(tail, depth, worth)
    } else {
        (f64::NAN, false)
    };
    let sorted = order.is_some_and(|order| order != Order::Mixed);
    let clustered = order.is_some_and(|order| order != Order::Sorted)
        && extremal_index(tail, in_clusters) < SLIGHT;

    // A cause that is named explains the failures that follow from it.
    let light = !capped && looks_light;
    let explained = capped || ties_matter || light || order == Some(Order::Mixed);
    let misfit = misfit_score > ALARM && !explained;
    let flag = |raised: bool, flag: u8| if raised { flag } else { 0 };
    let flags = flag(capped, CAPPED)
        | flag(ties_matter, TIED)
        | flag(light, LIGHT)
        | flag(misfit, MISFIT)
        | flag(clustered, CLUSTERED)
        | flag(sorted, SORTED);
    Some(Findings {
        flags,
        at_maximum,
        tied,
        shape,
        misfit_score,
        clustering_score,
    })
}
