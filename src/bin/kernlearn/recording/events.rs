//! A column of codes, as an input of ones and zeros for each code.

use std::ops::Range;
use std::sync::Arc;

use kernlearn::learn::Series;
use kernlearn::limits;

use super::channel::Channel;
use crate::failure::{Result, refuse};

struct Indicator {
    codes: Arc<dyn Series>,
    code: f64,
}

impl Series for Indicator {
    fn samples(&self) -> usize {
        self.codes.samples()
    }

    fn read(&self, samples: Range<usize>) -> kernlearn::Result<Vec<f64>> {
        Ok(self.codes.read(samples)?.into_iter().map(|code| f64::from(code == self.code)).collect())
    }
}

/// An input for each code of `column`. A table numbers its codes from 1, and gives their `labels`.
pub(super) fn indicators(column: &Channel, labels: &[String]) -> Result<Vec<Channel>> {
    let mut codes: Vec<f64> = Vec::new();
    for start in (0..column.series.samples()).step_by(1 << 16) {
        for code in column.series.read(start..column.series.samples().min(start + (1 << 16)))? {
            if code != 0.0 && !code.is_nan() && !codes.contains(&code) {
                codes.push(code);
            }
            if codes.len() > limits::INPUTS {
                refuse!(
                    "{} has over {} different codes; if it is a measured quantity, give it to --input",
                    column.name,
                    limits::INPUTS
                );
            }
        }
    }
    let indicator = |code: f64| {
        let label = labels.get((code as usize).wrapping_sub(1)).cloned().unwrap_or_else(|| code.to_string());
        let (name, fuller_name) =
            (format!("{}={label}", column.name), format!("{}={label}", column.fuller_name));
        Channel {
            name,
            fuller_name,
            series: Arc::new(Indicator { codes: Arc::clone(&column.series), code }),
            ..column.clone()
        }
    };
    Ok(codes.into_iter().map(indicator).collect())
}

/// The input `name` of a run in which its code never occurs, beside the run's `column` of codes.
pub(super) fn absent(name: &str, column: &Channel) -> Channel {
    let series = Arc::new(Indicator { codes: Arc::clone(&column.series), code: f64::NAN });
    Channel { name: name.into(), fuller_name: name.into(), series, ..column.clone() }
}

/// The code in the name of an indicator.
pub(super) fn code(name: &str) -> &str {
    name.split_once('=').map_or(name, |(_, code)| code)
}

/// Numbers by their value, and then words by the alphabet.
pub(super) fn by_code(a: &str, b: &str) -> std::cmp::Ordering {
    let number = |name: &str| code(name).parse().unwrap_or(f64::INFINITY);
    number(a).total_cmp(&number(b)).then(a.cmp(b))
}
