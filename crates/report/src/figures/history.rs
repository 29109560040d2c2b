//! Coefficients and losses from stage to stage.

use pidlc_model::{Complex64, Law, ParamRange, StageRecord};

use super::{Figure, Section};
use crate::Record;
use crate::plot::{GREY, Mark, PALE, PALETTE, Panel, Scale};

/// One unknown's value after each stage, and in the end. Zero is a term that is not kept.
struct Track<'a> {
    name: &'a str,
    values: Vec<Complex64>,
    last: Complex64,
}

impl<'a> Track<'a> {
    fn new(record: &Record, name: &'a str, value: impl Fn(&Law) -> Option<Complex64>) -> Self {
        let values = record.discovery.history.iter().map(|stage| value(&stage.law).unwrap_or_default()).collect();
        Self { name, values, last: value(&record.discovery.law).unwrap_or_default() }
    }

    fn points(&self, height: impl Fn(Complex64) -> f64) -> Vec<[f64; 2]> {
        numbered(self.values.iter().map(|value| if *value == Complex64::ZERO { f64::NAN } else { height(*value) }))
    }
}

fn numbered(heights: impl Iterator<Item = f64>) -> Vec<[f64; 2]> {
    heights.enumerate().map(|(index, height)| [index as f64 + 1.0, height]).collect()
}

pub fn draw(record: &Record) -> Vec<Figure> {
    let (model, history) = (&record.model, &record.discovery.history);
    if history.is_empty() {
        return Vec::new();
    }
    let mut figures = Vec::new();
    for (index, equation) in model.equations.iter().enumerate() {
        let tracks = equation.candidates.iter().enumerate().map(|(candidate, term)| {
            Track::new(record, &term.text, |law| {
                law.equations.get(index)?.found.iter().find(|(kept, _)| *kept == candidate).map(|(_, it)| it.value)
            })
        });
        let (stem, title) =
            (format!("history-equation{}", index + 1), format!("Coefficients for {}", equation.lhs.text));
        figures.extend(coefficients(history, stem, title, tracks.collect()));
    }
    let open = model.params.iter().enumerate().filter(|(_, param)| !matches!(param.range, ParamRange::Fixed(_)));
    let tracks = open.map(|(index, param)| Track::new(record, &param.name, |law| Some(law.params.get(index)?.value)));
    figures.extend(coefficients(history, "history-params".into(), "Params".into(), tracks.collect()));
    figures.push(losses(history));
    figures
}

/// An empty chart, with a band for each run of stages that share a name.
fn stages(history: &[StageRecord], title: &str, scale: Scale) -> Panel {
    let mut panel = Panel::chart(2, title, ("stage", Scale::between(0.5, history.len() as f64 + 0.5)), ("", scale));
    let mut start = 0.5;
    for (index, alike) in history.chunk_by(|a, b| a.stage == b.stage).enumerate() {
        let end = start + alike.len() as f64;
        panel.band([start, end], &alike[0].stage, index % 2 == 1);
        start = end;
    }
    panel
}

fn coefficients(history: &[StageRecord], stem: String, title: String, tracks: Vec<Track>) -> Option<Figure> {
    if tracks.is_empty() {
        return None;
    }
    let (kept, dropped): (Vec<Track>, Vec<Track>) = tracks.into_iter().partition(|track| track.last != Complex64::ZERO);
    let sizes = |tracks: &[Track]| tracks.iter().flat_map(|it| &it.values).map(|it| it.norm()).collect::<Vec<_>>();
    // A term on its way out can get as small as it likes.
    let floor = kept.iter().map(|track| track.last.norm()).reduce(f64::min).unwrap_or_default() / 1e3;
    let shown = [sizes(&kept), sizes(&dropped)].concat().into_iter().filter(|size| *size >= floor);
    let mut all = stages(history, "Size of each coefficient", Scale::logarithmic(shown));
    dropped.iter().for_each(|track| all.line(&track.points(|value| value.norm()), PALE));

    let shares: Vec<_> = kept.iter().map(|track| track.points(|value| value.fdiv(track.last).re)).collect();
    let heights = shares.iter().flatten().map(|point| point[1].clamp(-0.5, 2.5)).chain([0.9, 1.1]);
    let mut settling = stages(history, "As a multiple of its final value", Scale::around(heights));
    settling.level(1.0, GREY);
    for ((track, shares), colour) in kept.iter().zip(&shares).zip(PALETTE.iter().cycle()) {
        all.line(&track.points(|value| value.norm()), colour);
        settling.line(shares, colour);
        settling.dots(shares, colour, 4.5);
    }
    kept.iter().zip(PALETTE).for_each(|(track, colour)| all.key(Mark::Line, track.name, colour));
    if kept.len() > PALETTE.len() {
        all.key(Mark::Line, &format!("{} more in the same colours", kept.len() - PALETTE.len()), GREY);
    }
    if !dropped.is_empty() {
        all.key(Mark::Line, "dropped", PALE);
    }
    Some(Figure::new(Section::Training, &stem, &title, "", &[all, settling]))
}

fn losses(history: &[StageRecord]) -> Figure {
    // Within a factor of ten, a logarithmic axis would flatten the curve.
    let scale = |losses: Vec<f64>| {
        let most = losses.iter().copied().fold(0.0, f64::max);
        let is_wide = losses.iter().any(|loss| 10.0 * loss < most);
        if is_wide { Scale::logarithmic(losses) } else { Scale::between(0.0, 1.25 * most) }
    };
    let chart = |title, loss: fn(&StageRecord) -> f64| {
        let points = numbered(history.iter().map(loss));
        let mut panel = stages(history, title, scale(history.iter().map(loss).filter(|loss| *loss > 0.0).collect()));
        panel.line(&points, PALETTE[0]);
        panel.dots(&points, PALETTE[0], 4.5);
        panel
    };
    let caption = "The misfit is a mean square in units of the noise variance, so a true law gives about 1. \
                   The residual is a share of the equation's largest term.";
    let panels = [
        chart("Misfit to the readings", |it| it.data_misfit),
        chart("Residual of the equations", |it| it.physics_residual),
    ];
    Figure::new(Section::Training, "losses", "Losses", caption, &panels)
}
