//! Finds the shape of prior under which the data are likeliest.

mod likelihood;
mod search;
mod shape;

pub(crate) use likelihood::{Likelihood, Scored};
pub(crate) use search::{Search, strongest_frequency};
pub(crate) use shape::Shape;
