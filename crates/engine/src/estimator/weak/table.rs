//! Each equation as a linear regression: one row for each test function that the signal reaches.

use std::ops::Range;

use faer::Mat;
use pidlc_model::{Order, ParamRange};
use rayon::prelude::*;

use super::window::{Jets, Window};
use crate::algebra::{accumulate, dot, mean};
use crate::problem::Problem;
use crate::residuals::{Evaluator, Part, to_vec};
use crate::unknowns::Role;

/// A band of test functions is used if the field's power in it is this many times the noise's. In weaker ones the
/// terms are mostly noise, which would shrink their coefficients.
const LEAST_SIGNAL: f64 = 4.0;
/// Below this share of the strongest band's power, one shows only the errors of the splines or of a solver.
const FAINTEST: f64 = 1e-8;
/// For each equation. The strongest bands are kept.
const MOST_ROWS: usize = 16_000;

/// The fields of one experiment: as they were measured, and then with each draw of simulated noise added.
pub struct Versions {
    pub experiment: usize,
    pub windows: Vec<Window>,
    /// For each version and component.
    pub weights: Vec<Vec<Vec<f64>>>,
}

#[derive(Default)]
pub struct Table {
    /// The open params, then the equation's terms.
    pub unknowns: Vec<usize>,
    /// The residual's derivative by each of those and, last, its value where all are zero.
    pub columns: Vec<Vec<f64>>,
    /// How each draw of noise changes the columns.
    pub noises: Vec<Vec<Vec<f64>>>,
    /// Rows whose noise has one variance.
    pub bands: Vec<Range<usize>>,
    /// The rows of the left side, and of a constant.
    pub left: Vec<f64>,
    pub level: Vec<f64>,
}

/// The unknowns with every open one at zero.
pub fn origin(problem: &Problem) -> Vec<f64> {
    let value = |role: &Role| if let Role::Param(ParamRange::Fixed(value)) = *role { value } else { 0.0 };
    problem.system.roles.iter().map(value).collect()
}

impl Table {
    /// One for each equation.
    pub fn all(problem: &Problem, fields: &[Versions], should_stop: &(dyn Fn() -> bool + Sync)) -> Vec<Self> {
        let windows: Vec<_> =
            fields.iter().flat_map(|own| own.windows.iter().map(move |window| (own, window))).collect();
        let equations = 0..problem.system.equation_count;
        let of_window = |&(fields, window): &(&Versions, &Window)| {
            let jets = fields.weights.iter().map(|own| Jets::new(problem, fields.experiment, window, own));
            let jets: Vec<Jets> = jets.collect();
            let table = |equation: usize| Self::new(problem, equation, window, &jets, MOST_ROWS / windows.len());
            equations.clone().take_while(|_| !should_stop()).map(table).collect::<Vec<_>>()
        };
        let mut tables: Vec<Self> = equations.clone().map(|_| Self::default()).collect();
        for each in windows.par_iter().map(of_window).collect::<Vec<_>>() {
            tables.iter_mut().zip(each).for_each(|(table, own)| table.append(own));
        }
        tables
    }

    fn new(problem: &Problem, equation: usize, window: &Window, jets: &[Jets], most_rows: usize) -> Self {
        let (system, residual) = (&problem.system, &problem.system.residuals[equation]);
        let terms = system.unknowns(|role| role.coefficient().is_some_and(|own| own.equation == equation));
        let (unknowns, origin) = ([system.open_params(), terms].concat(), origin(problem));
        let subject = problem.field_of(residual.subject.map_or(0, |(component, _)| component)).0;
        let bands = strong_bands(window, jets, &system.components[subject], most_rows);
        let rows = |values: &[f64]| {
            let tested = window.tested(values);
            bands.iter().flatten().map(|&at| tested[at]).collect::<Vec<f64>>()
        };
        let level = rows(&vec![1.0; window.point_count()]);
        let columns = |part: &Part, jets: &Jets| {
            let value =
                |unknowns: &[f64]| rows(&to_vec(Evaluator::new(&system.program, jets, unknowns).residual(part)));
            let (fixed, mut evaluator) = (value(&origin), Evaluator::new(&system.program, jets, &origin));
            let column = |&unknown: &usize| match part.linear.iter().find(|(own, _)| *own == unknown) {
                Some(&(_, term)) => rows(&evaluator.numbers(term)).into_iter().map(|own| -own).collect(),
                None if system.coefficient(unknown).is_some() => vec![0.0; fixed.len()],
                None => by_param(&origin, unknown, &fixed, &value),
            };
            let mut columns: Vec<Vec<f64>> = unknowns.iter().map(column).collect();
            columns.push(fixed);
            columns
        };
        let mut table = Self::default();
        for (index, part) in residual.parts.iter().enumerate() {
            let (measured, mut left) = (columns(part, &jets[0]), vec![0.0; window.point_count()]);
            let mut evaluator = Evaluator::new(&system.program, &jets[0], &origin);
            residual.left.iter().skip(index).step_by(2).for_each(|&own| accumulate(&mut left, &evaluator.numbers(own)));
            let noise = |jets| columns(part, jets).iter().zip(&measured).map(|(a, b)| difference(a, b)).collect();
            let ends = bands.iter().scan(0, |end, band| Some(std::mem::replace(end, *end + band.len())..*end));
            table.append(Self {
                unknowns: unknowns.clone(),
                noises: jets[1..].iter().map(noise).collect(),
                columns: measured,
                bands: ends.collect(),
                left: rows(&left),
                level: level.clone(),
            });
        }
        table
    }

