//! A kernel of thousands of lags that each count, such as a room's, which hats would blur.

use super::choose::knots::MOST_HATS;
use super::choose::noise::Noise;
use super::findings::{Findings, compared};
use super::trial::{Case, Trial};
use crate::base::vector::{add_scaled, all_finite, dot, largest, scaled};
use crate::base::{Engine, Result, Warning};
use crate::learn::result::{Doubt, Kernel, Outcome, Spread};
use crate::learn::rows::{Convolution, Pilot, Trace, Treatment, Weighing};
use crate::passes::residual::{Filter, Spikes};
use crate::quadrature::{Grid, Hats, Lags, Quadrature};
use crate::solver::fit::Share;
use crate::solver::fit::diagnostics::cut_off;
use crate::solver::posterior::{Envelope, Sign};

/// The draws from the posterior that make the band.
const DRAWS: u64 = 12;
const WHITENINGS: usize = 3;
/// The longest support that is chosen.
const LONGEST: usize = 1 << 18;

struct Long {
    grid: Grid,
    sums: Convolution,
    envelope: Envelope,
}

/// The fit with spikes mended, and the same under the noise's filter if it has one.
struct Treated {
    white: Long,
    whitened: Option<Long>,
    treatment: Treatment,
}

impl Treated {
    fn last(&self) -> &Long {
        self.whitened.as_ref().unwrap_or(&self.white)
    }
}

