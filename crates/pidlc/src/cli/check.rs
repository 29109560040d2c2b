//! `pidlc check`.

use std::collections::BTreeMap;

use pidlc_compiler::Dropped;
use pidlc_model::{Equation, Model, UnknownFunction};
use pidlc_report::counted;
use serde_json::{Value, json};

use super::arguments::{Check, Stage};
use super::console;
use crate::Spec;
use crate::error::Result;

const LINE_WIDTH: usize = 100;

pub fn run(arguments: &Check) -> Result<()> {
    let spec = Spec::open(&arguments.spec)?;
    let mut warnings = spec.warnings().to_vec();
    warnings.iter().for_each(|warning| console::warn(warning));
    if let Some(stage) = arguments.emit {
        return console::print(&spec.compiled.show(stage.into()));
    }
    let model = spec.model();
    let equations =
        model.equations.iter().zip(&spec.compiled.dropped).map(|(it, dropped)| Library::new(model, it, dropped));
    if !arguments.json {
        // Before the data are read, so that a fault in them does not hide this.
        let line = |it: &UnknownFunction| format!("unknown function: {}({})\n", it.name, it.argument.name(model));
        let functions = model.functions.iter().map(line);
        console::print(&equations.clone().map(|library| library.text()).chain(functions).collect::<String>())?;
    }
    let (summary, data_warnings) = match pidlc_data::load(model, &spec.folder) {
        Ok(loaded) => {
            if model.has_unknowns() {
                pidlc_engine::check(model, &loaded.experiments).map_err(|error| spec.engine_error(error))?;
            }
            (Some(loaded.summary), loaded.warnings)
        }
        Err(_) if spec.is_for_simulation() => (None, Vec::new()),
        Err(error) if error.is_absent() => {
            (None, vec![format!("the data are absent, so they were not checked: {error}")])
        }
        Err(error) => return Err(spec.data_error(error)),
    };
    data_warnings.iter().for_each(|warning| console::warn(warning));
    warnings.extend(data_warnings);
    match summary {
        _ if arguments.json => {
            let equations: Value = equations.map(|library| library.json()).collect();
            let function = |it: &UnknownFunction| (it.name.clone(), json!({"argument": it.argument.name(model)}));
            let functions: Value = model.functions.iter().map(function).collect();
            let result = json!({"equations": equations, "functions": functions, "data": summary, "warnings": warnings});
            console::print_json(&format!("{result:#}"))
        }
        Some(summary) => console::print(&summary.to_string()),
        None if spec.is_for_simulation() => console::print("no data and no unknowns: a spec for `pidlc simulate`"),
        None => Ok(()),
    }
}

impl From<Stage> for pidlc_compiler::Stage {
    fn from(stage: Stage) -> Self {
        match stage {
            Stage::Ast => Self::Ast,
            Stage::Checked => Self::Checked,
            Stage::Terms => Self::Terms,
            Stage::Graph => Self::Graph,
            Stage::Dot => Self::Dot,
        }
    }
}

/// The terms of one equation.
struct Library<'a> {
    lhs: &'a str,
    known: Vec<&'a str>,
    candidates: Vec<&'a str>,
    /// Each coordinate along which coefficients may vary, with those candidates.
    varying: BTreeMap<&'a str, Vec<&'a str>>,
    dropped: Vec<String>,
}

impl<'a> Library<'a> {
    fn new(model: &'a Model, equation: &'a Equation, dropped: &[Dropped]) -> Self {
        let mut varying: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for &(candidate, axis) in &equation.varying {
            varying.entry(&model.axes[axis].name).or_default().push(&equation.candidates[candidate].text);
        }
        Self {
            varying,
            lhs: &equation.lhs.text,
            known: equation.known.iter().map(|known| known.term.text.as_str()).collect(),
            candidates: equation.candidates.iter().map(|term| term.text.as_str()).collect(),
            dropped: dropped.iter().map(ToString::to_string).collect(),
        }
    }

    fn json(&self) -> Value {
        let Self { lhs, known, candidates, varying, dropped } = self;
        json!({"lhs": lhs, "candidates": candidates, "known": known, "varying": varying, "dropped": dropped})
    }

    fn text(&self) -> String {
        let mut lines = vec![format!("{}: {}", self.lhs, counted(self.candidates.len(), "candidate"))];
        for (index, term) in self.candidates.iter().enumerate() {
            let item = format!(" {term}{}", if index + 1 < self.candidates.len() { "," } else { "" });
            match lines.last_mut().filter(|line| index > 0 && line.len() + item.len() <= LINE_WIDTH) {
                Some(line) => *line += &item,
                None => lines.push(format!(" {item}")),
            }
        }
        lines.extend((!self.known.is_empty()).then(|| format!("  known: {}", self.known.join(", "))));
        for (coordinate, terms) in &self.varying {
            let terms = if terms.len() > 1 && *terms == self.candidates { "all".into() } else { terms.join(", ") };
            lines.push(format!("  may vary in {coordinate}: {terms}"));
        }
        lines.extend(self.dropped.iter().map(|dropped| format!("  dropped: {dropped}")));
        lines.join("\n") + "\n"
    }
}
