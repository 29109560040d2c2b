//! Angles, which are read only up to whole turns.

use std::borrow::Cow;
use std::f64::consts::TAU;

use pidlc_model::{Experiment, Model, Reading};

use super::{in_order, is_same_sensor};

/// The speed is taken over this many steps, so that noise hardly enters the next reading's forecast.
const STEPS_OF_SPEED: usize = 3;

/// The experiments with whole turns added to their angles, so that each goes on smoothly.
pub fn unwrapped<'a>(model: &Model, experiments: &'a [Experiment]) -> Cow<'a, [Experiment]> {
    let mut experiments = Cow::Borrowed(experiments);
    for (field, _) in model.fields.iter().enumerate().filter(|(_, field)| field.angle) {
        experiments
            .to_mut()
            .iter_mut()
            .filter_map(|own| own.readings.get_mut(field))
            .for_each(|own| unwrap(model, own));
    }
    experiments
}

fn unwrap(model: &Model, readings: &mut [Reading]) {
    let (order, time) = (in_order(readings), model.axes.len().saturating_sub(1));
    let mut sensor_start = 0;
    for position in 1..order.len() {
        let (last, own) = (readings[order[position - 1]], readings[order[position]]);
        let forecast = if is_same_sensor(model, &last.point, &own.point) {
            let earlier = readings[order[(position - 1).saturating_sub(STEPS_OF_SPEED).max(sensor_start)]];
            let (span, step) = (last.point[time] - earlier.point[time], own.point[time] - last.point[time]);
            last.value.re + if span > 0.0 { (last.value.re - earlier.value.re) * step / span } else { 0.0 }
        } else {
            readings[order[std::mem::replace(&mut sensor_start, position)]].value.re
        };
        readings[order[position]].value.re += TAU * ((forecast - own.value.re) / TAU).round();
    }
}

#[cfg(test)]
mod tests {
    use pidlc_model::Axis;

    use super::*;

    #[test]
    fn a_rotor_is_followed_past_half_a_turn_a_step() {
        let model = Model { axes: vec![Axis { name: "t".into(), range: None, periodic: false }], ..Model::default() };
        let angle = |t: f64| 0.1 * t * t;
        let read = |t: f64| Reading { point: [t, 0.0, 0.0, 0.0], value: (angle(t) % TAU).into(), file: 0, row: 0 };
        let mut readings: Vec<Reading> = (0..40).rev().map(|step| read(f64::from(step))).collect();
        unwrap(&model, &mut readings);
        assert!(readings.iter().all(|own| (own.value.re - angle(own.point[0])).abs() < 1e-9));
    }
}
