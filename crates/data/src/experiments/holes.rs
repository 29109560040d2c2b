//! Finds obstacles: solid patches of a spatial grid where no field has a value at any time.

use std::collections::BTreeSet;

use pidlc_model::{Field, Model, Point, Reading, Region};

/// A patch is a hole only if it is at least this many grid points thick along every axis.
const THICKNESS: usize = 3;
/// ... and if gaps as dense as those elsewhere would form it with at most this probability.
const CHANCE: f64 = 1e-4;

type Cell = [usize; 3];

/// The places in space where a value was missing at least once, as the bits of their coordinates.
#[derive(Clone, Default)]
pub(super) struct Gaps(BTreeSet<[u64; 3]>);

/// Space comes first in the model's axes.
fn space_rank(model: &Model) -> usize {
    model.time_axis().unwrap_or(model.axes.len()).min(3)
}

fn fills_space(model: &Model, field: &Field) -> bool {
    (0..space_rank(model)).all(|axis| field.axes.contains(&axis))
}

fn position(rank: usize, point: &Point) -> [u64; 3] {
    std::array::from_fn(|axis| if axis < rank { point[axis].to_bits() } else { 0 })
}

impl Gaps {
    pub fn add(&mut self, model: &Model, field: &Field, point: &Point) {
        if fills_space(model, field) {
            self.0.insert(position(space_rank(model), point));
        }
    }

    /// Boxes that cover the holes. They reach half way to the nearest readings, and span `times`.
    pub fn holes(self, model: &Model, readings: &[Vec<Reading>], times: [f64; 2]) -> Vec<Region> {
        let (rank, mut empty) = (space_rank(model), self.0);
        if empty.len() < THICKNESS {
            return Vec::new();
        }
        let spatial = model.fields.iter().zip(readings).filter(|(field, _)| fills_space(model, field));
        let mut measured: Vec<[u64; 3]> = Vec::new();
        for position in spatial.flat_map(|(_, readings)| readings).map(|reading| position(rank, &reading.point)) {
            if measured.last() != Some(&position) {
                empty.remove(&position);
                measured.push(position);
            }
        }
        measured.sort_unstable();
        measured.dedup();
        let Some(grid) = Grid::spanning(&measured, &empty) else { return Vec::new() };
        let mut is_empty = vec![false; grid.len()];
        empty.iter().for_each(|position| is_empty[grid.index(grid.cell_at(position))] = true);

        let region = |(low, high): (Cell, Cell)| {
            let mut region = Region::default();
            for (axis, ticks) in grid.ticks.iter().enumerate().take(rank) {
                region.low[axis] = ticks[low[axis]].midpoint(ticks[low[axis].saturating_sub(1)]);
                region.high[axis] = ticks[high[axis]].midpoint(ticks[(high[axis] + 1).min(ticks.len() - 1)]);
            }
            if let Some(time) = model.time_axis() {
                [region.low[time], region.high[time]] = times;
            }
            region
        };
        grid.boxes(&grid.solid_patches(&is_empty)).into_iter().map(region).collect()
    }
}

struct Grid {
    ticks: [Vec<f64>; 3],
}

fn cells_between(low: Cell, high: Cell) -> impl Iterator<Item = Cell> {
    (low[0]..=high[0])
        .flat_map(move |i| (low[1]..=high[1]).flat_map(move |j| (low[2]..=high[2]).map(move |k| [i, j, k])))
}

impl Grid {
    /// `None` unless the positions fill a grid, at least half of which is measured.
    fn spanning(measured: &[[u64; 3]], empty: &BTreeSet<[u64; 3]>) -> Option<Self> {
        if empty.is_empty() || empty.len() > measured.len() {
            return None;
        }
        let ticks: [Vec<f64>; 3] = std::array::from_fn(|axis| {
            let mut ticks: Vec<f64> =
                measured.iter().chain(empty).map(|position| f64::from_bits(position[axis])).collect();
            ticks.sort_unstable_by(f64::total_cmp);
            ticks.dedup();
            ticks
        });
        let size = ticks.iter().try_fold(1_usize, |size, ticks| size.checked_mul(ticks.len()))?;
        (size == measured.len() + empty.len()).then_some(Self { ticks })
    }

