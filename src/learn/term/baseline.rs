//! An offset that wanders slowly: hats in time for each run, under a stationary prior.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, Kind};
use super::contract::{Part, Report, Term, Terms};
use super::input::Input;
use crate::base::Result;
use crate::learn::input::DataSet;
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::result::Wander;
use crate::learn::rows::{Code, Columns};
use crate::model::Axis;
use crate::model::component::shaped::POWER;
use crate::model::component::{Component, Hyperprior, Shaped};
use crate::model::control::{
    BASELINE_HATS, BASELINE_LENGTH, FREE_SIZE, NUISANCE_SIZE, ROUGHNESS_DEVIATION, SHARED_COURSE,
};

pub(super) const KIND: Kind = Kind { name: "baseline", make, decode: Some(decode) };

struct Baseline {
    /// For each run, its rows and its number of hats, which is 0 or at least 2.
    runs: Vec<(Range<isize>, usize)>,
    /// Set until the noise has its filter. Beside white noise a free baseline takes all that is correlated, and gives it
    /// back only slowly. Beside one event it stays set, as it could make any response.
    is_stiff: bool,
}

fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let Some(spans) = context.spans_that_may_drift() else { return Ok(Vec::new()) };
    let [for_a_run, in_all] = BASELINE_HATS;
    let total = spans.iter().map(Range::len).sum::<usize>().max(1);
    let hats = |span: &Range<isize>| {
        Some((in_all * span.len() / total).min(for_a_run).min(span.len() / 4)).filter(|&hats| hats >= 2)
    };
    let baseline = Baseline {
        runs: spans.iter().map(|span| (span.clone(), hats(span).unwrap_or(0))).collect(),
        is_stiff: context.progress.is_none()
            || context.kernels.iter().all(|kernel| kernel.input.as_ref().is_some_and(|it| it.is_one_event)),
    };
    Ok(if baseline.size() > 0 { vec![Arc::new(baseline)] } else { Vec::new() })
}

fn decode<'a>(numbers: &[f64], _: &'a DataSet<'a>) -> Result<Arc<dyn Columns + 'a>> {
    let run = |&[start, end, hats]: &[f64; 3]| (start as isize..end as isize, hats as usize);
    Ok(Arc::new(Baseline { runs: numbers.as_chunks().0.iter().map(run).collect(), is_stiff: false }))
}

impl Baseline {
    /// How far through its run a point lies, from 0 to 1.
    fn share(&self, run: usize, point: isize) -> f64 {
        let span = &self.runs[run].0;
        ((point - span.start) as f64 / (span.len().max(2) - 1) as f64).clamp(0.0, 1.0)
    }

    fn stationary(size: [f64; 2], length: [f64; 2]) -> Vec<Component> {
        let power = Hyperprior::new(1.0, ROUGHNESS_DEVIATION);
        vec![Shaped::stationary(Hyperprior::log_normal(size), Hyperprior::log_normal(length), power)]
    }
}

impl Columns for Baseline {
    fn size(&self) -> usize {
        self.runs.iter().map(|run| run.1).sum()
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let mut columns = vec![vec![0.0; rows.len()]; self.size()];
        let first: usize = self.runs[..run].iter().map(|run| run.1).sum();
        let hats = self.runs[run].1;
        for (row, point) in rows.enumerate().filter(|_| hats > 0) {
            let place = self.share(run, point) * (hats - 1) as f64;
            let left = (place as usize).min(hats - 2);
            columns[first + left][row] = 1.0 - (place - left as f64);
            columns[first + left + 1][row] = place - left as f64;
        }
        Ok(Box::new(Table(columns)))
    }

    fn code(&self) -> Option<Code> {
        Code::of(
            KIND.name,
            self.runs.iter().flat_map(|(span, hats)| [span.start as f64, span.end as f64, *hats as f64]),
        )
    }
}

impl Term for Baseline {
    fn name(&self) -> String {
        "the baseline".into()
    }

    fn prior(&self) -> Vec<Component> {
        let mut prior = Self::stationary(NUISANCE_SIZE, BASELINE_LENGTH);
        if self.is_stiff {
            prior[0] = prior[0].clone().with_value(POWER, ROUGHNESS_DEVIATION);
            prior[0].hyperpriors[1..].iter_mut().for_each(|hyperprior| hyperprior.deviation = 0.0);
        }
        prior
    }

    /// In units of the longest run. The runs lie so far apart that they are independent.
    fn axis(&self) -> Arc<Axis> {
        let longest = self.runs.iter().map(|run| run.0.len()).max().unwrap_or(1) as f64;
        let of_run = |(run, (span, hats)): (usize, &(Range<isize>, usize))| {
            let spacing = span.len() as f64 / longest / (hats.max(&2) - 1) as f64;
            (0..*hats).map(move |hat| 1e4 * run as f64 + spacing * hat as f64)
        };
        Arc::new(Axis::of_points(self.runs.iter().enumerate().flat_map(of_run).collect()))
    }

    fn report(&self, part: &Part, report: &mut Report<'_>) {
        report.outcome.baseline =
            part.is_clear().then_some(Wander { std: report.std, explained: report.explained });
        report.leave_to_intervals();
    }

    fn may_stand_for_a_kernel(&self) -> bool {
        true
    }

    fn cautious_prior(&self, inputs: &[&Input]) -> Option<Vec<Component>> {
        let cosine = |turns: usize| {
            Box::new(move |run, point| (PI * turns as f64 * self.share(run, point)).cos())
                as Box<dyn Fn(usize, isize) -> f64>
        };
        let slowest: Vec<_> = (1..=SHARED_COURSE.cosines).map(cosine).collect();
        let length = [(SHARED_COURSE.cosines as f64).recip(), FREE_SIZE[1]];
        inputs.iter().any(|input| input.follows(&slowest)).then(|| Self::stationary(FREE_SIZE, length))
    }
}
