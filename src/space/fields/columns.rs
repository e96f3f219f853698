//! What each of some radial kernels does to a snapshot, by FFT.

use rustfft::num_complex::Complex64;

use super::lattice::Lattice;
use super::operator::Radial;
use super::transform::{Transform, quick_length};
use crate::base::vector::{add_scaled, all_finite, update, vectorised};
use crate::base::{Engine, Result};
use crate::data::signal::Outside;

pub(super) struct Columns {
    pub(super) lattice: Lattice,
    pub(super) support: f64,
    operator: Radial,
    count: usize,
    transform: Transform,
    /// For each cell of the transform's larger grid, the cell of the field that it holds, if any.
    sources: Vec<Option<u32>>,
    /// For each cell of the field, its place there.
    places: Vec<u32>,
    /// The spectra of the real filters, two at a time as one complex filter. Aggregation has one for each axis of each kernel.
    spectra: Vec<Vec<Complex64>>,
    /// Of the cells that any kernel reaches.
    reach: Vec<Complex64>,
}

/// The cells and the weights of Lagrange's polynomial through the `reach` on each side of a point, which counts in parts of a cell.
fn interpolation(point: isize, parts: usize, reach: isize) -> Vec<(isize, f64)> {
    let (cell, within) =
        (point.div_euclid(parts as isize), point.rem_euclid(parts as isize) as f64 / parts as f64);
    let weight = |own: isize| {
        (1 - reach..=reach)
            .filter(|&other| other != own)
            .map(|other| (within - other as f64) / (own - other) as f64)
            .product::<f64>()
    };
    (1 - reach..=reach).map(|own| (cell + own, weight(own))).filter(|it| it.1 != 0.0).collect()
}

impl Columns {
    /// `kernels` gives the value of each of `count` kernels at a distance.
    pub(super) fn new(
        lattice: Lattice,
        operator: Radial,
        support: f64,
        count: usize,
        kernels: impl Fn(f64) -> Vec<f64>,
    ) -> Self {
        let is_periodic = lattice.outside == Some(Outside::Periodic);
        let margins: Vec<usize> = lattice
            .steps
            .iter()
            .map(|step| if is_periodic { 0 } else { (support / step + 0.5) as usize + 3 })
            .collect();
        let transform = Transform::new(
            lattice
                .shape
                .iter()
                .zip(&margins)
                .map(|(&length, margin)| if is_periodic { length } else { quick_length(length + 2 * margin) })
                .collect(),
        );
        let (mut sources, mut places) = (vec![Some(0)], vec![0]);
        for ((&length, &padded), &margin) in lattice.shape.iter().zip(&transform.shape).zip(&margins) {
            let own: Vec<Option<usize>> =
                (0..padded).map(|place| lattice.source(place as isize - margin as isize, length)).collect();
            sources = sources
                .iter()
                .flat_map(|known: &Option<u32>| {
                    own.iter().map(move |own| Some((*known)? * length as u32 + (*own)? as u32))
                })
                .collect();
            places = places
                .iter()
                .flat_map(|known: &u32| {
                    (0..length).map(move |own| known * padded as u32 + (own + margin) as u32)
                })
                .collect();
        }
        let axes = operator.filters(&lattice);
        let (mut filters, mut reach) = (
            vec![vec![Complex64::ZERO; transform.size()]; (count * axes).div_ceil(2)],
            vec![Complex64::ZERO; transform.size()],
        );
        // The integral runs over points between the cells too, as many as are cheap, where the field is interpolated.
        let cells_within: f64 = lattice.steps.iter().map(|step| 2.0 * support / step).product();
        let finer = (2e5 / cells_within / 2.0_f64.powi(lattice.shape.len() as i32))
            .powf((lattice.shape.len() as f64).recip())
            .clamp(1.0, 8.0) as usize;
        let unit = (transform.size() as f64).recip();
        operator.taps(&lattice.finer(finer), support, kernels, |(points, weights)| {
            let mut cells = vec![(0, unit)];
            for (&point, &padded) in points.iter().zip(&transform.shape) {
                let own = interpolation(point, finer, if is_periodic { 6 } else { 3 });
                cells = cells
                    .iter()
                    .flat_map(|&(place, weight)| {
                        own.iter().map(move |(cell, own)| {
                            (place * padded + cell.rem_euclid(padded as isize) as usize, weight * own)
                        })
                    })
                    .collect();
            }
            cells.iter().for_each(|&(place, _)| reach[place] = unit.into());
            for (filter, weight) in weights {
                let tap = [Complex64::ONE, Complex64::I][filter % 2] * weight;
                cells.iter().for_each(|&(place, share)| filters[filter / 2][place] += tap * share);
            }
        });
        let (spectra, reach) =
            (filters.into_iter().map(|filter| transform.forward(filter)).collect(), transform.forward(reach));
        Self { lattice, support, operator, count, transform, sources, places, spectra, reach }
    }

