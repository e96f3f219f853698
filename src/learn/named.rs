//! The choices of `learn` by their names, for a front end.

use super::input::Term;
use super::learner::Learner;
use crate::base::Result;
use crate::solver::method::Method;

impl Method {
    /// A learner with the backend, and with the rule if one is named.
    ///
    /// # Errors
    /// If a name is unknown.
    pub fn learner(&self) -> Result<Learner> {
        let learner = Learner::new().backend(self.backend()?);
        Ok(if self.rule.is_some() { learner.rule(self.rule()?) } else { learner })
    }

    /// `term` under the regularizer, if one is named. The ensemble is among `learn`'s own priors.
    ///
    /// # Errors
    /// If the name is unknown.
    pub fn term<'a>(&self, term: Term<'a>) -> Result<Term<'a>> {
        Ok(if self.regularizer.as_deref().is_some_and(|name| name != "ensemble") {
            term.regularizer(self.regularizer()?)
        } else {
            term
        })
    }
}
