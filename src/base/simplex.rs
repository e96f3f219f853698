//! The simplex search of Nelder and Mead (1965), doi:10.1093/comjnl/7.4.308.

use super::vector::{add_scaled, zip_with};

/// The best point found from `start`, and its cost. The first simplex reaches `steps` along each
/// axis. It ends after about `most` calls, or once the costs at its corners agree to `tolerance`.
pub(crate) fn minimise(
    start: &[f64],
    steps: &[f64],
    most: usize,
    tolerance: f64,
    mut cost: impl FnMut(&[f64]) -> f64,
) -> (Vec<f64>, f64) {
    let calls = std::cell::Cell::new(0);
    let mut corner = |point: Vec<f64>| {
        calls.set(calls.get() + 1);
        let cost = cost(&point);
        (point, if cost.is_nan() { f64::INFINITY } else { cost })
    };
    let size = start.len();
    let along = |axis: usize| (0..size).map(|k| start[k] + if k == axis { steps[k] } else { 0.0 }).collect();
    let mut corners: Vec<(Vec<f64>, f64)> = (0..=size).rev().map(|axis| corner(along(axis))).collect();
    loop {
        corners.sort_by(|a, b| a.1.total_cmp(&b.1));
        if calls.get() >= most || corners[size].1 - corners[0].1 <= tolerance {
            return corners.swap_remove(0);
        }
        let mut centre = vec![0.0; size];
        corners[..size].iter().for_each(|(point, _)| add_scaled(&mut centre, (size as f64).recip(), point));
        let beyond = |share: f64| {
            zip_with(&centre, &corners[size].0, |centre, worst| centre + share * (centre - worst))
        };
        let mirrored = corner(beyond(1.0));
        let next = if mirrored.1 < corners[0].1 {
            Some(corner(beyond(2.0))).filter(|farther| farther.1 < mirrored.1).or(Some(mirrored))
        } else if mirrored.1 < corners[size - 1].1 {
            Some(mirrored)
        } else {
            let nearer = corner(beyond(if mirrored.1 < corners[size].1 { 0.5 } else { -0.5 }));
            (nearer.1 < mirrored.1.min(corners[size].1)).then_some(nearer)
        };
        match next {
            Some(next) => corners[size] = next,
            None => (1..=size)
                .for_each(|k| corners[k] = corner(zip_with(&corners[0].0, &corners[k].0, f64::midpoint))),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_finds_the_bottom_of_rosenbrocks_valley() {
        let valley = |x: &[f64]| (1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0] * x[0]).powi(2);
        let (point, _) = super::minimise(&[-1.2, 1.0], &[0.5, 0.5], 400, 1e-12, valley);
        assert!((point[0] - 1.0).abs() < 1e-4 && (point[1] - 1.0).abs() < 1e-4, "{point:?}");
    }
}
