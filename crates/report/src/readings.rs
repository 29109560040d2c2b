//! Readings as they are compared with a curve.

use std::collections::HashSet;
use std::f64::consts::TAU;

use pidlc_model::{Complex64, Discovery, Field, Reading};

/// Parts one field's readings in one experiment into those that the fit kept and those that it set aside.
pub fn kept_readings(
    found: &Discovery,
    experiment: usize,
    field: usize,
    readings: &[Reading],
) -> (Vec<Reading>, Vec<Reading>) {
    let own = found.outliers.iter().filter(|it| (it.experiment, it.field) == (experiment, field));
    let outliers: HashSet<(u32, u32)> = own.map(|it| (it.file, it.row)).collect();
    readings.iter().partition(|reading| !outliers.contains(&(reading.file, reading.row)))
}

/// A reading, moved by whole turns to lie nearest to `curve` if its field is an angle.
pub fn turned_towards(field: &Field, reading: Complex64, curve: Complex64) -> Complex64 {
    let turns = ((curve.re - reading.re) / TAU).round();
    if field.angle && turns.is_finite() { reading + TAU * turns } else { reading }
}
