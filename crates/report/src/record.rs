//! Everything about a run but its fitted fields.

use std::collections::{BTreeMap, HashMap};

use pidlc_compiler::{EquationText, describe};
use pidlc_model::{Bound, Discovery, Estimate, Law, Model, ParamRange};

/// What was asked and what was found.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// Of the program that made the run.
    pub version: String,
    pub spec_name: String,
    pub spec_text: String,
    /// The engine's settings, the seed among them. Untyped, so that a run outlives a setting.
    pub settings: serde_json::Map<String, serde_json::Value>,
    /// The files of each experiment.
    pub files: Vec<Vec<DataFile>>,
    /// Of each experiment, from [`experiment_names`].
    pub names: Vec<String>,
    /// How the files were read, as `pidlc check` says it.
    pub data_summary: String,
    pub model: Model,
    pub discovery: Discovery,
    pub forward: Forward,
    /// About the spec and the data. The engine's are in `discovery`.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DataFile {
    pub path: String,
    pub sha256: String,
}

/// What came of solving the found law forward.
#[derive(Clone, Debug, PartialEq)]
pub enum Forward {
    Solved {
        /// For each field that is solved for and measured, its index and its root mean square distance from the
        /// readings, as a share of theirs from zero.
        errors: Vec<(usize, f64)>,
        /// The solver's caveats.
        notes: Vec<String>,
        /// Those that were solved, and that the errors cover.
        experiments: Vec<usize>,
    },
    Failed {
        reason: String,
    },
}

/// What results call each experiment: its label, or else its number from one. A label that repeats gets both.
pub fn experiment_names(labels: &[Option<&str>]) -> Vec<String> {
    let plain = |index: usize| labels[index].map_or_else(|| (index + 1).to_string(), str::to_owned);
    let mut uses: HashMap<String, usize> = HashMap::new();
    (0..labels.len()).for_each(|index| *uses.entry(plain(index)).or_default() += 1);
    let name = |(index, label): (usize, &Option<&str>)| match label {
        Some(label) if uses[*label] > 1 => format!("{label}#{}", index + 1),
        _ => plain(index),
    };
    labels.iter().enumerate().map(name).collect()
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

    /// The params that differ between experiments, with each one's value.
    pub fn params_by_experiment(&self) -> impl Iterator<Item = (&str, &[Estimate])> {
        let all = self.model.params.iter().zip(&self.discovery.law.by_experiment);
        all.filter(|(_, own)| !own.is_empty()).map(|(param, own)| (param.name.as_str(), own.as_slice()))
    }

    /// The bounds on dropped candidates. Those that came nearest to being kept are first.
    pub(crate) fn nearest_bounds(&self) -> Vec<Bound> {
        let gains: HashMap<_, _> =
            self.discovery.evidence.iter().map(|it| ((it.equation, it.candidate), it.gain.max(0.0))).collect();
        let gain = |bound: &Bound| gains.get(&(bound.equation, bound.candidate)).copied().unwrap_or(-1.0);
        let mut bounds = self.discovery.bounds.clone();
        bounds.sort_by(|a, b| gain(b).total_cmp(&gain(a)));
        bounds
    }

    pub(crate) fn experiment_name(&self, experiment: usize) -> &str {
        self.names.get(experiment).map_or("?", String::as_str)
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

/// Each kept term's equation and its index among the candidates, and whether its coefficient varies.
pub(crate) type Kept = BTreeMap<(usize, usize), bool>;

pub(crate) fn kept(law: &Law) -> Kept {
    let terms = law.equations.iter().enumerate().flat_map(|(equation, own)| {
        own.found.iter().map(move |&(candidate, _)| ((equation, candidate), own.curve_of(candidate).is_some()))
    });
    terms.collect()
}
