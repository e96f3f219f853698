//! WAV files of whole or floating-point samples. The sound stays in its file, a channel in each column.

use std::io::SeekFrom;

use super::array::Array;
use super::bytes::Bytes;
use super::element::{Element, Kind};
use super::want::Found;
use crate::base::{Result, refuse};

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;

pub fn is_wav(head: &[u8]) -> bool {
    (head.starts_with(b"RIFF") || head.starts_with(b"RF64")) && head.get(8..12) == Some(b"WAVE")
}

pub fn read(mut bytes: Box<dyn Bytes>, channel: Option<&str>) -> Result<Found> {
    let (size, mut position, mut format) = (bytes.seek(SeekFrom::End(0))?, 12, None);
    let mut long_length = None;
    loop {
        let mut header = [0; 8];
        bytes.seek(SeekFrom::Start(position))?;
        bytes.read_exact(&mut header)?;
        let stated = u32::from_le_bytes(header.as_chunks().0[1]);
        position += 8;
        match (&header[..4], format) {
            // RF64 keeps the sound's length here, and other chunks may follow the sound.
            (b"ds64", _) => {
                let mut sizes = [0; 16];
                bytes.read_exact(&mut sizes)?;
                long_length = Some(u64::from_le_bytes(sizes.as_chunks().0[1])).filter(|&length| length > 0);
            }
            (b"fmt ", _) => {
                let mut fields = [0; 40];
                bytes.read_exact(&mut fields[..stated.min(40) as usize])?;
                format = Some(describe(&fields)?);
            }
            (b"data", Some((element, channels, rate))) => {
                let length = match (stated, long_length) {
                    (u32::MAX, Some(length)) => length,
                    // A writer that can't seek back leaves the length open.
                    (u32::MAX | 0, None) => size - position,
                    (0x7FFF_0000.., _) => (size - position).min(stated.into()),
                    _ => stated.into(),
                };
                if length > size - position {
                    refuse!("the file is cut short; copy or save it again");
                }
                let frames = length as usize / (channels * element.size);
                let array = Array::new(bytes, position, element, frames, channels).column(channel)?;
                return Ok(Found { step: Some(f64::from(rate).recip()), ..array.into() });
            }
            _ => {}
        }
        position += u64::from(stated).next_multiple_of(2);
    }
}

/// The type of a sample, the channels, and the frames in a second.
fn describe(fields: &[u8; 40]) -> Result<(Element, usize, u32)> {
    let short = |at: usize| u16::from_le_bytes([fields[at], fields[at + 1]]);
    let (channels, rate) = (usize::from(short(2)), u32::from_le_bytes(fields.as_chunks().0[1]));
    let kind = match if short(0) == EXTENSIBLE { short(24) } else { short(0) } {
        PCM => Kind::Pcm,
        FLOAT => Kind::Float,
        _ => refuse!("its sound is compressed; save it as plain PCM or floating-point WAV"),
    };
    let size = usize::from(short(12)).checked_div(channels).filter(|_| rate > 0);
    match size.and_then(|size| Element::new(kind, size, false)) {
        Some(element) => Ok((element, channels, rate)),
        None => refuse!("its header is damaged; save it again as plain PCM or floating-point WAV"),
    }
}
