//! The moment file of `summarize --for learn`. `docs/formats.md` gives its layout.

use std::io::{Read, Write};
use std::sync::Arc;

use kernlearn_core::Matrix;

use super::digest::{Digest, Sums};
use super::lagged::{Group, Head, Lagged, OWN};
use super::statistics::{Cell, FOLDS, Fold, Statistics};
use crate::base::{Result, limits};
use crate::learn::errors::ORDER;
use crate::learn::input::Role;
use crate::learn::input::term::Specification;
use crate::quadrature::Grid;
use crate::sums::codec::{Content, Decoder, Encoder, damaged};
use crate::sums::{Moments, Stencil};

/// Stands for a stencil's pattern where the series is a column of a table.
const SINGLE: usize = 2;

/// The most responses or runs that a file may claim.
const MANY: usize = 1 << 24;

impl Digest {
    /// Writes the digest in a versioned, checksummed format that every later release reads.
    ///
    /// # Errors
    /// If writing fails, or the sums have overflowed.
    pub fn write_to(&self, writer: impl Write) -> Result<()> {
        let has_roles = self.specifications.iter().any(|specification| specification.role != Role::Kernel);
        let mut out = Encoder::start(writer, if has_roles { Content::WithTerms } else { Content::ForLearn })?;
        self.encode(&mut out)?;
        self.specifications
            .iter()
            .filter(|_| has_roles)
            .try_for_each(|specification| write_role(&mut out, &specification.role))?;
        out.finish()
    }

