//! The command, run as a user runs it.

mod calls;
mod damage;
mod docs;
mod experiment;
mod formats;
mod measured;
mod models;
mod numbers;
mod outputs;
mod parts;
mod reference;
mod report;
mod support;
mod text;
