//! Every numerical setting of the model, each with its reason.
//!
//! Lags count in cells. A size counts in deviations of the response, for a column of deviation 1. A hyperprior of a
//! positive quantity is its median and the deviation of its logarithm.

/// When Newton's method stops.
#[derive(Clone, Copy)]
pub(crate) struct Patience {
    pub(crate) steps: usize,
    /// The fall in cost that a step must promise.
    pub(crate) tolerance: f64,
}

// The hyperpriors of a kernel's components.

/// A component's size. A tap may make all of the response, or a millionth of it.
pub(crate) const KERNEL_SIZE: [f64; 2] = [0.1, 3.0];
/// The decay of an impulse response. People sample a few times faster than their system moves, give or take a factor of 50.
pub(crate) const USUAL_DECAY: [f64; 2] = [10.0, 2.0];
/// The correlation length, in decay times. Most components are nearly pure modes, and the wide deviation allows a rough one.
pub(crate) const PURE_LENGTH: [f64; 2] = [100.0, 5.0];
/// The deviation of the logit of a correlation's power, which so spans all from 1 to 2.
pub(crate) const ROUGHNESS_DEVIATION: f64 = 3.0;
/// The deviation of a frequency, in radians a cell. It stands for a search over all up to π.
pub(crate) const FREQUENCY_DEVIATION: f64 = 0.7;
/// For a gradual rise, the least deviation of its place, and that of the logarithm of its width, which is about half a decay.
pub(crate) const SOFT_ONSET: [f64; 2] = [10.0, 2.0];
/// For a singular kernel: the mean and the deviation of the power by which it falls, which fractional diffusion has from 1 to 3;
/// those of the rate at which it is tempered over its support; and its correlation length in ln s, which leans to a pure power.
pub(crate) const POWER_LAW: [[f64; 2]; 3] = [[2.0, 0.7], [0.0, 2.0], [20.0, 2.0]];

/// A slow mode that is tried with no score test: one that another input has, or one as slow as the record allows. Without the
/// first a weak input's gain in a slow system is missed, and without the second a baseline takes a slow system's slowest part.
pub(crate) struct SlowMode {
    /// As a share of the lags that the rows show well.
    pub(crate) decay: f64,
    /// As a share of the step response's peak.
    pub(crate) gain: f64,
    /// Of the logarithms of both.
    pub(crate) deviation: f64,
    /// Any decay over this share of those lags is also tried far slower, and as an integrator.
    pub(crate) least_decay: f64,
    /// It counts only beyond this Bayes factor. At 1 the band would often be wide where the data can't see such a mode at all.
    pub(crate) bayes_factor: f64,
}
pub(crate) const SLOW_MODE: SlowMode =
    SlowMode { decay: 0.4, gain: 0.7, deviation: 0.7, least_decay: 0.125, bayes_factor: 1.6 };

/// What an impulse response may hide at long lags.
pub(crate) struct TailPrior {
    /// The tail's gain in each octave of lags, as a share of the step response's peak. Without it, the gains of slow systems are missed.
    pub(crate) size: [f64; 2],
    /// The factors on that size for a kernel that is one mode, and for any other, when the tail's size is integrated over.
    pub(crate) factors: [f64; 2],
    /// The time of the tail's quickest bump, and that of its slowest as a share of the record. A slower one would be a baseline.
    pub(crate) times: [f64; 2],
}
pub(crate) const TAIL: TailPrior = TailPrior { size: [0.008, 2.0], factors: [0.3, 4.0], times: [8.0, 0.17] };

/// The prior of g, for a positive kernel that is a function of g.
pub(crate) struct Latent {
    /// Between its peaks a distribution is next to nothing, so g must fall far. A smaller size makes the peaks too sharp.
    pub(crate) size: [f64; 2],
    /// The correlation length, as a share of the support.
    pub(crate) length: [f64; 2],
    /// The mean and the deviation of the logit of the correlation's power, which leans to a smooth g.
    pub(crate) power: [f64; 2],
    /// The size of g's own level, which the data set.
    pub(crate) level: [f64; 2],
}
pub(crate) const LATENT: Latent =
    Latent { size: [5.0, 0.8], length: [0.25, 0.7], power: [6.0, 2.0], level: [3.0, 0.3] };

// The hyperpriors of the other terms.

/// The size of a baseline, a season, a state at the start or a kernel's fine detail, which may be absent or as large as the response.
pub(crate) const NUISANCE_SIZE: [f64; 2] = [0.1, 2.0];
/// A control's coefficient is all but free. Collinear controls may each make many times the response.
pub(crate) const CONTROL_SIZE: [f64; 2] = [30.0, 0.3];

