//! The state at the start, from `initial` lines or else from the fit.

use pidlc_model::{Condition, FieldKind, Place};

use super::{Problem, Variable, input_slope};
use crate::SPACE;
use crate::algebra::{Expr, Expressions, Input, ONE, Unknown, ZERO};
use crate::error::{Result, bad_input};

impl Problem<'_> {
    pub(super) fn write_starts(&mut self) -> Result<()> {
        let mut stated: Vec<Option<Expr>> = vec![None; self.variables.len()];
        for condition in &self.model.conditions {
            if condition.place == Place::Initial && self.domain.starts_with_spec {
                self.read_initial(condition, &mut stated)?;
            }
        }
        for (variable, start) in stated.into_iter().enumerate() {
            let start = match start {
                Some(start) => start,
                None => self.unstated_start(variable)?,
            };
            self.starts.push(start);
        }
        self.resolve_references()
    }

    fn read_initial(&mut self, condition: &Condition, stated: &mut [Option<Expr>]) -> Result<()> {
        let left = self.lower(condition.lhs.node)?;
        let subjects = self.expressions.unknowns(&left);
        // The equation itself fixes the highest rate, and the fit fixes fields that are not solved for.
        if subjects.iter().all(|subject| subject.rate) {
            return Ok(());
        }
        for residual in self.difference(condition.lhs.node, condition.value.node)? {
            let (linear, rest) = self.expressions.split_linear(residual, |unknown| subjects.contains(&unknown));
            match linear[..] {
                [] if self.expressions.unknowns(&[residual]).is_empty() => {}
                [(unknown, factor)] if unknown == Unknown::value(unknown.variable) => {
                    stated[unknown.variable] = Some(self.expressions.scale(-1.0 / factor, rest));
                }
                _ if self.fit.is_some() => {}
                _ => {
                    let problem = format!("`initial {} = ...` does not give a field's start", condition.lhs.text);
                    return Err(bad_input(problem, "put a field or its time derivative alone on the left"));
                }
            }
        }
        Ok(())
    }

    fn unstated_start(&mut self, variable: usize) -> Result<Expr> {
        let Variable { field, time_order, .. } = self.variables[variable];
        if self.fit.is_some() {
            return Ok(self.fitted(variable, [0; SPACE]));
        }
        if variable >= self.evolving {
            return Ok(if self.model.fields[field].kind == FieldKind::Positive { ONE } else { ZERO });
        }
        let suffix = if time_order == 0 { String::new() } else { format!("_{}", "t".repeat(time_order.into())) };
        let name = format!("{}{suffix}", self.name(variable));
        let fix = match self.domain.starts_with_spec {
            true => format!("add `initial {name} = ...`"),
            false => "begin the time span where the domain of `t` begins".to_owned(),
        };
        Err(bad_input(format!("`{name}` has no starting value"), fix))
    }

    /// Writes out starts that refer to other starts, as in `initial u_t = -u_x`.
    fn resolve_references(&mut self) -> Result<()> {
        let (model, evolving) = (self.model, self.evolving);
        for _ in 0..self.starts.len() {
            for variable in 0..self.starts.len() {
                let starts = &self.starts;
                let replace = |expressions: &mut Expressions, input| {
                    let Input::Unknown(unknown) = input else { return Some(expressions.input(input)) };
                    let mut start =
                        Some(starts[unknown.variable]).filter(|_| !unknown.rate && unknown.variable < evolving)?;
                    for axis in (0..SPACE).flat_map(|axis| std::iter::repeat_n(axis, unknown.order[axis].into())) {
                        start = expressions.derivative(start, |all, input| input_slope(all, model, input, axis))?;
                    }
                    Some(start)
                };
                if let Some(start) = self.expressions.substitute(starts[variable], replace) {
                    self.starts[variable] = start;
                }
            }
        }
        match self.starts.iter().position(|start| !self.expressions.unknowns(&[*start]).is_empty()) {
            Some(variable) => Err(bad_input(
                format!("the start of `{}` depends on a value that is not known at the start", self.name(variable)),
                "write it as a formula of the coordinates",
            )),
            None => Ok(()),
        }
    }
}
