//! Delimited text, in the ways that people save it.

use crate::support::*;

fn table() -> (Desk, String) {
    let (u, f) = white(120, 0.1);
    let round = |values: &[f64]| mapped(values, |value| (value * 1e4).round() / 1e4);
    let desk = Desk::of(&round(&u), &round(&f));
    let text = desk.text("d.csv");
    (desk, text)
}

fn each_line(text: &str, change: impl Fn(usize, &str) -> String) -> String {
    text.lines().enumerate().map(|(index, line)| change(index, line) + "\n").collect()
}

fn each_number(text: &str, change: impl Fn(f64) -> String) -> String {
    each_line(text, |_, line| {
        line.split(',').map(|cell| cell.parse().map_or(cell.into(), &change)).collect::<Vec<_>>().join(",")
    })
}

/// Ways to save either a table or a matrix.
fn variants(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let commas = |delimiter: &str| text.replace(',', delimiter).replace('.', ",");
    let texts = [
        ("CR", text.replace('\n', "\r")),
        ("CRLF", text.replace('\n', "\r\n")),
        ("doubled CR", text.replace('\n', "\r\r\n")),
        ("no last line end", text.trim_end().into()),
        ("mark", format!("\u{FEFF}{text}")),
        ("tabs", text.replace(',', "\t")),
        ("spaces", each_line(text, |_, line| format!("  {}", line.replace(',', "   ")))),
        ("comma and space", text.replace(',', ", ")),
        ("semicolons", text.replace(',', ";")),
        ("semicolons, decimal commas", commas(";")),
        ("tabs, decimal commas", commas("\t")),
        ("title", format!("Run 12 of 2024\n\n{text}")),
        ("comments", format!("# logger 3, channel 2\n% more\n{text}# end\n")),
        ("blank lines", format!("\n{}", text.replace('\n', "\n\n"))),
        ("trailing separator", text.replace('\n', ",\n")),
        ("quotes", each_line(text, |_, line| format!("\"{}\"", line.replace(',', "\",\"")))),
        ("exponents", each_number(text, |value| format!("{value:E}"))),
        ("Fortran", each_number(text, |value| format!("{value:E}").replace('E', "D"))),
        ("typeset minus", text.replace('-', "−")),
    ];
    let encoded = [
        ("UTF-16 LE", utf16("\u{FEFF}", u16::to_le_bytes)),
        ("UTF-16 BE", utf16("\u{FEFF}", u16::to_be_bytes)),
        ("UTF-16, unmarked", utf16("", u16::to_le_bytes)),
        ("Windows-1252", [b"# \xB0C\n", text.as_bytes()].concat()),
    ];
    texts.into_iter().map(|(name, text)| (name, text.into_bytes())).chain(encoded).collect()
}

#[test]
fn a_table_gives_the_same_fit_however_it_is_saved() {
    let (desk, text) = table();
    let beside = |header: &str, cell: fn(usize) -> String| {
        each_line(&text, |i, line| format!("{}{line}", if i == 0 { header.into() } else { cell(i) }))
    };
    let own = [
        ("header in capitals", text.replacen("u,f", " U , F", 1)),
        ("units", text.replacen("u,f", "u,f\nV,K", 1)),
        ("a title of one cell, between tabs", format!("Live time: 0\n{}", text.replace(',', "\t"))),
        ("header as a comment", format!("# {text}")),
        ("dates", beside("day,", |i| format!("2024-01-{:02} 10:00,", i % 28 + 1))),
        ("labels", beside("\"a\nnote\",", |i| format!("\"run {i}, fine\","))),
        ("labels with spaces, between tabs", beside("note,", |i| format!("run {i},")).replace(',', "\t")),
        ("pandas", beside(",", |i| format!("{},", i - 1))),
        ("R", beside("", |i| format!("\"{i}\",")).replace(',', " ")),
    ];
    let expected = desk.phi(FIT);
    for (name, bytes) in variants(&text).into_iter().chain(own.map(|(name, text)| (name, text.into_bytes())))
    {
        desk.write("d.csv", bytes);
        println!("{name}");
        assert_eq!(desk.phi(FIT), expected);
    }
    desk.write(
        "d.csv",
        format!(
            "Live time: 0\n\n{}",
            each_line(&text, |i, line| format!(
                "{}\t{}",
                if i == 0 { "channel".into() } else { i.to_string() },
                line.split(',').next().unwrap()
            ))
        ),
    );
    desk.write("f.csv", &text);
    assert_eq!(desk.json("learn --input d.csv:2 --response f.csv:f --step 1")["kernels"][0]["input"], "u");
    desk.write("d.csv", [b"u,\xB0C", &text.as_bytes()[3..]].concat());
    assert_eq!(desk.phi(&FIT.replace(":f", ":°C")), expected);
    desk.refuses(&FIT.replace(":u", ""), 1, &["FILE:NAME", "\"u\", \"°C\""]);
    desk.refuses(FIT, 1, &["no column \"f\"", "\"°C\""]);
}

