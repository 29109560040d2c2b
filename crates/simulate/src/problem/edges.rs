//! Conditions at the ends of bounded axes, from `boundary` lines and else from the fit.

use pidlc_model::{Condition, Place};

use super::{Partial, Problem, SpaceAxis, input_slope};
use crate::SPACE;
use crate::algebra::{Expr, Expressions, Input, Unknown};
use crate::error::{Result, SimulateError, bad_input};

/// A boundary this near an end, as a share of the axis, is on it.
const ON_EDGE: f64 = 1e-6;

/// On one face, a combination of a variable's normal derivatives equals `target`.
#[derive(Clone, Debug)]
pub struct EdgeCondition {
    pub variable: usize,
    pub axis: usize,
    /// 0 for the low end, 1 for the high end.
    pub side: usize,
    /// The factor of each derivative, from order zero up to the condition's own order.
    pub factors: Vec<f64>,
    /// Holds unknowns only if the condition is nonlinear or couples variables.
    pub target: Expr,
}

/// On one face, `value` is added to the residual of `row`. It vanishes when a condition on the first
/// derivative holds, and is sized to take that derivative's place when the equation is integrated by parts.
pub struct Flux {
    pub row: usize,
    pub axis: usize,
    pub side: usize,
    pub value: Expr,
    pub partials: Vec<Partial>,
}

