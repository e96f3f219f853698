use crate::base::vector::{dot, mean, sum, sum_of, sum_of3, zip_with};

/// The moments that take O(n) memory, kept about their means.
#[derive(Clone, Debug, PartialEq)]
pub struct Sums {
    pub(crate) rows: u64,
    pub(crate) dropped: u64,
    /// The sum of the rows' weights, which is their number unless a record gave others. All means
    /// and sums below are weighted.
    pub(crate) weight: f64,
    /// ḡ.
    pub(crate) mean: Vec<f64>,
    /// Σ (g − ḡ)².
    pub(crate) spread: Vec<f64>,
    /// Σ (g − ḡ)(f − f̄).
    pub(crate) covariation: Vec<f64>,
    /// Σ |g|, or 0 where ρ doesn't need it: with an intercept or hats. It then serves only, if it
    /// is there, to tell how large g's rounding errors are.
    pub(crate) mass: Vec<f64>,
    pub(crate) response_mean: f64,
    /// Σ (f − f̄)².
    pub(crate) response_spread: f64,
    /// The machine epsilon of the arithmetic that gᵀg was summed in.
    pub(crate) epsilon: f64,
}

/// Plain sums of x = g − `shift` and y = f − `response_shift`, for shifts near the means.
#[derive(Clone)]
pub(super) struct RawSums {
    pub(super) rows: u64,
    pub(super) shift: Vec<f64>,
    pub(super) response_shift: f64,
    pub(super) x: Vec<f64>,
    pub(super) xx: Vec<f64>,
    pub(super) xy: Vec<f64>,
    pub(super) y: f64,
    pub(super) yy: f64,
    pub(super) mass: Vec<f64>,
}

impl RawSums {
    pub(super) fn new(shift: Vec<f64>, response_shift: f64) -> Self {
        let zeros = vec![0.0; shift.len()];
        let (x, xx, xy, mass) = (zeros.clone(), zeros.clone(), zeros.clone(), zeros);
        Self { rows: 0, shift, response_shift, x, xx, xy, y: 0.0, yy: 0.0, mass }
    }

    /// Counts the rows of `response`, and sums it.
    pub(super) fn push_response(&mut self, response: &[f64]) {
        let shift = self.response_shift;
        self.rows += response.len() as u64;
        self.y += sum_of(response, |f| f - shift);
        self.yy += sum_of(response, |f| (f - shift) * (f - shift));
    }

    pub(super) fn centred(self, epsilon: f64) -> Sums {
        let rows = self.rows.max(1) as f64;
        // Not `max`, which would hide the NaN of an overflow.
        let floored = |spread: f64| if spread < 0.0 { 0.0 } else { spread };
        Sums {
            rows: self.rows,
            dropped: 0,
            weight: self.rows as f64,
            mean: zip_with(&self.shift, &self.x, |shift, x| shift + x / rows),
            spread: zip_with(&self.xx, &self.x, |xx, x| floored(xx - x * x / rows)),
            covariation: zip_with(&self.xy, &self.x, |xy, x| xy - x * self.y / rows),
            mass: self.mass.into_iter().map(floored).collect(),
            response_mean: self.response_shift + self.y / rows,
            response_spread: floored(self.yy - self.y * self.y / rows),
            epsilon,
        }
    }
}

impl Sums {
    pub(crate) fn empty(size: usize) -> Self {
        RawSums::new(vec![0.0; size], 0.0).centred(f64::EPSILON)
    }

    pub(crate) fn total(size: usize, parts: &[Self]) -> Self {
        let mut total = Self::empty(size);
        parts.iter().for_each(|part| total.merge(part));
        total
    }

