//! Gives names their meaning and evaluates every expression and set to normal form.
//!
//! Checking goes on after a mistake, so that one run reports them all. Whatever depends on a
//! mistake fails without a message of its own.

mod calls;
mod data;
mod declarations;
mod equations;
mod expression;
mod functions;
mod lags;
mod measurement;
mod names;
mod sets;

use std::collections::{BTreeMap, BTreeSet};

use pidlc_model::{Model, Order, ParamRange, Place, Span};
use pidlc_syntax::ast::{Expr, Statement};
use pidlc_syntax::{Recovered, SpecError};

pub use calls::is_fixed_function;
pub use names::{is_declared, spell_axes};
pub use sets::monomials;

use crate::algebra::{Atom, FieldJet, Sum};
use crate::limits::{Budget, Limit};

/// A spec with no mistakes. Only [`check`] makes one.
#[derive(Clone, Debug)]
pub struct CheckedSpec {
    /// The model's axes, fields, inputs, params, sources and expectations. It has no graph yet.
    pub declared: Model,
    pub equations: Vec<CheckedEquation>,
    pub conditions: Vec<CheckedCondition>,
    /// The `let`s that name one expression.
    pub lets: Vec<(String, Sum)>,
    _checked: (),
}

/// Every expression in it is multiplied out.
#[derive(Clone, Debug)]
pub struct CheckedEquation {
    pub lhs: Sum,
    pub known: Sum,
    /// The members of every `find`, as written, repeats and all.
    pub sought: Vec<Sought>,
    pub span: Span,
}

impl CheckedEquation {
    /// Both sides, then the members of every `find`.
    pub fn expressions(&self) -> impl Iterator<Item = &Sum> {
        [&self.lhs, &self.known].into_iter().chain(self.sought.iter().map(|member| &member.term))
    }
}

/// A member of a `find`.
#[derive(Clone, Debug)]
pub struct Sought {
    pub term: Sum,
    /// The axis along which its coefficient may vary.
    pub varying: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct CheckedCondition {
    pub lhs: Sum,
    pub value: Sum,
    pub place: Place,
}

/// Gives the checked spec and its warnings, or every error, those of the parser included.
pub fn check(parsed: &Recovered, budget: &mut Budget) -> Result<(CheckedSpec, Vec<SpecError>), Vec<SpecError>> {
    let statements = || parsed.spec.statements.iter().map(|statement| (&statement.value, statement.span));
    let mut checker = Checker {
        errors: parsed.errors.clone(),
        doubtful: &parsed.doubtful_names,
        budget: *budget,
        ..Checker::default()
    };

    // Statements come in any order, so each pass takes those that the next one reads.
    checker.declare_fields(&parsed.spec);
    statements().for_each(|(statement, _)| checker.declare_values(statement));
    statements().for_each(|(statement, _)| checker.declare_functions(statement));
    checker.check_names();
    statements().for_each(|(statement, _)| checker.define_let(statement));
    statements().for_each(|(statement, _)| checker.define_ranges(statement));
    for (statement, span) in statements() {
        // A failure is already among the errors.
        let _ = match statement {
            Statement::Equation(equation) => checker.equation(equation, span),
            Statement::Boundary { condition, places } => checker.boundary(condition, places),
            Statement::Initial(conditions) => conditions.iter().try_for_each(|condition| checker.initial(condition)),
            Statement::Data { files, bindings } => checker.data(files, bindings),
            Statement::Function(functions) => checker.each(functions, Checker::check_argument).map(drop),
            Statement::Unit { axis, unit } => checker.time_unit(axis, unit),
            Statement::Noise(noises) => checker.each(noises, Checker::noise).map(drop),
            _ => Ok(()),
        };
    }
    let equations_failed = !checker.errors.is_empty();
    for (statement, _) in statements() {
        if let Statement::Expect { equation, percent } = statement {
            let _ = checker.expectation(equation, percent, equations_failed);
        }
    }
    checker.check_lags();
    if checker.errors.is_empty() {
        checker.check_completeness();
    }

    *budget = checker.budget;
    let Checker { model: declared, equations, conditions, lets, errors, warnings, .. } = checker;
    if errors.is_empty() {
        Ok((CheckedSpec { declared, equations, conditions, lets, _checked: () }, warnings))
    } else {
        Err(errors)
    }
}

/// Reads back a term that was printed for `model`.
pub fn read_term(model: &Model, text: &str) -> Option<Sum> {
    let expression = pidlc_syntax::parse_expression(text).ok()?;
    let declared = Model {
        axes: model.axes.clone(),
        fields: model.fields.clone(),
        inputs: model.inputs.clone(),
        functions: model.functions.clone(),
        ..Model::default()
    };
    let mut checker = Checker { model: declared, ..Checker::default() };
    let axes = model.axes.iter().enumerate().map(|(index, axis)| (&axis.name, Atom::coordinate(model, index)));
    let fields = model
        .fields
        .iter()
        .enumerate()
        .map(|(index, field)| (&field.name, Atom::Jet(FieldJet::of_field(model, index))));
    let params = model.params.iter().enumerate().map(|(index, param)| (&param.name, Atom::Param(index)));
    let inputs = (model.inputs.iter().enumerate())
        .map(|(index, input)| (&input.name, Atom::Input(FieldJet::of_input(model, index, Order::default()))));
    for (name, atom) in axes.chain(fields).chain(inputs).chain(params) {
        checker.names.insert(name, Declared { meaning: Meaning::Leaf(atom), span: Span::default() });
    }
    for (index, function) in model.functions.iter().enumerate() {
        checker.names.insert(&function.name, Declared { meaning: Meaning::Function(index), span: Span::default() });
    }
    checker.single(&expression).ok()
}

/// The mistake has been recorded.
#[derive(Clone, Copy, Debug)]
struct Reported;

type Checked<T> = Result<T, Reported>;

/// What an expression of the language stands for.
#[derive(Clone, Debug)]
enum Value {
    Single(Sum),
    Set(Vec<Sum>),
    /// Known terms plus a sparse combination of `sought`.
    Open {
        known: Sum,
        sought: Vec<Sought>,
    },
}

#[derive(Clone, Debug)]
enum Meaning<'a> {
    /// A coordinate, a field, an input or a param that is to be fitted.
    Leaf(Atom),
    /// A fixed param, which is evaluated when first used and then stands for its number.
    Fixed(&'a Expr),
    /// A fixed param that is being evaluated.
    Fixing,
    Number(f64),
    /// An index into the model's functions.
    Function(usize),
    /// A `let`, whose value is `None` until the checker gets there.
    Let(Option<Value>),
    Faulty,
}

struct Declared<'a> {
    meaning: Meaning<'a>,
    span: Span,
}

