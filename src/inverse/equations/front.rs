//! From an equation and its data to a problem, and from its solution to the figures of that field.

use super::equation::Equation;
use super::measurements::Measurements;
use crate::base::text::{Figure, counted};
use crate::base::vector::{dot, scaled, times};
use crate::base::{Decision, Error, Result};
use crate::inverse::distribution::deviation;
use crate::inverse::doubts;
use crate::inverse::inversion::Inversion;
use crate::inverse::result::{Inverted, Layout};
use crate::learn::result::Control;
use crate::model::Sign;
use crate::model::control::PLAUSIBLE;
use crate::operator::{Design, Operator};
use crate::passes::problem::{Problem, Record};

/// Solves an `equation` for φ, with nothing to choose.
///
/// # Errors
/// As [`Inversion::invert`].
pub fn invert(equation: &Equation, data: &Measurements) -> Result<Inverted> {
    Inversion::new().invert(equation, data)
}

impl Measurements {
    /// From the `columns` of a table, in the order of an `equation`: x, its series, and σ if there is one more.
    /// For a memory kernel, all after the first are correlations. Beside a matrix, x may be left out.
    ///
    /// # Errors
    /// If there are too few columns for that, or too many.
    #[doc(hidden)]
    pub fn of_table(equation: &Equation, mut columns: Vec<Vec<f64>>) -> Result<Self> {
        let parts = match equation {
            Equation::Memory => columns.len().max(2) - 1,
            Equation::Matrix(matrix) if columns.first().is_some_and(|own| matrix.rows() == 2 * own.len()) => {
                2
            }
            Equation::Matrix(_) | Equation::Function(_) => 1,
            _ => equation.labels().2.len(),
        };
        if matches!(equation, Equation::Matrix(_)) && columns.len() == parts {
            columns.insert(0, (1..=columns[0].len()).map(|row| row as f64).collect());
        }
        if !(parts + 1..=parts + 2).contains(&columns.len()) {
            let (variable, _, names) = equation.labels();
            let names = names[..parts.min(names.len())].join(", ").replace("−h′", "correlation");
            let cause = format!(
                "the table has {}, where the {} model takes: {variable}; {names}; and perhaps σ",
                counted(columns.len(), "column"),
                equation.name()
            );
            return Err(Error::unusable(cause, "name them with `at`, `response` and `sigma`"));
        }
        let sigma = columns.split_off(parts + 1).pop();
        Ok(Self { at: columns.remove(0), parts: columns, sigma })
    }
}

/// The K of an equation that has a formula. A point is an x, and the part of the data that is measured there.
struct FirstKind<'a>(&'a Equation);

impl Operator for FirstKind<'_> {
    type Input = ();
    type Point = (f64, usize);

    fn functional(&self, (): &(), &(x, part): &(f64, usize), s: f64) -> f64 {
        if x.is_nan() { x } else { self.0.at(x, s)[part] }
    }
}

fn weighted<I, P>(record: Record<I, P>, weights: Option<Vec<f64>>) -> Result<[Record<I, P>; 1]> {
    weights.into_iter().try_fold(record, Record::weighted).map(|record| [record])
}

impl Inversion {
    /// Solves an `equation` for φ.
    ///
    /// # Errors
    /// If the data don't suit the equation, a σ isn't positive, a matrix has the wrong shape, or the nodes don't increase.
    pub fn invert(&self, equation: &Equation, data: &Measurements) -> Result<Inverted> {
        equation.check(data)?;
        let usual = if equation.is_distribution() { Sign::Positive } else { Sign::Any };
        let columns = [equation.columns(data, self.intercept)?, self.columns.clone()].concat();
        let mut own = Self { sign: self.sign.or(Some(usual)), columns, ..self.clone() };
        let mut decision = None;
        if matches!(equation, Equation::Scattering) && self.support.is_none() && self.nodes.is_none() {
            decision = Some(own.choose_longest_distance(data)?);
        }
        let mut inverted =
            if let Equation::Memory = equation { own.memory(data)? } else { own.first_kind(equation, data)? };
        inverted.decisions.extend(decision);
        let (variable, of_nodes, parts) = equation.labels();
        let parts = match &parts[..parts.len().min(data.parts.len())] {
            ["real part"] => vec!["f"],
            parts => parts.into(),
        };
        let at = if inverted.layout.at.is_empty() {
            data.at.clone()
        } else {
            std::mem::take(&mut inverted.layout.at)
        };
        inverted.layout = Layout {
            variable,
            at,
            parts,
            spans_decades: matches!(equation, Equation::Moduli | Equation::Scattering),
        };
        inverted.kernel.variable = of_nodes.into();
        match equation {
            Equation::Scattering => inverted.add_radius_of_gyration(),
            Equation::Dipolar => inverted.normalise_distances(),
            _ => {}
        }
        if equation.is_distribution() {
            inverted.warnings.extend(inverted.kernel.open_ends());
        }
        if let (Equation::Moduli, None) = (equation, &data.sigma) {
            inverted
                .notes
                .push("The errors were taken to be relative to the data, so σ is a share of them.".into());
        }
        Ok(inverted)
    }

