//! `data` statements. Only constants and axes are resolved here: the data crate knows the rest.

use pidlc_model::{Binding, BindingValue, DataSource, Function};
use pidlc_syntax::ast::{self, Expr, ExprKind, Spanned};

use super::{Checked, Checker, Meaning};
use crate::algebra::function_named;

impl Checker<'_> {
    pub(super) fn data(&mut self, files: &[Spanned<String>], bindings: &[Spanned<ast::Binding>]) -> Checked<()> {
        let files = self.each(files, |this, file| match file.value.trim().is_empty() {
            true => this.fail(file.span, "the file's name is empty", "write its path, relative to the spec"),
            false => Ok((file.value.clone(), file.span)),
        });
        let bindings = self.each(bindings, Self::binding);
        self.model.sources.push(DataSource { files: files?, bindings: bindings? });
        Ok(())
    }

    fn binding(&mut self, written: &Spanned<ast::Binding>) -> Checked<Binding> {
        let ast::Binding { name, value, axes } = &written.value;
        let value = match &value.value {
            // An array in the file may share its name with a constant of the spec.
            ExprKind::Name(array) if array != "pi" => Ok(BindingValue::Name(array.clone())),
            _ => self.binding_value(value),
        };
        let axes = Some(self.distinct_axes(axes)?).filter(|axes| !axes.is_empty());
        Ok(Binding { name: name.value.clone(), value: value?, axes, span: written.span })
    }

    fn binding_value(&mut self, expression: &Expr) -> Checked<BindingValue> {
        Ok(match &expression.value {
            ExprKind::Text(text) => BindingValue::Text(text.clone()),
            ExprKind::Name(name) if !self.names_constant(name) => BindingValue::Name(name.clone()),
            ExprKind::List(items) => BindingValue::List(self.each(items, Self::binding_value)?),
            // Here `step` is a slip for `steps`, which the data crate points out.
            ExprKind::Call(name, arguments) if matches!(function_named(&name.value), None | Some(Function::Step)) => {
                BindingValue::Call(name.value.clone(), self.each(arguments, Self::binding_value)?)
            }
            _ => BindingValue::Number(self.constant(expression)?),
        })
    }

    fn names_constant(&self, name: &str) -> bool {
        match self.names.get(name) {
            Some(declared) => !matches!(declared.meaning, Meaning::Leaf(_)),
            None => name == "pi" || name == "π",
        }
    }
}
