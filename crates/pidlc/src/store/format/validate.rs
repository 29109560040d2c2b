//! Checks that every index in a run points at something. The hash only shows that a file is as its writer left it.

use pidlc_engine::fit::{ExperimentFit, Fit};
use pidlc_model::*;
use pidlc_report::{Forward, Record};

/// No compiled spec comes near these. They keep the printers and the solver within their stack and their time.
const MOST_DEPTH: usize = 200;
const MOST_SYMBOLS: usize = 1_000_000;
const MOST_ORDER: u8 = 16;
const MOST_EXPONENT: u32 = 1000;

/// Fails with what is wrong.
pub fn validate(record: &Record, fit: &Fit) -> Result<(), &'static str> {
    let (model, experiments) = (&record.model, fit.experiments.len());
    let require = |holds: bool, fault| if holds { Ok(()) } else { Err(fault) };
    require(has_plain_names(model), "it holds a name that no spec can have")?;
    require(has_sound_declarations(model), "a declaration refers to nothing")?;
    require(is_graph_of(&model.graph, model) && has_sound_statements(model), "an expression is malformed")?;
    require(
        fit.is_sound(model.axes.len(), model.fields.len()) && fit.experiments.iter().all(|it| is_fit_of(it, model)),
        "the fitted fields do not belong to the spec",
    )?;
    require([record.files.len(), record.names.len()] == [experiments; 2], "its experiments do not belong together")?;
    require(has_sound_results(record, experiments), "the result does not belong to the spec")
}

/// Names go into the SymPy export, which Python evaluates, and a run may come from anyone.
fn has_plain_names(model: &Model) -> bool {
    let mut names = (model.axes.iter().map(|axis| &axis.name))
        .chain(model.fields.iter().map(|field| &field.name))
        .chain(model.inputs.iter().map(|input| &input.name))
        .chain(model.params.iter().map(|param| &param.name))
        .chain(model.functions.iter().map(|function| &function.name))
        .chain(model.lets.names.iter().map(|(name, _)| name));
    names.all(|name| {
        !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_' || !it.is_ascii())
    })
}

fn are_axes(axes: &[usize], model: &Model) -> bool {
    axes.iter().enumerate().all(|(index, axis)| *axis < model.axes.len() && !axes[..index].contains(axis))
}

fn has_sound_declarations(model: &Model) -> bool {
    let is_argument = |argument| match argument {
        Argument::Coordinate(axis) => axis < model.axes.len(),
        Argument::Field(field) => field < model.fields.len(),
        Argument::Input(input) => input < model.inputs.len(),
    };
    (1..=MAX_AXES).contains(&model.axes.len())
        && model.time_axis().map_or(model.axes.len() < MAX_AXES, |time| time + 1 == model.axes.len())
        && model.fields.iter().all(|field| !field.axes.is_empty() && are_axes(&field.axes, model))
        && model.inputs.iter().all(|input| are_axes(&input.axes, model))
        && model.functions.iter().all(|function| is_argument(function.argument))
}

fn holds(graph: &Graph, id: NodeId) -> bool {
    id.0 < graph.nodes().len()
}

/// `is_known` judges each node that is not a number or arithmetic. Its operands are sound by then.
fn is_graph(graph: &Graph, is_known: impl Fn(&Node) -> bool) -> bool {
    let mut extents: Vec<(usize, usize)> = Vec::new();
    graph.nodes().iter().all(|node| {
        // An operand comes before its user, so it already has its depth and its number of symbols.
        let operands: Option<Vec<_>> = node.operands().iter().map(|id| extents.get(id.0).copied()).collect();
        let Some(operands) = operands else { return false };
        let (depth, symbols) = operands.iter().fold((1, 1), |own, it| (own.0.max(it.0 + 1), own.1 + it.1));
        extents.push((depth, symbols));
        let is_sound = match node {
            Node::Sum(operands) | Node::Product(operands) => !operands.is_empty(),
            Node::IntegerPower(_, exponent) => exponent.unsigned_abs() <= MOST_EXPONENT,
            Node::Number(_) | Node::Power(..) | Node::Call(..) => true,
            _ => is_known(node),
        };
        is_sound && depth <= MOST_DEPTH && symbols <= MOST_SYMBOLS
    })
}