    pub(super) fn is_linear(&self) -> bool {
        self.operator != Radial::Aggregation
    }

    fn spectrum(&self, value: impl Fn(Option<usize>) -> f64) -> Vec<Complex64> {
        self.transform.forward(
            self.sources.iter().map(|source| value(source.map(|source| source as usize)).into()).collect(),
        )
    }

    /// The field under both filters of a pair, and times `factors` if there are any.
    fn filtered(
        &self,
        spectrum: &[Complex64],
        filter: &[Complex64],
        factors: Option<&[f64]>,
    ) -> [Vec<f64>; 2] {
        let mut products = Vec::with_capacity(spectrum.len());
        vectorised(
            #[inline(always)]
            || products.extend(spectrum.iter().zip(filter).map(|(a, b)| a * b)),
        );
        let (values, length) =
            (self.transform.inverse(products), self.lattice.shape[self.lattice.shape.len() - 1]);
        let mut pair = [(); 2].map(|()| Vec::with_capacity(self.places.len()));
        for start in (0..self.places.len()).step_by(length) {
            let line = &values[self.places[start] as usize..][..length];
            pair[0].extend(line.iter().map(|value| value.re));
            pair[1].extend(line.iter().map(|value| value.im));
            for (own, factors) in pair.iter_mut().filter_map(|own| Some((own, factors?))) {
                update(&mut own[start..], &factors[start..], |value, factor| value * factor);
            }
        }
        pair
    }

    /// ∇·(u v) for the velocity v of each kernel. Filters come in pairs, so a group ends where a kernel's last axis ends a pair.
    fn divergences(&self, u: &[f64], spectrum: &[Complex64], engine: &Engine) -> Result<Vec<Vec<f64>>> {
        let axes = self.lattice.shape.len();
        let divergence = |fluxes: &[Vec<f64>]| {
            let mut total = self.lattice.derivative(&fluxes[0], 0);
            (1..axes)
                .for_each(|axis| add_scaled(&mut total, 1.0, &self.lattice.derivative(&fluxes[axis], axis)));
            total
        };
        let of_group = |filters: &&[Vec<Complex64>], _: &Engine| {
            let fluxes: Vec<_> =
                filters.iter().flat_map(|filter| self.filtered(spectrum, filter, Some(u))).collect();
            Ok(fluxes.chunks_exact(axes).map(divergence).collect::<Vec<_>>())
        };
        let groups: Vec<_> = self.spectra.chunks(if axes == 2 { 1 } else { axes }).collect();
        Ok(engine.map(&groups, spectrum.len(), of_group)?.into_iter().flatten().collect())
    }

    /// Each kernel's operator on `u`. It is NaN outside the domain, and where it reaches what is unknown.
    pub(super) fn of(&self, u: &[f64], engine: &Engine) -> Result<Vec<Vec<f64>>> {
        let spectrum = self
            .spectrum(|source| source.map(|source| u[source]).filter(|value| !value.is_nan()).unwrap_or(0.0));
        let mut made: Vec<Vec<f64>> = if self.is_linear() {
            let pair = |filter: &Vec<Complex64>, _: &Engine| Ok(self.filtered(&spectrum, filter, None));
            engine.map(&self.spectra, spectrum.len(), pair)?.into_iter().flatten().collect()
        } else {
            self.divergences(u, &spectrum, engine)?
        };
        made.truncate(self.count);
        let is_zero_outside = self.lattice.outside == Some(Outside::Zero);
        if !all_finite(u) || self.lattice.outside.is_none() {
            let unknown = self.spectrum(|source| {
                f64::from(!is_zero_outside && source.is_none_or(|source| u[source].is_nan()))
            });
            let [reached, _] = self.filtered(&unknown, &self.reach, None);
            let mut lost: Vec<f64> = reached
                .iter()
                .zip(u)
                .map(|(&reached, value)| if reached > 0.5 { f64::NAN } else { 0.0 * value })
                .collect();
            // A divergence reaches a little further.
            (0..self.lattice.shape.len())
                .filter(|_| !self.is_linear())
                .for_each(|axis| lost = self.lattice.derivative(&lost, axis));
            made.iter_mut().for_each(|column| add_scaled(column, 1.0, &lost));
        }
        Ok(made)
    }
}
