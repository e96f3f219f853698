//! Weighs the priors of one term by their evidence: tuned ones, the ensemble's, and a user's.

use std::sync::Arc;

use kernlearn_core::Matrix;

use super::factors::Factors;
use super::regression::Regression;
use crate::base::dense::{add_block, add_outer, between, diagonal, scale};
use crate::base::vector::{add_scaled, dot, scaled, sum, zip_with};
use crate::base::{Engine, Result, Warning, non_negative};
use crate::passes::problem::Products;
use crate::quadrature::Grid;
use crate::regularizer::Prior;
use crate::regularizer::low_order::{AroundModes, around_modes};
use crate::regularizer::modes::Modal;
use crate::regularizer::tuning::{Likelihood, Scored, Search, Shape, best_strength};
use crate::regularizer::{Form, Regularizer, Space};
use crate::rule::Evidence;
use crate::rule::{ParameterRule, spectrum::Spectrum};
use crate::solver::fit::Share;
use crate::sums::{DEFAULT_FLOOR, Measure, Moments, Setup, Sums};

use crate::rule::spectrum::{Decomposition, Equations, Factorization, numerical_rank};
use crate::solver::candidates::{self, Candidate};

/// Past this many nodes only tuned priors and a user's take part.
const MANY_NODES: usize = 400;
/// Past this many nodes or terms, each search is cut short.
const DEAR_NODES: usize = 160;
const DEAR_TERMS: usize = 5;
/// A term that takes less than this off the deviance may do so by chance, tuned as it is.
const CHANCE: f64 = 16.0;

/// The band trusts the evidence this many times less than the mean does, as tuning flatters it.
const BAND_TEMPERATURE: f64 = 6.0;

/// What tuned priors pay where an operator hides whole shapes from the data, as aggregation does
/// under periodic inputs. Tuning can't see those either, and fills them in boldly.
const BLIND_CHARGE: f64 = 10.0;

/// The most priors whose estimates are averaged.
const MOST_SOLVED: usize = 24;

/// How hard to look for each prior.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// One roughly tuned prior, which is enough to judge a support or the noise.
    Quick,
    /// All of them.
    Full,
}

/// The built-in priors of a term.
#[derive(Clone, Default, PartialEq)]
pub(crate) enum Family {
    /// Those of a function of s.
    #[default]
    Kernel,
    /// Independent unknowns of these ranks, whose variance falls by one of these powers of the rank.
    Falling(Vec<f64>, Vec<i32>),
    /// Likewise, for a baseline, which may also follow the slow part of an input.
    Wandering(Vec<f64>, Vec<i32>),
    /// None: the unknowns are free.
    Flat,
}

pub(super) fn falling(ranks: &[f64], power: i32) -> Matrix {
    Matrix::from_fn(ranks.len(), ranks.len(), |i, j| if i == j { ranks[i].powi(-power) } else { 0.0 })
}

/// The priors of one term.
#[derive(Clone, Default)]
pub(crate) struct Priors {
    pub(crate) family: Family,
    /// A user's.
    pub(crate) own: Vec<Arc<dyn Regularizer>>,
    pub(crate) replaces_built_in: bool,
    /// Set to tune the other terms' priors first, as if this term weren't there.
    pub(crate) begins_absent: bool,
}

pub(crate) struct Wishes<'a> {
    pub(crate) priors: &'a Priors,
    pub(crate) along_lags: bool,
    /// What chooses each prior's strength, in place of the evidence.
    pub(crate) rule: Option<&'a dyn ParameterRule>,
    /// Those of the response and of the kernel, in which the rule sees its spectrum.
    pub(crate) units: (f64, f64),
}

struct Member {
    label: String,
    scored: Scored,
    prior: Box<MakePrior>,
}

/// Makes K, which may stop short of the last nodes.
type MakePrior = dyn Fn(&Engine) -> Result<Matrix> + Send + Sync;

#[derive(Clone, Debug, Default)]
pub(crate) struct TermFinding {
    pub(crate) shares: Vec<Share>,
    /// Those of the priors in `shares`.
    pub(crate) deviances: Vec<f64>,
    /// What the term takes off the deviance of a model without it.
    pub(crate) worth: f64,
    /// Whether the data show no effect of the term.
    pub(crate) is_idle: bool,
    /// The directions that its input excites, if they were counted.
    pub(crate) excited: Option<usize>,
    /// Those of a user's rule.
    pub(crate) warnings: Vec<Warning>,
    /// Low-order systems, with the simplest that the data allow first.
    pub(crate) systems: Vec<Modal>,
}

