//! What spreadsheets, loggers and old programs put in their files.

use std::io::Write;

use crate::support::*;

/// A workbook of one sheet. A cell is text after `'`, a time after `@`, a formula after `=`, and else a number.
fn workbook(desk: &Desk, rows: &[Vec<String>]) {
    let cell = |row: usize, (column, text): (usize, &String)| {
        let at = format!("r=\"{}{row}\"", (b'A' + column as u8) as char);
        match text.split_at_checked(1) {
            None => String::new(),
            Some(("'", text)) => format!("<c {at} t=\"inlineStr\"><is><t>{text}</t></is></c>"),
            Some(("@", days)) => format!("<c {at} s=\"1\"><v>{days}</v></c>"),
            Some(("=", formula)) => format!("<c {at}><f>{formula}</f><v/></c>"),
            Some(("?", flag)) => format!("<c {at} t=\"b\"><v>{flag}</v></c>"),
            _ => format!("<c {at}><v>{text}</v></c>"),
        }
    };
    let row = |(row, cells): (usize, &Vec<String>)| {
        format!(
            "<row r=\"{row}\">{}</row>",
            cells.iter().enumerate().map(|it| cell(row, it)).collect::<String>()
        )
    };
    let link = |kind: &str, target: &str| {
        format!(
            "<Relationships><Relationship Id=\"r1\" Type=\"http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}\" Target=\"{target}\"/></Relationships>"
        )
    };
    let mut zip = zip::ZipWriter::new(std::fs::File::create(desk.path("b.xlsx")).unwrap());
    for (name, text) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        (
            "xl/workbook.xml",
            "<workbook><sheets><sheet name=\"s\" sheetId=\"1\" r:id=\"r1\"/></sheets></workbook>".into(),
        ),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/s.xml")),
        (
            "xl/styles.xml",
            "<styleSheet><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"22\"/></cellXfs></styleSheet>".into(),
        ),
        (
            "xl/worksheets/s.xml",
            format!(
                "<worksheet><sheetData>{}</sheetData></worksheet>",
                (1..).zip(rows).map(row).collect::<String>()
            ),
        ),
    ] {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap();
}

fn sheet(rows: &str) -> Desk {
    let desk = Desk::new();
    workbook(
        &desk,
        &rows.split('/').map(|row| row.split('|').map(String::from).collect()).collect::<Vec<_>>(),
    );
    desk
}

fn text(contents: impl AsRef<[u8]>) -> Desk {
    let desk = Desk::new();
    desk.write("d", contents);
    desk
}

#[test]
fn empty_cells_under_a_header_are_missing_samples() {
    for (desk, source) in [
        (sheet("'y///3/4"), "b.xlsx"),
        (sheet("'x|'y///1|3/2|4"), "b.xlsx:y"),
        (text("y\n\n\n3\n4\n"), "d"),
        (text("x,y\n,\n,\n1,3\n2,4\n"), "d:y"),
    ] {
        let read = desk.read(source);
        assert_eq!(read["prediction"].to_string(), "[[null,null,3.0,4.0]]", "{source}");
        assert_warns(&read, "empty row");
    }
    text("My long title\n\n3\n4\n").assert_reads("d", &[3.0, 4.0]);
}

#[test]
fn failed_cells_at_the_top_are_no_header() {
    for bad in ["#DIV/0!", "#WERT!", "Err:502", "ERROR"] {
        for table in [
            format!("y\n{bad}\n{bad}\n1.5\n2.5\n3.5\n4.5\n5.5\n"),
            format!("t,y\n2021-01-01,{bad}\n2021-01-02,1.5\n2021-01-03,2.5\n"),
        ] {
            text(table).refuses("fit --input d:y --response d:y --support 1", 1, &["row 2", bad]);
        }
    }
}

