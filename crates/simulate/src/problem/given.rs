//! What the solver is handed: inputs, and the fit at earlier times.

use pidlc_model::{Order, Point, Signal};

use super::Problem;
use crate::algebra::{Expr, Expressions, Input, Lag};
use crate::error::{Result, bad_input};
use crate::meter::Meter;

/// The work that one value of a fit is taken to cost.
pub const FIT_COST: usize = 2000;
/// The same for each axis of a signal, as a factor.
const SIGNAL_COST: usize = 12;

impl<'a> Problem<'a> {
    /// The caller's, or else the fit's.
    pub fn signal(&self, input: usize) -> Option<&'a Signal> {
        self.inputs.get(input).or_else(|| self.fit?.input(input))
    }

    pub(super) fn signal_expr(
        &self,
        expressions: &mut Expressions,
        input: usize,
        order: Order,
        lag: Lag,
    ) -> Result<Expr> {
        let Some(signal) = self.signal(input) else {
            let problem = format!("the input `{}` has no values", self.model.inputs[input].name);
            return Err(bad_input(problem, "give them with the data, or write a formula in its place with `let`"));
        };
        Ok(match signal.spline.weights[..] {
            [_] => expressions.constant(signal.evaluate(order, &Point::default())),
            _ => expressions.input(Input::Signal { input, order, lag }),
        })
    }

    /// Whether `input` is the same everywhere in space.
    pub fn is_level(&self, input: Input) -> bool {
        match input {
            Input::Signal { input, .. } => {
                self.model.inputs[input].axes.iter().all(|&axis| axis >= self.domain.space.len())
            }
            Input::Time | Input::Past { .. } => true,
            _ => false,
        }
    }

    /// The value of a signal or of the fit at a place and an elapsed time. NaN for any other input.
    pub fn given(&self, input: Input, mut point: Point, time: f64, meter: &Meter) -> f64 {
        let (axis, now) = (self.domain.space.len(), self.domain.start + time);
        let (jet, imaginary, lag) = match input {
            Input::Signal { input, order, lag } => {
                let Some(signal) = self.signal(input) else { return f64::NAN };
                meter.add(SIGNAL_COST.pow(signal.ranges.len() as u32));
                point[axis] = now - lag.length();
                return signal.evaluate(order, &point);
            }
            Input::Fitted { jet, imaginary } => (jet, imaginary, Lag::NONE),
            Input::Past { jet, imaginary, lag } => (jet, imaginary, lag),
            _ => return f64::NAN,
        };
        let Some(fit) = self.fit else { return f64::NAN };
        meter.add(FIT_COST);
        point[axis] = if lag == Lag::NONE { now } else { (now - lag.length()).max(fit.domain().low[axis]) };
        fit.evaluate(jet, &[point]).first().map_or(f64::NAN, |value| if imaginary { value.im } else { value.re })
    }

    /// Every input of the equations and the boundary conditions.
    pub(super) fn inputs_in_use(&self) -> Vec<Input> {
        self.expressions.inputs(&self.lasting_roots())
    }

    /// The expressions that hold at all times.
    pub(super) fn lasting_roots(&self) -> Vec<Expr> {
        let walls = self.edges.iter().map(|edge| edge.target).chain(self.fluxes.iter().map(|flux| flux.value));
        self.residuals.iter().copied().chain(walls).collect()
    }

    /// Says so where the solution rests on values of an input that were never given.
    pub(super) fn note_uncovered_inputs(&mut self) {
        let (region, time_axis) = (self.domain.region(), self.domain.space.len());
        for used in self.inputs_in_use() {
            let Input::Signal { input, .. } = used else { continue };
            let declared = &self.model.inputs[input];
            for &axis in &declared.axes {
                let Some([low, high]) = self.signal(input).and_then(|signal| signal.range(axis)) else { continue };
                let slack = super::SAME_TIME * region.length(axis);
                let lasts = declared.held && axis == time_axis;
                let note = format!(
                    "The input `{}` is given only for {} in {low}..{high}, and keeps its nearest value beyond.",
                    declared.name, self.model.axes[axis].name
                );
                let is_short = region.low[axis] < low - slack || (!lasts && region.high[axis] > high + slack);
                if is_short && !self.notes.contains(&note) {
                    self.notes.push(note);
                }
            }
        }
    }
}
