//! An offset that wanders slowly: hats in time for each run, under a stationary prior.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, Kind};
use super::contract::{Part, Report, Term, Terms};
use super::input::Input;
use crate::base::Result;
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::input::{DataSet, Role};
use crate::learn::result::Wander;
use crate::learn::rows::{Code, Columns};
use crate::model::Axis;
use crate::model::component::shaped::{LENGTH, POWER};
use crate::model::component::{Component, Hyperprior, Independent, Shaped};
use crate::model::control::{
    BASELINE_HATS, BASELINE_LENGTH, CONTROL_SIZE, FREE_SIZE, NUISANCE_SIZE, ROUGHNESS_DEVIATION,
    SHARED_COURSE,
};

pub(super) const KIND: Kind = Kind { name: "baseline", make, decode: Some(decode) };

struct Baseline {
    /// For each run, its rows and its number of hats, which is 0 or at least 2.
    runs: Vec<(Range<isize>, usize)>,
    freedom: Freedom,
}

#[derive(Clone, Copy, PartialEq)]
enum Freedom {
    /// A smooth trend. Beside one event, a freer baseline could make any response. And until the noise has its own filter,
    /// it would take all that is correlated, and give it back only slowly.
    Trend,
    /// As large and as quick as the evidence says.
    Tuned,
    /// Each hat as free as a control. Beside an instrument, hats that are held back would act as further instruments,
    /// and bring the feedback's bias with them.
    Free,
}

fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let Some(spans) = context.spans_that_may_drift() else { return Ok(Vec::new()) };
    let [for_a_run, in_all] = BASELINE_HATS;
    let total = spans.iter().map(Range::len).sum::<usize>().max(1);
    let hats = |span: &Range<isize>| {
        Some((in_all * span.len() / total).min(for_a_run).min(span.len() / 4)).filter(|&hats| hats >= 2)
    };
    let freedom = if context.specifications.iter().any(|it| it.role == Role::Instrument) {
        Freedom::Free
    } else if context.progress.is_none() || context.kernels.iter().all(|kernel| kernel.has_one_event()) {
        Freedom::Trend
    } else {
        Freedom::Tuned
    };
    let runs = spans.iter().map(|span| (span.clone(), hats(span).unwrap_or(0))).collect();
    let baseline = Baseline { runs, freedom };
    Ok(if baseline.size() > 0 { vec![Arc::new(baseline)] } else { Vec::new() })
}

fn decode<'a>(numbers: &[f64], _: &'a DataSet<'a>) -> Result<Arc<dyn Columns + 'a>> {
    let run = |&[start, end, hats]: &[f64; 3]| (start as isize..end as isize, hats as usize);
    Ok(Arc::new(Baseline { runs: numbers.as_chunks().0.iter().map(run).collect(), freedom: Freedom::Tuned }))
}

impl Baseline {
    /// How far through its run a point lies, from 0 to 1.
    fn share(&self, run: usize, point: isize) -> f64 {
        let span = &self.runs[run].0;
        ((point - span.start) as f64 / (span.len().max(2) - 1) as f64).clamp(0.0, 1.0)
    }

    fn stationary(size: [f64; 2], length: [f64; 2]) -> Component {
        let power = Hyperprior::new(1.0, ROUGHNESS_DEVIATION);
        Shaped::stationary(Hyperprior::log_normal(size), Hyperprior::log_normal(length), power)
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
        let tuned = Self::stationary(NUISANCE_SIZE, BASELINE_LENGTH);
        vec![match self.freedom {
            Freedom::Trend => {
                tuned.with_fixed(LENGTH, BASELINE_LENGTH[0].ln()).with_fixed(POWER, ROUGHNESS_DEVIATION)
            }
            Freedom::Tuned => tuned,
            Freedom::Free => {
                Independent::alike(vec![true; self.size()], Hyperprior::log_normal(CONTROL_SIZE)).fixed()
            }
        }]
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
        let drifts = |input: &&Input| input.drifts.get(self.runs.clone(), || input.follows(&slowest));
        let is_shared = self.freedom != Freedom::Free && inputs.iter().any(drifts);
        is_shared.then(|| vec![Self::stationary(FREE_SIZE, length)])
    }
}
