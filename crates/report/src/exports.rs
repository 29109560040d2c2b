//! The found equations as files for other tools.

use pidlc_compiler::export_spec;
use pidlc_model::{Place, Region};

use crate::Record;

impl Record {
    /// Holds nothing that a user wrote, so it is safe in any comment.
    fn stamp(&self) -> String {
        format!("Found by pidlc. Verdict: {}.", self.discovery.verdict)
    }

    /// Displayed equations for `\input`. They need no package.
    pub fn latex_file(&self) -> String {
        let displays: String = self.equations().iter().map(|it| format!("\\[\n  {}\n\\]\n", it.latex)).collect();
        format!("% {}\n{displays}", self.stamp())
    }

    /// A Python module whose `equations` is a list of SymPy's `Eq`.
    pub fn python_file(&self) -> String {
        // A JSON string is a Python string too.
        let item = |sympy: String| format!("    sympy.sympify({}),\n", serde_json::Value::from(sympy));
        let items: String = self.equations().into_iter().map(|it| item(it.sympy)).collect();
        let main = "if __name__ == \"__main__\":\n    for equation in equations:\n        sympy.pprint(equation)\n";
        format!("\"\"\"{}\"\"\"\n\nimport sympy\n\nequations: list[sympy.Eq] = [\n{items}]\n\n{main}", self.stamp())
    }

    /// A spec with no unknowns. `fitted` gives the ranges that the run's spec left to the data.
    pub fn spec_file(&self, fitted: Region) -> String {
        let mut model = self.model.clone();
        for (index, axis) in model.axes.iter_mut().enumerate() {
            // Sensors seldom reach the walls, and a boundary must lie on the domain's edge.
            let widen = |[low, high]: [f64; 2], place| match place {
                Place::Boundary { axis, at } if axis == index => [low.min(at), high.max(at)],
                _ => [low, high],
            };
            let places = self.model.conditions.iter().map(|condition| condition.place);
            axis.range.get_or_insert(places.fold([fitted.low[index], fitted.high[index]], widen));
        }
        let usage = "# `pidlc simulate` solves this spec. A start, edge values or fields that it does not state are read from\n\
                     # the run in the same folder, or from the one that `--from RUN` names. Add `initial` and `boundary`\n\
                     # lines to make it stand alone.\n";
        format!("# {}\n{usage}\n{}", self.stamp(), export_spec(&model, &self.discovery.law))
    }
}