fn is_graph_of(graph: &Graph, model: &Model) -> bool {
    let is_along = |axes: &[usize], order: &Order| {
        (0..MAX_AXES).all(|axis| order[axis] <= if axes.contains(&axis) { MOST_ORDER } else { 0 })
    };
    is_graph(graph, |node| match node {
        Node::Coordinate(axis) => *axis < model.axes.len(),
        Node::Param(param) => *param < model.params.len(),
        Node::Jet(Jet { field, order }) => model.fields.get(*field).is_some_and(|it| is_along(&it.axes, order)),
        Node::Input { input, order } => model.inputs.get(*input).is_some_and(|it| is_along(&it.axes, order)),
        Node::Delayed { signal, lag } => {
            model.time_axis().is_some()
                && matches!(graph[*signal], Node::Jet(_) | Node::Input { .. })
                && is_constant(graph, *lag)
        }
        Node::Curve { function, order, argument } => {
            let undelayed = if let Node::Delayed { signal, .. } = graph[*argument] { signal } else { *argument };
            let declared = model.functions.get(*function).map(|function| function.argument.node());
            declared.as_ref() == Some(&graph[undelayed]) && *order <= MOST_ORDER
        }
        node => matches!(node, Node::Random { .. }),
    })
}

/// Whether an expression holds only numbers and params.
fn is_constant(graph: &Graph, root: NodeId) -> bool {
    let varies =
        |node: &Node| matches!(node, Node::Coordinate(_) | Node::Jet(_) | Node::Input { .. } | Node::Random { .. });
    !graph.reachable([root]).into_iter().any(|id| varies(&graph[id]))
}

fn has_sound_statements(model: &Model) -> bool {
    let exists = |id| holds(&model.graph, id);
    let is_equation = |Equation { lhs, known, candidates, probes, varying }: &Equation| {
        let mut terms = known.iter().map(|it| &it.term).chain(candidates).chain(probes).chain([lhs]);
        terms.all(|term| exists(term.node))
            && known.iter().all(|it| exists(it.coefficient) && is_constant(&model.graph, it.coefficient))
            && varying.is_sorted_by(|a, b| a.0 < b.0)
            && varying.iter().all(|&(candidate, axis)| candidate < candidates.len() && axis < model.axes.len())
    };
    let is_condition = |Condition { lhs, value, place }: &Condition| {
        let is_place = match place {
            Place::Initial => model.time_axis().is_some(),
            Place::Boundary { axis, .. } => *axis < model.axes.len(),
        };
        is_place && exists(lhs.node) && exists(value.node)
    };
    !model.equations.is_empty()
        && model.equations.iter().all(is_equation)
        && model.conditions.iter().all(is_condition)
        && model.expectations.iter().all(|it| it.equation < model.equations.len())
        && is_graph_of(&model.lets.graph, model)
        && model.lets.names.iter().all(|(_, id)| holds(&model.lets.graph, *id))
}

fn is_fit_of(fit: &ExperimentFit, model: &Model) -> bool {
    let parts = |field: &Field| if field.kind == FieldKind::Complex { 2 } else { 1 };
    (0..MAX_AXES).all(|axis| (0.0..f64::INFINITY).contains(&fit.domain.length(axis)))
        && fit.components.iter().map(Vec::len).eq(model.fields.iter().map(parts))
        && fit.splines.iter().all(|spline| is_spline(spline, model))
        && fit.inputs.len() == model.inputs.len()
        && fit.inputs.iter().all(|signal| is_signal(signal, model))
}

