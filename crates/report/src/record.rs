//! Everything about a run but its fitted fields.

use pidlc_compiler::{EquationText, describe};
use pidlc_model::{Discovery, Estimate, Law, Model, ParamRange};
use serde::{Deserialize, Serialize};

/// What was asked and what was found. Saved runs hold this, so its serialised form must stay readable.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// Of the program that made the run.
    pub version: String,
    pub spec_name: String,
    pub spec_text: String,
    /// The engine's settings, the seed among them. Untyped, so that a run outlives a setting.
    pub settings: serde_json::Map<String, serde_json::Value>,
    /// The files of each experiment.
    pub files: Vec<Vec<DataFile>>,
    /// How they were read, as `pidlc check` says it.
    pub data_summary: String,
    pub model: Model,
    pub discovery: Discovery,
    pub forward: Forward,
    /// About the spec and the data. The engine's are in `discovery`.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DataFile {
    pub path: String,
    pub sha256: String,
}

/// What came of solving the found law forward, for the first experiment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Forward {
    Solved {
        /// For each field that is solved for and measured, its index and its root mean square distance from the
        /// readings, as a share of theirs from zero.
        errors: Vec<(usize, f64)>,
        /// The solver's caveats.
        notes: Vec<String>,
    },
    Failed {
        reason: String,
    },
}

impl Record {
    pub fn equations(&self) -> Vec<EquationText> {
        describe(&self.model, &self.discovery.law)
    }

    pub fn params(&self) -> impl Iterator<Item = (&str, Estimate)> {
        self.model.params.iter().map(|param| param.name.as_str()).zip(self.discovery.law.params.iter().copied())
    }

    /// About the spec, the data and the fit, in that order.
    pub fn all_warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().chain(&self.discovery.warnings).map(String::as_str)
    }

    /// The params that the spec does not fix.
    pub(crate) fn fitted_params(&self) -> impl Iterator<Item = (&str, Estimate)> {
        let all = self.params().zip(&self.model.params);
        all.filter(|(_, declared)| !matches!(declared.range, ParamRange::Fixed(_))).map(|(param, _)| param)
    }

    pub(crate) fn field_name(&self, field: usize) -> &str {
        self.model.fields.get(field).map_or("?", |field| &field.name)
    }

    pub(crate) fn file_name(&self, experiment: usize, file: u32) -> &str {
        self.files.get(experiment).and_then(|files| files.get(file as usize)).map_or("?", |file| &file.path)
    }

    pub(crate) fn left_side(&self, equation: usize) -> &str {
        self.model.equations.get(equation).map_or("?", |equation| &equation.lhs.text)
    }

    pub(crate) fn candidate(&self, equation: usize, candidate: usize) -> &str {
        let term = self.model.equations.get(equation).and_then(|equation| equation.candidates.get(candidate));
        term.map_or("?", |term| &term.text)
    }

    /// The coordinates of a field other than time.
    pub(crate) fn space_axes(&self, field: usize) -> impl Iterator<Item = usize> {
        let has = move |axis: &usize| self.model.fields.get(field).is_some_and(|field| field.axes.contains(axis));
        (0..self.model.time_axis().unwrap_or(self.model.axes.len())).filter(has)
    }
}

/// The number of terms that a law keeps.
pub(crate) fn size(law: &Law) -> usize {
    law.equations.iter().map(|equation| equation.found.len()).sum()
}