    pub(super) fn encode(&self, out: &mut Encoder<impl Write>) -> Result<()> {
        let has_lags = matches!(self.sums, Sums::Lagged(_));
        out.counts(&[
            self.specifications.len() as u64,
            self.responses.len() as u64,
            self.runs() as u64,
            has_lags.into(),
        ])?;
        out.counts(&self.runs)?;
        self.specifications.iter().try_for_each(|specification| write_specification(out, specification))?;
        self.responses.iter().try_for_each(|name| out.name(name))?;
        match &self.sums {
            Sums::Plain(each) => each.iter().try_for_each(|statistics| {
                write_folds(out, [statistics.offered, statistics.outliers], &statistics.folds, usize::MAX)
            })?,
            Sums::Lagged(lagged) => {
                lagged.stencils.iter().try_for_each(|stencil| {
                    out.counts(&if stencil.nodes() == 1 { [SINGLE as u64, 0] } else { stencil.code() })
                })?;
                out.counts(&[lagged.groups.len() as u64])?;
                for Group { responses, folds, heads, offered, outliers } in &lagged.groups {
                    out.counts(
                        &[responses.len(), heads.len()]
                            .iter()
                            .chain(responses)
                            .map(|&count| count as u64)
                            .collect::<Vec<_>>(),
                    )?;
                    write_folds(out, [*offered, *outliers], folds, lagged.width())?;
                    for Head { run, fold, histories, wide } in heads {
                        out.counts(&[*run, *fold, histories.start, histories.end].map(|count| count as u64))?;
                        out.numbers(wide)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Reads a moment file of any kind, to the end of `reader`.
    ///
    /// # Errors
    /// If the file is damaged, is something else, or comes from a later release.
    pub fn read_from(reader: impl Read) -> Result<Self> {
        let (mut input, content) = Decoder::start(reader)?;
        if !content.is_for_learn() {
            return Moments::decode(input, content).map(Self::from);
        }
        let mut digest = Self::decode(&mut input)?;
        for specification in digest.specifications.iter_mut().filter(|_| content == Content::WithTerms) {
            *specification = with_role(&mut input, specification)?;
        }
        possible(
            digest.specifications[0].role == Role::Kernel
                && digest.specifications.is_sorted_by_key(|it| it.role != Role::Kernel),
        )?;
        input.finish().map(|()| digest)
    }

    pub(super) fn decode(input: &mut Decoder<impl Read>) -> Result<Self> {
        let (terms, responses, runs, has_lags) =
            (input.size(2 * limits::INPUTS)?, input.size(MANY)?, input.size(MANY)?, input.size(1)? == 1);
        possible(terms.min(responses).min(runs) > 0)?;
        let fingerprints = (0..runs).map(|_| input.count()).collect::<Result<_>>()?;
        let specifications: Vec<Specification> =
            (0..terms).map(|_| read_specification(input)).collect::<Result<_>>()?;
        let responses: Vec<String> = (0..responses).map(|_| input.name()).collect::<Result<_>>()?;
        let grids = specifications.iter().filter_map(|specification| specification.grid.as_ref());
        let sums = if has_lags {
            let mut stencils = Vec::new();
            for nodes in grids.map(|grid| grid.columns().nodes.len()) {
                let code = [input.size(SINGLE)?, input.size(1)?];
                if code[0] == SINGLE {
                    (1..nodes).try_for_each(|_| possible([input.size(SINGLE)?, input.size(1)?] == code))?;
                    stencils.extend(vec![Stencil::single(); nodes]);
                } else {
                    stencils.push(
                        Stencil::from_code(code, nodes).ok_or_else(|| damaged("its lags are impossible"))?,
                    );
                }
            }
            let mut lagged = Lagged::new(stencils);
            possible(lagged.width() <= Lagged::WIDEST)?;
            for _ in 0..input.size(MANY)? {
                lagged.groups.push(read_group(input, lagged.width(), responses.len(), runs)?);
            }
            Sums::Lagged(Arc::new(lagged))
        } else {
            let size: usize = grids.map(Grid::size).sum();
            possible(
                size <= limits::DENSE_NODES
                    && specifications.iter().all(|specification| specification.is_fixed),
            )?;
            let statistics = |_| {
                read_folds(input, runs, size + 1, 0).map(|([offered, outliers], folds)| Statistics {
                    folds,
                    offered,
                    outliers,
                })
            };
            Sums::Plain(responses.iter().map(statistics).collect::<Result<_>>()?)
        };

        Ok(Self { specifications, responses, runs: fingerprints, sums })
    }
}

fn write_role(out: &mut Encoder<impl Write>, role: &Role) -> Result<()> {
    match role {
        Role::Kernel => out.counts(&[0]),
        Role::Instrument => out.counts(&[1]),
        Role::Control { levels } => out
            .counts(&[2, levels.len() as u64])
            .and_then(|()| levels.iter().try_for_each(|level| out.name(level))),
        Role::Season { period, is_dated } => {
            out.counts(&[3, (*is_dated).into()]).and_then(|()| out.numbers(&[*period]))
        }
    }
}

fn with_role(input: &mut Decoder<impl Read>, specification: &Specification) -> Result<Specification> {
    let size = specification.grid.as_ref().map_or(0, |grid| grid.columns().nodes.len());
    let role = match input.size(3)? {
        0 => return Ok(specification.clone()),
        1 => return Ok(Specification { role: Role::Instrument, ..specification.clone() }),
        2 => Role::Control {
            levels: (0..input.size(limits::LEVELS)?).map(|_| input.name()).collect::<Result<_>>()?,
        },
        _ => Role::Season { is_dated: input.size(1)? == 1, period: input.numbers(1)?[0] },
    };
    possible(
        !specification.grid.as_ref().is_some_and(Grid::has_hats)
            && match &role {
                Role::Control { levels } => size == levels.len().max(2) - 1,
                _ => size.is_multiple_of(2),
            },
    )?;
    Specification::of_table(specification.name.clone(), role, size)
}

fn possible(is_possible: bool) -> Result<()> {
    if is_possible { Ok(()) } else { Err(damaged("it holds impossible sizes")) }
}

/// Of each scatter's first `shared` columns, only the lower triangle.
fn write_folds(
    out: &mut Encoder<impl Write>,
    offered_and_outliers: [u64; 2],
    folds: &[Fold; FOLDS],
    shared: usize,
) -> Result<()> {
    out.counts(&offered_and_outliers)?;
    for Fold { scatter, cells } in folds {
        out.counts(&[cells.len() as u64])?;
        for (&run, cell) in cells {
            out.counts(&[run as u64, cell.rows])?;
            out.numbers(&[&[cell.weight], &cell.mean[..]].concat())?;
        }
        let shared = shared.min(scatter.columns());
        (0..scatter.columns()).try_for_each(|j| {
            out.numbers(if j < shared { &scatter.column(j)[j..shared] } else { scatter.column(j) })
        })?;
    }
    Ok(())
}

fn read_folds(
    input: &mut Decoder<impl Read>,
    runs: usize,
    shared: usize,
    responses: usize,
) -> Result<([u64; 2], [Fold; FOLDS])> {
    let (counts, mut folds) = ([input.count()?, input.count()?], <[Fold; FOLDS]>::default());
    let (height, width) = (shared + OWN * responses.min(1), shared + OWN * responses);
    for fold in &mut folds {
        for _ in 0..input.size(runs)? {
            let (run, rows, weight, mean) =
                (input.size(runs - 1)?, input.count()?, input.numbers(1)?[0], input.numbers(width)?);
            possible(rows > 0 && weight > 0.0)?;
            fold.cells.insert(run, Cell { rows, weight, mean });
        }
        if !fold.cells.is_empty() {
            let square = input.symmetric(shared)?;
            let rest: Vec<Vec<f64>> =
                (shared..width).map(|_| input.numbers(height)).collect::<Result<_>>()?;
            fold.scatter = Matrix::from_fn(height, width, |i, j| match j.checked_sub(shared) {
                Some(own) => rest[own][i],
                None => square.column(j).get(i).copied().unwrap_or(0.0),
            });
        }
    }
    Ok((counts, folds))
}

fn read_group(input: &mut Decoder<impl Read>, shared: usize, responses: usize, runs: usize) -> Result<Group> {
    let (members, heads) = (input.size(responses)?, input.count()?);
    possible(members > 0)?;
    let responses = (0..members).map(|_| input.size(responses - 1)).collect::<Result<_>>()?;
    let ([offered, outliers], folds) = read_folds(input, runs, shared, members)?;
    let head = |_| {
        let (run, fold, histories) =
            (input.size(runs - 1)?, input.size(FOLDS - 1)?, input.size(ORDER)?..input.size(ORDER)?);
        possible(!histories.is_empty())?;
        Ok(Head { run, fold, histories, wide: input.numbers(shared + OWN * members)? })
    };
    Ok(Group { responses, folds, heads: (0..heads).map(head).collect::<Result<_>>()?, offered, outliers })
}

pub(super) fn write_specification(
    out: &mut Encoder<impl Write>,
    specification: &Specification,
) -> Result<()> {
    let grid = specification.grid.as_ref().expect("what was summed has a grid");
    [&specification.name, &specification.operator].into_iter().try_for_each(|name| out.name(name))?;
    out.counts(&[grid.size() as u64, specification.is_fixed.into(), grid.has_hats().into()])?;
    let scalars = [specification.step.unwrap_or(0.0), *grid.support().start(), *grid.support().end()];
    out.numbers(&[&scalars, grid.nodes(), grid.weights()].concat())?;
    if grid.has_hats() { out.fine_rule(grid) } else { Ok(()) }
}

pub(super) fn read_specification(input: &mut Decoder<impl Read>) -> Result<Specification> {
    let (name, operator, size) = (input.name()?, input.name()?, input.size(limits::DENSE_NODES)?);
    let (is_fixed, has_hats, scalars) = (input.size(1)? == 1, input.size(1)? == 1, input.numbers(3)?);
    let grid = Grid::new(input.numbers(size)?, input.numbers(size)?)
        .and_then(|grid| grid.with_support(scalars[1]..=scalars[2]));
    let grid = grid.map_err(|_| damaged("its grid is impossible"))?;
    let grid = if has_hats { input.hats(&grid)? } else { grid };
    Ok(Specification::saved(name, operator, Some(scalars[0]).filter(|&step| step > 0.0), grid, is_fixed))
}
