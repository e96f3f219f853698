pub(crate) type Point = (f64, f64);

/// What a box plot shows.
pub(crate) struct Quartiles {
    pub(crate) lower: f64,
    pub(crate) median: f64,
    pub(crate) upper: f64,
    /// The farthest values within 1.5 interquartile ranges of the box.
    pub(crate) whiskers: [f64; 2],
    pub(crate) outliers: Vec<f64>,
}

impl Quartiles {
    /// By linear interpolation between the sorted values. `None` if there are none.
    pub(crate) fn of(mut values: Vec<f64>) -> Option<Self> {
        values.sort_by(f64::total_cmp);
        let last = values.len().checked_sub(1)?;
        let [lower, median, upper] = [0.25, 0.5, 0.75].map(|share| {
            let place = share * last as f64;
            let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
            below + place.fract() * (above - below)
        });
        let fence = lower - 1.5 * (upper - lower)..=upper + 1.5 * (upper - lower);
        let (inside, outliers): (Vec<f64>, Vec<f64>) = values.iter().partition(|value| fence.contains(value));
        Some(Self { lower, median, upper, whiskers: [*inside.first()?, *inside.last()?], outliers })
    }
}

/// At most about 1,200 of the points, keeping the lowest and the highest of each stretch.
pub(crate) fn thinned(points: impl IntoIterator<Item = Point>) -> Vec<Point> {
    let points: Vec<Point> = points.into_iter().collect();
    let extremes = |stretch: &[Point]| {
        let by_height = |a: &usize, b: &usize| stretch[*a].1.total_cmp(&stretch[*b].1);
        let mut kept: Vec<usize> =
            [(0..stretch.len()).min_by(by_height), (0..stretch.len()).max_by(by_height)]
                .into_iter()
                .flatten()
                .collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|index| stretch[index]).collect::<Vec<_>>()
    };
    points.chunks(points.len().div_ceil(600).max(1)).flat_map(extremes).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quartiles_match_numpy_and_set_outliers_apart() {
        let found = Quartiles::of(vec![7.0, 1.0, 3.0, 100.0, 5.0, 2.0]).unwrap();
        assert_eq!([found.lower, found.median, found.upper], [2.25, 4.0, 6.5]);
        assert_eq!((found.whiskers, found.outliers), ([1.0, 7.0], vec![100.0]));
    }

    #[test]
    fn thinning_keeps_a_lone_spike() {
        let kept = thinned((0..100_000).map(|i| (f64::from(i), f64::from(i == 54_321))));
        assert!(kept.len() <= 1200 && kept.contains(&(54_321.0, 1.0)));
    }
}
