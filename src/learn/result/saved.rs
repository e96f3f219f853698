//! The saved form of a predictor. `docs/formats.md` describes it.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::curves::Stages;
use super::history::History;
use super::interval::Interval;
use super::predictor::{Predicted, Predictor};
use super::reading::Reading;
use crate::base::Error;
use crate::base::vector::all_finite;
use crate::solver::fit::Model;
use crate::solver::fit::saved::{FORMAT, LATEST_VERSION};

/// The version that holds several kernels, and no other term.
const OF_KERNELS: u64 = 2;
/// The version that holds all terms, and no link, surface, curve of each kernel or history that changes a prediction.
const OF_TERMS: u64 = 3;

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "this is no kernlearn model")]
enum Saved {
    Single {
        #[serde(flatten)]
        model: Box<Model>,
        input: Option<String>,
        response: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        interval: Option<Interval>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        history: Option<History>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        reading: Option<Reading>,
    },
    Several {
        format: String,
        version: u64,
        inputs: Vec<String>,
        warnings: Vec<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        reading: Option<Reading>,
        responses: Vec<Predicted>,
    },
    Unreadable {
        format: String,
        version: u64,
    },
}

impl Predicted {
    /// Whether a reader that knows only kernels predicts the same.
    fn has_only_kernels(&self) -> bool {
        self.controls.is_empty()
            && self.seasons.is_empty()
            && self.dynamics.is_none()
            && self.nonlinear.is_none()
            && !self.needs_latest_version()
    }

    fn needs_latest_version(&self) -> bool {
        self.link.is_some()
            || !self.bends.is_empty()
            || self.nonlinear.as_ref().is_some_and(Stages::shapes_each)
            || self.history.as_ref().is_some_and(History::is_essential)
    }

    fn is_whole(&self, inputs: usize) -> bool {
        inputs > 0
            && self.kernels.len() == inputs
            && self.offset.is_finite()
            && self.bends.iter().all(|it| it.is_whole(&self.kernels))
            && all_finite(&self.offsets)
            && self.seasons.iter().all(|season| season.period > 0.0)
            && self.nonlinear.as_ref().is_none_or(|it| it.is_whole(inputs))
            && self.history.as_ref().is_none_or(|it| it.is_whole(inputs))
            && self.dynamics.as_ref().is_none_or(|it| it.is_whole(inputs))
            && self.link.as_ref().is_none_or(|it| it.is_whole())
    }
}

impl Serialize for Predictor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { inputs, responses, warnings, reading } = self.clone();
        let is_plain =
            reading.essential() == Reading::default() && responses.iter().all(Predicted::has_only_kernels);
        // Without seasons, the zone in which dates count changes no prediction.
        let names =
            Some(Reading { as_written: false, ..reading.clone() }).filter(|own| *own != Reading::default());
        if let ([input], [Predicted { name, offset, offsets, kernels, interval, history, .. }]) =
            (&inputs[..], &responses[..])
            && offsets.len() == 1
            && is_plain
        {
            let model = Box::new(Model { offset: *offset, warnings, ..kernels[0].clone() });
            return Saved::Single {
                model,
                input: Some(input.clone()),
                response: Some(name.clone()),
                interval: *interval,
                history: history.clone(),
                reading: names,
            }
            .serialize(serializer);
        }
        let version =
            if reading.needs_latest_version() || responses.iter().any(Predicted::needs_latest_version) {
                LATEST_VERSION
            } else {
                OF_TERMS
            };
        let (version, reading) = if is_plain { (OF_KERNELS, names) } else { (version, Some(reading)) };
        Saved::Several { format: FORMAT.into(), version, inputs, warnings, reading, responses }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Predictor {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Saved::deserialize(deserializer)? {
            Saved::Single { model, input, response, interval, history, reading } => {
                let mut predictor = Self::from(*model);
                input.into_iter().for_each(|name| predictor.inputs[0] = name);
                response.into_iter().for_each(|name| predictor.responses[0].name = name);
                predictor.responses[0].interval = interval;
                predictor.responses[0].history = history.filter(|history| history.is_whole(1));
                predictor.reading = reading.unwrap_or_default();
                Ok(predictor)
            }
            Saved::Several {
                format,
                version: OF_KERNELS..=LATEST_VERSION,
                inputs,
                warnings,
                reading,
                responses,
            } if format == FORMAT
                && !responses.is_empty()
                && responses.iter().all(|it| it.is_whole(inputs.len())) =>
            {
                Ok(Self { inputs, responses, warnings, reading: reading.unwrap_or_default() })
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
