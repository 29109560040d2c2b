//! Fields of time alone: the readings beside the fit and the forward solve, residuals, and phase plots.

use std::collections::HashMap;

use pidlc_model::{Jet, Point};

use super::fields::{FIT, SIMULATION, UNMEASURED_CAPTION, trace};
use super::{Figure, MOST_DOTS, Section, Subject, thinned};
use crate::plot::{GREY, INK, Mark, Panel, Scale};

/// With more readings than this, a lone experiment gets the page's whole width.
const MOST_IN_HALF: usize = 400;
const MOST_PHASE_PLOTS: usize = 6;

const CAPTION: &str = "The forward solve follows the found law from the start. \
                       The residual is the readings less the fit, and should look like noise.";
const ANGLE_CAPTION: &str = " Readings are moved by whole turns to lie beside the fit.";

/// One part of one field, in each experiment that is drawn.
pub fn draw(subjects: &[Subject]) -> Figure {
    let first = &subjects[0];
    let columns = match subjects.len() {
        1 if first.readings.len() > MOST_IN_HALF => 1,
        1 | 2 => 2,
        _ => 3,
    };
    let panel = |subject: &Subject| {
        let title = if subjects.len() > 1 { subject.experiment_title() } else { "Readings".into() };
        let readings = thinned(&subject.readings, MOST_DOTS);
        let mut panel = trace(subject, columns, &title, subject.middle(), 0, &readings, subject.sources());
        let outliers: Vec<[f64; 2]> = subject.outliers.iter().map(|(point, value)| [point[0], *value]).collect();
        panel.mark(&thinned(&outliers, MOST_DOTS), "set aside");
        panel
    };
    let mut panels: Vec<Panel> = subjects.iter().map(panel).collect();
    let is_measured = subjects.iter().any(|subject| !subject.readings.is_empty());
    if is_measured {
        panels.extend(residuals(subjects, columns));
    }
    let caption = match (is_measured, first.part.declared.angle) {
        (false, _) => UNMEASURED_CAPTION.into(),
        (true, false) => CAPTION.into(),
        (true, true) => format!("{CAPTION}{ANGLE_CAPTION}"),
    };
    Figure { title: first.part.name(), ..first.figure(Section::Fields, &caption, &panels) }
}

/// Against time, and for several experiments against the fit too, which shows noise that grows with the reading.
fn residuals(subjects: &[Subject], columns: usize) -> Vec<Panel> {
    let of_subject = |subject: &Subject| {
        let readings = thinned(&subject.readings, MOST_DOTS / subjects.len());
        let pairs = readings.iter().zip(subject.at_readings(subject.fit, &readings));
        pairs.map(|((point, reading), fit)| [point[0], fit, reading - fit]).collect::<Vec<_>>()
    };
    let rows: Vec<[f64; 3]> = subjects.iter().flat_map(of_subject).collect();
    let up = Scale::around(rows.iter().flat_map(|row| [row[2], -row[2]]));
    let name = subjects[0].part.name();
    let chart = |columns, title, across: (&str, Scale), column: usize| {
        let mut panel = Panel::chart(columns, title, across, (&name, up));
        panel.level(0.0, INK);
        panel.dots(&rows.iter().map(|row| [row[column], row[2]]).collect::<Vec<_>>(), GREY, 4.0);
        panel
    };
    let (first, around) = (&subjects[0], |column: usize| Scale::around(rows.iter().map(|row| row[column])));
    match subjects.len() {
        1 => vec![chart(columns, "Residual", first.axis(0), 0)],
        _ => vec![
            chart(2, "Residuals of these experiments", (first.axis(0).0, around(0)), 0),
            chart(2, "Residuals against the fit", (&name, around(1)), 1),
        ],
    }
}

/// Each part against the next, or a lone one against its rate. `parts` holds the subjects of each.
pub fn phase(parts: &[Vec<Subject>]) -> Option<Figure> {
    let pairs: Vec<(usize, usize)> = match parts.len() {
        0..=3 => (0..parts.len()).flat_map(|b| (0..b).map(move |a| (a, b))).collect(),
        count => (0..count).step_by(2).map(|a| (a, (a + 1) % count)).take(MOST_PHASE_PLOTS).collect(),
    };
    let columns = pairs.len().clamp(2, 3);
    let mut panels: Vec<Panel> = pairs.iter().map(|&(a, b)| against(columns, &parts[a], &parts[b])).collect();
    if panels.is_empty() {
        panels.push(against_rate(parts.first()?));
    }
    Some(Figure::new(Section::Phase, "phase", "", "", &panels))
}

fn heights(line: Vec<[f64; 2]>) -> impl Iterator<Item = f64> {
    line.into_iter().map(|[_, height]| height)
}

fn orbits(columns: usize, names: [&str; 2], fits: &[Vec<[f64; 2]>], dots: &[[f64; 2]]) -> Panel {
    let [x, y] = [0, 1].map(|it| (names[it], Scale::around(fits.iter().flatten().chain(dots).map(|point| point[it]))));
    let mut panel = Panel::chart(columns, &format!("{} against {}", names[1], names[0]), x, y);
    if !dots.is_empty() {
        panel.dots(dots, GREY, 3.6);
        panel.key(Mark::Dot, "readings", GREY);
    }
    fits.iter().for_each(|fit| panel.line(fit, FIT));
    panel.key(Mark::Line, "fit", FIT);
    panel
}

fn against(columns: usize, across: &[Subject], up: &[Subject]) -> Panel {
    let paths = |source: usize| -> Vec<Vec<[f64; 2]>> {
        let line = |subject: &Subject| Some(heights(subject.line(subject.sources()[source]?, subject.middle(), 0)));
        across.iter().zip(up).filter_map(|(a, b)| Some(line(a)?.zip(line(b)?).map(Into::into).collect())).collect()
    };
    let together = across.iter().zip(up).flat_map(|(a, b)| {
        let heights: HashMap<u64, f64> = b.readings.iter().map(|(point, value)| (point[0].to_bits(), *value)).collect();
        a.readings.iter().filter_map(move |(point, value)| Some([*value, *heights.get(&point[0].to_bits())?]))
    });
    let (dots, solved) = (thinned(&together.collect::<Vec<_>>(), MOST_DOTS), paths(1));
    let mut panel = orbits(columns, [&across[0].part.name(), &up[0].part.name()], &paths(0), &dots);
    solved.iter().for_each(|path| panel.dashes(path, SIMULATION));
    if !solved.is_empty() {
        panel.key(Mark::Dashes, "forward solve", SIMULATION);
    }
    panel
}

fn against_rate(subjects: &[Subject]) -> Panel {
    let path = |subject: &Subject| {
        let rate = |field, points: &[Point]| Some(subject.fitted.evaluate(Jet { field, order: [1, 0, 0, 0] }, points));
        let [values, rates] = [subject.fit, &rate].map(|source| heights(subject.line(source, subject.middle(), 0)));
        values.zip(rates).map(Into::into).collect()
    };
    let name = subjects[0].part.name();
    orbits(2, [&name, &format!("{name}_t")], &subjects.iter().map(path).collect::<Vec<_>>(), &[])
}
