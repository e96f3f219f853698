//! A low-order system of a given structure, fitted by Levenberg–Marquardt.

use super::basis::Basis;
use super::section::{Modes, Section};
use crate::base::vector::{add_scaled, dot, largest, norm, scaled, zip_with};

/// What is nonlinear or whole-numbered in a low-order system. All inputs share the sections.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Structure {
    pub(crate) sections: Vec<Section>,
    /// For each input.
    pub(crate) delays: Vec<isize>,
    pub(crate) has_direct: bool,
}

/// A problem of least squares with white noise, whose columns depend on a [`Structure`].
pub(crate) trait Fitting: Sync {
    fn target(&self) -> &[f64];
    /// The number of rows, and the part of the misfit that no column can touch.
    fn rows(&self) -> (f64, f64);
    /// How many steps the data span.
    fn span(&self) -> f64;
    /// A section's columns for each input in turn, and then any that belong to no input.
    fn columns(&self, section: Section, delays: &[isize]) -> Vec<Vec<f64>>;
    /// The direct column of each input if the structure has them, and then any that belong to no input.
    fn fixed_columns(&self, structure: &Structure) -> Vec<Vec<f64>>;
    /// The frequency that `fitted` misses most, if that is cheap to tell.
    fn missed_frequency(&self, _fitted: &Fitted) -> Option<f64> {
        None
    }
}

#[derive(Clone)]
pub(crate) struct Fitted {
    pub(crate) structure: Structure,
    /// Of the fixed columns, and then of each section's.
    pub(crate) coefficients: Vec<Vec<f64>>,
    pub(crate) misfit: f64,
    pub(crate) deviance: f64,
    /// The part of the response that each section makes.
    parts: Vec<Vec<f64>>,
    basis: Basis,
    residuals: Vec<f64>,
}

/// Modes with their uncertainty.
#[derive(Clone, Debug)]
pub(crate) struct Modal {
    pub(crate) modes: Modes,
    /// The modes after a small step along each independent direction of their error, and that step in deviations.
    nudged: Vec<(Modes, f64)>,
}

fn combined(columns: &[Vec<f64>], coefficients: &[f64]) -> Vec<f64> {
    let mut total = vec![0.0; columns[0].len()];
    columns
        .iter()
        .zip(coefficients)
        .for_each(|(column, &coefficient)| add_scaled(&mut total, coefficient, column));
    total
}

impl Structure {
    pub(crate) fn order(&self) -> usize {
        self.sections.iter().map(|section| section.order()).sum()
    }

    /// With each real pole as a section of its own, and the slowest section first.
    pub(crate) fn apart(&self) -> Self {
        let apart = |&section: &Section| match section {
            Section::Pair { damping, .. } if damping > 1.0 => {
                section.poles().iter().map(|pole| Section::Real { rate: -pole.re }).collect()
            }
            _ => vec![section],
        };
        let mut sections: Vec<Section> = self.sections.iter().flat_map(apart).collect();
        sections.sort_by(|a, b| b.poles()[0].re.total_cmp(&a.poles()[0].re));
        Self { sections, ..self.clone() }
    }

    fn moved(&self, mut changes: &[f64]) -> Self {
        let moved =
            |section: &Section| section.moved(changes.split_off(..section.parameters()).unwrap_or_default());
        Self { sections: self.sections.iter().map(moved).collect(), ..self.clone() }
    }

    fn bounded(self, span: f64) -> Self {
        Self { sections: self.sections.iter().map(|section| section.bounded(span)).collect(), ..self }
    }
}

impl Fitted {
    /// With the best weights for the poles as they are.
    pub(crate) fn new(problem: &dyn Fitting, structure: Structure) -> Self {
        let mut groups = vec![problem.fixed_columns(&structure)];
        groups.extend(structure.sections.iter().map(|&section| problem.columns(section, &structure.delays)));
        let (mut basis, mut residuals) = (Basis::default(), problem.target().to_vec());
        groups.iter().flatten().for_each(|column| basis.push(column.clone()));
        let mut all = basis.solve(basis.take_from(&mut residuals)).into_iter();
        let coefficients: Vec<Vec<f64>> =
            groups.iter().map(|group| all.by_ref().take(group.len()).collect()).collect();
        let parts =
            groups.iter().zip(&coefficients).skip(1).map(|(columns, own)| combined(columns, own)).collect();
        let (rows, remainder) = problem.rows();
        let misfit = Some(dot(&residuals, &residuals) + remainder)
            .filter(|misfit| misfit.is_finite())
            .unwrap_or(f64::MAX);
        Self { structure, coefficients, misfit, deviance: rows * misfit.ln(), parts, basis, residuals }
    }

