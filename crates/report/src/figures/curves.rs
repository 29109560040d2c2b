//! An unknown function or a varying coefficient, within its band.

use super::{Figure, Section};
use crate::curves::NamedCurve;
use crate::page::INTERVAL;
use crate::plot::{Mark, PALETTE, Panel, Scale};

/// `number` counts the curves from one.
pub fn draw(named: &NamedCurve, number: usize) -> Figure {
    let curve = &named.curve;
    let line: Vec<[f64; 2]> = curve.at.iter().zip(&curve.value).map(|(at, value)| [*at, *value]).collect();
    let span = |(&[at, value], error): (&[f64; 2], &f64)| (at, [-INTERVAL, INTERVAL].map(|side| value + side * error));
    let spans: Vec<_> = line.iter().zip(&curve.std_error).map(span).collect();
    // A band that flares where readings are few must not flatten the curve.
    let up = Scale::around_core(curve.value.iter().copied(), spans.iter().flat_map(|(_, ends)| *ends));
    let across = (named.argument(), Scale::spanning(curve.at.iter().copied()));
    let mut panel = Panel::chart(2, "", across, (&named.call(), up));
    panel.ribbon(&spans, PALETTE[0]);
    panel.line(&line, PALETTE[0]);
    panel.key(Mark::Line, if curve.formula.is_some() { "formula" } else { "free curve" }, PALETTE[0]);
    panel.key(Mark::Ribbon, "95% band", PALETTE[0]);
    let caption = named.range().map(|range| format!("The data cover {range}, and say nothing beyond."));
    Figure::new(Section::Curves, &format!("curve{number}"), "", &caption.unwrap_or_default(), &[panel])
}
