//! The command, run as a user runs it.

mod calls;
mod damage;
mod docs;
mod edges;
mod experiment;
mod formats;
mod learn;
mod learn_public;
mod measured;
mod models;
mod numbers;
mod outputs;
mod pairing;
mod parts;
mod records;
mod reference;
mod report;
mod sheets;
mod space;
mod support;
mod text;
