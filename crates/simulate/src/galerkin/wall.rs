//! Flux conditions, imposed through the boundary term that integration by parts leaves.

use super::space::Space;
use crate::algebra::Unknown;
use crate::error::Result;
use crate::grid::{Program, Site};
use crate::meter::Meter;
use crate::numerics::{Operator, add_scaled, mean};
use crate::problem::Flux;
use crate::scheme::Setting;

pub struct Wall<'a> {
    flux: &'a Flux,
    value: Program<'a>,
    partials: Program<'a>,
    /// From a value at the edge to the rows of the basis functions that reach it.
    test: Operator,
    /// Integrals are counted in cells, which makes this factor.
    per_width: f64,
}

/// A wall's share of the Jacobian, averaged over its face.
pub struct WallTerm<'a> {
    pub flux: &'a Flux,
    pub by: Unknown,
    pub value: f64,
}

impl<'a> Wall<'a> {
    pub fn new(setting: Setting<'a>, space: &Space, flux: &'a Flux) -> Result<Self> {
        let mut site = Site::new(setting, space.face_points(setting.problem, flux.axis, flux.side));
        let per_width = setting.cells[flux.axis] as f64 / setting.problem.domain.space[flux.axis].length();
        Ok(Self {
            flux,
            value: site.compile(&[flux.value])?,
            partials: site.compile(&flux.partials.iter().map(|partial| partial.value).collect::<Vec<_>>())?,
            test: space.lines[flux.row][flux.axis].ends[flux.side][0].transposed(|_| per_width),
            per_width,
        })
    }

    fn run(
        &self,
        program: &Program,
        time: f64,
        space: &Space,
        [state, slope]: [&[f64]; 2],
        meter: &Meter,
    ) -> Vec<Vec<f64>> {
        let on_face = |unknown: Unknown| {
            space.on_face(unknown, self.flux.axis, self.flux.side, if unknown.rate { slope } else { state }, meter)
        };
        program.run(time, on_face, meter)
    }

    pub fn add_residual(&self, time: f64, space: &Space, motion: [&[f64]; 2], rows: &mut [f64], meter: &Meter) {
        let Flux { row, axis, .. } = *self.flux;
        let values = self.run(&self.value, time, space, motion, meter);
        let tested =
            space.apply(row, |other, line| if other == axis { &self.test } else { &line.test }, &values[0], meter);
        add_scaled(&mut rows[space.part(row)], 1.0, &tested);
    }

    pub fn terms(&self, time: f64, space: &Space, motion: [&[f64]; 2], step: f64, meter: &Meter) -> Vec<WallTerm<'a>> {
        let values = self.run(&self.partials, time, space, motion, meter);
        let term = |(by, values): (Unknown, Vec<f64>)| WallTerm {
            flux: self.flux,
            by,
            value: mean(&values) * self.per_width / if by.rate { step } else { 1.0 },
        };
        let terms = self.flux.partials.iter().map(|partial| partial.by).zip(values).map(term);
        terms.filter(|term| term.value.is_finite() && term.by.only_along(self.flux.axis)).collect()
    }
}
