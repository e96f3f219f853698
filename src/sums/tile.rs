use std::any::Any;
use std::borrow::Cow;
use std::ops::Range;

use kernlearn_core::{Scalar, View};

use super::stretches;
use crate::base::vector::{all_finite, update, widened};
use crate::base::{Error, Result};
use crate::quadrature::Columns;

/// Room for g at some points and all nodes, which an operator fills a column at a time.
#[derive(Debug)]
pub struct Block<'a, T = f64> {
    values: &'a mut [T],
    stride: usize,
    rows: usize,
}

impl<'a, T> Block<'a, T> {
    /// Over whole columns of this many `rows`.
    pub(crate) fn new(values: &'a mut [T], rows: usize) -> Self {
        Self { values, stride: rows, rows }
    }

    /// The values at the node with this index, one for each point.
    ///
    /// # Panics
    /// If there is no such node.
    pub fn column_mut(&mut self, node: usize) -> &mut [T] {
        &mut self.values[node * self.stride..][..self.rows]
    }
}

impl<T: Scalar> Block<'_, T> {
    /// Fills the block with `columns`, given a way to `fill` any block with g at some nodes.
    pub(crate) fn fill(&mut self, columns: Columns<'_>, fill: impl Fn(&[f64], &mut Block<'_, T>)) {
        // Few enough to stay in the cache until they are averaged.
        const NODES_AT_A_TIME: usize = 128;
        let Some(hats) = columns.hats else { return fill(columns.nodes, self) };
        (0..hats.size()).for_each(|hat| self.column_mut(hat).fill(T::zero()));
        let (rows, mut fine) = (self.rows, vec![T::zero(); self.rows * NODES_AT_A_TIME]);
        for (index, nodes) in columns.nodes.chunks(NODES_AT_A_TIME).enumerate() {
            fill(nodes, &mut Block { values: &mut fine, stride: rows, rows });
            for (node, g) in (index * NODES_AT_A_TIME..).zip(fine.chunks(rows).take(nodes.len())) {
                for (hat, share) in hats.shares(node).filter(|(_, share)| *share > 0.0) {
                    let share = T::narrow(share);
                    update(self.column_mut(hat), g, |mean, g| mean + share * g);
                }
            }
        }
    }
}

/// Gathers rows until there are enough for the backend to work on at full speed.
pub(crate) struct Tile<T> {
    columns: usize,
    capacity: usize,
    values: Vec<T>,
    /// Where in its record each row is.
    pub(super) positions: Vec<usize>,
    pub(super) response: Vec<f64>,
    /// The largest Σ|g| of a row, once the tile is screened.
    pub(super) magnitude: f64,
}

impl<T: Scalar> Tile<T> {
    pub(crate) fn new(columns: usize) -> Self {
        // No power of two, whose columns would compete for the same lines of the cache.
        let capacity = ((1 << 21) / columns).clamp(1, 240);
        Self {
            columns,
            capacity,
            values: Vec::new(),
            positions: Vec::new(),
            response: Vec::new(),
            magnitude: 0.0,
        }
    }

    /// Adds `rows` by calling `fill`, and hands the tile to `sink` each time that it is full.
    pub(crate) fn extend(
        &mut self,
        mut rows: Range<usize>,
        response: Option<&[T]>,
        fill: impl Fn(Range<usize>, &mut Block<'_, T>),
        mut sink: impl FnMut(&mut Self),
    ) -> Result<()> {
        self.values.resize(self.capacity * self.columns, T::zero());
        while !rows.is_empty() {
            let held = self.positions.len();
            let part = rows.start..rows.end.min(rows.start + self.capacity - held);
            rows.start = part.end;
            fill(
                part.clone(),
                &mut Block { values: &mut self.values[held..], stride: self.capacity, rows: part.len() },
            );
            self.response
                .extend(part.clone().map(|row| response.map_or(0.0, |response| response[row].widen())));
            self.positions.extend(part);
            if self.positions.len() == self.capacity {
                self.drain(&mut sink)?;
            }
        }
        Ok(())
    }

    /// Hands the rows that hold no NaN to `sink`, if there are any, and empties the tile.
    pub(crate) fn drain(&mut self, mut sink: impl FnMut(&mut Self)) -> Result<()> {
        if !self.positions.is_empty() {
            self.screen()?;
        }
        if !self.positions.is_empty() {
            sink(self);
        }
        self.positions.clear();
        self.response.clear();
        Ok(())
    }

    /// Drops the rows that hold NaN, and packs the columns together.
    fn screen(&mut self) -> Result<()> {
        let held = self.positions.len();
        let mut sizes = vec![T::zero(); held];
        for column in self.values.chunks(self.capacity) {
            update(&mut sizes, column, |size, g| size + g.abs());
        }
        self.magnitude = sizes.iter().fold(0.0, |most, size| size.widen().max(most));
        if self.magnitude.is_infinite() {
            return Err(Error::Infinite("a value of the operator's functional g".into()));
        }
        if held == self.capacity && all_finite(&sizes) {
            return Ok(());
        }
        let kept: Vec<usize> = (0..held).filter(|&row| !sizes[row].is_nan()).collect();
        let whole = stretches(&sizes);
        let mut packed = 0;
        for start in (0..self.columns).map(|column| column * self.capacity) {
            for rows in &whole {
                self.values.copy_within(start + rows.start..start + rows.end, packed);
                packed += rows.len();
            }
        }
        self.positions = kept.iter().map(|&row| self.positions[row]).collect();
        self.response = kept.iter().map(|&row| self.response[row]).collect();
        Ok(())
    }

    pub(super) fn view(&self) -> View<'_, T> {
        let rows = self.positions.len();
        View::new(&self.values[..rows * self.columns], rows, self.columns)
    }

    pub(super) fn columns_mut(&mut self) -> impl Iterator<Item = &mut [T]> {
        self.values.chunks_exact_mut(self.positions.len()).take(self.columns)
    }

    /// The entries as `f64`, column after column.
    pub(super) fn widened(&self) -> Cow<'_, [f64]> {
        let values = self.view().as_slice();
        match (&self.values as &dyn Any).downcast_ref::<Vec<f64>>() {
            Some(doubles) => doubles[..values.len()].into(),
            None => widened(values).into(),
        }
    }
}
