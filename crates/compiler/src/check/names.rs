//! What a name stands for, and what was probably meant by one that stands for nothing.

use std::f64::consts::PI;

use pidlc_model::{Axis, Complex64, Model, Span};
use pidlc_syntax::ast::Name;
use pidlc_syntax::nearest;

use super::{Checked, Checker, Meaning, Reported, Value};
use crate::algebra::{Atom, Sum, function_named};
use crate::limits::{Limit, MAX_DERIVATIVE_ORDER, MAX_NAME_LENGTH};

/// Nobody reads further, and suggestions take a search through every name.
const MAX_EXPLAINED: usize = 100;

/// Reads the `xxt` of `u_xxt` as indices into `axes`.
pub fn spell_axes(axes: &[Axis], suffix: &str) -> Option<Vec<usize>> {
    // `first[at]` is an axis with which a spelling of `suffix[at..]` starts. One name may begin another.
    let mut first = vec![None; suffix.len() + 1];
    for at in (0..suffix.len()).rev() {
        first[at] = axes.iter().position(|axis| {
            let end = at + axis.name.len();
            suffix.get(at..end) == Some(&axis.name) && (end == suffix.len() || first[end].is_some())
        });
    }
    let mut spelling = vec![first[0]?];
    let mut at = axes[spelling[0]].name.len();
    while let Some(axis) = first[at] {
        spelling.push(axis);
        at += axes[axis].name.len();
    }
    Some(spelling)
}

/// Whether the spec of `model` gives `name` a meaning.
pub fn is_declared(model: &Model, name: &str) -> bool {
    model.axes.iter().any(|axis| axis.name == name)
        || model.fields.iter().any(|field| field.name == name)
        || model.inputs.iter().any(|input| input.name == name)
        || model.params.iter().any(|param| param.name == name)
        || model.functions.iter().any(|function| function.name == name)
        || model.lets.names.iter().any(|(own, _)| own == name)
}