/// What the inputs did before their record.
pub(crate) struct UnknownPast {
    /// It is about as large as their record.
    pub(crate) size: [f64; 2],
    /// How far its level may be from the record's, in deviations of the input. Without it, a slow system's free decay and an
    /// integrator's drift pass for a baseline, which then takes the slow part of the kernel too.
    pub(crate) level: f64,
    /// The most columns in all runs.
    pub(crate) columns: usize,
    /// The energy, in variances of the noise, below which the data couldn't see a column.
    pub(crate) unseen: f64,
}
pub(crate) const START: UnknownPast =
    UnknownPast { size: [1.0, 0.7], level: 0.15, columns: 256, unseen: 0.25 };

/// The baseline's correlation length, as a share of the longest run.
pub(crate) const BASELINE_LENGTH: [f64; 2] = [0.5, 1.0];
/// The mean and the deviation of the power by which the variance of a season's harmonics falls.
pub(crate) const HARMONICS_POWER: [f64; 2] = [3.0, 1.5];
/// A curve's parameters are made so that a change of 1 is a large one.
pub(crate) const CURVE_SIZE: [f64; 2] = [0.5, 1.0];

/// An effect by value and lag.
pub(crate) struct SurfacePrior {
    /// The hats along the lags. With a dozen along the values, they make about 200 columns.
    pub(crate) lags: usize,
    /// The correlation length along the values, as a share of their range; and the logit of its power, which leans to smooth.
    pub(crate) length: [f64; 2],
    pub(crate) power: [f64; 2],
    /// The first decays of its two components, as shares of the support. Heat acts within days, and cold over weeks.
    pub(crate) reaches: [f64; 2],
}
pub(crate) const SURFACE: SurfacePrior =
    SurfacePrior { lags: 16, length: [0.5, 1.0], power: [2.0, 2.0], reaches: [0.08, 0.35] };

// The cautious fit.

/// When an input follows a season or a drift.
pub(crate) struct SharedCourse {
    /// An input follows a season or a drift if its innovations have this many times their mean power there. Chance rarely gives it.
    pub(crate) power: f64,
    /// A drift is this many of the slowest cosines.
    pub(crate) cosines: usize,
}
pub(crate) const SHARED_COURSE: SharedCourse = SharedCourse { power: 3.0, cosines: 6 };

/// A term can't be told from the others if they make this share of it.
pub(crate) const CONFUSABLE: f64 = 0.99;
/// The size of a term that is left free: as large as the response, whatever the evidence says.
pub(crate) const FREE_SIZE: [f64; 2] = [1.0, 0.05];

// The search.

/// What a component must take off −2 log of the evidence. A proposal must promise twice that to be tuned at all.
pub(crate) const COMPONENT_PENALTY: f64 = 2.0;
/// The shortest decay that is proposed, and the ratio to the next. Newton's method finds what lies between.
pub(crate) const PROPOSED_DECAYS: [f64; 2] = [0.7, 1.8];
/// The most components of a kernel, besides its tail. A rough one stands for any more.
pub(crate) const MOST_COMPONENTS: usize = 5;
/// A model this far behind the best in −2 log of the evidence has a weight under 2 %, and is dropped.
pub(crate) const PLAUSIBLE: f64 = 8.0;

/// The models that an estimate averages.
pub(crate) struct Averaged {
    /// The most models that are averaged, each of which costs a joint solve.
    pub(crate) most: usize,
    /// What is taken off each weight. The rarest models would make most of a variance, and move no 95 % interval.
    pub(crate) trimmed: f64,
}
pub(crate) const AVERAGED: Averaged = Averaged { most: 6, trimmed: 0.03 };
/// Hyperparameters that differ by less make the same shape, which must not be counted as two models.
pub(crate) const ALIKE: f64 = 0.3;

/// A term with more columns is integrated out while a kernel is searched, and a narrower one may be tuned with it.
pub(crate) const WIDE_TERM: usize = 64;
/// More kernels than this are tuned one at a time, as each joint step costs the cube of all their columns.
pub(crate) const JOINT_KERNELS: usize = 6;
/// Twice the log Bayes factor from which a term is reported. Its tuned size gains a few by chance.
pub(crate) const CLEAR_EVIDENCE: f64 = 10.0;
/// The data contradict a sign that moves the kernel this far, in squared deviations beyond its degrees of freedom.
pub(crate) const CONTRADICTED: f64 = 25.0;
/// What is left out of the kernel that is shown: no tap over the first share of its norm, and no more than the others of its
/// error and of its gain's deviation.
pub(crate) const NEGLIGIBLE_END: [f64; 3] = [0.003, 0.2, 0.7];

