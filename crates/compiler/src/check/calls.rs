//! The built-in functions.

use pidlc_model::{Function, Span};
use pidlc_syntax::ast::{Expr, Name};
use pidlc_syntax::nearest;

use super::{Checked, Checker, Reported, Value};
use crate::algebra::{Atom, FUNCTIONS, Sum, function_named, space};
use crate::egraph::differentiate;
use crate::limits::{Limit, MAX_DERIVATIVE_ORDER};

/// The functions that do more than compute a number, and how each is called.
const FORMS: [(&str, &str); 6] = [
    ("diff", "`diff(u^2, x)` or `diff(u^2, x, 2)`"),
    ("lap", "`lap(u)`"),
    ("poly", "`poly({u, v}, 3)`"),
    ("derivs", "`derivs(u, x, 3)` or `derivs({u, v}, {x, y}, 2)`"),
    ("find", "`find({u, u_x})`, with the terms in one set"),
    ("random", "`random(1)` or `random(1, 0.5)`, with a seed and a length"),
];

/// Above this, floats skip whole numbers.
const MAX_SEED: u64 = 1 << 53;

/// Whether a call of `name` is built in even where the spec declares that name. `sign` and `step` give way.
pub fn is_fixed_function(name: &str) -> bool {
    FORMS.iter().any(|form| form.0 == name) || function_named(name).is_some_and(|function| !jumps(function))
}

fn jumps(function: Function) -> bool {
    matches!(function, Function::Sign | Function::Step)
}

