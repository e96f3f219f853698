//! What is kept of the frames, in a size that doesn't grow with them.

use super::products::Products;
use crate::base::vector::add_scaled;
use crate::base::{Error, Result, limits};
use crate::space::folds::{FOLDS, Fold, Folds, Reduction};
use crate::space::layout::{Layout, NOWHERE, Term};
use crate::space::particles::terms::basis::{Basis, Family};
use crate::space::result::Heading;

const FORMAT: &str = "kernlearn-particle-sums";
/// Of a histogram.
const BINS: usize = 480;

/// The values that the variable of one kernel took, such as the distances of a pair of species.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Histogram {
    /// The least and the greatest. They are the other way round while there is none.
    pub(crate) ends: [f64; 2],
    counts: Vec<f64>,
}

impl Histogram {
    /// One for each term.
    pub(crate) fn empty(basis: &Basis) -> Vec<Self> {
        vec![Self { ends: NOWHERE, counts: vec![0.0; BINS] }; basis.plan().terms().count()]
    }

    /// Counts a value of a variable whose bins span this `range`.
    #[inline]
    pub(crate) fn add(&mut self, value: f64, [start, end]: [f64; 2]) {
        self.ends = [self.ends[0].min(value), self.ends[1].max(value)];
        self.counts[(((value - start) / (end - start) * BINS as f64) as usize).min(BINS - 1)] += 1.0;
    }

    pub(crate) fn density(&self, value: f64, [start, end]: [f64; 2]) -> f64 {
        let place = ((value - start) / (end - start) * BINS as f64 - 0.5).clamp(0.0, BINS as f64 - 1.000_001);
        self.counts[place as usize] * (1.0 - place.fract()) + self.counts[place as usize + 1] * place.fract()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.ends[0] > self.ends[1]
    }

    pub(crate) fn merge(all: &mut [Self], others: &[Self]) {
        for (own, other) in all.iter_mut().zip(others) {
            own.ends = [own.ends[0].min(other.ends[0]), own.ends[1].max(other.ends[1])];
            add_scaled(&mut own.counts, 1.0, &other.counts);
        }
    }
}

/// The sums of some frames, which merge with those of others in any order.
///
/// With the `serde` feature they are saved in a versioned format.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ParticleSums {
    #[cfg_attr(feature = "serde", serde(flatten))]
    heading: Heading,
    pub(crate) basis: Basis,
    /// For each term.
    pub(crate) distances: Vec<Histogram>,
    /// For each fold, and in it for each species.
    pub(crate) products: Vec<Vec<Products>>,
    /// The variance of a row's noise, where the residuals don't show it.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) noise: Option<f64>,
}

impl ParticleSums {
    pub(crate) fn new(basis: &Basis) -> Self {
        Self {
            heading: Heading::new(FORMAT, !basis.further.is_none()),
            basis: basis.clone(),
            distances: Histogram::empty(basis),
            products: vec![vec![Products::default(); basis.species.len()]; FOLDS],
            noise: None,
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let Basis { species, cubic, .. } = &self.basis;
        let is_sound = (1..=limits::SPECIES).contains(&species.len())
            && cubic.start == 0.0
            && cubic.end > 0.0
            && Basis::CELLS.contains(&cubic.cells)
            && self.basis.further.singles.is_empty();
        let is_whole = |products: &Products| products.is_whole(self.basis.plan().width);
        let has_products = || {
            self.products.len() == FOLDS
                && self.products.iter().all(|fold| fold.len() == species.len() && fold.iter().all(is_whole))
        };
        self.heading.check(
            FORMAT,
            is_sound
                && has_products()
                && self.distances.len() == self.basis.plan().terms().count()
                && self.distances.iter().all(|it| it.counts.len() == BINS),
        )
    }

    /// Adds the sums of other frames.
    ///
    /// # Errors
    /// If they differ in their species, their support or their options.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.check().and_then(|()| other.check())?;
        if self.basis != other.basis {
            return Err(Error::unusable(
                "the parts differ in their species, their support or their options",
                "make all with the same `support`, from frames that hold each species",
            ));
        }
        self.add(other, [1.0; 2]);
        Ok(())
    }

    /// The `weights` are those of the plain products and of the crossed ones.
    pub(crate) fn add(&mut self, other: &Self, weights: [f64; 2]) {
        Histogram::merge(&mut self.distances, &other.distances);
        self.products
            .iter_mut()
            .flatten()
            .zip(other.products.iter().flatten())
            .for_each(|(own, other)| own.merge(other, weights));
    }

    /// The number of equations that were summed.
    pub fn rows(&self) -> u64 {
        self.products.iter().flatten().map(|products| products.rows).sum::<f64>() as u64
    }

    /// The basis on which to sum again, if some variable has left its splines.
    pub(crate) fn wider_basis(&self) -> Option<Basis> {
        let has_left = |((family, _), seen): ((&Family, _), &Histogram)| {
            let [start, end] = family.term.range();
            matches!(family.term, Term::Splines { .. })
                && !family.kind.is_paired()
                && (seen.ends[0] < start || seen.ends[1] > end)
        };
        let is_narrow = self.basis.plan().terms().zip(&self.distances).any(has_left);
        is_narrow.then(|| self.basis.covering(self.distances.iter().map(|seen| seen.ends)))
    }

    pub(crate) fn layout(&self) -> Layout {
        let plan = self.basis.plan();
        let term = |((family, _), seen): ((&Family, _), &Histogram)| match family.term {
            Term::Splines { cubic, ends_at_zero, .. } => {
                Term::Splines { cubic, reached: seen.ends, ends_at_zero }
            }
            _ => family.term.clone(),
        };
        Layout { noise: self.noise, ..Layout::new(plan.terms().zip(&self.distances).map(term).collect()) }
    }

    /// The sums of one species over its own columns, in the folds that are `chosen`.
    fn of_species(&self, species: usize, width: usize, chosen: &dyn Fn(usize) -> bool) -> Option<Fold> {
        let mut total = Products::default();
        (0..FOLDS)
            .filter(|&fold| chosen(fold))
            .for_each(|fold| total.merge(&self.products[fold][species], [1.0; 2]));
        total.into_fold(width)
    }
}

impl Folds for ParticleSums {
    fn rows(&self) -> Vec<f64> {
        self.products.iter().map(|fold| fold.iter().map(|own| own.rows).sum()).collect()
    }

    fn sums(&self, columns: &Reduction, chosen: &dyn Fn(usize) -> bool) -> Fold {
        let plan = self.basis.plan();
        let mut total = Fold::new(columns.len());
        for species in 0..self.basis.species.len() {
            let Some(sums) = self.of_species(species, plan.width, chosen) else { continue };
            let places = plan.places_in_row(species);
            let in_row = |(column, parts): (usize, &Vec<(usize, f64)>)| {
                Some((
                    column,
                    parts.iter().map(|&(l, weight)| Some((places[l]?, weight))).collect::<Option<_>>()?,
                ))
            };
            let (targets, own): (Vec<usize>, Reduction) =
                columns.iter().enumerate().filter_map(in_row).unzip();
            total.add_at(&targets, &sums.reduced(&own));
        }
        total
    }
}
