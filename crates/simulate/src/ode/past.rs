//! The solution at an earlier time.

use pidlc_model::Point;

use super::Ode;
use crate::algebra::{Input, Unknown};

impl Ode<'_> {
    pub(super) fn remember(&mut self, time: f64, state: &[f64]) {
        if self.setting.problem.timeline.has_memory {
            self.history.push(time, vec![state.to_vec(), self.response[..state.len()].to_vec()]);
        }
    }

    /// The value of an [`Input::Past`] for a stage that has `state` at `time`.
    pub(super) fn past(&self, input: Input, time: f64, state: &[f64]) -> f64 {
        let (problem, meter) = (self.setting.problem, self.setting.meter);
        let Input::Past { jet, imaginary, lag } = input else { return f64::NAN };
        let then = time - lag.length();
        let is_recorded = then >= 0.0 && !self.history.times.is_empty();
        match problem.input(jet, imaginary) {
            Ok(Input::Unknown(Unknown { variable, rate: false, .. })) if is_recorded && variable < problem.evolving => {
                self.earlier_value(variable, then, [time, state[variable]])
            }
            // These have no recorded slope, and may jump.
            Ok(Input::Unknown(Unknown { variable, rate, .. })) if is_recorded => {
                let stencil = self.history.stencil(then);
                meter.add(10 * stencil.weights.len().pow(2));
                let frames = self.history.frames[stencil.start..].iter().zip(&stencil.weights);
                frames.map(|(frame, weight)| weight * frame[usize::from(rate)][variable]).sum()
            }
            Ok(Input::Unknown(Unknown { variable, rate, .. })) if !problem.timeline.is_past_fitted => {
                let start = self.history.frames.first().map_or(state, |first| &first[0]);
                if rate { 0.0 } else { start[variable] }
            }
            _ => problem.given(input, Point::default(), time, meter),
        }
    }

    /// Hermite's cubic between two steps. A lag shorter than the step gets the parabola that ends at the `stage`.
    fn earlier_value(&self, variable: usize, then: f64, stage: [f64; 2]) -> f64 {
        let (times, frames) = (&self.history.times, &self.history.frames);
        let node = |index: usize| [times[index], frames[index][0][variable], frames[index][1][variable]];
        let next = times.partition_point(|&time| time <= then).max(1);
        let [start, value, slope] = node(next - 1);
        let later = (next < times.len()).then(|| node(next));
        let [end, last] = later.map_or(stage, |[end, last, _]| [end, last]);
        if end <= start {
            return value;
        }
        let (length, share) = (end - start, (then - start) / (end - start));
        let bend = last - value - length * slope;
        let twist = later.map_or(0.0, |[.., last_slope]| length * (last_slope - slope) - 2.0 * bend);
        value + share * (length * slope + share * (bend + (share - 1.0) * twist))
    }
}
