//! The library, held against closed forms, the paper's literal formulas, and itself on other paths.

mod accuracy;
mod backends;
mod basis;
mod brownian;
mod ensemble;
mod errors;
mod faults;
mod fields;
mod hats;
mod inverse;
mod krylov;
mod layers;
mod learn;
mod literal;
mod moments;
mod particles;
mod quadrature;
mod rules;
mod signal;
mod support;
mod synthetic;
mod textbook;
mod time;
mod tuned;
mod warnings;
