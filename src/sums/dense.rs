use kernlearn_core::{Matrix, Scalar};

use super::linear::RawSums;
use super::{Tile, Total};
use crate::base::Engine;
use crate::base::vector::{add_scaled, largest, mean, vectorised};

/// Sums tiles of rows with the backend's Gram update: the path that any operator can take.
pub(crate) struct DenseSums<T> {
    size: usize,
    batch: Option<Batch<T>>,
}

/// Tiles that share a shift, which keeps the digits, and a scale, which keeps `f32` in range.
struct Batch<T> {
    sums: RawSums,
    scale: f64,
    gram: Matrix<T>,
}

impl<T: Scalar> DenseSums<T> {
    pub(crate) fn new(size: usize) -> Self {
        Self { size, batch: None }
    }

    pub(crate) fn push(&mut self, tile: &mut Tile<T>, total: &mut Total, engine: &Engine) {
        // A long sum in `f32` would lose digits, so it moves to `f64` often.
        let most_rows = if T::epsilon().widen() > f64::EPSILON { 900 } else { 1 << 16 };
        let suits = |batch: &Batch<T>| {
            batch.sums.rows < most_rows
                && (tile.magnitude == 0.0 || (1e-6..1e6).contains(&(tile.magnitude * batch.scale)))
        };
        if !self.batch.as_ref().is_some_and(suits) {
            self.flush(total);
        }
        let batch = self.batch.get_or_insert_with(|| Batch {
            sums: RawSums::new(
                tile.columns_mut().map(|column| mean(column).widen()).collect(),
                mean(&tile.response),
            ),
            scale: unit_scale::<T>(tile.magnitude),
            gram: Matrix::zeros(self.size, self.size),
        });

        batch.sums.push_response(&tile.response);
        let y: Vec<f64> = tile.response.iter().map(|f| f - batch.sums.response_shift).collect();
        let y_scale = unit_scale::<f64>(largest(&y));
        let y: Vec<T> = y.iter().map(|y| T::narrow(y * y_scale)).collect();
        let scale = T::narrow(batch.scale);
        for (l, column) in tile.columns_mut().enumerate() {
            let [mass, x, xy] = centre(column, T::narrow(batch.sums.shift[l]), scale, &y);
            batch.sums.mass[l] += mass;
            batch.sums.x[l] += x / batch.scale;
            batch.sums.xy[l] += xy / batch.scale / y_scale;
        }
        T::algebra(engine.backend()).gram_update(&mut batch.gram, tile.view(), engine.threads());
    }

    pub(crate) fn flush(&mut self, total: &mut Total) {
        let Some(Batch { mut sums, scale, mut gram }) = self.batch.take() else { return };
        gram.mirror_lower();
        let (mut scatter, unscale) = (Matrix::zeros(self.size, self.size), scale.powi(-2));
        for l in 0..self.size {
            let column = scatter.column_mut(l);
            column.iter_mut().zip(gram.column(l)).for_each(|(to, from)| *to = from.widen() * unscale);
            sums.xx[l] = column[l];
            add_scaled(column, -sums.x[l] / sums.rows as f64, &sums.x);
        }
        total.add(sums.centred(T::epsilon().widen()), scatter);
    }
}

/// Turns a column g into x = (g − shift)·scale, and returns Σ|g|, Σx and Σxy, in one sweep.
fn centre<T: Scalar>(column: &mut [T], shift: T, scale: T, y: &[T]) -> [f64; 3] {
    const LANES: usize = 8;
    #[inline(always)]
    fn take<T: Scalar>(sums: &mut [[T; LANES]; 3], g: &mut [T], y: &[T], shift: T, scale: T) {
        for lane in 0..g.len() {
            sums[0][lane] += g[lane].abs();
            g[lane] = (g[lane] - shift) * scale;
            sums[1][lane] += g[lane];
            sums[2][lane] += g[lane] * y[lane];
        }
    }
    let ((column, rest), (y, y_rest)) = (column.as_chunks_mut::<LANES>(), y.as_chunks::<LANES>());
    let mut sums = vectorised(
        #[inline(always)]
        move || {
            let mut sums = [[T::zero(); LANES]; 3];
            for (g, &y) in column.iter_mut().zip(y) {
                // A copy, which the compiler knows to overlap nothing.
                let mut values = *g;
                take(&mut sums, &mut values, &y, shift, scale);
                *g = values;
            }
            sums
        },
    );
    take(&mut sums, rest, y_rest, shift, scale);
    sums.map(|lanes| lanes.into_iter().map(T::widen).sum())
}

/// The power of two that brings `magnitude` near 1, so that scaling rounds nothing.
fn unit_scale<T: Scalar>(magnitude: f64) -> f64 {
    let most = T::max_value().widen().log2().floor() - 8.0;
    if magnitude > 0.0 { (-magnitude.log2().round()).clamp(-most, most).exp2() } else { 1.0 }
}
