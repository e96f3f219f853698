//! What particles and fields hand back.

use std::fmt;

use super::provenance::Provenance;
use super::solved::Solved;
use crate::base::text::Figure;
use crate::base::vector::{all_finite, dot, largest, scaled, times};
use crate::base::{Decision, Error, Result, Warning};
use crate::learn::result::{Control, with_deviation};
use crate::solver::fit::{Band, Share, plot};

/// One radial kernel. Its nodes lie close enough to be joined by straight lines.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Law {
    /// `force` or `alignment` for particles, and the operator's name for a field.
    pub operator: String,
    /// For particles, what it depends on: `pair`, `intramolecular`, `bond`, `angle`, `dihedral` or `external`. A model of
    /// release 0.3 has none, and all of its kernels are of pairs.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub kind: Option<String>,
    /// For a pair, the two species. They are sorted, unless the laws are nonreciprocal: the first then feels the force, and the
    /// second exerts it.
    pub pair: Option<[String; 2]>,
    /// The type of a bond, an angle or a dihedral, or the axis of an external force.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub label: Option<String>,
    /// Even distances, over the range that the data reach.
    pub nodes: Vec<f64>,
    /// Those of the trapezoid rule.
    pub weights: Vec<f64>,
    /// The kernel at the nodes.
    pub phi: Vec<f64>,
    /// The lower edge of its 95 % band.
    pub lower: Vec<f64>,
    /// The upper edge.
    pub upper: Vec<f64>,
    /// How much the data explore each distance, as a density. For particles it is that of the pairs' distances.
    pub rho: Vec<f64>,
    /// For a force, its integral from each node to the last.
    pub potential: Option<Vec<f64>>,
    /// The same in units of kT, where the particles' Brownian motion gives that.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub potential_kt: Option<Vec<f64>>,
    /// Whether chance alone could give the kernel.
    pub idle: bool,
    /// The priors, the heaviest first.
    pub shares: Vec<Share>,
}

impl Law {
    /// The vagueness from which on a kernel as a whole is in doubt.
    const VAGUE: f64 = 0.6;

    /// `more` is a variance to add at each distance, and `density` says how much the data explore it.
    pub(super) fn new(
        operator: &str,
        (solved, kernel): (&Solved, usize),
        [least, most]: [f64; 2],
        count: usize,
        more: impl Fn(f64) -> f64,
        density: impl Fn(f64) -> f64,
    ) -> Result<Self> {
        let step = (most - least).max(1e-9 * most.abs()).max(1e-100) / (count - 1) as f64;
        let nodes: Vec<f64> = (0..count).map(|k| least + step * k as f64).collect();
        let weights: Vec<f64> =
            (0..count).map(|k| if k == 0 || k == count - 1 { step / 2.0 } else { step }).collect();
        let (phi, deviations): (Vec<f64>, Vec<f64>) = nodes
            .iter()
            .map(|&r| (solved.at(kernel, r), more(r)))
            .map(|((value, variance), more)| (value, (variance + more).sqrt()))
            .unzip();
        let (band, rho): (_, Vec<f64>) =
            (Band::around(&phi, &deviations), nodes.iter().map(|&r| density(r)).collect());
        if !all_finite(band.upper()) {
            return Err(Error::OutOfRange);
        }
        Ok(Self {
            operator: operator.into(),
            kind: None,
            pair: None,
            label: None,
            rho: scaled(&rho, dot(&rho, &weights).max(f64::MIN_POSITIVE).recip()),
            lower: band.lower().into(),
            upper: band.upper().into(),
            potential: None,
            potential_kt: None,
            idle: solved.is_idle[kernel],
            shares: solved.shares[kernel].clone(),
            nodes,
            weights,
            phi,
        })
    }

    /// Such as `Ne-Xe`, `alignment Ne-Xe` or `bond 1`; or a field's operator.
    pub fn name(&self) -> String {
        let kind = self.kind.as_deref().filter(|&kind| kind != "pair").unwrap_or(&self.operator);
        match (&self.pair, &self.label) {
            (Some([a, b]), _) if kind == "force" => format!("{a}-{b}"),
            (Some([a, b]), _) => format!("{kind} {a}-{b}"),
            (None, Some(label)) => format!("{kind} {label}"),
            (None, None) => kind.into(),
        }
    }

    /// The kernel between its nodes. Before the first it keeps that value. Past the last it is 0, unless it has a `label`, and then
    /// keeps that value too.
    pub fn at(&self, distance: f64) -> f64 {
        let (first, last) = (self.nodes[0], self.nodes.len() - 1);
        let place = (distance - first).max(0.0) / (self.nodes[last] - first) * last as f64;
        let before = (place as usize).min(last - 1);
        if place > last as f64 + 1e-6 {
            if self.label.is_some() { self.phi[last] } else { 0.0 }
        } else {
            self.phi[before] + (place - before as f64) * (self.phi[before + 1] - self.phi[before])
        }
    }