#[test]
fn a_matrix_gives_the_same_fit_however_it_is_saved() {
    let (desk, call) =
        (Desk::with(project("tests/reference/integral")), "fit --input u.csv --response f.csv --support 80");
    let (text, expected) = (desk.text("u.csv"), desk.phi(call));
    let header = |prefix: &str, first: usize| {
        (first..first + 240).map(|i| format!("{prefix}{i}")).collect::<Vec<_>>().join(",")
    };
    let indexed = |first: usize| each_line(&text, |i, line| format!("{},{line}", i + first));
    let own = [
        ("pandas", format!(",{}\n{}", header("", 0), indexed(0))),
        ("write.csv", format!("\"\",{}\n{}", header("V", 1), indexed(1))),
        ("write.table", format!("{}\n{}", header("V", 1), indexed(1)).replace(',', " ")),
        ("labels", each_line(&text, |i, line| format!("run {i},{line}"))),
    ];
    for (name, bytes) in variants(&text).into_iter().chain(own.map(|(name, text)| (name, text.into_bytes())))
    {
        desk.write("u.csv", bytes);
        println!("{name}");
        assert_eq!(desk.phi(call), expected);
    }
    desk.write("u.csv", indexed(0));
    desk.refuses(call, 1, &["--index yes"]);
    desk.write("g.csv", each_line(&desk.text("f.csv"), |i, line| format!("{i},{line}")));
    assert_eq!(desk.phi(&format!("{call} --index yes").replace("f.csv", "g.csv")), expected);
    desk.write("u.csv", format!("{}\n{text}", header("", 0)));
    desk.refuses(call, 1, &["--header yes"]);
    desk.write("u.csv", text.replacen(',', ",oops,", 1));
    desk.refuses(call, 1, &["u.csv", "row 1"]);
}

#[test]
fn two_readings_are_named_and_an_option_settles_them() {
    let desk = Desk::new();
    desk.write("a.txt", "1,5\n2,25\n-3,75\n1,5\n4,5\n");
    desk.write("b.txt", "3\n4.5\n-7.5\n3\n9\n");
    let call = "fit --design b.txt --response a.txt --solver lsq";
    desk.refuses(call, 1, &["two columns", "decimal comma", "--delimiter"]);
    // A design, and a file whose second column is asked for, have columns.
    assert_eq!(desk.phi("fit --design a.txt --response b.txt").len(), 2);
    assert_eq!(desk.json("fit --input a.txt:1 --response a.txt:2 --support 1")["rows"], 4);
    desk.write("b.txt", "3\n4,5\n-7,5\n3\n9\n");
    assert_near(&desk.phi(&format!("{call} --decimal comma")), &[0.5], 1e-12, "decimal commas");
}

#[test]
fn each_word_for_a_missing_value_drops_its_rows() {
    let (desk, text) = table();
    for word in ["", "NaN", "nan", "NA", "#N/A", "null"] {
        desk.write(
            "d.csv",
            each_line(&text, |i, line| if i == 60 { format!("{word},1") } else { line.into() }),
        );
        assert_eq!(desk.json(FIT)["rows"], 80, "{word}");
    }
}

