//! Where to look next: the place for another sensor, and the place where a law fails.

use std::collections::BTreeSet;

use pidlc_model::{Location, MAX_AXES, Order, Point, Region};

use super::rivals::Rival;
use crate::EngineError;
use crate::algebra::{mean, rms};
use crate::estimator::networks::Run;
use crate::estimator::networks::network::BLOCK;
use crate::estimator::networks::training::{Tile, collocation, readings};
use crate::problem::centre;
use crate::random::Random;

/// A sensor says little of the field beyond this many lengths.
const REACH: f64 = 2.0;
const PLACES: usize = 256;
const TIMES: usize = 16;
/// Tiles are cut this many times along each axis to find where a law fails most.
const CELLS: usize = 3;

fn space_axes(run: &Run) -> Vec<usize> {
    (0..run.problem.axis_count()).filter(|&axis| Some(axis) != run.problem.model.time_axis()).collect()
}

/// The share of an experiment's space that no sensor reaches, and the place farthest from them all.
pub fn unseen(run: &Run, experiment: usize) -> (f64, Point) {
    let (problem, space, lengths) = (run.problem, space_axes(run), run.state.scales[experiment].lengths);
    let site = |point: &Point| -> [u64; MAX_AXES] {
        std::array::from_fn(|axis| if space.contains(&axis) { point[axis].to_bits() } else { 0 })
    };
    let sites: BTreeSet<_> =
        problem.experiments[experiment].readings.iter().flatten().map(|reading| site(&reading.point)).collect();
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
    let places = collocation::sobol(problem, experiment, &problem.domains[experiment], PLACES, &mut Random::new(0, 0));
    let distances: Vec<f64> = places.iter().map(distance).collect();
    let farthest =
        distances.iter().zip(places).max_by(|a, b| a.0.total_cmp(b.0)).map_or(Point::default(), |(_, place)| place);
    (mean(distances.iter().map(|&distance| f64::from(u8::from(distance > REACH)))), farthest)
}

/// Refits the first rival, and finds where its fields differ most from the chosen law's.
/// If they differ nowhere, no sensor can help, and a reason says what would.
pub fn next_sensor(run: &Run, rivals: &[Rival], reasons: &mut Vec<String>) -> Result<Option<Location>, EngineError> {
    let Some(rival) = rivals.first() else {
        let (share, point) = unseen(run, 0);
        return Ok((share > 0.0).then_some(Location { experiment: 0, field: 0, point }));
    };
    let refitted = run.refit_sample(rival.unknowns.clone())?;
    let pairs = run.state.current.tiles.iter().zip(&refitted.tiles);
    let best = pairs.flat_map(|(own, other)| separations(run, own, other)).max_by(|a, b| a.0.total_cmp(&b.0));
    // A hundred readings that each differ by a third of the noise would just tell two laws apart.
    let useful = best.filter(|(separation, _)| *separation > 0.3 && !space_axes(run).is_empty());
    if useful.is_none() {
        reasons.push(
            "Both laws predict nearly the same fields here, so another sensor would not tell them apart. \
             An experiment from another initial state, with another amplitude or wavelength, would."
                .to_owned(),
        );
    }
    Ok(useful.map(|(_, location)| location))
}

/// For trial sensors in a tile, the root mean square difference of two fits over time, in units of the noise.
fn separations(run: &Run, own: &Tile, other: &Tile) -> Vec<(f64, Location)> {
    let places = collocation::sobol(run.problem, own.experiment, &own.core, BLOCK / TIMES, &mut Random::new(0, 0));
    let at_time = |mut point: Point, step: usize| {
        if let Some(time) = run.problem.model.time_axis() {
            point[time] = own.core.low[time] + own.core.length(time) * (step as f64 + 0.5) / TIMES as f64;
        }
        point
    };
    let points: Vec<Point> =
        places.iter().flat_map(|&place| (0..TIMES).map(move |step| at_time(place, step))).collect();
    let mut found = Vec::new();
    for (component, scale) in run.state.scales[own.experiment].components.iter().enumerate() {
        let Some(noise) = scale.noise else { continue };
        let [a, b] = [own, other].map(|tile| tile.network.evaluate(component, Order::default(), &points));
        for ((a, b), &point) in a.chunks(TIMES).zip(b.chunks(TIMES)).zip(&places) {
            let location = Location { experiment: own.experiment, field: run.problem.field_of(component).0, point };
            found.push((rms(a.iter().zip(b).map(|(a, b)| (a - b) / noise)), location));
        }
    }
    found
}

/// The cell whose readings lie farthest from the fields that obey the law.
pub fn worst_region(run: &Run) -> Option<(usize, Region)> {
    let axes = run.problem.axis_count() as u32;
    let mut cells = Vec::new();
    for tile in &run.state.current.tiles {
        let components = run.state.scales[tile.experiment].components.iter().enumerate();
        let errors: Vec<(Point, f64)> = (components.filter_map(|(component, own)| Some((component, own.noise?))))
            .flat_map(|(component, noise)| {
                let fitted =
                    readings::fitted(run.problem, tile, component, noise).into_iter().filter(|own| !own.outlier);
                fitted.map(move |own| (own.sample.point, own.error() / noise))
            })
            .collect();
        for number in 0..CELLS.pow(axes) {
            let mut cell = tile.core;
            for axis in 0..axes as usize {
                let (place, width) = (number / CELLS.pow(axis as u32) % CELLS, tile.core.length(axis) / CELLS as f64);
                cell.low[axis] = centre(&tile.core, axis) + (place as f64 - CELLS as f64 / 2.0) * width;
                cell.high[axis] = cell.low[axis] + width;
            }
            let excess: f64 =
                errors.iter().filter(|(point, _)| cell.contains(point)).map(|(_, error)| error * error - 1.0).sum();
            cells.push((excess, (tile.experiment, cell)));
        }
    }
    cells.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, place)| place)
}
