use std::fmt::Debug;
use std::panic::RefUnwindSafe;

/// Where a [`Stage`] acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Place {
    /// On the inputs, which are its series. It may remember their past.
    Before,
    /// On the sum of the kernels' responses, which is its one series, value by value.
    After,
    /// Between those two: on the kernels' responses, which are its series, each by itself and value by value.
    Each,
}

impl Place {
    /// The order in which the stages act.
    pub(crate) const IN_TURN: [Self; 3] = [Self::Before, Self::Each, Self::After];
}

/// A nonlinear map of series, with parameters that `learn` fits beside the kernels.
///
/// The parameters start at 0 and are shrunk towards it, all alike and as far as the evidence asks. So 0
/// should be the plainest case, and a change of 1 a large one. Derivatives are taken numerically.
pub trait Stage: Debug + Send + Sync + RefUnwindSafe {
    /// What results and saved models call it.
    fn name(&self) -> &str;

    /// How many parameters it has for so many series.
    fn parameters(&self, series: usize) -> usize;

    /// Changes the series of one run in place. A missing value is NaN, and must stay so.
    ///
    /// Returns for each series the mean slope of its output in its input. `learn` divides by that, so that the
    /// kernel keeps its units. Return 1 where the output has units of its own.
    fn apply(&self, constants: &[f64], parameters: &[f64], series: &mut [Vec<f64>]) -> Vec<f64>;

    /// Where it acts. By default, before the kernels.
    fn place(&self) -> Place {
        Place::Before
    }

    /// Constants that are taken from the data, such as knots. If there are several sets, each is tried.
    fn setups(&self, series: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let _ = series;
        vec![Vec::new()]
    }

    /// For each series, what to draw at each sample: by default its output against its input.
    fn curves(&self, constants: &[f64], parameters: &[f64], series: &[Vec<f64>]) -> Vec<[Vec<f64>; 2]> {
        let mut outputs = series.to_vec();
        self.apply(constants, parameters, &mut outputs);
        series.iter().cloned().zip(outputs).map(Into::into).collect()
    }

    /// The labels of those curves' axes.
    fn axes(&self) -> [&str; 2] {
        ["before the curve", "after the curve"]
    }
}
