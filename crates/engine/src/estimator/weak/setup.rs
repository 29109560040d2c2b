//! From a problem to its tables, if its readings fill grids and its law is linear in the unknowns.

use pidlc_model::real::Op;
use pidlc_model::{FieldKind, MAX_DEGREE, Node, Point, Spline};

use super::WeakForm;
use super::binning::binned;
use super::lattice::Lattice;
use super::projection::{Cells, Projection, Resolution, at_places, spread};
use super::table::{Table, Versions};
use super::window::Window;
use crate::Observer;
use crate::problem::Problem;
use crate::random::Random;
use crate::unknowns::Role;

/// Simulated noise gives each row's variance, and the bias that noise causes.
const DRAWS: usize = 2;
/// The terms are made on this many times the cells that reach the noise, since what is lost in one line's noise still
/// shows in all lines together.
const FINER: f64 = 1.5;
/// The splines have this many more derivatives than any term takes, and at least this degree.
const SPARE_DERIVATIVES: usize = 4;
const LOWEST_DEGREE: usize = 5;
/// The grid must reach within this many of its gaps of the domain's ends.
const MARGIN: f64 = 2.0;
/// A reading this many noise widths from the splines, and this share of the spread, is no part of white noise.
const OUTLYING: f64 = 6.5;
const VISIBLE: f64 = 0.05;
/// Each unknown needs so many rows, or the regression could fit anything.
const ROWS_FOR_AN_UNKNOWN: usize = 2;
/// A term whose variation is below this share of its level is a constant, but for rounding.
const CONSTANT: f64 = 1e-9;

/// What the readings of one experiment show with no law.
pub struct Survey {
    /// For each component.
    pub splines: Vec<Spline>,
    pub noise: Vec<f64>,
    pub spreads: Vec<f64>,
    /// The cells' widths.
    pub lengths: Point,
    /// Whether the grid is even and resolves the fields, and has no outlier.
    pub is_plain: bool,
    pub is_binned: bool,
}

fn is_linear(problem: &Problem) -> bool {
    let (model, system) = (problem.model, &problem.system);
    let mut left_sides = model.graph.reachable(model.equations.iter().map(|own| own.lhs.node)).into_iter();
    problem.axis_count() > 1
        && problem.bases.is_empty()
        && !system.candidates().is_empty()
        && model.fields.iter().all(|field| field.axes.len() == problem.axis_count() && field.noise.is_none())
        && problem.experiments.iter().all(|own| own.holes.is_empty())
        && !system.program.ops.iter().any(|op| matches!(op, Op::Delayed(..)))
        && !left_sides.any(|id| matches!(model.graph[id], Node::Param(_)))
        && system.open_params().iter().all(|&own| !model.params[own].per_experiment && !problem.is_nonlinear(own))
}

fn degree(problem: &Problem, axis: usize) -> usize {
    let order = |op: &Op| if let Op::Jet(_, order) = op { usize::from(order[axis]) } else { 0 };
    let highest = problem.system.program.ops.iter().map(order).max().unwrap_or(0);
    (highest + SPARE_DERIVATIVES).clamp(LOWEST_DEGREE, MAX_DEGREE - 1) | 1
}