#[test]
fn a_blank_line_in_one_column_is_missing_unless_it_is_at_an_end() {
    let (desk, text) = table();
    desk.write(
        "d.csv",
        each_line(
            &text,
            |i, line| if i == 60 { format!("{},", line.split(',').next().unwrap()) } else { line.into() },
        ),
    );
    let column = each_line(&desk.text("d.csv"), |_, line| line.split_once(',').unwrap().1.into());
    desk.write("f.txt", format!("0{}", &column[1..]));
    assert_warns(&desk.json("fit --input f.txt --response f.txt --support 5"), "--header yes");
    for text in [format!("\n\n{}\n\n", &column[2..]), column.replace('\n', "\r")] {
        desk.write("f.txt", text);
        assert_eq!(desk.phi(&FIT.replace("d.csv:f", "f.txt")), desk.phi(FIT));
    }
}

#[test]
fn text_among_the_numbers_is_located() {
    let (desk, text) = table();
    for row in [1, 2, 60, 120] {
        desk.write(
            "d.csv",
            each_line(&text, |i, line| if i == row { "1.5,overload".into() } else { line.into() }),
        );
        desk.refuses(FIT, 1, &["d.csv", &format!("row {}, column 2", row + 1), "overload"]);
    }
    for (cell, advice) in [("2.5 V", "unit"), ("(2+5j)", "real part")] {
        desk.write(
            "d.csv",
            each_line(&text, |i, line| if i == 60 { format!("1.5,{cell}") } else { line.into() }),
        );
        desk.refuses(FIT, 1, &["row 61, column 2", advice]);
    }
    desk.write("d.csv", &text[..text.rfind(',').unwrap()]);
    desk.refuses(FIT, 1, &["row 121"]);
    desk.write("d.csv", "1 ".repeat(34 << 20));
    desk.refuses(FIT, 1, &["limit of 64 MiB"]);
}

#[test]
fn times_give_the_step_and_gaps_become_missing() {
    let (desk, text) = table();
    desk.write(
        "d.csv",
        each_line(&text, |i, line| if (50..53).contains(&i) { "nan,nan".into() } else { line.into() }),
    );
    let expected = desk.json(&format!("{} --step 0.25", FIT.replace("20", "5")));
    let call = format!("{} --time d.csv:t", FIT.replace("20", "5"));
    let timed = |stamp: &dyn Fn(usize) -> String| {
        let line = |i: usize, line: &str| {
            if (50..53).contains(&i) {
                String::new()
            } else {
                format!("{},{line}", if i == 0 { "t".into() } else { stamp(i) })
            }
        };
        desk.write("d.csv", each_line(&text, line));
    };
    let stamps: [&dyn Fn(usize) -> String; 4] = [
        &|i| format!("{:02}-Mar-2024 {:02}:00:00", 1 + i / 4, 6 * (i % 4)),
        &|i| (1e6 + 0.25 * i as f64).to_string(),
        &|i| format!("2024-03-{:02}T{:02}:00:00Z", 1 + i / 4, 6 * (i % 4)),
        &|i| format!("{}/3/2024 {}:00", 1 + i / 4, 6 * (i % 4)),
    ];
    for stamp in stamps {
        timed(stamp);
        let fit = desk.json(&format!("{call} --save m.json"));
        assert_eq!(
            (&fit["phi"], &fit["nodes"], &fit["rows"]),
            (&expected["phi"], &expected["nodes"], &expected["rows"])
        );
        assert_eq!(desk.run("predict m.json --input d.csv:u --time d.csv:t").lines().count(), 117);
    }
    timed(&|i| (0.25 * i as f64 + if i == 70 { 0.1 } else { 0.0 }).to_string());
    desk.refuses(&call, 1, &["uneven", "17.6"]);
}