impl Checker<'_> {
    pub(super) fn name(&mut self, name: &str, span: Span) -> Checked<Value> {
        let Some((&key, declared)) = self.names.get_key_value(name) else { return self.undeclared(name, span) };
        match declared.meaning.clone() {
            Meaning::Leaf(atom) => Ok(Value::Single(atom.into())),
            Meaning::Number(value) => Ok(Value::Single(Sum::number(value))),
            Meaning::Function(function) => {
                let fix = format!("write `{}`", self.function_text(function));
                self.fail(span, format!("the function `{name}` is given no argument"), fix)
            }
            Meaning::Let(Some(value)) if declared.span.start < span.start => {
                self.spend(span, if let Value::Set(members) = &value { members.len() } else { 1 })?;
                Ok(value)
            }
            Meaning::Let(_) => self.fail(
                span,
                format!("`{name}` is used before its `let` has given it a value"),
                "move the `let` above this line",
            ),
            Meaning::Fixed(expression) => {
                self.names.entry(key).and_modify(|declared| declared.meaning = Meaning::Fixing);
                let value = self.constant(expression);
                self.names
                    .entry(key)
                    .and_modify(|declared| declared.meaning = value.map_or(Meaning::Faulty, Meaning::Number));
                Ok(Value::Single(Sum::number(value?)))
            }
            Meaning::Fixing => self.fail(span, format!("the value of `{name}` depends on itself"), "give it a number"),
            Meaning::Faulty => Err(Reported),
        }
    }

    fn undeclared(&mut self, name: &str, span: Span) -> Checked<Value> {
        if name == "pi" || name == "π" {
            return Ok(Value::Single(Sum::number(PI)));
        }
        if name == "i" && self.model.is_complex() {
            return Ok(Value::Single(Sum::number(Complex64::I)));
        }
        if let Some((stem, axes)) = self.as_derivative(name) {
            if axes.len() > MAX_DERIVATIVE_ORDER {
                return self.within(span, Err(Limit::DerivativeOrder));
            }
            let value = self.name(stem, span)?;
            return axes.into_iter().try_fold(value, |value, axis| self.derivative(value, axis, stem, span));
        }
        if self.errors.len() >= MAX_EXPLAINED || self.is_doubtful(name) {
            return Err(Reported);
        }
        let fix = self.suggestion(name);
        self.fail(span, format!("`{name}` is not declared"), fix)
    }

    /// The field, input or `let` that `name` differentiates, and along which axes.
    pub(super) fn as_derivative<'n>(&self, name: &'n str) -> Option<(&'n str, Vec<usize>)> {
        let (stem, suffix) = name.rsplit_once('_')?;
        let has_derivatives = matches!(
            self.names.get(stem)?.meaning,
            Meaning::Leaf(Atom::Jet(_) | Atom::Input(_)) | Meaning::Let(_) | Meaning::Faulty
        );
        Some((stem, spell_axes(&self.model.axes, suffix).filter(|_| has_derivatives)?))
    }

    /// Whether a statement with a mistake of its own may have declared it.
    pub(super) fn is_doubtful(&self, name: &str) -> bool {
        let stem = name.rsplit_once('_').map_or(name, |(stem, _)| stem);
        let is_faulty = self.names.get(stem).is_some_and(|declared| matches!(declared.meaning, Meaning::Faulty));
        is_faulty
            || self.doubtful.iter().any(|other| other == name || other == stem || name == "i" && other == "complex")
    }

    fn suggestion(&self, name: &str) -> String {
        const DECLARE: &str = "declare it with `field`, `input`, `param` or `let`";
        if name.chars().count() > MAX_NAME_LENGTH {
            return DECLARE.into();
        }
        let is_known = |name: &str| self.names.contains_key(name) || self.as_derivative(name).is_some() || name == "pi";
        let cuts = || name.char_indices().skip(1).map(|(at, _)| name.split_at(at));
        let (stem, suffix) = name.split_once('_').map_or((name, None), |(stem, suffix)| (stem, Some(suffix)));
        let is_field = |name: &str| self.model.fields.iter().any(|field| field.name == name);

        if let Some(derivative) = cuts().map(|(a, b)| format!("{a}_{b}")).find(|joined| is_known(joined)) {
            format!("did you mean `{derivative}`?")
        } else if let Some((a, b)) = cuts().find(|(a, b)| is_known(a) && is_known(b)) {
            format!("`*` is never implied: write `{a}*{b}`")
        } else if suffix.is_some() && is_field(stem) {
            format!("a derivative names coordinates after the `_`; {}", self.coordinates_sentence())
        } else if let Some((function, suffix)) = self.function_named(stem).zip(suffix) {
            let axis = spell_axes(&self.model.axes, suffix).map_or(suffix, |axes| &self.model.axes[axes[0]].name);
            format!("write a function's derivative as `diff({}, {axis})`", self.function_text(function))
        } else if name == "i" || name == "j" {
            "the imaginary unit is `i`, and needs a `complex field`".into()
        } else if name == "e" {
            "write a power of e as `exp(x)`".into()
        } else if function_named(name).is_some() {
            format!("give the function its argument, as in `{name}(u)`")
        } else if name.strip_prefix('d').is_some_and(is_known) {
            "write a derivative as `u_t` or `diff(u, t)`".into()
        } else if let Some(other) = nearest(name, self.names.keys().copied().chain(["pi"])) {
            format!("did you mean `{other}`?")
        } else if let (Some(other), Some(suffix)) = (nearest(stem, self.names.keys().copied()), suffix) {
            format!("did you mean `{other}_{suffix}`?")
        } else if suffix.is_some() {
            format!("if it is a derivative, declare its field, as in `field {stem}(x, t)`")
        } else {
            DECLARE.into()
        }
    }

    pub(super) fn axis(&mut self, name: &Name) -> Checked<usize> {
        match self.names.get(name.value.as_str()).map(|declared| &declared.meaning) {
            Some(Meaning::Leaf(Atom::Coordinate { axis, .. })) => Ok(*axis),
            Some(Meaning::Faulty) => Err(Reported),
            _ if self.errors.len() >= MAX_EXPLAINED || self.is_doubtful(&name.value) => Err(Reported),
            _ => self.fail(name.span, format!("`{name}` is not a coordinate"), self.coordinates_sentence()),
        }
    }

    pub(super) fn coordinates_sentence(&self) -> String {
        let names: Vec<String> = self.model.axes.iter().map(|axis| format!("`{}`", axis.name)).collect();
        match names.is_empty() {
            true => "coordinates are declared with a field, as in `field u(x, t)`".into(),
            false => format!("the fields have the coordinates {}", names.join(", ")),
        }
    }
}
