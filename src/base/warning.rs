use std::fmt;

use super::Spelling;
use super::text::Figure;

/// A reason to doubt a fit. It displays as a sentence that says what to do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The data determine fewer than half of the kernel's directions; the prior fills in the rest.
    #[non_exhaustive]
    Undetermined {
        /// The directions that the data determine.
        determined: usize,
        /// The number of nodes.
        nodes: usize,
        /// Whether the estimate is already the ensemble's.
        ensemble: bool,
    },
    /// The estimate takes in directions that the data barely see, and their noise with them.
    #[non_exhaustive]
    AmplifiedNoise {
        /// The noise to expect in the kernel, as a share of its norm in L²_ρ.
        share: f64,
    },
    /// The functional g all but vanishes at some nodes.
    #[non_exhaustive]
    Unexplored {
        /// Where those nodes are.
        nodes: Vec<f64>,
    },
    /// The fit is little better than none.
    #[non_exhaustive]
    ExplainsLittle {
        /// The share of the response's energy that is explained, adjusted for the freedom used.
        explained: f64,
    },
    /// The response is zero throughout, or constant beside an intercept, so the kernel is zero.
    ZeroResponse,
    /// A constant would fit the response much better than the kernel alone does.
    #[non_exhaustive]
    MissingIntercept {
        /// The mean of the response.
        mean: f64,
    },
    /// The kernel hasn't died out at the end of its support.
    #[non_exhaustive]
    ShortSupport {
        /// Its size there, as a share of its peak.
        tail: f64,
    },
    /// The kernel hasn't died out at the start of a support that reaches below 0.
    #[non_exhaustive]
    LateStart {
        /// Its size there, as a share of its peak.
        head: f64,
    },
    /// A point rule skips samples of an input that isn't smooth between its nodes.
    RoughInput,
    /// The residuals correlate with the input's future: there is feedback, or a clock is off.
    #[non_exhaustive]
    ResponseLeads {
        /// The input's name, in `learn`.
        input: Option<String>,
    },
    /// The noise grows with the response, where the rules and bands assume that it doesn't.
    UnevenNoise,
    /// Neighbouring residuals are correlated, where the rules and bands assume that they aren't.
    #[non_exhaustive]
    Autocorrelated {
        /// The correlation at lag one.
        correlation: f64,
    },
    /// There are more unknowns than observations.
    #[non_exhaustive]
    MoreNodesThanRows {
        /// The number of nodes.
        nodes: usize,
        /// The number of rows used.
        rows: u64,
    },
    /// A rule's criterion is best at an end of the range searched.
    #[non_exhaustive]
    NoOptimum {
        /// Whether that is the end of the largest λ.
        upper: bool,
    },
    /// The L-curve has no corner.
    #[non_exhaustive]
    NoCorner {
        /// What was used in its place.
        fallback: &'static str,
    },
    /// No estimate has a residual as small, or as large, as the noise given.
    #[non_exhaustive]
    NoiseOutOfReach {
        /// The norm of the noise given.
        noise_norm: f64,
        /// The nearest residual norm that an estimate has.
        residual_norm: f64,
    },
    /// The solver ran out of steps before it settled.
    #[non_exhaustive]
    IterationCap {
        /// The steps taken.
        iterations: usize,
    },
    /// The rows that were dropped for want of the input's past hold most of what it does.
    LostEvent,
    /// The residuals wander, as they do with a drift or an integrator.
    Drift,
    /// The residuals bend with the prediction.
    #[non_exhaustive]
    Nonlinear {
        /// The bend's share of their variance.
        share: f64,
    },
    /// Some inputs can stand in for each other.
    #[non_exhaustive]
    Confused {
        /// Their names.
        inputs: Vec<String>,
    },
    /// The data speak against the sign that was given.
    SignContradicted,
    /// The kernel's band is nearly as large as the kernel.
    #[non_exhaustive]
    WideBand {
        /// Its standard deviation, as a share of its size.
        share: f64,
    },
    /// Moments don't hold what some of `learn`'s steps need.
    #[non_exhaustive]
    NoSecondPass {
        /// Whether they can't tell correlated noise either.
        assumes_white: bool,
    },
    /// The kernel hasn't died out within the longest support that the record allows.
    #[non_exhaustive]
    Unfinished {
        /// Its size at the end, as a share of its peak.
        tail: f64,
    },
    /// The instruments move an input too little.
    #[non_exhaustive]
    WeakInstrument {
        /// The F statistic of the first stage.
        strength: f64,
    },
    /// The gain changes over the record.
    #[non_exhaustive]
    ChangingGain {
        /// The gain in each third, as a share of the one that is reported.
        shares: [f64; 3],
    },
    /// So many rows reach a gap in the input that the gaps were taken to be its mean.
    GapsFilled,
    /// The record is short beside the slowest time constant, so the data don't bound the gain.
    UnboundedGain,
    /// The response follows the input past the end of a support that was given.
    OutlastsSupport,
    /// An input follows a season or a drift too, and the gain depends on which of the two is given that part.
    #[non_exhaustive]
    SharedCourse {
        /// The names of that season or that baseline.
        terms: Vec<String>,
    },
    /// The kernel has more detail than its hats can hold.
    #[non_exhaustive]
    Blurred {
        /// The most hats that it may have.
        knots: usize,
        /// What keeps it from having a coefficient for each lag, unless that is too few rows.
        obstacle: Option<&'static str>,
    },
    /// A longer kernel would explain the baseline nearly as well. Only results of release 0.3 have it.
    BaselineOrTail,
    /// The data don't determine a radial kernel on a stretch of distances.
    #[non_exhaustive]
    OpenBand {
        /// Where the stretch starts.
        from: f64,
        /// Where it ends.
        to: f64,
    },
    /// The input of a nonlocal or an aggregation operator looks noisy.
    NoisyField,
    /// A nonlinear stage was left out, as its fit didn't settle.
    #[non_exhaustive]
    NotConverged {
        /// Its name.
        stage: String,
    },
    /// A prediction uses a curve beyond the range that it was fitted on.
    #[non_exhaustive]
    BeyondRange {
        /// The name of its stage.
        stage: String,
    },
    /// The kernel's first tap stands against its gain, as under feedback that acts within a step.
    InstantReply,
    /// The data can be read in more than one way, or aren't what they seem.
    #[non_exhaustive]
    Reading {
        /// What was found, and how it was read.
        finding: String,
        /// The way to choose, with options between backticks.
        advice: &'static str,
    },
    /// A warning about one of several inputs or responses.
    #[non_exhaustive]
    About {
        /// Its name.
        name: String,
        /// What is doubtful.
        warning: Box<Warning>,
    },
    /// A sentence from your own rule.
    Other(String),
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(out, Spelling::Flags)
    }
}

