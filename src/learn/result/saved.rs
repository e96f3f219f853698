//! The saved form of a predictor. `docs/formats.md` describes it.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::predictor::{Predicted, Predictor};
use crate::base::Error;
use crate::base::vector::all_finite;
use crate::solver::fit::Model;
use crate::solver::fit::saved::{FORMAT, LATEST_VERSION};

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "this is no kernlearn model")]
enum Saved {
    /// Version 1, with two keys that its first readers pass over.
    Single {
        #[serde(flatten)]
        model: Box<Model>,
        input: Option<String>,
        response: Option<String>,
    },
    Several {
        format: String,
        version: u64,
        inputs: Vec<String>,
        warnings: Vec<String>,
        responses: Vec<Response>,
    },
    /// Enough to say why it can't be read.
    Unreadable { format: String, version: u64 },
}

#[derive(Serialize, Deserialize)]
struct Response {
    name: String,
    offset: f64,
    offsets: Vec<f64>,
    kernels: Vec<Model>,
}

impl Serialize for Predictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { inputs, responses, warnings } = self.clone();
        if let ([input], [Predicted { name, offset, offsets, kernels }]) = (&inputs[..], &responses[..])
            && offsets.len() == 1
        {
            let model = Box::new(Model { offset: *offset, warnings, ..kernels[0].clone() });
            return Saved::Single { model, input: Some(input.clone()), response: Some(name.clone()) }
                .serialize(serializer);
        }
        let responses = responses
            .into_iter()
            .map(|Predicted { name, offset, offsets, kernels }| Response { name, offset, offsets, kernels })
            .collect();
        Saved::Several { format: FORMAT.into(), version: LATEST_VERSION, inputs, warnings, responses }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Predictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let is_whole = |it: &Response, inputs: usize| {
            inputs > 0 && it.kernels.len() == inputs && it.offset.is_finite() && all_finite(&it.offsets)
        };
        match Saved::deserialize(deserializer)? {
            Saved::Single { model, input, response } => {
                let mut predictor = Self::from(*model);
                input.into_iter().for_each(|name| predictor.inputs[0] = name);
                response.into_iter().for_each(|name| predictor.responses[0].name = name);
                Ok(predictor)
            }
            Saved::Several { format, version: LATEST_VERSION, inputs, warnings, responses }
                if format == FORMAT
                    && !responses.is_empty()
                    && responses.iter().all(|it| is_whole(it, inputs.len())) =>
            {
                let responses = responses
                    .into_iter()
                    .map(|Response { name, offset, offsets, kernels }| Predicted {
                        name,
                        offset,
                        offsets,
                        kernels,
                    })
                    .collect();
                Ok(Self { inputs, responses, warnings })
            }
            Saved::Several { format, version, .. } | Saved::Unreadable { format, version } => {
                Err(match version {
                    _ if format != FORMAT => D::Error::custom("this is no kernlearn model"),
                    0..=LATEST_VERSION => D::Error::custom(
                        "the model is damaged: it needs finite offsets, and a whole kernel for each input and response",
                    ),
                    found => D::Error::custom(Error::NewerFormat { found, supported: LATEST_VERSION }),
                })
            }
        }
    }
}
