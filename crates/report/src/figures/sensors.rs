//! Where the sensors are, and what a few of them saw.

use pidlc_model::Point;

use super::fields::trace;
use super::{Figure, MOST_DOTS, Section, Sensor, Subject, spaced, thinned};
use crate::plot::{GREY, INK, Mark, PALETTE, Panel, Scale};
use crate::words::counted;

const MOST_SENSORS: usize = 4000;
const PROPOSED: &str = PALETTE[3];

pub fn draw(subject: &Subject) -> Option<Figure> {
    let model = &subject.record.model;
    let (space, time) = subject.part.axes(model);
    if space.is_empty() || subject.readings.is_empty() {
        return None;
    }
    let (sensors, lasting): (Vec<Sensor>, _) = (subject.sensors().collect(), subject.lasting_sensors());
    let most = if model.fields.len() == 1 && !model.is_complex() && subject.record.files.len() == 1 { 5 } else { 2 };
    // The outermost sensors usually see least, so they are left out where there is a choice.
    let shown =
        if lasting.len() >= most + 2 { spaced(&lasting, most + 2)[1..=most].to_vec() } else { spaced(&lasting, most) };

    let mut panels = vec![layout(subject, &space, &sensors, &shown)];
    for (sensor, time) in shown.iter().filter_map(|sensor| Some((sensor, time?))) {
        let point = sensor[0].0;
        panels.push(trace(
            subject,
            3,
            &subject.place(&point),
            point,
            time,
            &thinned(sensor, MOST_DOTS),
            subject.sources(),
        ));
    }
    Some(subject.figure(Section::Sensors, "", &panels))
}

fn layout(subject: &Subject, space: &[usize], sensors: &[Sensor], shown: &[Sensor]) -> Panel {
    let dot = |point: &Point, count: usize| [point[space[0]], space.get(1).map_or(count as f64, |axis| point[*axis])];
    let dots = |sensors: &[Sensor]| sensors.iter().map(|sensor| dot(&sensor[0].0, sensor.len())).collect::<Vec<_>>();
    let padded =
        |axis: usize| (subject.axis(axis).0, Scale::around([0.0, 1.0].map(|share| subject.along(axis, share))));
    let counts = sensors.iter().map(|sensor| sensor.len() as f64).chain([0.0]);
    let up = space.get(1).map_or_else(|| ("readings", Scale::around(counts)), |axis| padded(*axis));
    let mut panel = Panel::chart(3, &counted(sensors.len(), "sensor"), padded(space[0]), up);
    panel.dots(&dots(&thinned(sensors, MOST_SENSORS)), GREY, if sensors.len() > 200 { 2.8 } else { 6.0 });
    if !shown.is_empty() {
        panel.dots(&dots(shown), INK, 8.0);
        panel.key(Mark::Dot, "plotted here", INK);
    }
    let is_here = |experiment, field| (experiment, field) == (subject.experiment, subject.part.field);
    if let Some(next) = subject.record.discovery.next_sensor.filter(|next| is_here(next.experiment, next.field)) {
        panel.dots(&[dot(&next.point, 0)], PROPOSED, 10.0);
        panel.key(Mark::Dot, "next sensor", PROPOSED);
    }
    panel
}
