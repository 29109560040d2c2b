//! What was fitted for each experiment or for each sensor.

use pidlc_model::{Correction, Estimate, SensorError};

use super::{Figure, MOST_DOTS, Section, thinned};
use crate::Record;
use crate::page::INTERVAL;
use crate::plot::{GREY, INK, PALETTE, Panel, Scale};

/// Each experiment's value of each param that is `per experiment`.
pub fn by_experiment(record: &Record) -> Option<Figure> {
    let params: Vec<_> = record.params_by_experiment().collect();
    let columns = params.len().clamp(2, 3);
    let panel = |(name, own): &(&str, &[Estimate])| {
        let rows = thinned(&own.iter().enumerate().collect::<Vec<_>>(), MOST_DOTS);
        let at = |(index, it): &(usize, &Estimate), side: f64| {
            [*index as f64 + 1.0, it.value.re + if side == 0.0 { 0.0 } else { side * INTERVAL * it.std_error }]
        };
        let dots: Vec<[f64; 2]> = rows.iter().map(|row| at(row, 0.0)).collect();
        let across = ("experiment, in order", Scale::counting(own.len()));
        let bars: Vec<[f64; 2]> = rows.iter().flat_map(|row| [at(row, -1.0), at(row, 1.0), [f64::NAN; 2]]).collect();
        let up = Scale::around_core(dots.iter().map(|dot| dot[1]), bars.iter().map(|end| end[1]));
        let mut panel = Panel::chart(columns, name, across, ("", up));
        panel.line(&bars, GREY);
        panel.level(own.iter().map(|it| it.value.re).sum::<f64>() / own.len() as f64, INK);
        panel.dots(&dots, PALETTE[0], if dots.len() > 60 { 3.6 } else { 6.0 });
        panel
    };
    let panels: Vec<Panel> = params.iter().map(panel).collect();
    let caption = "Bars are 95% intervals, and the dashed line is the mean.";
    (!panels.is_empty()).then(|| Figure::new(Section::Experiments, "params-by-experiment", "", caption, &panels))
}

/// The offset, gain and noise of each sensor of one field.
pub fn corrections(record: &Record, Correction { field, sensors, .. }: &Correction) -> Option<Figure> {
    let sensors =
        Some(thinned(&sensors.iter().enumerate().collect::<Vec<_>>(), MOST_DOTS)).filter(|it| !it.is_empty())?;
    let axis = record.space_axes(*field).next();
    let place = |(index, sensor): &(usize, &SensorError)| axis.map_or(*index as f64 + 1.0, |axis| sensor.point[axis]);
    let across = match axis {
        Some(axis) => (record.model.axes[axis].name.as_str(), Scale::around(sensors.iter().map(place))),
        None => ("sensor", Scale::counting(sensors[sensors.len() - 1].0 + 1)),
    };
    let panel = |title, of: fn(&SensorError) -> f64, ideal: f64| {
        let dots = |disagrees: bool| -> Vec<[f64; 2]> {
            sensors.iter().filter(|it| it.1.disagrees == disagrees).map(|it| [place(it), of(it.1)]).collect()
        };
        let up = Scale::around(sensors.iter().map(|it| of(it.1)).chain([ideal]));
        let mut panel = Panel::chart(3, title, across, ("", up));
        panel.level(ideal, INK);
        panel.dots(&dots(false), PALETTE[0], 6.0);
        panel.mark(&dots(true), "disagrees with the rest");
        panel
    };
    let panels =
        [panel("Offset", |it| it.offset, 0.0), panel("Gain", |it| it.gain, 1.0), panel("Noise", |it| it.noise, 0.0)];
    let (stem, caption) = (format!("corrections-field{}", field + 1), "The dashed line is an ideal sensor.");
    Some(Figure::new(Section::Corrections, &stem, record.field_name(*field), caption, &panels))
}
