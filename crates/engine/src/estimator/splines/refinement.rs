//! More knots where the splines cannot follow the law: at transients, fronts and jumps.

use super::Splines;
use super::mesh::{Mesh, cells};
use super::solution::Solution;
use crate::observations::Channel;

/// An interval is halved if its squared residuals are within this factor of the worst one's.
const NEAR_THE_WORST: f64 = 0.01;
/// The arithmetic that one factorisation of all experiments may take: so much, and so much more for each reading.
const MOST_WORK: [f64; 2] = [6e7, 1e4];
/// The weights that one experiment may have.
const MOST_WEIGHTS: usize = 40_000;
/// No cell is shorter than this share of its neighbourhood's longest, which keeps the normal equations well conditioned.
const SHORTEST_CELL: f64 = 1.0 / 100.0;

/// For each axis and each interval along it, the mean of its cells' squared residuals. A cell's squares go to the
/// axes along which they vary. `residuals` come cell by cell, then point by point, then part by part.
pub fn by_interval(mesh: &Mesh, residuals: &[f64], parts: usize) -> Vec<Vec<f64>> {
    let counts: Vec<usize> = mesh.knots.iter().map(|knots| cells(knots).count()).collect();
    let (axes, all) = (counts.len(), counts.iter().product::<usize>());
    let mut sums: Vec<Vec<f64>> = counts.iter().map(|&count| vec![0.0; count]).collect();
    for (mut cell, rows) in residuals.chunks(parts << axes).enumerate() {
        // The points of a cell are numbered in binary, with a digit for each axis.
        let variation = |axis: usize| {
            let across = |row: usize| ((row / parts) ^ (1 << (axes - 1 - axis))) * parts + row % parts;
            (0..rows.len()).map(|row| (rows[row] - rows[across(row)]).powi(2)).sum::<f64>() + f64::MIN_POSITIVE
        };
        let variations: Vec<f64> = (0..axes).map(variation).collect();
        let squares = rows.iter().map(|own| own * own).sum::<f64>();
        for axis in (0..axes).rev() {
            let share = variations[axis] / variations.iter().sum::<f64>();
            sums[axis][cell % counts[axis]] += share * squares * counts[axis] as f64 / all as f64;
            cell /= counts[axis];
        }
    }
    sums
}

/// The solution's meshes with their unresolved intervals halved, if there are any and that can be afforded.
pub fn refined(splines: &Splines, solution: &Solution) -> Option<Vec<Mesh>> {
    let unresolved = &solution.marks.unresolved;
    let worst = unresolved.iter().flatten().flatten().copied().fold(0.0, f64::max);
    let limit = NEAR_THE_WORST * worst;
    let mut meshes = solution.meshes().to_vec();
    for (mesh, unresolved) in meshes.iter_mut().zip(unresolved) {
        for ((knots, clock), unresolved) in mesh.knots.iter_mut().zip(&mesh.clocks).zip(unresolved) {
            let width = |[low, high]: [f64; 2]| clock.reading(high) - clock.reading(low);
            let shortest = SHORTEST_CELL * cells(knots).map(width).fold(0.0, f64::max);
            let halved =
                cells(knots).zip(unresolved).filter(|(cell, own)| **own > limit && width(*cell) > 2.0 * shortest);
            let middles: Vec<f64> = halved.map(|([low, high], _)| (low + high) / 2.0).collect();
            knots.breaks.extend(middles);
            knots.breaks.sort_by(f64::total_cmp);
        }
    }
    (splines.can_afford(&meshes) && meshes != solution.meshes()).then_some(meshes)
}

impl Splines<'_> {
    pub fn can_afford(&self, meshes: &[Mesh]) -> bool {
        let (components, readings) = (self.channels.len(), self.channels.iter().map(Channel::count).sum::<usize>());
        meshes.iter().map(|mesh| mesh.work(components)).sum::<f64>() < MOST_WORK[0] + MOST_WORK[1] * readings as f64
            && meshes.iter().all(|mesh| mesh.size() * components < MOST_WEIGHTS)
    }
}
