//! Inverts the Jacobian of a stage: exactly along one axis, approximately in more.
//!
//! With several axes, the Jacobian `S + A + B` (no derivatives, along x, along y) is replaced by
//! `(S + A) S⁻¹ (S + B)`, as in alternating direction methods. Each factor is banded, since its
//! coefficients are averaged over the other axes. The iteration round it makes up the difference.

use std::f64::consts::PI;

use super::Damping;
use super::space::Space;
use super::wall::WallTerm;
use crate::grid::Basis;
use crate::numerics::{Band, Stencil, lines, mean};
use crate::problem::Partial;
use crate::scheme::Setting;

#[derive(Default)]
pub struct Jacobian {
    blocks: Vec<Block>,
}

/// Variables that are solved for together. Within a band, their coefficients alternate.
struct Block {
    variables: Vec<usize>,
    /// `S`, by rows. Unused with one axis.
    local: Vec<f64>,
    bands: Vec<Band>,
}

/// An entry of a block: the row, the column, the order of the derivative, and its factor at each point.
type Term = (usize, usize, usize, Vec<f64>);

/// What a Jacobian is made of.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    /// Each partial's values, those by rates already divided by the step.
    pub partials: &'a [Vec<f64>],
    pub damping: &'a [Damping],
    pub walls: &'a [WallTerm<'a>],
}

impl Jacobian {
    pub fn new(setting: Setting, space: &Space, parts: Parts) -> Self {
        let variables = &setting.problem.variables;
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for (index, variable) in variables.iter().enumerate() {
            match groups.iter_mut().find(|group| space.shape.len() == 1 || variables[group[0]].field == variable.field)
            {
                Some(group) => group.push(index),
                None => groups.push(vec![index]),
            }
        }
        Self { blocks: groups.into_iter().map(|group| Block::new(setting, space, group, parts)).collect() }
    }

    /// Turns residuals into corrections. Those of the slots are zero.
    pub fn solve(&self, setting: Setting, space: &Space, values: &mut [f64]) {
        space.clear_slots(values);
        let size = space.size();
        for Block { variables, local, bands } in &self.blocks {
            let count = variables.len();
            for (axis, band) in bands.iter().enumerate() {
                setting.meter.add(size / space.shape[axis] * band.solving_cost());
                let (firsts, stride) = lines(&space.shape, axis);
                let mut line = vec![0.0; count * space.shape[axis]];
                for first in firsts {
                    let place = |position: usize, variable: usize| variable * size + first + position * stride;
                    for (position, entries) in line.chunks_mut(count).enumerate() {
                        for (row, entry) in entries.iter_mut().enumerate() {
                            let mixed = local[row * count..]
                                .iter()
                                .zip(variables)
                                .map(|(s, &v)| s * values[place(position, v)]);
                            *entry = if axis == 0 { values[place(position, variables[row])] } else { mixed.sum() };
                        }
                    }
                    band.solve(&mut line);
                    for (position, entries) in line.chunks(count).enumerate() {
                        entries
                            .iter()
                            .zip(variables)
                            .for_each(|(entry, &variable)| values[place(position, variable)] = *entry);
                    }
                }
            }
        }
    }
}

impl Block {
    fn new(setting: Setting, space: &Space, variables: Vec<usize>, parts: Parts) -> Self {
        let count = variables.len();
        let position = |variable| variables.iter().position(|&own| own == variable);
        let inside: Vec<(usize, usize, &Partial, &Vec<f64>)> = (setting.problem.partials.iter().zip(parts.partials))
            .filter_map(|(partial, values)| {
                Some((position(partial.row)?, position(partial.by.variable)?, partial, values))
            })
            .collect();
        let is_exact = space.shape.len() == 1;
        let mut local = vec![0.0; count * count];
        if !is_exact {
            for (row, column, _, values) in inside.iter().filter(|entry| entry.2.by.total_order() == 0) {
                local[row * count + column] += mean(values);
            }
            for own in 0..count {
                let diagonal = inside.iter().filter(|entry| (entry.0, entry.1) == (own, own));
                let shift = shift(setting, diagonal.map(|entry| (entry.2, mean(entry.3))));
                if shift.abs() > local[own * count + own].abs() {
                    local[own * count + own] = shift;
                }
            }
        }
        let band = |axis: usize| {
            let mut terms: Vec<Term> = (inside.iter())
                .filter(|entry| is_exact || (entry.2.by.only_along(axis) && entry.2.by.total_order() > 0))
                .map(|(row, column, partial, values)| {
                    (*row, *column, partial.by.total_order(), profile(space, axis, values))
                })
                .collect();
            for (index, &entry) in local.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                terms.push((index / count, index % count, 0, vec![entry; space.points[axis].len()]));
            }
            assemble(setting, space, axis, &variables, &terms, parts)
        };
        let bands = (0..space.shape.len()).map(band).collect();
        Self { variables, local, bands }
    }
}