// Newton's method and the outer loop.

/// While the error model is still rough.
pub(crate) const ROUGH: Patience = Patience { steps: 12, tolerance: 0.3 };
/// For models that are compared. A cost within a tenth of its least changes no weight.
pub(crate) const FINE: Patience = Patience { steps: 40, tolerance: 0.1 };
/// The longest step, in deviations of a hyperprior. The cost is far from quadratic beyond it.
pub(crate) const LONGEST_STEP: f64 = 0.6;
/// The most rounds of the outer loop, for a linear model and for one with curves.
pub(crate) const MOST_ROUNDS: [usize; 2] = [10, 6];
/// The most steps of Newton's method for a link. Each divides a mean that is too high by e, and rare events start so.
pub(crate) const MOST_REWEIGHTINGS: usize = 16;
/// The loop ends when a round changes the variance of the innovations by less than this share.
pub(crate) const SETTLED: f64 = 0.03;
/// The draws from the posterior to whose residuals the noise is fitted, so that a kernel can't hide it.
pub(crate) const DRAWS: usize = 4;
/// What curves must take off the logarithm of the held-out error, and what each further one must.
pub(crate) const CURVE_MARGINS: [f64; 2] = [0.05, 0.02];

// The error model.

/// In robust deviations: from the first a residual counts for less, if any passes the second. Normal noise never gives that.
pub(crate) const OUTLYING: [f64; 2] = [4.0, 6.0];
/// More outliers than this share of the rows are the noise's own tails.
pub(crate) const MOST_OUTLIERS: f64 = 0.08;
/// What a variance that follows the inputs must take off the deviance, for each row and in all; and the most that any weights
/// may add to the share of the response that is unexplained. Weights that do worse only move a misfit.
pub(crate) const UNEVEN_VARIANCE: [f64; 3] = [0.3, 30.0, 0.15];
/// The step, in Fisher's z, between the noise's correlations that are averaged over. It changes their time by a factor of 4.
pub(crate) const CORRELATION_STEP: f64 = 0.7;
/// The rows over which the inputs' activity is averaged, on either side.
pub(crate) const ACTIVITY_TIME: f64 = 8.0;
/// Below this share of rows with a whole past, residuals are too gappy for an autoregression.
pub(crate) const EVEN_ENOUGH: f64 = 0.3;
/// The rows on either side of a step that its test looks at. The baseline takes what is slower.
pub(crate) const STEP_WINDOW: usize = 24;

// The columns.

/// How far a kernel without a support reaches: so many times the record, for the gain of a slow mode, and at most so many lags.
pub(crate) const REACH: [f64; 2] = [3.0, 32_768.0];

/// Where a kernel's hats stand.
pub(crate) struct Knots {
    /// The first hats stand at every lag up to this one, and then this share of the distance from it apart.
    pub(crate) first: [f64; 2],
    /// A given support has a coefficient for every node up to this many: where its hats can be refined, and where they can't.
    pub(crate) every_node: [usize; 2],
    /// The signal, in variances of the noise, that may be lost between two knots.
    pub(crate) lost_signal: f64,
    /// The most knots of a kernel. Past them the time is better spent in the solver without matrices.
    pub(crate) most: usize,
}
pub(crate) const KNOTS: Knots =
    Knots { first: [24.0, 0.18], every_node: [130, 400], lost_signal: 0.05, most: 1040 };

/// For that solver: the most lags that it chooses, and the draws from the posterior that make its band.
pub(crate) const LONG_KERNEL: [usize; 2] = [1 << 18, 12];
/// The baseline's hats in one run, and in all.
pub(crate) const BASELINE_HATS: [usize; 2] = [31, 64];
/// The most times of a panel that get a common effect. Each is a column, and this is half of all that a model may have.
pub(crate) const PANEL_TIMES: usize = 1024;
/// The harmonics of a season, which resolve a twelfth of it.
pub(crate) const MOST_HARMONICS: usize = 6;

// Rounding.

/// Sums lose digits below this share of their size. It is added to them as noise, so that rounding decides nothing.
pub(crate) const ROUNDING: f64 = 1e-13;
/// Residuals below this share of the response's energy are the rounding of the data, and no noise to model. Nor
/// are hats refined for less.
pub(crate) const EXACT: f64 = 1e-9;
/// The factor of a prior leaves out what makes less signal than this, in variances of the noise.
pub(crate) const NEGLIGIBLE_SIGNAL: f64 = 2e-4;
