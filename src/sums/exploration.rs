use super::{Setup, Sums};
use crate::base::vector::{dot, largest, scaled};

pub(crate) const DEFAULT_FLOOR: f64 = 1e-3;

/// How the exploration measure ρ weighs the evidence that the data hold at each node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Measure {
    /// The mean of |g|, as in the paper. With an intercept, the standard deviation of g, and
    /// under hats without one, its root mean square.
    #[default]
    L1,
    /// The mean of g².
    L2,
    /// The same at each node.
    Uniform,
}

impl Measure {
    fn mass(self, sums: &Sums, setup: &Setup) -> Vec<f64> {
        let intercept = setup.intercept;
        let per_row = 1.0 / sums.rows.max(1) as f64;
        match self {
            Self::L1 if intercept || setup.grid.has_hats() => {
                sums.squares(intercept).iter().map(|square| (square * per_row).sqrt()).collect()
            }
            Self::L1 => scaled(&sums.mass, per_row),
            Self::L2 => scaled(&sums.squares(intercept), per_row),
            Self::Uniform => vec![1.0; sums.mean.len()],
        }
    }
}

/// The exploration measure ρ, a density on the support.
#[derive(Clone, Debug, PartialEq)]
pub struct Exploration {
    pub(crate) rho: Vec<f64>,
    /// The indices of the nodes that the floor raised.
    pub(crate) unexplored: Vec<usize>,
    measure: Measure,
    least_mass: f64,
    total_mass: f64,
}

impl Exploration {
    pub(crate) fn new(sums: &Sums, setup: &Setup, measure: Measure, floor: f64) -> Self {
        let mass = measure.mass(sums, setup);
        let least_mass = floor * largest(&mass);
        let unexplored = (0..mass.len()).filter(|&l| mass[l] < least_mass).collect();
        let raised: Vec<f64> = mass.iter().map(|mass| mass.max(least_mass)).collect();
        let total_mass = dot(&raised, setup.grid.weights());
        Self { rho: scaled(&raised, 1.0 / total_mass), unexplored, measure, least_mass, total_mass }
    }

    /// ρ at other values of s, from the sums of g there.
    pub(crate) fn elsewhere(&self, sums: &Sums, setup: &Setup) -> Vec<f64> {
        let mass = self.measure.mass(sums, setup);
        mass.iter().map(|mass| mass.max(self.least_mass) / self.total_mass).collect()
    }
}
