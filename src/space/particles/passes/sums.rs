//! What is kept of the frames, in a size that doesn't grow with them.

use kernlearn_core::{Matrix, View};

use crate::base::text::counted;
use crate::base::vector::{add_scaled, all_finite};
use crate::base::{Engine, Error, Result, limits, memory};
use crate::quadrature::Cubic;
use crate::space::folds::{FOLDS, Fold};
use crate::space::result::Heading;
use crate::space::solve::{Layout, MATRICES};

const FORMAT: &str = "kernlearn-particle-sums";
/// Of the histogram of distances.
pub(crate) const BINS: usize = 480;
/// What a particle's own velocity adds, where particles align.
pub(crate) const OWN_TERMS: [&str; 2] = ["own velocity", "own heading"];

/// What fixes the columns.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Basis {
    /// Sorted.
    pub(crate) species: Vec<String>,
    pub(crate) cubic: Cubic,
    pub(crate) mean_field: bool,
    pub(crate) align: bool,
}

impl Basis {
    /// With as many cells, up to `most`, as the limit on unknowns allows.
    pub(crate) fn new(
        species: Vec<String>,
        support: f64,
        most: usize,
        (mean_field, align): (bool, bool),
    ) -> Self {
        let kernels = species.len() * (species.len() + 1) / 2 * (1 + usize::from(align));
        let cells = [192, 96, 48, 24]
            .into_iter()
            .find(|&cells| cells <= most && kernels * (cells + 3) < limits::LEARNED_NODES)
            .unwrap_or(24);
        Self { species, cubic: Cubic { start: 0.0, end: support, cells }, mean_field, align }
    }

    pub(crate) fn pairs(&self) -> Vec<[usize; 2]> {
        (0..self.species.len()).flat_map(|b| (0..=b).map(move |a| [a, b])).collect()
    }

    pub(crate) fn pair(a: usize, b: usize) -> usize {
        a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
    }

    pub(crate) fn kinds(&self) -> usize {
        1 + usize::from(self.align)
    }

    pub(crate) fn controls(&self) -> &'static [&'static str] {
        if self.align { &OWN_TERMS } else { &[] }
    }

    /// A particle's row has only the kernels with its own species: for each kind of kernel, one for each other species.
    pub(crate) fn width(&self) -> usize {
        self.kinds() * self.species.len() * self.cubic.size() + self.controls().len() + 1
    }

    /// The numbers in the products of one fold.
    pub(crate) fn products(&self) -> usize {
        self.species.len() * self.width().pow(2)
    }

    /// The most numbers that solving for the laws holds, beside the sums.
    pub(crate) fn to_solve(&self) -> usize {
        MATRICES * (self.kinds() * self.pairs().len() * self.cubic.size()).pow(2)
    }

    /// Refuses unless so many more `numbers` fit into memory.
    pub(crate) fn check_memory(&self, numbers: usize) -> Result<()> {
        let what = || format!("the laws of {} of species", counted(self.pairs().len(), "pair"));
        memory::check(
            numbers,
            what,
            "give species that are alike one name, use fewer `threads`, or allow more memory",
        )
    }
}

/// The distances at which one pair of species was seen.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Distances {
    /// The least and the greatest. They are the other way round while there is none.
    pub(crate) ends: [f64; 2],
    pub(crate) counts: Vec<f64>,
}

impl Distances {
    pub(crate) fn none(basis: &Basis) -> Vec<Self> {
        vec![Self { ends: [f64::MAX, 0.0], counts: vec![0.0; BINS] }; basis.pairs().len()]
    }

    pub(crate) fn merge(all: &mut [Self], others: &[Self]) {
        for (own, other) in all.iter_mut().zip(others) {
            own.ends = [own.ends[0].min(other.ends[0]), own.ends[1].max(other.ends[1])];
            add_scaled(&mut own.counts, 1.0, &other.counts);
        }
    }
}

