//! One row for the first screen: the readings beside the forward solve, and what is left between them.

use pidlc_model::Point;

use super::fields::{FIT, SIMULATION};
use super::plane::Plane;
use super::{Figure, MOST_DOTS, Section, Sensor, Subject, Values, dot_size, spaced, thinned};
use crate::plot::{Colours, GREY, INK, Mark, PALETTE, Panel, Scale};

/// More could not be told apart in one chart.
const MOST_TRACES: usize = 6;
const MOST_SENSORS: usize = 3;
/// Of the residuals of each part that is drawn.
const PART_COLOURS: [&str; 2] = [GREY, INK];

/// Readings along one axis, and the curve that they are compared with.
struct Trace {
    label: String,
    dots: Vec<[f64; 2]>,
    line: Vec<[f64; 2]>,
    differences: Vec<[f64; 2]>,
}

impl Trace {
    fn new(subject: &Subject, label: String, axis: usize, readings: &[(Point, f64)]) -> Self {
        let (source, through) = (compared(subject), readings.first().map_or(subject.middle(), |it| it.0));
        let dots: Vec<[f64; 2]> = readings.iter().map(|(point, value)| [point[axis], *value]).collect();
        let pairs = dots.iter().zip(subject.at_readings(source, readings));
        let differences = pairs.map(|([at, reading], value)| [*at, reading - value]).collect();
        Self { label, dots, line: subject.line(source, through, axis), differences }
    }
}

/// The forward solve, or the fit where there is none.
fn compared<'a>(subject: &Subject<'a>) -> Values<'a> {
    subject.simulation.unwrap_or(subject.fit)
}

fn compared_name(subject: &Subject) -> &'static str {
    if subject.simulation.is_some() { "forward solve" } else { "fit" }
}

fn residual_title(subject: &Subject) -> String {
    format!("Readings less {}", compared_name(subject))
}

/// `parts` holds the subjects of each. Only what is measured is drawn, and only what was solved if anything was.
pub fn draw(parts: &[Vec<Subject>]) -> Option<Figure> {
    let is_measured = |subject: &Subject| !subject.readings.is_empty() && !subject.part.declared.axes.is_empty();
    let is_solved = parts.iter().flatten().any(|it| is_measured(it) && it.simulation.is_some());
    let is_shown = |subject: &&Subject| is_measured(subject) && subject.simulation.is_some() == is_solved;
    let shown = parts.iter().map(|subjects| subjects.iter().filter(is_shown).collect::<Vec<_>>());
    let shown: Vec<Vec<&Subject>> = shown.filter(|subjects| !subjects.is_empty()).collect();
    let first = shown.first()?[0];
    let (panels, note) = match first.part.declared.axes[..] {
        [axis] => charts(&shown, axis),
        _ => maps(first),
    };
    let caption = match is_solved {
        true => "The law, solved forward. Unless it is chaotic, the residual should look like noise.",
        false => "The law was not solved forward here. The fit may depart from it, so the residual can look too good.",
    };
    let outliers = if first.record.discovery.outliers.is_empty() { "" } else { " Outliers are not drawn." };
    let flaws = if first.record.allowances().is_some() { " The sensors' own errors are left in it." } else { "" };
    Some(Figure::new(Section::Overview, "overview", "", &format!("{caption}{flaws}{outliers}{note}"), &panels))
}

/// The first parts that lie along `axis`, and their residuals. The note says what is left out.
fn charts(shown: &[Vec<&Subject>], axis: usize) -> (Vec<Panel>, String) {
    let parts: Vec<_> = shown.iter().filter(|it| it[0].part.declared.axes == [axis]).take(PART_COLOURS.len()).collect();
    let traces = |subjects: &[&Subject]| {
        let subjects = spaced(subjects, MOST_TRACES);
        let trace = |subject: &&Subject| {
            let label = subject.record.experiment_name(subject.experiment).to_owned();
            Trace::new(subject, label, axis, &thinned(&subject.readings, MOST_DOTS / subjects.len()))
        };
        subjects.iter().map(trace).collect::<Vec<_>>()
    };
    let parts: Vec<(&Subject, Vec<Trace>)> = parts.iter().map(|subjects| (subjects[0], traces(subjects))).collect();
    let (columns, (first, drawn)) = (parts.len() + 1, &parts[0]);
    let mut panels: Vec<Panel> =
        parts.iter().map(|(subject, traces)| overlay(columns, subject, axis, traces)).collect();
    panels.push(residuals(columns, axis, &parts));
    let note = match (drawn.len(), first.record.names.len()) {
        (_, 1) => String::new(),
        (1, _) => format!(" This is {}.", first.experiment_title()),
        (some, all) if some < all => format!(" Colours are {some} of the {all} experiments."),
        _ => " Colours are experiments.".into(),
    };
    (panels, note)
}

fn across<'a>(subject: &'a Subject, axis: usize, traces: &[&Trace]) -> (&'a str, Scale) {
    let (name, scale) = subject.axis(axis);
    (name, scale.reaching(traces.iter().flat_map(|trace| &trace.dots).map(|dot| dot[0])))
}

