//! Sums from which those of every autoregressive whitening follow, with no further pass.
//!
//! A whitened row is a mixture of a row and the `ORDER` before it. Where rows slide along series,
//! all of those lie in one wide row: each series' window with `ORDER` more values, oldest first, and
//! then as many of each response. The first rows of a stretch have no such past, and are kept whole.

use std::ops::Range;
use std::sync::Arc;

use kernlearn_core::Matrix;

use super::statistics::{Cell, FOLDS, Fold, Statistics};
use super::survey::Piece;
use super::windows::WindowProducts;
use crate::base::Engine;
use crate::base::dense::{add_block, add_outer, of_columns, transposed};
use crate::base::vector::{add_scaled, dot, scaled, sum};
use crate::learn::errors::{Filter, ORDER};
use crate::model::ranges;
use crate::passes::residual::LagProducts;
use crate::quadrature::{Blend, Grid};

use crate::sums::{Stencil, stretches};

/// The values of a response in a wide row.
pub(super) const OWN: usize = ORDER + 1;

/// How a term's columns come from its series.
pub(crate) struct Layout {
    /// The nodes of its fine rule, or the columns of a table.
    pub(crate) nodes: usize,
    pub(crate) hats: Option<Arc<Blend>>,
}

impl Layout {
    pub(crate) fn of(grid: &Grid) -> Self {
        Self { nodes: grid.columns().nodes.len(), hats: grid.columns().hats.cloned() }
    }
}

/// Some of the first rows of a stretch.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Head {
    pub(super) run: usize,
    pub(super) fold: usize,
    /// How many rows of the stretch lie before each.
    pub(super) histories: Range<usize>,
    /// The wide row of the last.
    pub(super) wide: Vec<f64>,
}

/// Responses that are missing at the same rows.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Group {
    pub(super) responses: Vec<usize>,
    /// Each scatter has the inputs' rows and `OWN` more, in which a response has its products with itself.
    pub(super) folds: [Fold; FOLDS],
    pub(super) heads: Vec<Head>,
    pub(super) offered: u64,
    pub(super) outliers: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lagged {
    /// One for each input, without hats, and one for each column of a table.
    pub(super) stencils: Vec<Stencil>,
    pub(super) groups: Vec<Group>,
}

impl Lagged {
    /// Past this many values of the inputs in a wide row, dense rows under hats take less memory.
    pub(crate) const WIDEST: usize = 1600;

    pub(super) fn new(stencils: Vec<Stencil>) -> Self {
        Self { stencils, groups: Vec::new() }
    }

    /// The values of the inputs in a wide row.
    pub(crate) fn width(&self) -> usize {
        self.stencils.iter().map(|stencil| stencil.width() + ORDER).sum()
    }

    pub(super) fn group(&mut self, responses: &[usize]) -> &mut Group {
        let index =
            self.groups.iter().position(|group| group.responses == responses).unwrap_or(self.groups.len());
        if index == self.groups.len() {
            self.groups.push(Group {
                responses: responses.into(),
                folds: Default::default(),
                heads: Vec::new(),
                offered: 0,
                outliers: 0,
            });
        }
        &mut self.groups[index]
    }

    /// Adds the rows of a piece, for `responses` whose `values` are missing at the same rows.
    pub(super) fn add(&mut self, piece: &Piece, inputs: &[&[f64]], responses: &[usize], values: &[&[f64]]) {
        let widths: Vec<usize> =
            self.stencils.iter().map(Stencil::width).chain(values.iter().map(|_| 1)).collect();
        let series: Vec<&[f64]> = inputs.iter().chain(values).copied().collect();
        let mut usable = stretches(values[0]);
        for (input, width) in inputs.iter().zip(&widths) {
            let whole = stretches(input)
                .into_iter()
                .filter(|known| known.len() >= *width)
                .map(|known| known.start..known.end + 1 - width);
            usable = overlaps(&usable, &whole.collect::<Vec<_>>());
        }
        let group = self.group(responses);
        for (fold, own) in piece.folds() {
            for stretch in &usable {
                let rows = stretch.start.max(own.start)..stretch.end.min(own.end);
                let (head, body) = (
                    rows.start..rows.end.min(stretch.start + ORDER),
                    rows.start.max(stretch.start + ORDER)..rows.end,
                );
                if !head.is_empty() {
                    let window = |(series, width): (&&[f64], &usize)| {
                        let known = &series[stretch.start..head.end - 1 + width];
                        [&vec![0.0; width + ORDER - known.len()][..], known].concat()
                    };
                    let (histories, wide) = (
                        head.start - stretch.start..head.end - stretch.start,
                        series.iter().zip(&widths).flat_map(window).collect(),
                    );
                    group.heads.push(Head { run: piece.run, fold, histories, wide });
                }
                if !body.is_empty() {
                    let parts: Vec<&[f64]> = series
                        .iter()
                        .zip(&widths)
                        .map(|(series, width)| &series[body.start - ORDER..body.end - 1 + width])
                        .collect();
                    add_windows(&mut group.folds[fold], piece.run, &parts, inputs.len(), body.len());
                }
            }
        }
    }

