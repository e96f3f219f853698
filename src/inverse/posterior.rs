//! From the sums of a design to draws from its posterior.

use std::sync::Arc;

use kernlearn_core::Matrix;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::column::Kind;
use super::sums::Design;
use crate::base::dense::{add_outer, between, diagonal};
use crate::base::vector::{add_scaled, all_finite, scaled, times, zip_with};
use crate::base::{Decision, Engine, Error, Result, Warning};
use crate::model::component::{Component, Priors};
use crate::model::control::{CONTRADICTED, EXACT};
use crate::model::factor::root;
use crate::model::{
    Axis, Estimate, KernelPrior, Link, Mode, Posterior, Regression, Scales, Sign, constrain, ranges,
};
use crate::rule::Evidence;

/// What is known of the kernel before the data.
pub(super) struct Prior {
    pub(super) sign: Sign,
    pub(super) axis: Arc<Axis>,
    /// What the search may do without a sign, and what it begins with.
    pub(super) search: KernelPrior,
    pub(super) first: Vec<Component>,
    /// The tap that a coefficient of 1 stands for at each node, up to a factor.
    pub(super) envelope: Vec<f64>,
    /// Under a sign, about so many are made.
    pub(super) draws: usize,
}

/// Of the kernel's taps, and then of the unknown of each column.
pub(super) struct Drawn {
    pub(super) mean: Vec<f64>,
    pub(super) draws: Vec<Vec<f64>>,
    /// Set where the posterior is normal.
    pub(super) deviations: Option<Vec<f64>>,
    pub(super) degrees_of_freedom: f64,
    /// −2 log of the best model's evidence, up to a constant that the data set.
    pub(super) score: f64,
    pub(super) decisions: Vec<Decision>,
    pub(super) warnings: Vec<Warning>,
}

/// The standardised sums of a design, and what a coefficient of 1 stands for in each column.
struct Standardised {
    data: Regression,
    units: Vec<f64>,
    response: f64,
}

/// Enough for a 95 % band, where each costs a descent.
pub(super) const DRAWS: usize = 192;

impl Prior {
    fn standardised(&self, design: &Design<'_>, engine: &Engine) -> Result<Standardised> {
        let sums = design.sums(engine)?;
        let shape = [&self.envelope[..], &vec![1.0; design.columns.len() + 1]].concat();
        let products =
            Matrix::from_fn(shape.len(), shape.len(), |i, j| sums.products[(i, j)] * shape[i] * shape[j]);
        let terms = ranges(std::iter::once(design.nodes).chain(vec![1; design.columns.len()]));
        let scales =
            Scales::new(&products, &diagonal(&products), &terms, sums.weight).map_err(
                |error| match error {
                    Error::Unusable { .. } => {
                        Error::unusable("the response is 0 throughout", "check that it is the right column")
                    }
                    error => error,
                },
            )?;
        let mut unit = scales.terms[0];
        if unit == 0.0 {
            return Err(Error::unusable(
                "K is 0 wherever there are data, so any φ gives the same",
                "check `support` or `nodes`, and their units",
            ));
        }
        if self.sign != Sign::Any {
            // A level kernel then makes as much as the response.
            let level: Vec<f64> = (0..shape.len()).map(|column| f64::from(column < design.nodes)).collect();
            let of_level = scales.response * (sums.weight / between(&level, &products, &level)).sqrt();
            unit = self.sign.factor() * if of_level < unit { of_level } else { unit };
        }
        let of_columns = design
            .columns
            .iter()
            .zip(&scales.terms[1..])
            .map(|(column, unit)| unit * column.law(self.sign != Sign::Any).2);
        let units: Vec<f64> = scaled(&self.envelope, unit).into_iter().chain(of_columns).collect();
        // The weights' own size is arbitrary.
        let response = scales.response * (sums.weight / sums.rows).sqrt();
        Ok(Standardised {
            data: self.regression(&sums.products, sums.rows, &units, response),
            units,
            response,
        })
    }

