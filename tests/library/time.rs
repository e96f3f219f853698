//! Series joined on their times.

use kernlearn::time::{Join, Joined};

use crate::support::*;

fn counting(count: usize, step: f64) -> Vec<f64> {
    (0..count).map(|i| step * i as f64).collect()
}

#[track_caller]
fn assert_notes(joined: &Joined, words: &[&str]) {
    assert_eq!(joined.notes().len(), words.len(), "{:?}", joined.notes());
    joined.notes().iter().zip(words).for_each(|(note, word)| assert!(note.contains(word), "{note}"));
}

#[test]
fn jitter_and_drift_are_snapped() {
    let (values, jitter) = (noise(3000, 1), noise(3000, 2));
    let jittered: Vec<f64> =
        jitter.iter().enumerate().map(|(i, off)| 500.0 * i as f64 + 20.0 * off).collect();
    let drifting: Vec<f64> =
        (0..3000).map(|i| 500.0 * f64::from(i) + 4000.0 * (f64::from(i) / 477.3).sin()).collect();
    for times in [jittered, drifting] {
        let joined =
            Join::new().input("u", &times, &values).response("y", &times[7..], &values[7..]).place().unwrap();
        assert_near(&[joined.step()], &[500.0], 1e-4, "the step");
        assert_eq!((joined.inputs()[0].values(), joined.responses()[0].first()), (&values[..], 7));
        assert_eq!(joined.responses()[0].values(), &values[7..]);
        assert_notes(&joined, &["snapped"]);
    }
}

#[test]
fn the_finest_input_gives_the_grid_and_a_slower_one_is_interpolated_but_for_long_gaps() {
    let (fine, slow) = (counting(101, 0.1), [0.0, 0.5, 1.0, 1.5, 2.0, 6.0, 6.5]);
    let joined = Join::new().input("slow", &slow, &slow).input("fine", &fine, &fine).place().unwrap();
    let values = joined.inputs()[0].values();
    assert_eq!((joined.step(), values.len()), (0.1, 66));
    assert_near(&values[..21], &fine[..21], 1e-12, "a line");
    assert!(values[21..60].iter().all(|value| value.is_nan()) && values[60] == 6.0);
    assert_notes(&joined, &["interpolated", "39 points"]);
}

#[test]
fn an_uneven_input_is_interpolated() {
    let times: Vec<f64> = noise(500, 1)
        .iter()
        .scan(0.0, |time, gap| {
            *time += 0.3 + gap.abs();
            Some(*time)
        })
        .collect();
    let joined = Join::new().input("u", &times, &times).place().unwrap();
    let values = joined.inputs()[0].values();
    assert_near(
        values,
        &mapped(&counting(values.len(), joined.step()), |t| t + joined.start()),
        1e-9,
        "a line",
    );
    assert_notes(&joined, &["uneven"]);
}

#[test]
fn rows_are_sorted_and_a_repeated_time_keeps_its_last() {
    let (times, values) = ([4.0, 3.0, 2.0, 2.0, 1.0, f64::NAN], [40.0, 30.0, 0.0, 20.0, 10.0, 5.0]);
    let joined = Join::new().input("u", &times, &values).place().unwrap();
    assert_eq!(joined.inputs()[0].values(), [10.0, 20.0, 30.0, 40.0]);
    assert_notes(&joined, &["without a time", "sorted", "repeated"]);
}

#[test]
fn a_stray_time_is_refused_before_it_takes_memory() {
    let times = [0.0, 1.0, 2.0, 3.0, 1e13];
    assert!(Join::new().input("u", &times, &times).place().unwrap_err().to_string().contains("u spans"));
}