impl Problem<'_> {
    pub(super) fn write_edges(&mut self) -> Result<()> {
        for condition in &self.model.conditions {
            if let Place::Boundary { axis, at } = condition.place {
                self.read_boundary(condition, axis, at)?;
            }
        }
        let outputs: Vec<usize> = self.outputs().collect();
        for axis in 0..self.domain.space.len() {
            if !self.domain.space[axis].periodic {
                outputs.iter().try_for_each(|&variable| self.complete(variable, axis))?;
                self.require_any(axis)?;
            }
        }
        (self.evolving..self.variables.len()).try_for_each(|variable| self.require_level(variable))?;
        for edge in std::mem::take(&mut self.edges) {
            self.impose(edge)?;
        }
        self.differentiate_in_time()
    }

    fn is_in_time(&self, unknown: &Unknown) -> bool {
        unknown.rate || self.variables[unknown.variable].time_order > 0
    }

    /// Keeps a condition as it is, or as a flux if its target depends on the solution.
    fn impose(&mut self, edge: EdgeCondition) -> Result<()> {
        let EdgeCondition { variable, axis, side, .. } = edge;
        let unknowns = self.expressions.unknowns(&[edge.target]);
        if unknowns.is_empty() || edge.factors.len() != 2 || self.order(variable, axis, |_| true) != 2 {
            if unknowns.iter().any(|unknown| self.is_in_time(unknown)) {
                return Err(self.misplaced_time_derivative(variable));
            }
            self.edges.push(edge);
            return Ok(());
        }
        let real = &mut self.expressions;
        let along = |count| Unknown {
            order: std::array::from_fn(|other| if other == axis { count } else { 0 }),
            ..Unknown::value(variable)
        };
        let mut excess = edge.target;
        for (order, factor) in (0..).zip(&edge.factors) {
            let derivative = real.unknown(along(order));
            let term = real.scale(*factor, derivative);
            excess = real.subtract(excess, term);
        }
        let outward = real.scale([-1.0, 1.0][side] / edge.factors[1], excess);
        for diffusion in self.partials.iter().filter(|partial| partial.by == along(2)) {
            let (row, value) = (diffusion.row, real.multiply(diffusion.value, outward));
            let partials = real
                .unknowns(&[value])
                .into_iter()
                .map(|by| Partial { row, by, value: real.partial(value, Input::Unknown(by)) })
                .collect();
            self.fluxes.push(Flux { row, axis, side, value, partials });
        }
        Ok(())
    }

    fn misplaced_time_derivative(&self, variable: usize) -> SimulateError {
        let problem = format!("a boundary condition on `{}` holds a time derivative", self.name(variable));
        bad_input(
            problem,
            "that works only beside the first derivative across the edge, in an equation of second order in space",
        )
    }

    fn read_boundary(&mut self, condition: &Condition, axis: usize, at: f64) -> Result<()> {
        let line = format!("`boundary {} = ... at {} = {at}`", condition.lhs.text, self.model.axes[axis].name);
        let on_edge = |range: &&SpaceAxis| {
            !range.periodic && (range.edge(range.nearest_side(at)) - at).abs() <= ON_EDGE * range.length()
        };
        let Some(side) = self.domain.space.get(axis).filter(on_edge).map(|range| range.nearest_side(at)) else {
            return Err(bad_input(format!("{line} is not at an end of a bounded axis"), "move it or the `domain`"));
        };
        let left = self.lower(condition.lhs.node)?;
        let subjects = self.expressions.unknowns(&left);
        for (part, residual) in self.difference(condition.lhs.node, condition.value.node)?.into_iter().enumerate() {
            let unknowns = self.expressions.unknowns(&[residual]);
            let field = |unknown: &Unknown| self.variables[unknown.variable].field;
            let principal = (unknowns.iter().copied())
                .filter(|unknown| !self.is_in_time(unknown))
                .filter(|unknown| unknown.only_along(axis) && subjects.iter().any(|own| field(own) == field(unknown)))
                .max_by_key(|unknown| (unknown.order, self.variables[unknown.variable].imaginary == (part == 1)));
            match principal {
                Some(principal) => self.add_condition(residual, principal, axis, side),
                None if unknowns.is_empty() || subjects.is_empty() => {}
                None if self.is_in_time(&subjects[0]) => {
                    return Err(self.misplaced_time_derivative(subjects[0].variable));
                }
                None => {
                    let fix = "state the field or its derivative across the edge";
                    return Err(bad_input(format!("{line} has only derivatives along the edge"), fix));
                }
            }
        }
        Ok(())
    }

    fn add_condition(&mut self, residual: Expr, principal: Unknown, axis: usize, side: usize) {
        let real = &mut self.expressions;
        let mut factors = vec![0.0; principal.total_order() + 1];
        let slope = real.partial(residual, Input::Unknown(principal));
        let target = if real.as_constant(slope).is_some() {
            let own =
                |unknown: Unknown| unknown.variable == principal.variable && unknown.only_along(axis) && !unknown.rate;
            let (linear, rest) = real.split_linear(residual, own);
            linear.iter().for_each(|(unknown, factor)| factors[unknown.total_order()] += factor);
            real.scale(-1.0, rest)
        } else {
            // One Newton step for the highest derivative, repeated as the solver iterates.
            factors[principal.total_order()] = 1.0;
            let (current, correction) = (real.unknown(principal), real.divide(residual, slope));
            real.subtract(current, correction)
        };
        self.edges.push(EdgeCondition { variable: principal.variable, axis, side, factors, target });
    }

    /// The highest derivative along `axis` of the field of `variable`, in the equations of the `rows` picked.
    fn order(&self, variable: usize, axis: usize, rows: impl Fn(usize) -> bool) -> usize {
        let field = self.variables[variable].field;
        (self.partials.iter())
            .filter(|partial| rows(partial.row) && self.variables[partial.by.variable].field == field)
            .map(|partial| usize::from(partial.by.order[axis]))
            .max()
            .unwrap_or(0)
    }

    fn stated_orders(&self, variable: usize, axis: usize, side: usize) -> Vec<usize> {
        let here = |edge: &&EdgeCondition| (edge.variable, edge.axis, edge.side) == (variable, axis, side);
        self.edges.iter().filter(here).map(|edge| edge.factors.len() - 1).collect()
    }

    /// Checks the number of conditions on one variable and axis, and takes missing ones from the fit.
    fn complete(&mut self, variable: usize, axis: usize) -> Result<()> {
        let field = self.variables[variable].field;
        let own_order = self.order(variable, axis, |row| self.variables[row].field == field);
        let order = self.order(variable, axis, |_| true);
        let stated = [0, 1].map(|side| self.stated_orders(variable, axis, side));
        let (name, range) = (self.name(variable), self.domain.space[axis].clone());
        let place = |side| format!("{} = {}", range.name, range.edge(side));
        for (side, orders) in stated.iter().enumerate() {
            let repeats = (1..orders.len()).any(|index| orders[..index].contains(&orders[index]));
            if repeats || orders.len() > order.div_ceil(2).max(1) {
                let problem = format!("`{name}` has too many boundary conditions at {}", place(side));
                return Err(bad_input(problem, "keep one at each end for every two orders of its highest derivative"));
            }
        }
        let counts = [stated[0].len(), stated[1].len()];
        let lacking = usize::from(counts[1] < counts[0]);
        if self.fit.is_none() && (counts[lacking] < own_order / 2 || counts[0] + counts[1] < own_order) {
            let problem = format!("`{name}` needs another boundary condition at {}", place(lacking));
            let fix =
                format!("add a line such as `boundary {name} = 0 at {}`, or make the axis periodic", place(lacking));
            return Err(bad_input(problem, fix));
        }
        if self.fit.is_none() || counts[0] + counts[1] >= order {
            return Ok(());
        }
        // With an odd order, the side that needs one more condition depends on a sign that can change
        // in time. Both sides get it: that is stable, and the damping absorbs the surplus.
        let mut wanted = [order.div_ceil(2); 2];
        if variable >= self.evolving {
            wanted[usize::from(counts[1] <= counts[0])] = order / 2;
        }
        for side in 0..2 {
            let open = (0..).filter(|order| !stated[side].contains(order));
            for order in open.take(wanted[side].saturating_sub(counts[side])) {
                let factors = (0..=order).map(|lower| f64::from(lower == order)).collect();
                let along: [u8; SPACE] = std::array::from_fn(|other| if other == axis { order as u8 } else { 0 });
                let target = self.fitted(variable, along);
                self.edges.push(EdgeCondition { variable, axis, side, factors, target });
            }
        }
        Ok(())
    }

    /// Catches systems such as `u_t = v_x`, `v_t = u_x`, where no field is differentiated in its own equation.
    fn require_any(&self, axis: usize) -> Result<()> {
        let differentiated = self.outputs().find(|&variable| self.order(variable, axis, |row| row < self.evolving) > 0);
        match differentiated {
            Some(variable) if self.edges.iter().all(|edge| edge.axis != axis) => Err(bad_input(
                format!("`{}` needs a boundary condition along `{}`", self.name(variable), self.model.axes[axis].name),
                "add a `boundary` line, or make the axis periodic",
            )),
            _ => Ok(()),
        }
    }

    fn require_level(&self, variable: usize) -> Result<()> {
        let mut edges = self.edges.iter().filter(|edge| edge.variable == variable);
        let plain = Unknown::value(variable);
        let anchored = self.partials.iter().any(|partial| partial.by == plain)
            || edges.any(|edge| edge.factors[0] != 0.0 || self.expressions.unknowns(&[edge.target]).contains(&plain));
        if anchored || self.domain.is_periodic() {
            return Ok(());
        }
        let problem = format!("`{}` is determined only up to a constant", self.name(variable));
        Err(bad_input(problem, "give its value on at least one boundary"))
    }

    /// A field's time derivatives obey the time derivatives of its conditions.
    fn differentiate_in_time(&mut self) -> Result<()> {
        let (model, time_axis) = (self.model, self.domain.space.len());
        let next: Vec<Option<usize>> = (0..self.variables.len()).map(|variable| self.next_in_time(variable)).collect();
        let slope = |expressions: &mut Expressions, input| match input {
            Input::Unknown(unknown) => {
                Some(expressions.unknown(Unknown { variable: next[unknown.variable]?, ..unknown }))
            }
            _ => input_slope(expressions, model, input, time_axis),
        };
        let mut index = 0;
        while let Some(edge) = self.edges.get(index).cloned() {
            index += 1;
            let Some(variable) = next[edge.variable] else { continue };
            let Some(target) = self.expressions.derivative(edge.target, slope) else {
                let problem = format!("a boundary ties `{}` to a field of lower order in time", self.name(variable));
                return Err(bad_input(problem, "write both equations with first time derivatives only"));
            };
            self.edges.push(EdgeCondition { variable, target, ..edge });
        }
        Ok(())
    }
}
