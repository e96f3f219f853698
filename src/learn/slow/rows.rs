//! The rows of a short record, as a problem for modes.

use crate::base::Result;
use crate::base::vector::{all_finite, mean, norm, scaled, times};
use crate::learn::term::Source;
use crate::learn::trial::Case;
use crate::operator::Integral;
use crate::passes::residual::Exponential;
use crate::quadrature::{Grid, Lags};
use crate::regularizer::modes::{Fitting, Section, Structure, delayed};

/// Past this many samples or runs, the search takes long and the first rows matter little.
const MOST_SAMPLES: usize = 20_000;
const MOST_RUNS: usize = 8;

pub(super) struct Run {
    /// The point of its first sample.
    pub(super) first: isize,
    /// Each about its level.
    pub(super) inputs: Vec<Vec<f64>>,
    /// For each input, its value before the record if that is known, and otherwise its mean.
    pub(super) levels: Vec<f64>,
    /// The steps from each sample's predecessor to it.
    pub(super) gaps: Vec<f64>,
    /// The samples that have a response.
    pub(super) rows: Vec<usize>,
}

/// All columns hold the rows of one run after another.
pub(super) struct Record {
    pub(super) runs: Vec<Run>,
    pub(super) values: Vec<f64>,
    scales: Vec<f64>,
    /// The columns of controls and seasons, each with its term.
    pub(super) tables: Vec<(usize, Vec<f64>)>,
    pub(super) intercept: bool,
    pub(super) has_free_state: bool,
    pub(super) is_listed: bool,
    pub(super) step: f64,
}

impl Case<'_> {
    /// The rows after the first `skipped` of each run and without the `spikes`, unless modes can't stand in for these terms.
    pub(super) fn slow_record(&self, skipped: usize, spikes: &[(usize, isize)]) -> Result<Option<Record>> {
        let Some(reading) = self
            .subject
            .reading
            .as_ref()
            .filter(|it| !it.survey.is_sampled() && it.survey.uneven_spacing.is_none())
        else {
            return Ok(None);
        };
        let (study, inputs) = (&reading.study, &self.outlines[..self.inputs()]);
        let (response, is_listed) = (
            &study.responses[self.subject.response],
            study.timelines.first().is_some_and(|it| it.listed().is_some()),
        );
        let is_plain = inputs.iter().all(|it| {
            let is_causal = |grid: &Grid| it.lag_step().is_some() && grid.columns().nodes[0] >= 0.0;
            it.operator == Integral::NAME
                && (is_listed || it.grid.as_ref().is_none_or(is_causal) && it.priors.own.is_empty())
        });
        let Some(step) = study.step.or(inputs[0].lag_step()).filter(|_| {
            is_plain && !self.has_instruments() && !response.is_averaged && self.subject.runs <= MOST_RUNS
        }) else {
            return Ok(None);
        };
        let (window, intercept) = (Lags { first: 0, last: 3 }.grid(step)?, self.intercept);
        let mut record = Record {
            runs: Vec::new(),
            values: Vec::new(),
            scales: Vec::new(),
            tables: Vec::new(),
            intercept,
            has_free_state: false,
            is_listed,
            step,
        };
        for (run, span) in reading.survey.spans(self.subject.runs).into_iter().enumerate() {
            let causes: Vec<_> = study.terms[..inputs.len()]
                .iter()
                .filter_map(|term| if let Source::Given(cause) = term.source { Some(cause) } else { None })
                .collect();
            let starts = causes.iter().map(|cause| cause.start(run));
            let first = if study.lacks_history(0) { starts.max() } else { starts.chain([span.start]).min() }
                .unwrap_or(0);
            let points = first..span.end;
            if span.is_empty() || points.len() * self.subject.runs > MOST_SAMPLES {
                return Ok(None);
            }
            let (mut series, mut levels) = (Vec::new(), Vec::new());
            for cause in causes {
                let Some((_, values)) = cause.load(run, points.clone(), &window)?.sliding().cloned() else {
                    return Ok(None);
                };
                let (past, own) = values.split_at(3);
                let level = if past[2].is_nan() { f64::from(intercept) * mean(own) } else { past[2] };
                if !all_finite(own)
                    || past[2].is_finite()
                        && (past[0] != level || past[1] != level || !intercept && level != 0.0)
                {
                    return Ok(None);
                }
                record.has_free_state |= past[2].is_nan();
                series.push(own.iter().map(|value| value - level).collect());
                levels.push(level);
            }
            let mut values = response.read(run, points.clone())?;
            let scales = response.scales(run, points.clone(), &values)?.unwrap_or(vec![1.0; values.len()]);
            let tables = self.tables(run, points.clone(), |role| !role.is_nuisance())?;
            values
                .iter_mut()
                .take(if record.has_free_state { skipped } else { 0 })
                .for_each(|value| *value = f64::NAN);
            spikes
                .iter()
                .filter(|spike| spike.0 == run && points.contains(&spike.1))
                .for_each(|spike| values[spike.1.abs_diff(first)] = f64::NAN);
            let rows: Vec<usize> = (0..values.len())
                .filter(|&row| {
                    (values[row] + scales[row] + tables.iter().map(|it| it.1[row]).sum::<f64>()).is_finite()
                })
                .collect();
            crate::learn::others::append_rows(&mut record.tables, tables, &rows);
            record.values.extend(rows.iter().map(|&row| values[row]));
            record.scales.extend(rows.iter().map(|&row| scales[row]));
            let gaps =
                study.timelines.get(run).map_or(vec![1.0; points.len()], |timeline| timeline.gaps(points));
            record.runs.push(Run { first, inputs: series, levels, gaps, rows });
        }
        Ok(record.runs.iter().all(|run| run.rows.len() >= 12).then_some(record))
    }
}

