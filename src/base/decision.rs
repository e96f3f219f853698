//! A record of a choice that was made from the data.

use std::fmt;

/// A choice that was made from the data: what was tried, how it scored, and why it won or lost.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Decision {
    /// What was chosen, such as "the components of rain".
    pub topic: String,
    /// What the scores measure.
    pub criterion: &'static str,
    /// The alternatives, in the order in which they were tried.
    pub tried: Vec<Alternative>,
}

/// One of the things that a [`Decision`] weighed.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Alternative {
    /// What it is.
    pub label: String,
    /// Its score, if it could be scored.
    pub score: Option<f64>,
    /// Why it won or lost.
    pub verdict: String,
}

impl Decision {
    pub(crate) fn new(topic: impl Into<String>, criterion: &'static str) -> Self {
        Self { topic: topic.into(), criterion, tried: Vec::new() }
    }

    pub(crate) fn with(mut self, label: impl Into<String>, score: f64, verdict: impl Into<String>) -> Self {
        self.tried.push(Alternative {
            label: label.into(),
            score: Some(score).filter(|it| it.is_finite()),
            verdict: verdict.into(),
        });
        self
    }

    /// The index of the first of `scored` that is within `margin` of the least score. List the simplest first.
    pub(crate) fn simplest(mut self, scored: &[(String, f64)], margin: f64) -> (usize, Self) {
        let least = scored.iter().map(|it| it.1).fold(f64::INFINITY, f64::min);
        let chosen = scored.iter().position(|it| it.1 <= least + margin).unwrap_or(0);
        for (index, (label, score)) in scored.iter().enumerate() {
            let verdict = match index {
                _ if index == chosen && *score <= least => "chosen, as it scores best",
                _ if index == chosen => "chosen, as nothing that is less simple scores clearly better",
                _ if *score < scored[chosen].1 => "lost, as it gains too little over a simpler one",
                _ => "lost, as it scores worse",
            };
            self = self.with(label, *score, verdict);
        }
        (chosen, self)
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} (score: {})", self.topic, self.criterion)?;
        self.tried.iter().try_for_each(|it| {
            let score = it.score.map_or("none".into(), |score| super::text::Figure(score).to_string());
            write!(out, "\n  {score:>10}  {}: {}", it.label, it.verdict)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_simplest_within_the_margin_wins_and_says_why() {
        let scored = [("a", 9.0), ("b", 3.0), ("c", 2.0), ("d", f64::NAN)]
            .map(|(label, score)| (label.to_string(), score));
        let (chosen, decision) = Decision::new("x", "y").simplest(&scored, 1.5);
        assert_eq!((chosen, decision.tried[3].score), (1, None));
        assert!(
            decision.tried[2].verdict.contains("too little") && decision.tried[0].verdict.contains("worse")
        );
        assert_eq!(Decision::new("x", "y").simplest(&scored, 0.0).0, 2);
    }
}
