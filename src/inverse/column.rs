//! What is fitted beside the kernel.

use crate::model::Link;
use crate::model::component::{Component, Hyperprior, Independent};
use crate::model::control::{CONTROL_SIZE, LATENT, NUISANCE_SIZE};

/// One more unknown, with what it adds to each row for a value of 1. The rows are those of all records in turn.
#[derive(Clone, Debug)]
pub struct Column {
    pub(super) name: String,
    /// `None` stands for 1 in every row.
    pub(super) values: Option<Vec<f64>>,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Free,
    Optional,
    Positive,
    /// The whole row is multiplied by exp(−unknown · value). The unknown is positive, and this is a first guess of it.
    Damping(f64),
}

impl Column {
    pub(super) fn new(name: impl Into<String>, values: Option<Vec<f64>>, kind: Kind) -> Self {
        Self { name: name.into(), values, kind }
    }

    /// An unknown that may have any size.
    pub fn free(name: impl Into<String>, values: impl Into<Vec<f64>>) -> Self {
        Self::new(name, Some(values.into()), Kind::Free)
    }

    /// One that may well be absent. The evidence sets its size, so it takes from the kernel only what it must.
    pub fn optional(name: impl Into<String>, values: impl Into<Vec<f64>>) -> Self {
        Self::new(name, Some(values.into()), Kind::Optional)
    }

    /// One that is at least 0.
    pub fn positive(name: impl Into<String>, values: impl Into<Vec<f64>>) -> Self {
        Self::new(name, Some(values.into()), Kind::Positive)
    }

    /// For a damping, its first guess.
    pub(super) fn rate(&self) -> Option<f64> {
        if let Kind::Damping(rate) = self.kind { Some(rate) } else { None }
    }

    pub(super) fn at(&self, row: usize) -> f64 {
        self.values.as_ref().map_or(1.0, |values| values.get(row).copied().unwrap_or(f64::NAN))
    }

    /// Its link, its prior, and its usual size as a share of the response, in a model that `has_links` or in a linear one.
    pub(super) fn law(&self, has_links: bool) -> (Link, Component, f64) {
        let of_size = |size| Independent::alike([true], Hyperprior::log_normal(size));
        match self.kind {
            Kind::Positive | Kind::Damping(_) if has_links => {
                (Link::Exponential, of_size(LATENT.level), NUISANCE_SIZE[0])
            }
            Kind::Positive | Kind::Optional => (Link::Identity, of_size(NUISANCE_SIZE), NUISANCE_SIZE[0]),
            Kind::Free | Kind::Damping(_) => (Link::Identity, of_size(CONTROL_SIZE), 1.0),
        }
    }
}
