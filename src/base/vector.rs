//! Arithmetic on slices, with vector instructions chosen at run time.
//!
//! Sums run in a fixed number of lanes, so they round alike on every processor.

use kernlearn_core::Scalar;

pub(crate) const LANES: usize = 32;

/// Compiles `work` for each instruction set. It must be a closure marked `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Σ term(aᵢ, bᵢ, cᵢ), as far as `a` reaches.
#[inline(always)]
pub(crate) fn sum_of3<T: Scalar>(a: &[T], b: &[T], c: &[T], term: impl Fn(T, T, T) -> T) -> T {
    vectorised(
        #[inline(always)]
        || {
            if a.len() < LANES {
                return a.iter().zip(&b[..a.len()]).zip(c).map(|((&a, &b), &c)| term(a, b, c)).sum::<T>()
                    + T::zero();
            }
            let (a, a_rest) = a.as_chunks::<LANES>();
            let whole = a.len() * LANES;
            let ((b, b_rest), (c, c_rest)) = (b.split_at(whole), c.split_at(whole));
            let mut lanes = [T::zero(); LANES];
            for ((a, b), c) in a.iter().zip(b.as_chunks::<LANES>().0).zip(c.as_chunks::<LANES>().0) {
                for lane in 0..LANES {
                    lanes[lane] += term(a[lane], b[lane], c[lane]);
                }
            }
            let rest: T = a_rest.iter().zip(b_rest).zip(c_rest).map(|((&a, &b), &c)| term(a, b, c)).sum();
            fold_lanes(lanes) + rest
        },
    )
}

/// Kept out of line: seeing it, the compiler shuffles the lanes inside the loop that fills them.
#[inline(never)]
fn fold_lanes<T: Scalar>(lanes: [T; LANES]) -> T {
    let quarters: [T; 8] =
        std::array::from_fn(|i| (lanes[i] + lanes[i + 8]) + (lanes[i + 16] + lanes[i + 24]));
    let pairs: [T; 4] = std::array::from_fn(|i| quarters[i] + quarters[i + 4]);
    (pairs[0] + pairs[2]) + (pairs[1] + pairs[3])
}

#[inline(always)]
pub(crate) fn sum_of<T: Scalar>(values: &[T], term: impl Fn(T) -> T) -> T {
    sum_of3(values, values, values, |value, _, _| term(value))
}

pub(crate) fn sum<T: Scalar>(values: &[T]) -> T {
    sum_of(values, |value| value)
}

pub(crate) fn mean<T: Scalar>(values: &[T]) -> T {
    sum(values) / T::narrow(values.len().max(1) as f64)
}

pub(crate) fn dot<T: Scalar>(a: &[T], b: &[T]) -> T {
    sum_of3(a, b, b, |a, b, _| a * b)
}

pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The 2-norm, even where its square would overflow.
pub(crate) fn norm(values: &[f64]) -> f64 {
    let scale = largest(values);
    if scale == 0.0 { 0.0 } else { scale * sum_of(values, |value| (value / scale).powi(2)).sqrt() }
}

pub(crate) fn all_finite<T: Scalar>(values: &[T]) -> bool {
    sum_of(values, |value| value * T::zero()) == T::zero()
}

/// Where the first infinite value is.
pub(crate) fn first_infinite<T: Scalar>(values: &[T]) -> Option<usize> {
    if all_finite(values) { None } else { values.iter().position(|value| value.is_infinite()) }
}

/// targetᵢ = update(targetᵢ, sourceᵢ).
#[inline(always)]
pub(crate) fn update<T: Scalar>(target: &mut [T], source: &[T], update: impl Fn(T, T) -> T) {
    vectorised(
        #[inline(always)]
        move || {
            for (target, &source) in target.iter_mut().zip(source) {
                *target = update(*target, source);
            }
        },
    );
}

/// Grouped so that a large mean costs no digits.
#[inline(always)]
pub(crate) fn second_difference<T: Scalar>(behind: T, here: T, ahead: T) -> T {
    (ahead - here) + (behind - here)
}

pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    update(target, source, |target, source| target + factor * source);
}

/// Sets `out` to the sum of some series, each times its factor. The sums stay in registers, unlike those of [`add_scaled`].
pub(crate) fn combine(out: &mut [f64], parts: &[(f64, &[f64])]) {
    vectorised(
        #[inline(always)]
        || {
            let Some(last) = out.len().checked_sub(LANES) else {
                out.fill(0.0);
                for (factor, series) in parts {
                    out.iter_mut().zip(*series).for_each(|(sum, value)| *sum += factor * value);
                }
                return;
            };
            // The last chunk overlaps the one before it.
            for at in (0..out.len()).step_by(LANES).map(|at| at.min(last)) {
                let mut lanes = [0.0; LANES];
                for (factor, series) in parts {
                    lanes
                        .iter_mut()
                        .zip(&series[at..at + LANES])
                        .for_each(|(sum, value)| *sum += factor * value);
                }
                out[at..at + LANES].copy_from_slice(&lanes);
            }
        },
    );
}

pub(crate) fn is_zero(values: &[f64]) -> bool {
    values.chunks(8 * LANES).all(|some| some[0] == 0.0 && sum_of(some, f64::abs) == 0.0)
}

pub(crate) fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

pub(crate) fn zip_with(a: &[f64], b: &[f64], combine: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    a.iter().zip(b).map(|(&a, &b)| combine(a, b)).collect()
}

/// The product, element by element.
pub(crate) fn times(a: &[f64], b: &[f64]) -> Vec<f64> {
    zip_with(a, b, |a, b| a * b)
}

pub(crate) fn widened<T: Scalar>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.widen()).collect()
}

/// The value that this `share` of the others lie below. There must be one.
pub(crate) fn quantile(values: &[f64], share: f64) -> f64 {
    let rank = (share * (values.len() - 1) as f64).round() as usize;
    *values.to_vec().select_nth_unstable_by(rank, f64::total_cmp).1
}

/// The edges that hold the middle 95 % of the `draws` at each of so many `places`.
pub(crate) fn middle_of_draws(draws: &[Vec<f64>], places: usize) -> [Vec<f64>; 2] {
    let at = |place: usize| draws.iter().map(|draw| draw[place]).collect::<Vec<_>>();
    [0.025, 0.975].map(|share| (0..places).map(|place| quantile(&at(place), share)).collect())
}

/// `start` + k `step`, for so many whole numbers k from `first` on.
pub(crate) fn evenly_spaced(start: f64, step: f64, first: isize, count: usize) -> Vec<f64> {
    let mut places = vec![0.0; count];
    vectorised(
        #[inline(always)]
        || {
            // Only a narrow counter is converted by vector instructions.
            for (some, from) in places.chunks_mut(1 << 30).zip((first..).step_by(1 << 30)) {
                some.iter_mut()
                    .zip(0_i32..)
                    .for_each(|(place, k)| *place = start + (from as f64 + f64::from(k)) * step);
            }
        },
    );
    places
}