    fn regression(&self, products: &Matrix, rows: f64, units: &[f64], response: f64) -> Regression {
        let mut axes = vec![Arc::clone(&self.axis)];
        axes.resize(1 + units.len() - self.axis.size(), Arc::new(Axis::of_count(1)));
        let data =
            Regression::new(products, &scaled(&[units, &[1.0]].concat(), response.recip()), rows, axes);
        // With as many nodes as rows, clean data leave no residual at all, and a noise of 0 would break the solve.
        Regression { energy: data.energy * (1.0 + 0.1 * EXACT), ..data }
    }

    fn priors(&self, design: &Design<'_>) -> Priors {
        let has_links = self.sign != Sign::Any;
        let span = self.axis.places[self.axis.size() - 1] - self.axis.places[0];
        let first = if has_links { Link::prior(span) } else { self.first.clone() };
        std::iter::once(first)
            .chain(design.columns.iter().map(|column| vec![column.law(has_links).1]))
            .collect()
    }

    fn mode(&self, design: &Design<'_>, data: &Regression, link: Link, engine: &Engine) -> Result<Mode> {
        let links = vec![link; design.nodes]
            .into_iter()
            .chain(design.columns.iter().map(|column| column.law(true).0));
        Mode::find(data, links.collect(), self.priors(design), engine)
    }

