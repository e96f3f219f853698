//! Joins the findings of all responses.

use std::sync::Arc;

use super::finishing::Findings;
use crate::base::{Result, Warning};
use crate::learn::result::Learned;

/// A response that failed is an error only if all did.
pub(crate) fn gather(
    found: Vec<Result<Findings>>,
    names: &[&str],
    warnings: Vec<Warning>,
) -> Result<Learned> {
    let mut learned = Learned {
        kernels: Vec::new(),
        outcomes: Vec::new(),
        failures: Vec::new(),
        warnings,
        notes: Vec::new(),
        reading: Default::default(),
    };
    if found.iter().all(Result::is_err) {
        return found.into_iter().try_for_each(|findings| findings.map(drop)).map(|()| learned);
    }
    for (index, (findings, &name)) in found.into_iter().zip(names).enumerate() {
        let about = |warning: Warning| match warning {
            Warning::NoSecondPass { .. } => warning,
            _ if names.len() == 1 => warning,
            _ => Warning::About { name: name.into(), warning: Box::new(warning) },
        };
        let warnings = match findings {
            Ok(Findings { kernels, outcome, notes, warnings }) => {
                learned.notes.extend(notes);
                learned.kernels.extend(kernels);
                learned.outcomes.push(outcome);
                warnings
            }
            Err(error) => {
                let warning = Warning::Other(format!("It has no kernels: {error}."));
                learned.failures.push((index, name.into(), Arc::new(error)));
                vec![warning]
            }
        };
        let new: Vec<Warning> =
            warnings.into_iter().map(about).filter(|warning| !learned.warnings.contains(warning)).collect();
        learned.warnings.extend(new);
    }
    learned.warnings = Warning::grouped(std::mem::take(&mut learned.warnings));
    Ok(learned)
}
