//! Each stage of compiling as text, so that a wrong result can be traced to where it first looks wrong.

use pidlc_model::{Model, Node, NodeId, ParamRange};
use pidlc_syntax::ast::Equation;

use crate::algebra::{Atom, function_name};
use crate::lower::lift;
use crate::write::{declarations, expression, statement_of, term_text};
use crate::{Compiled, check::CheckedSpec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// The statements as they were parsed.
    Ast,
    /// With names resolved, and sets, derivatives and products expanded.
    Checked,
    /// Each equation's known terms, candidates and probes, and what was dropped.
    Terms,
    /// The shared graph, one node a line.
    Graph,
    /// The shared graph for Graphviz.
    Dot,
}

impl Compiled {
    /// The text of one stage. It is for reading, and its form may change.
    pub fn show(&self, stage: Stage) -> String {
        let lines = match stage {
            Stage::Ast => return self.ast.to_string(),
            Stage::Checked => checked(&self.checked),
            Stage::Terms => terms(self),
            Stage::Graph => graph(&self.model),
            Stage::Dot => dot(&self.model),
        };
        lines.into_iter().map(|line| line + "\n").collect()
    }
}

fn checked(spec: &CheckedSpec) -> Vec<String> {
    let model = &spec.declared;
    let mut lines: Vec<String> = declarations(model).iter().map(ToString::to_string).collect();
    let functions = (0..model.functions.len()).map(|function| term_text(model, &Atom::curve(model, function).into()));
    lines.extend(functions.map(|function| format!("function {function}")));
    lines.extend(model.params.iter().map(|param| {
        let range = match param.range {
            ParamRange::Free => String::new(),
            ParamRange::Bounded(low, high) => format!(" in {low}..{high}"),
            ParamRange::Fixed(value) => format!(" = {value}"),
        };
        format!("param {}{range}{}", param.name, if param.per_experiment { " per experiment" } else { "" })
    }));
    lines.extend(spec.conditions.iter().map(|condition| {
        let [lhs, rhs] = [&condition.lhs, &condition.value].map(|side| expression(model, side));
        statement_of(model, Equation { lhs, rhs }, condition.place).to_string()
    }));
    for equation in &spec.equations {
        let known =
            (equation.sought.is_empty() || !equation.known.is_zero()).then(|| term_text(model, &equation.known));
        let find = equation.sought.chunk_by(|a, b| a.varying == b.varying).map(|alike| {
            let members: Vec<String> = alike.iter().map(|member| term_text(model, &member.term)).collect();
            let clause = alike[0].varying.map(|axis| format!(" varying in {}", model.axes[axis].name));
            format!("find({{{}}}{})", members.join(", "), clause.unwrap_or_default())
        });
        lines.push(format!(
            "{} = {}",
            term_text(model, &equation.lhs),
            Vec::from_iter(known.into_iter().chain(find)).join(" + ")
        ));
    }
    lines
}

fn terms(compiled: &Compiled) -> Vec<String> {
    let model = &compiled.model;
    let mut lines = Vec::new();
    for (equation, dropped) in model.equations.iter().zip(&compiled.dropped) {
        lines.push(format!("equation {}", equation.lhs.text));
        for known in &equation.known {
            lines.push(format!(
                "  known: {} times {}",
                known.term.text,
                term_text(model, &lift(model, known.coefficient))
            ));
        }
        for (heading, terms) in [("candidates", &equation.candidates), ("probes", &equation.probes)] {
            let texts: Vec<&str> = terms.iter().map(|term| term.text.as_str()).collect();
            lines.extend((!texts.is_empty()).then(|| format!("  {heading} ({}): {}", texts.len(), texts.join(", "))));
        }
        for alike in equation.varying.chunk_by(|a, b| a.1 == b.1) {
            let texts: Vec<&str> = alike.iter().map(|(index, _)| equation.candidates[*index].text.as_str()).collect();
            lines.push(format!("  varying in {}: {}", model.axes[alike[0].1].name, texts.join(", ")));
        }
        lines.extend(dropped.iter().map(|dropped| format!("  dropped: {dropped}")));
    }
    lines
}

fn label(model: &Model, id: NodeId) -> String {
    match &model.graph[id] {
        Node::Sum(_) => "sum".into(),
        Node::Product(_) => "product".into(),
        Node::IntegerPower(_, exponent) => format!("power {exponent}"),
        Node::Power(..) => "power".into(),
        Node::Delayed { .. } => "delayed".into(),
        Node::Curve { function, order, .. } => model.functions[*function].name.clone() + &"'".repeat((*order).into()),
        Node::Call(function, _) => function_name(*function).into(),
        _ => term_text(model, &lift(model, id)),
    }
}

fn nodes(model: &Model) -> impl Iterator<Item = NodeId> {
    (0..model.graph.nodes().len()).map(NodeId)
}

fn graph(model: &Model) -> Vec<String> {
    let line = |id: NodeId| {
        let operands: String = model.graph[id].operands().iter().map(|operand| format!(" %{}", operand.0)).collect();
        format!("%{} = {}{operands}", id.0, label(model, id))
    };
    nodes(model).map(line).collect()
}

/// Probes are left out. No label needs escaping, since a name holds no double quote or backslash.
fn dot(model: &Model) -> Vec<String> {
    let mut lines = vec!["digraph model {".to_owned(), "  rankdir=LR;".to_owned()];
    let mut roots = Vec::new();
    for (index, equation) in model.equations.iter().enumerate() {
        lines.push(format!("  equation{index} [shape=box, label=\"{} =\"];", equation.lhs.text));
        let known = equation.known.iter().flat_map(|known| [(known.coefficient, "solid"), (known.term.node, "solid")]);
        let candidates = equation.candidates.iter().map(|term| (term.node, "dashed"));
        for (node, style) in [(equation.lhs.node, "bold")].into_iter().chain(known).chain(candidates) {
            lines.push(format!("  n{} -> equation{index} [style={style}];", node.0));
            roots.push(node);
        }
    }
    for id in model.graph.reachable(roots) {
        lines.push(format!("  n{} [label=\"{}\"];", id.0, label(model, id)));
        lines.extend(model.graph[id].operands().iter().map(|operand| format!("  n{} -> n{};", operand.0, id.0)));
    }
    lines.push("}".to_owned());
    lines
}