    /// Its first node and its last.
    pub(super) fn ends(&self) -> [f64; 2] {
        [self.nodes[0], self.nodes[self.nodes.len() - 1]]
    }

    pub(super) fn is_whole(&self) -> bool {
        self.nodes.len() > 1
            && self.nodes.len() == self.phi.len()
            && self.nodes.is_sorted_by(|a, b| a < b)
            && (self.nodes[0] >= 0.0 || self.label.is_some())
    }

    /// The band's deviation as a share of the kernel, both weighted by ρ.
    pub(super) fn vagueness(&self) -> f64 {
        let (weights, reach): (_, Vec<f64>) = (
            times(&self.rho, &self.weights),
            self.upper.iter().zip(&self.phi).map(|(upper, phi)| (upper - phi) / Band::REACH).collect(),
        );
        (dot(&times(&reach, &reach), &weights) / dot(&times(&self.phi, &self.phi), &weights)).sqrt()
    }

    /// Names the widest stretch on which the band is wider than half of the kernel's peak, unless all of it is in doubt.
    pub(super) fn open_stretch(&self) -> Option<Warning> {
        let open: Vec<usize> =
            (0..self.phi.len()).filter(|&l| self.upper[l] - self.phi[l] > 0.5 * largest(&self.phi)).collect();
        let widest =
            open.chunk_by(|a, b| a + 1 == *b).max_by_key(|stretch| stretch.len()).filter(|stretch| {
                !self.idle && self.vagueness() < Self::VAGUE && 50 * stretch.len() > self.phi.len()
            })?;
        Some(Warning::OpenBand { from: self.nodes[widest[0]], to: self.nodes[widest[widest.len() - 1]] })
    }
}

/// A field's last frame, for the report: its shape, its steps and its values.
pub(crate) type Picture = (Vec<usize>, Vec<f64>, Vec<f64>);

/// Radial kernels, and how well they fit. `M` is the model that predicts, and can be saved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Laws<M> {
    /// What predicts.
    pub model: M,
    /// The kernels.
    pub kernels: Vec<Law>,
    /// What was fitted: `force`, `velocity`, `acceleration`, `change` or `response`.
    pub response: String,
    /// The number of equations.
    pub rows: u64,
    /// The deviation of what is left of each.
    pub noise_std: f64,
    /// 100 (1 − ‖residuals‖ / ‖response‖).
    pub fit_percent: f64,
    /// Likewise, with each fifth of the data predicted from the rest.
    pub held_out_percent: Option<f64>,
    /// For Brownian tracks, the diffusion constant.
    pub diffusion: Option<f64>,
    /// Its deviation.
    pub diffusion_std: Option<f64>,
    /// For tracks whose shutter is known, the deviation of the error in each coordinate.
    pub position_error: Option<f64>,
    /// The terms that are single numbers, such as a diffusivity.
    pub controls: Vec<Control>,
    /// The choices that were made from the data.
    pub decisions: Vec<Decision>,
    /// The reasons to doubt the result.
    pub warnings: Vec<Warning>,
    /// What was assumed.
    pub notes: Vec<String>,
    /// How each run of particles was read.
    pub read: Vec<Provenance>,
    /// Some measured values, each with its prediction.
    pub(crate) compared: Vec<(f64, f64)>,
    pub(crate) picture: Option<Picture>,
}

impl<M> Laws<M> {
    pub(super) fn new(
        model: M,
        kernels: Vec<Law>,
        response: &str,
        solved: &Solved,
        controls: &[&str],
    ) -> Self {
        let percent = |share: f64| 100.0 * (1.0 - share.sqrt());
        let about = |law: &Law, warning: Warning| {
            if kernels.len() > 1 {
                Warning::About { name: law.name(), warning: Box::new(warning) }
            } else {
                warning
            }
        };
        let doubt = |law: &Law| {
            let share = law.vagueness();
            (!law.idle && share >= Law::VAGUE).then(|| about(law, Warning::WideBand { share }))
        };
        let control = |(name, [coefficient, std]): (&&str, [f64; 2])| {
            Control::new(name, (&[], 0), [coefficient, std, 0.0])
        };
        Self {
            model,
            response: response.into(),
            rows: solved.rows as u64,
            noise_std: solved.noise_std,
            fit_percent: percent(solved.unexplained.0),
            held_out_percent: solved.unexplained.1.map(percent).filter(|score| score.is_finite()),
            diffusion: None,
            diffusion_std: None,
            position_error: None,
            controls: controls.iter().zip(solved.controls()).map(control).collect(),
            decisions: solved.decisions.clone(),
            warnings: Warning::grouped(kernels.iter().filter_map(doubt).collect()),
            kernels,
            notes: Vec::new(),
            read: Vec::new(),
            compared: Vec::new(),
            picture: None,
        }
    }