impl TermFinding {
    pub(super) fn of(deviance: f64) -> Self {
        Self { worth: -deviance, is_idle: deviance > -CHANCE, ..Self::default() }
    }
}

/// The members of one term, averaged.
pub(super) struct Mixture {
    /// The factor of their mean prior.
    pub(super) factor: Matrix,
    pub(super) finding: TermFinding,
    /// Only at full effort.
    pub(super) averaged: Option<Averaged>,
}

pub(super) struct Averaged {
    pub(super) mean: Vec<f64>,
    /// The mean of the members' own covariances.
    pub(super) within: Matrix,
    /// The scatter of their estimates about `mean`.
    pub(super) between: Matrix,
}

pub(super) fn weigh(
    data: &Regression,
    (term, grid, followed): (usize, &Grid, &[Vec<f64>]),
    (added, effort): (&[Wishes<'_>], Effort),
    engine: &Engine,
) -> Result<Mixture> {
    let likelihood =
        Arc::new(Likelihood::new(grid.clone(), &data.gram, &data.cross, data.energy, data.rows, engine)?);
    let tuned = |(shape, scored): (Shape, Scored)| {
        let grid = grid.clone();
        Member { label: shape.to_string(), scored, prior: Box::new(move |_| Ok(shape.matrix(&grid))) }
    };
    let rough = |member: Member| {
        let factor = Factors::factor(&member.scaled_prior(engine)?, grid.size(), engine)?;
        Ok(Mixture { factor, finding: TermFinding::of(member.scored.deviance), averaged: None })
    };
    if let Family::Falling(ranks, powers) | Family::Wandering(ranks, powers) = &added[term].priors.family {
        let member = |(power, share): (i32, f64)| {
            let mut prior = falling(ranks, power);
            let size = dot(prior.as_slice(), data.gram.as_slice());
            followed.iter().for_each(|course| {
                add_outer(
                    &mut prior,
                    share * size / between(course, &data.gram, course).max(f64::MIN_POSITIVE),
                    course,
                )
            });
            let label = format!(
                "falling by the power {power}{}",
                if share > 0.0 { ", and following the inputs" } else { "" }
            );
            Member {
                label,
                scored: likelihood.score(&prior, None, engine),
                prior: Box::new(move |_| Ok(prior.clone())),
            }
        };
        let following =
            [3.0, 100.0].into_iter().filter(|_| !followed.is_empty()).map(|share| (powers[0], share));
        let mut members: Vec<Member> =
            powers.iter().map(|&power| (power, 0.0)).chain(following).map(member).collect();
        members.sort_by(|a, b| a.scored.deviance.total_cmp(&b.scored.deviance));
        return if effort == Effort::Quick {
            rough(members.swap_remove(0))
        } else {
            average(&members, data, engine)
        };
    }
    if effort == Effort::Quick {
        return rough(tuned(Search::new(&likelihood, 4, engine).plain(false)));
    }
    let (is_large, memory) = (grid.size() > MANY_NODES, 8 * grid.size().pow(2));
    let is_dear = grid.size() > DEAR_NODES
        || added.iter().filter(|it| it.priors.family == Family::Kernel).count() > DEAR_TERMS;
    let of_order = |&is_smooth: &bool, engine: &Engine| {
        let search = Search::new(&likelihood, if is_dear { 6 } else { 14 }, engine);
        let plain = search.plain(is_smooth);
        // Nothing is gained by shaping a prior to noise.
        let mut found = if plain.1.deviance < -CHANCE / 2.0 { search.elaborate(plain) } else { vec![plain] };
        found.extend(search.lingering(&found));
        found.extend((!is_smooth && !is_large).then(|| search.tied()));
        Ok(found)
    };
    let Wishes { priors, along_lags, rule, units } = added[term];
    let orders = if priors.replaces_built_in { &[][..] } else { &[false, true] };
    let shapes = engine.map(orders, memory, of_order)?.concat();
    let best = shapes.iter().copied().min_by(|a, b| a.1.deviance.total_cmp(&b.1.deviance));
    let best = best.filter(|best| along_lags && !is_large && best.1.deviance < -CHANCE);
    let AroundModes { members: low_order, systems } =
        best.map(|best| around_modes(&likelihood, best, engine)).unwrap_or_default();
    let mut members: Vec<Member> = shapes.into_iter().map(tuned).collect();
    members.extend(low_order.into_iter().map(|(label, scored, prior)| Member {
        label,
        scored,
        prior: Box::new(move |_| Ok(prior.clone())),
    }));
    let mut fixed =
        if is_large || priors.replaces_built_in { Vec::new() } else { candidates::built_in(grid.length())? };
    fixed.extend(priors.own.iter().map(|regularizer| (regularizer.name().into(), Arc::clone(regularizer))));
    let mut excited = None;
    if !fixed.is_empty() {
        let decomposition = Arc::new(decomposed(data, grid, engine)?);
        excited = Some(numerical_rank(&decomposition.values, 1e-10));
        let space = Space { likelihood: Some(Arc::clone(&likelihood)), ..decomposition.equations.space() };
        if !along_lags && excited < Some(3 * grid.size() / 4) {
            members.iter_mut().for_each(|tuned| tuned.scored.deviance += BLIND_CHARGE);
        }
        let start = members.first().map(|member| member.scored.strength);
        members.extend(engine.map(&fixed, memory, |candidate, engine| {
            score(candidate, &space, &likelihood, &decomposition, start, engine)
        })?);
    }
    members.retain(|member| member.scored.deviance.is_finite());
    members.sort_by(|a, b| a.scored.deviance.total_cmp(&b.scored.deviance));
    let mut warnings = Vec::new();
    if let Some(rule) = rule {
        let decomposition = decomposed(data, grid, engine)?;
        members.truncate(MOST_SOLVED);
        let ruled = members.into_iter().map(|member| member.under(rule, &decomposition, units, engine));
        let mut ruled: Vec<_> = ruled.collect::<Result<_>>()?;
        ruled.sort_by(|a, b| a.0.scored.deviance.total_cmp(&b.0.scored.deviance));
        warnings = ruled.first().map(|best| best.1.clone()).unwrap_or_default();
        members = ruled.into_iter().map(|(member, _)| member).collect();
    }
    let mixture = average(&members, data, engine)?;
    Ok(Mixture {
        finding: TermFinding {
            excited,
            warnings,
            systems: systems.into_iter().map(|modal| modal.scaled(data.energy.sqrt())).collect(),
            ..mixture.finding
        },
        ..mixture
    })
}

impl Member {
    /// The same prior at the strength that `rule` chooses, with the rule's doubts.
    fn under(
        mut self,
        rule: &dyn ParameterRule,
        data: &Decomposition,
        (response, kernel): (f64, f64),
        engine: &Engine,
    ) -> Result<(Self, Vec<Warning>)> {
        let prior = (self.prior)(engine)?;
        let mut whole = Matrix::zeros(data.equations.size(), data.equations.size());
        add_block(&mut whole, (0, 0), 1.0, &prior);
        let spectrum = Factorization::new(data, &Prior::matrix(whole), engine)?.spectrum;
        let (rows, stretch) = (spectrum.rows(), (response / kernel).powi(2));
        let choice = rule.choose(&Spectrum::new(
            scaled(spectrum.eigenvalues(), stretch),
            scaled(spectrum.coefficients(), response),
            spectrum.remainder() * response * response,
            rows as u64,
        )?)?;
        let lambda =
            (non_negative("the rule's λ", choice.lambda())? / stretch).max(1e-14 * spectrum.largest());
        let before = Evidence::deviance(&spectrum, (self.scored.factor * rows).recip());
        self.scored.deviance += Evidence::deviance(&spectrum, lambda) - before;
        self.scored.factor = (lambda * rows).recip();
        Ok((self, choice.warnings().into()))
    }

    fn scaled_prior(&self, engine: &Engine) -> Result<Matrix> {
        let mut prior = (self.prior)(engine)?;
        scale(&mut prior, self.scored.factor);
        Ok(prior)
    }
}

/// The regression as the moments of one operator, which the powers of L_Ḡ are made from.
fn decomposed(data: &Regression, grid: &Grid, engine: &Engine) -> Result<Decomposition> {
    let (size, weights, rows) = (grid.size(), grid.weights(), data.rows.round().max(1.0));
    let scatter = Matrix::from_fn(size, size, |i, j| data.gram[(i, j)] / weights[i] / weights[j]);
    let spread: Vec<f64> = diagonal(&scatter).iter().map(|square| square.max(0.0)).collect();
    let sums = Sums {
        rows: rows as u64,
        weight: rows,
        mass: spread.iter().map(|square| (rows * square).sqrt()).collect(),
        spread,
        covariation: zip_with(&data.cross, weights, |cross, weight| cross / weight),
        response_spread: data.energy,
        ..Sums::empty(size)
    };
    let moments = Moments {
        setup: Setup { operator: String::new(), grid: grid.clone(), intercept: false, step: None },
        sums,
        scatter,
    };
    let equations =
        Equations::new(&moments.setup, &Products::of_moments(&moments), Measure::L1, DEFAULT_FLOOR, engine)?;
    Decomposition::new(equations, &moments, &Engine { monitor: None, ..engine.clone() })
}

fn score(
    (label, regularizer): &Candidate,
    space: &Space,
    likelihood: &Likelihood,
    decomposition: &Arc<Decomposition>,
    start: Option<f64>,
    engine: &Engine,
) -> Result<Member> {
    let (prior, label) = (regularizer.prior(space)?, label.clone());
    prior.check(space.grid.size())?;
    if !matches!(prior.form, Form::Power(_)) {
        let matrix = prior.to_matrix(&space.grid, engine)?;
        return Ok(Member {
            label,
            scored: likelihood.score(&matrix, start, engine),
            prior: Box::new(move |_| Ok(matrix.clone())),
        });
    }
    let spectrum = Factorization::new(decomposition, &prior, engine)?.spectrum;
    let trace = sum(spectrum.eigenvalues());
    let (strength, deviance, curvature) =
        best_strength(|strength| Evidence::deviance(&spectrum, trace / strength.exp()), None);
    let (scored, decomposition) = (
        Scored { deviance, strength, curvature, factor: strength.exp() / trace / spectrum.rows() },
        Arc::clone(decomposition),
    );
    Ok(Member {
        label,
        scored,
        prior: Box::new(move |engine| {
            Ok(Factorization::new(&decomposition, &prior, engine)?.power_matrix(engine))
        }),
    })
}

/// `members` come best first. Only those with weight are solved for.
fn average(members: &[Member], data: &Regression, engine: &Engine) -> Result<Mixture> {
    const LEAST_ODDS: f64 = 0.01;

    let Some(best) = members.first().map(|member| member.scored.deviance) else {
        return Err(crate::base::Error::OutOfRange);
    };
    let reach = -2.0 * BAND_TEMPERATURE * LEAST_ODDS.ln();
    let deviances: Vec<f64> = members
        .iter()
        .take(MOST_SOLVED)
        .map(|it| it.scored.deviance)
        .take_while(|deviance| deviance - best < reach)
        .collect();
    let (solved, size) = (&members[..deviances.len()], data.cross.len());
    let [weights, band_weights] =
        [1.0, BAND_TEMPERATURE].map(|temperature| Evidence::weights(&deviances, temperature));
    let solutions = engine.map(solved, 8 * size * size, |member, engine| {
        let prior = member.scaled_prior(engine)?;
        let factors = Factors {
            blocks: vec![Factors::factor(&prior, size, engine)?],
            ranges: std::iter::once(0..size).collect(),
        };
        let solution = factors.solve(data, engine)?;
        Ok((prior, factors.covariance(&solution, engine), solution))
    })?;

    let (mut mean, [mut prior, mut within, mut between]) =
        (vec![0.0; size], [(); 3].map(|()| Matrix::zeros(size, size)));
    for ((own, _, solution), &weight) in solutions.iter().zip(&weights) {
        add_scaled(&mut mean, weight, &solution.mean);
        add_block(&mut prior, (0, 0), weight, own);
    }
    for ((_, covariance, solution), &weight) in solutions.iter().zip(&band_weights) {
        add_block(&mut within, (0, 0), weight * solution.variance, covariance);
        add_outer(&mut between, weight, &zip_with(&solution.mean, &mean, |own, mean| own - mean));
    }
    let share = |(member, weight): (&Member, f64)| Share {
        prior: member.label.clone(),
        weight,
        lambda: (member.scored.factor * data.rows).recip(),
    };
    Ok(Mixture {
        factor: Factors::factor(&prior, size, engine)?,
        finding: TermFinding {
            shares: members
                .iter()
                .zip(weights.into_iter().chain(std::iter::repeat(0.0)))
                .map(share)
                .collect(),
            deviances: members.iter().map(|member| member.scored.deviance).collect(),
            ..TermFinding::of(best)
        },
        averaged: Some(Averaged { mean, within, between }),
    })
}
