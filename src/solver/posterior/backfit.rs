use kernlearn_core::Matrix;

use super::factors::Factors;
use super::members::{Averaged, Effort, Family, TermFinding, Wishes, falling, weigh};
use super::regression::{Regression, ranges};
use crate::base::dense::{add_block, backward, block, forward, scale};
use crate::base::vector::dot;
use crate::base::{Engine, Result};
use crate::quadrature::Grid;
use crate::regularizer::tuning::Shape;

/// The kernels of all terms, in the units of their [`Regression`].
pub(crate) struct Posterior {
    pub(crate) factors: Factors,
    pub(crate) mean: Vec<f64>,
    /// σ².
    pub(crate) variance: f64,
    /// The part of the deviance that the priors cost.
    pub(crate) complexity: f64,
    /// Empty at quick effort, as `freedom` is then 0.
    pub(crate) covariance: Matrix,
    /// Without the disagreement between each term's priors, which takes no account of the other terms.
    pub(crate) joint_covariance: Matrix,
    pub(crate) freedom: f64,
    pub(crate) terms: Vec<TermFinding>,
}

impl Posterior {
    /// Finds each term's prior, beginning from those of `start` if there is one, and solves.
    pub(crate) fn new(
        data: &Regression,
        grids: &[Grid],
        (wishes, effort): (&[Wishes<'_>], Effort),
        start: Option<&Factors>,
        engine: &Engine,
    ) -> Result<Self> {
        let (ranges, family) = (ranges(grids), |term: usize| &wishes[term].priors.family);
        let varies = |&term: &usize| ranges[term].clone().any(|l| data.gram[(l, l)] > 0.0);
        // The strongest first, so that the order in which the terms were given decides nothing.
        let strength = |&term: &usize| {
            ranges[term].clone().map(|l| data.cross[l].powi(2) / data.gram[(l, l)]).fold(0.0, f64::max)
        };
        let mut order: Vec<usize> =
            (0..grids.len()).filter(varies).filter(|&term| *family(term) != Family::Flat).collect();
        order.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
        // Seasons and baselines begin broad and come last, so a kernel has to prove itself where they can't reach.
        order.sort_by_key(|&term| *family(term) != Family::Kernel);

        let mut factors = match start {
            Some(start) => start.clone(),
            None => Factors {
                blocks: (0..grids.len())
                    .map(|term| match grids[term].size() {
                        size if wishes[term].priors.begins_absent => Ok(Matrix::zeros(size, size)),
                        _ => broad(data, grids, (term, family(term)), engine),
                    })
                    .collect::<Result<_>>()?,
                ranges: ranges.clone(),
            },
        };
        let mut terms =
            vec![TermFinding { is_idle: true, excited: Some(0), ..TermFinding::default() }; grids.len()];
        let mut averages: Vec<Option<Averaged>> = grids.iter().map(|_| None).collect();
        let mut seen = (grids.len() > 1).then(|| factors.see(data, engine));
        let has_waves = order.iter().any(|&term| *family(term) != Family::Kernel);
        let first_sweep = (order.len() > 1 && start.is_none() && (effort == Effort::Full || has_waves))
            .then_some(Effort::Quick);
        for (effort, &term) in first_sweep
            .into_iter()
            .chain([effort])
            .flat_map(|effort| order.iter().map(move |term| (effort, term)))
        {
            let left = seen.as_ref().map(|seen| factors.left_for(term, data, seen, engine)).transpose()?;
            let inputs = (0..grids.len()).filter(varies).filter(|&input| {
                matches!(family(term), Family::Wandering(..)) && *family(input) == Family::Kernel
            });
            let followed =
                slow_courses(data, ranges[term].clone(), inputs.map(|input| ranges[input].start), engine)?;
            let mixture = weigh(
                left.as_ref().unwrap_or(data),
                (term, &grids[term], &followed),
                (wishes, effort),
                engine,
            )?;
            terms[term] = mixture.finding;
            (factors.blocks[term], averages[term]) = (mixture.factor, mixture.averaged);
            seen.iter_mut().for_each(|seen| factors.see_term(term, grids.len(), data, seen, engine));
        }

        let solution = factors.solve(data, engine)?;
        let (mut covariance, mut freedom) = (Matrix::default(), 0.0);
        if effort == Effort::Full {
            covariance = factors.covariance(&solution, engine);
            freedom = dot(covariance.as_slice(), data.gram.as_slice());
            scale(&mut covariance, solution.variance);
        }
        let (complexity, mut mean, joint_covariance) =
            (solution.complexity(), solution.mean, covariance.clone());
        for (averaged, own) in
            averages.into_iter().zip(&ranges).filter_map(|(averaged, own)| Some((averaged?, own)))
        {
            // A lone term needs no joint solve, and is the mean of its members' own estimates.
            if grids.len() == 1 {
                (mean, covariance) = (averaged.mean, averaged.within);
            }
            add_block(&mut covariance, (own.start, own.start), 1.0, &averaged.between);
        }
        Ok(Self {
            factors,
            mean,
            variance: solution.variance,
            complexity,
            covariance,
            joint_covariance,
            freedom,
            terms,
        })
    }
}

/// A prior under which a term could explain all of the response, whatever its shape.
fn broad(
    data: &Regression,
    grids: &[Grid],
    (term, family): (usize, &Family),
    engine: &Engine,
) -> Result<Matrix> {
    /// The variance of a free unknown, over that of its estimate.
    const FREE: f64 = 1e11;
    const SIGNAL_TO_NOISE: f64 = 100.0;
    let (grid, own) = (&grids[term], ranges(grids).swap_remove(term));
    let span = grid.length();
    let shape = Shape {
        is_smooth: false,
        length: span / 30.0,
        decay: span / 2.0,
        has_slow_tail: false,
        peak: None,
        onset: None,
        frequency: 0.0,
    };
    let mut prior =
        match family {
            Family::Kernel => shape.matrix(grid),
            Family::Falling(ranks, powers) | Family::Wandering(ranks, powers) => falling(ranks, powers[0]),
            Family::Flat => {
                // A column that never varies has only rounding in it.
                let root = |l: usize| {
                    Some(data.gram[(l, l)])
                        .filter(|&square| square > 1e-20)
                        .map_or(0.0, |square| (FREE / square).sqrt())
                };
                return Ok(Matrix::from_fn(own.len(), own.len(), |i, j| {
                    if i == j { root(own.start + i) } else { 0.0 }
                }));
            }
        };
    let expected = dot(prior.as_slice(), block(&data.gram, own.clone(), own).as_slice());
    if expected <= 0.0 || grids.len() == 1 {
        return Ok(Matrix::zeros(grid.size(), grid.size()));
    }
    scale(&mut prior, SIGNAL_TO_NOISE * data.rows / expected);
    Factors::factor(&prior, grid.size(), engine)
}

/// The slow part of some columns, in the terms of a baseline.
///
/// A hidden cause that moves both an input and the response gives the baseline the input's course. Unless its
/// prior allows for that, a long kernel explains the same with fewer unknowns, and the evidence believes it.
fn slow_courses(
    data: &Regression,
    baseline: std::ops::Range<usize>,
    columns: impl Iterator<Item = usize>,
    engine: &Engine,
) -> Result<Vec<Vec<f64>>> {
    let mut columns = columns.peekable();
    if columns.peek().is_none() {
        return Ok(Vec::new());
    }
    let mut gram = block(&data.gram, baseline.clone(), baseline.clone());
    (0..gram.rows()).for_each(|l| gram[(l, l)] *= 1.001);
    let lower = engine.semidefinite_factor(&gram)?;
    Ok(columns
        .map(|column| backward(&lower, forward(&lower, &data.gram.column(column)[baseline.clone()])))
        .collect())
}