    /// Sets the support of p(r) a step past the one that the evidence likes best. What lay far beyond the particle would
    /// hardly change the intensity, and would ruin the radius of gyration.
    fn choose_longest_distance(&mut self, data: &Measurements) -> Result<Decision> {
        const RATIO: f64 = 1.25;
        let longest = *self.grid(&Equation::Scattering, data)?.support().end();
        let mut scored: Vec<(f64, f64)> = Vec::new();
        let least = |scored: &[(f64, f64)]| {
            scored.iter().copied().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((longest, 0.0))
        };
        for end in (0..24).map(|step| longest / RATIO.powi(step)) {
            let trial = Self { support: Some(0.0..=end), is_trial: true, ..self.clone() };
            let score = trial.first_kind(&Equation::Scattering, data)?.score;
            scored.push((end, score));
            if score > least(&scored).1 + 4.0 * PLAUSIBLE {
                break;
            }
        }
        let (best, score) = least(&scored);
        self.support = Some(0.0..=longest.min(RATIO * best));
        let decision = Decision::new("the longest distance", "−2 log evidence, from the best");
        let verdict =
            |end: f64| if end == best { "best; the support is a step longer" } else { "less likely" };
        Ok(scored.iter().fold(decision, |decision, &(end, own)| {
            decision.with(Figure(end).to_string(), own - score, verdict(end))
        }))
    }

    fn first_kind(&self, equation: &Equation, data: &Measurements) -> Result<Inverted> {
        let grid = self.grid(equation, data)?;
        let (response, weights) = (data.parts.concat(), equation.weights(data)?);
        let mut inverted = if let Equation::Matrix(matrix) = equation {
            if (matrix.rows(), matrix.columns()) != (response.len(), grid.size()) {
                return Err(Error::Mismatch(format!(
                    "the matrix has {} rows and {} columns, but there are {} values and {} nodes; give a row for each value and a column for each node",
                    matrix.rows(),
                    matrix.columns(),
                    response.len(),
                    grid.size()
                )));
            }
            let records = weighted(Record::design(matrix.clone(), response)?, weights)?;
            self.distribution(&Problem::new(Design::on(&grid)?, &grid)?.observe(&records)?, &grid, None, &[])?
        } else {
            let points: Vec<(f64, usize)> =
                (0..data.parts.len()).flat_map(|part| data.at.iter().map(move |&x| (x, part))).collect();
            let records = weighted(Record::new((), points, response)?, weights)?;
            // p(r) is r² times a correlation that is smooth at 0.
            let shares = scaled(grid.nodes(), grid.support().end().recip());
            let envelope = matches!(equation, Equation::Scattering).then(|| times(&shares, &shares));
            self.distribution(
                &Problem::new(FirstKind(equation), &grid)?.observe(&records)?,
                &grid,
                envelope,
                &[],
            )?
        };
        inverted.warnings.extend(doubts::of_residuals(&inverted.compared.residuals));
        Ok(inverted)
    }
}

impl Inverted {
    fn add_radius_of_gyration(&mut self) {
        let kernel = &self.kernel;
        let squares = times(&times(&kernel.nodes, &kernel.nodes), &kernel.weights);
        let [radius, std] =
            kernel.figure(|phi| (dot(phi, &squares) / (2.0 * dot(phi, &kernel.weights))).sqrt());
        self.controls.extend(
            radius.is_finite().then(|| Control::new("radius of gyration", (&[], 0), [radius, std, 0.0])),
        );
    }

    /// The fit has the modulated part of the signal as φ's area, and the rest as its first control. DEER states a distribution
    /// of area 1, the share that is modulated, and the signal at time 0.
    fn normalise_distances(&mut self) {
        let areas: Vec<f64> =
            self.kernel.draws().iter().map(|draw| dot(draw, &self.kernel.weights)).collect();
        let figure = |name: &str, of: fn(f64, f64) -> f64| {
            let own = of(self.kernel.area, self.controls[0].coefficient);
            let draws =
                areas.iter().zip(&self.draws_of_controls).map(|(&area, controls)| of(area, controls[0]));
            Control::new(name, (&[], 0), [own, deviation(own, draws), 0.0])
        };
        let derived = [
            figure("modulation depth", |area, rest| area / (area + rest)),
            figure("amplitude", |area, rest| area + rest),
        ];
        self.controls.splice(..1, derived);
        self.kernel.normalise();
    }
}
