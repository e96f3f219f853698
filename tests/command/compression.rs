//! Compressed files and Parquet, as Python's libraries write them.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::*;

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

#[test]
fn each_compression_and_parquet_give_what_the_text_does() {
    let desk = Desk::with(project("tests/files"));
    let learned = |file: &str| {
        let found = desk.json(&format!("learn {file} --input u --response f --support 4 --save m.json"));
        (found["kernels"].clone(), found["notes"].clone(), desk.run(&format!("predict m.json {file}")))
    };
    let mut files = vec!["log.csv.gz", "log.csv.bz2", "log.csv.zst"];
    if cfg!(feature = "parquet") {
        files.extend(["pandas.parquet", "polars.parquet"]);
    } else {
        desk.refuses("learn pandas.parquet --input u --response f", 1, &["--features parquet"]);
    }
    let plain = learned("log.csv");
    for file in files {
        assert_eq!(learned(file), plain, "{file}");
        let whole = desk.bytes(file);
        desk.write("cut", &whole[..whole.len() - 20]);
        desk.refuses("learn cut --input u --response f", 1, &["cut: ", "again"]);
    }
}

#[test]
fn a_compressed_dump_is_used_as_far_as_it_goes() {
    let desk = Desk::new();
    let text = std::fs::read(project("tests/release/0.3/springs.lammpstrj")).unwrap();
    let packed = gzipped(&text);
    desk.write("plain", &text);
    desk.write("whole", &packed);
    desk.write("cut", &packed[..packed.len() * 3 / 4]);
    let [plain, whole, cut] =
        ["plain", "whole", "cut"].map(|file| desk.json(&format!("particles {file} --support 6")));
    assert_eq!(whole["kernels"], plain["kernels"]);
    assert_eq!(whole["read"][0]["format"], "a LAMMPS dump, compressed with gzip");
    assert_warns(&cut, "cut off");
}

#[test]
fn a_file_that_inflates_past_the_limit_is_refused() {
    let desk = Desk::new();
    desk.write("bomb.gz", gzipped(&vec![b'\n'; 1 << 22]).repeat(100));
    desk.refuses("learn bomb.gz --input u --response f", 1, &["bomb.gz", "limit of 256 MiB"]);
}
