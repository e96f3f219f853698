//! The choices that a user makes, and the way from them to a law.

use super::anisotropic::Pairs;
use super::bumps::{Chosen, chosen};
use super::columns::Columns;
use super::lattice::{Lattice, check_support};
use super::model::FieldModel;
use super::noise::{lasting_noise, share_of_noise};
use super::operator::Radial;
use super::snapshots::Snapshots;
use super::weak::{Scheme, Weak, read};
use crate::base::text::Figure;
use crate::base::vector::{add_scaled, largest};
use crate::base::{Engine, Error, Result, Warning, engine_options, limits, positive};
use crate::data::signal::Outside;
use crate::inverse::Inverted;
use crate::learn::result::Surface;
use crate::operator::Operator;
use crate::quadrature::Cubic;
use crate::space::layout::{Layout, Term};
use crate::space::result::{Law, Laws};

const NODES: usize = 201;
/// How well sums on a grid stand for integrals, and the data's own solver for the law.
/// The first is for a periodic grid, whose stencils are wider.
const DISCRETISATION: [f64; 2] = [2.5e-4, 4e-4];
/// Below this share of noise, twins would cost more accuracy in time than they save.
const CLEAN: f64 = 2e-4;

/// The ν of a field's law.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Diffusion {
    /// It is known.
    Given(f64),
    /// It is fitted, as a control.
    Auto,
}

/// Learns the radial kernel of a field's law.
#[derive(Clone, Debug)]
pub struct Fields {
    operator: Radial,
    order: usize,
    steps: Vec<f64>,
    frame_step: f64,
    support: Option<f64>,
    outside: Option<Outside>,
    diffusion: Diffusion,
    engine: Engine,
}

impl Fields {
    /// For a law of first order with no diffusion, steps of 1, and unknown surroundings.
    pub fn new(operator: Radial) -> Self {
        Self {
            operator,
            order: 1,
            steps: vec![1.0],
            frame_step: 1.0,
            support: None,
            outside: None,
            diffusion: Diffusion::Given(0.0),
            engine: Engine::default(),
        }
    }

    /// The order of the derivative in time: 1, or 2 for a wave.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// The size of a cell: one for all axes, or one for each.
    #[must_use]
    pub fn step(self, steps: impl Into<Vec<f64>>) -> Self {
        Self { steps: steps.into(), ..self }
    }

    /// The time from one frame to the next.
    #[must_use]
    pub fn frame_step(self, frame_step: f64) -> Self {
        Self { frame_step, ..self }
    }

    /// How far the kernel reaches. By default that is an eighth of the domain's shortest side.
    #[must_use]
    pub fn support(self, support: f64) -> Self {
        Self { support: Some(support), ..self }
    }

    /// What the field is past its edges. `Zero` also holds for cells that are NaN. By default the rows that need it are dropped.
    #[must_use]
    pub fn outside(self, outside: Outside) -> Self {
        Self { outside: Some(outside), ..self }
    }

    /// The diffusivity.
    #[must_use]
    pub fn diffusion(self, diffusion: Diffusion) -> Self {
        Self { diffusion, ..self }
    }

    engine_options!(engine);

    /// The law from snapshots alone. Frames are read as they are needed.
    ///
    /// # Errors
    /// For bad data or options, such as too few frames or a field that never changes.
    pub fn learn(&self, runs: &[&dyn Snapshots]) -> Result<Laws<FieldModel>> {
        self.laws(runs, None)
    }

    /// The kernel from pairs: each frame of a run, and the same frame of its response.
    ///
    /// # Errors
    /// For bad data or options.
    pub fn learn_pairs(
        &self,
        runs: &[&dyn Snapshots],
        responses: &[&dyn Snapshots],
    ) -> Result<Laws<FieldModel>> {
        self.laws(runs, Some(responses))
    }