impl Record {
    /// A column from its values at all samples of each run.
    pub(super) fn column(&self, mut of_run: impl FnMut(usize, &Run) -> Vec<f64>) -> Vec<f64> {
        let mut column = Vec::with_capacity(self.values.len());
        for (index, run) in self.runs.iter().enumerate() {
            let values = of_run(index, run);
            column.extend(run.rows.iter().map(|&row| values.get(row).copied().unwrap_or(0.0)));
        }
        column
    }

    /// Runs lie so far apart that their noises have nothing in common.
    pub(super) fn places(&self) -> Vec<f64> {
        self.column(|index, run| {
            (0..run.gaps.len()).map(|row| (row + 1000 * MOST_SAMPLES * index) as f64).collect()
        })
    }

    /// The rows of each run in a column.
    pub(super) fn ranges(&self) -> Vec<std::ops::Range<usize>> {
        self.runs
            .iter()
            .scan(0, |start, run| Some(std::mem::replace(start, *start + run.rows.len())..*start))
            .collect()
    }

    pub(super) fn noise_of(&self, residuals: &[f64]) -> Exponential {
        let (places, weighed) = (self.places(), times(residuals, &self.scales));
        Exponential::fit(
            &self.ranges().into_iter().map(|own| (&places[own.clone()], &weighed[own])).collect::<Vec<_>>(),
        )
        .unwrap_or(Exponential::WHITE)
    }

    /// The columns that a structure has before they are whitened, in the order of a fit's coefficients.
    pub(super) fn plain_columns(&self, structure: &Structure) -> Vec<Vec<f64>> {
        let mut columns = self.fixed(structure);
        columns.extend(
            structure.sections.iter().flat_map(|&section| self.of_section(section, &structure.delays)),
        );
        columns
    }

    /// The direct columns, the tables, and the offsets.
    fn fixed(&self, Structure { delays, has_direct, .. }: &Structure) -> Vec<Vec<f64>> {
        let direct = delays
            .iter()
            .enumerate()
            .filter(|_| *has_direct)
            .map(|(input, &delay)| self.column(|_, run| delayed(&run.inputs[input], delay)));
        let offsets = (0..self.runs.len())
            .filter(|_| self.intercept)
            .map(|own| self.column(|index, run| vec![f64::from(index == own); run.gaps.len()]));
        direct.chain(self.tables.iter().map(|table| table.1.clone())).chain(offsets).collect()
    }