    pub(crate) fn parameters(&self) -> usize {
        self.basis.columns.len()
            + self.structure.sections.iter().map(|section| section.parameters()).sum::<usize>()
    }

    /// The deviance with a `charge` for each parameter.
    pub(crate) fn charged(&self, charge: f64) -> f64 {
        self.deviance + charge * self.parameters() as f64
    }

    /// How the fit moves with the logarithm of each parameter of the poles.
    fn slopes(&self, problem: &dyn Fitting) -> Vec<Vec<f64>> {
        // A shorter step would let rounding steer the descent along a flat valley.
        const STEP: f64 = -1e-4;
        let mut slopes = Vec::new();
        for ((section, own), part) in
            self.structure.sections.iter().zip(&self.coefficients[1..]).zip(&self.parts)
        {
            for changes in &[[STEP, 0.0], [0.0, STEP]][..section.parameters()] {
                let moved = combined(&problem.columns(section.moved(changes), &self.structure.delays), own);
                slopes.push(zip_with(&moved, part, |moved, part| (moved - part) / STEP));
            }
        }
        slopes
    }

    /// After at most so many steps in the poles.
    pub(crate) fn refined(mut self, problem: &dyn Fitting, steps: usize) -> Self {
        const SETTLED: f64 = 0.05;
        let mut damping = 1e-3;
        for _ in 0..steps {
            let mut slopes = self.slopes(problem);
            slopes.iter_mut().for_each(|slope| drop(self.basis.take_from(slope)));
            let (count, unit) = (slopes.len(), self.misfit.sqrt());
            let step = |damping: f64| {
                let mut basis = Basis::default();
                for (k, slope) in slopes.iter().enumerate() {
                    basis.push(
                        slope
                            .iter()
                            .copied()
                            .chain((0..count).map(|l| f64::from(l == k) * damping.sqrt() * unit))
                            .collect(),
                    );
                }
                let changes =
                    basis.solve(basis.take_from(&mut [&self.residuals[..], &vec![0.0; count]].concat()));
                Self::new(
                    problem,
                    self.structure
                        .moved(&scaled(&changes, largest(&changes).max(1.0).recip()))
                        .bounded(problem.span()),
                )
            };
            let tried = [1.0, 30.0, 1e3, 1e5].into_iter().map(|factor| (factor, step(damping * factor)));
            let Some((factor, better)) =
                tried.take(if count > 0 { 4 } else { 0 }).find(|(_, next)| next.deviance < self.deviance)
            else {
                break;
            };
            let gained = self.deviance - better.deviance;
            (self, damping) = (better, (0.2 * damping * factor).max(1e-6));
            if gained < SETTLED {
                break;
            }
        }
        self
    }

    /// With its slowest pole made an integrator.
    pub(crate) fn lasting(&self, problem: &dyn Fitting) -> Self {
        let mut structure = self.structure.apart();
        structure.sections[0] = Section::Lasting;
        Self::new(problem, structure).refined(problem, 12)
    }

    /// The kernel of one input.
    pub(crate) fn modes(&self, input: usize) -> Modes {
        modes_of(&self.structure, &self.coefficients, input)
    }

    /// The basis of the coefficients and then the poles, with a last row for each pole's prior, and the noise's deviation.
    fn linearised(&self, problem: &dyn Fitting) -> (Basis, f64) {
        /// A pole that the data don't place is still within a factor or so of where it is, as far as a line can follow it.
        const LOG_DEVIATION: f64 = 1.0;
        let (mut basis, slopes) = (self.basis.clone(), self.slopes(problem));
        let sigma = (self.misfit / (problem.rows().0 - self.parameters() as f64).max(1.0)).sqrt();
        let poles = slopes.len();
        basis.columns.iter_mut().for_each(|column| column.resize(self.residuals.len() + poles, 0.0));
        for (k, slope) in slopes.into_iter().enumerate() {
            basis.push(
                slope
                    .into_iter()
                    .chain((0..poles).map(|l| f64::from(l == k) * sigma / LOG_DEVIATION))
                    .collect(),
            );
        }
        (basis, sigma)
    }