    /// Leaves the `design` linear about the mean. Each of the `replicates` is the design without one of some equal blocks of data.
    pub(super) fn posterior(
        &self,
        design: &mut Design<'_>,
        replicates: &[Design<'_>],
        engine: &Engine,
    ) -> Result<Drawn> {
        const DAMPING_STEPS: usize = 4;
        for _ in 0..if design.dampings().next().is_some() { DAMPING_STEPS } else { 0 } {
            let Standardised { data, units, .. } = self.standardised(design, engine)?;
            let point = match self.sign {
                Sign::Any => {
                    Estimate::from_scratch(
                        &data,
                        std::slice::from_ref(&self.search),
                        self.priors(design),
                        engine,
                    )?
                    .mean
                }
                _ => self.mode(design, &data, Link::Exponential, engine)?.coefficients(),
            };
            design.about = times(&point, &units);
        }
        let standardised = self.standardised(design, engine)?;
        let mut drawn = match self.sign {
            Sign::Any => self.normal(design, &standardised, replicates, engine)?,
            _ => self.signed(design, &standardised.data, engine)?,
        };
        for values in drawn.draws.iter_mut().chain([&mut drawn.mean]).chain(&mut drawn.deviations) {
            *values = times(values, &standardised.units);
        }
        if !drawn.draws.iter().all(|draw| all_finite(draw)) {
            return Err(Error::OutOfRange);
        }
        design.about.clone_from(&drawn.mean);
        Ok(drawn)
    }

    fn normal(
        &self,
        design: &Design<'_>,
        standardised: &Standardised,
        replicates: &[Design<'_>],
        engine: &Engine,
    ) -> Result<Drawn> {
        let Standardised { data, units, response } = standardised;
        let mut estimate =
            Estimate::from_scratch(data, std::slice::from_ref(&self.search), self.priors(design), engine)?;
        let mut means = Vec::new();
        for replicate in replicates {
            let sums = replicate.sums(engine)?;
            let own = self.regression(&sums.products, sums.rows, units, *response);
            means.push(
                Posterior::new(&own, estimate.best.priors.clone(), estimate.best.variance, engine)?.mean,
            );
        }
        add_jackknife(&mut estimate.covariance, &means);

        let unseen = estimate.unseen(data);
        let errors = root(&estimate.covariance);
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let mut draws = vec![estimate.mean.clone(); 2 * DRAWS];
        for draw in &mut draws {
            errors.iter().for_each(|error| add_scaled(draw, random.sample(StandardNormal), error));
        }
        let sign = |kind: Kind| if kind == Kind::Positive { Sign::Positive } else { Sign::Any };
        let signs: Vec<Sign> = vec![Sign::Any; design.nodes]
            .into_iter()
            .chain(design.columns.iter().map(|it| sign(it.kind)))
            .collect();
        for values in draws.iter_mut().chain([&mut estimate.mean]).filter(|_| signs.contains(&Sign::Positive))
        {
            *values = constrain(values, &estimate.covariance, &signs, &unseen, engine)?.0;
        }
        let shares = estimate.shares(data, 0, &self.search);
        let decision = Decision::new("the components of φ", "the share of the signal");
        Ok(Drawn {
            deviations: Some(diagonal(&estimate.covariance).iter().map(|own| own.max(0.0).sqrt()).collect()),
            degrees_of_freedom: estimate.degrees_of_freedom(),
            decisions: vec![
                shares
                    .iter()
                    .fold(decision, |decision, it| decision.with(&it.prior, it.weight, "in the best model")),
            ],
            score: estimate.best.cost,
            mean: estimate.mean,
            draws,
            warnings: Vec::new(),
        })
    }

    /// Under each link, with as many draws as its evidence earns.
    fn signed(&self, design: &Design<'_>, data: &Regression, engine: &Engine) -> Result<Drawn> {
        /// Laplace's approximation is off by several units for these links, so their evidence is taken at this temperature.
        const TEMPERATURE: f64 = 3.0;
        let links = [
            (Link::Exponential, "exp(g)"),
            (Link::Rectified(2), "max(g, 0)²"),
            (Link::Rectified(1), "max(g, 0)"),
        ];
        let modes = engine.map(&links, 16 * data.size().pow(2), |(link, _), engine| {
            self.mode(design, data, *link, engine)
        })?;
        let scores: Vec<f64> = modes.iter().map(|mode| mode.tuned.score(engine)).collect();
        let weights = Evidence::weights(&scaled(&scores, TEMPERATURE.recip()), 1.0);
        let best = (0..modes.len()).min_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
        let (score, best) = (scores[best], &modes[best]);
        let mut decision = Decision::new("the form of φ, for a smooth g", "−2 log evidence, from the best");
        let mut draws = Vec::new();
        for (at, mode) in modes.iter().enumerate() {
            let verdict = format!("weight {:.0} %", 100.0 * weights[at]);
            decision = decision.with(links[at].1, scores[at] - score, verdict);
            draws.extend(mode.draws((weights[at] * self.draws as f64) as usize + 4, engine)?);
        }
        let unsettled = (3 * draws.len() < self.draws).then(|| {
            Warning::Other("Most draws from the posterior didn't settle, so the band is rough and may be too narrow. Try fewer nodes, or a shorter support.".into())
        });
        if draws.is_empty() {
            draws.push(best.coefficients());
        }
        let is_contradicted = best
            .excess(engine)
            .is_some_and(|(excess, seen)| excess > CONTRADICTED + 3.0 * seen && excess > 3.0 * data.rows);
        let contradicted = is_contradicted.then(|| Warning::Reading {
            finding: "A φ of this sign fits the data far worse than one of any sign does.".into(),
            advice: "Check the model, the units and `support`. Sharp lines in very clean data need finer `nodes`. Or allow `sign=any`.",
        });
        Ok(Drawn {
            mean: mean_of(&draws),
            draws,
            deviations: None,
            degrees_of_freedom: best
                .tuned
                .posterior
                .merits(engine)
                .iter()
                .map(|merit| merit.degrees_of_freedom)
                .sum(),
            decisions: vec![decision],
            score,
            warnings: contradicted.into_iter().chain(unsettled).collect(),
        })
    }
}

fn mean_of(lists: &[Vec<f64>]) -> Vec<f64> {
    let mut mean = vec![0.0; lists.first().map_or(0, Vec::len)];
    lists.iter().for_each(|own| add_scaled(&mut mean, (lists.len() as f64).recip(), own));
    mean
}

/// From the estimates that each leave out one block. It is widened as Student's law is, since the blocks are few.
fn add_jackknife(covariance: &mut Matrix, estimates: &[Vec<f64>]) {
    let (blocks, mean) = (estimates.len() as f64, mean_of(estimates));
    let freedom = blocks - 1.0;
    // The first terms of Fisher's series for the ratio of the two laws' 97.5 % points.
    let widening = 1.0 + 1.21 / freedom + 1.44 / freedom.powi(2) + 1.30 / freedom.powi(3);
    for own in estimates {
        add_outer(
            covariance,
            widening.powi(2) * freedom / blocks,
            &zip_with(own, &mean, |own, mean| own - mean),
        );
    }
}
