//! Tracks: their clocks, their ids, and the tables of common trackers.

use serde_json::Value;

use crate::particle_files::{dump_heading, force_at, learned};
use crate::support::*;

const STEP: f64 = 0.004;
const PARTICLES: usize = 40;

/// Particles in the plane whose velocity is the sum of the law, with a little Brownian motion.
fn tracks() -> Vec<Vec<[f64; 3]>> {
    let start = noise(2 * PARTICLES, 0).chunks(2).map(|own| [1.3 * own[0], 1.3 * own[1], 0.0]).collect();
    let mut frames: Vec<Vec<[f64; 3]>> = vec![start];
    for frame in 1..90 {
        let (last, kicks) = (&frames[frames.len() - 1], noise(2 * PARTICLES, frame));
        let moved = |(&place, kick): (&[f64; 3], &[f64])| {
            let force = force_at(place, last, 0);
            [place[0] + STEP * force[0] + 1e-4 * kick[0], place[1] + STEP * force[1] + 1e-4 * kick[1], 0.0]
        };
        frames.push(last.iter().zip(kicks.chunks(2)).map(moved).collect());
    }
    frames
}

/// `row` gets the frame, the particle and its coordinates with a comma between them. An empty row is left out.
fn table(header: &str, row: impl Fn(usize, usize, String) -> String) -> String {
    let frames = tracks();
    let rows = (0..PARTICLES).flat_map(|id| (0..frames.len()).map(move |frame| (frame, id)));
    let rows =
        rows.map(|(frame, id)| row(frame, id, format!("{},{}", frames[frame][id][0], frames[frame][id][1])));
    rows.filter(|row| !row.is_empty()).fold(format!("{header}\n"), |text, row| text + &row + "\n")
}

fn dump(frames: impl Iterator<Item = usize>, has_times: bool) -> String {
    let all = tracks();
    let frame = |frame: usize| {
        let time = if has_times { format!("ITEM: TIME\n{}\n", STEP * frame as f64) } else { String::new() };
        let heading =
            time + &dump_heading(50 * frame as u64, PARTICLES, "ff ff pp\n-9 9\n-9 9\n-0.5 0.5", "id x y z");
        (all[frame].iter().zip(1..))
            .fold(heading, |text, ([x, y, _], id)| text + &format!("{id} {x} {y} 0\n"))
    };
    frames.map(frame).collect()
}

#[track_caller]
fn followed(desk: &Desk, text: String, options: &str) -> Value {
    learned(desk, text, &format!("--order 1 {options}"), 0.04)
}

#[track_caller]
fn assert_notes(found: &Value, words: &str) {
    assert!(found["notes"].to_string().contains(words), "no {words:?} in {}", found["notes"]);
}

#[test]
fn a_dumps_clock_says_how_far_apart_its_frames_are() {
    let desk = Desk::new();
    assert_notes(
        &followed(&desk, dump((0..90).filter(|frame| frame % 5 < 2), false), "--frame-step 0.004"),
        "more steps apart",
    );
    assert_notes(
        &followed(
            &desk,
            dump((0..90).filter(|frame| [0, 2].contains(&(frame % 5))), false),
            "--frame-step 0.008",
        ),
        "uneven",
    );
    let found = followed(&desk, dump((0..40).chain(39..90), false), "--frame-step 0.004");
    assert_notes(&found, "repeats");
    assert_eq!(found["responses"][0]["rows"], 89 * PARTICLES * 2);
    assert_notes(&followed(&desk, dump((0..50).chain(30..90), false), "--frame-step 0.004"), "goes back");
    assert_notes(&followed(&desk, dump((0..90).step_by(2), true), "--save m.json"), "a frame step of 0.008");
    desk.write("finer", dump(0..90, true));
    assert!(
        number(&desk.json("predict m.json finer")["fit_percent"]) > 90.0,
        "a prediction reads its own times"
    );
}

#[test]
fn a_tables_frames_or_times_give_the_step() {
    let desk = Desk::new();
    let every_second =
        |frame, id, xy| if frame % 2 == 0 { format!("{frame},{id},{xy}") } else { String::new() };
    followed(&desk, table("frame,id,x,y", every_second), "--frame-step 0.004");
    followed(
        &desk,
        table("time,id,x,y", |frame, id, xy| format!("{:.3},{id},{xy}", STEP * frame as f64)),
        "",
    );
    followed(
        &desk,
        table("time,id,x,y", |frame, id, xy| format!("{},{id},{xy}", 7 * frame)),
        "--frame-step 0.004",
    );
    followed(
        &desk,
        table("frame,t,id,x,y", |frame, id, xy| {
            format!("{frame},{:.2},{id},{xy}", STEP * frame as f64 * 1.01)
        }),
        "",
    );
}

