//! A pass over the rows, as bytes that another machine can take.

use std::sync::Arc;

use super::design::{Code, Columns, Design, ErrorModel, Mean};
use crate::base::Result;
use crate::learn::errors::{Exponential, Filter, ORDER, Outliers, Weights};
use crate::passes::residual::{Autoregression, VarianceLaw};
use crate::sums::codec::{Content, Decoder, Encoder};

/// Makes the columns that a code stands for.
pub(crate) type Decode<'a, 'b> = &'b dyn Fn(&Code) -> Result<Arc<dyn Columns + 'a>>;

pub(super) struct Plan<'a> {
    pub(super) responses: Vec<usize>,
    pub(super) design: Design<'a>,
    pub(super) errors: ErrorModel<'a>,
    pub(super) is_lagged: bool,
}

impl<'a> Plan<'a> {
    /// The most samples, `step` apart, that a row reads on either side.
    pub(super) fn reach(&self, step: f64) -> usize {
        let of_mean = self.errors.mean.iter().flat_map(|mean| &mean.design);
        self.design
            .iter()
            .chain(of_mean)
            .filter_map(|columns| Some(columns.grid()?.reach(step)))
            .max()
            .unwrap_or(0)
    }

    /// `None` if a term has no code.
    pub(super) fn encode(&self) -> Result<Option<Vec<u8>>> {
        let ErrorModel { weights, mean, filter, is_unweighted, .. } = &self.errors;
        let of_mean = mean.iter().flat_map(|mean| &mean.design);
        let Some(codes) =
            self.design.iter().chain(of_mean).map(|columns| columns.code()).collect::<Option<Vec<Code>>>()
        else {
            return Ok(None);
        };
        let triangle =
            (0..=ORDER).filter_map(|history| filter.coefficients(history).filter(|own| own.len() > history));
        let lists: [Vec<f64>; 11] = [
            self.responses.iter().map(|&response| response as f64).collect(),
            if let Filter::Exponential(own) = filter { vec![own.range, own.share] } else { Vec::new() },
            triangle.flatten().copied().collect(),
            weights.law.iter().flat_map(|law| [law.floor, law.base]).collect(),
            weights.base_activity.into_iter().collect(),
            weights.noise_variance.into_iter().collect(),
            weights.outliers.iter().flat_map(|it| [it.centre, it.deviation, it.carry]).collect(),
            weights.extra.into_iter().collect(),
            weights.of_runs.clone(),
            mean.iter().flat_map(|mean| mean.coefficients.clone()).collect(),
            mean.iter().flat_map(|mean| mean.offsets.clone()).collect(),
        ];
        let mut bytes = Vec::new();
        let mut out = Encoder::start(&mut bytes, Content::ForLearn)?;
        out.counts(&[
            self.is_lagged.into(),
            (*is_unweighted).into(),
            self.design.len() as u64,
            codes.len() as u64,
        ])?;
        codes.iter().try_for_each(|code| out.name(&code.kind))?;
        for list in codes.iter().map(|code| &code.numbers).chain(&lists) {
            out.counts(&[list.len() as u64])?;
            out.numbers(list)?;
        }
        out.finish().map(|()| Some(bytes))
    }

    pub(super) fn decode(bytes: &[u8], decode: Decode<'a, '_>) -> Result<Self> {
        let (mut input, _) = Decoder::start(bytes)?;
        let is_lagged = input.size(1)? == 1;
        let is_unweighted = input.size(1)? == 1;
        let terms = input.size(bytes.len())?;
        let kinds: Vec<String> =
            (0..input.size(bytes.len())?).map(|_| input.name()).collect::<Result<_>>()?;
        let mut list = || input.size(bytes.len()).and_then(|count| input.numbers(count));
        let mut design: Design<'a> =
            kinds.into_iter().map(|kind| decode(&Code { kind, numbers: list()? })).collect::<Result<_>>()?;
        let of_mean = design.split_off(terms);
        let responses = list()?.into_iter().map(|response| response as usize).collect();
        let filter = match (&list()?[..], list()?) {
            (&[range, share], _) => Filter::Exponential(Exponential { range, share }),
            (_, triangle) => Filter::of(Autoregression::from_filters(&triangle)),
        };
        let weights = Weights {
            law: list()?.first_chunk().map(|&[floor, base]| VarianceLaw { floor, base }),
            base_activity: list()?.first().copied(),
            noise_variance: list()?.first().copied(),
            outliers: list()?.first_chunk().map(|&[centre, deviation, carry]| Outliers {
                centre,
                deviation,
                carry,
            }),
            extra: list()?.first().copied(),
            of_runs: list()?,
            least_variance: None,
        };
        let mean = Some(Mean { design: of_mean, coefficients: list()?, offsets: list()? })
            .filter(|mean| !mean.design.is_empty());
        Ok(Self {
            responses,
            design,
            errors: ErrorModel { weights, mean, filter, is_unweighted, shortfall: None },
            is_lagged,
        })
    }
}
