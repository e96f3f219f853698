//! Cuts and flipped bytes give a result or an error, never a crash.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;

use crate::formats::{call, files};
use crate::support::seeded;

#[test]
fn no_reader_crashes() {
    let desk = files();
    desk.run(&format!("{} --save model.json", call("u.csv", "f.csv")));
    let sources = [
        "u.csv",
        "u.npy",
        "plain.npz:u",
        "compressed.npz:u",
        "plain.mat:u",
        "compressed.mat:u",
        "struct.mat:run.u",
        "octave.txt:u",
        "book.xlsx:input!",
    ];
    let fits =
        sources.map(|source| (source.split(':').next().unwrap(), call(&format!("bad-{source}"), "f.csv")));
    for (name, line) in
        fits.into_iter().chain([("model.json", "predict bad-model.json --input u.csv".into())])
    {
        let whole = desk.bytes(name);
        // Half of the flips go to the headers, where most can go wrong.
        let flips = prop::collection::vec((any::<Index>(), any::<bool>(), 1..=255_u8), 0..4);
        let outcome = TestRunner::new(seeded(60)).run(
            &(flips, prop::option::weighted(0.25, any::<Index>())),
            |(flips, cut)| {
                let mut bytes = whole.clone();
                flips.iter().for_each(|(place, is_early, flip)| {
                    bytes[place.index(if *is_early { 260 } else { whole.len() })] ^= flip
                });
                bytes.truncate(cut.map_or(whole.len(), |cut| cut.index(whole.len())));
                desk.write(&format!("bad-{name}"), bytes);
                let output = desk.command(&line).output().unwrap();
                let message = String::from_utf8_lossy(&output.stderr);
                prop_assert!(
                    matches!(output.status.code(), Some(0 | 1)) && !message.contains("panicked"),
                    "{}",
                    message
                );
                prop_assert!(!String::from_utf8_lossy(&output.stdout).contains("NaN"));
                Ok(())
            },
        );
        assert!(outcome.is_ok(), "{name}: {outcome:?}");
    }
}
