use kernlearn::files::{Array, Reader};
use kernlearn::prelude::*;
use kernlearn::{Error, Source};

use super::pairing::shape;
use super::pieces::Pieces;
use crate::failure::{Result, misuse, refuse};
use crate::options::{Part, SeriesOptions};

/// A ready matrix g and its responses, read some rows at a time.
pub struct DesignRows {
    matrix: Array,
    response: Option<Array>,
    pieces: Pieces,
}

impl DesignRows {
    pub fn load(
        options: &SeriesOptions,
        reader: &mut Reader<'_>,
        transpose: bool,
        part: Part,
    ) -> Result<Self> {
        let Some(design) = &options.design else {
            misuse!("the model is of a ready matrix; give one with --design")
        };
        let matrix = reader.numbers(design)?.oriented(transpose)?;
        let response = options.response.as_ref().map(|source| reader.numbers(source)).transpose()?;
        let response = response.map(|response| {
            if response.rows().min(response.columns()) > 1 || response.rows() * response.columns() != matrix.rows() {
                let advice = match (response.rows() * response.columns() == matrix.columns(), transpose) {
                    (false, _) => "",
                    (true, false) => ", or pass --transpose",
                    (true, true) => ", or leave out --transpose",
                };
                let (matrix, response) = (shape(&matrix), shape(&response));
                refuse!("the design is {matrix} and the response {response}; give one response for each row{advice}");
            }
            let is_column = response.rows() > 1;
            Ok(response.oriented(is_column)?)
        });
        let pieces =
            Pieces::new(matrix.rows(), ((1 << 18) / matrix.columns()).max(1), part.of(matrix.rows()));
        Ok(Self { response: response.transpose()?, matrix, pieces })
    }

    pub fn columns(&self) -> usize {
        self.matrix.columns()
    }

    pub fn values(&self) -> usize {
        self.pieces.rows() * self.columns()
    }
}

impl Source<Matrix, usize> for DesignRows {
    fn pieces(&self) -> usize {
        self.pieces.count()
    }

    fn rows(&self) -> u64 {
        self.pieces.rows() as u64
    }

    fn piece(&self, index: usize) -> kernlearn::Result<Record<Matrix, usize>> {
        let ((_, rows), columns) = (self.pieces.locate(index), self.columns());
        let values = self.matrix.read(rows.start, 0..rows.len() * columns).map_err(Error::other)?;
        let response = self
            .response
            .as_ref()
            .map(|response| response.read(0, rows.clone()))
            .transpose()
            .map_err(Error::other)?;
        let matrix = Matrix::from_fn(rows.len(), columns, |i, j| values[i * columns + j]);
        Record::design(matrix, response.unwrap_or_else(|| vec![f64::NAN; rows.len()]))
    }
}
