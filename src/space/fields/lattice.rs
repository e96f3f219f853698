//! The grid of a field, and filters along its axes.

use crate::base::text::Figure;
use crate::base::vector::{add_scaled, combine, dot, largest, scaled};
use crate::base::{Error, Result};
use crate::data::signal::Outside;

/// The taps of the central difference for a first or a second derivative that reaches so many cells to each side.
fn difference(order: i32, reach: usize) -> Vec<f64> {
    let (mut taps, mut ratio) = (vec![0.0; 2 * reach + 1], -f64::from(order));
    for k in 1..=reach {
        ratio *= -((reach + 1 - k) as f64) / (reach + k) as f64;
        let tap = ratio / (k as f64).powi(order);
        (taps[reach + k], taps[reach - k]) = (tap, tap * (-1.0_f64).powi(order));
        taps[reach] -= taps[reach + k] + taps[reach - k];
    }
    taps
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Lattice {
    pub(super) shape: Vec<usize>,
    pub(super) steps: Vec<f64>,
    /// None if the field is unknown there.
    pub(super) outside: Option<Outside>,
}

impl Lattice {
    pub(super) fn size(&self) -> usize {
        self.shape.iter().product()
    }

    /// The cell that stands for a place along an axis of this length, if any does.
    pub(super) fn source(&self, place: isize, length: usize) -> Option<usize> {
        match self.outside {
            Some(Outside::Periodic) => Some(place.rem_euclid(length as isize) as usize),
            Some(Outside::Hold) => Some(place.clamp(0, length as isize - 1) as usize),
            _ => usize::try_from(place).ok().filter(|&place| place < length),
        }
    }

    /// Filters values of this `shape` along an axis, and keeps every `stride`th. A filter that leaves a grid
    /// that isn't periodic gives NaN, since a field need not be smooth across its edge.
    pub(super) fn filtered(
        &self,
        values: &[f64],
        shape: &[usize],
        axis: usize,
        taps: &[f64],
        stride: usize,
    ) -> Vec<f64> {
        let (length, inner, reach) =
            (shape[axis], shape[axis + 1..].iter().product::<usize>(), taps.len() / 2);
        let source = |place: usize| {
            (place.checked_sub(reach).filter(|&place| place < length))
                .or((self.outside == Some(Outside::Periodic))
                    .then(|| (place as isize - reach as isize).rem_euclid(length as isize) as usize))
        };
        let (kept, sources): (_, Vec<Option<usize>>) =
            (length.div_ceil(stride), (0..length + 2 * reach).map(source).collect());
        let (mut out, mut line, mut whole) =
            (vec![0.0; values.len() / length * kept], Vec::new(), Vec::new());
        for (values, out) in values.chunks(length * inner).zip(out.chunks_mut(kept * inner)) {
            if inner == 1 {
                line.clear();
                let edge = |source: &Option<usize>| source.map_or(f64::NAN, |source| values[source]);
                line.extend(sources[..reach].iter().map(edge));
                line.extend_from_slice(values);
                line.extend(sources[reach + length..].iter().map(edge));
                whole.resize(length, 0.0);
                combine(
                    &mut whole,
                    &taps.iter().enumerate().map(|(k, &tap)| (tap, &line[k..])).collect::<Vec<_>>(),
                );
                out.iter_mut().zip(whole.chunks(stride)).for_each(|(out, own)| *out = own[0]);
                continue;
            }
            for (out, window) in out.chunks_mut(inner).zip(sources.windows(taps.len()).step_by(stride)) {
                let part =
                    |(&tap, source): (&f64, &Option<usize>)| Some((tap, &values[(*source)? * inner..]));
                match taps.iter().zip(window).map(part).collect::<Option<Vec<_>>>() {
                    Some(parts) => combine(out, &parts),
                    None => out.fill(f64::NAN),
                }
            }
        }
        out
    }

    /// A wider difference follows a sharper peak, but costs rows at an edge.
    fn differenced(&self, values: &[f64], axis: usize, order: i32) -> Vec<f64> {
        let reach = if self.outside == Some(Outside::Periodic) { 10 } else { 4 };
        self.filtered(
            values,
            &self.shape,
            axis,
            &scaled(&difference(order, reach), self.steps[axis].powi(-order)),
            1,
        )
    }

    pub(super) fn derivative(&self, values: &[f64], axis: usize) -> Vec<f64> {
        self.differenced(values, axis, 1)
    }

    pub(super) fn laplacian(&self, values: &[f64]) -> Vec<f64> {
        let mut total = vec![0.0; values.len()];
        (0..self.shape.len())
            .for_each(|axis| add_scaled(&mut total, 1.0, &self.differenced(values, axis, 2)));
        total
    }

    /// The same domain, with cells that are so many times finer.
    pub(super) fn finer(&self, times: usize) -> Self {
        Self { steps: self.steps.iter().map(|step| step / times as f64).collect(), ..self.clone() }
    }

    /// Each offset within a distance, in cells and in the units of the steps, with the share of its cell that lies within.
    pub(super) fn offsets(&self, distance: f64) -> Vec<(Vec<isize>, Vec<f64>, f64)> {
        let mut all = vec![Vec::new()];
        for step in &self.steps {
            let reach = (distance / step + 0.5) as isize;
            all = all
                .iter()
                .flat_map(|known: &Vec<isize>| {
                    (-reach..=reach).map(move |cells| [&known[..], &[cells]].concat())
                })
                .collect();
        }
        let measured = |cells: Vec<isize>| {
            let offset: Vec<f64> =
                cells.iter().zip(&self.steps).map(|(&cells, step)| cells as f64 * step).collect();
            let length = dot(&offset, &offset).sqrt();
            let width = offset
                .iter()
                .zip(&self.steps)
                .map(|(own, step)| (own * step / length).powi(2))
                .sum::<f64>()
                .sqrt();
            (
                cells,
                offset,
                if length > 0.0 { ((distance - length) / width + 0.5).clamp(0.0, 1.0) } else { 1.0 },
            )
        };
        all.into_iter().map(measured).filter(|offset| offset.2 > 0.0).collect()
    }
}

pub(super) fn check_support(lattice: &Lattice, support: f64) -> Result<()> {
    let (shortest, coarsest) = (
        lattice
            .shape
            .iter()
            .zip(&lattice.steps)
            .map(|(&length, step)| length as f64 * step)
            .fold(f64::MAX, f64::min),
        largest(&lattice.steps),
    );
    let most = if matches!(lattice.outside, Some(Outside::Zero | Outside::Hold)) {
        shortest
    } else {
        shortest / 2.0
    };
    if support > most * (1.0 + 1e-9) {
        return Err(Error::unusable(
            format!(
                "a support of {} reaches beyond the domain, whose shortest side is {}",
                Figure(support),
                Figure(shortest)
            ),
            "shorten `support`, and check that it is in the units of `step`",
        ));
    }
    if support < 2.0 * coarsest {
        return Err(Error::unusable(
            format!("a support of {} spans fewer than two cells of {}", Figure(support), Figure(coarsest)),
            "lengthen `support`, and check that it is in the units of `step`",
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn differences_follow_a_wave() {
        for reach in [4, 10] {
            let applied = |order: i32, wave: fn(f64) -> f64| -> f64 {
                super::difference(order, reach)
                    .iter()
                    .zip(-(reach as i32)..)
                    .map(|(tap, k)| tap * wave(0.3 * f64::from(k)))
                    .sum()
            };
            assert!((applied(1, f64::sin) - 0.3).abs() < 1e-7 && (applied(2, f64::cos) + 0.09).abs() < 1e-7);
        }
    }
}
