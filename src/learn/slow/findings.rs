//! The kernels, the outcome and the warnings of modes that were fitted to all rows.

use kernlearn_core::Matrix;

use super::choose::Slow;
use super::rows::{Record, Whitened};
use crate::base::vector::{all_finite, dot, mean, norm, scaled, sum, sum_of, zip_with};
use crate::base::{Decision, Engine, Error, Result, Warning};
use crate::learn::check::residuals::bend;
use crate::learn::check::slow_modes::SlowModes;
use crate::learn::choose::noise::Noise;
use crate::learn::findings::{Findings, compared};
use crate::learn::result::{
    Contribution, Doubt, Dynamics, Kernel, Outcome, Spread, TransferFunction, running_sums,
};
use crate::learn::rows::{Trace, Treatment};

use crate::learn::trial::Case;
use crate::passes::residual::{Exponential, Filter};
use crate::quadrature::{Grid, Lags};
use crate::regularizer::modes::{Fitted, Fitting, Modal, Modes};
use crate::rule::Evidence;
use crate::solver::fit::Band;
use crate::solver::fit::Share;
use crate::solver::posterior::{Addition, Answer, Regression};

/// The gain moves with the order far more than each fit's own error says, so the band takes in all orders
/// that the data don't firmly reject.
const BAND_TEMPERATURE: f64 = 8.0;
/// A kernel runs on for this many of its slowest time constants.
const REACH: f64 = 7.0;
const MOST_LAGS: f64 = 32_768.0;

fn variation(values: &[f64]) -> f64 {
    let level = mean(values);
    norm(&values.iter().map(|value| value - level).collect::<Vec<_>>()).powi(2)
}

impl Record {
    /// The steps between the nodes of a kernel that runs on until its modes have died away.
    fn gaps_for(&self, modes: &Modes) -> Vec<f64> {
        let slowest =
            modes.residues().iter().filter(|it| it.0.re < 0.0).map(|it| -it.0.re.recip()).fold(0.0, f64::max);
        if !self.is_listed {
            return vec![1.0; (modes.delay as f64 + REACH * slowest).clamp(16.0, MOST_LAGS) as usize + 1];
        }
        let mut gaps: Vec<f64> = self.runs[0].gaps.iter().copied().filter(|&gap| gap > 0.0).collect();
        while sum(&gaps) < REACH * slowest {
            gaps.push(0.05 * sum(&gaps));
        }
        gaps
    }