fn survey(problem: &Problem, experiment: usize) -> Option<(Survey, Versions)> {
    let (lattice, axes) =
        (Lattice::of(problem, experiment).or_else(|| binned(problem, experiment))?, 0..problem.axis_count());
    let unread = |axis: usize| problem.domains[experiment].length(axis) - lattice.span(axis);
    if axes.clone().any(|axis| unread(axis) > 2.0 * MARGIN * lattice.widest_gap(axis)) {
        return None;
    }
    let spreads: Vec<f64> = lattice.values.iter().map(|own| spread(own)).collect();
    let resolution = |axis: usize| Resolution::new(&lattice, &spreads, axis, degree(problem, axis));
    let resolutions: Vec<Resolution> = axes.clone().map(resolution).collect::<Option<_>>()?;
    let noise = |component: usize| {
        let white = resolutions.iter().map(|own| own.noise[component]).fold(f64::INFINITY, f64::min);
        let coloured = resolutions.iter().filter(|own| own.is_coloured).map(|own| own.noise[component]);
        coloured.fold(white, f64::max).max(f64::EPSILON * spreads[component])
    };
    let noise: Vec<f64> = (0..spreads.len()).map(noise).collect();

    let smooth = Projection::new(&lattice, resolutions.iter().map(|own| own.enough).collect())?;
    let mut splines: Vec<Spline> = lattice.values.iter().map(|own| smooth.spline(own)).collect();
    let has_outlier = |component: usize| {
        let limit = (OUTLYING * noise[component]).max(VISIBLE * spreads[component]);
        at_places(&splines[component], &lattice)
            .iter()
            .zip(&lattice.values[component])
            .any(|(a, b)| (a - b).abs() > limit)
    };
    let is_plain = !lattice.is_binned
        && axes.clone().all(|axis| lattice.is_even(axis) && resolutions[axis].is_resolved)
        && !(0..spreads.len()).any(has_outlier);
    for (component, spline) in splines.iter_mut().enumerate() {
        if problem.model.fields[problem.field_of(component).0].kind == FieldKind::Positive {
            // A spline lies within the range of its weights.
            spline.weights.iter_mut().for_each(|own| *own = own.max(f64::EPSILON * spreads[component]));
        }
    }
    let lengths = std::array::from_fn(|axis| smooth.cells.get(axis).map_or(0.0, |own| own.span / own.count as f64));

    let finer =
        |own: &Resolution| Cells { count: ((FINER * own.enough.count as f64) as usize).min(own.most), ..own.enough };
    let fine = Projection::new(&lattice, resolutions.iter().map(finer).collect())?;
    let mut random = Random::new(problem.settings.seed, experiment as u64);
    let mut version = |size: f64| {
        let mut noisier = |(values, noise): (&Vec<f64>, &f64)| {
            fine.weights(&values.iter().map(|value| value + size * noise * random.normal()).collect::<Vec<_>>())
        };
        lattice.values.iter().zip(&noise).map(&mut noisier).collect()
    };
    let weights = [0.0].into_iter().chain([1.0; DRAWS]).map(&mut version).collect();
    let versions = Versions { experiment, windows: Window::covering(&fine.cells), weights };
    Some((Survey { splines, noise, spreads, lengths, is_plain, is_binned: lattice.is_binned }, versions))
}

/// Drops the probes that are not finite on these fields. `None` if a candidate or a known term is not.
fn finite(problem: &Problem, mut table: Table) -> Option<Table> {
    for at in 0..table.columns.len() {
        let versions = [&table.columns].into_iter().chain(&table.noises);
        if !versions.flat_map(|own| &own[at]).all(|entry| entry.is_finite()) {
            table.unknowns.get(at).filter(|&&own| matches!(problem.system.roles[own], Role::Probe(_)))?;
            [&mut table.columns].into_iter().chain(&mut table.noises).for_each(|own| own[at].fill(0.0));
        }
    }
    let candidates = table.unknowns.iter().filter(|&&own| !matches!(problem.system.roles[own], Role::Probe(_)));
    (table.left.len() > ROWS_FOR_AN_UNKNOWN * candidates.count() && table.left.iter().any(|&own| own != 0.0))
        .then_some(table)
}

/// A term is as large as its variation, and a constant as large as the offsets that it may have to cancel.
fn units(problem: &Problem, tables: &[Table]) -> Vec<f64> {
    let mut units = vec![f64::INFINITY; problem.system.roles.len()];
    for table in tables {
        let ([level, variation], roles) = (table.level_and_variation(&table.left), &problem.system.roles);
        let sizes: Vec<[f64; 2]> = table.columns.iter().map(|own| table.level_and_variation(own)).collect();
        let is_constant = |[level, variation]: [f64; 2]| variation <= CONSTANT * level;
        let candidates =
            table.unknowns.iter().zip(&sizes).filter(|(own, _)| matches!(roles[**own], Role::Candidate(_)));
        let offset =
            candidates.filter(|(_, own)| !is_constant(**own)).map(|(_, own)| own[0] / own[1]).fold(1.0, f64::max);
        for (&unknown, &own) in table.unknowns.iter().zip(&sizes) {
            let size = if is_constant(own) { own[0] / offset } else { own[1] };
            units[unknown] = units[unknown].min(level.hypot(variation) / size);
        }
    }
    units.into_iter().map(|unit| if unit.is_normal() { unit } else { 1.0 }).collect()
}

impl<'a> WeakForm<'a> {
    /// `None` if the weak form does not suit the problem, or the observer stops it.
    pub fn new(problem: &'a Problem<'a>, observer: &dyn Observer) -> Option<Self> {
        let experiments = is_linear(problem).then_some(0..problem.experiments.len())?;
        let surveyed = experiments.map(|own| survey(problem, own).filter(|_| !observer.should_stop()));
        let (surveys, versions): (Vec<Survey>, Vec<Versions>) =
            surveyed.collect::<Option<Vec<_>>>()?.into_iter().unzip();
        let tables = Table::all(problem, &versions, &|| observer.should_stop());
        let tables: Vec<Table> = tables.into_iter().map(|own| finite(problem, own)).collect::<Option<_>>()?;
        let (units, overlap) = (units(problem, &tables), versions[0].windows[0].overlap());
        (!observer.should_stop()).then_some(Self { problem, surveys, tables, units, overlap })
    }
}
