//! A solved problem, and ways to read values from it.

use pidlc_model::{Complex64, Field, Point, Region};

use crate::SPACE;
use crate::error::{Result, bad_input};
use crate::grid::Basis;
use crate::meter::Meter;
use crate::numerics::{Operator, Stencil, linspace, product};
use crate::options::Options;
use crate::problem::{Domain, Problem, SAME_TIME};
use crate::stepper::{Frames, Run};

/// A point may lie outside the domain by this share of an axis, as rounded coordinates do.
const OVERHANG: f64 = 1e-4;
/// Further out along a periodic axis, a coordinate has too few digits left to wrap.
const MOST_PERIODS: f64 = 1e9;
/// Values of one field, which then take 2 GiB.
const LARGEST_GRID: usize = 1 << 27;

/// The fields that [`crate::simulate`] solved for, as smooth functions.
#[derive(Clone)]
pub struct Solution {
    pub(crate) domain: Domain,
    pub(crate) declared: Vec<Field>,
    /// The field of each array of a frame. A complex field has two in a row.
    pub(crate) parts: Vec<usize>,
    pub(crate) bases: Vec<Vec<Basis>>,
    pub(crate) frames: Frames,
    pub(crate) resolution: Vec<usize>,
    pub(crate) estimated_error: Option<f64>,
    pub(crate) steps: usize,
    pub(crate) work: u64,
    pub(crate) notes: Vec<String>,
}

/// A solution at all combinations of some coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    /// Indexed like [`pidlc_model::Model::axes`].
    pub axes: Vec<Vec<f64>>,
    /// Indexed like [`pidlc_model::Model::fields`]; `None` for a field that was not solved for. Each array
    /// spans all the axes, the last varying fastest.
    pub fields: Vec<Option<Vec<Complex64>>>,
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (formatter.debug_struct("Solution"))
            .field("resolution", &self.resolution)
            .field("steps", &self.steps)
            .field("estimated_error", &self.estimated_error)
            .field("work", &self.work)
            .field("notes", &self.notes)
            .finish_non_exhaustive()
    }
}

impl Solution {
    pub(crate) fn new(problem: &Problem, cells: &[usize], run: Run) -> Self {
        Self {
            domain: problem.domain.clone(),
            declared: problem.model.fields.clone(),
            parts: problem.outputs().map(|variable| problem.variables[variable].field).collect(),
            bases: run.bases,
            frames: run.frames,
            resolution: cells.to_vec(),
            estimated_error: None,
            steps: run.steps,
            work: 0,
            notes: problem.notes.iter().cloned().chain(run.notes).collect(),
        }
    }

    pub fn domain(&self) -> Region {
        self.domain.region()
    }

    /// The fields that were solved for, as indices into [`pidlc_model::Model::fields`].
    pub fn fields(&self) -> Vec<usize> {
        (0..self.declared.len()).filter(|field| self.parts.contains(field)).collect()
    }

    /// The cells along each axis of space.
    pub fn resolution(&self) -> &[usize] {
        &self.resolution
    }

    /// The number of time steps.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// How far a coarser run differed, measured like [`Options::tolerance`]. It exceeds the tolerance
    /// when the budget or a set resolution kept it from being met; a note then says so. `None` if the
    /// resolution was set and the coarser run failed.
    pub fn estimated_error(&self) -> Option<f64> {
        self.estimated_error
    }

    /// How much of [`Options::budget`] was spent.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Caveats for the user, as sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// One of [`Solution::fields`] at each point. Periodic coordinates wrap; others must lie in the domain.
    pub fn evaluate(&self, field: usize, points: &[Point]) -> Result<Vec<Complex64>> {
        let parts = self.parts_of(field)?;
        let value = |point: &Point| {
            let (time, place) = (self.time_stencil(field, point)?, self.place(field, point)?);
            let mut sums = [0.0; 2];
            for (sum, &part) in sums.iter_mut().zip(&parts) {
                let bases = &self.bases[part];
                let stencils: Vec<_> =
                    bases.iter().zip(place).map(|(basis, x)| (basis.len(), basis.stencil(x))).collect();
                for (frame, weight) in self.frames.frames[time.start..].iter().zip(&time.weights) {
                    *sum += weight * contract(&stencils, &frame[part]);
                }
            }
            Ok(Complex64::new(sums[0], sums[1]))
        };
        points.iter().map(value).collect()
    }

