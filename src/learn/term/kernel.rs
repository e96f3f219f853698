//! An input's kernel: an operator on a quadrature.

use std::ops::Range;
use std::sync::Arc;

use super::contract::{Term, no_rows};
use super::input::{Input, SharedInput};
use super::knots::{Resolution, graded};
use crate::base::vector::{all_finite, scaled, zip_with};
use crate::base::{Engine, Error, Result};
use crate::data::signal::Signal;
use crate::data::time::Timeline;
use crate::learn::input::cause::{Cause, loaded};
use crate::learn::input::listed::{cells, means_over_cells};
use crate::learn::input::loaded::Loaded;
use crate::learn::input::{DataSet, Role, Specification};
use crate::learn::rows::{Code, Columns, Rows};
use crate::model::component::Component;
use crate::model::control::{KNOTS, REACH};
use crate::model::{Axis, KernelPrior};
use crate::operator::Integral;
use crate::quadrature::{Grid, Hats, Lags, Quadrature};
use crate::sums::Stencil;

pub(super) const NAME: &str = "kernel";

#[derive(Clone)]
pub(crate) struct Kernel<'a> {
    /// Its place among the data set's terms.
    pub(crate) index: usize,
    pub(crate) specification: Specification,
    /// Unless the data are a digest.
    pub(crate) cause: Option<&'a dyn Cause>,
    pub(crate) grid: Grid,
    /// For a convolution whose rows lie on its grid.
    pub(crate) input: Option<Arc<Input>>,
    /// The level and the deviation by which the input is standardised.
    standard: Option<[f64; 2]>,
    /// Whether that level stands in for the input wherever it is unknown. Otherwise the rows that need it are dropped.
    pub(crate) fills: bool,
    /// For each run, where the times grow by a ratio.
    listed: Option<&'a [Timeline]>,
    /// Whether it may be put on other knots.
    is_flexible: bool,
    /// The lags that enough rows show.
    known_lags: f64,
    axis: Arc<Axis>,
}

impl<'a> Kernel<'a> {
    /// On just this `grid`.
    pub(crate) fn on(
        index: usize,
        specification: &Specification,
        data: Option<&'a DataSet<'a>>,
        grid: Grid,
    ) -> Self {
        let kernel = Self {
            index,
            specification: specification.clone(),
            cause: data.map(|data| data.causes[index]),
            grid: grid.clone(),
            input: None,
            standard: None,
            fills: false,
            listed: None,
            is_flexible: false,
            known_lags: f64::INFINITY,
            axis: Arc::new(Axis::of_count(0)),
        };
        kernel.with_grid(grid)
    }

    /// On its first knots, of which it may have so many. A support that isn't given reaches past the record's length.
    pub(crate) fn new(
        index: usize,
        specification: &Specification,
        rows: Option<&Rows<'a>>,
        shared: &SharedInput,
        most: usize,
    ) -> Result<Self> {
        let data = rows.map(|rows| rows.data);
        let step = specification.step.filter(|_| specification.along_lags && !specification.is_fixed);
        let input = step.zip(rows).map(|(step, rows)| {
            let sample = &rows.survey.sample;
            shared.try_get(sample.clone(), || {
                Input::of(rows.data.causes[index], step, sample).map(|own| own.map(Arc::new))
            })
        });
        let input = input.transpose()?.flatten();
        let standard = input.as_ref().map(|input| [input.level, input.deviation]);
        if let (Some(data), Some(step)) = (data.filter(|data| data.is_listed()), step) {
            let longest = data.timelines.iter().max_by_key(|timeline| timeline.listed().map(<[f64]>::len));
            let gaps =
                longest.map(|timeline| timeline.gaps(0..specification.samples as isize)).unwrap_or_default();
            let grid =
                cells(&scaled(&gaps, step), specification.grid.as_ref().map(|grid| *grid.support().end()))?;
            let kernel = Self::on(index, specification, Some(data), grid.clone());
            return Ok(Self { input, standard, fills: true, listed: Some(&data.timelines), ..kernel }
                .with_grid(grid));
        }
        let fills = input.is_some();
        let mut specification = specification.clone();
        let mut known_lags = specification.samples as f64 / 2.0;
        if let Some(rows) = rows.filter(|rows| fills && !rows.data.lacks_history(index)) {
            // The response may outlast an input that is known outside its record.
            let lengths = rows
                .spans()
                .into_iter()
                .enumerate()
                .map(|(run, span)| span.end - rows.data.causes[index].start(run));
            specification.samples = lengths.fold(specification.samples as isize, isize::max) as usize;
            known_lags = specification.samples as f64;
        }
        let specification = &specification;
        let fine = match &specification.grid {
            Some(grid) => grid.clone(),
            None => {
                let share = if fills && specification.role == Role::Kernel { REACH[0] } else { 0.25 };
                let last = (share * specification.samples as f64).clamp(1.0, REACH[1]) as isize;
                Lags { first: 0, last }.grid(step.unwrap_or(1.0))?
            }
        };
        let is_own = !specification.priors.regularizers.is_empty();
        let every = if fills && !is_own { KNOTS.every_node[0] } else { KNOTS.every_node[1] };
        let grid = if specification.is_fixed || specification.grid.is_some() && fine.size() <= every.min(most)
        {
            fine
        } else if fills && !is_own {
            on_knots(&fine, &graded(fine.size(), fine.nodes().partition_point(|&s| s < fine.origin()), most))?
        } else {
            Hats::graded(&fine, every.min(most).max(3), fine.origin())?.grid()?
        };
        let is_flexible = !specification.is_fixed && !is_own;
        Ok(Self {
            input,
            standard,
            fills,
            is_flexible,
            known_lags,
            ..Self::on(index, specification, data, grid)
        })
    }