    /// The sums of whole columns.
    pub(crate) fn of_columns<'a>(columns: impl Iterator<Item = &'a [f64]> + Clone, response: &[f64]) -> Self {
        let mut sums = RawSums::new(columns.clone().map(mean).collect(), mean(response));
        sums.push_response(response);
        let y: Vec<f64> = response.iter().map(|f| f - sums.response_shift).collect();
        for (l, column) in columns.enumerate() {
            let x: Vec<f64> = column.iter().map(|g| g - sums.shift[l]).collect();
            (sums.x[l], sums.xx[l], sums.xy[l]) = (sum_of(&x, |x| x), dot(&x, &x), dot(&x, &y));
            sums.mass[l] = sum_of(column, f64::abs);
        }
        sums.centred(f64::EPSILON)
    }

    /// The sums of whole `columns` under `weights`, and those columns centred and scaled by their roots.
    pub(crate) fn weighted(columns: &[f64], response: &[f64], weights: &[f64]) -> (Self, Vec<f64>) {
        let (weight, roots) = (sum(weights), weights.iter().map(|weight| weight.sqrt()).collect::<Vec<_>>());
        let centre = |values: &[f64]| {
            let mean = values[0]
                + sum_of3(values, weights, weights, |value, weight, _| weight * (value - values[0])) / weight;
            (mean, zip_with(values, &roots, |value, root| root * (value - mean)))
        };
        let ((response_mean, y), (mean, x)): (_, (Vec<f64>, Vec<Vec<f64>>)) =
            (centre(response), columns.chunks(response.len()).map(centre).unzip());
        let sums = Self {
            rows: response.len() as u64,
            dropped: 0,
            weight,
            mean,
            spread: x.iter().map(|x| dot(x, x)).collect(),
            covariation: x.iter().map(|x| dot(x, &y)).collect(),
            mass: columns
                .chunks(response.len())
                .map(|g| sum_of3(g, &roots, &roots, |g, root, _| root * g.abs()))
                .collect(),
            response_mean,
            response_spread: dot(&y, &y),
            epsilon: f64::EPSILON,
        };
        (sums, x.concat())
    }

    pub(crate) fn is_weighted(&self) -> bool {
        self.weight != self.rows as f64
    }

    /// What the product of two gaps between the means adds to a merged sum.
    pub(super) fn gap_weight(&self, other: &Self) -> f64 {
        self.weight * self.share_of(other)
    }

    fn share_of(&self, other: &Self) -> f64 {
        other.weight / (self.weight + other.weight).max(f64::MIN_POSITIVE)
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        let (weight, share) = (self.gap_weight(other), self.share_of(other));
        let response_gap = other.response_mean - self.response_mean;
        for l in 0..self.mean.len() {
            let gap = other.mean[l] - self.mean[l];
            self.mean[l] += share * gap;
            self.spread[l] += other.spread[l] + weight * gap * gap;
            self.covariation[l] += other.covariation[l] + weight * gap * response_gap;
            self.mass[l] += other.mass[l];
        }
        self.response_mean += share * response_gap;
        self.response_spread += other.response_spread + weight * response_gap * response_gap;
        self.rows = self.rows.saturating_add(other.rows);
        self.weight += other.weight;
        self.dropped = self.dropped.saturating_add(other.dropped);
        self.epsilon = self.epsilon.max(other.epsilon);
    }

    /// The factor of the means' product in a moment: the weight, unless an intercept takes the means away.
    pub(crate) fn share_of_means(&self, intercept: bool) -> f64 {
        if intercept { 0.0 } else { self.weight }
    }

    /// The diagonal of gᵀg.
    pub(crate) fn squares(&self, intercept: bool) -> Vec<f64> {
        let share = self.share_of_means(intercept);
        zip_with(&self.spread, &self.mean, |spread, mean| spread + share * mean * mean)
    }

    /// gᵀf.
    pub(crate) fn cross(&self, intercept: bool) -> Vec<f64> {
        let share = self.share_of_means(intercept) * self.response_mean;
        zip_with(&self.covariation, &self.mean, |covariation, mean| covariation + share * mean)
    }

    /// fᵀf.
    pub(crate) fn energy(&self, intercept: bool) -> f64 {
        self.response_spread + self.share_of_means(intercept) * self.response_mean.powi(2)
    }
}
