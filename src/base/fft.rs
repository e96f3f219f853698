//! Correlations and Toeplitz products by real FFTs.

use std::cell::RefCell;
use std::sync::Arc;

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::vector::vectorised;

pub(crate) type Frequencies = Vec<Complex64>;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// A transform of one length, with its buffers.
pub(crate) struct Fft {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    buffer: Vec<f64>,
    scratch: Frequencies,
}

impl Fft {
    /// A fast transform of at least `length` points.
    pub(crate) fn at_least(length: usize) -> Self {
        let power = length.next_power_of_two().max(8);
        let size =
            [power / 8 * 5, power / 4 * 3].into_iter().find(|&size| size >= length.max(64)).unwrap_or(power);
        let (forward, inverse) = PLANNER
            .with_borrow_mut(|planner| (planner.plan_fft_forward(size), planner.plan_fft_inverse(size)));
        let scratch = vec![Complex64::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self { forward, inverse, buffer: vec![0.0; size], scratch }
    }

    /// A transform for sliding `width` taps over about `positions` places, block by block.
    pub(crate) fn for_blocks(width: usize, positions: usize) -> Self {
        // Never much under twice the width, since longer signals may follow.
        Self::at_least(
            (4 * width).max(512).next_power_of_two().min(width + positions.max(width / 2).max(128)),
        )
    }

    /// How many positions of `width` taps fit in one transform.
    pub(crate) fn block(&self, width: usize) -> usize {
        self.buffer.len() + 1 - width
    }

    pub(crate) fn zeros(&self) -> Frequencies {
        self.forward.make_output_vec()
    }

    /// Transforms `values`, padded with zeros.
    pub(crate) fn transform_into(&mut self, values: &[f64], out: &mut Frequencies) {
        let (head, padding) = self.buffer.split_at_mut(values.len());
        head.copy_from_slice(values);
        padding.fill(0.0);
        self.forward
            .process_with_scratch(&mut self.buffer, out, &mut self.scratch)
            .expect("the buffers fit the plan");
    }

    pub(crate) fn transform(&mut self, values: &[f64]) -> Frequencies {
        let mut out = self.zeros();
        self.transform_into(values, &mut out);
        out
    }

    /// The first `length` values of the inverse transform. Leaves `frequencies` zero.
    pub(crate) fn invert(&mut self, frequencies: &mut Frequencies, length: usize) -> Vec<f64> {
        let last = frequencies.len() - 1;
        (frequencies[0].im, frequencies[last].im) = (0.0, 0.0);
        self.inverse
            .process_with_scratch(frequencies, &mut self.buffer, &mut self.scratch)
            .expect("the buffers fit the plan");
        frequencies.fill(Complex64::ZERO);
        super::vector::scaled(&self.buffer[..length], 1.0 / self.buffer.len() as f64)
    }
}

/// Adds the transform of the correlation k ↦ Σᵢ short[i]·long[i + k].
pub(crate) fn add_correlation(sum: &mut Frequencies, short: &Frequencies, long: &Frequencies) {
    vectorised(
        #[inline(always)]
        || sum.iter_mut().zip(short).zip(long).for_each(|((sum, short), long)| *sum += short.conj() * long),
    );
}

/// Adds `sign` times the transform of the convolution of `a` and `b`.
pub(crate) fn add_convolution(sum: &mut Frequencies, sign: f64, a: &Frequencies, b: &Frequencies) {
    vectorised(
        #[inline(always)]
        || sum.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += a * b * sign),
    );
}

/// k ↦ Σᵢ short[i]·long[i + k], for each k at which `short` lies within `long`.
pub(crate) fn correlate(short: &[f64], long: &[f64]) -> Vec<f64> {
    let count = long.len() + 1 - short.len();
    let width = short.len().min(count);
    let mut fft = Fft::at_least(long.len().min((4 * width).max(512)));
    let (block, mut sum, mut part) = (fft.block(width), fft.zeros(), fft.zeros());
    if width == short.len() {
        // Few taps, many positions: each block gives its own positions.
        let taps = fft.transform(short);
        let mut out = Vec::with_capacity(count);
        for start in (0..count).step_by(block) {
            let length = block.min(count - start);
            fft.transform_into(&long[start..start + length + width - 1], &mut part);
            add_correlation(&mut sum, &taps, &part);
            out.extend(fft.invert(&mut sum, length));
        }
        return out;
    }
    // Many taps, few positions: each block adds to all of them.
    for (index, taps) in short.chunks(block).enumerate() {
        fft.transform_into(&long[index * block..][..taps.len() + width - 1], &mut part);
        add_correlation(&mut sum, &fft.transform(taps), &part);
    }
    fft.invert(&mut sum, count)
}

/// A symmetric Toeplitz matrix.
pub(crate) struct Toeplitz {
    size: usize,
    frequencies: Frequencies,
}

impl Toeplitz {
    pub(crate) fn new(first_row: &[f64]) -> Self {
        let mut fft = Fft::at_least(2 * first_row.len());
        let mut circulant = first_row.to_vec();
        circulant.resize(fft.block(first_row.len()), 0.0);
        circulant.extend(first_row[1..].iter().rev());
        Self { size: first_row.len(), frequencies: fft.transform(&circulant) }
    }

    /// The transform that [`add_product`](Self::add_product) works in.
    pub(crate) fn fft(&self) -> Fft {
        Fft::at_least(2 * self.size)
    }

    pub(crate) fn add_product(&self, sum: &mut Frequencies, vector: &Frequencies) {
        add_convolution(sum, 1.0, &self.frequencies, vector);
    }

    pub(crate) fn apply(&self, vector: &[f64]) -> Vec<f64> {
        let mut fft = self.fft();
        let mut sum = fft.zeros();
        self.add_product(&mut sum, &fft.transform(vector));
        fft.invert(&mut sum, self.size)
    }
}