#[derive(Default)]
struct Checker<'a> {
    model: Model,
    equations: Vec<CheckedEquation>,
    conditions: Vec<CheckedCondition>,
    lets: Vec<(String, Sum)>,
    /// Every lag and its place. They are checked last, when the params have their ranges.
    lags: Vec<(Sum, Span)>,
    names: BTreeMap<&'a str, Declared<'a>>,
    doubtful: &'a [String],
    errors: Vec<SpecError>,
    warnings: Vec<SpecError>,
    budget: Budget,
    out_of_steps: bool,
    recursion: usize,
}

impl Checker<'_> {
    fn fail<T>(&mut self, span: Span, cause: impl Into<String>, fix: impl Into<String>) -> Checked<T> {
        self.errors.push(SpecError::new(span, cause, fix));
        Err(Reported)
    }

    fn within<T>(&mut self, span: Span, result: Result<T, Limit>) -> Checked<T> {
        result.map_err(|limit| {
            if !self.out_of_steps {
                self.errors.push(limit.at(span));
            }
            self.out_of_steps |= limit == Limit::Steps;
            Reported
        })
    }

    fn spend(&mut self, span: Span, steps: usize) -> Checked<()> {
        let result = self.budget.spend(steps);
        self.within(span, result)
    }

    /// Checks every item, also those after a faulty one.
    fn each<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        mut check: impl FnMut(&mut Self, I) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        items.into_iter().map(|item| check(self, item)).collect::<Vec<_>>().into_iter().collect()
    }

    fn check_completeness(&mut self) {
        if self.equations.is_empty() {
            let fix = "declare a field and give its equation, as in `field u(x, t)` and `u_t = find({u, u_xx})`";
            self.errors.push(SpecError::new(None, "the spec has no equation", fix));
            return;
        }
        let in_equations = self.equations.iter().flat_map(CheckedEquation::expressions);
        let called: BTreeSet<usize> =
            self.equations.iter().flat_map(CheckedEquation::expressions).flat_map(Sum::functions).collect();
        for (_, function) in self.model.functions.iter().enumerate().filter(|(index, _)| !called.contains(index)) {
            let cause = format!("function `{}` is in no equation, so nothing determines it", function.name);
            self.errors.push(SpecError::new(self.names[function.name.as_str()].span, cause, "use it, or remove it"));
        }
        let in_conditions = self.conditions.iter().flat_map(|condition| [&condition.lhs, &condition.value]);
        let used: BTreeSet<&Atom> = in_equations.chain(in_conditions).flat_map(Sum::leaves).collect();
        for (index, param) in self.model.params.iter().enumerate() {
            if !matches!(param.range, ParamRange::Fixed(_)) && !used.contains(&Atom::Param(index)) {
                let cause = format!("param `{}` is in no equation or condition, so nothing determines it", param.name);
                self.errors.push(SpecError::new(self.names[param.name.as_str()].span, cause, "use it, or remove it"));
            }
        }
    }
}
