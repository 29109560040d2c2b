//! Readings beside the fit, and beside the forward solution.

use pidlc_model::Point;

use super::plane::Plane;
use super::{Figure, MOST_DOTS, Section, Subject, Values, dot_size, thinned};
use crate::plot::{Colours, GREY, INK, Mark, PALETTE, Panel, Scale};

pub const FIT: &str = PALETTE[0];
pub const SIMULATION: &str = PALETTE[1];

const RESIDUAL_CAPTION: &str = "The residual is the readings less the fit. It should look like noise.";
pub const UNMEASURED_CAPTION: &str = "There are no readings of this field to draw.";
const SIMULATION_CAPTION: &str = "The found law solved forward. What the spec does not state is read from the fit.";

pub fn draw(subject: &Subject) -> Vec<Figure> {
    match subject.part.declared.axes[..] {
        [] => Vec::new(),
        [axis] => curves(subject, axis),
        _ => maps(subject),
    }
}

fn caption(subject: &Subject) -> &'static str {
    if subject.readings.is_empty() { UNMEASURED_CAPTION } else { RESIDUAL_CAPTION }
}

fn curves(subject: &Subject, axis: usize) -> Vec<Figure> {
    let (readings, through) = (thinned(&subject.readings, MOST_DOTS), subject.middle());
    let curve = |title, sources: [Option<Values>; 2]| trace(subject, 2, title, through, axis, &readings, sources);
    let mut panels = vec![curve("Fit", [Some(subject.fit), None])];
    if !readings.is_empty() {
        let fitted = readings.iter().zip(subject.at_readings(subject.fit, &readings));
        let dots: Vec<[f64; 2]> = fitted.map(|((point, reading), fit)| [point[axis], reading - fit]).collect();
        let scale = Scale::around(dots.iter().flat_map(|dot| [dot[1], -dot[1]]));
        let mut residual = Panel::chart(2, "Residual", subject.axis(axis), (&subject.part.name(), scale));
        residual.level(0.0, INK);
        residual.dots(&dots, GREY, 4.0);
        panels.push(residual);
    }
    let mut figures = vec![subject.figure(Section::Fields, caption(subject), &panels)];
    if let Some(simulation) = subject.simulation {
        let mut panels = vec![curve("Forward solve", [None, Some(simulation)])];
        panels.extend(agreement(subject, simulation, 2));
        figures.push(subject.figure(Section::Simulation, SIMULATION_CAPTION, &panels));
    }
    figures
}

/// Readings along one axis, with the fit and the simulation, as far as `sources` has them.
pub fn trace(
    subject: &Subject,
    columns: usize,
    title: &str,
    through: Point,
    axis: usize,
    readings: &[(Point, f64)],
    sources: [Option<Values>; 2],
) -> Panel {
    let dots: Vec<[f64; 2]> = readings.iter().map(|(point, value)| [point[axis], *value]).collect();
    let [fit, simulation] = sources.map(|source| source.map(|source| subject.line(source, through, axis)));
    // A simulation that runs away must not flatten the rest.
    let scaled = fit.as_ref().or(simulation.as_ref().filter(|_| dots.is_empty()));
    let scale = Scale::around(dots.iter().chain(scaled.into_iter().flatten()).map(|point| point[1]));
    let mut panel = Panel::chart(columns, title, subject.axis(axis), (&subject.part.name(), scale));
    if !dots.is_empty() {
        panel.dots(&dots, GREY, dot_size(dots.len()));
        panel.key(Mark::Dot, "readings", GREY);
    }
    if let Some(fit) = &fit {
        panel.line(fit, FIT);
        panel.key(Mark::Line, "fit", FIT);
    }
    if let Some(simulation) = &simulation {
        if fit.is_some() {
            panel.dashes(simulation, SIMULATION)
        } else {
            panel.line(simulation, SIMULATION)
        }
        panel.key(if fit.is_some() { Mark::Dashes } else { Mark::Line }, "forward solve", SIMULATION);
    }
    panel
}

fn maps(subject: &Subject) -> Vec<Figure> {
    let plane = Plane::new(subject);
    let (readings, fit, is_measured) = (plane.readings(), plane.surface(subject.fit), !subject.readings.is_empty());
    let colours = Colours::of_values(if is_measured { &readings } else { &fit }.concat());
    let figure = |section, caption: &str, panels: Vec<Option<Panel>>| {
        let panels: Vec<Panel> = panels.into_iter().flatten().collect();
        Figure { frames: plane.labels(), ..subject.figure(section, &(caption.to_owned() + &plane.note), &panels) }
    };
    let panels = vec![
        is_measured.then(|| plane.dot_panel("Readings", &readings, &colours)),
        Some(plane.surface_panel("Fit", &fit, &colours)),
        is_measured.then(|| plane.difference_panel("Residual", subject.fit)),
    ];
    let mut figures = vec![figure(Section::Fields, caption(subject), panels)];
    if let Some(simulation) = subject.simulation {
        let panels = vec![
            Some(plane.surface_panel("Forward solve", &plane.surface(simulation), &colours)),
            is_measured.then(|| plane.difference_panel("Difference", simulation)),
            agreement(subject, simulation, 3),
        ];
        figures.push(figure(Section::Simulation, SIMULATION_CAPTION, panels));
    }
    figures
}

/// Simulated against measured values, which a true law puts on the diagonal.
fn agreement(subject: &Subject, simulation: Values, columns: usize) -> Option<Panel> {
    let readings = Some(thinned(&subject.readings, MOST_DOTS)).filter(|readings| !readings.is_empty())?;
    let pairs = readings.iter().zip(subject.at_readings(simulation, &readings));
    let dots: Vec<[f64; 2]> = pairs.map(|((_, reading), value)| [*reading, value]).collect();
    let scale = Scale::around(dots.concat());
    let mut panel = Panel::chart(columns, "Against the readings", ("measured", scale), ("solved", scale));
    panel.dots(&dots, SIMULATION, 2.8);
    let ends = [f64::min, f64::max].map(|pick| dots.iter().map(|dot| dot[0]).fold(dots[0][0], pick));
    panel.dashes(&ends.map(|end| [end, end]), INK);
    Some(panel)
}
