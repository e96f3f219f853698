//! Tuned priors, against a search by hand.

use kernlearn::prelude::*;
use kernlearn::regularizer::from_fn;

use crate::support::*;

fn deviance(problem: &Problem<'_, Integral>, regularizer: impl Regularizer + 'static) -> f64 {
    let fit = Tikhonov::new().regularizer(regularizer).rule(Evidence).fit(problem).unwrap();
    Evidence::deviance(fit.spectrum().unwrap(), fit.lambda().unwrap())
}

#[test]
fn tc_and_dc_reach_the_best_evidence_of_their_formulas() {
    let records = white(300, 40, 0.3);
    let problem = convolution(&records, 40);
    let dc = |decay: f64, link: f64| {
        deviance(&problem, from_fn("dc", move |s, t| decay.powf((s + t) / 2.0) * link.powf((s - t).abs())))
    };
    let decays = || (0..15).map(|step| 0.6 + 0.025 * f64::from(step));
    let best_tc = decays().map(|decay| dc(decay, decay.sqrt())).fold(f64::INFINITY, f64::min);
    let best_dc = decays()
        .flat_map(|decay| [0.5, 0.7, 0.8, 0.9, 0.95].map(|link| dc(decay, link)))
        .fold(f64::INFINITY, f64::min);
    for (found, best) in [(deviance(&problem, Tc), best_tc), (deviance(&problem, Dc), best_dc)] {
        assert!((found - best).abs() < 0.7, "{found} for {best}");
    }
    assert!(deviance(&problem, Tuned) < best_dc - 5.0, "a frequency suits a ringing kernel");
}

#[test]
fn any_solver_takes_a_tuned_prior() {
    let records = white(600, 40, 0.1);
    let problem = convolution(&records, 40);
    let solvers: [Box<dyn Solver>; 4] = [
        Box::new(Tikhonov::new().regularizer(Tuned)),
        Box::new(Hybrid::new().regularizer(Dc)),
        Box::new(Iterative::new().regularizer(Tc)),
        Box::new(Ensemble::new().candidate(Tuned)),
    ];
    for (index, solver) in solvers.iter().enumerate() {
        assert_near(solver.fit(&problem).unwrap().phi(), &decay(40), 0.06, index);
    }
}
