//! The known signals that drive the experiments.

use pidlc_model::{Field, FieldKind, Point};

use super::plane::Plane;
use super::{Figure, Part, Section, Subject};
use crate::plot::{Colours, Mark, PALETTE, Panel, Scale};

/// `subjects` has one for each experiment that is drawn, of any field. An input that is a number has no figure.
pub fn draw(subjects: &[Subject], index: usize) -> Option<Figure> {
    let input = &subjects[0].record.model.inputs[index];
    let declared =
        Field { name: input.name.clone(), axes: input.axes.clone(), kind: FieldKind::Real, angle: false, noise: None };
    let signals = subjects.iter().map(|subject| {
        let signal = subject.fitted.input(index)?;
        Some(move |_, points: &[Point]| Some(points.iter().map(|it| signal.evaluate([0; 4], it).into()).collect()))
    });
    let signals: Vec<_> = signals.collect::<Option<_>>()?;
    let part = Part { field: 0, declared: &declared, imaginary: false };
    let subjects = subjects.iter().zip(&signals).map(|(subject, signal)| Subject {
        part,
        readings: Vec::new(),
        outliers: Vec::new(),
        fit: signal,
        simulation: None,
        ..subject.clone()
    });
    let subjects: Vec<Subject> = subjects.collect();
    let figure =
        |panels: &[Panel]| Figure::new(Section::Inputs, &format!("input{}", index + 1), &input.name, "", panels);
    match input.axes[..] {
        [] => None,
        [axis] => Some(figure(&[curves(&subjects, axis)])),
        _ => {
            let planes: Vec<Plane> = subjects.iter().map(Plane::new).collect();
            let map = |(subject, plane): (&Subject, &Plane)| {
                let surface = plane.surface(subject.fit);
                plane.surface_panel(&subject.experiment_title(), &surface, &Colours::of_values(surface.concat()))
            };
            Some(Figure {
                frames: planes[0].labels(),
                ..figure(&subjects.iter().zip(&planes).map(map).collect::<Vec<_>>())
            })
        }
    }
}

fn curves(subjects: &[Subject], axis: usize) -> Panel {
    let subjects = &subjects[..subjects.len().min(PALETTE.len())];
    let lines: Vec<_> = subjects.iter().map(|subject| subject.line(subject.fit, subject.middle(), axis)).collect();
    let along = |column: usize| lines.iter().flatten().map(move |point| point[column]);
    let (first, across) = (&subjects[0], Scale::spanning(along(0)));
    let mut panel = Panel::chart(1, "", (first.axis(axis).0, across), (&first.part.name(), Scale::around(along(1))));
    for ((subject, line), colour) in subjects.iter().zip(&lines).zip(PALETTE) {
        panel.line(line, colour);
        if subjects.len() > 1 {
            panel.key(Mark::Line, &subject.experiment_title(), colour);
        }
    }
    panel
}