impl Warning {
    /// Makes one warning of three or more that say the same of different inputs or responses. It lists them all.
    pub(crate) fn grouped(warnings: Vec<Self>) -> Vec<Self> {
        /// What it says, and of whom.
        fn parts(warning: &Warning) -> (Warning, String) {
            match warning {
                Warning::About { name, warning } => match parts(warning) {
                    (warning, inner) if inner.is_empty() => (warning, name.clone()),
                    (warning, inner) => (warning, format!("{inner} for {name}")),
                },
                Warning::ResponseLeads { input: Some(name) } => {
                    (Warning::ResponseLeads { input: Some(String::new()) }, name.clone())
                }
                _ => (warning.clone(), String::new()),
            }
        }
        let is_like = |a: &Self, b: &Self| match (parts(a).0, parts(b).0) {
            (a @ (Self::Other(_) | Self::Confused { .. } | Self::Reading { .. }), b) => a == b,
            (a, b) => std::mem::discriminant(&a) == std::mem::discriminant(&b),
        };
        let mut grouped = Vec::new();
        for (at, warning) in warnings.iter().enumerate() {
            let names: Vec<String> =
                warnings.iter().filter(|other| is_like(warning, other)).map(|it| parts(it).1).collect();
            if names.len() < 3 || names.contains(&String::new()) {
                grouped.push(warning.clone());
            } else if !warnings[..at].iter().any(|earlier| is_like(warning, earlier)) {
                let has_figures = warnings
                    .iter()
                    .any(|other| is_like(warning, other) && parts(other).0 != parts(warning).0);
                let name =
                    names.join(", ") + if has_figures { " (the figure is the first one's)" } else { "" };
                grouped.push(Self::About { name, warning: Box::new(parts(warning).0) });
            }
        }
        grouped
    }

    /// The sentence, with options as a front end spells them. `Display` spells them as flags.
    pub fn spelled(&self, spelling: Spelling) -> String {
        fmt::from_fn(|out| self.write(out, spelling)).to_string()
    }