/// The products of the rows of one species in one fold. Only their lower triangle is kept up.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Products {
    rows: f64,
    lower: Vec<f64>,
}

impl Products {
    /// Adds rows that lie one after another.
    pub(crate) fn add_rows(&mut self, rows: &[f64], width: usize, engine: &Engine) {
        self.lower.resize(width * width, 0.0);
        if let Some(mut gram) = Matrix::from_column_major(width, width, std::mem::take(&mut self.lower)) {
            engine.gram_update(&mut gram, View::new(rows, width, rows.len() / width).transposed());
            (self.lower, self.rows) = (gram.into_vec(), self.rows + (rows.len() / width) as f64);
        }
    }

    fn merge(&mut self, other: &Self) {
        self.lower.resize(self.lower.len().max(other.lower.len()), 0.0);
        add_scaled(&mut self.lower, 1.0, &other.lower);
        self.rows += other.rows;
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
    pub(crate) distances: Vec<Distances>,
    /// For each fold, and in it for each species.
    pub(crate) products: Vec<Vec<Products>>,
}

impl ParticleSums {
    pub(crate) fn new(basis: &Basis) -> Self {
        Self {
            heading: Heading::new(FORMAT),
            basis: basis.clone(),
            distances: Distances::none(basis),
            products: vec![vec![Products::default(); basis.species.len()]; FOLDS],
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let Basis { species, cubic, .. } = &self.basis;
        let is_sound = (1..=limits::SPECIES).contains(&species.len())
            && cubic.start == 0.0
            && cubic.end > 0.0
            && *cubic == Basis::new(species.clone(), cubic.end, cubic.cells, (false, self.basis.align)).cubic;
        let is_whole = |products: &Products| {
            [0, self.basis.width().pow(2)].contains(&products.lower.len())
                && all_finite(&products.lower)
                && products.rows >= 0.0
        };
        let has_products = || {
            self.products.len() == FOLDS
                && self.products.iter().all(|fold| fold.len() == species.len() && fold.iter().all(is_whole))
        };
        self.heading.check(
            FORMAT,
            is_sound
                && has_products()
                && self.distances.len() == self.basis.pairs().len()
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
        Distances::merge(&mut self.distances, &other.distances);
        self.products
            .iter_mut()
            .flatten()
            .zip(other.products.iter().flatten())
            .for_each(|(own, other)| own.merge(other));
        Ok(())
    }

    /// The number of equations that were summed.
    pub fn rows(&self) -> u64 {
        self.products.iter().flatten().map(|products| products.rows).sum::<f64>() as u64
    }

    /// The sums over the columns of all kernels.
    pub(crate) fn folds(&self) -> (Layout, Vec<Fold>) {
        let (basis, size, width) = (&self.basis, self.basis.cubic.size(), self.basis.width());
        let (species, pairs) = (basis.species.len(), basis.pairs().len());
        let fold = |each: &Vec<Products>| {
            let mut fold = Fold::new(basis.kinds() * pairs * size + basis.controls().len() + 1);
            for (own, products) in each.iter().enumerate() {
                let column = |l: usize| match l.checked_sub(basis.kinds() * species * size) {
                    Some(other) => basis.kinds() * pairs * size + other,
                    None => {
                        (l / size / species * pairs + Basis::pair(own, l / size % species)) * size + l % size
                    }
                };
                let columns: Vec<usize> = (0..width).map(column).collect();
                for (j, entries) in products.lower.chunks(width).enumerate() {
                    (j..width).for_each(|i| fold.plain[(columns[i], columns[j])] += entries[i]);
                }
                fold.rows += products.rows;
            }
            fold.plain.mirror_lower();
            fold
        };
        let reached = self
            .distances
            .iter()
            .cycle()
            .take(basis.kinds() * pairs)
            .map(|distances| distances.ends)
            .collect();
        (
            Layout { cubic: basis.cubic, reached, controls: basis.controls().len(), discretisation: 0.0 },
            self.products.iter().map(fold).collect(),
        )
    }
}
