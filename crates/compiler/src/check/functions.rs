//! `function f(u)`: unknown functions, their arguments and their calls.

use pidlc_model::{Argument, Span, UnknownFunction};
use pidlc_syntax::ast::{self, Expr, ExprKind, Statement};

use super::{Checked, Checker, Meaning, Value, is_fixed_function};
use crate::algebra::Atom;
use crate::limits::MAX_FUNCTIONS;
use crate::write::term_text;

impl<'a> Checker<'a> {
    pub(super) fn declare_functions(&mut self, statement: &'a Statement) {
        let Statement::Function(functions) = statement else { return };
        for function in functions {
            let meaning = self.new_function(function).unwrap_or(Meaning::Faulty);
            self.declare(&function.name, meaning);
        }
    }

    fn new_function(&mut self, ast::Function { name, arguments }: &ast::Function) -> Checked<Meaning<'a>> {
        if is_fixed_function(&name.value) {
            return self.fail(name.span, format!("`{name}` is a built-in function"), "choose another name");
        }
        if self.model.functions.len() == MAX_FUNCTIONS {
            let cause = format!("a spec may have up to {MAX_FUNCTIONS} functions");
            return self.fail(name.span, cause, "split the problem up");
        }
        let [written] = &arguments[..] else {
            let cause = format!("an unknown function has one argument, and `{name}` has {}", arguments.len());
            let fix = "give it one field, coordinate or input; a product such as `f(u)*g(x)` can hold several";
            return self.fail(arguments.get(1).map_or(name.span, |second| second.span), cause, fix);
        };
        // What is wrong with any other argument can be told only when the `let`s have their values.
        let Some(argument) = self.argument(written) else { return Ok(Meaning::Faulty) };
        self.model.functions.push(UnknownFunction { name: name.value.clone(), argument, span: written.span });
        Ok(Meaning::Function(self.model.functions.len() - 1))
    }

    fn argument(&self, written: &Expr) -> Option<Argument> {
        let ExprKind::Name(name) = &written.value else { return None };
        match self.names.get(name.as_str())?.meaning {
            Meaning::Leaf(Atom::Coordinate { axis, .. }) => Some(Argument::Coordinate(axis)),
            Meaning::Leaf(Atom::Jet(jet)) if !jet.complex => Some(Argument::Field(jet.field)),
            Meaning::Leaf(Atom::Input(jet)) => Some(Argument::Input(jet.field)),
            _ => None,
        }
    }

    pub(super) fn check_argument(&mut self, ast::Function { name, arguments }: &ast::Function) -> Checked<()> {
        let [written] = &arguments[..] else { return Ok(()) };
        if self.argument(written).is_some() {
            return Ok(());
        }
        let value = self.single(written)?;
        let (cause, fix) = if value.atoms().all(Atom::is_uniform) {
            (
                format!("`{written}` never varies, so a function of it is one number"),
                format!("write `param {name}`, or give `{name}` a field, a coordinate or an input"),
            )
        } else if matches!(value.as_atom(), Some(Atom::Jet(jet)) if jet.complex) {
            (
                format!("`{written}` is complex, and an unknown function needs a real argument"),
                "give it a real field, a coordinate or an input".into(),
            )
        } else {
            (
                format!("`{written}` is not the name of a field, a coordinate or an input"),
                format!("name one of those, or declare a field `w` and add the equation `w = {written}`"),
            )
        };
        self.fail(written.span, cause, fix)
    }

    pub(super) fn function_named(&self, name: &str) -> Option<usize> {
        match self.names.get(name)?.meaning {
            Meaning::Function(function) => Some(function),
            _ => None,
        }
    }

    /// As it was declared: `f(u)`.
    pub(super) fn function_text(&self, function: usize) -> String {
        term_text(&self.model, &Atom::curve(&self.model, function).into())
    }

    pub(super) fn unknown_function(&mut self, function: usize, arguments: &[Expr], span: Span) -> Checked<Value> {
        let UnknownFunction { name, argument: declared, .. } = self.model.functions[function].clone();
        let form = self.function_text(function);
        let [written] = arguments else {
            return self.fail(
                span,
                format!("`{name}` is given the wrong number of arguments"),
                format!("write `{form}`"),
            );
        };
        let argument = self.single(written)?;
        let undelayed = match argument.as_atom() {
            Some(Atom::Delayed(signal, _)) => signal.as_atom(),
            other => other,
        };
        if undelayed != Some(&Atom::argument(&self.model, declared)) {
            let cause = format!("`{name}` is a function of `{}`, not of `{written}`", declared.name(&self.model));
            return self.fail(written.span, cause, format!("write `{form}`, or declare another function"));
        }
        self.admit(Atom::Curve { function, order: 0, argument }.into(), span).map(Value::Single)
    }
}
