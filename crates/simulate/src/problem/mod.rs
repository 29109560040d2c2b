//! Restates a model as a real system `residual(t, values, rates) = 0`, first order in time.

mod domain;
mod edges;
mod given;
mod roles;
mod start;
mod switches;
mod timeline;

use pidlc_model::{FieldKind, FittedFields, Jet, Model, Node, NodeId, Signal};

pub use domain::{Domain, SAME_TIME, SpaceAxis};
use edges::EdgeCondition;
pub use edges::Flux;
pub use given::FIT_COST;
use roles::Role;
use switches::Piecewise;
use timeline::Timeline;

use crate::algebra::{Expr, Expressions, Input, Lag, Leaf, Lowered, ONE, Parts, Unknown, ZERO};
use crate::error::{Result, bad_input};
use crate::meter::Meter;
use crate::{Options, SPACE};

/// Rounding swamps derivatives of a higher order.
const HIGHEST_ORDER: u8 = 8;
/// The share of a variable, differentiated over the whole domain, that may be rounding error on a fine grid.
const DERIVATIVE_NOISE: f64 = 1e-5;

/// One real array of the state: a part of a field, or of one of its lower time derivatives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variable {
    pub field: usize,
    pub time_order: u8,
    pub imaginary: bool,
}

/// The derivative of one residual by one unknown.
pub struct Partial {
    pub row: usize,
    pub by: Unknown,
    pub value: Expr,
}

pub struct Problem<'a> {
    pub model: &'a Model,
    pub fit: Option<&'a dyn FittedFields>,
    pub domain: Domain,
    pub expressions: Expressions,
    /// Those that evolve come first. The others are defined at each instant.
    pub variables: Vec<Variable>,
    pub evolving: usize,
    /// One a variable.
    pub residuals: Vec<Expr>,
    /// Each residual as constant multiples of unknowns, and the rest.
    pub splits: Vec<(Vec<(Unknown, f64)>, Expr)>,
    pub partials: Vec<Partial>,
    /// One a variable; only a first guess for those that do not evolve.
    pub starts: Vec<Expr>,
    pub edges: Vec<EdgeCondition>,
    pub fluxes: Vec<Flux>,
    pub notes: Vec<String>,
    pub timeline: Timeline,
    /// Empty if there is space.
    pub piecewise: Piecewise,
    roles: Vec<Option<Role>>,
    inputs: &'a [Signal],
    lowered: Lowered,
}

impl<'a> Problem<'a> {
    pub fn new(
        model: &'a Model,
        fit: Option<&'a dyn FittedFields>,
        inputs: &'a [Signal],
        options: &Options,
        meter: &Meter,
    ) -> Result<Self> {
        if model.has_unknowns() {
            let fix = "simulate a saved run, or replace each `find` with terms and give each param a value";
            return Err(bad_input("the spec still has unknowns", fix));
        }
        let mut problem = Self {
            model,
            fit,
            domain: Domain::new(model, fit, options)?,
            expressions: Expressions::new(),
            variables: Vec::new(),
            evolving: 0,
            residuals: Vec::new(),
            splits: Vec::new(),
            partials: Vec::new(),
            starts: Vec::new(),
            edges: Vec::new(),
            fluxes: Vec::new(),
            notes: Vec::new(),
            roles: roles::assign(model, fit.is_some()),
            timeline: Timeline::default(),
            piecewise: Piecewise::default(),
            inputs,
            lowered: Lowered::new(model),
        };
        problem.list_variables()?;
        problem.write_residuals()?;
        problem.write_starts()?;
        problem.write_edges()?;
        problem.write_timeline(meter)?;
        problem.note_uncovered_inputs();
        if problem.domain.space.is_empty() {
            problem.write_piecewise();
        }
        Ok(problem)
    }

