use std::fmt;
use std::sync::Arc;

use kernlearn_core::Matrix;

use super::lagged::{Lagged, Layout};
use super::statistics::{Cell, Statistics};
use crate::base::text::{counted, is_same_name};
use crate::base::{Engine, Error, Result, limits};
use crate::learn::errors::Filter;
use crate::learn::input::Role;
use crate::learn::input::term::Specification;
use crate::model::Sign;
use crate::operator::Integral;
use crate::quadrature::{Grid, Hats, Lags, Quadrature};
use crate::sums::Moments;

/// What [`learn`](crate::learn()) needs of some runs, in a size that doesn't grow with their length.
///
/// Digests [`merge`](Self::merge) in any order, and [`Learner::learn_digest`](crate::learn::Learner::learn_digest)
/// fits them. Each run keeps an offset of its own, which parts of one run share.
/// [`Moments`] turn into a digest that knows only white noise.
#[derive(Clone)]
pub struct Digest {
    pub(crate) specifications: Vec<Specification>,
    pub(crate) responses: Vec<String>,
    /// The fingerprint of each run, or 0 where none is known.
    pub(super) runs: Vec<u64>,
    pub(crate) sums: Sums,
}

#[derive(Clone)]
pub(crate) enum Sums {
    Lagged(Arc<Lagged>),
    /// For each response.
    Plain(Vec<Statistics>),
}

impl Digest {
    /// Adds the rows of `other`. Its runs come after these, unless they are parts of these.
    ///
    /// # Errors
    /// If the two differ in their inputs, operators, supports or responses. The digest is then unchanged.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        let mut other = other.clone();
        if self.has_lags() != other.has_lags() {
            let mut own = self.clone();
            [&mut own, &mut other].into_iter().try_for_each(Self::forget_lags)?;
            return own.merge(&other).map(|()| *self = own);
        }
        let is_same = |(a, b): (&Specification, &Specification)| {
            a.role == b.role
                && (a.role == Role::Kernel || a.name == b.name)
                && is_same_name(&a.operator, &b.operator)
                && a.grid.iter().zip(&b.grid).all(|(a, b)| a.matches(b))
        };
        // A lone input or response is often named after its file.
        let agree = |a: Vec<&str>, b: Vec<&str>| a == b || (a.len(), b.len()) == (1, 1);
        let is_like = agree(self.inputs().collect(), other.inputs().collect())
            && agree(self.responses().collect(), other.responses().collect());
        let mismatch = Error::Mismatch(format!(
            "moments of {self} can't be merged with those of {other}; make both with the same options"
        ));
        if !(is_like
            && self.specifications.len() == other.specifications.len()
            && self.specifications.iter().zip(&other.specifications).all(is_same))
        {
            return Err(mismatch);
        }
        let (mut runs, mut numbers) = (self.runs.clone(), Vec::new());
        for &print in &other.runs {
            let known = (0..self.runs.len())
                .find(|run| print != 0 && self.runs[*run] == print && !numbers.contains(run));
            numbers.push(known.unwrap_or(runs.len()));
            runs.extend(known.is_none().then_some(print));
        }
        match (&mut self.sums, other.sums) {
            (Sums::Lagged(own), Sums::Lagged(other)) if own.stencils == other.stencils => {
                Arc::make_mut(own).merge(Arc::unwrap_or_clone(other), |run| numbers[run])
            }
            (Sums::Plain(own), Sums::Plain(other)) => {
                let renumbered = |statistics: Statistics| Statistics {
                    folds: statistics.folds.map(|fold| fold.renumbered(|run| numbers[run])),
                    ..statistics
                };
                own.iter_mut().zip(other).for_each(|(own, other)| own.merge(renumbered(other)));
            }
            _ => return Err(mismatch),
        }
        self.runs = runs;
        Ok(())
    }

    fn has_lags(&self) -> bool {
        matches!(self.sums, Sums::Lagged(_))
    }

    fn forget_lags(&mut self) -> Result<()> {
        if let Sums::Lagged(lagged) = &self.sums {
            let grids = fix_grids(&mut self.specifications)?;
            let statistics = |response| {
                lagged.statistics(
                    response,
                    &grids.iter().map(Layout::of).collect::<Vec<_>>(),
                    &Filter::White,
                    &Engine::default(),
                )
            };
            self.sums = Sums::Plain((0..self.responses.len()).filter_map(statistics).collect());
        }
        Ok(())
    }

    /// The names of the inputs.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.specifications
            .iter()
            .filter(|specification| specification.role == Role::Kernel)
            .map(|specification| specification.name.as_str())
    }

    /// The names of the responses.
    pub fn responses(&self) -> impl Iterator<Item = &str> {
        self.responses.iter().map(String::as_str)
    }

    /// The number of runs.
    pub fn runs(&self) -> usize {
        self.runs.len()
    }

    /// The number of rows of the first response that were summed, and the number that couldn't be.
    pub fn rows(&self) -> (u64, u64) {
        let (rows, offered) = match &self.sums {
            Sums::Lagged(lagged) => lagged.rows(0),
            Sums::Plain(each) => (each[0].rows(), each[0].offered),
        };
        (rows, offered.saturating_sub(rows))
    }

    /// Says which sign the kernel of the input with this index is known to have.
    ///
    /// # Panics
    /// If there is no such input.
    #[must_use]
    pub fn sign(mut self, input: usize, sign: Sign) -> Self {
        self.specifications[input].sign = sign;
        self
    }
}