    fn with_grid(&self, grid: Grid) -> Self {
        let kernel = Self { grid, ..self.clone() };
        // The solver without matrices has no use for an axis.
        if kernel.grid.size() > crate::limits::LEARNED_NODES {
            return Self { axis: Arc::new(Axis::of_count(0)), ..kernel };
        }
        if kernel.counts_nodes() {
            return Self { axis: Arc::new(Axis::of_grid(&kernel.grid, kernel.cell())), ..kernel };
        }
        let widths = scaled(kernel.grid.weights(), kernel.cell().recip());
        let mut places = scaled(kernel.grid.nodes(), kernel.cell().recip());
        for (place, width) in places.iter_mut().zip(&widths) {
            *place -= if kernel.is_listed() { width / 2.0 } else { 0.0 };
            *place = if (*place - place.round()).abs() < 1e-6 { place.round() } else { *place };
        }
        Self { axis: Arc::new(Axis::new(places, widths)), ..kernel }
    }

    /// Whether its priors count in the nodes of a graded grid. Those of a user's own are of φ itself.
    fn counts_nodes(&self) -> bool {
        !self.specification.along_lags
            && self.specification.priors.regularizers.is_empty()
            && self.grid.is_graded()
    }

    /// The factor from each coefficient to φ, apart from the one that all share.
    pub(crate) fn stretches(&self) -> Option<Vec<f64>> {
        self.counts_nodes().then(|| {
            zip_with(&self.axis.widths, self.grid.weights(), |width, weight| width * self.cell() / weight)
        })
    }

    /// The same on every lag from its first to `last`, with the rows that lack their input dropped.
    pub(crate) fn on_every_lag(&self, last: isize) -> Result<Self> {
        let first = Lags::of(&self.grid, self.cell()).first;
        Ok(Self { fills: false, ..self.with_grid(Lags { first, last }.grid(self.cell())?) })
    }

    /// The same on the nodes of its fine rule, to be shown and not fitted.
    pub(crate) fn without_hats(&self) -> Self {
        Self { grid: self.grid.fine(), axis: Arc::new(Axis::of_count(0)), ..self.clone() }
    }

    /// Its grid up to the knot with this index.
    pub(crate) fn grid_until(&self, last: usize) -> Result<Grid> {
        if last + 1 >= self.grid.size() {
            return Ok(self.grid.clone());
        }
        let knots = &self.knots()[..=last];
        let fine = self.grid.fine();
        on_knots(&Grid::new(&fine.nodes()[..=knots[last]], &fine.weights()[..=knots[last]])?, knots)
    }

    /// The same up to the knot with this index.
    pub(crate) fn cut(&self, last: usize) -> Result<Self> {
        Ok(self.with_grid(self.grid_until(last)?))
    }

    /// Whether its input is hardly more than one step or one pulse.
    pub(crate) fn has_one_event(&self) -> bool {
        self.input.as_ref().is_some_and(|input| input.is_one_event)
    }

    pub(crate) fn is_listed(&self) -> bool {
        self.listed.is_some()
    }

    /// The unit of its axis: the step for a convolution, and otherwise the mean weight of the fine rule.
    pub(crate) fn cell(&self) -> f64 {
        let step =
            self.specification.step.filter(|_| self.specification.along_lags && !self.specification.is_fixed);
        step.unwrap_or_else(|| {
            crate::base::vector::sum(self.grid.weights()) / self.grid.columns().nodes.len() as f64
        })
    }

