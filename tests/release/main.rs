//! Stands for release 0.1: programs, command lines and saved files that must work for good.
//!
//! Never change what is here to make a test pass. A later release adds files beside these.

mod commands;
mod ensemble;
#[path = "0.4/mod.rs"]
mod fourth;
mod frozen;
mod programs;
#[path = "0.2/mod.rs"]
mod second;
#[path = "0.3/mod.rs"]
mod third;