    /// Adds `other`, with each run under the number that `numbers` gives it.
    pub(crate) fn merge(&mut self, other: Self, numbers: impl Fn(usize) -> usize) {
        let width = self.width();
        for other in other.groups {
            let group = self.group(&other.responses);
            for (own, other) in group.folds.iter_mut().zip(other.folds) {
                own.merge(other.renumbered(&numbers), |scatter, row| add_square(scatter, width, row));
            }
            group.heads.extend(other.heads.into_iter().map(|head| Head { run: numbers(head.run), ..head }));
            (group.offered, group.outliers) =
                (group.offered.saturating_add(other.offered), group.outliers.saturating_add(other.outliers));
        }
    }

    /// The groups that hold `response`, each with where its values lie in their wide rows.
    fn groups_of(&self, response: usize) -> impl Iterator<Item = (&Group, Range<usize>)> {
        self.groups.iter().filter_map(move |group| {
            let start = self.width() + OWN * group.responses.iter().position(|&own| own == response)?;
            Some((group, start..start + OWN))
        })
    }

    /// The rows of `response` that were summed, and those that were offered.
    pub(super) fn rows(&self, response: usize) -> (u64, u64) {
        self.groups_of(response).fold((0, 0), |(rows, offered), (group, _)| {
            let bodies = group.folds.iter().flat_map(|fold| fold.cells.values()).map(|cell| cell.rows);
            let heads = group.heads.iter().map(|head| head.histories.len() as u64);
            (bodies.chain(heads).fold(rows, u64::saturating_add), group.offered.saturating_add(offered))
        })
    }

    fn under(&self, layouts: &[Layout]) -> Vec<Stencil> {
        let (mut rest, mut under) = (&self.stencils[..], Vec::new());
        for layout in layouts.iter().filter(|layout| layout.nodes > 0) {
            let own = rest.split_off(..layout.nodes / rest[0].nodes()).unwrap_or_default();
            under.extend(own.iter().map(|stencil| stencil.under(layout.hats.as_ref())));
        }
        under
    }

    /// The statistics of one response, in `layouts` that differ from those summed only by their hats.
    /// `None` for a filter that depends on more than the rows before.
    pub(crate) fn statistics(
        &self,
        response: usize,
        layouts: &[Layout],
        filter: &Filter,
        engine: &Engine,
    ) -> Option<Statistics> {
        let (stencils, width, full) = (self.under(layouts), self.width(), filter.coefficients(ORDER)?);
        // From the inputs' and a response's part of a wide row to the row `back` before it, whitened.
        let narrow = |inputs: &[f64], own: &[f64], filter: &[f64], back: usize| {
            let (mut row, mut rest) = (Vec::new(), inputs);
            let mix = |wide: &[f64]| {
                let mut mixed = vec![0.0; wide.len() - ORDER];
                filter
                    .iter()
                    .enumerate()
                    .for_each(|(lag, &a)| add_scaled(&mut mixed, a, &wide[ORDER - back - lag..]));
                mixed
            };
            for stencil in &stencils {
                let wide;
                (wide, rest) = rest.split_at(stencil.width() + ORDER);
                row.extend(stencil.reduce(&mix(wide)));
            }
            row.extend(mix(own));
            row
        };
        let narrow_columns = |columns: &mut dyn Iterator<Item = &[f64]>| {
            let rows: Vec<Vec<f64>> =
                columns.map(|column| narrow(&column[..width], &column[width..], full, 0)).collect();
            of_columns(rows[0].len(), &rows)
        };
        let (mut total, intercept) = (Statistics::default(), sum(full));
        for (group, own) in self.groups_of(response) {
            let mut statistics =
                Statistics { offered: group.offered, outliers: group.outliers, ..Statistics::default() };
            for (to, from) in
                statistics.folds.iter_mut().zip(&group.folds).filter(|(_, from)| !from.cells.is_empty())
            {
                let square = square(&from.scatter, width, &own);
                let half = transposed(&narrow_columns(&mut square.as_slice().chunks(width + OWN)));
                to.scatter = narrow_columns(&mut half.as_slice().chunks(width + OWN));
                let whitened = |cell: &Cell| Cell {
                    mean: scaled(
                        &narrow(&cell.mean[..width], &cell.mean[own.clone()], full, 0),
                        intercept.recip(),
                    ),
                    weight: cell.weight * intercept * intercept,
                    rows: cell.rows,
                };
                to.cells = from.cells.iter().map(|(&run, cell)| (run, whitened(cell))).collect();
            }
            for heads in group
                .heads
                .chunk_by(|a, b| (a.run, a.fold) == (b.run, b.fold))
                .flat_map(|heads| heads.chunks(64))
            {
                let (mut rows, mut intercepts) = (Vec::new(), Vec::new());
                for (head, history) in
                    heads.iter().flat_map(|head| head.histories.clone().map(move |history| (head, history)))
                {
                    let filter = filter.coefficients(history)?;
                    rows.push(narrow(
                        &head.wide[..width],
                        &head.wide[own.clone()],
                        filter,
                        head.histories.end - 1 - history,
                    ));
                    intercepts.push(sum(filter));
                }
                let columns = transposed(&of_columns(rows.first().map_or(0, Vec::len), &rows));
                statistics.add_rows((heads[0].run, heads[0].fold), columns.as_slice(), &intercepts, engine);
            }
            total.merge(statistics);
        }
        Some(total.completed())
    }

