//! Where another sensor would help.

use std::collections::BTreeSet;

use pidlc_model::{Discovery, Location, MAX_AXES, Point};

use super::Case;
use crate::algebra::mean;
use crate::estimator::Sensor;
use crate::problem::Problem;
use crate::random::Random;
use crate::sampling;

/// A sensor says little of the field beyond this many lengths.
const REACH: f64 = 2.0;
/// Coverage is measured at this many places, which gives it to a percent or two.
const PLACES: usize = 256;
/// In units of the noise. A hundred readings that each differ by this much would just tell two laws apart.
const USEFUL_SEPARATION: f64 = 0.3;

fn space_axes(problem: &Problem) -> Vec<usize> {
    (0..problem.axis_count()).filter(|&axis| Some(axis) != problem.model.time_axis()).collect()
}

/// The share of an experiment's space that no sensor reaches, and the place farthest from them all.
pub fn unseen(Case { problem, assessment, .. }: Case, experiment: usize) -> (f64, Point) {
    let (space, lengths) = (space_axes(problem), assessment.lengths[experiment]);
    let site = |point: &Point| -> [u64; MAX_AXES] {
        std::array::from_fn(|axis| if space.contains(&axis) { point[axis].to_bits() } else { 0 })
    };
    // One by one, since collecting would hold every reading's site at once.
    let mut sites = BTreeSet::new();
    problem.experiments[experiment]
        .readings
        .iter()
        .flatten()
        .for_each(|reading| _ = sites.insert(site(&reading.point)));
    let periods = problem.periods(experiment);
    let distance = |point: &Point| {
        let along = |site: &[u64; MAX_AXES], axis: usize| {
            let gap = (f64::from_bits(site[axis]) - point[axis]).abs();
            periods[axis].map_or(gap, |[low, high]| gap.min(high - low - gap)) / lengths[axis]
        };
        sites
            .iter()
            .map(|site| space.iter().map(|&axis| along(site, axis).powi(2)).sum::<f64>())
            .fold(f64::INFINITY, f64::min)
            .sqrt()
    };
    let places = sampling::sobol(problem, experiment, &problem.domains[experiment], PLACES, &mut Random::new(0, 0));
    let distances: Vec<f64> = places.iter().map(distance).collect();
    let farthest =
        distances.iter().zip(places).max_by(|a, b| a.0.total_cmp(b.0)).map_or(Point::default(), |(_, place)| place);
    (mean(distances.iter().map(|&distance| f64::from(u8::from(distance > REACH)))), farthest)
}

/// The place in the first experiment that is farthest from every sensor, if it is out of their reach.
pub fn farthest_from_sensors(case: Case) -> Option<Location> {
    let (share, point) = unseen(case, 0);
    (share > 0.0).then_some(Location { experiment: 0, field: 0, point })
}

/// Advises the sensor that best tells the law from its first rival. If none can, a reason says what would.
pub fn with_sensor(problem: &Problem, mut discovery: Discovery, best: Option<Sensor>) -> Discovery {
    let useful = best.filter(|sensor| sensor.separation > USEFUL_SEPARATION && !space_axes(problem).is_empty());
    discovery.next_sensor = useful.map(|sensor| sensor.location);
    if discovery.next_sensor.is_none() {
        discovery.reasons.push(
            "Both laws predict nearly the same fields here, so another sensor would not tell them apart. \
             An experiment from another initial state, with another amplitude or wavelength, would."
                .to_owned(),
        );
    }
    discovery
}
