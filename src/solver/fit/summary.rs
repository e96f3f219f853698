use std::fmt;

use super::{Fit, plot};
use crate::base::Warning;
use crate::base::text::Figure;
use crate::base::vector::sum_of;

impl Fit {
    /// The main facts, as labels and values for a person to read. Their wording may change.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let (model, phi) = (&self.model, self.phi());
        let mut method = format!("{} regularizer, {} solver", model.regularizer, model.solver);
        method.extend(model.rule.iter().map(|rule| format!(", {rule} rule")));
        method.extend(model.lambda.map(|lambda| format!(", λ = {}", Figure(lambda))));

        let peak = (0..phi.len()).rev().max_by(|&a, &b| phi[a].abs().total_cmp(&phi[b].abs())).unwrap_or(0);
        let (height, place) = (Figure(phi[peak]), Figure(self.grid().nodes()[peak]));
        // Where the kernel's lobes cancel, what is left is rounding.
        let cancels = model.gain().abs() < 1e-10 * sum_of(&model.taps(), f64::abs);
        let gain = Figure(if cancels { 0.0 } else { model.gain() });
        let mut kernel = format!("peak {height} at s = {place}, gain {gain}");
        kernel.extend(model.has_intercept().then(|| format!(", offset {}", Figure(model.offset))));

        let mut quality = format!("residual {}", Figure(self.residual_norm));
        quality.extend(self.findings.noise_std.map(|std| format!(", noise σ {}", Figure(std))));
        quality.extend(self.findings.explained.map(|share| format!(", explains {:.2} %", 100.0 * share)));

        let heaviest = self.shares().iter().take(3).filter(|share| share.weight >= 0.005);
        let priors: Vec<String> =
            heaviest.map(|share| format!("{:.0} % {}", 100.0 * share.weight, share.prior)).collect();
        let facts = [
            ("operator", Some(format!("{}, {}", model.operator(), self.grid()))),
            ("data", Some(format!("{} rows used, {} dropped", self.rows, self.dropped_rows))),
            ("method", Some(method)),
            ("stopped", self.details.stop.map(|(step, reason)| format!("at step {step} ({reason})"))),
            ("priors", (!priors.is_empty()).then(|| priors.join("; "))),
            ("kernel", Some(kernel)),
            ("fit", Some(quality)),
            ("determined", self.findings.determined.map(|count| self.describe_determined(count))),
        ];
        facts.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
    }

    fn describe_determined(&self, count: usize) -> String {
        let nodes = self.grid().size();
        let is_open = self
            .warnings()
            .iter()
            .any(|warning| matches!(warning, Warning::Undetermined { ensemble: false, .. }));
        let advice = if is_open { "; the prior decides the rest, so try the ensemble" } else { "" };
        format!("{count} of {nodes} directions{advice}")
    }
}

/// The summary ends with the warnings; `{:#}` leaves them out.
impl fmt::Display for Fit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (label, value) in self.facts() {
            writeln!(out, "{label:<11} {value}")?;
        }
        write!(out, "\n{}", plot::draw(&self.model))?;
        if !out.alternate() {
            self.findings.warnings.iter().try_for_each(|warning| write!(out, "\nwarning: {warning}"))?;
        }
        Ok(())
    }
}
