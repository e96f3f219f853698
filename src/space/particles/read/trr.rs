//! GROMACS's TRR: frames of big-endian numbers, each after a header that gives the size of its parts.
//!
//! The crates for it bind GROMACS's C code, and the format is a page long, so it is read here.

use std::io::{Read, SeekFrom};

use super::table::Values;
use super::trajectory::{Sheet, Sheets};
use crate::base::{Result, refuse};
use crate::files::Opened;

pub(super) const NAME: &str = "GROMACS's TRR";
/// The number 1993, and the format's name after two counts of its length.
const MAGIC: &[u8; 24] = b"\0\0\x07\xC9\0\0\0\x0D\0\0\0\x0CGMX_trn_file";
/// Of the magic, and of 13 whole numbers: ten sizes, the atoms, the step, and one that is unused.
const HEADER: usize = MAGIC.len() + 4 * 13;
/// The headers of the positions, the velocities and the forces begin so.
const VECTORS: [&str; 3] = ["", "v", "f"];

pub(super) fn is_trr(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

/// Where one frame's parts lie.
struct Parts {
    step: f64,
    /// The place of its time, and the bytes of that and of each other number.
    time: u64,
    width: usize,
    atoms: usize,
    cell: Option<u64>,
    vectors: [Option<u64>; 3],
    end: u64,
}

impl Parts {
    fn new(header: &[u8; HEADER], start: u64) -> Result<Self> {
        let entry =
            |at: usize| u64::from(u32::from_be_bytes([0, 1, 2, 3].map(|k| header[MAGIC.len() + 4 * at + k])));
        let sizes: [u64; 10] = std::array::from_fn(entry);
        let atoms = entry(10);
        let (cell, vectors) = (sizes[2], &sizes[7..]);
        let width = if cell > 0 { cell / 9 } else { vectors.iter().max().unwrap_or(&0) / (3 * atoms).max(1) };
        let fits = |size: &u64| [0, 3 * atoms * width].contains(size);
        if !is_trr(header)
            || ![4, 8].contains(&width)
            || ![0, 9 * width].contains(&cell)
            || !vectors.iter().all(fits)
        {
            refuse!("its header is damaged; cut the file before it with gmx trjconv");
        }
        let time = start + HEADER as u64;
        let place = |part: usize| time + 2 * width + sizes[..part].iter().sum::<u64>();
        let present = |part: usize| (sizes[part] > 0).then(|| place(part));
        Ok(Self {
            step: entry(11) as f64,
            time,
            width: width as usize,
            atoms: atoms as usize,
            cell: present(2),
            vectors: [7, 8, 9].map(present),
            end: place(10),
        })
    }

    fn numbers(&self, file: &mut dyn crate::files::Bytes, start: u64, count: usize) -> Result<Vec<f64>> {
        let mut bytes = vec![0; count * self.width];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut bytes)?;
        Ok(match self.width {
            4 => bytes.as_chunks().0.iter().map(|&own| f32::from_be_bytes(own).into()).collect(),
            _ => bytes.as_chunks().0.iter().map(|&own| f64::from_be_bytes(own)).collect(),
        })
    }
}

pub(super) struct Trr {
    file: Opened,
    frames: Vec<Parts>,
    stamps: Vec<(String, Vec<f64>)>,
    /// Whether the start of another frame follows the last.
    pub(super) is_cut: bool,
    /// How many frames lack the positions, or the forces that others have.
    pub(super) skipped: usize,
}

impl Trr {
    pub(super) fn scan(file: Opened) -> Result<Self> {
        let mut bytes = file.bytes()?;
        let length = bytes.seek(SeekFrom::End(0))?;
        let mut frames: Vec<Parts> = Vec::new();
        let mut start = 0;
        while start + HEADER as u64 <= length {
            let mut header = [0; HEADER];
            bytes.seek(SeekFrom::Start(start))?;
            bytes.read_exact(&mut header)?;
            let parts = Parts::new(&header, start)
                .map_err(|error| error.within(format!("frame {}", frames.len() + 1)))?;
            if parts.end > length {
                break;
            }
            start = parts.end;
            frames.push(parts);
        }
        // Positions, velocities and forces may each be written at their own intervals.
        let count = frames.len();
        frames.retain(|own| own.vectors[0].is_some());
        let has_forces = frames.iter().any(|own| own.vectors[2].is_some());
        frames.retain(|own| own.vectors[2].is_some() == has_forces);
        if frames.is_empty() {
            refuse!("it holds no whole frame with positions; it may be cut short, or nstxout was 0");
        }
        if frames.iter().any(|own| own.vectors[1].is_none()) {
            frames.iter_mut().for_each(|own| own.vectors[1] = None);
        }
        let times =
            frames.iter().map(|own| Ok(own.numbers(&mut *bytes, own.time, 1)?[0])).collect::<Result<_>>()?;
        let stamps =
            vec![("step".into(), frames.iter().map(|own| own.step).collect()), ("time".into(), times)];
        Ok(Self {
            is_cut: file.is_cut || start < length,
            skipped: count - frames.len(),
            file,
            frames,
            stamps,
        })
    }
}

impl Sheets for Trr {
    fn count(&self) -> usize {
        self.frames.len()
    }

    fn sheet(&self, index: usize) -> Result<Sheet> {
        let parts = &self.frames[index];
        let mut file = self.file.bytes()?;
        let mut table: (Vec<String>, Vec<Values>) = Default::default();
        for (name, start) in
            VECTORS.into_iter().zip(parts.vectors).filter_map(|(name, start)| Some((name, start?)))
        {
            let numbers = parts.numbers(&mut *file, start, 3 * parts.atoms)?;
            for (axis, letter) in ["x", "y", "z"].into_iter().enumerate() {
                table.0.push(format!("{name}{letter}"));
                table.1.push(numbers.iter().skip(axis).step_by(3).copied().collect::<Vec<_>>().into());
            }
        }
        let edges = parts.cell.map(|start| parts.numbers(&mut *file, start, 9)).transpose()?;
        let cell =
            edges.map(|all| ([0, 3, 6].map(|edge| [all[edge], all[edge + 1], all[edge + 2]]), [true; 3]));
        Ok(Sheet { table: Box::new(table), cell, origin: None })
    }

    fn stamps(&self) -> &[(String, Vec<f64>)] {
        &self.stamps
    }
}
