//! Numbers that stand for "no value".

use crate::base::vector::quantile;

const USUAL: [f64; 14] = [
    -9.0, -99.0, -999.0, -9999.0, -99_999.0, -999_999.0, -99.9, -99.99, -999.9, -999.99, -32_768.0, 999.9,
    9999.0, 99_999.0,
];

/// The usual codes that occur among `values`, and lie far outside all the others.
pub(super) fn suspected(values: &[f64]) -> Vec<f64> {
    let is_usual =
        |value: f64| value.abs() >= 9.0 && USUAL.iter().any(|code| (value / code - 1.0).abs() < 1e-6);
    let mut found: Vec<f64> = values.iter().copied().filter(|&value| is_usual(value)).collect();
    if found.is_empty() {
        return found;
    }
    let others: Vec<f64> =
        values.iter().copied().filter(|&value| value.is_finite() && !is_usual(value)).collect();
    found.sort_by(f64::total_cmp);
    found.dedup();
    if others.len() < 20 || others.iter().all(|&value| value == others[0]) {
        return Vec::new();
    }
    let (lowest, highest) = (quantile(&others, 0.0), quantile(&others, 1.0));
    let reach = highest - lowest;
    // A series that is never negative, as rain, needs no great distance to make a negative code plain.
    found.retain(|&code| {
        code < lowest - reach
            || code > highest + 3.0 * reach
            || code < 0.0 && lowest >= 0.0 && code < lowest - 0.05 * reach
    });
    found
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_code_is_suspect_only_far_from_the_data() {
        let with_code = |low: f64, step: f64| {
            super::suspected(&(0..50).map(|k| low + step * f64::from(k)).chain([-99.0]).collect::<Vec<_>>())
        };
        assert_eq!(
            (with_code(0.0, 3.0), with_code(-5.0, 0.2), with_code(-90.0, 4.0)),
            (vec![-99.0], vec![-99.0], vec![])
        );
    }
}
