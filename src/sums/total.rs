use kernlearn_core::Matrix;

use super::Sums;
use crate::base::vector::{add_scaled, zip_with};

/// The sums and scatter of a pass so far. It holds no matrix until it has rows.
#[derive(Default)]
pub(crate) struct Total(pub(crate) Option<(Sums, Matrix)>);

impl Total {
    pub(crate) fn add(&mut self, sums: Sums, scatter: Matrix) {
        match &mut self.0 {
            None => self.0 = Some((sums, scatter)),
            Some((own_sums, own_scatter)) => {
                merge_scatter(own_scatter, own_sums, &scatter, &sums);
                own_sums.merge(&sums);
            }
        }
    }

    pub(crate) fn merge(mut self, other: Self) -> Self {
        if let Some((sums, scatter)) = other.0 {
            self.add(sums, scatter);
        }
        self
    }
}

/// The update of Chan, Golub and LeVeque, in which large means cost no digits.
pub(super) fn merge_scatter(scatter: &mut Matrix, sums: &Sums, other: &Matrix, other_sums: &Sums) {
    let gap = zip_with(&other_sums.mean, &sums.mean, |theirs, ours| theirs - ours);
    let weight = sums.gap_weight(other_sums);
    for (l, gap_here) in gap.iter().enumerate() {
        add_scaled(scatter.column_mut(l), 1.0, other.column(l));
        add_scaled(scatter.column_mut(l), weight * gap_here, &gap);
    }
}
