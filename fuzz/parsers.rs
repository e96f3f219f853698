//! Feeds the parser that `PARSER` names. It must give numbers or an error: no panic, no hang, no great allocation.

#![no_main]

use std::sync::LazyLock;

use kernlearn::files::{Hints, Location, Reader, Role};
use kernlearn::learn::{Digest, Learner};
use kernlearn::space::particles::{Frames, ParticleReader};

static PARSER: LazyLock<String> = LazyLock::new(|| {
    // The fuzzer's hook would abort even on a panic in another crate that the readers catch and report.
    kernlearn::files::silence_guarded_panics();
    std::env::var("PARSER").expect("PARSER names one")
});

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

fn open_particles(data: &[u8]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, data).unwrap();
    for reader in [ParticleReader::new(), ParticleReader::new().column("force", "c_f").unwrap()] {
        if let Ok(frames) = reader.open(&file) {
            (0..frames.count().min(4)).for_each(|index| drop(frames.frame(index)));
        }
    }
}

fn open_system(data: &[u8]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, data).unwrap();
    let _ = (ParticleReader::new().topology(&file), ParticleReader::new().beads(&file));
}

/// With a right checksum, so that what the file claims is believed.
fn open_moments(data: &[u8]) {
    let body = [b"KLMOMENT", data].concat();
    if let Ok(mut digest) =
        Digest::read_from(&[&body[..], &crc32fast::hash(&body).to_le_bytes()].concat()[..])
    {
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
        "dump" | "xyz" | "tracks" => open_particles(data),
        "trr" => open_particles(&[&1993_u32.to_be_bytes()[..], data].concat()),
        "topology" => open_system(data),
        "compressed" => read(&[data], &[("", Role::Header)]),
        "parquet" => {
            read(&[b"PAR1\x15", data], &[("", Role::Channels), (":2", Role::Labels), ("", Role::Clock)])
        }
        "moments" => open_moments(data),
        other => panic!("there is no parser {other}"),
    }
});