#[test]
fn the_tables_of_common_trackers_are_read_as_they_are_saved() {
    let desk = Desk::new();
    let trackmate = "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\n\
                     Label,Spot ID,Track ID,X,Y,Z,T,Frame\nLabel,Spot ID,Track ID,X,Y,Z,T,Frame\n,,,(µm),(µm),(µm),(sec),";
    let spot = |frame: usize, id: usize, xy| {
        let track = match id {
            0 => "None".into(),
            2 if frame > 40 => "1".into(),
            _ => id.to_string(),
        };
        format!("ID{0},{0},{track},{xy},0,{1},{frame}", 100 * frame + id, STEP * frame as f64)
    };
    assert_notes(&followed(&desk, table(trackmate, spot), ""), "98 spots on a track that has split");
    let imaris = " \nPosition\n ==================== \nPosition X,Position Y,Position Z,Unit,Category,Time,TrackID,ID,";
    for (text, id) in [
        (
            table("frame,x,y,mass,frame,particle", |frame, id, xy| format!("{frame},{xy},9,{frame},{id}")),
            "particle",
        ),
        (
            table(" ,Trajectory,Frame,x,y,z", |frame, id, xy| {
                format!("{},{id},{frame},{xy},0", 100 * id + frame)
            }),
            "Trajectory",
        ),
        (
            table(imaris, |frame, id, xy| {
                format!("{xy},0.5,um,Spot,{},{},{},", frame + 1, 1_000_000_000 + id, 100 * id + frame)
            }),
            "TrackID",
        ),
        (
            table("# framerate: 250\n# PersID,Frame,X,Y,Z", |frame, id, xy| {
                format!("{id},{frame},{xy},1.{}", 60 + id)
            })
            .replace(',', "\t"),
            "PersID",
        ),
    ] {
        let read = &followed(&desk, text, "--frame-step 0.004")["read"][0];
        assert_eq!((read["columns"]["id"].as_str(), read["dimensions"].as_u64()), (Some(id), Some(2)));
    }
}

#[test]
fn columns_are_named_and_a_prediction_keeps_their_ids_and_frames() {
    let desk = Desk::new();
    let text = table("Picture,Cell,Across,Up", |frame, id, xy| format!("{},=c{id},{xy}", frame + 10));
    let named = "--frame-step 0.004 --column frame=Picture --column x=Across --column y=Up";
    assert_warns(&followed(&desk, text.clone(), named), "by their order");
    followed(&desk, text, &format!("{named} --column id=Cell --save m.json"));
    assert!(desk.run("predict m.json data").starts_with("frame,id,vx,vy\n10,'=c0,"));
    desk.refuses("particles data", 1, &["positions", "Across", "--column"]);

    desk.write("data", table("frame,id,x,y", |frame, id, xy| format!("{frame},{id},{xy}")));
    assert!(desk.run("predict m.json data").starts_with("frame,id,vx,vy\n0,0,"));
    desk.write("data", table("frame,id,x,y", |frame, id, xy| format!("{frame},{},{xy}", id / 2)));
    desk.refuses("particles data", 1, &["two particles", "movie"]);
    desk.write("data", table("frame,id,x,y", |frame, id, xy| format!("{frame},{},{xy}", 100 * frame + id)));
    desk.refuses("particles data --support 1.5", 1, &["more than one frame", "--column id=NAME"]);
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn pedestrians_are_followed_by_their_own_ids() {
    let desk = Desk::with(public("measured/pedestrians"));
    desk.write("renamed.txt", desk.text("traj_UNI_CORR_500_01.txt").replace("PersID", "id"));
    let [own, renamed] = ["traj_UNI_CORR_500_01.txt", "renamed.txt"]
        .map(|file| desk.json(&format!("particles {file} --support 2 --order 2")));
    assert_eq!((&own["kernels"], &own["read"][0]["dimensions"]), (&renamed["kernels"], &2.into()));
}

#[test]
fn a_missing_position_beside_forces_is_warned_of() {
    let (desk, x) = (Desk::new(), noise(200, 0));
    desk.table("d.csv", "frame,id,x,fx", 0..200, |row| {
        let place = if row == 7 { f64::NAN } else { x[row] };
        format!("{},{},{place},{}", row / 2, row % 2, x[row] - x[row ^ 1])
    });
    let warnings = desk.json("particles d.csv --support 3")["warnings"].to_string();
    assert!(warnings.contains("A position is missing in 1 row"), "{warnings}");
}