/// Settles the hats, for sums that can't be put under others later.
pub(super) fn fix_grids(specifications: &mut [Specification]) -> Result<Vec<Grid>> {
    let most = (limits::LEARNED_NODES / specifications.len()).min(512);
    for specification in specifications.iter_mut().filter(|specification| !specification.is_fixed) {
        specification.grid = specification
            .grid
            .take()
            .map(|fine| Hats::graded(&fine, most, fine.origin())?.grid())
            .transpose()?;
        specification.is_fixed = true;
    }
    let grids: Vec<Grid> =
        specifications.iter().filter_map(|specification| specification.grid.clone()).collect();
    limits::check_learned(grids.iter().map(Grid::size).sum()).map(|()| grids)
}

impl From<Moments> for Digest {
    fn from(Moments { setup, sums, scatter }: Moments) -> Self {
        let (size, mut statistics) = (
            setup.grid.size(),
            Statistics { offered: sums.rows.saturating_add(sums.dropped), ..Statistics::default() },
        );
        let entry = |i: usize, j: usize| match (i < size, j < size) {
            (true, true) => scatter[(i, j)],
            (false, false) => sums.response_spread,
            _ => sums.covariation[i.min(j)],
        };
        if sums.rows > 0 {
            statistics.folds[0].scatter = Matrix::from_fn(size + 1, size + 1, entry);
            statistics.folds[0].cells.insert(
                0,
                Cell {
                    rows: sums.rows,
                    weight: sums.weight,
                    mean: [&sums.mean[..], &[sums.response_mean]].concat(),
                },
            );
        }
        // Sums at points don't depend on the weights, so each lag can have a whole step.
        let step = setup.step.filter(|_| setup.operator == Integral::NAME && !setup.grid.has_hats());
        let at_lags = step.and_then(|step| {
            let ends = Grid::new(setup.grid.nodes(), setup.grid.weights()).ok()?;
            Some(Lags::of(&ends, step))
                .filter(|lags| lags.steps() + 1 == size && ends.is_uniform())?
                .grid(step)
                .ok()
        });
        let specification =
            Specification::saved("u".into(), setup.operator, setup.step, at_lags.unwrap_or(setup.grid), true);
        Self {
            specifications: vec![specification],
            responses: vec!["f".into()],
            runs: vec![0],
            sums: Sums::Plain(vec![statistics]),
        }
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} in {} on ", self.responses.join(", "), counted(self.runs(), "run"))?;
        let term = |it: &Specification| match it.grid.as_ref().filter(|_| !it.role.is_table()) {
            Some(grid) => format!("{} ({}, {grid})", it.name, it.operator),
            None => it.name.clone(),
        };
        out.write_str(&self.specifications.iter().map(term).collect::<Vec<_>>().join(", "))
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Digest({self})")
    }
}