    fn append(&mut self, other: Self) {
        let start = self.left.len();
        if start == 0 {
            *self = other;
            return;
        }
        let own = self.columns.iter_mut().chain(self.noises.iter_mut().flatten());
        own.zip(other.columns.iter().chain(other.noises.iter().flatten())).for_each(|(own, more)| own.extend(more));
        self.bands.extend(other.bands.iter().map(|band| band.start + start..band.end + start));
        self.left.extend(other.left);
        self.level.extend(other.level);
    }

    /// The residual of a law, from the columns or from one draw's change of them.
    pub fn residual(&self, columns: &[Vec<f64>], unknowns: &[f64]) -> Vec<f64> {
        let mut rows = columns[self.unknowns.len()].clone();
        for (column, &own) in columns.iter().zip(&self.unknowns).filter(|(_, own)| unknowns[**own] != 0.0) {
            rows.iter_mut().zip(column).for_each(|(row, entry)| *row += unknowns[own] * entry);
        }
        rows
    }

    /// The norms of some rows' constant part and of the rest.
    pub fn level_and_variation(&self, rows: &[f64]) -> [f64; 2] {
        let whole = dot(&self.level, &self.level);
        let middle = dot(rows, &self.level) / whole;
        let squares: f64 = rows.iter().zip(&self.level).map(|(row, level)| (row - middle * level).powi(2)).sum();
        [middle.abs() * whole.sqrt(), squares.sqrt()]
    }

    /// The columns at `places`, with each row and each column scaled.
    pub fn matrix(columns: &[Vec<f64>], places: &[(usize, f64)], weights: &[f64]) -> Mat<f64> {
        Mat::from_fn(weights.len(), places.len(), |row, at| weights[row] * columns[places[at].0][row] * places[at].1)
    }
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// A residual's derivative by a param that it is linear in. A first difference finds a step that loses no digits.
fn by_param(origin: &[f64], param: usize, fixed: &[f64], value: &dyn Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let slope = |step: f64| {
        let mut moved = origin.to_vec();
        moved[param] = step;
        value(&moved).iter().zip(fixed).map(|(moved, fixed)| (moved - fixed) / step).collect::<Vec<f64>>()
    };
    let rough = slope(1.0);
    Some((dot(fixed, fixed) / dot(&rough, &rough)).sqrt()).filter(|step| step.is_normal()).map_or(rough, slope)
}

/// The bands in which these components stand above their noise, the strongest first.
fn strong_bands(window: &Window, jets: &[Jets], components: &[usize], most_rows: usize) -> Vec<Vec<usize>> {
    let (mut signal, mut noise) = (Vec::new(), Vec::new());
    for &component in components {
        let field = jets[0].jet(component, Order::default());
        let middle = mean(field.iter().copied());
        signal.push(window.tested(&field.iter().map(|value| value - middle).collect::<Vec<_>>()));
        noise.extend(
            jets[1..].iter().map(|own| window.tested(&difference(&own.jet(component, Order::default()), &field))),
        );
    }
    let power =
        |all: &[Vec<f64>], band: &[usize]| mean(all.iter().flat_map(|own| band.iter().map(|&at| own[at] * own[at])));
    let mut bands: Vec<(f64, Vec<usize>)> = window.bands().into_iter().map(|own| (power(&signal, &own), own)).collect();
    // White noise has the same power in every band.
    let noise = mean(bands.iter().map(|(_, band)| power(&noise, band)));
    bands.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (least, mut rows) = ((LEAST_SIGNAL * noise).max(FAINTEST * bands[0].0), 0);
    let has_room = |(power, band): &(f64, Vec<usize>)| {
        rows += band.len();
        *power > least && rows - band.len() <= most_rows
    };
    bands.into_iter().take_while(has_room).map(|(_, band)| band).collect()
}