    fn len(&self) -> usize {
        self.ticks.iter().map(Vec::len).product()
    }

    fn last(&self) -> Cell {
        std::array::from_fn(|axis| self.ticks[axis].len() - 1)
    }

    fn index(&self, cell: Cell) -> usize {
        (cell[0] * self.ticks[1].len() + cell[1]) * self.ticks[2].len() + cell[2]
    }

    fn cell_at(&self, position: &[u64; 3]) -> Cell {
        std::array::from_fn(|axis| self.ticks[axis].partition_point(|&tick| tick < f64::from_bits(position[axis])))
    }

    fn around(&self, cell: Cell) -> impl Iterator<Item = Cell> {
        let last = self.last();
        cells_between(
            cell.map(|index| index.saturating_sub(1)),
            std::array::from_fn(|axis| last[axis].min(cell[axis] + 1)),
        )
    }

    fn all_set(&self, flags: &[bool], low: Cell, high: Cell) -> bool {
        cells_between(low, high).all(|cell| flags[self.index(cell)])
    }

    fn solid_patches(&self, is_empty: &[bool]) -> Vec<bool> {
        // A morphological opening keeps the cells that some wholly empty block covers.
        let last = self.last();
        let reach = last.map(|last| last.min(THICKNESS - 1));
        let mut solid = vec![false; self.len()];
        for low in cells_between([0; 3], std::array::from_fn(|axis| last[axis] - reach[axis])) {
            let high = std::array::from_fn(|axis| low[axis] + reach[axis]);
            if self.all_set(is_empty, low, high) {
                cells_between(low, high).for_each(|cell| solid[self.index(cell)] = true);
            }
        }
        let empty_count = is_empty.iter().filter(|&&empty| empty).count();
        let mut hole = vec![false; self.len()];
        for seed in cells_between([0; 3], last) {
            let patch = self.take_patch(&mut solid, seed);
            if patch.is_empty() {
                continue;
            }
            let density = (empty_count - patch.len() + 1) as f64 / (self.len() - patch.len() + 1) as f64;
            if self.len() as f64 * density.powf(patch.len() as f64) <= CHANCE {
                // The opening shaved the tips off round obstacles.
                for index in patch.into_iter().flat_map(|cell| self.around(cell)).map(|cell| self.index(cell)) {
                    hole[index] = is_empty[index];
                }
            }
        }
        hole
    }

    /// Clears and returns the set cells that are connected to `seed`.
    fn take_patch(&self, flags: &mut [bool], seed: Cell) -> Vec<Cell> {
        let mut take = |cell: &Cell| std::mem::take(&mut flags[self.index(*cell)]);
        let mut patch: Vec<Cell> = Some(seed).filter(&mut take).into_iter().collect();
        let mut visited = 0;
        while let Some(&cell) = patch.get(visited) {
            patch.extend(self.around(cell).filter(&mut take));
            visited += 1;
        }
        patch
    }

    /// Covers the set cells with boxes that are each as large as they can be, and so may overlap.
    fn boxes(&self, hole: &[bool]) -> Vec<(Cell, Cell)> {
        let last = self.last();
        let mut uncovered = hole.to_vec();
        let mut boxes = Vec::new();
        for seed in cells_between([0; 3], last) {
            if !uncovered[self.index(seed)] {
                continue;
            }
            let (mut low, mut high) = (seed, seed);
            for axis in (0..3).rev() {
                let layer_is_hole = |at: usize, mut low: Cell, mut high: Cell| {
                    (low[axis], high[axis]) = (at, at);
                    self.all_set(hole, low, high)
                };
                while high[axis] < last[axis] && layer_is_hole(high[axis] + 1, low, high) {
                    high[axis] += 1;
                }
                while low[axis] > 0 && layer_is_hole(low[axis] - 1, low, high) {
                    low[axis] -= 1;
                }
            }
            cells_between(low, high).for_each(|cell| uncovered[self.index(cell)] = false);
            boxes.push((low, high));
        }
        boxes
    }
}