    /// The solution on its own evenly spaced grid, at [`Options::times`] if those were set and otherwise at
    /// `frames` evenly spaced times. A periodic axis leaves out its upper end.
    pub fn grid(&self, frames: usize) -> Result<Grid> {
        let domain = &self.domain;
        let mut axes: Vec<Vec<f64>> = Vec::new();
        for (axis, &cells) in domain.space.iter().zip(&self.resolution) {
            axes.push(linspace(axis.low, axis.high, cells + 1)[..cells + usize::from(!axis.periodic)].to_vec());
        }
        let is_continuous = domain.kept_times.is_empty() && !domain.is_steady();
        let (places, count): (usize, _) =
            (axes.iter().map(Vec::len).product(), if is_continuous { frames } else { self.frames.times.len() });
        if count == 0 || places.saturating_mul(count) > LARGEST_GRID {
            let most = LARGEST_GRID / places;
            return Err(bad_input(format!("a grid cannot have {count} frames"), format!("ask for 1 to {most}")));
        }
        let times = if is_continuous { linspace(0.0, domain.duration, frames) } else { self.frames.times.clone() };
        let mut fields = vec![None; self.declared.len()];
        for (part, &field) in self.parts.iter().enumerate() {
            let unit = if fields[field].is_none() { Complex64::ONE } else { Complex64::I };
            let values = fields[field].get_or_insert_with(|| vec![Complex64::ZERO; places * count]);
            for (frame, slice) in self.slices(part, &axes, &times).enumerate() {
                values[frame..].iter_mut().step_by(count).zip(slice).for_each(|(value, part)| *value += unit * part);
            }
        }
        if !domain.is_steady() {
            axes.push(times.iter().map(|time| domain.start + time).collect());
        }
        Ok(Grid { axes, fields })
    }

    /// For each elapsed time, one part's values at all combinations of the coordinates in `axes`.
    pub(crate) fn slices<'a>(
        &'a self,
        part: usize,
        axes: &[Vec<f64>],
        times: &'a [f64],
    ) -> impl Iterator<Item = Vec<f64>> + use<'a> {
        let operators: Vec<Operator> =
            self.bases[part].iter().zip(axes).map(|(basis, axis)| basis.interpolation(axis)).collect();
        times.iter().map(move |&time| {
            let coefficients = self.frames.stencil(time).blend(|frame| &self.frames.frames[frame][part]);
            product(&operators.iter().collect::<Vec<_>>(), &coefficients, &Meter::new(&Options::default()))
        })
    }

    fn parts_of(&self, field: usize) -> Result<Vec<usize>> {
        let parts: Vec<usize> = (0..self.parts.len()).filter(|&part| self.parts[part] == field).collect();
        if parts.is_empty() {
            let name =
                self.declared.get(field).map_or_else(|| format!("field {field}"), |field| format!("`{}`", field.name));
            return Err(bad_input(
                format!("{name} was not solved for"),
                "give it an equation, or read it from the fit",
            ));
        }
        Ok(parts)
    }

    fn place(&self, field: usize, point: &Point) -> Result<[f64; SPACE]> {
        let mut place = [0.0; SPACE];
        for (index, axis) in self.domain.space.iter().enumerate() {
            let x = if self.declared[field].axes.contains(&index) { point[index] } else { axis.low };
            let slack = if axis.periodic { MOST_PERIODS } else { OVERHANG } * axis.length();
            place[index] = within(&axis.name, x, [axis.low, axis.high], slack)?;
        }
        Ok(place)
    }

    fn time_stencil(&self, field: usize, point: &Point) -> Result<Stencil> {
        let Domain { start, duration, ref kept_times, ref space, .. } = self.domain;
        if !self.declared[field].axes.contains(&space.len()) {
            return Ok(Stencil::single(0));
        }
        let time = within("t", point[space.len()], [start, start + duration], OVERHANG * duration)?;
        if kept_times.is_empty() {
            return Ok(self.frames.stencil((time - start).clamp(0.0, duration)));
        }
        let slack = 2.0 * SAME_TIME * duration + f64::EPSILON * time.abs();
        let distance = |index: usize| (kept_times[index] - (time - start)).abs();
        let above = kept_times.partition_point(|kept| *kept < time - start).min(kept_times.len() - 1);
        match if above > 0 && distance(above - 1) < distance(above) { above - 1 } else { above } {
            nearest if distance(nearest) <= slack => Ok(Stencil::single(nearest)),
            _ => Err(bad_input(format!("the solution was not kept at t = {time}"), "add that time to those asked for")),
        }
    }
}

fn within(name: &str, x: f64, [low, high]: [f64; 2], slack: f64) -> Result<f64> {
    if (low - slack..=high + slack).contains(&x) {
        return Ok(x);
    }
    Err(bad_input(
        format!("{name} = {x} lies outside the domain, {low}..{high}"),
        "leave the point out or widen the `domain`",
    ))
}

/// Applies one stencil along each axis of `data`. Each comes with its axis's length.
fn contract(stencils: &[(usize, Stencil)], data: &[f64]) -> f64 {
    let Some(((length, stencil), later)) = stencils.split_first() else { return data[0] };
    let slabs = data.chunks(data.len() / length);
    if later.is_empty() {
        return stencil.weights.iter().zip(data[stencil.start..].iter().chain(data)).map(|(a, b)| a * b).sum();
    }
    stencil
        .weights
        .iter()
        .zip(slabs.clone().skip(stencil.start).chain(slabs))
        .map(|(weight, slab)| weight * contract(later, slab))
        .sum()
}