    /// Independent errors of one deviation in the coefficients and then the poles, in the linearised fit.
    fn errors(&self, problem: &dyn Fitting) -> Vec<Vec<f64>> {
        let (basis, sigma) = self.linearised(problem);
        let count = basis.columns.len();
        // What the data can't tell apart, such as three modes under one sine, may each be as large as the response.
        let error = |k: usize| {
            let along = || basis.solve((0..count).map(|l| f64::from(l == k) * sigma).collect());
            basis.cancelling(k, norm(problem.target())).unwrap_or_else(along)
        };
        (0..count).map(error).collect()
    }

    /// The kernel of each input, with its uncertainty.
    pub(crate) fn modal(&self, problem: &dyn Fitting) -> Vec<Modal> {
        let linear = self.basis.columns.len();
        let nudge = |direction: Vec<f64>| {
            let size = 1e-4 / largest(&direction[linear..]).max(1.0);
            let mut changes = direction.iter();
            let coefficients: Vec<Vec<f64>> = self
                .coefficients
                .iter()
                .map(|own| {
                    own.iter().zip(changes.by_ref()).map(|(own, change)| own + size * change).collect()
                })
                .collect();
            (self.structure.moved(&scaled(&direction[linear..], size)), coefficients, size)
        };
        let nudged: Vec<_> = self.errors(problem).into_iter().map(nudge).collect();
        let of_input = |input: usize| Modal {
            modes: self.modes(input),
            nudged: nudged
                .iter()
                .map(|(structure, coefficients, size)| (modes_of(structure, coefficients, input), *size))
                .collect(),
        };
        (0..self.structure.delays.len()).map(of_input).collect()
    }

    /// The directions in which the poles move the kernel of the first input, at these lags.
    pub(crate) fn pole_directions(&self, lags: &[f64]) -> Vec<Vec<f64>> {
        let (modes, count) =
            (self.modes(0), self.structure.sections.iter().map(|section| section.parameters()).sum());
        let direction = |k: usize| {
            let changes: Vec<f64> = (0..count).map(|l| if l == k { -1e-4 } else { 0.0 }).collect();
            let moved = Modes { sections: self.structure.moved(&changes).sections, ..modes.clone() };
            zip_with(&moved.taps(lags), &modes.taps(lags), |moved, own| moved - own)
        };
        (0..count).map(direction).collect()
    }
}

fn modes_of(structure: &Structure, coefficients: &[Vec<f64>], input: usize) -> Modes {
    let weights = structure
        .sections
        .iter()
        .zip(&coefficients[1..])
        .flat_map(|(section, own)| &own[input * section.order()..][..section.order()]);
    Modes {
        sections: structure.sections.clone(),
        weights: weights.copied().collect(),
        delay: structure.delays[input],
        direct: if structure.has_direct { coefficients[0][input] } else { 0.0 },
    }
}

impl Modal {
    /// How some `figures` of the modes change with one deviation along each direction.
    pub(crate) fn errors(&self, figures: impl Fn(&Modes) -> Vec<f64>) -> Vec<Vec<f64>> {
        let own = figures(&self.modes);
        let error = |(modes, size): &(Modes, f64)| {
            Some(figures(modes))
                .filter(|it| it.len() == own.len())
                .map(|it| zip_with(&it, &own, |moved, own| (moved - own) / size))
        };
        self.nudged.iter().filter_map(error).collect()
    }

    /// Some figures of the modes, and their deviations.
    pub(crate) fn with_deviations(&self, figures: impl Fn(&Modes) -> Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let (own, errors) = (figures(&self.modes), self.errors(&figures));
        let deviations =
            (0..own.len()).map(|k| norm(&errors.iter().map(|error| error[k]).collect::<Vec<_>>()));
        (own.clone(), deviations.collect())
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self {
            modes: self.modes.scaled(factor),
            nudged: self.nudged.into_iter().map(|(modes, size)| (modes.scaled(factor), size)).collect(),
        }
    }
}
