//! Where the equations are imposed.

use std::sync::Arc;

use pidlc_model::{MAX_AXES, Place, Point, Region};

use super::Tile;
use crate::algebra::mean;
use crate::estimator::networks::network::{BLOCK, JetSet, Track, to_vec};
use crate::problem::Problem;
use crate::random::Random;
use crate::sampling::sobol;
use crate::unknowns::Unknowns;

/// Adaptive points are picked from this many times as many.
const POOL: usize = 6;
/// Enough for the chances of being picked to sum to the count within a point or so.
const REDISTRIBUTIONS: usize = 8;

/// The part of a tile where a condition holds, if there is one.
pub fn face(problem: &Problem, tile: &Tile, place: Place) -> Option<Region> {
    let (axis, at) = match place {
        Place::Initial => problem.model.time_axis().map(|time| (time, problem.domains[tile.experiment].low[time]))?,
        Place::Boundary { axis, at } => (axis, at),
    };
    let (domain, mut face) = (problem.domains[tile.experiment], tile.region);
    // A wall beyond the data's bounding box belongs to the tiles at that edge.
    let touches = (face.low[axis]..=face.high[axis]).contains(&at.clamp(domain.low[axis], domain.high[axis]));
    (face.low[axis], face.high[axis]) = (at, at);
    touches.then_some(face)
}

/// Up to `count` points, each with the share of the tile that it stands for.
///
/// They are thinned from a denser set, favouring places where the fields bend sharply or the
/// equations fail. The shares undo that, so the loss still estimates the plain mean.
pub fn adaptive(
    problem: &Problem,
    tile: &Tile,
    unknowns: &Unknowns,
    jets: &Arc<JetSet>,
    count: usize,
    random: &mut Random,
) -> (Vec<Point>, Vec<f64>) {
    let pool = sobol(problem, tile.experiment, &tile.region, POOL * count, random);
    let system = &problem.system;
    let parts: Vec<_> = system.residuals[..system.equation_count].iter().flat_map(|residual| &residual.parts).collect();
    let curved = jets.orders.iter().filter(|order| order.iter().sum::<u8>() <= 2);
    let (mut residuals, mut curvatures) = (vec![Vec::new(); parts.len()], vec![Vec::new(); system.component_count()]);
    for points in pool.chunks(2 * BLOCK) {
        let batch = tile.network.batch(points, jets);
        let pass = tile.network.forward(&tile.network.weights, &batch, Track::Nothing);
        let mut evaluator = pass.evaluator(problem, tile.experiment, unknowns, false);
        for (part, residuals) in parts.iter().zip(&mut residuals) {
            residuals.extend(&to_vec(evaluator.residual(part))[..points.len()]);
        }
        for (component, curvatures) in curvatures.iter_mut().enumerate() {
            let size =
                |&order| pass.jet(component, order, false).abs() / tile.network.frame.to_units(component, order).0;
            let sum = curved.clone().skip(1).map(size).reduce(|a, b| a + b);
            curvatures.extend(sum.map_or(vec![0.0; points.len()], to_vec).into_iter().take(points.len()));
        }
    }
    let mut density = vec![1.0; pool.len()];
    for signals in [residuals, curvatures] {
        for signal in &signals {
            let typical = mean(signal.iter().map(|value: &f64| value.abs())) * signals.len() as f64;
            if typical.is_normal() {
                density.iter_mut().zip(signal).for_each(|(density, value)| *density += value.abs() / typical);
            }
        }
    }
    thin(&pool, &density, count)
}

/// Systematic sampling in proportion to `density`, along a curve that keeps neighbours together so that the picks stay evenly spread.
fn thin(pool: &[Point], density: &[f64], count: usize) -> (Vec<Point>, Vec<f64>) {
    let mut order: Vec<usize> = (0..pool.len()).collect();
    let axes: Vec<usize> =
        (0..MAX_AXES).filter(|&axis| pool.iter().any(|point| point[axis] != pool[0][axis])).collect();
    sort_by_halves(&mut order, pool, &axes, 0);
    // A point is picked at most once, so what it is owed beyond that goes to the rest.
    let mut rate = count as f64 / density.iter().sum::<f64>();
    for _ in 0..REDISTRIBUTIONS {
        rate *= count as f64 / density.iter().map(|density| (rate * density).min(1.0)).sum::<f64>();
    }
    let mut owed = 0.5;
    let pick = |index: usize| {
        let chance = (rate * density[index]).min(1.0);
        owed += chance;
        (owed >= 1.0).then(|| {
            owed -= 1.0;
            (pool[index], 1.0 / (chance * pool.len() as f64))
        })
    };
    order.into_iter().filter_map(pick).take(count).unzip()
}

fn sort_by_halves(order: &mut [usize], pool: &[Point], axes: &[usize], depth: usize) {
    if order.len() > 1 && !axes.is_empty() {
        let (axis, half) = (axes[depth % axes.len()], order.len() / 2);
        order.select_nth_unstable_by(half, |&a, &b| pool[a][axis].total_cmp(&pool[b][axis]));
        let (first, second) = order.split_at_mut(half);
        sort_by_halves(first, pool, axes, depth + 1);
        sort_by_halves(second, pool, axes, depth + 1);
    }
}