    /// The modes that an input may have beside those of a `fit`, whose kernel has this `size`.
    fn slow_modes(
        &self,
        (problem, fit): (&Whitened<'_>, &Fitted),
        (input, modal): (usize, &Modal),
        size: f64,
        engine: &Engine,
    ) -> Result<SlowModes> {
        if self.is_listed || modal.modes.level().is_some() || size == 0.0 {
            return Ok(SlowModes::default());
        }
        let shapes = SlowModes::shapes(problem.span(), problem.span());
        let filtered: Vec<_> = self.runs.iter().map(|run| shapes.apply(&run.inputs[input], 0)).collect();
        let column =
            |shape: usize| problem.whitened(self.column(|run, _| scaled(&filtered[run][shape], size)));
        let mut columns: Vec<_> = (0..shapes.size()).map(column).collect();
        let (taken, gains) =
            (fit.take_from(problem, &mut columns), modal.errors(|modes| vec![modes.gain() / size]).concat());
        let (residuals, count) = (fit.residuals(), columns.len());
        let left = Regression {
            gram: Matrix::from_fn(count, count, |i, j| dot(&columns[i], &columns[j])),
            cross: columns.iter().map(|column| dot(&column[..residuals.len()], residuals)).collect(),
            energy: fit.misfit,
            rows: residuals.len().saturating_sub(fit.parameters()).max(1) as f64,
        };
        let displaced = taken.iter().map(|errors| dot(errors, &gains)).collect();
        SlowModes::weigh(
            (&Addition { before: Answer::default(), left, displaced }, None),
            (&shapes, 0),
            size,
            engine,
        )
    }
}

impl Case<'_> {
    /// `free` are the kernels that the modes replace, if any. They are a rival where, with their baseline, they may be right too.
    pub(super) fn slow_findings(
        &self,
        name: &str,
        noise: Noise,
        Slow { record, noise: found, fits }: &Slow,
        (free, is_rival): (&[Kernel], bool),
    ) -> Result<Findings> {
        let (problem, best, step) = (record.under(*found, &[]), &fits[0], record.step);
        let is_lasting = |fit: &Fitted| fit.modes(0).level().is_some();
        let label = |fit: &Fitted| {
            format!(
                "order {}{}",
                fit.structure.order(),
                if is_lasting(fit) { " with an integrator" } else { "" }
            )
        };
        let scored: Vec<_> = fits.iter().map(|fit| (label(fit), record.score(fit))).collect();
        self.subject.record(
            Decision::new("the order", "the deviance, with a charge for each parameter")
                .simplest(&scored, 0.0)
                .1,
        );
        let alike: Vec<&Fitted> = fits.iter().filter(|fit| is_lasting(fit) == is_lasting(best)).collect();
        let weights = Evidence::weights(
            &alike.iter().map(|fit| record.score(fit)).collect::<Vec<_>>(),
            BAND_TEMPERATURE,
        );
        // Where the model is right, how the noise is weighed hardly moves the fit. So what it does move is an error too.
        let white = record.under(Exponential::WHITE, &[]);
        let unwhitened = Fitted::new(&white, best.structure.clone()).refined(&white, 20);
        let mut others: Vec<_> = alike.into_iter().map(|fit| fit.modal(&problem)).zip(weights).collect();
        others.push((unwhitened.modal(&white), 1.0));
        let modals = best.modal(&problem);

        let (fitted, whole) = (record.fitted(best), variation(&record.values));
        let mut outcome = Outcome { name: name.into(), rows: fitted.len() as u64, ..Outcome::default() };
        let direct = if best.structure.has_direct { self.inputs() } else { 0 };
        outcome.offsets = best.coefficients[0][direct + record.tables.len()..].into();
        outcome.offsets.resize(record.runs.len(), 0.0);
        let (mut kernels, mut warnings, mut levels) = (Vec::new(), Vec::new(), record.runs[0].levels.clone());
        for (input, outline) in self.outlines[..self.inputs()].iter().enumerate() {
            let modal = &modals[input];
            let gaps = record.gaps_for(&modal.modes);
            let taps = |modes: &Modes| {
                let steps = modes.filter(&vec![1.0; gaps.len()], &gaps);
                zip_with(&steps, &[&[0.0], &steps[..]].concat(), |after, before| after - before)
            };
            let phi = |modes: &Modes| zip_with(&taps(modes), &gaps, |tap, gap| tap / (gap * step));
            let (own, mut errors) = (phi(&modal.modes), modal.errors(phi));
            let size = sum_of(&taps(&modal.modes), f64::abs);
            errors.extend(others.iter().map(|(other, weight)| {
                // A surplus pole that the data don't place makes a tail by chance, which a prior of the kernel's size shrinks.
                let deviation = other[input].with_deviations(|modes| vec![sum(&taps(modes))]).1[0];
                let factor = weight.sqrt() / (1.0 + (deviation / size).powi(2));
                zip_with(&phi(&other[input].modes), &own, |other, own| factor * (other - own))
            }));
            errors.extend(free.get(input).filter(|_| is_rival).map(|rival| {
                let at = |lag: usize| rival.nodes().iter().position(|s| (s / step).round() == lag as f64);
                // The edge of the band reaches it.
                (0..own.len())
                    .map(|lag| (at(lag).map_or(0.0, |node| rival.phi()[node]) - own[lag]) / Band::REACH)
                    .collect()
            }));
            errors.retain(|error| all_finite(error));
            let grid = if record.is_listed {
                Grid::new(scaled(&running_sums(gaps.clone()), step), scaled(&gaps, step))?
            } else {
                Lags { first: 0, last: gaps.len() as isize - 1 }.grid(step)?
            };
            let made = record.column(|_, run| modal.modes.filter(&run.inputs[input], &run.gaps));
            let level = modal
                .modes
                .level()
                .map(|_| modal.with_deviations(|modes| vec![modes.level().unwrap_or(0.0) / step]));
            let kernel = Kernel {
                shares: vec![Share {
                    prior: format!("{}, on all rows", label(best)),
                    weight: 1.0,
                    lambda: 0.0,
                }],
                explained: variation(&made) / whole,
                transfer_function: TransferFunction::of(modal, step),
                slope: level.map(|(slope, deviation)| (slope[0], deviation[0])),
                ..self.kernel(
                    (input, name),
                    &own,
                    Spread { grid, doubt: Doubt::Directions(errors), unit: 1.0 },
                    &vec![1.0; gaps.len()],
                    0.0,
                )
            };
            let peak = SlowModes::size(&kernel.taps());
            let missed = record.slow_modes((&problem, best), (input, modal), peak, self.engine)?;
            let cut_off = if kernel.slope.is_some() { 0.0 } else { modal.modes.gain() - kernel.gain() };
            let kernel = Kernel { tail: missed.allowance(kernel.gain_std()).hypot(cut_off), ..kernel };
            if !all_finite(kernel.band().upper()) {
                return Err(Error::OutOfRange);
            }
            outcome
                .offsets
                .iter_mut()
                .zip(&record.runs)
                .for_each(|(offset, run)| *offset -= kernel.gain() * run.levels[input]);
            let slowest = kernel
                .transfer_function()
                .and_then(|it| Some((*it.time_constants.first()?, it.time_constants_std[0])));
            let is_unbounded = kernel.slope.is_none()
                && slowest.is_some_and(|(time, deviation)| {
                    deviation > 0.5 * time && time > 0.3 * step * sum(&record.runs[0].gaps)
                });
            warnings.extend(
                is_unbounded.then_some(Warning::UnboundedGain).filter(|warning| !warnings.contains(warning)),
            );
            outcome.contributions.push(Contribution { name: outline.name.clone(), values: made });
            kernels.push(kernel);
        }
        warnings.extend(is_rival.then(|| Warning::Other("The slow part of the response follows the inputs, and was taken as their effect. A drift with another cause would fit as well and leave a smaller gain, so the band takes in both. If there is no such drift, say so with `baseline=constant`.".into())));
        if is_lasting(best) && record.has_free_state && record.intercept {
            // The drift says at which level the strongest input keeps the response still.
            let strongest = (0..kernels.len())
                .max_by(|&a, &b| kernels[a].explained.total_cmp(&kernels[b].explained))
                .unwrap_or(0);
            let shift = best.coefficients[1][self.inputs()] / best.coefficients[1][strongest];
            levels[strongest] -= if shift.is_finite() { shift } else { 0.0 };
        }
        self.add_tables(
            &mut outcome,
            (&record.tables, &record.values),
            (&best.coefficients[0][direct..], &best.deviations(&problem)[direct..]),
        );

        let filter = if *found == Exponential::WHITE { Filter::White } else { Filter::Exponential(*found) };
        let (traces, misfit) = (
            traces(record, &fitted),
            norm(&zip_with(&record.values, &fitted, |value, fitted| value - fitted)).powi(2),
        );
        let offered: usize = self.subject.reading.as_ref().map_or(0, |reading| reading.survey.present);
        outcome.offset =
            dot(&outcome.offsets, &record.runs.iter().map(|run| run.rows.len() as f64).collect::<Vec<_>>())
                / fitted.len() as f64;
        outcome.dropped_rows = offered.saturating_sub(fitted.len()) as u64;
        outcome.noise_std = (misfit / (fitted.len().saturating_sub(best.parameters())).max(1) as f64).sqrt();
        outcome.fit_percent = 100.0 * (1.0 - (misfit / whole).sqrt());
        outcome.compared = compared(&traces, &filter);
        let treatment = Treatment::default().with(filter);
        if misfit > 1e-6 * whole {
            let grids: Vec<Grid> = free.iter().map(|kernel| kernel.spread.grid.clone()).collect();
            let leads = self.leads((&grids, None), &treatment, &traces)?;
            warnings.extend(
                bend(&traces, &treatment.filter)
                    .filter(|_| leads.is_empty())
                    .into_iter()
                    .chain(leads.clone()),
            );
        }
        outcome.noise = self.noise_model(noise, &treatment, 0.0);
        outcome.dynamics =
            Some(Dynamics { modes: (0..kernels.len()).map(|input| best.modes(input)).collect(), levels });
        outcome.decisions = self.subject.decisions();
        if let [kernel] = &mut kernels[..] {
            kernel.model.offset = outcome.offset;
        }
        Ok(Findings { kernels, outcome, warnings, freedom: best.parameters() as f64 })
    }
}

fn traces(record: &Record, fitted: &[f64]) -> Vec<Trace> {
    let ranges = record.ranges();
    let trace = |(index, run): (usize, &super::rows::Run)| {
        let own = ranges[index].clone();
        let rows: Vec<isize> = run.rows.iter().map(|&row| run.first + row as isize).collect();
        let places = rows.iter().map(|&row| row as f64).collect();
        Trace {
            run: index,
            places,
            rows,
            values: record.values[own.clone()].into(),
            scales: vec![1.0; own.len()],
            fitted: fitted[own].into(),
            spikes: Vec::new(),
        }
    };
    record.runs.iter().enumerate().map(trace).collect()
}