    /// Each choice that was made from the data: what was tried, its score, and why it won or lost.
    pub fn explanation(&self) -> String {
        let priors = |law: &Law| {
            let decision = Decision::new(format!("the priors of {}", law.name()), "the weight");
            law.shares.iter().take(5).fold(decision, |decision, share| {
                decision.with(&share.prior, share.weight, "weighed by its evidence")
            })
        };
        self.decisions
            .iter()
            .cloned()
            .chain(self.kernels.iter().map(priors))
            .map(|it| it.to_string())
            .collect::<Vec<_>>()
            .join("\n")
    }

    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let held_out = self
            .held_out_percent
            .map_or(String::new(), |score| format!(", and {score:.2} % on held-out data"));
        let explained = 100.0 * (1.0 - (1.0 - self.fit_percent / 100.0).powi(2));
        let mut facts = Provenance::facts(&self.read);
        facts.extend([
            (
                "response",
                format!(
                    "{}: {} rows, of whose variance the kernels explain {explained:.1} %",
                    self.response, self.rows
                ),
            ),
            ("fit", format!("{:.2} %{held_out}", self.fit_percent)),
        ]);
        facts.extend(
            self.diffusion.zip(self.diffusion_std).map(|(own, std)| ("diffusion", with_deviation(own, std))),
        );
        facts.extend(
            self.position_error
                .map(|own| ("positions", format!("an error of {} in each coordinate", Figure(own)))),
        );
        facts.extend(
            self.controls
                .iter()
                .map(|it| ("control", format!("{}: {}", it.name, with_deviation(it.coefficient, it.std)))),
        );
        facts.extend(self.notes.iter().map(|note| ("note", note.clone())));
        facts
    }
}

impl<M> fmt::Display for Laws<M> {
    /// The alternate form leaves the warnings out.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(
            &self
                .facts()
                .iter()
                .map(|(label, value)| format!("{label:<11} {value}"))
                .collect::<Vec<_>>()
                .join("\n"),
        )?;
        for law in &self.kernels {
            let [least, most] = law.ends().map(Figure);
            let known = if law.idle {
                "no effect that the data show".into()
            } else {
                format!(
                    "known to {} %",
                    Figure(format!("{:.1e}", 100.0 * law.vagueness()).parse().unwrap_or(f64::NAN))
                )
            };
            write!(out, "\n\n{:<11} {}, from {least} to {most}: {known}", "kernel", law.name())?;
            if self.kernels.len() <= 6 {
                write!(
                    out,
                    "\n{}",
                    plot::draw_curve(&law.nodes, &law.phi, Some((&law.lower, &law.upper)), |s| law.at(s))
                )?;
            }
        }
        let warnings = if out.alternate() { &[][..] } else { &self.warnings };
        warnings.iter().try_for_each(|warning| write!(out, "\nwarning: {warning}"))
    }
}

#[cfg(feature = "serde")]
impl<M> serde::Serialize for Laws<M> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        #[derive(serde::Serialize)]
        struct Response<'a> {
            name: &'a str,
            rows: u64,
            noise_std: f64,
            fit_percent: f64,
            held_out_percent: Option<f64>,
            #[serde(skip_serializing_if = "Option::is_none")]
            diffusion: Option<f64>,
            #[serde(skip_serializing_if = "Option::is_none")]
            diffusion_std: Option<f64>,
            #[serde(skip_serializing_if = "Option::is_none")]
            position_error: Option<f64>,
            controls: &'a [Control],
            decisions: &'a [Decision],
        }
        #[derive(serde::Serialize)]
        struct Whole<'a> {
            warnings: Vec<String>,
            notes: &'a [String],
            read: &'a [Provenance],
            kernels: &'a [Law],
            responses: [Response<'a>; 1],
        }
        let Self {
            rows,
            noise_std,
            fit_percent,
            held_out_percent,
            diffusion,
            diffusion_std,
            position_error,
            ..
        } = *self;
        let response = Response {
            name: &self.response,
            rows,
            noise_std,
            fit_percent,
            held_out_percent,
            diffusion,
            diffusion_std,
            position_error,
            controls: &self.controls,
            decisions: &self.decisions,
        };
        Whole {
            warnings: self.warnings.iter().map(ToString::to_string).collect(),
            notes: &self.notes,
            read: &self.read,
            kernels: &self.kernels,
            responses: [response],
        }
        .serialize(serializer)
    }
}

/// The first keys of a saved file, which say what it is.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Heading {
    format: String,
    version: u64,
}

impl Heading {
    const VERSION: u64 = 2;

    /// A file stays at version 1 unless it `holds_more` than that version has.
    pub(super) fn new(format: &str, holds_more: bool) -> Self {
        Self { format: format.into(), version: if holds_more { Self::VERSION } else { 1 } }
    }

    pub(super) fn check(&self, format: &str, is_whole: bool) -> Result<()> {
        match self.version {
            _ if self.format != format => Err(Error::Damaged(format!(
                "this is a {} file, where a {format} file is needed",
                self.format
            ))),
            found if found > Self::VERSION => Err(Error::NewerFormat { found, supported: Self::VERSION }),
            _ if !is_whole => Err(Error::Damaged(format!("the {format} file is damaged; make it again"))),
            _ => Ok(()),
        }
    }
}