    /// The index of each knot among the nodes of the fine rule.
    pub(crate) fn knots(&self) -> Vec<usize> {
        let fine = self.grid.columns().nodes;
        self.grid.nodes().iter().map(|&knot| fine.partition_point(|&s| s < knot)).collect()
    }

    pub(crate) fn may_be_refined(&self) -> bool {
        self.is_flexible && self.grid.has_hats()
    }

    /// The cells that an eighth of the record spans. The data know these lags well.
    pub(crate) fn early_lags(&self) -> f64 {
        let span = self.axis.places.last().map_or(self.grid.size() as f64, |last| last - self.axis.places[0]);
        match self.specification.samples {
            _ if self.is_listed() => span / REACH[0] / 8.0,
            _ if self.specification.grid.is_some() => f64::INFINITY,
            samples => (samples as f64 / 8.0).max(8.0),
        }
    }

    /// The knots that a fit calls for, or somewhat over `most` of them. `None` if they are those that it has.
    pub(crate) fn wanted_knots(&self, resolution: &Resolution<'_>, most: usize) -> Option<Vec<usize>> {
        let knots = self.knots();
        Some(resolution.refine(&knots, self.axis.places[0], &self.axis.widths, most))
            .filter(|own| own.len() > knots.len())
    }

    pub(crate) fn with_knots(&self, knots: &[usize]) -> Result<Self> {
        Ok(self.with_grid(on_knots(&self.grid.fine(), knots)?))
    }

    /// The taps at every node of the fine rule, from the coefficients of the hats.
    pub(crate) fn taps(&self, coefficients: &[f64]) -> Vec<f64> {
        self.grid.columns().hats.map_or_else(|| coefficients.into(), |hats| hats.spread(coefficients))
    }

    /// What the search over components may do with it.
    pub(crate) fn search_space(&self) -> KernelPrior {
        let Specification { name, priors, along_lags, grid, .. } = &self.specification;
        let span = self.axis.places[self.axis.size() - 1] - self.axis.places[0];
        let mut space = if *along_lags {
            // Li and Lu's kernel doesn't decay, so it suits only a support that was given.
            KernelPrior::of_lags(
                name,
                &self.grid,
                self.cell(),
                self.is_listed().then_some(span),
                grid.is_some(),
            )
        } else {
            let counted = self.counts_nodes().then(|| KernelPrior::counted(name, &self.axis).ok()).flatten();
            counted.unwrap_or_else(|| KernelPrior::of_distances(name, &self.grid, self.cell()))
        };
        // Too few rows would see a later component to bound what it does after them.
        if self.fills && !self.is_listed() {
            space.latest_onset = self.known_lags;
        }
        if priors.replaces_built_in {
            space.usual_decay = None;
            space.regularizers.clear();
        }
        space.regularizers.extend(priors.regularizers.iter().cloned());
        space
    }

    /// The columns of this kernel for other values of its input, which start at the point `first` and are `level` elsewhere.
    pub(crate) fn load_of(
        &self,
        values: &[f64],
        first: isize,
        level: f64,
        rows: Range<isize>,
    ) -> Result<Box<dyn Loaded + '_>> {
        let lags = Lags::of(&self.grid, self.specification.step.unwrap_or(1.0));
        let at = |point: isize| values.get((point - first) as usize).copied().unwrap_or(f64::NAN);
        self.filled((rows.start - lags.last..rows.end - lags.first).map(at).collect(), level, rows.len())
    }

    /// So many `rows` along a `series`, with `level` where that is unknown. A row needs its own latest input.
    fn filled(&self, mut series: Vec<f64>, level: f64, rows: usize) -> Result<Box<dyn Loaded + '_>> {
        let step = self.specification.step.unwrap_or(1.0);
        let is_missing = series[series.len() - rows..].iter().map(|value| value.is_nan()).collect();
        series.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = level);
        let signal = Signal::sampled(-Lags::of(&self.grid, step).last as f64 * step, step, series)?;
        let points: Vec<f64> = (0..rows).map(|row| row as f64 * step).collect();
        Ok(Box::new(Masked { rows: loaded(&Integral, signal, points, &self.grid)?, is_missing }))
    }

    pub(super) fn decode(numbers: &[f64], data: &'a DataSet<'a>) -> Result<Self> {
        let [index, fills, level, deviation, first, last, knots @ ..] = numbers else {
            return Err(Error::Damaged("the plan has no whole kernel".into()));
        };
        let specification = &data.specifications[*index as usize];
        let fine = match &specification.grid {
            Some(grid) if specification.is_fixed || !specification.along_lags => grid.clone(),
            _ => Lags { first: *first as isize, last: *last as isize }
                .grid(specification.step.unwrap_or(1.0))?,
        };
        let knots: Vec<usize> = knots.iter().map(|&knot| knot as usize).collect();
        let grid = if specification.is_fixed { fine } else { on_knots(&fine, &knots)? };
        let standard = Some([*level, *deviation]).filter(|_| *deviation >= 0.0);
        Ok(Self {
            standard,
            fills: *fills > 0.0,
            ..Self::on(*index as usize, specification, Some(data), grid)
        })
    }
}

