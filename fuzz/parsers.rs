//! Feeds the parser that `PARSER` names. It must give numbers or an error: no panic, no hang, no great allocation.

#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../src/bin/kernlearn"]
mod command {
    pub mod failure;
    pub mod formats;
    pub mod output {
        pub mod numbers;
        pub mod progress;
    }
}

use std::sync::LazyLock;

use command::{failure, formats, output};
use formats::{Hints, Location, Reader, Role};
use kernlearn::learn::{Digest, Learner};

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("PARSER names one"));

fn read(contents: &[&[u8]], wanted: &[(&str, Role)]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, contents.concat()).unwrap();
    let hints = Hints::default();
    for &(name, role) in wanted {
        let location = Location::from(&*format!("{}{name}", file.path().display()));
        if let Ok(Some(found)) = Reader::new(&hints, Vec::new(), None).find(&location, role) {
            for row in 0..found.array.rows().min(4) {
                let _ = found.array.read(row, 0..found.array.columns().min(1000));
            }
        }
    }
}

fn open_atoms(data: &[u8]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, data).unwrap();
    let location = Location::from(&*file.path().display().to_string());
    if let Ok(frames) = formats::particles(&location, &Hints::default(), &mut Vec::new()) {
        (0..frames.count().min(4)).for_each(|index| drop(frames.frame(index)));
    }
}

/// With a right checksum, so that what the file claims is believed.
fn open_moments(data: &[u8]) {
    let body = [b"KLMOMENT", data].concat();
    let mut checksum = flate2::Crc::new();
    checksum.update(&body);
    if let Ok(mut digest) = Digest::read_from(&[&body[..], &checksum.sum().to_le_bytes()].concat()[..]) {
        let _ = (digest.to_string(), digest.rows(), Learner::new().learn_digest(&digest));
        let _ = digest.merge(&digest.clone());
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let variables = [("", Role::Numbers), (":u", Role::Numbers), (":s.u", Role::Channels)];
    match PARSER.as_str() {
        "mat" => read(&[data], &variables),
        "octave" => read(&[b"# Created by Octave\n", data], &variables),
        "wav" => read(&[b"RIFF\0\0\0\0WAVE", data], &[("", Role::Channels), (":2", Role::Numbers)]),
        "dates" => read(
            &[b"u;t\n1;", &data.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\n2;"[..])],
            &[(":t", Role::Times), ("", Role::Clock)],
        ),
        "text" => read(
            &[data],
            &[("", Role::Channels), (":u", Role::Numbers), (":2", Role::Codes), ("", Role::Clock)],
        ),
        "npy" => read(&[b"\x93NUMPY", data], &[("", Role::Numbers), ("", Role::Frames)]),
        "atoms" => open_atoms(data),
        "moments" => open_moments(data),
        other => panic!("there is no parser {other}"),
    }
});
