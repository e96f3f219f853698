//! Uses each public item as a program written against 0.1 may.

use std::ops::ControlFlow;

use approx::assert_relative_eq;
use kernlearn::backend::{Algebra, AnyBackend, Backend, BackendError, Eigen, View};
use kernlearn::operator::{Block, Sampling, Shift};
use kernlearn::prelude::*;
use kernlearn::regularizer::{AutomaticPower, Decaying, Smoothness};
use kernlearn::rule::{Curve, DefaultRule};
use kernlearn::solver::{Data, Iterate, Map};
use kernlearn::synthetic::{Dataset, Example, Simulation};
use kernlearn::{Error, Figure, Progress, Result, Scalar, Source, Stage, StopReason, limits};

/// One type for all four traits and `Source`, with each provided method overridden.
#[derive(Clone)]
struct Mine(Vec<Record>);

impl Operator for Mine {
    type Input = Signal;
    type Point = f64;

    fn functional(&self, u: &Signal, x: &f64, s: f64) -> f64 {
        u.at(x - s)
    }

    fn name(&self) -> &str {
        "mine"
    }

    fn fill_block(&self, u: &Signal, points: &[f64], nodes: &[f64], block: &mut Block<'_>) {
        for (node, s) in nodes.iter().enumerate() {
            block.column_mut(node).copy_from_slice(u.sweep(points).values(-s, &mut Vec::new()));
        }
    }

    fn shift_structure<'a>(&self, u: &'a Signal, points: &[f64], nodes: &[f64]) -> Option<Shift<'a>> {
        Shift::convolution(u, points, nodes)
    }

    fn sampling(&self, u: &Signal) -> Option<Sampling> {
        Sampling::one_sided(u)
    }
}

impl Quadrature for Mine {
    fn grid(&self) -> Result<Grid> {
        Grid::new([1.0, 2.0], [1.0, 1.0])?.with_support(0.0..=2.0)
    }
}

impl Regularizer for Mine {
    fn prior(&self, space: &Space) -> Result<Prior> {
        assert_eq!(space.rho().len(), space.grid().size());
        Ok(Prior::diagonal(space.rho()).with_cutoff(1e-12))
    }
}

impl ParameterRule for Mine {
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
        let curve = Curve::sample(spectrum.smallest()..=spectrum.largest(), |lambda| {
            spectrum.penalised_residual(lambda)
        });
        Ok(Choice::new(0.0).with_curve(curve).with_warning(Warning::Other("mine".into())).made_by("zero"))
    }

    fn choose_projected(&self, spectrum: &Spectrum, _: &[Spectrum]) -> Result<Choice> {
        self.choose(&spectrum.projection())
    }

    fn needs_traces(&self) -> bool {
        false
    }
}

impl Source for Mine {
    fn pieces(&self) -> usize {
        self.0.len()
    }

    fn rows(&self) -> u64 {
        8
    }

    fn piece(&self, index: usize) -> Result<Record> {
        self.0.get(index).cloned().ok_or_else(|| Error::other("no such piece"))
    }
}

/// A backend from outside, for 1 × 1 decompositions.
#[derive(Debug)]
struct Plain;

impl Backend for Plain {
    fn name(&self) -> &'static str {
        "plain"
    }
}

impl<T: Scalar> Algebra<T> for Plain {
    fn multiply(&self, left: View<'_, T>, right: View<'_, T>, _: usize) -> Matrix<T> {
        let at = |view: View<'_, T>, i: usize, j: usize| {
            view.as_slice()[if view.is_row_major() { i * view.columns() + j } else { j * view.rows() + i }]
        };
        Matrix::from_fn(left.rows(), right.columns(), |i, j| {
            (0..left.columns()).map(|k| at(left, i, k) * at(right, k, j)).sum()
        })
    }

    fn gram_update(&self, gram: &mut Matrix<T>, block: View<'_, T>, threads: usize) {
        let update = self.multiply(block.transposed(), block, threads);
        gram.as_mut_slice().iter_mut().zip(update.into_vec()).for_each(|(sum, term)| *sum += term);
    }

    fn symmetric_eigen(&self, matrix: Matrix<T>, _: usize) -> Result<Eigen<T>, BackendError> {
        Eigen::compute(matrix, |matrix| {
            Some((vec![matrix[(0, 0)]], Matrix::from_column_major(1, 1, vec![T::narrow(1.0)])?))
        })
    }
}

/// f = 3 u[i − 1] + u[i − 2].
const U: [f64; 8] = [1.0, 0.0, 2.0, -1.0, 1.0, 0.0, 0.0, 1.0];
const F: [f64; 8] = [0.0, 3.0, 1.0, 6.0, -1.0, 2.0, 1.0, 0.0];

