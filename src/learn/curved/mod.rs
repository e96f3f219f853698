//! Fits a model with curves by Gauss–Newton steps.
//!
//! Each step linearises the model. The parameters of a stage then give columns like those of any other term,
//! so the priors, the signs and the bands come from the same code as for a linear model.

mod findings;
mod rows;
mod search;