/// The least `S` that treats long and short waves of a diffusive operator equally well. Zero for others.
fn shift<'a>(setting: Setting, terms: impl Iterator<Item = (&'a Partial, f64)>) -> f64 {
    let (mut longest, mut shortest) = (0.0, 0.0);
    for (partial, factor) in terms {
        let order = partial.by.total_order() as i32;
        let axis = (0..setting.cells.len()).find(|&axis| partial.by.only_along(axis));
        if let Some(axis) = axis.filter(|_| order > 0 && order % 2 == 0) {
            let wave = PI / setting.problem.domain.space[axis].length();
            longest += factor * (-wave * wave).powi(order / 2);
            shortest += factor * (-(wave * setting.cells[axis] as f64).powi(2)).powi(order / 2);
        }
    }
    let dimensions = setting.cells.len() as f64;
    let share = dimensions.recip();
    shortest.signum() * longest.abs().powf(share) * shortest.abs().powf(1.0 - share) / (dimensions * dimensions)
}

/// `values` at the quadrature points, averaged over all axes but one.
fn profile(space: &Space, axis: usize, values: &[f64]) -> Vec<f64> {
    let length = space.points[axis].len();
    let stride: usize = space.points[axis + 1..].iter().map(Vec::len).product();
    let (mut sums, share) = (vec![0.0; length], length as f64 / values.len() as f64);
    for block in values.chunks(length * stride) {
        sums.iter_mut().zip(block.chunks(stride)).for_each(|(sum, run)| *sum += share * run.iter().sum::<f64>());
    }
    sums
}

/// How many coefficients to either side an equation along `axis` can involve.
fn reach(space: &Space, axis: usize, variables: &[usize]) -> usize {
    let basis = |variable: usize| &space.lines[variable][axis].basis;
    match basis(variables[0]) {
        Basis::Bounded(spline) => {
            // Recombination widens a stencil only into slots, which differ if the variables' conditions do.
            let alike = variables.iter().all(|&other| basis(other).free() == basis(variables[0]).free());
            spline.degree + 1 + if alike { 0 } else { spline.degree / 2 }
        }
        Basis::Periodic { .. } => space.shape[axis],
    }
}

/// The factored band of `variables` along `axis`: the terms, then damping and walls, and ones for the slots.
fn assemble(setting: Setting, space: &Space, axis: usize, variables: &[usize], terms: &[Term], parts: Parts) -> Band {
    let (count, length) = (variables.len(), space.shape[axis]);
    let line = |position: usize| &space.lines[variables[position]][axis];
    let mut band = Band::zeros(count * length, count * (reach(space, axis, variables) + 1) - 1);
    let free: Vec<_> = (0..count).map(|position| line(position).basis.free()).collect();
    let mut add = |(row, column): (usize, usize), index: usize, factor: f64, start: usize, weights: &[f64]| {
        let (first, end) = (start.max(free[column].start), free[column].end.min(start + weights.len()));
        if free[row].contains(&index) && first < end {
            let entries = band.row_from(index * count + row, first * count + column);
            for (offset, weight) in weights[first - start..end - start].iter().enumerate() {
                entries[offset * count] += factor * weight;
            }
        }
    };
    for (row, column) in (0..count).flat_map(|row| (0..count).map(move |column| (row, column))) {
        let terms: Vec<&Term> = terms.iter().filter(|term| (term.0, term.1) == (row, column)).collect();
        let mut trial = Stencil::default();
        for (point, weight) in line(row).weights.iter().enumerate().filter(|_| !terms.is_empty()) {
            trial.weights.clear();
            for (_, _, order, factors) in &terms {
                let (start, weights) = line(column).derivatives[*order].row(point);
                trial.add(weight * factors[point], start, weights);
            }
            let (start, tests) = line(row).derivatives[0].row(point);
            (start..)
                .zip(tests)
                .for_each(|(index, test)| add((row, column), index, *test, trial.start, &trial.weights));
        }
        setting.meter.add(line(row).weights.len() * trial.weights.len() * 2 * (terms.len() + 10));
    }
    let entry = |row, column| [row, column].map(|variable| variables.iter().position(|&own| own == variable));
    for damping in parts.damping.iter().filter(|damping| damping.axis == axis) {
        let [Some(row), Some(column)] = entry(damping.row, damping.variable) else { continue };
        let Some(operator) = &line(column).damping else { continue };
        for index in 0..length {
            let (start, weights) = operator.row(index);
            add((row, column), index, damping.strength, start, weights);
        }
    }
    for WallTerm { flux, by, value } in parts.walls.iter().filter(|term| term.flux.axis == axis) {
        let [Some(row), Some(column)] = entry(flux.row, by.variable) else { continue };
        let (first, tests) = line(row).ends[flux.side][0].row(0);
        let (start, weights) = line(column).ends[flux.side][by.total_order()].row(0);
        (first..).zip(tests).for_each(|(index, test)| add((row, column), index, value * test, start, weights));
    }
    for (row, free) in free.iter().enumerate() {
        for slot in (0..free.start).chain(free.end..length) {
            band.row_from(slot * count + row, slot * count + row)[0] = 1.0;
        }
    }
    setting.meter.add(band.factoring_cost());
    band.factor();
    band
}
