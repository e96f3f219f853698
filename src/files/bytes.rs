use std::io::{Read, Seek};

/// Bytes that can be read in any order.
pub trait Bytes: Read + Seek + Send {}

impl<B: Read + Seek + Send> Bytes for B {}
