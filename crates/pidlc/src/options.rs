//! How a discovery is run and watched.

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use pidlc_engine::Link;
use serde_json::{Map, Value};

use crate::error::{Error, Result};
use crate::{Device, EquationText, NamedArray, Settings};

pub(crate) const MOST_THREADS: usize = 1024;
/// As much as a main thread usually has.
const STACK_BYTES: usize = 8 << 20;

/// Options of [`crate::discover`]. Start from the default and set what you need.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    /// The seed, the method and the training settings.
    pub settings: Settings,
    /// The arrays of each experiment, in place of the spec's data files.
    pub data: Option<Vec<Vec<NamedArray>>>,
    /// The column that parts those arrays into experiments, in place of a `data` block's `by`.
    pub by: Option<String>,
    /// `None` uses the current rayon pool, which by default has every core.
    pub threads: Option<usize>,
    /// Where the networks are trained. A device other than the CPU rounds differently, so its digits differ.
    pub device: Device,
    /// The folder that the run is going to be saved in. It is checked before training, and holds a checkpoint
    /// from the first stage until [`crate::Run::save`] replaces that with the run.
    pub checkpoint_folder: Option<PathBuf>,
    /// Continues from that checkpoint, if there is one. The spec, data and settings must not have changed.
    pub resume: bool,
    /// Once this is true, the run ends with [`crate::ErrorKind::Interrupted`].
    pub stop: Option<&'a AtomicBool>,
    /// Called as each stage starts, from any thread.
    pub on_progress: Option<&'a (dyn Fn(&Progress) + Sync)>,
    /// Called with each warning as it arises, from any thread.
    pub on_warning: Option<&'a (dyn Fn(&str) + Sync)>,
    /// Files to try in turn when a run is stopped and its checkpoint is in no folder.
    pub(crate) spare_checkpoints: Vec<PathBuf>,
    /// The other processes of an MPI job.
    pub(crate) workers: &'a [&'a dyn Link],
}

/// Where a run has got to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    pub stage: String,
    /// A rough share of the work that is done.
    pub fraction: f64,
    /// The best so far, without standard errors. Empty before the first selection.
    pub equations: Vec<EquationText>,
}

impl Options<'_> {
    /// Sets one of [`Settings`] by name, as `--set key=value` does.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let mut settings = self.settings_by_name();
        if !settings.contains_key(key) {
            let keys: Vec<&str> = settings.keys().map(String::as_str).collect();
            let fix = match pidlc_syntax::nearest(key, keys.iter().copied()) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("the settings are {}", keys.join(", ")),
            };
            return Err(Error::usage(format!("there is no setting `{key}`"), fix));
        }
        settings.insert(key.into(), serde_json::from_str(value).unwrap_or_else(|_| value.into()));
        self.settings = serde_json::from_value(settings.into()).map_err(|error| {
            // serde's message ends in what it expected, and names a number by its Rust type.
            let message = error.to_string();
            let fix = match message.rsplit_once(", expected ").map(|(_, expected)| expected) {
                Some("usize" | "u64") => "give a whole number that is not negative",
                Some("f64") => "give a number",
                Some("string or map") | None => "give the name of one of its choices",
                Some(expected) => &format!("give {expected}"),
            };
            Error::usage(format!("setting `{key}` cannot be `{value}`"), fix)
        })?;
        Ok(())
    }

    pub(crate) fn settings_by_name(&self) -> Map<String, Value> {
        match serde_json::to_value(&self.settings) {
            Ok(Value::Object(settings)) => settings,
            _ => unreachable!("settings are a struct of plain values"),
        }
    }

    pub(crate) fn warn(&self, warning: &str) {
        if let Some(on_warning) = self.on_warning {
            on_warning(warning);
        }
    }
}

/// Does `work` on a pool of so many threads, or else on the current one.
pub(crate) fn on_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let Some(threads) = threads else { return work() };
    if !(1..=MOST_THREADS).contains(&threads) {
        return Err(Error::usage(format!("cannot use {threads} threads"), format!("give 1 to {MOST_THREADS}")));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    pool.map_err(|error| Error::usage(format!("cannot start {threads} threads: {error}"), "use fewer"))?.install(work)
}
