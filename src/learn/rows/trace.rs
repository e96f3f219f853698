use std::ops::Range;

/// The usable rows of a piece, beside a prediction of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    pub(crate) run: usize,
    pub(crate) rows: Vec<isize>,
    /// Where each lies, with neighbours 1 apart.
    pub(crate) places: Vec<f64>,
    /// With spikes mended.
    pub(crate) values: Vec<f64>,
    pub(crate) fitted: Vec<f64>,
    pub(crate) scales: Vec<f64>,
    /// The index of each spike, and what was measured there.
    pub(crate) spikes: Vec<(usize, f64)>,
}

impl Trace {
    /// In units of each row's deviation.
    pub(crate) fn residuals(&self) -> Vec<f64> {
        self.values
            .iter()
            .zip(&self.fitted)
            .zip(&self.scales)
            .map(|((value, fitted), scale)| (value - fitted) * scale)
            .collect()
    }

    /// One value for each row from the first to the last, with NaN in the gaps.
    pub(crate) fn with_gaps(&self, values: &[f64]) -> Vec<f64> {
        let mut all = vec![f64::NAN; self.span().len()];
        self.rows.iter().zip(values).for_each(|(row, &value)| all[row.abs_diff(self.rows[0])] = value);
        all
    }

    pub(crate) fn span(&self) -> Range<isize> {
        self.rows[0]..self.rows[self.rows.len() - 1] + 1
    }

    pub(super) fn append(&mut self, next: Self) {
        self.spikes.extend(next.spikes.iter().map(|&(index, value)| (self.rows.len() + index, value)));
        self.rows.extend(next.rows);
        self.places.extend(next.places);
        self.values.extend(next.values);
        self.fitted.extend(next.fitted);
        self.scales.extend(next.scales);
    }
}
