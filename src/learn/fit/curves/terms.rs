//! The terms of a model that is made linear about a point.

use std::ops::Range;
use std::sync::Arc;

use super::linearisation::Linearisation;
use crate::base::vector::times;
use crate::base::{Engine, Result};
use crate::learn::input::loaded::{Loaded, scale_rows};
use crate::learn::input::table::Table;
use crate::learn::rows::Columns;
use crate::learn::term::{Kernel, Part, Term, Terms};
use crate::model::component::{Component, Hyperprior, Independent};
use crate::model::control::CURVE_SIZE;
use crate::model::{Axis, Tie};

/// The kernels, the `others`, the parameters of each stage, and last a column whose coefficient is known to be 1.
pub(crate) fn linearised<'a>(
    about: &Arc<Linearisation>,
    kernels: &[Arc<Kernel<'a>>],
    others: &Terms<'a>,
) -> Terms<'a> {
    let bent = |term: Arc<dyn Term + 'a>, kernel| {
        Arc::new(Bent { term, kernel, about: Arc::clone(about) }) as Arc<dyn Term + 'a>
    };
    let mut terms: Terms<'a> =
        kernels.iter().map(|kernel| bent(kernel.clone(), Some(Arc::clone(kernel)))).collect();
    terms.extend(
        others.iter().cloned().map(|term| if term.is_inside_curves() { bent(term, None) } else { term }),
    );
    terms.extend(
        (0..about.derivatives.len())
            .map(|stage| Arc::new(Parameters { stage, about: Arc::clone(about) }) as _),
    );
    terms.push(Arc::new(Intercepts(Arc::clone(about))));
    terms
}

/// A term inside the curves, times their slope. A kernel acts on its input as the stages leave it.
struct Bent<'a> {
    term: Arc<dyn Term + 'a>,
    kernel: Option<Arc<Kernel<'a>>>,
    about: Arc<Linearisation>,
}

impl Columns for Bent<'_> {
    fn size(&self) -> usize {
        self.term.size()
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let slopes =
            self.kernel.as_ref().map_or(&self.about.slopes, |own| &self.about.slopes_of_parts[own.index]);
        let slopes = self.about.at_rows(slopes, run, rows.clone());
        let rows = match &self.kernel {
            Some(kernel) => self.about.inputs.load(kernel, &self.about.passage.fronts, run, rows)?,
            None => self.term.load(run, rows)?,
        };
        Ok(Box::new(Sloped { rows, slopes }))
    }

    fn added_variances(&self, run: usize, rows: Range<isize>) -> Result<Option<Vec<f64>>> {
        self.term.added_variances(run, rows)
    }

    fn squares(&self, run: usize, rows: Range<isize>) -> Result<Option<Vec<f64>>> {
        self.term.squares(run, rows)
    }
}

impl Term for Bent<'_> {
    fn name(&self) -> String {
        self.term.name()
    }

    fn prior(&self) -> Vec<Component> {
        self.term.prior()
    }

    fn tie(&self) -> Option<Tie> {
        self.term.tie()
    }

    fn axis(&self) -> Arc<Axis> {
        self.term.axis()
    }

    fn is_given(&self) -> bool {
        self.term.is_given()
    }

    fn is_local(&self) -> bool {
        self.term.is_local()
    }

    fn is_inside_curves(&self) -> bool {
        true
    }
}

struct Sloped<'a> {
    rows: Box<dyn Loaded + 'a>,
    slopes: Vec<f64>,
}

impl Loaded for Sloped<'_> {
    fn fill(&self, rows: &[usize], out: &mut [f64]) {
        self.rows.fill(rows, out);
        scale_rows(out, rows, &self.slopes);
    }

    fn respond(&self, taps: &[f64], wanted: &[f64], engine: &Engine) -> Result<Vec<f64>> {
        Ok(times(&self.rows.respond(taps, wanted, engine)?, &self.slopes))
    }
}

struct Parameters {
    stage: usize,
    about: Arc<Linearisation>,
}

impl Columns for Parameters {
    fn size(&self) -> usize {
        self.about.derivatives[self.stage].len()
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let columns = self.about.derivatives[self.stage]
            .iter()
            .map(|column| self.about.at_rows(column, run, rows.clone()));
        Ok(Box::new(Table(columns.collect())))
    }
}

impl Term for Parameters {
    fn name(&self) -> String {
        format!("the curve {}", self.about.passage.stages[self.stage].name)
    }

    fn prior(&self) -> Vec<Component> {
        vec![Independent::alike(vec![true; self.size()], Hyperprior::log_normal(CURVE_SIZE))]
    }

    fn is_shown(&self, _: &Part) -> bool {
        false
    }
}

struct Intercepts(Arc<Linearisation>);

impl Columns for Intercepts {
    fn size(&self) -> usize {
        1
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        Ok(Box::new(Table(vec![self.0.at_rows(&self.0.intercepts, run, rows)])))
    }
}

impl Term for Intercepts {
    fn name(&self) -> String {
        "the curves".into()
    }

    fn prior(&self) -> Vec<Component> {
        Vec::new()
    }

    fn prior_mean(&self) -> f64 {
        1.0
    }
}
