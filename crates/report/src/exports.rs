//! The found equations as files for other tools.

use pidlc_compiler::{EquationText, export_spec};
use pidlc_model::{FittedFields, Jet, Model, Node, Place};

use crate::Record;
use crate::words::{listed, short};

/// What needs a starting value, by name: each field that evolves, and its time derivatives below the highest.
pub fn states(model: &Model) -> Vec<(String, Jet)> {
    let Some(time) = model.time_axis() else { return Vec::new() };
    let terms = model.equations.iter().flat_map(|it| it.known.iter().map(|known| &known.term).chain([&it.lhs]));
    let jets = model.graph.jets(terms.map(|term| term.node));
    let of_field = |field: usize| {
        let highest = jets.iter().filter(|jet| jet.field == field).map(|jet| jet.order[time]).max();
        (0..highest.unwrap_or(0)).map(move |count| {
            let (name, suffix) = (&model.fields[field].name, "t".repeat(count.into()));
            let order = std::array::from_fn(|axis| if axis == time { count } else { 0 });
            (if count == 0 { name.clone() } else { format!("{name}_{suffix}") }, Jet { field, order })
        })
    };
    (0..model.fields.len()).flat_map(of_field).collect()
}

impl Record {
    /// Holds nothing that a user wrote, so it is safe in any comment.
    fn stamp(&self) -> String {
        format!("Found by pidlc. Verdict: {}.", self.discovery.verdict)
    }

    /// Displayed equations for `\input`. They need no package. A tidy form that differs follows as a comment.
    pub fn latex_file(&self) -> String {
        let display = |it: &EquationText| {
            let tidy = (it.tidy != it.text).then(|| format!("% or: {}\n", it.tidy_latex));
            format!("\\[\n  {}\n\\]\n{}", it.latex, tidy.unwrap_or_default())
        };
        let displays: String = self.equations().iter().map(display).collect();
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

    /// A spec with no unknowns. The first experiment's `fit` gives the ranges that the run's spec left to the data.
    pub fn spec_file(&self, fit: &dyn FittedFields) -> String {
        let (mut model, fitted) = (self.model.clone(), fit.domain());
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
        let inputs = listed(model.inputs.iter().map(|input| input.name.clone()), usize::MAX).map(|names| {
            format!("# Its inputs come from that run too, or from `--input` or a `data` line: {names}.\n")
        });
        let (needs, spec) =
            (inputs.unwrap_or_default() + &self.start_hint(fit), export_spec(&model, &self.discovery.law));
        format!("# {}\n{usage}{needs}\n{spec}", self.stamp())
    }

    /// For real fields of time alone, the `initial` line that the spec lacks, as a comment.
    fn start_hint(&self, fit: &dyn FittedFields) -> String {
        let model = self.model.closed_by(&self.discovery.law);
        let is_stated = |jet: Jet| {
            model.conditions.iter().any(|it| it.place == Place::Initial && model.graph[it.lhs.node] == Node::Jet(jet))
        };
        let open = states(&model).into_iter().filter(|(_, jet)| !is_stated(*jet));
        let starts =
            open.map(|(name, jet)| format!("{name} = {}", short(fit.evaluate(jet, &[fit.domain().low])[0].re, 6)));
        let starts = (model.axes.len() == 1 && !model.is_complex()).then(|| listed(starts, usize::MAX)).flatten();
        starts
            .map(|starts| format!("# The first experiment's fit starts from\n# initial {starts}\n"))
            .unwrap_or_default()
    }
}
