//! Parts against the whole.

use kernlearn::learn::{Baseline, Digest, Noise};

use super::*;

fn through_a_file(digest: &Digest) -> Digest {
    let mut bytes = Vec::new();
    digest.write_to(&mut bytes).unwrap();
    assert!(Digest::read_from(&bytes[..bytes.len() - 1]).is_err());
    Digest::read_from(&bytes[..]).unwrap()
}

#[test]
fn parts_merge_in_any_order_into_the_wholes_kernels() {
    let run = |(length, seed): (usize, u64)| {
        let (a, b) = (noise(length, seed), noise(length, seed + 1));
        let mut f =
            added(&added(&filtered(&a, &ringing()), 2.0, &b), 0.5, &coloured(length, &[0.9], seed + 2));
        f[length / 3] = f64::NAN;
        let g = with_noise(&filtered(&b, &ringing()), 0.2, seed + 3);
        [a, b, mapped(&f, |f| f + seed as f64), g]
    };
    let runs = [(2000, 0), (900, 10)].map(run);
    let terms = [("a", 0, 30.0), ("b", 1, 24.0)].map(|(name, own, end)| {
        runs.iter().fold(Term::new(name, 1.0).support(0.0..=end), |term, run| term.run(&run[own]))
    });
    let responses = [("f", 2), ("g", 3)]
        .map(|(name, own)| runs.iter().fold(Response::new(name), |response, run| response.run(&run[own])));
    // A baseline takes a second pass, which moments can't give.
    let (learner, part) = (Learner::new().baseline(Baseline::Constant), |index| {
        through_a_file(&Learner::new().digest_part(&terms, &responses, index, 4).unwrap())
    });
    let mut merged = part(3);
    [0, 2, 1].into_iter().for_each(|index| merged.merge(&part(index)).unwrap());

    let (whole, found) = (learner.learn(&terms, &responses).unwrap(), learner.learn_digest(&merged).unwrap());
    let of_one_part = learner.learn_digest(&learner.digest(&terms, &responses).unwrap()).unwrap();
    for ((found, of_one_part), whole) in
        found.kernels().iter().zip(of_one_part.kernels()).zip(whole.kernels())
    {
        let case = format!("{} to {}", whole.input(), whole.response());
        assert!(norm(&added(found.band().upper(), -1.0, of_one_part.band().upper())) < 1e-5, "{case}");
        // The rows themselves also give the first few, whose past is unknown.
        let half_widths = added(whole.band().upper(), -1.0, whole.phi());
        assert!(norm(&added(found.phi(), -1.0, whole.phi())) < 0.5 * norm(&half_widths), "{case}");
    }
    assert_near(&found.responses()[0].offsets, &of_one_part.responses()[0].offsets, 1e-6, "the offsets");
    assert_eq!((merged.runs(), merged.rows()), (2, (whole.responses()[0].rows - 60, 60)));
    assert_warned(&found, "second pass");
    assert!(merged.merge(&learner.digest(&terms[..1], &responses).unwrap()).is_err());
}

#[test]
fn the_moments_of_fit_are_taken_for_white() {
    let records = white(1500, 20, 0.2);
    let problem =
        Problem::new(Integral, Trapezoid::new(0.0..=20.0, 20).unwrap()).unwrap().observe(&records).unwrap();
    let found = Learner::new().learn_digest(&problem.moments().unwrap().clone().into()).unwrap();
    let (u, f) = white_pair(1500, 20, 0.2);
    let terms = [Term::new("u", 1.0).run(&u).support(0.0..=20.0)];
    let learner = Learner::new().noise(Noise::White);
    let with_lags =
        learner.learn_digest(&learner.digest(&terms, &[Response::new("f").run(&f)]).unwrap()).unwrap();
    assert_near(found.kernel().phi(), with_lags.kernel().phi(), 1e-6, "the kernel");
    assert_warned(&found, "White noise was assumed");
}