    pub fn name(&self, variable: usize) -> &'a str {
        &self.model.fields[self.variables[variable].field].name
    }

    /// The variables that are the fields themselves, and so make up a solution.
    pub fn outputs(&self) -> impl Iterator<Item = usize> {
        (0..self.variables.len()).filter(|&index| self.variables[index].time_order == 0)
    }

    /// `(to, from, factor)`: below `factor` times the size of `from`, `to` may be nothing but the rounding
    /// errors of its derivatives, as when `v = u_x` and `u` is flat. Such noise must not be resolved.
    pub fn noise_floors(&self) -> Vec<(usize, usize, f64)> {
        let strength = |partial: &Partial| {
            let lengths =
                self.domain.space.iter().zip(partial.by.order).map(|(axis, order)| axis.length().powi(order.into()));
            let span = lengths.product::<f64>() * if partial.by.rate { self.domain.duration } else { 1.0 };
            self.expressions.as_constant(partial.value).map_or(0.0, |value| value.abs() / span)
        };
        let own = |row: usize| {
            self.partials.iter().filter(|it| it.row == row && it.by.variable == row).map(strength).sum::<f64>()
        };
        (self.partials.iter())
            .filter(|partial| partial.by.variable != partial.row && partial.by.total_order() > 0)
            .map(|partial| (partial.row, partial.by.variable, DERIVATIVE_NOISE * strength(partial) / own(partial.row)))
            .filter(|(_, _, factor)| factor.is_finite())
            .collect()
    }

    fn list_variables(&mut self) -> Result<()> {
        for (field, role) in self.roles.iter().enumerate() {
            let parts = if self.model.fields[field].kind == FieldKind::Complex { 2 } else { 1 };
            for time_order in 0..role.map_or(0, |role| role.time_order.max(1)) {
                self.variables.extend((0..parts).map(|part| Variable { field, time_order, imaginary: part == 1 }));
            }
        }
        let evolves = |variable: &Variable| self.roles[variable.field].is_some_and(|role| role.time_order > 0);
        self.variables.sort_by_key(|variable| !evolves(variable));
        self.evolving = self.variables.iter().filter(|variable| evolves(variable)).count();
        if self.variables.is_empty() {
            return Err(bad_input("no equation determines a field", "add one, such as `u_t = u_xx`"));
        }
        Ok(())
    }

    fn index(&self, variable: Variable) -> Option<usize> {
        self.variables.iter().position(|other| *other == variable)
    }

    /// The variable that is this one's derivative in time, if the state holds it.
    fn next_in_time(&self, variable: usize) -> Option<usize> {
        self.index(Variable { time_order: self.variables[variable].time_order + 1, ..self.variables[variable] })
    }

    fn write_residuals(&mut self) -> Result<()> {
        for row in 0..self.variables.len() {
            let Variable { field, imaginary, .. } = self.variables[row];
            let residual = match (self.next_in_time(row), self.roles[field]) {
                (Some(next), _) => {
                    let rate = self.expressions.unknown(Unknown { rate: true, ..Unknown::value(row) });
                    let value = self.expressions.unknown(Unknown::value(next));
                    self.expressions.subtract(rate, value)
                }
                (None, Some(role)) => self.equation(role.equation, field)?[usize::from(imaginary)],
                (None, None) => ZERO,
            };
            for by in self.expressions.unknowns(&[residual]) {
                self.partials.push(Partial { row, by, value: self.expressions.partial(residual, Input::Unknown(by)) });
            }
            self.splits.push(self.expressions.split_linear(residual, |_| true));
            self.residuals.push(residual);
        }
        for (index, equation) in self.model.equations.iter().enumerate() {
            if !self.roles.iter().flatten().any(|role| role.equation == index) {
                let left = &equation.lhs.text;
                self.notes.push(format!("The equation for `{left}` determines no field, so it was not imposed."));
            }
        }
        Ok(())
    }

    /// The left side minus the right side of the equation that determines `field`.
    fn equation(&mut self, index: usize, field: usize) -> Result<Parts> {
        let model = self.model;
        let equation = &model.equations[index];
        let own = &model.fields[field];
        for id in model.graph.reachable(roles::roots(equation)) {
            let (other, axes) = match model.graph[id] {
                Node::Jet(jet) => (&model.fields[jet.field].name, &model.fields[jet.field].axes),
                Node::Input { input, .. } => (&model.inputs[input].name, &model.inputs[input].axes),
                _ => continue,
            };
            if let Some(&axis) = axes.iter().find(|axis| !own.axes.contains(axis)) {
                let (name, axis) = (&own.name, &model.axes[axis].name);
                let problem = format!("the equation for `{name}` holds `{other}`, which varies along `{axis}`");
                return Err(bad_input(problem, format!("add `{axis}` to the coordinates of `{name}`")));
            }
        }
        let [mut re, mut im] = self.lower(equation.lhs.node)?;
        for known in &equation.known {
            let [factor_re, factor_im] = self.lower(known.coefficient)?;
            let [term_re, term_im] = self.lower(known.term.node)?;
            let real = &mut self.expressions;
            let products = [(factor_re, term_re), (factor_im, term_im), (factor_re, term_im), (factor_im, term_re)]
                .map(|(factor, term)| real.multiply(factor, term));
            let sums = [real.subtract(products[0], products[1]), real.add(products[2], products[3])];
            (re, im) = (real.subtract(re, sums[0]), real.subtract(im, sums[1]));
        }
        Ok([re, im])
    }

    fn difference(&mut self, left: NodeId, right: NodeId) -> Result<Parts> {
        let (left, right) = (self.lower(left)?, self.lower(right)?);
        Ok([0, 1].map(|part| self.expressions.subtract(left[part], right[part])))
    }

    fn lower(&mut self, root: NodeId) -> Result<Parts> {
        let mut expressions = std::mem::replace(&mut self.expressions, Expressions::new());
        let parts = self.lowered.parts(&mut expressions, self.model, root, |expressions, leaf, lag| match leaf {
            Leaf::Input { input, order } => self.signal_expr(expressions, input, order, lag),
            Leaf::Field { jet, imaginary } => match self.input(jet, imaginary)? {
                now if lag == Lag::NONE => Ok(expressions.input(now)),
                Input::Unknown(_) if !self.domain.space.is_empty() => Err(bad_input(
                    format!(
                        "`{}` has a lag, which cannot be solved beside fields in space",
                        self.model.fields[jet.field].name
                    ),
                    "solve its equation in a spec of its own, and give the result as an `input`",
                )),
                _ => Ok(expressions.input(Input::Past { jet, imaginary, lag })),
            },
        });
        self.expressions = expressions;
        parts
    }

    /// What stands for one part of a derivative of a field.
    pub fn input(&self, jet: Jet, imaginary: bool) -> Result<Input> {
        let name = &self.model.fields[jet.field].name;
        let Some(role) = self.roles[jet.field] else {
            let fix = format!("add one that gives `{name}`, or simulate a saved run, whose fit supplies it");
            let missing = || bad_input(format!("`{name}` has no equation of its own"), fix);
            return self.fit.map(|_| Input::Fitted { jet, imaginary }).ok_or_else(missing);
        };
        let dimensions = self.domain.space.len();
        let order: [u8; SPACE] = std::array::from_fn(|axis| if axis < dimensions { jet.order[axis] } else { 0 });
        if order.iter().any(|&order| order > HIGHEST_ORDER) {
            let problem = format!("`{name}` is differentiated more than {HIGHEST_ORDER} times along one axis");
            return Err(bad_input(problem, "name one of its derivatives as a field of its own"));
        }
        let in_time = jet.order[dimensions];
        let rate = in_time > 0 && in_time == role.time_order;
        match self.index(Variable { field: jet.field, time_order: in_time - u8::from(rate), imaginary }) {
            Some(variable) => Ok(Input::Unknown(Unknown { variable, order, rate })),
            None => Err(bad_input(
                format!("`{name}` is differentiated in time more often than in its own equation"),
                "write that derivative out in terms of the fields",
            )),
        }
    }

    /// A derivative of the fit that stands for `variable`.
    fn fitted(&mut self, variable: usize, order: [u8; SPACE]) -> Expr {
        self.expressions.input(self.fitted_input(variable, order, false))
    }

    /// What the fit gives for the rate of a variable that evolves, or for the value of any other.
    pub fn fitted_response(&self, variable: usize) -> Input {
        self.fitted_input(variable, [0; SPACE], variable < self.evolving)
    }

    fn fitted_input(&self, variable: usize, order: [u8; SPACE], rate: bool) -> Input {
        let Variable { field, time_order, imaginary } = self.variables[variable];
        let mut jet = Jet { field, order: [order[0], order[1], order[2], 0] };
        jet.order[self.domain.space.len()] = time_order + u8::from(rate);
        Input::Fitted { jet, imaginary }
    }
}

/// The derivative along one of the model's axes of an input that is not solved for.
fn input_slope(expressions: &mut Expressions, model: &Model, input: Input, axis: usize) -> Option<Expr> {
    let unit = |along: Option<usize>| Some(if along == Some(axis) { ONE } else { ZERO });
    match input {
        Input::Time => unit(model.time_axis()),
        Input::Space(along) => unit(Some(along)),
        Input::Fitted { mut jet, imaginary } if model.fields[jet.field].axes.contains(&axis) => {
            jet.order[axis] += 1;
            Some(expressions.input(Input::Fitted { jet, imaginary }))
        }
        Input::Signal { input, mut order, lag } => {
            order[axis] += 1;
            Some(expressions.input(Input::Signal { input, order, lag }))
        }
        Input::Past { .. } if model.time_axis() == Some(axis) => None,
        Input::Fitted { .. } | Input::Past { .. } | Input::Side { .. } => Some(ZERO),
        Input::Unknown(_) | Input::Random { .. } => None,
    }
}
