//! How far apart the frames of a run are.

use crate::base::Warning;
use crate::base::text::{Figure, counted};
use crate::base::vector::{all_finite, quantile, sum, zip_with};
use crate::data::time::clock::Clock;
use crate::data::time::{DAY, written};

/// No difference spans a gap that is longer than the usual one by this factor, since frames are missing there.
const LONGEST_GAP: f64 = 1.5;

/// What the numbers of the frames count.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Numbering {
    /// The steps of a simulation. A frame step is the time between the closest frames.
    #[default]
    Steps,
    /// The frames of a table. A frame step is the time of one number. Its times are dates if they have an origin.
    Frames { origin: Option<i32> },
}

/// The numbers and the times that a file gives its frames.
#[derive(Clone, Debug, Default)]
pub(crate) struct FrameClock {
    numbering: Numbering,
    numbers: Option<Vec<f64>>,
    times: Option<Vec<f64>>,
    by_number: Option<Spacing>,
    by_time: Option<Spacing>,
}

/// The gaps between frames, in frame steps.
#[derive(Clone, Debug)]
pub(crate) struct Spacing {
    /// The frames that take part. Of those that repeat a time, that is the last.
    pub(crate) kept: Vec<usize>,
    /// From each of them to the next. It is NaN where no difference may span it.
    pub(crate) gaps: Vec<f64>,
    /// The frame step, if the file's times give it.
    pub(crate) step: Option<f64>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<Warning>,
}

fn differences(values: &[f64]) -> Vec<f64> {
    zip_with(values.get(1..).unwrap_or_default(), values, |next, own| next - own)
}

fn forward(gaps: &[f64]) -> Vec<f64> {
    gaps.iter().copied().filter(|&gap| gap > 0.0).collect()
}

/// A short gap, but not the shortest, which may be a stray.
fn usual(gaps: &[f64]) -> f64 {
    let mut gaps = forward(gaps);
    gaps.sort_by(f64::total_cmp);
    gaps[(gaps.len() - 1) / 4]
}

impl FrameClock {
    pub(crate) fn new(numbering: Numbering, numbers: Option<Vec<f64>>, times: Option<Vec<f64>>) -> Self {
        let moving = |stamps: &Option<Vec<f64>>| {
            stamps
                .as_deref()
                .map(differences)
                .filter(|gaps| all_finite(gaps) && gaps.iter().any(|&gap| gap > 0.0))
        };
        let (of_numbers, of_times) = (moving(&numbers), moving(&times));
        let by_number = of_numbers.as_deref().map(|gaps| match numbering {
            Numbering::Steps => Spacing::from_closest(gaps, None),
            Numbering::Frames { .. } => Spacing::new(gaps.to_vec(), None),
        });
        let by_time = of_times.as_deref().map(|gaps| {
            let (unit, gaps) = (of_numbers.as_deref())
                .and_then(|numbers| Some((rate(numbers, gaps)?, numbers.to_vec())))
                .unwrap_or_else(|| in_steps(gaps));
            match numbering {
                Numbering::Frames { .. } if Some(&gaps) == of_numbers.as_ref() => {
                    Spacing::new(gaps, Some(unit))
                }
                _ => Spacing::from_closest(&gaps, Some(unit)),
            }
        });
        Self { numbering, numbers, times, by_number, by_time }
    }

    /// A frame step that a user gives overrides the times. `None` if the file doesn't say how far apart its frames are.
    pub(crate) fn spacing(&self, has_step: bool) -> Option<&Spacing> {
        let (first, second) =
            if has_step { (&self.by_number, &self.by_time) } else { (&self.by_time, &self.by_number) };
        first.as_ref().or(second.as_ref())
    }

    /// Whether the frames have numbers or times, but those never grow.
    pub(crate) fn stands_still(&self) -> bool {
        (self.numbers.is_some() || self.times.is_some()) && self.spacing(true).is_none()
    }

    /// For a dump, the steps between its closest frames.
    pub(crate) fn closest_steps(&self) -> Option<f64> {
        let gaps = differences(self.numbers.as_deref().filter(|_| self.by_number.is_some())?);
        matches!(self.numbering, Numbering::Steps).then(|| closest(&gaps))
    }