#[test]
fn hints_apply_to_text_alone_and_a_doubtful_comma_is_asked_about() {
    sheet("'u/1.234/'2,5").assert_reads("b.xlsx --decimal comma", &[1.234, 2.5]);
    sheet("'u/'21,340/'2,5").assert_reads("b.xlsx", &[21.34, 2.5]);
    let late = text(format!("u\ty\n{}1,234\t2\n", "0\t0\n".repeat(9000)));
    for (desk, source) in [(sheet("'u/1.5/'21,340"), "b.xlsx"), (late, "d:u")] {
        desk.refuses(
            &format!("fit --input {source} --response {source} --support 1"),
            1,
            &["--decimal comma", "--decimal point"],
        );
        assert!(
            numbers(&desk.read(&format!("{source} --decimal comma"))["prediction"][0]).last().unwrap()
                < &22.0
        );
    }
}

#[test]
fn a_long_table_is_read_alike_on_the_quick_way_and_around_odd_lines() {
    let u = noise(60_000, 1);
    for mark in [",", "\t", "  ", "; "] {
        let odd = |i: usize| ["", "# note\n", "\n"][if i.is_multiple_of(7001) { i % 3 } else { 0 }];
        let desk = Desk::new();
        desk.table("d", &format!("t{mark}u{mark}f"), 0..u.len(), |i| {
            format!("{}{i}.5{mark}{:e}{mark}x\r", odd(i), u[i])
        });
        desk.assert_reads("d:u", &u);
    }
    let desk = text(format!("u,f\n{}1.5x,2\n", "1.5,2\n".repeat(50_000)));
    desk.refuses("fit --input d:u --response d:f --support 1", 1, &["row 50002", "1.5x"]);
}

#[test]
fn a_sheets_times_pass_midnight_and_keep_their_digits() {
    let (desk, (u, f)) = (Desk::new(), white(40, 0.1));
    for (start, step) in [(0.9, 1.0 / 144.0), (45_000.5, 1.0 / 128.0 / 86_400.0)] {
        let row =
            |i: usize| vec![format!("@{}", start + step * i as f64), u[i].to_string(), f[i].to_string()];
        workbook(
            &desk,
            &[vec![vec!["'t".into(), "'u".into(), "'f".into()]], (0..40).map(row).collect()].concat(),
        );
        let fit = desk.json(&format!(
            "fit --input b.xlsx:u --response b.xlsx:f --time b.xlsx:t --support {}",
            5.0 * step
        ));
        assert_near(&numbers(&fit["nodes"])[1..2], &[step], 1e-5, start);
    }
}

#[test]
fn flags_are_numbers_and_totals_are_passed_over() {
    sheet("'u|'y/?1|2/?0|3").assert_reads("b.xlsx:u", &[1.0, 0.0]);
    text("u,y\nTrue,2\nFALSE,3\n").assert_reads("d:u", &[1.0, 0.0]);
    for table in [
        "t,u\n2021-01-01,1.5\n2021-01-02,2\n2021-01-03,3\n2021-01-04,4\nTotal,10.5\n",
        "t,u\n1,1.5\n2,2\n3,3\n4,4\n5,\n6,\n7,\n,\nSum:,10.5\nMean,2\n",
    ] {
        let read = text(table).read("d:u");
        assert!(!read["prediction"].to_string().contains("10.5"), "{read}");
        assert_warns(&read, "passed over");
    }
}

#[test]
fn a_column_without_values_says_why() {
    let call = "fit --input b.xlsx:u --response b.xlsx:y --support 1";
    sheet("'u|'y/1|=A2/2|=A3/4|=A4").refuses(call, 1, &["recalculate"]);
    sheet("'u|'y/1/2/4").refuses(call, 1, &["b.xlsx:y", "empty"]);
}

#[test]
fn octaves_text_is_told_from_a_table_and_its_structs_hide_nothing() {
    text("# name: run 7\n# type: matrix test\nu,y\n1.5,2\n2.5,3\n").assert_reads("d:u", &[1.5, 2.5]);
    let scalar = |name: &str, value: u8| format!("# name: {name}\n# type: scalar\n{value}\n");
    let cell = format!("# name: c\n# type: cell\n# rows: 1\n# columns: 1\n{}", scalar("<cell-element>", 9));
    let desk = text(format!(
        "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n{cell}{}{}",
        scalar("u", 7),
        scalar("u", 1)
    ));
    desk.assert_reads("d:u", &[1.0]);
    desk.assert_reads("d:s.u", &[7.0]);
    text("# name: u\n# type: range\n# base, length, increment\n2 3 0\n").assert_reads("d", &[2.0; 3]);
}

