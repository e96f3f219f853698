//! NumPy's .npy and .npz.

use std::io::{Read, SeekFrom};

use super::archive::Archive;
use super::array::Array;
use super::array::matrix_shape;
use super::bytes::Bytes;
use super::element::{Element, Kind};
use super::{limits, variables};
use crate::base::{Result, refuse};

const STRUCTURED: &str =
    "it is a structured array; save each field by itself, as numpy.save(file, data[\"name\"])";

struct Header {
    /// Its own bytes.
    length: u64,
    element: Element,
    rows: usize,
    columns: usize,
    by_columns: bool,
    shape: Vec<u64>,
}

/// The array stays in its file.
pub fn read_file(mut bytes: Box<dyn Bytes>) -> Result<Array> {
    let size = bytes.seek(SeekFrom::End(0))?;
    bytes.rewind()?;
    let Header { length, element, rows, columns, by_columns, shape } = header(&mut bytes, size)?;
    Ok(Array::new(bytes, length, element, rows, columns).stored_by_columns(by_columns).shaped(&shape))
}

pub fn read_archive(archive: &mut Archive, name: Option<&str>) -> Result<Array> {
    let names: Vec<String> =
        archive.names()?.iter().filter_map(|name| Some(name.strip_suffix(".npy")?.into())).collect();
    if names.is_empty() {
        refuse!("this archive is neither .npz nor .xlsx; unpack it, or save the data in one of those");
    }
    let (index, column) = variables::choose(&names, name)?;
    let array = archive.member(&format!("{}.npy", names[index]), |member, size| {
        let Header { element, rows, columns, by_columns, shape, .. } = header(member, size)?;
        Ok(Array::copied(member, element, rows, columns)?.stored_by_columns(by_columns).shaped(&shape))
    })?;
    array.column(column)
}

/// Reads the header of a file of `size` bytes, and checks what it claims.
fn header(file: &mut dyn Read, size: u64) -> Result<Header> {
    let mut bytes = vec![0; 12];
    file.read_exact(&mut bytes)?;
    let length = match bytes[6] {
        1 => 10 + u64::from(u16::from_le_bytes([bytes[8], bytes[9]])),
        _ => 12 + u64::from(u32::from_le_bytes([bytes[8], bytes[9], bytes[10], bytes[11]])),
    };
    if !(12..=size.min(limits::HEADER)).contains(&length) {
        refuse!("its header claims {length} bytes, so the file is cut short or damaged; save it again");
    }
    bytes.resize(length as usize, 0);
    file.read_exact(&mut bytes[12..])?;
    let text: String = String::from_utf8_lossy(&bytes[8..]).replace('"', "'").split_whitespace().collect();
    let entry =
        |key: &str| text.split_once(&format!("'{key}':")).map(|(_, value)| value.trim_start_matches('u'));
    let (Some(stored), Some(order), Some(shape)) =
        (entry("descr"), entry("fortran_order"), entry("shape").and_then(dimensions))
    else {
        refuse!("its header is damaged; save it again with numpy.save");
    };
    let element = element(stored)?;
    let by_columns = match order {
        _ if order.starts_with("True") => true,
        _ if order.starts_with("False") => false,
        _ => refuse!("its header is damaged; save it again with numpy.save"),
    };
    let (rows, columns) = matrix_shape(&shape)?;
    let (claimed, held) = ((rows * columns * element.size) as u64, size - length);
    if claimed > held {
        refuse!(
            "its header claims {rows} × {columns} values ({claimed} bytes), but it holds {held} bytes: it is cut short; copy or save it again"
        );
    }
    Ok(Header { length, element, rows, columns, by_columns, shape })
}

/// From `(3,4)…`, or Python 2's `(3L,4L)…`.
fn dimensions(text: &str) -> Option<Vec<u64>> {
    let (lengths, _) = text.strip_prefix('(')?.split_once(')')?;
    lengths.split_terminator(',').map(|length| length.trim_end_matches('L').parse().ok()).collect()
}

/// From `'<f8'…`.
fn element(text: &str) -> Result<Element> {
    let Some((stored, _)) = text.strip_prefix('\'').and_then(|rest| rest.split_once('\'')) else {
        refuse!("{STRUCTURED}")
    };
    let code = stored.trim_start_matches(['<', '>', '|', '=']);
    let kind = match code.chars().next() {
        Some('f') => Some(Kind::Float),
        Some('i') => Some(Kind::Signed),
        Some('u' | 'b') => Some(Kind::Unsigned),
        Some('c') => refuse!("it holds complex values; save the real part, as numpy.save(file, data.real)"),
        Some('O') => {
            refuse!("it is a pickled array; save plain numbers, as numpy.save(file, data.astype(float))")
        }
        _ => None,
    };
    match kind.and_then(|kind| Element::new(kind, code[1..].parse().ok()?, stored.starts_with('>'))) {
        Some(element) => Ok(element),
        None => refuse!(
            "its type {} can't be read; save it as numpy.save(file, data.astype(float))",
            variables::quoted(stored)
        ),
    }
}