    /// The products of a response's residuals with their own lags.
    pub(crate) fn residual_products(
        &self,
        response: usize,
        layouts: &[Layout],
        coefficients: &[f64],
        offsets: &[f64],
        engine: &Engine,
    ) -> LagProducts {
        let (width, mut start) = (self.width(), 0);
        // Column k takes a wide row to the residual k rows back.
        let mut residuals = Matrix::from_fn(width + OWN, OWN, |i, lag| f64::from(i == width + ORDER - lag));
        let mut rest = coefficients;
        for stencil in self.under(layouts) {
            let taps = stencil.expand(rest.split_off(..stencil.size()).unwrap_or_default());
            (0..OWN).for_each(|lag| {
                add_scaled(&mut residuals.column_mut(lag)[start + ORDER - lag..], -1.0, &taps)
            });
            start += taps.len() + ORDER;
        }
        let mut products = LagProducts { sums: Matrix::zeros(OWN, OWN), rows: 0.0 };
        for (group, own) in self.groups_of(response) {
            for fold in group.folds.iter().filter(|fold| !fold.cells.is_empty()) {
                let half = engine.multiply(square(&fold.scatter, width, &own).view(), residuals.view());
                add_scaled(
                    products.sums.as_mut_slice(),
                    1.0,
                    engine.multiply(residuals.view().transposed(), half.view()).as_slice(),
                );
                for (&run, cell) in &fold.cells {
                    let mean = [&cell.mean[..width], &cell.mean[own.clone()]].concat();
                    let levels: Vec<f64> =
                        (0..OWN).map(|lag| dot(residuals.column(lag), &mean) - offsets[run]).collect();
                    add_outer(&mut products.sums, cell.weight, &levels);
                    products.rows += cell.rows as f64;
                }
            }
        }
        products
    }
}

/// Adds so many wide `rows` of a run, which slide along some `series`: first the `inputs`, and then the responses.
fn add_windows(fold: &mut Fold, run: usize, series: &[&[f64]], inputs: usize, rows: usize) {
    let windows = WindowProducts::new(series, inputs, rows);
    let columns = ranges(series.iter().map(|own| own.len() + 1 - rows));
    let shared = columns[inputs].start;
    if fold.cells.is_empty() {
        fold.scatter = Matrix::zeros(shared + OWN, columns[series.len() - 1].end);
    }
    // A response's products with the inputs stand only in its own columns.
    windows.for_each_block(|a, b, block| {
        add_block(&mut fold.scatter, (columns[a].start.min(shared), columns[b].start), 1.0, &block);
        if a != b && b < inputs {
            add_block(&mut fold.scatter, (columns[b].start, columns[a].start), 1.0, &transposed(&block));
        }
    });
    let cell = Cell { rows: rows as u64, weight: rows as f64, mean: windows.means().concat() };
    fold.absorb(run, cell).iter().for_each(|gained| add_square(&mut fold.scatter, shared, gained));
}

/// Adds the products of a wide `row`, whose first `shared` values are the inputs'.
fn add_square(scatter: &mut Matrix, shared: usize, row: &[f64]) {
    for (j, &value) in row.iter().enumerate() {
        let (inputs, own) = scatter.column_mut(j).split_at_mut(shared);
        add_scaled(inputs, value, row);
        if j >= shared {
            add_scaled(own, value, &row[j - (j - shared) % own.len()..]);
        }
    }
}

/// The symmetric scatter of the inputs and the response whose columns are `own`.
fn square(scatter: &Matrix, width: usize, own: &Range<usize>) -> Matrix {
    let mut square = Matrix::zeros(width + OWN, width + OWN);
    (0..width)
        .chain(own.clone())
        .enumerate()
        .for_each(|(to, from)| square.column_mut(to).copy_from_slice(scatter.column(from)));
    (0..width).for_each(|j| (width..width + OWN).for_each(|i| square[(i, j)] = square[(j, i)]));
    square
}

/// Where two increasing lists of ranges overlap.
fn overlaps(a: &[Range<usize>], b: &[Range<usize>]) -> Vec<Range<usize>> {
    let within = |a: &Range<usize>| {
        let (a, first) = (a.clone(), b.partition_point(|b| b.end <= a.start));
        b[first..]
            .iter()
            .take_while(move |b| b.start < a.end)
            .map(move |b| a.start.max(b.start)..a.end.min(b.end))
    };
    a.iter().flat_map(within).collect()
}