    /// A frame as its file calls it.
    pub(crate) fn label(&self, index: usize) -> Option<String> {
        match (self.numbering, &self.numbers, &self.times) {
            (Numbering::Steps, ..) if self.by_number.is_none() && self.numbers.as_ref()?.len() > 1 => None,
            (_, Some(numbers), _) => Some(numbers[index].to_string()),
            (Numbering::Frames { origin: Some(day) }, _, Some(times)) => {
                Some(written(day, times[index] * DAY))
            }
            (Numbering::Frames { .. }, _, Some(times)) => Some(times[index].to_string()),
            _ => None,
        }
    }
}

/// The time of one frame number, if the times only follow the numbers, however coarsely they were rounded.
fn rate(numbers: &[f64], times: &[f64]) -> Option<f64> {
    let pairs = || numbers.iter().zip(times).filter(|(number, time)| **number > 0.0 && **time >= 0.0);
    let rate = pairs().map(|pair| pair.1).sum::<f64>() / pairs().map(|pair| pair.0).sum::<f64>();
    let misses = pairs().scan(0.0, |miss, (number, time)| {
        *miss += time - rate * number;
        Some(f64::abs(*miss))
    });
    let worst = misses.fold(0.0, f64::max);
    (rate.is_normal() && worst <= usual(times)).then_some(rate)
}

/// A step, and the gaps between some times as multiples of it. They are whole if only rounding keeps them from being so.
fn in_steps(gaps: &[f64]) -> (f64, Vec<f64>) {
    /// Rounding to a fixed digit leaves the gaps a few distinct errors, and true jitter many.
    const FEW: usize = 8;
    /// Single precision leaves many, but none as large as this share of a step.
    const FAINT: f64 = 0.01;
    let forward = forward(gaps);
    let times: Vec<f64> =
        std::iter::once(0.0).chain(crate::learn::result::running_sums(forward.clone())).collect();
    let clock = Clock::of(&times);
    let miss = |gap: &f64| gap / clock.step - (gap / clock.step).round();
    let mut misses: Vec<i64> = forward.iter().map(|gap| (miss(gap) / FAINT).round() as i64).collect();
    misses.sort_unstable();
    misses.dedup();
    if clock.jitter.is_none() || misses.len() > FEW {
        let step = quantile(&forward, 0.5);
        return (step, gaps.iter().map(|gap| gap / step).collect());
    }
    let snapped =
        |gap: &f64| Some((gap / clock.step).round()).filter(|&steps| steps > 0.0 && miss(gap).abs() < 0.35);
    (clock.step, gaps.iter().map(|gap| snapped(gap).unwrap_or(gap / clock.step)).collect())
}

/// The shortest gap. A lone one that doesn't divide the usual gap is passed over, as a minimisation leaves such a one.
/// Gaps that aren't whole have jitter, and are counted in their median already.
fn closest(gaps: &[f64]) -> f64 {
    let (forward, usual) = (forward(gaps), usual(gaps));
    let counts = |gap: f64| {
        gap.fract() == 0.0 && (usual % gap == 0.0 || forward.iter().filter(|&&own| own == gap).count() > 1)
    };
    let mut shorter: Vec<f64> = forward.iter().copied().filter(|&gap| gap <= usual).collect();
    shorter.sort_by(f64::total_cmp);
    shorter.dedup();
    shorter.into_iter().find(|&gap| counts(gap)).unwrap_or(1.0)
}

impl Spacing {
    /// From gaps that count in the `unit` of time, if that is known.
    fn from_closest(gaps: &[f64], unit: Option<f64>) -> Self {
        let (closest, usual) = (closest(gaps), usual(gaps));
        let mut own =
            Self::new(gaps.iter().map(|gap| gap / closest).collect(), unit.map(|unit| unit * closest));
        own.warnings.extend((closest < usual && closest.fract() == 0.0 && usual.fract() == 0.0).then(|| Warning::Reading {
            finding: format!("Most frames are {} times as far apart as the closest, and the frame step is the time between the closest.", Figure(usual / closest)),
            advice: "Check that `frame-step` is that time.",
        }));
        own
    }

