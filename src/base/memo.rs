//! The latest result of some work, kept for whoever asks the same again.

use std::sync::{Mutex, PoisonError};

pub(crate) struct Memo<K, V>(Mutex<Option<(K, V)>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<K: PartialEq, V: Clone> Memo<K, V> {
    /// What `make` gives for this `key`. No lock is held meanwhile, so two threads may both make it, and neither waits.
    pub(crate) fn try_get<E>(&self, key: K, make: impl FnOnce() -> Result<V, E>) -> Result<V, E> {
        let latest = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, value)) = latest().as_ref().filter(|(known, _)| *known == key) {
            return Ok(value.clone());
        }
        let value = make()?;
        *latest() = Some((key, value.clone()));
        Ok(value)
    }

    pub(crate) fn get(&self, key: K, make: impl FnOnce() -> V) -> V {
        let Ok(value) = self.try_get(key, || Ok::<_, std::convert::Infallible>(make()));
        value
    }
}
