//! From sums to laws.

use crate::base::text::Figure;
use crate::base::vector::{largest, scaled};
use crate::base::{Engine, Error, Result, Warning};
use crate::space::layout::Term;
use crate::space::particles::passes::sums::{Histogram, ParticleSums};
use crate::space::particles::result::model::ParticleModel;
use crate::space::particles::result::section::potential;
use crate::space::particles::terms::basis::{Basis, Family, Kind};
use crate::space::result::{Law, Laws};
use crate::space::solved::Solved;

const NODES: usize = 1000;

/// `order` is that of the derivative in time, or 0 for forces.
pub(super) fn laws(sums: &ParticleSums, order: usize, engine: &Engine) -> Result<Laws<ParticleModel>> {
    if sums.distances.iter().all(Histogram::is_empty) {
        return Err(Error::unusable(
            format!("no two particles ever come within {} of each other", Figure(sums.basis.cubic.end)),
            "give a longer `support`, in the units of the positions",
        ));
    }
    let solved = &sums.layout().solve(sums, true, engine)?;
    let basis = &sums.basis;
    let plan = basis.plan();
    let mut kernels: Vec<(Kind, Law)> = Vec::new();
    let mut warnings = Vec::new();
    for (term, ((family, pair), seen)) in plan.terms().zip(&sums.distances).enumerate() {
        let Some([kind, operator]) = family.kind.names() else { continue };
        let pair = pair.map(|pair| pair.map(|own| basis.species[own].clone()));
        if seen.is_empty() {
            warnings.extend(pair.filter(|_| family.kind == Kind::Pair).map(|pair| never_met(&pair, basis)));
            continue;
        }
        let law = Law {
            kind: Some(kind.into()),
            label: pair.is_none().then(|| family.label.clone()),
            pair,
            ..law(operator, family, seen, solved, term)?
        };
        warnings.extend(cut_short(&law, basis.cubic.end));
        kernels.push((family.kind, law));
    }
    kernels.sort_by(|a, b| (a.0, &a.1.pair).cmp(&(b.0, &b.1.pair)));
    let kernels: Vec<Law> = kernels.into_iter().map(|(_, law)| law).collect();
    let model = ParticleModel::new(basis, order, kernels.clone(), solved);
    let response = model.response();
    let mut laws = Laws::new(model, kernels, response, solved, basis.controls());
    laws.notes.extend(basis.further.intramolecular.then(|| {
        "Pairs within a molecule have kernels of their own. To learn its bonds and angles, give --topology, or topology= in Python.".into()
    }));
    laws.notes.extend(
        basis
            .further
            .nonreciprocal
            .then(|| "Of each pair, the first species feels the force and the second exerts it.".into()),
    );
    laws.warnings.extend(Warning::grouped(warnings));
    laws.warnings.extend(
        (order == 0 && laws.kernels.iter().all(|law| law.idle))
            .then(|| Warning::ExplainsLittle { explained: (1.0 - solved.unexplained.0).max(0.0) }),
    );
    // The balance at equilibrium predicts no measured response.
    laws.warnings.extend(overfitted(solved).filter(|_| !basis.is_at_equilibrium));
    let left = solved.unexplained.0.sqrt();
    laws.notes.extend((order == 0 && !basis.is_at_equilibrium && left > 0.01).then(|| {
        format!("The residuals are {:.0} % of the forces. Unless that is noise, the laws only approximate the forces, and each band is the precision of the best such law, not its accuracy.", 100.0 * left)
    }));
    Ok(laws)
}

/// Held-out frames that are predicted worse than by no force at all, and by more than chance.
fn overfitted(solved: &Solved) -> Option<Warning> {
    let held_out = solved.unexplained.1.filter(|&share| share > 1.0 + 4.0 * (2.0 / solved.rows).sqrt())?;
    Some(Warning::Reading {
        finding: format!(
            "The laws predict held-out frames worse than no force would, at a fit of {:.0} %, so they don't carry over from some frames to others.",
            100.0 * (1.0 - held_out.sqrt())
        ),
        advice: "Give more frames of each state, or learn each state apart.",
    })
}

impl Laws<ParticleModel> {
    /// Adds the potentials in units of kT, which is this much in those of the laws. Laws that aren't reciprocal have no energy.
    pub(super) fn count_in_kt(&mut self, kt: f64) {
        for law in self.kernels.iter_mut().filter(|_| !self.model.further.nonreciprocal) {
            law.potential_kt = law.potential.as_ref().map(|own| scaled(own, kt.recip()));
        }
        self.model.kernels.clone_from(&self.kernels);
    }
}

fn law(operator: &str, family: &Family, seen: &Histogram, solved: &Solved, term: usize) -> Result<Law> {
    let range = family.term.range();
    let [least, most] = seen.ends;
    let ends = match &family.term {
        Term::Splines { cubic, .. } if family.kind.is_paired() && most > cubic.end - cubic.cell() => {
            [least, cubic.end]
        }
        Term::Splines { .. } => [least, most],
        _ => range,
    };
    let density = |s: f64| seen.density(s, range);
    let systematic = solved.systematic_variance(term, ends, density);
    // Where the laws only approximate, the residuals aren't noise, and only the folds show what they do to the kernel.
    let more = |s: f64| systematic + (solved.spread(term, s) - solved.at(term, s).1).max(0.0);
    let mut law = Law::new(operator, (solved, term), ends, NODES, more, density)?;
    if operator == "force" {
        law.potential = Some(potential(&law.phi, law.nodes[1] - law.nodes[0], !family.kind.is_paired()));
    }
    Ok(law)
}

fn never_met([a, b]: &[String; 2], basis: &Basis) -> Warning {
    Warning::Other(format!(
        "The species {a} and {b} never come within {} of each other where a row is known, so there is no law for them.",
        Figure(basis.cubic.end)
    ))
}

fn cut_short(law: &Law, support: f64) -> Option<Warning> {
    let last = law.phi[NODES - 1].abs();
    let is_cut = law.pair.is_some()
        && law.nodes[NODES - 1] > (1.0 - 1e-9) * support
        && !law.idle
        && last > (0.05 * largest(&law.phi)).max(law.upper[NODES - 1] - law.lower[NODES - 1]);
    let warning = Box::new(Warning::ShortSupport { tail: last / largest(&law.phi) });
    is_cut.then(|| Warning::About { name: law.name(), warning })
}
