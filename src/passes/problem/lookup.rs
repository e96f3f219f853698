//! The passes behind the basis functions: single rows, and g away from the nodes.

use kernlearn_core::{Matrix, Scalar, View};

use super::{Job, Pass, Problem, respond};
use crate::base::vector::add_scaled;
use crate::base::{Engine, Error, Result, limits};
use crate::operator::Operator;
use crate::quadrature::Columns;
use crate::sums::{Rows, Sums, Tile, Total};

impl<O: Operator<T>, T: Scalar> Problem<'_, O, T> {
    /// g·`taps` for each row used, in order.
    pub(crate) fn responses(&self, taps: &[f64]) -> Result<Vec<f64>> {
        let parts = self.fold_used(&self.engine, taps, |values: &mut Vec<f64>, _, used| {
            values.extend(used.iter().map(|(_, value)| value));
            Ok(())
        })?;
        Ok(parts.concat())
    }

    /// g at the nodes, for the row used that has this index.
    pub(crate) fn row(&self, index: usize) -> Result<Vec<f64>> {
        let nodes = self.setup.grid.nodes();
        // A single worker counts the rows in order.
        let parts = self.fold_used(
            &self.engine.serial(),
            nodes,
            |(seen, row): &mut (usize, Vec<f64>), job, used| {
                if let Some((position, _)) = index.checked_sub(*seen).and_then(|within| used.get(within)) {
                    row.extend(
                        nodes
                            .iter()
                            .map(|&s| job.operator.functional(job.input, &job.points[*position], s).widen()),
                    );
                }
                *seen += used.len();
                Ok(())
            },
        )?;
        let row = parts.into_iter().map(|(_, row)| row).find(|row| !row.is_empty());
        row.ok_or_else(|| Error::invalid_option("row", index, "less than the number of rows used"))
    }

    /// Visits each job with the positions of its rows used, and g·`taps` there.
    fn fold_used<W: Default + Send>(
        &self,
        engine: &Engine,
        taps: &[f64],
        visit: impl Fn(&mut W, &Job<'_, O, T>, &[(usize, f64)]) -> Result<()> + Sync,
    ) -> Result<Vec<W>> {
        let nodes = self.setup.grid.nodes();
        let (parts, _) = self.fold(
            Pass::default(),
            engine,
            || (W::default(), Tile::new(nodes.len())),
            |(state, tile), job, engine| {
                let values = respond(job, Columns::at(nodes), taps, tile, engine)?.into_iter().enumerate();
                let used: Vec<_> =
                    values.filter(|&(row, value)| !(value + job.response()[row].widen()).is_nan()).collect();
                visit(state, job, &used)
            },
            |(state, _), _| Ok(state),
        )?;
        Ok(parts)
    }

    /// The sums of g at `places` over the rows used, with g·`taps` in place of the response.
    pub(crate) fn sums_against(&self, taps: &[f64], places: &[f64]) -> Result<Sums> {
        let padded = [taps, &vec![0.0; places.len()]].concat();
        let parts = self.fold_places(
            places,
            || Sums::empty(places.len()),
            |sums, rows, columns, engine| {
                let response = rows.forward(&padded, engine);
                sums.merge(&Sums::of_columns(columns.chunks(response.len()), &response));
            },
        )?;
        Ok(Sums::total(places.len(), &parts))
    }

    /// The sums and the scatter of g at `places`, over the rows used.
    pub(crate) fn gram_at(&self, places: &[f64]) -> Result<(Sums, Matrix)> {
        limits::check_dense(places.len())?;
        let parts = self.fold_places(places, Total::default, |total, rows, columns, engine| {
            let ones = vec![1.0; rows.positions().len()];
            let sums = Sums::of_columns(columns.chunks(ones.len()), &ones);
            let mut centred = columns.to_vec();
            centred
                .chunks_mut(ones.len())
                .zip(&sums.mean)
                .for_each(|(column, mean)| add_scaled(column, -mean, &ones));
            let centred = View::new(&centred, ones.len(), places.len());
            total.add(sums, engine.multiply(centred.transposed(), centred));
        })?;
        let total = parts.into_iter().fold(Total::default(), Total::merge);
        total.0.ok_or(Error::NoRows { rows: 0, dropped: self.offered_rows() })
    }

    /// Visits rows at the nodes and `places` together, with the columns of `places` on their own.
    fn fold_places<W: Send>(
        &self,
        places: &[f64],
        start: impl Fn() -> W + Sync,
        visit: impl Fn(&mut W, &Rows<'_>, &[f64], &Engine) + Sync,
    ) -> Result<Vec<W>> {
        let grid = &self.setup.grid;
        let nodes = [grid.nodes(), places].concat();
        let (parts, _) = self.fold_rows(
            Pass::default(),
            Columns::at(&nodes),
            &self.engine,
            |_| false,
            |_| start(),
            |state, rows, _, engine| {
                if let Rows::Dense { values, positions } = rows {
                    visit(state, rows, &values[grid.size() * positions.len()..], engine);
                }
            },
        )?;
        Ok(parts)
    }
}
