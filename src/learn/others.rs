//! The part of the result that each term without a kernel gives.

use super::estimate::Estimate;
use super::result::{Contribution, Control, Outcome, Season, Wander};
use super::term::Role;
use super::trial::Case;
use crate::base::Result;
use crate::base::dense::between;
use crate::base::vector::{add_scaled, mean, sum_of};

use crate::solver::posterior::ranges;

/// Columns that are held in memory, each with its term.
pub(super) type Tables = Vec<(usize, Vec<f64>)>;

/// Adds some `rows` of one run's tables to those of the runs before it.
pub(super) fn append_rows(all: &mut Tables, run: Tables, rows: &[usize]) {
    all.resize(run.len(), Default::default());
    for (all, (term, column)) in all.iter_mut().zip(run) {
        all.0 = term;
        all.1.extend(rows.iter().map(|&row| column[row]));
    }
}

impl Case<'_> {
    /// The columns at some points of the terms that are no kernels, of the roles that are wanted.
    pub(super) fn tables(
        &self,
        run: usize,
        points: std::ops::Range<isize>,
        is_wanted: impl Fn(&Role) -> bool,
    ) -> Result<Tables> {
        let mut tables = Vec::new();
        for (term, (outline, part)) in
            self.outlines.iter().zip(self.subject.reading.iter().flat_map(|it| &it.study.terms)).enumerate()
        {
            if let Some(grid) =
                outline.grid.as_ref().filter(|_| outline.role.is_table() && is_wanted(&outline.role))
            {
                tables.extend(
                    part.load(run, points.clone(), grid)?
                        .series()
                        .into_iter()
                        .flatten()
                        .map(|(_, column)| (term, column.to_vec())),
                );
            }
        }
        Ok(tables)
    }

    /// Adds the terms of such tables to an outcome, with their means moved into its offsets.
    pub(super) fn add_tables(
        &self,
        outcome: &mut Outcome,
        (tables, response): (&Tables, &[f64]),
        (coefficients, deviations): (&[f64], &[f64]),
    ) {
        let variance = |values: &[f64]| {
            sum_of(values, {
                let level = mean(values);
                move |value| (value - level).powi(2)
            }) / values.len() as f64
        };
        for (term, outline) in
            self.outlines.iter().enumerate().filter(|(term, _)| tables.iter().any(|table| table.0 == *term))
        {
            let own: Vec<usize> = (0..tables.len()).filter(|&column| tables[column].0 == term).collect();
            let centre = |column: usize| f64::from(self.intercept) * mean(&tables[column].1);
            let level: f64 = own.iter().map(|&column| coefficients[column] * centre(column)).sum();
            let mut values = vec![-level; response.len()];
            own.iter().for_each(|&column| add_scaled(&mut values, coefficients[column], &tables[column].1));
            match &outline.role {
                Role::Control { levels } => outcome.controls.extend(
                    own.iter().enumerate().filter(|_| levels.len() != 1).map(|(k, &column)| {
                        Control::new(
                            &outline.name,
                            (levels, k),
                            [coefficients[column], deviations[column], centre(column)],
                        )
                    }),
                ),
                &Role::Season { period, is_dated } => outcome.seasons.push(Season::new(
                    period,
                    is_dated,
                    &own.iter().map(|&column| coefficients[column]).collect::<Vec<_>>(),
                    level,
                )),
                Role::Tail { .. } => {}
                _ => {
                    outcome.baseline = Some(Wander {
                        std: variance(&values).sqrt(),
                        explained: variance(&values) / variance(response),
                    })
                }
            }
            outcome.offsets.iter_mut().chain([&mut outcome.offset]).for_each(|offset| *offset += level);
            values.truncate(20_000);
            outcome.contributions.push(Contribution { name: outline.name.clone(), values });
        }
    }
    /// Adds the controls, seasons and baseline to `outcome`, and moves their means into its offsets.
    /// `variation` is that of the response about each run's mean.
    pub(super) fn add_others(
        &self,
        outcome: &mut Outcome,
        estimate: &Estimate,
        variation: f64,
    ) -> Result<()> {
        let Estimate { trial, pilot, bare, .. } = estimate;
        let rows = bare.rows() as f64;
        // Without an intercept there is no offset to take a mean up.
        let levels = |taps: &[f64]| if self.intercept { bare.levels(taps) } else { Default::default() };
        let overall = |taps: &[f64]| {
            levels(taps).values().map(|&(level, count)| level * count as f64 / rows).sum::<f64>() + 0.0
        };

        for (term, (outline, own)) in self.outlines.iter().zip(ranges(&trial.grids)).enumerate() {
            let part = pilot.part(|other| other == term);
            let mut means =
                vec![if outline.role.is_table() { overall(&part.taps) } else { 0.0 }; self.subject.runs];
            match &outline.role {
                Role::Instrument | Role::Curve => continue,
                Role::Kernel | Role::Tail { .. } => {}
                Role::Control { levels } => outcome.controls.extend(
                    own.enumerate().filter(|_| levels.len() != 1).map(|(column, l)| {
                        let std = trial.units.taps[l] * trial.posterior.covariance[(l, l)].max(0.0).sqrt();
                        let mean = overall(
                            &(0..pilot.taps.len()).map(|other| f64::from(other == l)).collect::<Vec<_>>(),
                        );
                        Control::new(&outline.name, (levels, column), [pilot.taps[l], std, mean])
                    }),
                ),
                &Role::Season { period, is_dated } => {
                    outcome.seasons.push(Season::new(period, is_dated, &pilot.taps[own], means[0]));
                }
                Role::Baseline => {
                    levels(&part.taps).into_iter().for_each(|(run, (level, _))| means[run] = level);
                    let energy = bare
                        .pooled(true, None, self.engine)
                        .map_or(0.0, |it| between(&part.taps, &it.products, &part.taps).max(0.0));
                    outcome.baseline =
                        Some(Wander { std: (energy / rows).sqrt(), explained: energy / variation });
                }
            }
            if outline.role.is_table() {
                outcome.offset += overall(&part.taps);
                outcome.offsets.iter_mut().zip(&means).for_each(|(offset, mean)| *offset += mean);
            }
            let traces = self.subject.first_traces(&part, outcome.compared.len(), self.engine)?;
            let values =
                traces.iter().flat_map(|trace| trace.fitted.iter().map(|value| value - means[trace.run]));
            let values: Vec<f64> = values.take(outcome.compared.len()).collect();
            outcome
                .contributions
                .extend((!values.is_empty()).then(|| Contribution { name: outline.name.clone(), values }));
        }
        Ok(())
    }
}
