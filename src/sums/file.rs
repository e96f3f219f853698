//! The moment file. `docs/formats.md` gives its layout.

use std::io::{Read, Write};

use super::codec::{Content, Decoder, Encoder, damaged};
use super::{Moments, Setup, Sums};
use crate::base::{Error, Result, limits};
use crate::quadrature::Grid;

impl Moments {
    /// Writes the moments in a versioned, checksummed format that every later release reads.
    ///
    /// # Errors
    /// If writing fails, or the sums have overflowed.
    pub fn write_to(&self, writer: impl Write) -> Result<()> {
        let Self { setup, sums, scatter } = self;
        let (grid, (start, end)) = (&setup.grid, setup.grid.support().into_inner());
        let is_extended = grid.has_hats() || sums.is_weighted();
        let mut out = Encoder::start(writer, if is_extended { Content::Extended } else { Content::Points })?;
        out.counts(&[grid.size() as u64, setup.intercept.into(), sums.rows, sums.dropped])?;
        out.name(&setup.operator)?;
        out.numbers(&[
            setup.step.unwrap_or(0.0),
            start,
            end,
            sums.epsilon,
            sums.response_mean,
            sums.response_spread,
        ])?;
        for vector in [grid.nodes(), grid.weights(), &sums.mean, &sums.spread, &sums.covariation, &sums.mass]
        {
            out.numbers(vector)?;
        }
        out.symmetric(scatter)?;
        if is_extended {
            out.numbers(&[sums.weight])?;
            out.counts(&[grid.has_hats().into()])?;
        }
        if grid.has_hats() {
            out.fine_rule(grid)?;
        }
        out.finish()
    }

    /// Reads what [`write_to`](Self::write_to) wrote, to the end of `reader`.
    ///
    /// # Errors
    /// If the file is damaged, is something else, or comes from a later release.
    pub fn read_from(reader: impl Read) -> Result<Self> {
        match Decoder::start(reader)? {
            (_, Content::ForLearn | Content::WithTerms) => {
                Err(Error::Unsupported("these moments were made for `learn`; fit them with that".into()))
            }
            (input, content) => Self::decode(input, content),
        }
    }

    pub(crate) fn decode(mut input: Decoder<impl Read>, content: Content) -> Result<Self> {
        let (size, intercept) = (input.size(limits::DENSE_NODES)?, input.size(1)? == 1);
        let (rows, dropped, operator, scalars) =
            (input.count()?, input.count()?, input.name()?, input.numbers(6)?);
        let [step, start, end, epsilon, response_mean, response_spread] = std::array::from_fn(|i| scalars[i]);
        let [nodes, weights, mean, spread, covariation, mass] = [(); 6].map(|()| input.numbers(size));
        let (nodes, weights, mean, spread, covariation, mass) =
            (nodes?, weights?, mean?, spread?, covariation?, mass?);
        let scatter = input.symmetric(size)?;
        let grid = Grid::new(nodes, weights).and_then(|grid| grid.with_support(start..=end));
        let mut grid = grid.map_err(|_| damaged("its grid is impossible"))?;
        let weight = if content == Content::Extended { input.numbers(1)?[0] } else { rows as f64 };
        if content == Content::Extended && input.size(1)? == 1 {
            grid = input.hats(&grid)?;
        }
        input.finish()?;

        let sizes = spread.iter().chain(&mass).chain([&step, &response_spread, &weight]);
        if sizes.copied().any(|size| size < 0.0) || !(f64::EPSILON..1e-3).contains(&epsilon) {
            return Err(damaged("it holds impossible sums"));
        }
        Ok(Self {
            setup: Setup { operator, grid, intercept, step: (step > 0.0).then_some(step) },
            sums: Sums {
                rows,
                dropped,
                weight,
                mean,
                spread,
                covariation,
                mass,
                response_mean,
                response_spread,
                epsilon,
            },
            scatter,
        })
    }
}
