//! A run between two stages, in a form that does not depend on its estimator.

use ciborium::Value;
use pidlc_model::Law;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Settings;

/// A run between two stages.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    settings: Settings,
    law: Option<Law>,
    /// The driver's state as bytes of CBOR, which keeps every bit of a float.
    state: Value,
}

impl Checkpoint {
    pub(crate) fn new(settings: &Settings, law: Option<Law>, state: &impl Serialize) -> Self {
        let mut bytes = Vec::new();
        ciborium::into_writer(state, &mut bytes).expect("plain data always serialises into memory");
        Self { settings: settings.clone(), law, state: Value::Bytes(bytes) }
    }

    /// The best law so far, without standard errors. `None` before the first selection.
    pub fn law(&self) -> Option<&Law> {
        self.law.as_ref()
    }

    /// `None` if it was made with other settings, or by another estimator.
    pub(crate) fn state<State: DeserializeOwned>(&self, settings: &Settings) -> Option<State> {
        let bytes = self.state.as_bytes().filter(|_| self.settings == *settings)?;
        ciborium::from_reader(bytes.as_slice()).ok()
    }
}
