//! A fitted field, read once in large batches and interpolated from then on.
//!
//! The solver asks for a few values at thousands of times, which a network answers slowly.

use std::cell::RefCell;
use std::rc::Rc;

use pidlc_model::{Complex64, Field, Jet};

use super::Site;
use crate::error::{Result, bad_input};
use crate::meter::Meter;
use crate::numerics::{Operator, Stencil, add_scaled, combinations, linspace, product, size};
use crate::problem::FIT_COST;

/// One more than a power of two, as all counts of times are, so that halving the gaps keeps the earlier ones.
const MOST_TIMES: usize = 2049;
/// About 64 MB.
const MOST_VALUES: usize = 1 << 23;
/// Nodes along an axis beyond its number of cells, so that a table is a little finer than the grid.
const SPARE_NODES: usize = 4;
/// So few places, as at the ends of a line, are cheap to read at many times from the start.
const FEW_PLACES: usize = 16;

pub struct Table {
    times: Vec<f64>,
    /// The values at the nodes, for each time.
    samples: Vec<Vec<f64>>,
    to_points: Vec<Operator>,
    latest: RefCell<(f64, Rc<Vec<f64>>)>,
}

impl Table {
    pub fn new(site: &Site, jet: Jet, imaginary: bool) -> Result<Self> {
        let (problem, duration) = (site.problem, site.duration);
        let field = &problem.model.fields[jet.field];
        let dimensions = problem.domain.space.len();
        let (nodes, to_points) = nodes_for(site, field);
        let places = combinations(&nodes);
        let has_time = field.axes.contains(&dimensions);
        let read = |times: &[f64]| -> Result<Vec<Vec<f64>>> {
            let mut points = Vec::with_capacity(times.len() * places.len());
            for time in times {
                points.extend(places.iter().copied().map(|mut point| {
                    point[dimensions] = if has_time { problem.domain.start + time } else { 0.0 };
                    point
                }));
            }
            site.meter.add(FIT_COST * points.len());
            site.meter.check()?;
            let values = problem.fit.map(|fit| fit.evaluate(jet, &points)).unwrap_or_default();
            if values.len() != points.len() || values.iter().any(|value| !value.is_finite()) {
                let problem = format!("the fit of `{}` is not finite everywhere in the domain", field.name);
                return Err(bad_input(problem, "narrow the domain to where it was fitted"));
            }
            let part = |value: &Complex64| if imaginary { value.im } else { value.re };
            Ok(values.chunks(places.len()).map(|values| values.iter().map(part).collect()).collect())
        };
        let count = if places.len() <= FEW_PLACES { 129 } else { 17 };
        let times = if has_time && duration > 0.0 { linspace(0.0, duration, count) } else { vec![0.0] };
        let mut table =
            Self { samples: read(&times)?, times, to_points, latest: RefCell::new((f64::NAN, Rc::default())) };
        while (2..MOST_TIMES).contains(&table.times.len())
            && 2 * table.times.len() * places.len() <= MOST_VALUES
            && table.interpolation_error() > site.tolerance
        {
            let between: Vec<f64> = table.times.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
            for (index, (sample, time)) in read(&between)?.into_iter().zip(between).enumerate() {
                table.times.insert(2 * index + 1, time);
                table.samples.insert(2 * index + 1, sample);
            }
        }
        Ok(table)
    }

    /// Predicts the odd samples from the even ones. Using both is up to 64 times better; 16 is assumed.
    fn interpolation_error(&self) -> f64 {
        let even: Vec<f64> = self.times.iter().copied().step_by(2).collect();
        let (mut misses, mut values) = (Vec::new(), Vec::new());
        for (time, sample) in self.times.iter().zip(&self.samples).skip(1).step_by(2) {
            let mut miss = Stencil::lagrange(&even, *time).blend(|index| &self.samples[2 * index]);
            add_scaled(&mut miss, -1.0, sample);
            misses.push(size(&miss));
            values.push(size(sample));
        }
        size(&misses) / (16.0 * size(&values)).max(f64::MIN_POSITIVE)
    }

    pub fn at(&self, time: f64, meter: &Meter) -> Rc<Vec<f64>> {
        let mut latest = self.latest.borrow_mut();
        if latest.0 != time {
            let at_nodes = Stencil::lagrange(&self.times, time).blend(|index| &self.samples[index]);
            *latest = (time, Rc::new(product(&self.to_points.iter().collect::<Vec<_>>(), &at_nodes, meter)));
        }
        Rc::clone(&latest.1)
    }
}

/// Where to read `field` along each axis, and the interpolation from there to the site's points.
fn nodes_for(site: &Site, field: &Field) -> (Vec<Vec<f64>>, Vec<Operator>) {
    let along = |(axis, points): (usize, &Vec<f64>)| {
        let nodes = match site.problem.domain.space.get(axis).filter(|_| field.axes.contains(&axis)) {
            None => vec![0.0],
            Some(range) if site.duration > 0.0 && points.len() > site.cells[axis] + SPARE_NODES => {
                linspace(range.low, range.high, site.cells[axis] + SPARE_NODES)
            }
            Some(_) => points.clone(),
        };
        let to_points = Operator::new(nodes.len(), points.iter().map(|&x| Stencil::lagrange(&nodes, x)));
        (nodes, to_points)
    };
    site.points.iter().enumerate().map(along).unzip()
}
