//! Where the equations and conditions are imposed, and all else that depends on the meshes alone.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::OnceLock;

use pidlc_model::real::Op;
use pidlc_model::{Order, Place, Point};

use super::Splines;
use super::mesh::{Design, GAUSS, Mesh, cells};
use super::smoothness::Smoothness;
use crate::algebra::combinations;

/// An equation's error counts once in so many lengths of the field, along each axis.
pub const LENGTHS_IN_AN_ERROR: f64 = 3.0;
/// The smoothness prior's length in cells, over all axes together, at most.
const LONGEST_PRIOR: f64 = 16.0;

pub struct Layout {
    /// The interior first, then one for each condition.
    pub sites: Vec<Site>,
    /// For each experiment and component.
    pub readings: Vec<Vec<Design>>,
    pub smoothness: Vec<Vec<Smoothness>>,
}

/// Collocation points of all experiments, cell by cell, and the residuals that should vanish at them.
#[derive(Default)]
pub struct Site {
    /// Each as its residual and its part of that.
    pub parts: Vec<(usize, usize)>,
    pub points: Vec<Point>,
    /// The points of each experiment.
    pub ranges: Vec<Range<usize>>,
    pub points_in_a_cell: usize,
    /// How many independent errors each point stands for. None in a hole.
    pub shares: Vec<f64>,
    /// The pace of time's clock at each point.
    pub paces: Vec<f64>,
    /// The coordinates and inputs at each point.
    pub known: HashMap<Op, Vec<f64>>,
    /// For each derivative that the program holds, one design an experiment, made when it is first read.
    designs: HashMap<Order, OnceLock<Vec<Design>>>,
}

impl Layout {
    pub fn new(splines: &Splines, meshes: &[Mesh]) -> Self {
        let (residuals, survey) = (&splines.problem.system.residuals, &splines.survey);
        let interior = (0..residuals.len()).filter(|&index| residuals[index].place.is_none()).collect();
        let conditions =
            (0..residuals.len()).filter(|&index| residuals[index].place.is_some()).map(|index| vec![index]);
        let sites = [interior].into_iter().chain(conditions).map(|own: Vec<usize>| Site::new(splines, meshes, &own));
        let readings = meshes.iter().enumerate().map(|(experiment, mesh)| {
            splines.channels.iter().map(|own| mesh.design(&own.series[experiment].points, Order::default())).collect()
        });
        let most_cells = LONGEST_PRIOR.powf(1.0 / splines.problem.axis_count() as f64);
        let smoothness = meshes.iter().map(|mesh| {
            let lengths = survey.sketches.iter().map(|own| own.as_ref().map_or(survey.lengths, |own| own.lengths));
            lengths.map(|lengths| Smoothness::new(mesh, &lengths, most_cells)).collect()
        });
        let sites = sites.filter(|site| !site.parts.is_empty()).collect();
        Self { sites, readings: readings.collect(), smoothness: smoothness.collect() }
    }
}

impl Site {
    fn new(splines: &Splines, meshes: &[Mesh], residuals: &[usize]) -> Self {
        let (problem, system, time) = (splines.problem, &splines.problem.system, splines.problem.model.time_axis());
        let parts =
            residuals.iter().flat_map(|&index| (0..system.residuals[index].parts.len()).map(move |part| (index, part)));
        let mut site = Self { parts: parts.collect(), ..Self::default() };
        for (experiment, mesh) in meshes.iter().enumerate() {
            let face = match system.residuals[residuals[0]].place {
                Some(Place::Initial) => time.map(|axis| (axis, problem.domains[experiment].low[axis])),
                Some(Place::Boundary { axis, at }) => Some((axis, at)),
                None => None,
            };
            let start = site.points.len();
            site.add_points(mesh, face, &splines.survey.lengths);
            for (point, share) in site.points[start..].iter().zip(&mut site.shares[start..]) {
                site.paces.push(time.map_or(1.0, |axis| mesh.clocks[axis].pace(point[axis])));
                if problem.experiments[experiment].holes.iter().any(|hole| hole.contains(point)) {
                    *share = 0.0;
                }
            }
            site.ranges.push(start..site.points.len());
        }
        for &op in &system.program.ops {
            match op {
                Op::Coordinate(axis) => {
                    _ = site.known.insert(op, site.points.iter().map(|point| point[axis]).collect())
                }
                Op::Input(input, order) => {
                    let value = |(experiment, at): (usize, usize)| {
                        problem.signals[experiment][input].evaluate(order, &site.points[at])
                    };
                    let values = site.by_experiment().map(value).collect();
                    site.known.insert(op, values);
                }
                Op::Jet(_, order) => _ = site.designs.entry(order).or_default(),
                _ => {}
            }
        }
        site.designs.entry(Order::default()).or_default();
        site
    }

    /// Gauss points in each cell of a mesh, or of one face of it.
    fn add_points(&mut self, mesh: &Mesh, face: Option<(usize, f64)>, lengths: &Point) {
        let on_face = |axis: usize| face.filter(|(own, _)| *own == axis).map(|(_, at)| at);
        let axes = 0..mesh.knots.len();
        let intervals = axes
            .clone()
            .map(|axis| on_face(axis).map_or_else(|| cells(&mesh.knots[axis]).collect(), |at| vec![[at, at]]));
        let within = axes.clone().map(|axis| GAUSS[..if on_face(axis).is_some() { 1 } else { 2 }].to_vec());
        let within = combinations(&within.collect::<Vec<_>>());
        self.points_in_a_cell = within.len();
        for cell in combinations(&intervals.collect::<Vec<_>>()) {
            for places in &within {
                let (mut point, mut share) = (Point::default(), 1.0 / within.len() as f64);
                for (axis, [low, high]) in cell.iter().enumerate() {
                    point[axis] = low + places[axis] * (high - low);
                    if high > low {
                        share *=
                            (high - low) / (LENGTHS_IN_AN_ERROR * lengths[axis] * mesh.clocks[axis].pace(point[axis]));
                    }
                }
                self.points.push(point);
                self.shares.push(share);
            }
        }
    }

    /// Each point's experiment and position.
    pub fn by_experiment(&self) -> impl Iterator<Item = (usize, usize)> {
        self.ranges.iter().enumerate().flat_map(|(experiment, range)| range.clone().map(move |at| (experiment, at)))
    }

    pub fn designs(&self, meshes: &[Mesh], order: Order) -> &[Design] {
        let design = |(mesh, range): (&Mesh, &Range<usize>)| mesh.design(&self.points[range.clone()], order);
        self.designs[&order].get_or_init(|| meshes.iter().zip(&self.ranges).map(design).collect())
    }
}
