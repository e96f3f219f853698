//! NumPy's .npy and .npz.

use std::io::{Read, SeekFrom};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::archive::Archive;
use super::array::matrix_shape;
use super::element::{Element, Kind};
use super::{Array, Bytes, guarded, limits, variables};
use crate::failure::{Failure, Result, refuse};

const STRUCTURED: &str =
    "it is a structured array; save each field by itself, as numpy.save(file, data[\"name\"])";

struct Header {
    /// Its own bytes.
    length: u64,
    element: Element,
    rows: usize,
    columns: usize,
    by_columns: bool,
}

/// The array stays in its file.
pub fn read_file(mut bytes: Box<dyn Bytes>) -> Result<Array> {
    let size = bytes.seek(SeekFrom::End(0))?;
    bytes.rewind()?;
    let Header { length, element, rows, columns, by_columns } = header(&mut bytes, size)?;
    Ok(Array::new(bytes, length, element, rows, columns).stored_by_columns(by_columns))
}

pub fn read_archive(archive: &mut Archive, name: Option<&str>) -> Result<Array> {
    let names: Vec<String> =
        archive.names()?.iter().filter_map(|name| Some(name.strip_suffix(".npy")?.into())).collect();
    if names.is_empty() {
        refuse!("this archive is neither .npz nor .xlsx; unpack it, or save the data in one of those");
    }
    let (index, column) = variables::choose(&names, name)?;
    let array = archive.member(&format!("{}.npy", names[index]), |member, size| {
        let Header { element, rows, columns, by_columns, .. } = header(member, size)?;
        Ok(Array::copied(member, element, rows, columns)?.stored_by_columns(by_columns))
    })?;
    array.column(column)
}

/// Reads the header of a file of `size` bytes, and checks what it claims.
fn header(file: &mut dyn Read, size: u64) -> Result<Header> {
    // npyz allocates whatever length a header claims for itself, so that is checked first.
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
    let header = guarded(|| parse(&bytes))?;

    let DType::Plain(stored) = header.dtype() else {
        refuse!("{STRUCTURED}");
    };
    let kind = match stored.type_char() {
        TypeChar::Float => Some(Kind::Float),
        TypeChar::Int => Some(Kind::Signed),
        TypeChar::Uint | TypeChar::Bool => Some(Kind::Unsigned),
        TypeChar::Complex => {
            refuse!("it holds complex values; save the real part, as numpy.save(file, data.real)")
        }
        TypeChar::Object => {
            refuse!("it is a pickled array; save plain numbers, as numpy.save(file, data.astype(float))")
        }
        _ => None,
    };
    let big_endian = stored.endianness() == Endianness::Big;
    let Some(element) = kind.and_then(|kind| Element::new(kind, stored.size_field() as usize, big_endian))
    else {
        refuse!("its type {stored} can't be read; save it as numpy.save(file, data.astype(float))");
    };
    let (rows, columns) = matrix_shape(header.shape())?;
    let (claimed, held) = ((rows * columns * element.size) as u64, size - length);
    if claimed > held {
        refuse!(
            "its header claims {rows} × {columns} values ({claimed} bytes), but it holds {held} bytes: it is cut short; copy or save it again"
        );
    }
    Ok(Header { length, element, rows, columns, by_columns: header.order() == Order::Fortran })
}

fn parse(bytes: &[u8]) -> Result<NpyHeader> {
    // The parser's time doubles with each level of brackets, and a plain array's header has two pairs.
    if bytes.iter().skip(10).filter(|byte| b"([{".contains(byte)).count() > 4 {
        refuse!("{STRUCTURED}");
    }
    NpyHeader::from_reader(bytes)
        .map_err(|_| Failure::Data("its header is damaged; save it again with numpy.save".into()))
}
