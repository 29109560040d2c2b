//! `field`, `input`, `param`, `let` and `domain`.

use pidlc_model::{Axis, Field, FieldKind, Input, MAX_AXES, Order, Param, ParamRange, Span};
use pidlc_syntax::SpecError;
use pidlc_syntax::ast::{self, Expr, Name, Spec, Statement};

use super::names::spell_axes;
use super::{Checked, Checker, Declared, Meaning, Value};
use crate::algebra::{Atom, FieldJet};
use crate::limits::{MAX_FIELDS, MAX_INPUTS, MAX_NAME_LENGTH, MAX_PARAMS};

impl<'a> Checker<'a> {
    pub(super) fn declare_fields(&mut self, spec: &'a Spec) {
        let mut fields: Vec<(FieldKind, bool, &ast::Field)> = Vec::new();
        for statement in &spec.statements {
            if let Statement::Field { kind, angle, fields: listed } = &statement.value {
                fields.extend(listed.iter().map(|field| (*kind, *angle, field)));
            }
        }
        let (time, space): (Vec<&Name>, Vec<&Name>) =
            fields.iter().flat_map(|(.., field)| &field.axes).partition(|axis| axis.value == "t");
        for name in space.into_iter().chain(time) {
            if !self.names.contains_key(name.value.as_str()) {
                let meaning = self.new_axis(name).unwrap_or(Meaning::Faulty);
                self.declare(name, meaning);
            }
        }
        self.check_axes_differ();
        for (kind, angle, field) in fields {
            let meaning = self.new_field(kind, angle, field).unwrap_or(Meaning::Faulty);
            self.declare(&field.name, meaning);
        }
    }