    fn write(&self, out: &mut fmt::Formatter<'_>, spelling: Spelling) -> fmt::Result {
        let advise = |advice| spelling.spell(advice);
        match self {
            Self::Undetermined { determined, nodes, ensemble } => {
                let plural = if *determined == 1 { "" } else { "s" };
                let advice =
                    if *ensemble { "Read the band, or use" } else { "Try the ensemble regularizer, or" };
                write!(
                    out,
                    "The data determine only {determined} direction{plural} of {nodes}; the rest of the kernel \
                     comes from the prior. {advice} an input with more frequencies."
                )
            }
            Self::AmplifiedNoise { share } => write!(
                out,
                "The kernel holds amplified noise, likely {:.0} % of its size or more. Try the evidence rule or \
                 the ensemble regularizer, or use more data.",
                100.0 * share.min(1.0)
            ),
            Self::Unexplored { nodes } => {
                let listed: Vec<String> = nodes.iter().take(5).map(|&s| Figure(s).to_string()).collect();
                let more = if nodes.len() > listed.len() { ", …" } else { "" };
                let count =
                    if nodes.len() == 1 { "1 node is".into() } else { format!("{} nodes are", nodes.len()) };
                write!(
                    out,
                    "{count} unexplored (s = {}{more}): the data say almost nothing there. Don't rely on the \
                     kernel at those nodes, or add inputs that reach them.",
                    listed.join(", ")
                )
            }
            Self::ExplainsLittle { explained } if *explained > 0.05 => write!(out, "No input has an effect that the data show: chance or the other terms could give the {:.0} % of the response that the fit explains. Check that the input and the response belong together, or use more data.", 100.0 * explained),
Self::ExplainsLittle { explained } => write!(
                out,
                "The fit explains next to nothing ({:.1} % of the response). Check that the input and the \
                 response belong together, and the operator and the support.",
                100.0 * explained
            ),
            Self::ZeroResponse => out.write_str(
                "The response never changes, so the kernel is 0. Check that it is the right column.",
            ),
            Self::MissingIntercept { mean } => write!(
                out,
                "The response (mean {}) holds a constant that the kernel can't account for. {}",
                Figure(*mean),
                advise("Fit an intercept (`intercept=on`).")
            ),
            Self::ShortSupport { tail } => write!(
                out,
                "The kernel is still at {:.0} % of its peak at the end of its support, so the support may be \
                 too short. Try a longer one.",
                100.0 * tail
            ),
            Self::LateStart { head } => write!(
                out,
                "The kernel is already at {:.0} % of its peak at the start of its support, so the support may be \
                 too short. Start it earlier.",
                100.0 * head
            ),
            Self::RoughInput => out.write_str(&advise(
                "The input is rough between the nodes, and the quadrature skips it there, so the kernel and its \
                 gain may be far off. Use hat functions (`nodes` without `quadrature`), or a node at each sample.",
            )),
            Self::ResponseLeads { input } => write!(
                out,
                "The response leads the input{}, so the kernel may be far off. {}{}",
                input.as_ref().filter(|name| !name.is_empty()).map_or(String::new(), |name| format!(" {name}")),
advise("If a clock is offset, allow negative lags (`support=-A..B`). If feedback steers the input, "),
if input.is_some() { advise("give the loop's set point as `instrument`.") } else { "use the loop's set point as the input, or else learn, whose noise model lessens the harm.".into() }
            ),
            Self::UnevenNoise => out.write_str(
                "The noise is uneven: it grows with the response, as that of counts does, so the kernel and its \
                 band may be far off. Use learn, which weighs the rows.",
            ),
            Self::Autocorrelated { correlation } => write!(
                out,
                "The residuals are autocorrelated ({correlation:.2} at lag one), so bands are too narrow and the \
                 estimate may be too rough. Use learn, which models such noise, and look for a missing input."
            ),
            Self::MoreNodesThanRows { nodes, rows } => write!(
                out,
                "There are more nodes ({nodes}) than rows ({rows}), so the regularizer decides much of the \
                 estimate. {}",
                advise("Use more data, or fewer hat functions (`nodes`).")
            ),
            Self::NoOptimum { upper: true } => out.write_str(
                "The rule found no optimum: it ended at the largest λ searched, where the kernel is near 0. \
                 The data may hold no signal; check them, or try another rule.",
            ),
            Self::NoOptimum { upper: false } => out.write_str(
                "The rule found no optimum: it ended at the smallest λ searched, so the estimate is barely \
                 regularised. That suits data without noise; otherwise try another rule, or fix λ.",
            ),
            Self::NoCorner { fallback } => write!(
                out,
                "The L-curve has no corner, so {fallback} was used in its place. Prefer another rule for these data."
            ),
            Self::NoiseOutOfReach { noise_norm, residual_norm } => {
                let side =
                    if noise_norm < residual_norm { "below the smallest" } else { "above the largest" };
                write!(
                    out,
                    "The noise norm {} is {side} residual that an estimate can have, {}, so the nearest estimate \
                     was used. Check the noise level, or use another rule.",
                    Figure(*noise_norm),
                    Figure(*residual_norm)
                )
            }
            Self::IterationCap { iterations } => write!(
                out,
                "The solver reached its cap of {iterations} iterations before it settled; this is the best \
                 estimate so far. {}",
                advise("Raise the cap (`max-iterations`).")
            ),
            Self::LostEvent => out.write_str(&advise(
                "The very event that shows the kernel lies in the first rows, where the input's unknown past can stand in \
                 for it. Say what the input was: `outside=zero`, `outside=hold` or `outside=periodic`.",
            )),
            Self::Drift => out.write_str(
                "The residuals wander, as with a drift or an integrator, which no finite support holds; the gain and \
                 the kernel's tail may be far off. Add the drift's cause as an input, or take differences: of both \
                 series for a drift, of the response alone for an integrator.",
            ),
            Self::Nonlinear { share } => write!(
                out,
                "The residuals bend as a nonlinear system's do ({:.0} % of their variance), so the kernel holds only near these levels. {}",
100.0 * share,
advise("Fit the curve with `nonlinear=on`.")
            ),
            Self::Confused { inputs } => write!(
                out,
                "The data can't tell {} apart, so only their joint effect is known and their bands are \
                 wide. Leave one out, or add a run in which they vary separately.",
                inputs.join(" and ")
            ),
            Self::SignContradicted => out.write_str(&advise(
                "The data contradict the sign that was given, so the kernel fits them badly. Check the sign, or use `sign=any`.",
            )),
            Self::WideBand { share } => write!(
                out,
                "The data leave the kernel uncertain by {:.0} % of its size, and the prior decides much of it. Read \
                 the band, or use more data or an input with more frequencies.",
                100.0 * share.min(1.0)
            ),
            Self::NoSecondPass { assumes_white } => write!(
                out,
                "{}Moments allow no second pass, so the search for seasons, a baseline, spikes and uneven noise, and the checks for \
                 feedback, drift and nonlinearity, were skipped. Learn from a part of the data itself to run them.",
                if *assumes_white { "White noise was assumed, as these moments hold no lags of evenly spaced rows. " } else { "" }
            ),
            Self::Unfinished { tail } => write!(out, "The kernel is still at {:.0} % of its peak at the longest lag that this record can show, so the gain covers only those lags and its size is a lower bound. Use a longer record.", 100.0 * tail),
Self::WeakInstrument { strength } => write!(out, "The instruments are weak (F = {strength:.1}, where 10 is wanted), so the kernel may keep much of the bias of feedback. Use an instrument that moves the input more."),
Self::ChangingGain { shares: [first, second, last] } => write!(out, "The gain changes over the record: in its thirds it is {first:.2}, {second:.2} and {last:.2} times the one reported, which is only their mean. Fit the parts apart, or look for what changed."),
Self::UnboundedGain => out.write_str("The record is short beside the slowest time constant, so the data don't bound the gain. Read the near end of its band as a lower bound, or use a longer record."),
Self::OutlastsSupport => out.write_str("The response still follows the input past the end of the support, so the gain is incomplete. A baseline may also have taken a part of the kernel. Lengthen the support, or leave it out."),
Self::SharedCourse { terms } => write!(out, "An input follows {} too, and the data can't tell whose effect that part of the response is. The gain gives it to the likelier one, and its band takes in both. {}", terms.join(" and "), advise("If nothing else drifts or repeats, say so with `baseline=constant` or `season=none`.")),
Self::Blurred { knots, obstacle } => write!(out, "The kernel has more detail than {knots} hats can hold, so it is blurred at long lags. A coefficient for each lag {}", obstacle.map_or("needs more rows than there are. Use a longer record, or a shorter support.".into(), |name| format!("doesn't go with {}. Leave that out, or use a shorter support.", advise(name)))),
Self::BaselineOrTail => out.write_str(&advise("A longer kernel would explain the baseline nearly as well, so the gain holds only for the lags shown. If nothing drifts, say so with `baseline=constant`.")),
Self::InstantReply => out.write_str(&advise("The kernel jumps against its gain at lag 0, as it does when feedback steers the input within a step, and the gain is then far off. If there is such a loop, give its set point as `instrument`.")),
Self::NotConverged { stage } => write!(out, "The fit of the curve {stage:?} didn't settle, so the simpler model without it is reported. Try other curves, or more data."),
Self::BeyondRange { stage } => write!(out, "The prediction leaves the range that the curve {stage:?} was fitted on, where nothing is known of it. Don't rely on the extremes."),
Self::OpenBand { from, to } => write!(out, "The data don't determine the kernel at distances from {} to {}, where the prior decides and the band is wide. Don't rely on it there, or add data that differ more.", Figure(*from), Figure(*to)),
Self::NoisyField => out.write_str("The input looks noisy, and this operator takes differences of it, so the kernel may be far off, and more so if the response was differenced from it. Give the snapshots themselves to kernlearn fields, or learn_fields in Python."),
Self::GapsFilled => out.write_str(&advise("Most rows reach a gap in the input, so at longer lags the gaps were taken to be its mean. If you know what they hold, say so with `between`.")),
Self::Reading { finding, advice } => write!(out, "{finding} {}", advise(advice)),
Self::About { name, warning } => write!(out, "{name}: ").and_then(|()| warning.write(out, spelling)),
            Self::Other(sentence) => out.write_str(sentence),
        }
    }
}