impl Case<'_> {
    /// The step of the only term, if it is a convolution that asks for nothing that a long kernel lacks.
    fn long_step(&self, noise: Noise) -> Option<f64> {
        let [outline] = self.outlines else { return None };
        let is_plain = outline.sign == Sign::Any
            && outline.priors.own.is_empty()
            && self.rule.is_none()
            && noise != Noise::Counts
            && !self.subject.has_sigma();
        outline.lag_step().filter(|_| is_plain)
    }

    /// The grids of `chosen`, or a long support if that explains much of what they leave. The ladder
    /// stalls on a sweep, as a filter of the noise takes up each echo of it.
    pub(super) fn or_long_support(&self, noise: Noise, chosen: &Trial) -> Result<Vec<Grid>> {
        const LAGS: usize = 1 << 13;
        let is_worth_a_look =
            chosen.unexplained() > 0.05 && (3 * LAGS..512 * LAGS).contains(&self.outlines[0].samples);
        if let Some(step) = self
            .long_step(noise)
            .filter(|_| is_worth_a_look && chosen.grids[0].fine().size() <= MOST_HATS + 1)
            && let Some(long) =
                self.long(Lags { first: 0, last: LAGS as isize }.grid(step)?, &Treatment::default(), None)?
            && long.unexplained() < 0.7 * chosen.unexplained()
        {
            return Ok(vec![long.grid]);
        }
        Ok(chosen.grids.clone())
    }

    /// The findings with a node at each lag of `grids`, if those are many and hats wouldn't do.
    pub(super) fn long_findings(&self, name: &str, noise: Noise, grids: &[Grid]) -> Result<Option<Findings>> {
        let (outline, grid) = (&self.outlines[0], &grids[0]);
        let Some(step) = self.long_step(noise).filter(|_| grid.fine().size() > MOST_HATS + 1) else {
            return Ok(None);
        };
        let Some(mut found) = self.treated(noise, grid.fine())? else { return Ok(None) };
        if self.would_hats_do(found.last())? {
            return Ok(None);
        }
        if outline.grid.is_none()
            && let Some(longer) = self.lengthened(&found.white, step)?
        {
            found = self.treated(noise, longer)?.unwrap_or(found);
        }
        self.long_result(name, noise, &found.white, found.last(), &found.treatment).map(Some)
    }

    /// A longer support, doubled for as long as the last lags stand well above the noise or more of them lessen it.
    fn lengthened(&self, first: &Long, step: f64) -> Result<Option<Grid>> {
        let mut best: Option<Long> = None;
        while let last = best.as_ref().unwrap_or(first)
            && last.grid.size() < LONGEST
            && !last.is_exact()
        {
            let grid = Lags { first: 0, last: 2 * (last.grid.size() as isize - 1) }.grid(step)?;
            let is_better =
                |longer: &Long| last.is_cut_off() || longer.envelope.variance < 0.95 * last.envelope.variance;
            let Some(longer) = self.long(grid, &Treatment::default(), None)?.filter(is_better) else { break };
            best = Some(longer);
        }
        Ok(best.map(|best| best.grid))
    }

    fn treated(&self, noise: Noise, grid: Grid) -> Result<Option<Treated>> {
        let Some(mut white) = self.long(grid, &Treatment::default(), None)? else { return Ok(None) };
        let (mut treatment, mut whitened): (_, Option<Long>) = (Treatment::default(), None);
        if noise != Noise::White && !white.is_exact() {
            let pilot = self.long_pilot(&white, &white.envelope).0;
            let residuals: Vec<f64> = self
                .subject
                .traces(&pilot, &treatment, self.engine)?
                .iter()
                .flat_map(Trace::residuals)
                .collect();
            if let Some(spikes) = Spikes::measure(&residuals).filter(|spikes| spikes.are_among(&residuals)) {
                treatment.weighing = Some(Weighing { pilot, law: None, spikes: Some(spikes) });
                white = self.long(white.grid.clone(), &treatment, Some(&white.envelope))?.unwrap_or(white);
            }
            // Residuals are whiter than the noise until the fit itself is whitened.
            for _ in 0..WHITENINGS {
                let envelope = &whitened.as_ref().unwrap_or(&white).envelope;
                let filter =
                    self.filter(&self.long_pilot(&white, envelope).0, &treatment, white.sums.rows().0)?;
                let Some(next) = filter.filter(is_worth_whitening).map(|filter| treatment.with(filter))
                else {
                    break;
                };
                let Some(long) = self.long(white.grid.clone(), &next, Some(envelope))? else { break };
                (treatment, whitened) = (next, Some(long));
            }
        }
        Ok(Some(Treated { white, whitened, treatment }))
    }

    fn long(&self, grid: Grid, treatment: &Treatment, start: Option<&Envelope>) -> Result<Option<Long>> {
        let Some(sums) = self.subject.convolution(&grid, (treatment, None), self.intercept, self.engine)?
        else {
            return Ok(None);
        };
        let data = sums.regression();
        let in_range = |square: f64| (1e-120..1e120).contains(&square);
        if !(data.rows > 1.1 * grid.size() as f64
            && in_range(data.energy)
            && in_range(largest(&sums.squares())))
        {
            return Ok(None);
        }
        let envelope = Envelope::fit(&data, start, self.engine)?;
        drop(data);
        Ok(all_finite(&envelope.taps).then_some(Long { grid, sums, envelope }))
    }

    /// Whether the nearest kernel in hats loses little more of the response than noise could have made.
    fn would_hats_do(&self, Long { grid, sums, envelope }: &Long) -> Result<bool> {
        const NOISES: f64 = 2.5;
        let highest = largest(&envelope.taps);
        let peak = envelope.taps.iter().position(|tap| tap.abs() == highest).unwrap_or(0);
        let mut least = f64::INFINITY;
        for focus in [grid.origin(), grid.nodes()[peak]] {
            let (hats, mut lost) = (Hats::graded(grid, MOST_HATS, focus)?.grid()?, envelope.taps.clone());
            // Each round takes at least a third of what hats can still hold.
            for blend in std::iter::repeat_n(hats.columns().hats, 12).flatten() {
                let held = hats.refine(&blend.average(&lost));
                add_scaled(&mut lost, -1.0, &held);
            }
            least = least.min(dot(&lost, &(sums.regression().gram)(&lost, self.engine)?));
        }
        Ok(least < NOISES * envelope.variance * envelope.freedom())
    }

    fn long_pilot(&self, white: &Long, envelope: &Envelope) -> (Pilot, f64) {
        let (offsets, mean) = white.sums.offsets(&envelope.taps, self.subject.runs);
        (Pilot { grids: vec![white.grid.clone()], taps: envelope.taps.clone(), offsets }, mean)
    }

    fn draws(&self, long: &Long, treatment: &Treatment) -> Result<Vec<Vec<f64>>> {
        let data = long.sums.regression();
        let draw = |&seed: &u64, engine: &Engine| {
            let noise =
                self.subject.convolution(&long.grid, (treatment, Some(seed)), self.intercept, engine)?;
            noise.map(|noise| long.envelope.draw(&data, &noise.regression().cross, seed, engine)).transpose()
        };
        Ok(self
            .engine
            .map(&(0..DRAWS).collect::<Vec<_>>(), 64 * long.grid.size(), draw)?
            .into_iter()
            .flatten()
            .collect())
    }

    fn long_result(
        &self,
        name: &str,
        noise: Noise,
        white: &Long,
        long: &Long,
        treatment: &Treatment,
    ) -> Result<Findings> {
        let (Long { grid, envelope, .. }, data) = (long, white.sums.regression());
        let ((pilot, offset), unit) = (self.long_pilot(white, envelope), grid.weights()[0].recip());
        let (misfit, (variation, made)) =
            (data.misfit(&pilot.taps, self.engine)?, white.sums.variations(&pilot.taps, self.engine)?);
        let spread = Spread { grid: grid.clone(), doubt: Doubt::Draws(self.draws(long, treatment)?), unit };
        let kernel = Kernel {
            shares: vec![Share {
                prior: "independent taps under an envelope".into(),
                weight: 1.0,
                lambda: envelope.lambda(data.rows) / (unit * unit),
            }],
            explained: made / variation,
            ..self.kernel((0, name), &scaled(&pilot.taps, unit), spread, &white.sums.squares(), offset)
        };

        let (traces, deviations) =
            (self.subject.traces(&pilot, treatment, self.engine)?, kernel.spread.deviations());
        let mut warnings = Vec::from_iter(
            cut_off(kernel.phi(), &grid.open_ends(), |l| deviations[l], |_| true)
                .map(|warning| kernel.or_unfinished(warning)),
        );
        if !white.is_exact() {
            warnings.extend(self.doubts_of_traces(&pilot, treatment, &traces, None)?);
        }
        warnings.extend((!envelope.is_settled && !white.is_exact()).then(|| {
            Warning::Other("The solver didn't settle, so the kernel is rough at frequencies where the input is weak. Use an input with a flatter spectrum, or a shorter support.".into())
        }));
        let (rows, dropped_rows) = white.sums.rows();
        let spikes: usize = traces.iter().map(|trace| trace.spikes.len()).sum();
        let traced: usize = traces.iter().map(|trace| trace.rows.len()).sum();
        let outcome = Outcome {
            name: name.into(),
            offsets: pilot.offsets,
            rows,
            dropped_rows,
            noise: self.noise_model(noise, treatment, 0.0),
            noise_std: (misfit / (data.rows - envelope.freedom()).max(1.0)).sqrt(),
            outliers: (spikes as f64 * rows as f64 / traced.max(1) as f64).round() as u64,
            fit_percent: 100.0 * (1.0 - (misfit / variation).sqrt()),
            held_out_percent: None,
            offset,
            compared: compared(&traces, &treatment.filter),
            decisions: self.subject.decisions(),
            ..Outcome::default()
        };
        Ok(Findings { kernels: vec![kernel], outcome, warnings, freedom: envelope.freedom() })
    }
}

impl Long {
    fn unexplained(&self) -> f64 {
        let data = self.sums.regression();
        self.envelope.variance * data.rows / data.energy
    }

    fn is_exact(&self) -> bool {
        self.unexplained() < 1e-9
    }

    /// Whether the last lags still stand well above the noise.
    fn is_cut_off(&self) -> bool {
        let freedoms: Vec<f64> = self.envelope.freedoms().collect();
        freedoms[freedoms.len() - 2] > 0.3 * largest(&freedoms)
    }
}

/// A fit of so many taps itself colours the residuals a little, where the input is strong.
fn is_worth_whitening(filter: &Filter) -> bool {
    let strength = |coefficients: &[f64]| dot(&coefficients[1..], &coefficients[1..]);
    filter.coefficients(usize::MAX).is_some_and(|coefficients| strength(coefficients) > 0.1)
}
