//! Finds terms whose part of the response the others could make as well.
//!
//! The evidence favours giving all of such a part to one term, and would then be sure of it.

use std::ops::Range;

use super::backfit::Posterior;
use super::regression::Regression;
use crate::base::dense::{add_outer, add_to_diagonal, backward, between, forward, pick};
use crate::base::vector::dot;
use crate::base::{Engine, Result};

/// The part must stand this many noise variances out of the noise, and moving it to the others must
/// change the fit by under `UNNOTICED` of them and by under `SLIGHT` of the part itself.
const CLEAR: f64 = 25.0;
const UNNOTICED: f64 = 16.0;
const SLIGHT: f64 = 0.01;

/// Whether the other terms make nearly all of the middle column of the term whose unknowns are `own`.
pub(crate) fn has_stand_in(data: &Regression, own: Range<usize>, engine: &Engine) -> Result<bool> {
    const ROWS_EACH: f64 = 3.0;
    let (middle, others): (_, Vec<usize>) =
        (own.start.midpoint(own.end), (0..data.cross.len()).filter(|l| !own.contains(l)).collect());
    if others.is_empty() || data.rows < ROWS_EACH * others.len() as f64 {
        return Ok(false);
    }
    let lower = engine.semidefinite_factor(&pick(&data.gram, &others, &others))?;
    let made = forward(&lower, pick(&data.gram, &others, &[middle]).as_slice());
    Ok(dot(&made, &made) > (1.0 - SLIGHT) * data.gram[(middle, middle)])
}

/// Widens the covariance by each such move. Returns the groups of terms that can't be told apart.
pub(crate) fn widen_for_confusion(
    posterior: &mut Posterior,
    data: &Regression,
    engine: &Engine,
) -> Result<Vec<Vec<usize>>> {
    let (ranges, size) = (posterior.factors.ranges.clone(), data.cross.len());
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (term, own) in ranges.iter().enumerate().filter(|_| ranges.len() > 1) {
        let only = |vector: &[f64], term: usize| -> Vec<f64> {
            (0..size).map(|l| if ranges[term].contains(&l) { vector[l] } else { 0.0 }).collect()
        };
        let part = only(&posterior.mean, term);
        let made = engine.apply(data.gram.view(), &part);
        let energy = dot(&part, &made);
        if energy < CLEAR * posterior.variance {
            continue;
        }
        // With few rows, large enough kernels could mimic anything. The ridge keeps them to a size like its own.
        let others: Vec<usize> = (0..size).filter(|l| !own.contains(l)).collect();
        let mut gram = pick(&data.gram, &others, &others);
        add_to_diagonal(&mut gram, posterior.variance / dot(&part, &part));
        let lower = engine.semidefinite_factor(&gram)?;
        let mimic = backward(&lower, forward(&lower, &others.iter().map(|&l| made[l]).collect::<Vec<_>>()));
        let mut shift: Vec<f64> = part.iter().map(|value| -value).collect();
        others.iter().zip(mimic).for_each(|(&l, value)| shift[l] = value);
        let change = between(&shift, &data.gram, &shift);
        if change > (UNNOTICED * posterior.variance).min(SLIGHT * energy) {
            continue;
        }
        add_outer(&mut posterior.covariance, (1.0 + change.max(0.0) / posterior.variance).recip(), &shift);
        let takes_part = |&other: &usize| {
            between(&only(&shift, other), &data.gram, &only(&shift, other)) > SLIGHT * energy
        };
        let group: Vec<usize> = (0..ranges.len()).filter(takes_part).collect();
        if group.len() > 1 && !groups.contains(&group) {
            group.iter().for_each(|&term| posterior.terms[term].is_idle = false);
            groups.push(group);
        }
    }
    Ok(groups)
}