impl Checker<'_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &[Expr], span: Span) -> Checked<Value> {
        if let Some(function) = self.function_named(&name.value) {
            return self.unknown_function(function, arguments, span);
        }
        let is_declared = self.names.contains_key(name.value.as_str()) || self.as_derivative(&name.value).is_some();
        if is_declared && !is_fixed_function(&name.value) {
            return self.earlier(name, arguments, span);
        }
        match (name.value.as_str(), arguments, function_named(&name.value)) {
            (_, [argument], Some(function)) => {
                let argument = self.value(argument)?;
                self.map(argument, span, |this, argument| {
                    if jumps(function) && this.model.is_complex() && !argument.is_real() {
                        let cause = format!("`{name}` needs a real argument, and this one may be complex");
                        return this.fail(span, cause, "take its `re`, `im` or `abs` first");
                    }
                    Ok(argument.call(function))
                })
            }
            ("diff", [operand, axis], _) => self.diff(operand, axis, None, span),
            ("diff", [operand, axis, order], _) => self.diff(operand, axis, Some(order), span),
            ("lap", [operand], _) => self.laplacian(operand, span),
            ("poly", [base, degree], _) => self.poly(base, degree, span),
            ("derivs", [operands, axes, order], _) => self.derivs(operands, axes, order, span),
            ("find", [set], _) => self.find(set),
            ("random", [seed], _) => self.random(seed, None),
            ("random", [seed, length], _) => self.random(seed, Some(length)),
            _ => self.bad_call(name, span),
        }
    }

    fn bad_call(&mut self, name: &Name, span: Span) -> Checked<Value> {
        let text = name.value.as_str();
        let form = FORMS.iter().find(|form| form.0 == text).map(|form| form.1.to_owned());
        if let Some(form) = form.or(function_named(text).map(|_| format!("`{text}(u)`"))) {
            return self.fail(
                span,
                format!("`{text}` is given the wrong number of arguments"),
                format!("write {form}"),
            );
        }
        let known = || {
            FUNCTIONS
                .iter()
                .map(|function| function.0)
                .chain(FORMS.iter().map(|form| form.0))
                .chain(self.model.functions.iter().map(|own| own.name.as_str()))
        };
        let fix = match text {
            _ if self.is_doubtful(text) => return Err(Reported),
            "sgn" | "signum" => "write `sign`".into(),
            "heaviside" | "Heaviside" => "write `step`".into(),
            "ln" => "write `log`, which is the natural logarithm".into(),
            "sinh" | "cosh" | "sech" => "write it with `exp`, as in `(exp(x) + exp(-x))/2` for cosh".into(),
            "laplacian" | "laplace" | "Δ" => "write `lap`".into(),
            _ => match nearest(text, known()) {
                Some(other) => format!("did you mean `{other}`?"),
                None => format!(
                    "declare an unknown one with `function {text}(u)`, or use one of {}",
                    known().collect::<Vec<_>>().join(", ")
                ),
            },
        };
        self.fail(name.span, format!("`{text}` is not a function"), fix)
    }

    pub(super) fn coordinate(&mut self, sum: &Sum, span: Span) -> Checked<usize> {
        match sum.as_atom() {
            Some(Atom::Coordinate { axis, .. }) => Ok(*axis),
            _ => self.fail(span, "a derivative is taken along a coordinate", self.coordinates_sentence()),
        }
    }

    pub(super) fn derivative_order(&mut self, order: &Expr) -> Checked<usize> {
        match usize::try_from(self.whole_number(order, 1, "the order of a derivative")?) {
            Ok(order @ ..=MAX_DERIVATIVE_ORDER) => Ok(order),
            _ => self.within(order.span, Err(Limit::DerivativeOrder)),
        }
    }

    fn diff(&mut self, operand: &Expr, axis: &Expr, order: Option<&Expr>, span: Span) -> Checked<Value> {
        let value = self.value(operand);
        let variable = self.single(axis);
        let order = order.map_or(Ok(1), |order| self.derivative_order(order));
        if let (Ok(Value::Single(operand)), Ok(variable)) = (&value, &variable)
            && let Some(&Atom::Curve { function, order: own, ref argument }) = operand.as_atom()
            && argument == variable
        {
            let derivative = Atom::Curve { function, order: own + order? as u8, argument: argument.clone() };
            return self.admit(derivative.into(), span).map(Value::Single);
        }
        let axis = variable.and_then(|sum| self.coordinate(&sum, axis.span));
        let (value, axis, order) = (value?, axis?, order?);
        let first = self.derivative(value, axis, &operand.to_string(), span)?;
        (1..order).try_fold(first, |value, _| self.map(value, span, |this, sum| this.differentiated(sum, axis, span)))
    }

    /// A derivative that the user asked for by name. That it is always zero is then a mistake.
    pub(super) fn derivative(&mut self, value: Value, axis: usize, written: &str, span: Span) -> Checked<Value> {
        if matches!(&value, Value::Single(sum) if (sum.holds_field() || sum.holds_input()) && !sum.varies_along(axis)) {
            let axis = &self.model.axes[axis].name;
            let cause = format!("`{written}` does not vary along `{axis}`, so this derivative is always zero");
            return self.fail(
                span,
                cause,
                format!("add `{axis}` to the field's coordinates, or remove the derivative"),
            );
        }
        self.map(value, span, |this, sum| this.differentiated(sum, axis, span))
    }

    pub(super) fn differentiated(&mut self, sum: &Sum, axis: usize, span: Span) -> Checked<Sum> {
        if sum.holds_random() {
            return self.fail(
                span,
                "a `random` field cannot be differentiated",
                "give the derivative a `random` of its own",
            );
        }
        let held = sum.leaves().into_iter().find_map(|leaf| match leaf {
            Atom::Input(jet) => Some(&self.model.inputs[jet.field]).filter(|input| input.held),
            _ => None,
        });
        if let Some(input) = held.filter(|_| self.model.time_axis() == Some(axis)) {
            let cause = format!("`{}` is held between its samples, so it has no derivative in time", input.name);
            return self.fail(span, cause, "remove the `held` if the signal is smooth");
        }
        let result = differentiate(sum, axis, &mut self.budget);
        let derivative = self.within(span, result)?;
        self.admit(derivative, span)
    }

    fn laplacian(&mut self, operand: &Expr, span: Span) -> Checked<Value> {
        let value = self.value(operand)?;
        let space = space(&self.model);
        let is_level = |sum: &Sum| !space.clone().any(|axis| sum.varies_along(axis));
        if matches!(&value, Value::Single(sum) if sum.holds_field() && is_level(sum)) {
            let cause = format!("`{operand}` does not vary in space, so its Laplacian is always zero");
            return self.fail(span, cause, "give the field a coordinate of space, or remove the `lap`");
        }
        self.map(value, span, |this, sum| {
            let second =
                |axis| this.differentiated(sum, axis, span).and_then(|first| this.differentiated(&first, axis, span));
            Ok(Sum::total(&space.clone().map(second).collect::<Checked<Vec<_>>>()?))
        })
    }

    fn random(&mut self, seed: &Expr, length: Option<&Expr>) -> Checked<Value> {
        let (span, seed) = (seed.span, self.whole_number(seed, 0, "a seed")?);
        if seed > MAX_SEED {
            return self.fail(span, format!("a seed may be at most {MAX_SEED}"), "choose a smaller one");
        }
        let length = match length.map(|length| (length.span, self.constant(length))) {
            Some((span, Ok(length))) if length < 0.0 => {
                self.fail(span, "a length cannot be negative", "remove the sign")?
            }
            Some((_, length)) => length?,
            None => 0.0,
        };
        Ok(Value::Single(Atom::Random { seed, length: length.to_bits() }.into()))
    }
}