    /// A kernel on the grid's own axes, and not of distance alone: a point-spread function, or an anisotropic medium. With
    /// `responses` it comes from pairs, and otherwise from the change in time.
    ///
    /// # Errors
    /// As [`learn`](Self::learn), for the aggregation operator, for a diffusion that is to be fitted, or past 2,048 cells in the support.
    pub fn learn_anisotropic(
        &self,
        runs: &[&dyn Snapshots],
        responses: Option<&[&dyn Snapshots]>,
    ) -> Result<Inverted<Surface>> {
        let (lattice, support) = self.domain(runs, responses)?;
        let (Diffusion::Given(diffusion), Radial::Integral | Radial::Nonlocal) =
            (self.diffusion, self.operator)
        else {
            return Err(Error::WrongCall {
                advice: "`anisotropic=on` takes the integral or the nonlocal `operator`, and a `diffusion` that is given",
            });
        };
        let longest = runs.iter().max_by_key(|run| run.shape()[0]).expect("there is a run");
        if responses.is_none() {
            self.schemes(longest.shape()[0], false)?;
        }
        let pairs = Pairs {
            runs,
            responses,
            lattice: &lattice,
            order: self.order,
            frame_step: positive("frame-step", self.frame_step)?,
            diffusion,
        };
        let mut inverted = match lattice.shape.len() {
            1 => pairs.surface::<1>(self.operator, support, &self.engine),
            2 => pairs.surface::<2>(self.operator, support, &self.engine),
            _ => pairs.surface::<3>(self.operator, support, &self.engine),
        }?;
        let noise = if responses.is_none() { share_of_noise(*longest, &lattice, true)? } else { 0.0 };
        inverted.warnings.extend((noise > CLEAN).then(|| {
            Warning::Other(format!("The field seems to hold {:.2} % noise. A kernel on the grid's axes takes the field as exact, so it may be biased beyond its band.", 100.0 * noise))
        }));
        inverted.notes.extend(
            self.support.is_none().then(|| format!("No support was given, so it is {}.", Figure(support))),
        );
        Ok(inverted)
    }

    /// The grid, and how far the kernel reaches on it.
    fn domain(
        &self,
        runs: &[&dyn Snapshots],
        responses: Option<&[&dyn Snapshots]>,
    ) -> Result<(Lattice, f64)> {
        if responses.is_none() && !(1..=2).contains(&self.order) {
            return Err(Error::invalid_option("order", self.order, "1 or 2"));
        }
        if responses
            .is_some_and(|own| !runs.iter().map(|run| run.shape()).eq(own.iter().map(|run| run.shape())))
        {
            return Err(Error::unusable(
                "the fields and their responses differ in shape or in number",
                "give a `response` of the same shape for each",
            ));
        }
        let lattice = self.lattice(runs)?;
        let shortest = lattice
            .shape
            .iter()
            .zip(&lattice.steps)
            .map(|(&length, step)| length as f64 * step)
            .fold(f64::MAX, f64::min);
        let support =
            positive("support", self.support.unwrap_or((shortest / 8.0).max(2.0 * largest(&lattice.steps))))?;
        check_support(&lattice, support)?;
        Ok((lattice, support))
    }

    fn lattice(&self, runs: &[&dyn Snapshots]) -> Result<Lattice> {
        let shape = runs.first().map_or(&[][..], |run| run.shape());
        if !(2..=4).contains(&shape.len())
            || runs.iter().any(|run| run.shape().get(1..) != shape.get(1..) || run.shape().contains(&0))
        {
            return Err(Error::unusable(
                format!("the field has the shape {shape:?}"),
                "give frames × a grid of 1 to 3 dimensions, with the same grid in each run",
            ));
        }
        if self.steps.len() != 1 && self.steps.len() != shape.len() - 1 {
            return Err(Error::invalid_option(
                "step",
                format!("{} numbers for {} axes of space", self.steps.len(), shape.len() - 1),
                "one number, or one for each axis",
            ));
        }
        let steps = self
            .steps
            .iter()
            .cycle()
            .take(shape.len() - 1)
            .map(|&step| positive("step", step))
            .collect::<Result<_>>()?;
        let lattice = Lattice { shape: shape[1..].into(), steps, outside: self.outside };
        if lattice.size() > limits::CELLS {
            return Err(Error::unusable(
                format!("a frame has {} cells, past the limit of {}", lattice.size(), limits::CELLS),
                "cut the field into parts, and give each as a run",
            ));
        }
        Ok(lattice)
    }