#[test]
fn old_binary_formats_are_read() {
    let doubles =
        |bytes: fn(f64) -> [u8; 8]| [1.5, -2.0, 4.0].into_iter().flat_map(bytes).collect::<Vec<u8>>();
    let header = format!("{:53}\n", "{'descr':'<f8','fortran_order':False,'shape':(3L,),}");
    text([b"\x93NUMPY\x01\0\x36\0", header.as_bytes(), &doubles(f64::to_le_bytes)].concat())
        .assert_reads("d", &[1.5, -2.0, 4.0]);
    let little =
        [&[0, 3, 1, 0, 2].map(u32::to_le_bytes).concat()[..], b"u\0", &doubles(f64::to_le_bytes)].concat();
    let big =
        [&[1000, 1, 3, 0, 2].map(u32::to_be_bytes).concat()[..], b"u\0", &doubles(f64::to_be_bytes)].concat();
    [little, big].into_iter().for_each(|file| text(file).assert_reads("d:u", &[1.5, -2.0, 4.0]));
}

#[test]
fn sound_gives_its_channels_and_its_step() {
    let wav = |code: u16, size: u16, samples: Vec<u8>| {
        let format = [code, 2, 8000, 0, 0, 0, 2 * size, 8 * size].map(u16::to_le_bytes).concat();
        text(
            [
                b"RIFF\0\0\0\0WAVELIST\x01\0\0\0x\0fmt \x10\0\0\0",
                &format[..],
                b"data",
                &(samples.len() as u32).to_le_bytes(),
                &samples,
            ]
            .concat(),
        )
    };
    let frames = [0.25, 0.5, 0.0, -0.25, -0.5, 0.125];
    let whole = |size: usize| {
        frames
            .iter()
            .flat_map(|share| ((share * 2_f64.powi(31)) as i32).to_le_bytes()[4 - size..].to_vec())
            .collect()
    };
    let floats = frames.iter().flat_map(|&share| (share as f32).to_le_bytes()).collect();
    for desk in [wav(1, 2, whole(2)), wav(1, 3, whole(3)), wav(1, 4, whole(4)), wav(3, 4, floats)] {
        desk.assert_reads("d:2", &[0.5, -0.25, 0.125]);
        assert_eq!(desk.json("fit --input d:1 --response d:2 --support 0.000125")["nodes"][1], 0.000125);
    }
}

#[test]
fn channels_get_advice_that_can_be_followed() {
    let (desk, (u, f)) = (Desk::new(), white(100, 0.1));
    desk.table("u", "# three channels", 0..100, |i| format!("{0},{0},{0}", u[i]));
    desk.table("f", "f", 0..100, |i| f[i].to_string());
    desk.refuses("fit --input u --response f --support 5 --transpose", 1, &["FILE:NUMBER"]);
    desk.run("fit --input u:2 --response f --support 5 --transpose");
}

#[test]
fn a_missing_temporary_folder_is_named() {
    let desk = text(format!("u\n{}", "1.5\n".repeat(600_000)));
    let output =
        desk.command("fit --input d --response d --support 1").env("TMPDIR", "absent").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("TMPDIR"));
}

#[test]
fn what_follows_the_sound_of_an_rf64_file_is_no_sample() {
    let desk = Desk::new();
    let sizes = [90_u64, 4, 2].map(u64::to_le_bytes).concat();
    let format = b"fmt \x10\0\0\0\x01\0\x01\0\x01\0\0\0\x02\0\0\0\x02\0\x10\0";
    desk.write(
        "long.wav",
        [
            b"RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0",
            &sizes[..],
            &[0; 4],
            format,
            b"data\xff\xff\xff\xff\0\x40\0\xc0LIST\x02\0\0\0ab",
        ]
        .concat(),
    );
    desk.assert_reads("long.wav", &[0.5, -0.5]);
}