fn is_signal(signal: &Signal, model: &Model) -> bool {
    is_spline(&signal.spline, model)
        && signal.ranges.len() == signal.spline.axes.len()
        && signal.ranges.iter().all(|[low, high]| low <= high)
}

fn is_spline(Spline { axes, weights }: &Spline, model: &Model) -> bool {
    let is_basis = |Knots { degree, breaks }: &Knots| {
        *degree <= MAX_DEGREE && breaks.is_sorted() && breaks.first() < breaks.last()
    };
    are_axes(&axes.iter().map(|(axis, _)| *axis).collect::<Vec<_>>(), model)
        && axes.iter().all(|(_, knots)| is_basis(knots))
        && axes.iter().try_fold(1, |size: usize, (_, knots)| size.checked_mul(knots.size())) == Some(weights.len())
}

/// Whether a law has the shape that the model asks for.
pub fn belongs(law: &Law, model: &Model) -> bool {
    (law.params.len(), law.equations.len()) == (model.params.len(), model.equations.len())
        && [0, model.functions.len()].contains(&law.functions.len())
        && law.functions.iter().enumerate().all(|(index, curve)| is_curve(curve, model.order_of_function(index)))
        && law.equations.iter().zip(&model.equations).all(|(law, equation)| {
            law.known.len() == equation.known.len()
                && law.found.iter().all(|(term, _)| *term < equation.candidates.len())
                && law.varying.iter().all(|(term, curve)| {
                    is_curve(curve, 0)
                        && law.found.iter().any(|(found, _)| found == term)
                        && equation.varying.iter().any(|(varying, _)| varying == term)
                })
        })
}

/// `order` is that of the highest derivative that will be asked for.
fn is_curve(Curve { at, value, std_error, formula, .. }: &Curve, order: u8) -> bool {
    let is_formula = |Formula { graph, derivatives, rounded }: &Formula| {
        is_graph(graph, |leaf| *leaf == Node::Coordinate(0))
            && derivatives.len() > order.into()
            && derivatives.iter().chain([rounded]).all(|id| holds(graph, *id))
    };
    at.is_sorted() && [value.len(), std_error.len()] == [at.len(); 2] && formula.as_ref().is_none_or(is_formula)
}

fn has_sound_results(Record { model, discovery: found, forward, .. }: &Record, experiments: usize) -> bool {
    let (fields, equations) = (model.fields.len(), model.equations.len());
    let is_candidate = |equation: usize, candidate: usize| {
        model.equations.get(equation).is_some_and(|it| candidate < it.candidates.len())
    };
    let is_sound_solve = match forward {
        Forward::Solved { errors, experiments: solved, .. } => {
            errors.iter().all(|(field, _)| *field < fields) && solved.iter().all(|it| *it < experiments)
        }
        Forward::Failed { .. } => true,
    };
    let scored = found.rivals.iter().chain(&found.by_size).map(|it| &it.law);
    let mut laws = scored.chain(found.history.iter().map(|it| &it.law)).chain([&found.law]);
    laws.all(|law| belongs(law, model))
        && found.law.functions.len() == model.functions.len()
        && [0, model.params.len()].contains(&found.law.by_experiment.len())
        && found.law.by_experiment.iter().all(|own| [0, experiments].contains(&own.len()))
        && found.noise.len() == fields
        && [0, equations].contains(&found.model_error.len())
        && found.outliers.iter().all(|it| it.experiment < experiments && it.field < fields)
        && found.evidence.iter().all(|it| is_candidate(it.equation, it.candidate))
        && found.bounds.iter().all(|it| is_candidate(it.equation, it.candidate))
        && found.missing_terms.iter().all(|it| it.equation < equations)
        && found.next_sensor.is_none_or(|it| it.experiment < experiments && it.field < fields)
        && found.worst_region.is_none_or(|(experiment, _)| experiment < experiments)
        && found.corrections.iter().all(|it| it.field < fields)
        && found.corrections.iter().flat_map(|it| &it.sensors).all(|it| it.experiment < experiments)
        && is_sound_solve
}