    fn new(all: Vec<f64>, step: Option<f64>) -> Self {
        let usual = usual(&all);
        let kept: Vec<usize> = (0..=all.len()).filter(|&frame| all.get(frame) != Some(&0.0)).collect();
        let spanned = |&frame: &usize| {
            Some(all[frame]).filter(|&gap| gap > 0.0 && gap <= LONGEST_GAP * usual).unwrap_or(f64::NAN)
        };
        let gaps: Vec<f64> = kept[..kept.len() - 1].iter().map(spanned).collect();
        let count = |holds: &dyn Fn(f64) -> bool| all.iter().filter(|&&gap| holds(gap)).count();
        let mut notes = Vec::new();
        let mut note = |count: usize, text: &dyn Fn(String) -> String| {
            notes.extend((count > 0).then(|| text(counted(count, "place"))))
        };
        note(count(&|gap| gap == 0.0), &|places| {
            format!(
                "A frame repeats the time of the one before it in {places}, and only the later one was used."
            )
        });
        note(count(&|gap| gap < 0.0), &|places| {
            format!(
                "The clock goes back in {places}, as when a restart repeats some steps, and no difference was taken there."
            )
        });
        note(count(&|gap| gap > LONGEST_GAP * usual), &|places| {
            format!(
                "The frames are more steps apart than usual in {places}, and no difference was taken there."
            )
        });
        let used = forward(&gaps);
        let is_even = used.iter().all(|&gap| gap == usual);
        notes.extend((!is_even).then(|| {
            "The steps between frames are uneven, and each difference was taken over its own.".into()
        }));
        let apart = Figure(sum(&used) / used.len() as f64);
        notes.extend((is_even && usual != 1.0).then(|| format!("The frames are {apart} frame steps apart.")));
        Self { kept, gaps, step, notes, warnings: Vec::new() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gaps(numbering: Numbering, numbers: &[f64], times: &[f64], has_step: bool) -> String {
        let given = |stamps: &[f64]| (!stamps.is_empty()).then(|| stamps.to_vec());
        let clock = FrameClock::new(numbering, given(numbers), given(times));
        let spacing = clock.spacing(has_step).unwrap();
        format!("{:?} {:?} {}", spacing.kept, spacing.gaps, Figure(spacing.step.unwrap_or(0.0)))
    }

    #[test]
    fn a_dump_counts_from_its_closest_frames_and_a_table_in_its_numbers() {
        let (dump, table) = (Numbering::Steps, Numbering::Frames { origin: None });
        assert_eq!(
            gaps(dump, &[0.0, 10.0, 10.0, 20.0, 60.0, 70.0], &[], true),
            "[0, 2, 3, 4, 5] [1.0, 1.0, NaN, 1.0] 0"
        );
        assert_eq!(
            gaps(dump, &[63.0, 100.0, 200.0, 300.0, 400.0, 500.0], &[], true),
            "[0, 1, 2, 3, 4, 5] [0.37, 1.0, 1.0, 1.0, 1.0] 0"
        );
        assert_eq!(gaps(dump, &[0.0, 50.0, 100.0], &[0.0, 0.25, 0.5], false), "[0, 1, 2] [1.0, 1.0] 0.25");
        assert_eq!(gaps(table, &[0.0, 2.0, 4.0], &[], true), "[0, 1, 2] [2.0, 2.0] 0");
        assert_eq!(gaps(table, &[0.0, 2.0, 4.0], &[0.0, 1.0, 2.0], false), "[0, 1, 2] [2.0, 2.0] 0.5");
    }

    #[test]
    fn rounded_times_are_even() {
        let times: Vec<f64> = (0..301).map(|frame| (f64::from(frame) / 0.3).round() / 100.0).collect();
        let clock = FrameClock::new(Numbering::Frames { origin: None }, None, Some(times));
        let spacing = clock.spacing(false).unwrap();
        assert!(
            spacing.gaps.iter().all(|&gap| gap == 1.0) && (30.0 * spacing.step.unwrap() - 1.0).abs() < 2e-3
        );
    }
}