    /// The bumps in time that fit into so many frames, from the narrowest up.
    fn schemes(&self, frames: usize, is_noisy: bool) -> Result<Vec<Scheme>> {
        let spacing = if is_noisy && frames >= 6 { 2 } else { 1 };
        let points = if frames >= 10 * spacing { 5 } else { 3 };
        let widths = if is_noisy { &[0, 3, 8, 20][..] } else { &[0, 6] };
        let schemes: Vec<Scheme> = widths
            .iter()
            .map(|&more| Scheme::new(self.order, points, more, spacing))
            .filter(|it| it.frames() <= frames)
            .collect();
        if schemes.is_empty() {
            Err(Error::unusable(
                format!("a derivative in time needs 3 frames, and the longest run has {frames}"),
                "give more, with the frames along the first axis, or give a `response`",
            ))
        } else {
            Ok(schemes)
        }
    }

    fn laws(
        &self,
        runs: &[&dyn Snapshots],
        responses: Option<&[&dyn Snapshots]>,
    ) -> Result<Laws<FieldModel>> {
        let ((lattice, support), engine) = (self.domain(runs, responses)?, &self.engine);
        let reach = support / lattice.steps.iter().copied().fold(f64::MAX, f64::min);
        let cubic = Cubic {
            start: 0.0,
            end: support,
            cells: ((reach / if lattice.shape.len() == 1 { 1.5 } else { 1.0 }) as usize)
                .clamp(3, if lattice.size() > 1 << 15 { 15 } else { 29 }),
        };
        // Each spline has its spectrum, its column, and that column's twin and averages.
        crate::base::memory::check(
            6 * (cubic.size() + 1) * lattice.size(),
            || format!("frames of {} cells", lattice.size()),
            "cut the field into parts and give each as a run, or allow more memory",
        )?;
        let longest = runs.iter().max_by_key(|run| run.shape()[0]).expect("there is a run");
        let (frames, noise) = (longest.shape()[0], share_of_noise(*longest, &lattice, responses.is_none())?);
        let schemes =
            if responses.is_some() { vec![Scheme::of_pairs()] } else { self.schemes(frames, noise > CLEAN)? };
        let last = read(*longest, frames - 1)?;
        if responses.is_none()
            && runs.iter().try_fold(true, |all, run| Ok::<_, Error>(all && never_changes(*run)?))?
        {
            return Err(Error::unusable(
                "the field never changes, so it shows no law",
                "check that the frames lie along the first axis, or give a `response`",
            ));
        }

        let splines = |distance: f64| {
            let ((first, heights), mut all) = (cubic.heights(distance), vec![0.0; cubic.size()]);
            all[first..first + 4].copy_from_slice(&heights);
            all
        };
        let diffusion = match self.diffusion {
            Diffusion::Given(given) if !given.is_finite() => {
                return Err(Error::invalid_option("diffusion", given, "a finite number, or auto"));
            }
            Diffusion::Given(given) => Some(given),
            Diffusion::Auto => None,
        };
        let order = if responses.is_some() { 0 } else { self.order };
        let columns = Columns::new(lattice.clone(), self.operator, support, cubic.size(), splines);
        let mut weak = Weak {
            runs,
            responses,
            columns: &columns,
            has_offsets: false,
            order,
            frame_step: positive("frame-step", self.frame_step)?,
            diffusion,
        };
        let layout = Layout {
            discretisation: DISCRETISATION[usize::from(self.outside != Some(Outside::Periodic))],
            ..Layout::new(
                [Term::splines(cubic)]
                    .into_iter()
                    .chain(diffusion.is_none().then_some(Term::Control))
                    .collect(),
            )
        };
        let Chosen { best, has_offsets, shows_offsets, decisions } =
            chosen(&weak, &layout, &schemes, engine)?;
        weak.has_offsets = has_offsets;
        let density = |r: f64| splines(r).iter().zip(&best.sizes).map(|(height, size)| height * size).sum();
        let law = Law::new(self.operator.name(), (&best.solved, 0), [0.0, support], NODES, |_| 0.0, density)?;
        let fitted = best.solved.controls().map(|[coefficient, _]| coefficient).next();
        let model = FieldModel::new(
            self.operator,
            &lattice,
            (order, self.frame_step),
            fitted.or(diffusion).unwrap_or(0.0),
            law.clone(),
        );
        let is_cut = self.support.is_none()
            && law.phi[NODES - 1].abs()
                > (0.05 * largest(&law.phi)).max(law.upper[NODES - 1] - law.lower[NODES - 1]);
        let (tail, is_idle) = (law.phi[NODES - 1].abs() / largest(&law.phi), law.idle);
        let pairs = Pairs {
            runs,
            responses,
            lattice: &lattice,
            order,
            frame_step: self.frame_step,
            diffusion: fitted.or(diffusion).unwrap_or(0.0),
        };
        // Offsets would stay in the residuals that this looks at.
        let anisotropy = if shows_offsets {
            None
        } else {
            pairs.anisotropy(self.operator, support, |distance| law.at(distance))?
        };
        let mut laws = Laws::new(
            model,
            vec![law],
            if order == 0 { "response" } else { "change" },
            &best.solved,
            &["diffusion"],
        );
        laws.decisions.splice(..0, decisions);
        if shows_offsets {
            laws.notes.push("Each cell has a constant of its own, as from a camera's fixed pattern or a steady source, which was removed.".into());
            laws.warnings.extend((!columns.is_linear()).then(|| {
                Warning::Other("The cells seem to have offsets. They enter the aggregation operator as products with the field, so only a part of their effect was removed, and the kernel may be biased beyond its band. Subtract a dark frame first.".into())
            }));
        }
        if responses.is_none() && best.scheme.spacing > 1 {
            laws.warnings.extend(lasting_noise(*longest, &lattice)?);
        }
        laws.warnings.extend(laws.kernels[0].open_stretch());
        laws.warnings.extend(anisotropy);
        laws.warnings.extend(is_cut.then_some(Warning::ShortSupport { tail }));
        laws.warnings.extend(
            is_idle
                .then(|| Warning::ExplainsLittle { explained: (1.0 - best.solved.unexplained.0).max(0.0) }),
        );
        laws.warnings.extend(doubts(longest.shape(), noise, best.scheme.spacing > 1, order, self.operator));
        laws.notes.extend(
            self.support.is_none().then(|| format!("No support was given, so it is {}.", Figure(support))),
        );
        laws.notes.extend((best.scheme.spacing > 1).then(|| format!("The noise is about {:.1} % of the field's deviation, so the even and the odd frames served as each other's instruments.", 100.0 * noise)));
        let mut sample = weak.sample(&best.scheme, best.reach, engine)?;
        let (measured, mut predicted) =
            (sample.pop().unwrap_or_default(), vec![0.0; sample.first().map_or(0, Vec::len)]);
        sample
            .iter()
            .zip(&best.solved.coefficients)
            .for_each(|(column, &coefficient)| add_scaled(&mut predicted, coefficient, column));
        laws.compared =
            measured.into_iter().zip(predicted).filter(|pair| (pair.0 + pair.1).is_finite()).collect();
        laws.picture = Some((lattice.shape, lattice.steps, last));
        Ok(laws)
    }
}

fn never_changes(run: &dyn Snapshots) -> Result<bool> {
    let first = read(run, 0)?;
    for index in 1..run.shape()[0] {
        if read(run, index)?.iter().zip(&first).any(|(own, first)| (own - first).abs() > 0.0) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn doubts(shape: &[usize], noise: f64, has_twins: bool, order: usize, operator: Radial) -> Vec<Warning> {
    let is_last_odd = order > 0
        && shape.len() > 2
        && shape[..shape.len() - 1].iter().all(|&length| length == shape[0])
        && shape[shape.len() - 1] != shape[0];
    let found = [
        is_last_odd.then(|| Warning::Reading { finding: format!("The field has the shape {shape:?}, which looks as if time ran along the last axis, but it was taken to run along the first."), advice: "If it runs along the last, say so with `transpose=on`." }),
        // A field that is rough throughout may be a designed input, and isn't called noisy.
        (!has_twins && (50.0 * CLEAN..0.3).contains(&noise) && operator != Radial::Integral).then(|| Warning::Other(format!("The field seems to hold {:.1} % noise, and there are no other frames to serve as instruments, so the kernel may be biased beyond its band. Give at least 6 snapshots in time.", 100.0 * noise))),
    ];
    found.into_iter().flatten().collect()
}