    fn new_axis(&mut self, name: &Name) -> Checked<Meaning<'a>> {
        let is_space = name.value != "t";
        if is_space && self.model.axes.len() == MAX_AXES - 1 {
            let cause = format!("`{name}` is a fourth coordinate of space");
            return self.fail(name.span, cause, "use up to three coordinates of space, and call time `t`");
        }
        if name.value.contains('_') {
            let cause = format!("the coordinate `{name}` has a `_`, which marks a derivative");
            return self.fail(name.span, cause, format!("call it `{}`", name.value.replace('_', "")));
        }
        self.model.axes.push(Axis { name: name.value.clone(), range: None, periodic: false });
        Ok(Meaning::Leaf(Atom::Coordinate { is_space, axis: self.model.axes.len() - 1 }))
    }

    /// With coordinates `x`, `y` and `xy`, nobody could read `u_xy`.
    fn check_axes_differ(&mut self) {
        for index in 0..self.model.axes.len() {
            let mut others = self.model.axes.clone();
            let name = others.remove(index).name;
            if spell_axes(&others, &name).is_some() {
                let cause = format!("the coordinate `{name}` reads as other coordinates in a derivative");
                let _ = self.fail::<()>(self.names[name.as_str()].span, cause, "give it another name");
            }
        }
    }

    fn new_field(&mut self, kind: FieldKind, angle: bool, field: &ast::Field) -> Checked<Meaning<'a>> {
        if self.model.fields.len() == MAX_FIELDS {
            return self.fail(
                field.name.span,
                format!("a spec may have up to {MAX_FIELDS} fields"),
                "split the problem up",
            );
        }
        let axes = self.distinct_axes(&field.axes)?;
        self.model.fields.push(Field { name: field.name.value.clone(), axes, kind, angle, noise: None });
        Ok(Meaning::Leaf(Atom::Jet(FieldJet::of_field(&self.model, self.model.fields.len() - 1))))
    }

    pub(super) fn distinct_axes(&mut self, names: &[Name]) -> Checked<Vec<usize>> {
        let axes = self.each(names, Self::axis)?;
        match (0..axes.len()).find(|&index| axes[..index].contains(&axes[index])) {
            Some(index) => {
                self.fail(names[index].span, format!("`{}` is listed twice", names[index]), "list each coordinate once")
            }
            None => Ok(axes),
        }
    }

    pub(super) fn declare_values(&mut self, statement: &'a Statement) {
        match statement {
            Statement::Let(definition) => {
                self.declare(&definition.name, Meaning::Let(None));
            }
            Statement::Input(inputs) => inputs.iter().for_each(|input| {
                let meaning = self.new_input(input).unwrap_or(Meaning::Faulty);
                self.declare(&input.name, meaning);
            }),
            Statement::Param(params) => params.iter().for_each(|param| self.declare_param(param)),
            _ => {}
        }
    }

    fn new_input(&mut self, input: &ast::Input) -> Checked<Meaning<'a>> {
        let ast::Input { name, axes, held } = input;
        if self.model.inputs.len() == MAX_INPUTS {
            return self.fail(name.span, format!("a spec may have up to {MAX_INPUTS} inputs"), "split the problem up");
        }
        let axes = self.distinct_axes(axes)?;
        if *held && !self.model.time_axis().is_some_and(|time| axes.contains(&time)) {
            let cause = format!("`{name}` does not vary in time, so it cannot be held");
            return self.fail(name.span, cause, format!("write `{name}(t) held`, or remove the `held`"));
        }
        self.model.inputs.push(Input { name: name.value.clone(), axes, held: *held });
        let jet = FieldJet::of_input(&self.model, self.model.inputs.len() - 1, Order::default());
        Ok(Meaning::Leaf(Atom::Input(jet)))
    }

    fn declare_param(&mut self, param: &'a ast::Param) {
        let meaning = match &param.range {
            _ if self.model.params.len() == MAX_PARAMS => {
                let cause = format!("a spec may have up to {MAX_PARAMS} params");
                self.fail(param.name.span, cause, "let a `find` stand for the coefficients").unwrap_or(Meaning::Faulty)
            }
            ast::ParamRange::Fixed(_) if param.per_experiment => {
                let cause = format!("`{}` is fixed, so it cannot be fitted for each experiment", param.name);
                let fix = "remove its value, or declare it with `input` and give each experiment's value in the data";
                self.fail(param.name.span, cause, fix).unwrap_or(Meaning::Faulty)
            }
            ast::ParamRange::Fixed(value) => Meaning::Fixed(value),
            _ => Meaning::Leaf(Atom::Param(self.model.params.len())),
        };
        if self.declare(&param.name, meaning) && self.model.params.len() < MAX_PARAMS {
            self.model.params.push(Param {
                name: param.name.value.clone(),
                range: ParamRange::Free,
                per_experiment: param.per_experiment,
            });
        }
    }

    /// Whether the name was new.
    pub(super) fn declare(&mut self, name: &'a Name, meaning: Meaning<'a>) -> bool {
        let text = name.value.as_str();
        if self.names.contains_key(text) {
            let _ = self.fail::<()>(name.span, format!("`{name}` is declared twice"), "rename or remove one of them");
            return false;
        }
        self.names.insert(text, Declared { meaning, span: name.span });
        true
    }

    pub(super) fn check_names(&mut self) {
        let objections =
            self.names.iter().filter_map(|(name, declared)| Some((declared.span, self.objection_to(name)?)));
        let errors: Vec<_> =
            objections.map(|(span, cause)| SpecError::new(span, cause, "choose another name")).collect();
        self.errors.extend(errors);
    }

    fn objection_to(&self, name: &str) -> Option<String> {
        if name.chars().count() > MAX_NAME_LENGTH {
            Some(format!("this name is longer than the limit of {MAX_NAME_LENGTH} characters"))
        } else if pidlc_syntax::is_keyword(name) || name == "pi" {
            Some(format!("`{name}` is a word of the language"))
        } else if name.ends_with('_') {
            Some(format!("`{name}` ends with `_`, like a derivative with no coordinate"))
        } else if name == "i" && self.model.is_complex() {
            Some("`i` is the imaginary unit in a spec with a complex field".to_owned())
        } else {
            self.differentiated_field(name).map(|field| format!("`{name}` already means a derivative of `{field}`"))
        }
    }

    fn differentiated_field<'n>(&self, name: &'n str) -> Option<&'n str> {
        let (stem, suffix) = name.rsplit_once('_')?;
        let is_field = self.model.fields.iter().any(|field| field.name == stem);
        let is_signal = self.model.inputs.iter().any(|input| input.name == stem && !input.axes.is_empty());
        ((is_field || is_signal) && spell_axes(&self.model.axes, suffix).is_some()).then_some(stem)
    }

    pub(super) fn define_let(&mut self, statement: &'a Statement) {
        let Statement::Let(ast::Definition { name, value }) = statement else { return };
        let meaning = match self.value(value) {
            Ok(Value::Open { .. }) => self.misplaced_find(value.span).unwrap_or(Meaning::Faulty),
            Ok(Value::Single(sum)) => {
                self.lets.push((name.value.clone(), sum.clone()));
                Meaning::Let(Some(Value::Single(sum)))
            }
            Ok(set) => Meaning::Let(Some(set)),
            Err(_) => Meaning::Faulty,
        };
        if let Some(declared @ Declared { meaning: Meaning::Let(None), .. }) = self.names.get_mut(name.value.as_str()) {
            declared.meaning = meaning;
        }
    }

    pub(super) fn define_ranges(&mut self, statement: &Statement) {
        let _ = match statement {
            Statement::Param(params) => self.each(params, Self::define_param),
            Statement::Domain(extents) => self.each(extents, Self::define_extent),
            _ => return,
        };
    }

    fn define_param(&mut self, param: &ast::Param) -> Checked<()> {
        let Some(index) = self.model.params.iter().position(|declared| declared.name == param.name.value) else {
            return Ok(());
        };
        self.model.params[index].range = match &param.range {
            ast::ParamRange::Free => ParamRange::Free,
            ast::ParamRange::Bounded(ends) => self.interval(ends).map(|[low, high]| ParamRange::Bounded(low, high))?,
            ast::ParamRange::Fixed(_) => match self.name(&param.name.value, param.name.span)? {
                Value::Single(value) => ParamRange::Fixed(value.as_number().unwrap_or_default().re),
                _ => return Ok(()),
            },
        };
        Ok(())
    }

    fn define_extent(&mut self, extent: &ast::Extent) -> Checked<()> {
        let (axis, range) = (self.axis(&extent.axis), self.interval(&extent.ends));
        let (axis, range) = (&mut self.model.axes[axis?], range?);
        if axis.range.replace(range).is_some() {
            return self.fail(extent.axis.span, format!("`{}` has two domains", extent.axis), "remove one of them");
        }
        axis.periodic = extent.periodic;
        Ok(())
    }

    fn interval(&mut self, ends: &[Expr; 2]) -> Checked<[f64; 2]> {
        let (low, high) = (self.constant(&ends[0]), self.constant(&ends[1]));
        let (low, high) = (low?, high?);
        let span = Span { start: ends[0].span.start, end: ends[1].span.end };
        if low >= high {
            return self.fail(span, "this range is empty", "write the lower end first and a higher one after it");
        }
        if !(high - low).is_finite() {
            return self.fail(span, "this range is too wide to compute with", "narrow it, or use larger units");
        }
        Ok([low, high])
    }
}
