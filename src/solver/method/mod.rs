//! The choices of `kernlearn fit` by their names, for a front end.
//!
//! ```
//! use kernlearn::method::Method;
//! use kernlearn::prelude::*;
//! use kernlearn::synthetic::{Example, Simulation};
//!
//! let mut method = Method::default();
//! method.rule = Some("lcurve".into());
//! let (data, mut warnings) = (Simulation::new(Example::Integral).generate(0)?, Vec::new());
//! let grid = method.grid(0.0..=1.0, 0.005, &mut warnings)?;
//! let solver = method.solver(grid.size(), |_| std::ops::ControlFlow::Continue(()))?;
//! let fit = solver.fit(&Problem::new(method.operator()?, grid)?.observe(data.records())?)?;
//! assert_eq!(fit.model().rule(), Some("lcurve"));
//! # Ok::<(), kernlearn::Error>(())
//! ```

mod grid;
mod solver;

/// Each field is the option of that name, and `None` its default. `kernlearn fit --help` lists the values.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Method {
    /// `integral`, `nonlocal` or `aggregation`.
    pub operator: Option<String>,
    /// `right`, `left`, `trapezoid`, `simpson`, `midpoint` or `gauss`.
    pub quadrature: Option<String>,
    /// The number of cells: of hat functions, or of the quadrature if one is named.
    pub nodes: Option<usize>,
    /// `automatic`, `gaussian`, `matern`, `l2rho`, `l2`, `tc`, `dc`, `tuned` or `ensemble`.
    pub regularizer: Option<String>,
    /// The length of the `gaussian` or `matern` kernel.
    pub bandwidth: Option<f64>,
    /// The order of the `matern` kernel: `1/2`, `3/2` or `5/2`.
    pub smoothness: Option<String>,
    /// `l1`, `l2` or `uniform`.
    pub measure: Option<String>,
    /// `tikhonov`, `lsq`, `iterative` or `hybrid`.
    pub solver: Option<String>,
    /// `lcurve`, `gcv`, `modified-gcv`, `discrepancy`, `wgcv` or `evidence`.
    pub rule: Option<String>,
    /// A fixed λ in place of a rule.
    pub lambda: Option<f64>,
    /// A fixed weight for `wgcv`.
    pub omega: Option<f64>,
    /// The 2-norm of the noise, for `discrepancy`.
    pub noise_norm: Option<f64>,
    /// The standard deviation of the noise, for `discrepancy`.
    pub noise_std: Option<f64>,
    /// Exactly this many steps.
    pub iterations: Option<usize>,
    /// The cap on the steps.
    pub max_iterations: Option<usize>,
    /// One of the backends that are built in.
    pub backend: Option<String>,
}
