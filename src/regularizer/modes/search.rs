//! Grows a low-order system one pole at a time.

use super::fitted::{Fitted, Fitting, Structure};
use super::section::Section;
use crate::base::Engine;
use crate::base::vector::largest;

/// What a parameter must take off the deviance for the search to go on.
const CHARGE: f64 = 3.0;
const STEPS: usize = 12;

/// The lags at which a kernel might start: its first, and where it first reaches some shares of its peak.
pub(crate) fn onsets(lags: &[f64], values: &[f64]) -> [isize; 4] {
    [0.0, 0.08, 0.3, 0.7].map(|share| {
        lags[values.iter().position(|value| value.abs() >= share * largest(values)).unwrap_or(0)].round()
            as isize
    })
}

fn best(fits: impl IntoIterator<Item = Fitted>) -> Option<Fitted> {
    fits.into_iter().min_by(|a, b| a.charged(CHARGE).total_cmp(&b.charged(CHARGE)))
}

/// The best system of each order from 1 on, until higher ones stop paying. `starts` are delays to begin
/// from, each with one for each input, and the first holds the least that are allowed.
pub(crate) fn orders(
    problem: &dyn Fitting,
    starts: &[Vec<isize>],
    most: usize,
    engine: &Engine,
) -> Vec<Fitted> {
    let mut found = vec![Fitted::new(
        problem,
        Structure { sections: Vec::new(), delays: starts[0].clone(), has_direct: false },
    )];
    let count = (1.2 * (6.0 * problem.span()).ln()) as i32;
    let rates: Vec<f64> = (0..=count)
        .map(|k| 2.0 * (6.0 * problem.span()).powf(-f64::from(k) / f64::from(count.max(1))))
        .collect();
    for order in 1..=most {
        let grown = |from: &Fitted, added: Vec<Section>| {
            let mut delays = if order <= 2 { starts.to_vec() } else { Vec::new() };
            delays.push(from.structure.delays.clone());
            delays.sort();
            delays.dedup();
            let each = delays.iter().flat_map(|delays| added.iter().map(move |&section| (delays, section)));
            let fits = each.map(|(delays, section)| {
                Fitted::new(
                    problem,
                    Structure {
                        sections: with(&from.structure.sections, section),
                        delays: delays.clone(),
                        // One input that acts at once would take the poles that another needs.
                        has_direct: delays.len() > 1 && found[order - 1].structure.has_direct,
                    },
                )
            });
            best(fits).map(|fit| fit.refined(problem, STEPS))
        };
        let real = || grown(&found[order - 1], rates.iter().map(|&rate| Section::Real { rate }).collect());
        let ringing = || {
            order.checked_sub(2).and_then(|lower| {
                let pair = |frequency, damping| Section::Pair { frequency, damping };
                let sharp = problem
                    .missed_frequency(&found[lower])
                    .into_iter()
                    .flat_map(|it| [0.02, 0.1, 0.3].map(|damping| pair(it, damping)));
                grown(&found[lower], rates.iter().map(|&rate| pair(rate, 0.5)).chain(sharp).collect())
            })
        };
        let (real, ringing) = engine.join(real, ringing);
        let Some(fit) = best(real.into_iter().chain(ringing)) else { break };
        found.push(with_direct(problem, shifted(problem, fit, &starts[0]), &starts[0]));
        let least =
            |fits: &[Fitted]| fits.iter().map(|fit| fit.charged(CHARGE)).fold(f64::INFINITY, f64::min);
        if order >= 3 && least(&found[order - 1..]) > least(&found[..order - 1])
            || 3.0 * found[order].parameters() as f64 > problem.rows().0
        {
            break;
        }
    }
    found.split_off(1)
}

/// Two real poles become a pair, so that they may go on to ring.
fn with(sections: &[Section], added: Section) -> Vec<Section> {
    let mut sections = sections.to_vec();
    let known = sections
        .iter_mut()
        .find_map(|section| if let Section::Real { rate } = *section { Some((section, rate)) } else { None });
    match (known, added) {
        (Some((section, known)), Section::Real { rate }) => *section = Section::of_rates(known, rate),
        _ => sections.push(added),
    }
    sections
}

/// Moves each delay, in ever shorter strides, while that pays.
fn shifted(problem: &dyn Fitting, mut fit: Fitted, least: &[isize]) -> Fitted {
    for (input, &least) in least.iter().enumerate() {
        let (mut stride, mut sides) = (((fit.structure.delays[input] - least) / 8).max(1), vec![1, -1]);
        for _ in 0..24 {
            let moved = |&side: &isize| {
                let mut structure = fit.structure.clone();
                structure.delays[input] += side * stride;
                (structure.delays[input] >= least)
                    .then(|| (side, Fitted::new(problem, structure).refined(problem, 2)))
            };
            match sides.iter().filter_map(moved).find(|(_, moved)| moved.deviance < fit.deviance - 0.1) {
                Some((side, moved)) => (fit, sides) = (moved, vec![side]),
                None if stride > 1 => (stride, sides) = (stride / 2, vec![1, -1]),
                None => break,
            }
        }
    }
    fit.refined(problem, STEPS)
}

/// With the first tap free, or the one before it, only where that pays.
fn with_direct(problem: &dyn Fitting, fit: Fitted, least: &[isize]) -> Fitted {
    let freed = [0, 1].map(|earlier| {
        let delays = fit
            .structure
            .delays
            .iter()
            .zip(least)
            .map(|(delay, &least)| (delay - earlier).max(least))
            .collect();
        Fitted::new(problem, Structure { delays, has_direct: true, ..fit.structure.clone() })
            .refined(problem, 1)
    });
    let fit = if fit.structure.has_direct {
        Fitted::new(problem, Structure { has_direct: false, ..fit.structure }).refined(problem, STEPS)
    } else {
        fit
    };
    best(freed)
        .filter(|freed| freed.charged(2.0 * CHARGE) < fit.charged(2.0 * CHARGE))
        .map_or(fit, |freed| freed.refined(problem, STEPS))
}