    fn of_section(&self, section: Section, delays: &[isize]) -> Vec<Vec<f64>> {
        let mut columns = Vec::new();
        let mut add = |mut each: Vec<Vec<Vec<f64>>>| {
            columns.extend((0..section.order()).map(|k| {
                self.column(|index, _| each[index].get_mut(k).map(std::mem::take).unwrap_or_default())
            }))
        };
        for (input, &delay) in delays.iter().enumerate() {
            add(self
                .runs
                .iter()
                .map(|run| section.filter(&delayed(&run.inputs[input], delay), &run.gaps))
                .collect());
        }
        for own in (0..self.runs.len()).filter(|_| self.has_free_state) {
            // The response to a constant spans the decay of any state. An integrator's is the drift of an input off its balance.
            let state = |run: &Run| match section {
                Section::Lasting if self.intercept => section.filter(&vec![1.0; run.gaps.len()], &run.gaps),
                _ => section.responses(&crate::learn::result::running_sums(run.gaps.clone()), run.gaps[0]),
            };
            add(self
                .runs
                .iter()
                .enumerate()
                .map(|(index, run)| if index == own { state(run) } else { Vec::new() })
                .collect());
        }
        columns
    }

    /// The problem under this noise, with more columns that are `free`.
    pub(super) fn under(&self, noise: Exponential, free: &[Vec<f64>]) -> Whitened<'_> {
        let whiten = Box::new(noise.whitener(&self.places()));
        let mut problem = Whitened { record: self, whiten, target: Vec::new(), free: Vec::new(), floor: 0.0 };
        problem.target = problem.whitened(self.values.clone());
        problem.free = free.iter().map(|column| problem.whitened(column.clone())).collect();
        problem.floor = 1e-22 * norm(&problem.target).powi(2);
        problem
    }

    /// A few slow cosines over each run, which stand for a baseline.
    pub(super) fn slow_waves(&self) -> Vec<Vec<f64>> {
        let wave = |own: usize, k: f64| {
            self.column(|index, run| {
                let angles = scaled(
                    &(0..run.gaps.len()).map(|row| row as f64).collect::<Vec<_>>(),
                    std::f64::consts::PI / run.gaps.len() as f64,
                );
                angles
                    .into_iter()
                    .map(|angle| f64::from(index == own) * if k == 0.0 { angle } else { (k * angle).cos() })
                    .collect()
            })
        };
        let count = (self.values.len() / self.runs.len() / 32).clamp(2, 24);
        (0..self.runs.len()).flat_map(|own| (0..count).map(move |k| wave(own, k as f64))).collect()
    }
}

pub(super) struct Whitened<'a> {
    record: &'a Record,
    #[allow(clippy::type_complexity)]
    whiten: Box<dyn Fn(&mut [f64]) + Sync>,
    target: Vec<f64>,
    free: Vec<Vec<f64>>,
    /// The misfit of rounding.
    floor: f64,
}

impl Whitened<'_> {
    pub(super) fn whitened(&self, mut column: Vec<f64>) -> Vec<f64> {
        crate::base::vector::update(&mut column, &self.record.scales, |value, scale| value * scale);
        (self.whiten)(&mut column);
        column
    }
}

impl Fitting for Whitened<'_> {
    fn target(&self) -> &[f64] {
        &self.target
    }

    fn rows(&self) -> (f64, f64) {
        (self.target.len() as f64, self.floor)
    }

    fn span(&self) -> f64 {
        self.record.runs.iter().map(|run| run.gaps.iter().sum()).fold(1.0, f64::max)
    }

    fn columns(&self, section: Section, delays: &[isize]) -> Vec<Vec<f64>> {
        self.record.of_section(section, delays).into_iter().map(|column| self.whitened(column)).collect()
    }

    fn fixed_columns(&self, structure: &Structure) -> Vec<Vec<f64>> {
        self.record
            .fixed(structure)
            .into_iter()
            .map(|column| self.whitened(column))
            .chain(self.free.clone())
            .collect()
    }

    fn may_delay(&self) -> bool {
        !self.record.is_listed
    }
}