fn on_knots(fine: &Grid, knots: &[usize]) -> Result<Grid> {
    if knots.len() == fine.size() {
        return Ok(fine.clone());
    }
    Hats::new(fine, knots.iter().map(|&knot| fine.nodes()[knot]).collect::<Vec<_>>())?.grid()
}

impl Columns for Kernel<'_> {
    fn size(&self) -> usize {
        self.grid.size()
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let cause = self.cause.ok_or_else(no_rows)?;
        let level = self.standard.map_or(0.0, |standard| standard[0]);
        if let Some(timelines) = self.listed {
            let first = cause.start(run).min(rows.start);
            let values = cause.series(run, first..rows.end, self.cell())?.unwrap_or_default();
            let gaps = scaled(&timelines[run].gaps(first..rows.end), self.cell());
            let mut table = means_over_cells(
                &values[1..],
                &gaps,
                if values[0].is_nan() { level } else { values[0] },
                &self.grid,
            );
            table.0.iter_mut().for_each(|column| drop(column.drain(..rows.start.abs_diff(first))));
            return Ok(Box::new(table));
        }
        let plain = cause.load(run, rows.clone(), &self.grid)?;
        match self.fills.then(|| plain.sliding()).flatten().filter(|(_, series)| !all_finite(series)) {
            Some((_, series)) => self.filled(series.clone(), level, rows.len()),
            None => Ok(plain),
        }
    }

    fn grid(&self) -> Option<&Grid> {
        Some(&self.grid)
    }

    fn squares(&self, run: usize, rows: Range<isize>) -> Result<Option<Vec<f64>>> {
        let standard = self.standard.filter(|standard| standard[1] > 0.0 && !self.is_instrument());
        let Some((cause, [level, deviation])) = self.cause.zip(standard) else { return Ok(None) };
        let squares = |series: Vec<f64>| {
            series[1..].iter().map(|value| ((value - level) / deviation).powi(2)).collect()
        };
        Ok(cause.series(run, rows, self.cell())?.map(squares))
    }

    fn code(&self) -> Option<Code> {
        let Lags { first, last } = Lags::of(&self.grid, self.cell());
        let [level, deviation] = self.standard.unwrap_or([0.0, -1.0]);
        let own = [self.index as f64, self.fills.into(), level, deviation, first as f64, last as f64];
        Code::of(NAME, own.into_iter().chain(self.knots().into_iter().map(|knot| knot as f64)))
    }
}

impl Term for Kernel<'_> {
    fn name(&self) -> String {
        self.specification.name.clone()
    }

    fn prior(&self) -> Vec<Component> {
        if self.is_instrument() {
            return Vec::new();
        }
        let space = self.search_space();
        let span = self.axis.places[self.axis.size() - 1] - self.axis.places[0];
        let length = if self.specification.grid.is_none() { span / REACH[0] } else { REACH[0] * span };
        space.first_components(&self.axis, length)
    }

    fn axis(&self) -> Arc<Axis> {
        Arc::clone(&self.axis)
    }

    fn is_given(&self) -> bool {
        true
    }

    fn is_inside_curves(&self) -> bool {
        true
    }

    fn is_instrument(&self) -> bool {
        self.specification.role == Role::Instrument
    }
}

/// Rows of which some may be dropped.
struct Masked<'a> {
    rows: Box<dyn Loaded + 'a>,
    is_missing: Vec<bool>,
}

impl Loaded for Masked<'_> {
    fn sliding(&self) -> Option<&(Stencil, Vec<f64>)> {
        self.rows.sliding().filter(|_| !self.is_missing.contains(&true))
    }

    fn fill(&self, rows: &[usize], out: &mut [f64]) {
        self.rows.fill(rows, out);
        let dropped = rows.iter().zip(out).filter(|(row, _)| self.is_missing[**row]);
        dropped.for_each(|(_, entry)| *entry = f64::NAN);
    }

    fn respond(&self, taps: &[f64], wanted: &[f64], engine: &Engine) -> Result<Vec<f64>> {
        let values = self.rows.respond(taps, wanted, engine)?.into_iter().zip(&self.is_missing);
        Ok(values.map(|(value, &is_missing)| if is_missing { f64::NAN } else { value }).collect())
    }
}