fn overlay(columns: usize, subject: &Subject, axis: usize, traces: &[Trace]) -> Panel {
    // A solution that runs away must not flatten the readings.
    let readings = traces.iter().flat_map(|trace| &trace.dots).map(|dot| dot[1]);
    let up = Scale::around_core(readings, traces.iter().flat_map(|trace| &trace.line).map(|point| point[1]));
    let (title, across) =
        (format!("Readings and {}", compared_name(subject)), across(subject, axis, &Vec::from_iter(traces)));
    let mut panel = Panel::chart(columns, &title, across, (&subject.part.name(), up));
    let size = dot_size(traces.iter().map(|trace| trace.dots.len()).sum());
    if let ([only], [_]) = (traces, &subject.part.declared.axes[..]) {
        let colour = if subject.simulation.is_some() { SIMULATION } else { FIT };
        panel.dots(&only.dots, GREY, size);
        panel.line(&only.line, colour);
        panel.key(Mark::Dot, "readings", GREY);
        panel.key(Mark::Line, compared_name(subject), colour);
        return panel;
    }
    for (trace, colour) in traces.iter().zip(PALETTE) {
        panel.dots(&trace.dots, colour, size);
        panel.line(&trace.line, colour);
        panel.key(Mark::Line, &trace.label, colour);
    }
    panel
}

/// In units of each field's noise, so that fields can share the chart.
fn residuals(columns: usize, axis: usize, parts: &[(&Subject, Vec<Trace>)]) -> Panel {
    let noise = |subject: &Subject| Some(subject.record.discovery.noise.get(subject.part.field)?.as_ref()?.rms);
    let units: Option<Vec<f64>> = parts.iter().map(|(subject, _)| noise(subject).filter(|it| *it > 0.0)).collect();
    let name = if units.is_some() { "in units of the noise" } else { "" };
    let mut groups: Vec<(Vec<[f64; 2]>, &str)> = Vec::new();
    for (part, (_, traces)) in parts.iter().enumerate() {
        let unit = units.as_ref().map_or(1.0, |units| units[part]);
        for (trace, colour) in traces.iter().zip(PALETTE) {
            let colour = if parts.len() == 1 && traces.len() > 1 { colour } else { PART_COLOURS[part] };
            groups.push((trace.differences.iter().map(|[at, size]| [*at, size / unit]).collect(), colour));
        }
    }
    let dots = || groups.iter().flat_map(|(dots, _)| dots);
    let (first, up) = (parts[0].0, Scale::around(dots().flat_map(|dot| [dot[1], -dot[1]])));
    let across = across(first, axis, &Vec::from_iter(parts.iter().flat_map(|(_, traces)| traces)));
    let mut panel = Panel::chart(columns, &residual_title(first), across, (name, up));
    panel.level(0.0, INK);
    groups.iter().for_each(|(own, colour)| panel.dots(own, colour, dot_size(dots().count())));
    if parts.len() > 1 {
        parts
            .iter()
            .zip(PART_COLOURS)
            .for_each(|((subject, _), colour)| panel.key(Mark::Dot, &subject.part.name(), colour));
    }
    panel
}

fn maps(subject: &Subject) -> (Vec<Panel>, String) {
    let (plane, source) = (Plane::new(subject).still(), compared(subject));
    let readings = plane.readings();
    let colours = Colours::of_values(readings.concat());
    let panels = vec![
        at_sensors(subject).unwrap_or_else(|| plane.dot_panel("Readings", &readings, &colours)),
        plane.surface_panel(
            if subject.simulation.is_some() { "Forward solve" } else { "Fit" },
            &plane.surface(source),
            &colours,
        ),
        plane.difference_panel(&residual_title(subject), source),
    ];
    let experiment = (subject.record.names.len() > 1).then(|| format!(" This is {}.", subject.experiment_title()));
    (panels, experiment.unwrap_or_default() + &plane.note)
}

/// On a line, what a few sensors saw. They are spread over those that saw at least half of the greatest change.
fn at_sensors(subject: &Subject) -> Option<Panel> {
    let (space, time) = subject.part.axes(&subject.record.model);
    let time = time.filter(|_| space.len() == 1)?;
    let change = |sensor: Sensor| {
        let [low, high] = [f64::min, f64::max].map(|pick| sensor.iter().map(|it| it.1).fold(sensor[0].1, pick));
        high - low
    };
    let sensors: Vec<_> = subject.lasting_sensors().into_iter().map(|sensor| (change(sensor), sensor)).collect();
    let mut changes: Vec<f64> = sensors.iter().map(|(change, _)| *change).collect();
    changes.sort_unstable_by(|a, b| b.total_cmp(a));
    let least = changes.get(MOST_SENSORS - 1).or(changes.last())?.min(changes[0] / 2.0);
    let lively: Vec<_> = sensors.iter().filter(|(change, _)| *change >= least).map(|(_, sensor)| *sensor).collect();
    let trace = |sensor: Sensor| {
        Trace::new(subject, subject.place(&sensor[0].0), time, &thinned(sensor, MOST_DOTS / MOST_SENSORS))
    };
    Some(overlay(3, subject, time, &spaced(&lively, MOST_SENSORS).into_iter().map(trace).collect::<Vec<_>>()))
}
