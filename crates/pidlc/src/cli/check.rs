//! `pidlc check`.

use pidlc_compiler::Dropped;
use pidlc_model::Equation;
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
    let equations = spec.model().equations.iter().zip(&spec.compiled.dropped).map(Library::new);
    if !arguments.json {
        // Before the data are read, so that a fault in them does not hide this.
        console::print(&equations.clone().map(|library| library.text()).collect::<String>())?;
    }
    let (summary, data_warnings) = match pidlc_data::load(spec.model(), &spec.folder) {
        Ok(loaded) => (Some(loaded.summary), loaded.warnings),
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
            console::print_json(&format!(
                "{:#}",
                json!({"equations": equations, "data": summary, "warnings": warnings})
            ))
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
    dropped: Vec<String>,
}

impl<'a> Library<'a> {
    fn new((equation, dropped): (&'a Equation, &Vec<Dropped>)) -> Self {
        Self {
            lhs: &equation.lhs.text,
            known: equation.known.iter().map(|known| known.term.text.as_str()).collect(),
            candidates: equation.candidates.iter().map(|term| term.text.as_str()).collect(),
            dropped: dropped.iter().map(ToString::to_string).collect(),
        }
    }

    fn json(&self) -> Value {
        json!({"lhs": self.lhs, "candidates": self.candidates, "known": self.known, "dropped": self.dropped})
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
        lines.extend(self.dropped.iter().map(|dropped| format!("  dropped: {dropped}")));
        lines.join("\n") + "\n"
    }
}
