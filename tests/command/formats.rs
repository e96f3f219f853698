//! The binary formats, and Octave's text. `tests/files/make.py` writes the files.

use std::io::Write;

use crate::support::*;

pub fn files() -> Desk {
    let desk = Desk::with(project("tests/files"));
    let matrix = |name: &str| {
        let rows = desk.text(&format!("{name}.csv")).replace(',', " ");
        format!("# name: {name}\n# type: matrix\n# rows: 3\n# columns: 60\n{rows}\n\n")
    };
    let others = "# name: note\n# type: string\n# elements: 1\n# length: 4\ntext\n\n\n";
    desk.write("octave.txt", format!("# Created by Octave 7.3.0\n{others}{}{}", matrix("u"), matrix("f")));
    desk
}

pub fn call(input: &str, response: &str) -> String {
    format!("fit --input {input} --response {response} --support 5")
}

#[test]
fn each_format_gives_the_same_fit() {
    let desk = files();
    let expected = desk.phi(&call("u.csv", "f.csv"));
    for input in ["u.npy", "u-fortran.npy", "u-big-endian.npy", "u-single.npy", "u-integer.npy", "packed.mat"]
    {
        assert_eq!(desk.phi(&call(input, "f.csv")), expected, "{input}");
    }
    for file in
        ["plain.npz:", "compressed.npz:", "plain.mat:", "compressed.mat:", "struct.mat:run.", "octave.txt:"]
    {
        assert_eq!(desk.phi(&call(&format!("{file}u"), &format!("{file}f"))), expected, "{file}");
    }
    assert_eq!(desk.phi(&call("book.xlsx:input!", "book.xlsx:response!")), expected);

    ["u.csv", "f.csv"]
        .iter()
        .for_each(|name| desk.write(&format!("first:{name}"), desk.text(name).lines().next().unwrap()));
    let sheet = desk.json(&format!("{} --time book.xlsx:day", call("book.xlsx:u", "book.xlsx:log!f")));
    assert_eq!(numbers(&sheet["phi"]), desk.phi(&call("first:u.csv", "first:f.csv")));
    assert_warns(&sheet, "SHEET!NAME");
}

#[test]
fn records_in_columns_are_read_whole_or_one_by_one() {
    let (desk, records) =
        (Desk::new(), [noise(3000, 1), noise(3000, 2)].map(|values| mapped(&values, |it| it.round())));
    // More values than one tile of the transposition holds.
    let (rows, columns) = (800, 900);
    let cell = |file: usize, row: usize, column: usize| {
        records[file][(7 * row + column * column) % 3000].to_string()
    };
    for (file, name) in ["u", "f"].into_iter().enumerate() {
        let lines = |count: usize, width: usize, cell: &dyn Fn(usize, usize) -> String| {
            (0..count)
                .map(|i| (0..width).map(|j| cell(i, j)).collect::<Vec<_>>().join(",") + "\n")
                .collect::<String>()
        };
        desk.write(name, lines(rows, columns, &|i, j| cell(file, i, j)));
        desk.write(&format!("{name}t"), lines(columns, rows, &|i, j| cell(file, j, i)));
        desk.write(&format!("{name}2"), lines(1, columns, &|_, j| cell(file, 1, j)));
    }
    assert_eq!(desk.phi(&call("ut", "ft --transpose")), desk.phi(&call("u", "f")));
    assert_eq!(desk.phi(&call("ut:2", "ft:2")), desk.phi(&call("u2", "f2")));
}

#[test]
fn what_cannot_be_read_says_how_to_save_it() {
    let desk = files();
    desk.write("new.mat", [&b"MATLAB 7.3 MAT-file"[..], &[0; 600]].concat());
    desk.write("empty.csv", "");
    for (input, words) in [
        ("new.mat", "-v7"),
        ("complex.npy", "data.real"),
        ("plain.mat:z", "real(x)"),
        ("pickled.npy", "astype(float)"),
        ("plain.mat:note", "no numeric matrix"),
        ("plain.mat", "\"note\", \"u\", \"f\", \"z\""),
        ("plain.npz:v", "\"u\", \"f\""),
        ("empty.csv", "no numbers"),
        ("absent.csv", "absent.csv"),
    ] {
        desk.refuses(&call(input, "f.csv"), 1, &[words]);
    }
}

#[test]
fn false_claims_and_bombs_are_refused() {
    let desk = files();
    for name in ["u.npy", "plain.npz", "plain.mat", "compressed.mat", "book.xlsx", "octave.txt"] {
        let bytes = desk.bytes(name);
        desk.write("cut", &bytes[..bytes.len() - 100]);
        desk.refuses(&call(if name == "u.npy" { "cut" } else { "cut:f" }, "f.csv"), 1, &["again"]);
    }
    let npy = |shape: &str| {
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}");
        [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes()].concat()
    };
    for shape in ["1000000000000,", "4294967296, 4294967296"] {
        desk.write("vast.npy", npy(shape));
        desk.refuses(&call("vast.npy", "f.csv"), 1, &["claims"]);
    }
    let mut infinite = npy("2, 40");
    infinite.extend((0..80).flat_map(|i| if i == 47 { f64::INFINITY } else { 1.0 }.to_le_bytes()));
    desk.write("infinite.npy", infinite);
    desk.refuses(&call("infinite.npy", "infinite.npy"), 1, &["infinite.npy", "row 2, column 8"]);

    let mut bomb = zip::ZipWriter::new(std::fs::File::create(desk.path("bomb.npz")).unwrap());
    bomb.start_file("u.npy", zip::write::SimpleFileOptions::default()).unwrap();
    bomb.write_all(&npy("35651584,")).unwrap();
    (0..272).for_each(|_| bomb.write_all(&vec![0; 1 << 20]).unwrap());
    bomb.finish().unwrap();
    desk.refuses(&call("bomb.npz", "f.csv"), 1, &["expands", "limit"]);
}
