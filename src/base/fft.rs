//! Correlations and Toeplitz products by real FFTs.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::FftPlanner;

use super::vector::vectorised;

pub(crate) type Frequencies = Vec<Complex64>;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
    static COMPLEX_PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

/// The first length from this one on whose transform is fast.
fn fast_length(length: usize) -> usize {
    let power = length.next_power_of_two().max(8);
    [power / 8 * 5, power / 4 * 3].into_iter().find(|&size| size >= length.max(64)).unwrap_or(power)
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
        let size = fast_length(length);
        let (forward, inverse) = PLANNER
            .with_borrow_mut(|planner| (planner.plan_fft_forward(size), planner.plan_fft_inverse(size)));
        let scratch = vec![Complex64::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self { forward, inverse, buffer: vec![0.0; size], scratch }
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

/// Transforms two blocks of a series at once, as the real and the imaginary part. The real part of a correlation of such pairs is the sum of
/// the blocks' own, so they need never be told apart, which takes a third of a real transform's time.
pub(crate) struct PairedFft {
    forward: Arc<dyn rustfft::Fft<f64>>,
    inverse: Arc<dyn rustfft::Fft<f64>>,
    scratch: Frequencies,
}

impl PairedFft {
    /// For sliding `width` taps over about `positions` places, block by block.
    pub(crate) fn for_blocks(width: usize, positions: usize) -> Self {
        // Never much under twice the width, since longer signals may follow.
        let size = fast_length(
            (4 * width).max(256).next_power_of_two().min(width + (positions / 2).max(width / 2).max(128)),
        );
        let (forward, inverse) = COMPLEX_PLANNER
            .with_borrow_mut(|planner| (planner.plan_fft_forward(size), planner.plan_fft_inverse(size)));
        let scratch =
            vec![Complex64::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
        Self { forward, inverse, scratch }
    }

    pub(crate) fn zeros(&self) -> Frequencies {
        vec![Complex64::ZERO; self.forward.len()]
    }

    /// So many `positions` of `width` taps, in pairs of blocks that each fit in a transform.
    pub(crate) fn blocks(
        &self,
        width: usize,
        positions: usize,
    ) -> impl Iterator<Item = [Range<usize>; 2]> + use<> {
        let length = self.forward.len() + 1 - width;
        let from = move |start: usize| start.min(positions)..(start + length).min(positions);
        (0..positions).step_by(2 * length).map(move |start| [from(start), from(start + length)])
    }

    /// Transforms what `width` taps cover of a `series` from the positions in both `blocks`, about a `level` and padded with zeros.
    pub(crate) fn transform_into(
        &mut self,
        series: &[f64],
        blocks: &[Range<usize>; 2],
        width: usize,
        level: f64,
        out: &mut Frequencies,
    ) {
        let [first, second] = blocks.each_ref().map(|block| &series[block.start..block.end + width - 1]);
        vectorised(
            #[inline(always)]
            || {
                for ((entry, re), im) in out.iter_mut().zip(first).zip(second) {
                    *entry = Complex64::new(re - level, im - level);
                }
            },
        );
        for (entry, re) in out.iter_mut().zip(first).skip(second.len()) {
            *entry = Complex64::new(re - level, 0.0);
        }
        out[first.len()..].fill(Complex64::ZERO);
        self.forward.process_with_scratch(out, &mut self.scratch);
    }

    /// The first `length` values of the sum of both blocks' correlations. Leaves `frequencies` zero.
    pub(crate) fn sum_of_both(&mut self, frequencies: &mut Frequencies, length: usize) -> Vec<f64> {
        self.inverse.process_with_scratch(frequencies, &mut self.scratch);
        let unit = (frequencies.len() as f64).recip();
        let sums = frequencies[..length].iter().map(|own| unit * own.re).collect();
        frequencies.fill(Complex64::ZERO);
        sums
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
    if long.len() <= (4 * width).max(512) {
        let mut fft = Fft::at_least(long.len());
        let mut sum = fft.zeros();
        add_correlation(&mut sum, &fft.transform(short), &fft.transform(long));
        return fft.invert(&mut sum, count);
    }
    let mut fft = PairedFft::for_blocks(width, long.len() + 1 - width);
    let [mut sum, mut taps, mut part] = [(); 3].map(|()| fft.zeros());
    if width < short.len() {
        // Many taps, few positions: each block adds to all of them.
        for blocks in fft.blocks(width, short.len()) {
            fft.transform_into(short, &blocks, 1, 0.0, &mut taps);
            fft.transform_into(long, &blocks, width, 0.0, &mut part);
            add_correlation(&mut sum, &taps, &part);
        }
        return fft.sum_of_both(&mut sum, count);
    }
    // Few taps, many positions: each block gives its own positions.
    let unit = (sum.len() as f64).recip();
    fft.transform_into(&super::vector::scaled(short, unit), &[0..width, 0..0], 1, 0.0, &mut taps);
    let mut out = Vec::with_capacity(count);
    for blocks in fft.blocks(width, count) {
        fft.transform_into(long, &blocks, width, 0.0, &mut part);
        sum.fill(Complex64::ZERO);
        add_correlation(&mut sum, &taps, &part);
        fft.inverse.process_with_scratch(&mut sum, &mut fft.scratch);
        out.extend(sum[..blocks[0].len()].iter().map(|own| own.re));
        out.extend(sum[..blocks[1].len()].iter().map(|own| own.im));
    }
    out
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