#[test]
fn own_parts_serve_each_solver() -> Result<()> {
    let mine = Mine(vec![Record::sampled(1.0, U, F)?]);
    let monitor = |progress: Progress| {
        if progress.stage == Stage::Rows && progress.done > progress.total {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let problem = Problem::new(&mine, &mine)?.intercept(false).on_progress(monitor).observe_source(&mine)?;
    let mut stream = Stream::new(&mine, problem.grid(), 1.0, false)?;
    stream.push(&U, &F)?;
    stream.end_record()?;
    let solvers: [Box<dyn Solver>; 5] = [
        Box::new(
            Tikhonov::new().regularizer(mine.clone()).rule(mine.clone()).measure(Measure::L2).floor(0.01),
        ),
        Box::new(LeastSquares::new().regularizer(L2Rho).diagnostics(false)),
        Box::new(
            Iterative::new()
                .regularizer(L2)
                .discrepancy(Discrepancy::noise_std(0.1)?)
                .iterations(2)
                .map(Map::Moments),
        ),
        Box::new(
            Hybrid::new().rule(mine.clone()).max_iterations(9).backend(AnyBackend::built_in().remove(0)),
        ),
        Box::new(
            Ensemble::new()
                .built_in(false)
                .candidate(Decaying::new(Matern::new().smoothness(Smoothness::Half), 1.0)?),
        ),
    ];
    let (moments, cached) = (stream.moments()?, Cached::new(&problem));
    for solver in solvers {
        for data in [&problem as &dyn Data, &moments, &cached] {
            assert_relative_eq!(solver.fit(data)?.phi(), &[3.0, 1.0][..], epsilon = 1e-6);
        }
    }
    let lone = Problem::new(problem.operator(), Grid::new([1.0], [1.0])?)?.backend(Plain).observe(&mine.0)?;
    let fit = LeastSquares::new().fit(&lone)?;
    assert_eq!(fit.backend(), "plain");
    assert_relative_eq!(fit.phi()[0], 18.0 / 7.0, epsilon = 1e-12);
    Ok(())
}

#[test]
fn results_keep_their_accessors() -> Result<()> {
    let data: Dataset = Simulation::new(Example::Aggregation).records(5).points(40).nsr(0.05).generate(1)?;
    // A seed keeps its meaning.
    assert_relative_eq!(data.noise_std(), 0.141902281017, max_relative = 1e-9);
    let problem = data.problem()?;
    let rules: [&dyn ParameterRule; 8] = [
        &DefaultRule,
        &LCurve,
        &Gcv,
        &ModifiedGcv,
        &Evidence,
        &WeightedGcv::new().omega(0.9)?,
        &Discrepancy::new(),
        &Fixed::new(0.1)?,
    ];
    let fit: Fit =
        Tikhonov::new().regularizer(AutomaticPower::new(1.0)?).fit_rules(&problem, &rules)?.remove(0);
    let (model, spectrum): (&Model, &Spectrum) = (fit.model(), fit.spectrum().unwrap());
    assert_eq!(
        (model.operator(), model.solver(), model.rule(), model.step()),
        ("aggregation", "tikhonov", Some("modified-gcv"), Some(0.025))
    );
    assert_eq!((fit.rows(), fit.dropped_rows(), fit.offset(), fit.iterations()), (200, 0, 0.0, None));
    assert_eq!((fit.rank(), fit.warnings().len()), (spectrum.coefficients().len(), model.warnings().len()));
    assert_eq!(fit.residual_norm(), spectrum.residual_norm(fit.lambda().unwrap()));
    assert_eq!(fit.curve().lambdas().len(), fit.curve().values().len());
    assert!(
        [fit.solution_norm(), fit.noise_std(), fit.explained(), fit.autocorrelation()]
            .iter()
            .all(Option::is_some)
    );
    assert!(
        fit.determined().is_some()
            && fit.degrees_of_freedom() > 0.0
            && fit.shares().is_empty()
            && !fit.facts().is_empty()
    );
    assert!(fit.band().is_some_and(|band| band.lower()[0] < band.upper()[0]));

    let basis = fit.basis(&problem)?;
    assert_relative_eq!(basis.evaluate(0.25)?, model.interpolate(0.25), max_relative = 1e-6);
    assert_eq!(
        (
            basis.coefficients()?.len(),
            basis.function(0, &[0.1])?.len(),
            basis.reproducing_kernel(&[0.1])?.rows()
        ),
        (200, 1, 1)
    );
    let record = &data.records()[0];
    assert!(fit.predict(&Aggregation, record.input(), record.points())?.iter().all(Option::is_some));

    let mut steps = Vec::new();
    let hybrid = Hybrid::new().regularizer(Gaussian::new().bandwidth(0.05)?).iterations(2);
    let fit = hybrid.fit_with(&problem, |iterate: &Iterate<'_>| steps.push(iterate.step()))?;
    assert_eq!(
        (fit.history(), fit.stop_reason(), steps[1].iteration),
        (&steps[..], Some(StopReason::Iterations), 2)
    );
    assert_eq!(Figure(1234.56).to_string(), "1235");
    const {
        assert!(
            limits::DENSE_NODES >= 8192
                && limits::ENSEMBLE_NODES >= 2048
                && limits::NODES >= 2_000_000
                && limits::ITERATIONS >= 2000
        )
    };
    Ok(())
}

#[test]
fn types_stay_shareable_between_threads() {
    fn shareable<T: Send + Sync + std::fmt::Debug>() -> bool {
        size_of::<T>() > 0
    }
    let checks = [
        shareable::<Fit>,
        shareable::<Moments>,
        shareable::<Error>,
        shareable::<Tikhonov>,
        shareable::<Record>,
        shareable::<Problem<'_, Integral>>,
    ];
    assert!(checks.iter().all(|check| check()));
}
