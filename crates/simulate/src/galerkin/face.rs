//! Writes boundary values into the slots of a state.

use super::line::{Line, project};
use super::space::Space;
use crate::error::Result;
use crate::grid::{Basis, Program, Site};
use crate::meter::Meter;
use crate::numerics::lines;
use crate::scheme::Setting;

/// The conditions at one end of one axis.
pub struct Face<'a> {
    axis: usize,
    side: usize,
    /// The variable of each condition.
    variables: Vec<usize>,
    targets: Program<'a>,
    /// The time of the latest call, and each condition's coefficients along the face.
    latest: (f64, Vec<Vec<f64>>),
}

impl<'a> Face<'a> {
    pub fn all(setting: Setting<'a>, space: &Space) -> Result<Vec<Self>> {
        let mut faces = Vec::new();
        for (axis, side) in (0..setting.cells.len()).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let here = setting.problem.edges.iter().filter(|edge| (edge.axis, edge.side) == (axis, side));
            let (variables, targets): (Vec<_>, Vec<_>) = here.map(|edge| (edge.variable, edge.target)).unzip();
            if !variables.is_empty() {
                let points = space.face_points(setting.problem, axis, side);
                let targets = Site::new(setting, points).compile(&targets)?;
                faces.push(Self { axis, side, variables, targets, latest: (f64::NAN, Vec::new()) });
            }
        }
        Ok(faces)
    }

    /// Whether its values are known without the solution.
    pub fn is_fixed(&self) -> bool {
        !self.targets.reads_unknowns()
    }

    pub fn impose(&mut self, time: f64, space: &Space, state: &mut [f64], meter: &Meter) {
        if self.latest.0 != time || !self.is_fixed() {
            self.latest = (time, self.coefficients(time, space, state, meter));
        }
        for (index, (&variable, values)) in self.variables.iter().zip(&self.latest.1).enumerate() {
            let Basis::Bounded(spline) = &space.lines[variable][self.axis].basis else { continue };
            let slot = self.variables[..index].iter().filter(|&&earlier| earlier == variable).count();
            let (firsts, stride) = lines(&space.shape, self.axis);
            let entries = &mut state[space.part(variable)][spline.slot(self.side, slot) * stride..];
            firsts.zip(values).for_each(|(first, value)| entries[first] = value * spline.slot_factors[self.side][slot]);
        }
    }

    fn coefficients(&self, time: f64, space: &Space, state: &[f64], meter: &Meter) -> Vec<Vec<f64>> {
        let on_face = |unknown| space.on_face(unknown, self.axis, self.side, state, meter);
        let targets = self.targets.run(time, on_face, meter);
        if space.shape.len() == 1 {
            return targets;
        }
        let along_face = |(&variable, values): (&usize, Vec<f64>)| {
            let lines = space.lines[variable].iter().enumerate();
            let axes: Vec<Option<&Line>> = lines.map(|(axis, line)| (axis != self.axis).then_some(&**line)).collect();
            project(&axes, &values, meter)
        };
        self.variables.iter().zip(targets).map(along_face).collect()
    }
}
