//! The terms that are functions of time alone: seasons, and the slow baseline.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::input::Outline;
use super::role::{Role, season_name};
use super::table::Table;
use crate::base::{Error, Result, positive};
use crate::data::time::Timeline;

#[derive(Clone, Debug)]
pub(crate) enum Waves {
    /// With a timeline for each run.
    Season { period: f64, harmonics: usize, timelines: Vec<Timeline> },
    /// For each run, its rows and its number of columns.
    Baseline(Vec<(Range<isize>, usize)>),
}

impl Waves {
    pub(crate) fn season(period: f64, timelines: &[Timeline]) -> Result<Self> {
        const MOST_HARMONICS: f64 = 6.0;
        let harmonics =
            (positive("season", period)? / timelines[0].step() / 2.0 + 1e-3).min(MOST_HARMONICS) as usize;
        if harmonics == 0 {
            return Err(Error::invalid_option("season", period, "at least two steps, in units of time"));
        }
        Ok(Self::Season { period, harmonics, timelines: timelines.into() })
    }

    /// For runs that span these rows, and hold so many values in all. `None` if they are too short to wander.
    pub(crate) fn baseline(runs: &[Range<isize>], values: usize) -> Option<Self> {
        const VALUES_EACH: usize = 16;
        const MOST: usize = 64;
        let (columns, rows) =
            ((values / VALUES_EACH).min(MOST), runs.iter().map(Range::len).sum::<usize>().max(1));
        let runs: Vec<_> = runs
            .iter()
            .map(|run| (run.clone(), (columns as f64 * run.len() as f64 / rows as f64).round() as usize))
            .collect();
        Some(Self::Baseline(runs)).filter(|waves| waves.size() >= 3)
    }

    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Season { harmonics, .. } => 2 * harmonics,
            Self::Baseline(runs) => runs.iter().map(|run| run.1).sum(),
        }
    }

    pub(crate) fn columns(&self, run: usize, rows: Range<isize>) -> Table {
        match self {
            Self::Season { period, harmonics, timelines } => {
                let angle = |row| TAU * (timelines[run].time(row) / period).rem_euclid(1.0);
                Table(Table::harmonics(rows, angle, *harmonics).into_iter().flatten().collect())
            }
            Self::Baseline(runs) => {
                let (span, count) = &runs[run];
                let share = |row: isize| {
                    (((row - span.start) as f64 + 0.5) / span.len().max(1) as f64).clamp(0.0, 1.0)
                };
                // Cosines are level at the ends, so a trend gets a column of its own.
                let slope = rows.clone().map(|row| 2.0 * share(row) - 1.0).collect();
                let cosines = Table::harmonics(rows.clone(), |row| PI * share(row), *count)
                    .into_iter()
                    .map(|[cosine, _]| cosine);
                let zeros = || std::iter::repeat(vec![0.0; rows.len()]);
                let own = std::iter::once(slope).chain(cosines).take(*count);
                Table(
                    zeros()
                        .take(runs[..run].iter().map(|run| run.1).sum())
                        .chain(own)
                        .chain(zeros())
                        .take(self.size())
                        .collect(),
                )
            }
        }
    }

    /// `is_optional` says that the evidence may turn the term down.
    pub(crate) fn outline(&self, is_optional: bool) -> Result<Outline> {
        let (name, role, ranks): (_, _, Vec<f64>) = match self {
            Self::Season { period, timelines, .. } => (
                season_name(*period),
                Role::Season { period: *period, is_dated: timelines[0].is_dated() },
                Vec::new(),
            ),
            Self::Baseline(runs) => (
                "the baseline".into(),
                Role::Baseline,
                runs.iter().flat_map(|run| (0..run.1).map(|k| k.max(1) as f64)).collect(),
            ),
        };
        Ok(Outline { is_optional, ..Outline::of_table(name, role, self.size(), &ranks)? })
    }

    /// As numbers that another machine can take.
    pub(crate) fn code(&self) -> Vec<f64> {
        match self {
            Self::Season { period, harmonics, timelines } => [*period, *harmonics as f64]
                .into_iter()
                .chain(timelines.iter().flat_map(Timeline::code))
                .collect(),
            Self::Baseline(runs) => [0.0; 2]
                .into_iter()
                .chain(
                    runs.iter().flat_map(|(rows, count)| [rows.start as f64, rows.end as f64, *count as f64]),
                )
                .collect(),
        }
    }

    pub(crate) fn from_code(code: &[f64]) -> Option<Self> {
        let (&[period, harmonics], rest) = code.split_first_chunk()?;
        let runs = rest.as_chunks().0.iter();
        Some(if period > 0.0 {
            Self::Season {
                period,
                harmonics: harmonics as usize,
                timelines: runs.map(Timeline::from_code).collect(),
            }
        } else {
            Self::Baseline(
                runs.map(|&[start, end, count]| (start as isize..end as isize, count as usize)).collect(),
            )
        })
    }
}
