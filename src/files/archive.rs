use std::io::{self, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use super::bytes::Bytes;
use super::limits;
use crate::base::{Error, Result, refuse};

/// A zip file, as .npz and .xlsx are, that expands no further than the limit.
pub struct Archive {
    zip: ZipArchive<Box<dyn Bytes>>,
    size: u64,
}

fn damaged(error: ZipError) -> Error {
    Error::Unreadable(format!("the archive is cut short or damaged ({error}); copy or save it again"))
}

impl Archive {
    pub fn open(mut bytes: Box<dyn Bytes>) -> Result<Self> {
        let size = bytes.seek(io::SeekFrom::End(0))?;
        Ok(Self { zip: ZipArchive::new(bytes).map_err(damaged)?, size })
    }

    pub fn names(&self) -> Result<Vec<String>> {
        self.zip.file_names().map(|name| Ok(name.map_err(damaged)?.into_owned())).collect()
    }

    pub fn is_workbook(&self) -> Result<bool> {
        Ok(self.names()?.iter().any(|name| name == "[Content_Types].xml" || name.starts_with("xl/")))
    }

    /// Hands `read` a member and its length, then holds the member against its checksum.
    pub fn member<R>(&mut self, name: &str, read: impl FnOnce(&mut dyn Read, u64) -> Result<R>) -> Result<R> {
        let mut member = self.zip.by_name(name).map_err(damaged)?;
        let length = member.size();
        limits::check_expansion(member.compressed_size().min(self.size), length)?;
        let mut stated = member.by_ref().take(length);
        let result = read(&mut stated, length)?;
        io::copy(&mut stated, &mut io::sink())?;
        if member.read(&mut [0])? > 0 {
            refuse!("{name} expands past the size that the archive states; copy or save it again");
        }
        Ok(result)
    }

    /// Gives the file back once every member is known to be whole and within the limit.
    pub fn into_checked(mut self) -> Result<Box<dyn Bytes>> {
        let stated = self.zip.decompressed_size().map_or(0, |size| size.try_into().unwrap_or(u64::MAX));
        limits::check_expansion(self.size, stated)?;
        let mut expanded = 0;
        for name in self.names()? {
            expanded += self.member(&name, |_, length| Ok(length))?;
            limits::check_expansion(self.size, expanded)?;
        }
        let mut bytes = self.zip.into_inner();
        bytes.rewind()?;
        Ok(bytes)
    }
}
