//! An ODE's `sign` and `step` of its own state, restated so that the stepper can locate them.

use pidlc_model::real::{Op, Unary};

use super::{Problem, input_slope};
use crate::algebra::{Expr, Expressions, Input, Unknown, ZERO};

/// A surface in the space of states, where terms jump.
pub struct Switch {
    /// Zero on the surface.
    pub gap: Expr,
    /// The rate at which the gap changes. `None` if it cannot be written in the state and its rate.
    pub speed: Option<Expr>,
}

/// The equations of a model with no space.
#[derive(Default)]
pub struct Piecewise {
    /// The problem's residuals with [`Input::Side`] in the place of each switch, then each switch's speed.
    pub rows: Vec<Expr>,
    /// Each row's derivative by each unknown and side that it holds.
    pub partials: Vec<(usize, Input, Expr)>,
    pub switches: Vec<Switch>,
}

impl Problem<'_> {
    pub(super) fn write_piecewise(&mut self) {
        let scheduled = self.scheduled_switches();
        let mut gaps: Vec<Expr> = Vec::new();
        let mut replace = |expressions: &mut Expressions, op| match op {
            Op::Apply(function @ (Unary::Sign | Unary::Step), argument) if !scheduled.contains(&argument) => {
                let (gap, is_reversed) = normalised(expressions, argument);
                let switch = gaps.iter().position(|&known| known == gap).unwrap_or_else(|| {
                    gaps.push(gap);
                    gaps.len() - 1
                });
                let [above, below] =
                    [!is_reversed, is_reversed].map(|above| expressions.input(Input::Side { switch, above }));
                Some(if function == Unary::Step { above } else { expressions.subtract(above, below) })
            }
            _ => Some(expressions.add_op(op)),
        };
        let mut rows: Vec<Expr> =
            self.residuals.iter().filter_map(|&row| self.expressions.rebuild(row, &mut replace)).collect();
        let switches: Vec<Switch> = gaps.into_iter().map(|gap| Switch { gap, speed: self.speed(gap) }).collect();
        rows.extend(switches.iter().map(|switch| switch.speed.unwrap_or(ZERO)));
        let mut partials = Vec::new();
        for (row, &expr) in rows.iter().enumerate() {
            for by in self.expressions.inputs(&[expr]) {
                if matches!(by, Input::Unknown(_) | Input::Side { .. }) {
                    partials.push((row, by, self.expressions.partial(expr, by)));
                }
            }
        }
        self.piecewise = Piecewise { rows, partials, switches };
    }

    fn speed(&mut self, gap: Expr) -> Option<Expr> {
        let (model, evolving) = (self.model, self.evolving);
        self.expressions.derivative(gap, |expressions, input| match input {
            Input::Unknown(unknown) if !unknown.rate && unknown.variable < evolving => {
                Some(expressions.unknown(Unknown { rate: true, ..unknown }))
            }
            _ => input_slope(expressions, model, input, 0),
        })
    }
}

/// One expression for all multiples of a linear argument, so that `sign(v)` and `step(-2*v)` are one switch.
/// Also whether the argument has the opposite sign.
fn normalised(expressions: &mut Expressions, argument: Expr) -> (Expr, bool) {
    let (mut linear, rest) = expressions.split_linear(argument, |_| true);
    linear.sort_by_key(|(unknown, _)| *unknown);
    let Some(&(_, leading)) = linear.first() else { return (argument, false) };
    let mut gap = expressions.scale(leading.recip(), rest);
    for (unknown, factor) in linear {
        let unknown = expressions.unknown(unknown);
        let term = expressions.scale(factor / leading, unknown);
        gap = expressions.add(gap, term);
    }
    (gap, leading < 0.0)
}
