//! Stands for release 0.1: programs, command lines and saved files that must work for good.
//!
//! Never change what is here to make a test pass. A later release adds files beside these.

mod commands;
mod ensemble;
mod programs;
#[path = "0.2/mod.rs"]
mod second;
#[path = "0.3/mod.rs"]
mod third;
