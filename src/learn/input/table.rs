//! The columns of a term that is no kernel.

use std::ops::Range;

use super::loaded::{Loaded, gather};
use crate::base::vector::add_scaled;
use crate::base::{Engine, Result};
use crate::sums::Stencil;

/// Columns in memory, each with a value for each row.
pub(crate) struct Table(pub(crate) Vec<Vec<f64>>);

impl Table {
    /// A control's values, or a column of ones and zeros for each of its `levels` but the first.
    pub(crate) fn of_control(values: Vec<f64>, levels: usize) -> Self {
        let indicator = |level: usize| {
            values
                .iter()
                .map(|&code| if code >= 1.0 { f64::from(code == level as f64) } else { f64::NAN })
                .collect()
        };
        Self(if levels > 0 { (2..=levels.max(2)).map(indicator).collect() } else { vec![values] })
    }

    /// cos kθ and sin kθ for k from 1 to `count`, by the angles' sums.
    pub(crate) fn harmonics(
        rows: Range<isize>,
        angle: impl Fn(isize) -> f64,
        count: usize,
    ) -> Vec<[Vec<f64>; 2]> {
        let (sines, cosines): (Vec<f64>, Vec<f64>) = rows.map(|row| angle(row).sin_cos()).unzip();
        let next = |[c, s]: &[Vec<f64>; 2]| {
            let turned = c
                .iter()
                .zip(s)
                .zip(cosines.iter().zip(&sines))
                .map(|((c, s), (x, y))| (c * x - s * y, s * x + c * y));
            Some(<(Vec<f64>, Vec<f64>)>::into(turned.unzip()))
        };
        std::iter::successors(Some([cosines.clone(), sines.clone()]), next).take(count).collect()
    }
}

impl Loaded for Table {
    fn series(&self) -> Option<Vec<(Stencil, &[f64])>> {
        Some(self.0.iter().map(|column| (Stencil::single(), &column[..])).collect())
    }

    fn fill(&self, rows: &[usize], out: &mut [f64]) {
        self.0.iter().zip(out.chunks_mut(rows.len())).for_each(|(column, out)| gather(column, rows, out));
    }

    fn respond(&self, taps: &[f64], wanted: &[f64], _: &Engine) -> Result<Vec<f64>> {
        let mut total = vec![0.0; wanted.len()];
        self.0.iter().zip(taps).for_each(|(column, &tap)| add_scaled(&mut total, tap, column));
        Ok(total)
    }
}
