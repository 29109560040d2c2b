//! Panels of lines, dots and colour maps, laid out as one SVG or left for a page to lay out.
//!
//! Written here because the plotting crates draw a map as one element a pixel or need system fonts, and none can
//! stack the frames that a slider shows in turn.

mod raster;
mod scale;
mod sheet;

pub use raster::{Colours, Raster};
pub use scale::Scale;
pub use sheet::Sheet;

use crate::words::printable;

const FIGURE_WIDTH: f64 = 1080.0;
const LEFT: f64 = 66.0;
const TOP: f64 = 28.0;
const BOTTOM: f64 = 42.0;
const AREA_HEIGHT: f64 = 210.0;
const KEY_HEIGHT: f64 = 18.0;
/// Room at each side of a panel's area, so that a dot on its edge is drawn whole.
const OVERHANG: f64 = 4.0;
const TICK: f64 = 4.0;
/// Of an average letter, in pixels.
const LETTER: f64 = 7.0;
const LONGEST_LABEL: usize = 44;
/// Drawing programs and journals have these.
const FONTS: &str = "Helvetica, Arial, sans-serif";
const DASHES: &str = r#" stroke-dasharray="4 7""#;
const RIBBON_OPACITY: f64 = 0.22;

pub const GREY: &str = "#8a94a3";
pub const PALE: &str = "#d3d8e0";
pub const INK: &str = "#3a4352";
pub const PALETTE: [&str; 10] =
    ["#2563c9", "#e06c12", "#1f9160", "#c7344f", "#7c52c4", "#0f9bb0", "#a67c00", "#d254a6", "#5f7d16", "#6b4a3a"];

fn escaped(text: &str) -> String {
    let mut shown: String = printable(text).chars().take(LONGEST_LABEL).collect();
    if text.chars().nth(LONGEST_LABEL).is_some() {
        shown.push('…');
    }
    shown.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escaped(content))
}

/// The frame that a slider starts at, and that a saved plot shows.
pub fn first_shown(frames: usize) -> usize {
    frames / 2
}

/// What a key shows beside its name, so that it can be read without its colour.
#[derive(Clone, Copy)]
pub enum Mark {
    Dot,
    Line,
    Dashes,
    Ribbon,
}

/// A pair of axes and what is drawn between them.
pub struct Panel {
    /// How many of its width fill a row.
    columns: usize,
    area_width: f64,
    x: Scale,
    y: Scale,
    /// Around the area.
    outside: String,
    /// Clipped to the area, and in its coordinates.
    inside: String,
    /// Where the next key goes: its offset in a row of the legend, and the number of rows.
    legend: (f64, usize),
}

impl Panel {
    /// A chart that is one of `columns` in a row.
    pub fn chart(columns: usize, title: &str, x: (&str, Scale), y: (&str, Scale)) -> Self {
        Self::new(columns, 18.0, title, x, y)
    }

    /// A colour map, three to a row. Each frame has a label, which is empty when it stands alone.
    pub fn map(
        title: &str,
        [x, y]: [(&str, Scale); 2],
        (quantity, colours): (&str, &Colours),
        frames: &[(&str, Raster)],
    ) -> Self {
        let mut panel = Self::new(3, 68.0, title, x, y);
        let (width, bar) = (panel.area_width, LEFT + panel.area_width + 8.0);
        panel.inside = format!(r##"<rect width="{width}" height="{AREA_HEIGHT}" fill="#e2e5ea"/>"##);
        for (index, (label, raster)) in frames.iter().enumerate() {
            let display = if index == first_shown(frames.len()) { "inline" } else { "none" };
            let image = raster.image(colours, [0.0, 0.0, width, AREA_HEIGHT]);
            let label = text(panel.width() - 18.0, TOP + AREA_HEIGHT + 35.0, "end", label);
            panel.inside += &format!(r#"<g data-frame="{index}" display="{display}">{image}</g>"#);
            panel.outside += &format!(r#"<g data-frame="{index}" display="{display}">{label}</g>"#);
        }
        panel.outside += &Raster::bar().image(colours, [bar, TOP, 9.0, AREA_HEIGHT]);
        panel.outside += &text(bar + 30.0, TOP - 9.0, "end", quantity);
        for (share, label) in colours.scale.ticks() {
            panel.outside += &text(bar + 13.0, TOP + (1.0 - share) * AREA_HEIGHT + 4.0, "start", &label);
        }
        panel
    }

    fn new(columns: usize, right: f64, title: &str, (x_name, x): (&str, Scale), (y_name, y): (&str, Scale)) -> Self {
        let (area_width, floor) = (FIGURE_WIDTH / columns as f64 - LEFT - right, TOP + AREA_HEIGHT);
        let mut outside = format!(r#"<g font-weight="bold">{}</g>"#, text(LEFT, TOP - 9.0, "start", title));
        let (mut grid, mut frame) = (String::new(), format!("M{LEFT} {TOP}h{area_width}V{floor}H{LEFT}z"));
        let ticks = x.ticks();
        let needed: f64 = ticks.iter().map(|(_, label)| LETTER * (label.len() + 1) as f64).sum();
        for (share, label) in ticks.iter().step_by((needed / area_width) as usize + 1) {
            outside += &text(LEFT + share * area_width, floor + 18.0, "middle", label);
            grid += &format!("M{:.1} 0V{AREA_HEIGHT}", share * area_width);
            frame += &format!("M{:.1} {floor}v{TICK}", LEFT + share * area_width);
        }
        for (share, label) in y.ticks() {
            outside += &text(LEFT - 7.0, floor - share * AREA_HEIGHT + 4.0, "end", &label);
            grid += &format!("M0 {:.1}H{area_width}", (1.0 - share) * AREA_HEIGHT);
            frame += &format!("M{LEFT} {:.1}h-{TICK}", floor - share * AREA_HEIGHT);
        }
        outside += &format!(r#"<path d="{frame}" stroke="{GREY}" fill="none"/>"#);
        outside += &text(LEFT + area_width / 2.0, floor + 35.0, "middle", x_name);
        let widest = y.ticks().iter().map(|(_, label)| LETTER * label.len() as f64).fold(0.0, f64::max);
        let y_name = text(-TOP - AREA_HEIGHT / 2.0, (LEFT - 20.0 - widest).max(11.0), "middle", y_name);
        outside += &format!(r#"<g transform="rotate(-90)">{y_name}</g>"#);
        let inside = format!(r##"<path d="{grid}" stroke="#eceff3" fill="none"/>"##);
        Self { columns, area_width, x, y, outside, inside, legend: (f64::INFINITY, 0) }
    }

    /// `None` for a point that cannot be drawn. A distant one is brought nearer, but stays out of sight.
    fn place(&self, [x, y]: [f64; 2]) -> Option<String> {
        let [x, y] = [self.x.share(x), 1.0 - self.y.share(y)];
        let near = |share: f64| share.clamp(-50.0, 50.0);
        (x.is_finite() && y.is_finite())
            .then(|| format!("{:.1} {:.1}", near(x) * self.area_width, near(y) * AREA_HEIGHT))
    }

    fn stroke(&mut self, path: &str, colour: &str, width: f64, more: &str) {
        self.inside += &format!(
            r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-linecap="round" stroke-linejoin="round"{more}/>"#
        );
    }

    fn path(&self, points: &[[f64; 2]]) -> String {
        let places: Vec<Option<String>> = points.iter().map(|point| self.place(*point)).collect();
        let pieces = places.split(Option::is_none).filter(|piece| !piece.is_empty());
        pieces
            .map(|piece| piece.iter().flatten().cloned().collect::<Vec<_>>())
            .map(|it| format!("M{}h0", it.join(" ")))
            .collect()
    }

    /// A line, with gaps where points cannot be drawn.
    pub fn line(&mut self, points: &[[f64; 2]], colour: &str) {
        self.stroke(&self.path(points), colour, 1.8, "");
    }

    pub fn dashes(&mut self, points: &[[f64; 2]], colour: &str) {
        self.stroke(&self.path(points), colour, 1.6, DASHES);
    }

    /// Shades between two heights at each place. A height that is unknown lies beyond the panel's edge.
    pub fn ribbon(&mut self, spans: &[(f64, [f64; 2])], colour: &str) {
        let [floor, ceiling] = self.y.ends();
        let below = spans.iter().map(|(at, [low, _])| [*at, low.max(floor)]);
        let above = spans.iter().rev().map(|(at, [_, high])| [*at, high.min(ceiling)]);
        let corners: Vec<String> = below.chain(above).filter_map(|point| self.place(point)).collect();
        if !corners.is_empty() {
            self.inside +=
                &format!(r#"<path d="M{}z" fill="{colour}" opacity="{RIBBON_OPACITY}"/>"#, corners.join(" "));
        }
    }

    pub fn dots(&mut self, points: &[[f64; 2]], colour: &str, diameter: f64) {
        let path: String = points.iter().filter_map(|point| self.place(*point)).map(|at| format!("M{at}h0")).collect();
        self.stroke(&path, colour, diameter, "");
    }

    /// Dots that stand out, with their key if there are any.
    pub fn mark(&mut self, points: &[[f64; 2]], name: &str) {
        if !points.is_empty() {
            self.dots(points, PALETTE[3], 6.0);
            self.key(Mark::Dot, name, PALETTE[3]);
        }
    }

    /// A dashed line across the panel.
    pub fn level(&mut self, height: f64, colour: &str) {
        self.dashes(&self.x.ends().map(|end| [end, height]), colour);
    }

    /// Shades a range of the horizontal axis, and names it if there is room.
    pub fn band(&mut self, ends: [f64; 2], name: &str, shaded: bool) {
        let [from, to] = ends.map(|end| self.x.share(end) * self.area_width);
        if shaded {
            self.inside +=
                &format!(r#"<path d="M{from:.1} 0H{to:.1}V{AREA_HEIGHT}H{from:.1}z" fill="{GREY}" opacity="0.1"/>"#);
        }
        if 0.8 * LETTER * (name.chars().count() as f64) < to - from {
            self.inside +=
                &format!(r#"<g fill="{GREY}" font-size="10">{}</g>"#, text((from + to) / 2.0, 13.0, "middle", name));
        }
    }

    /// Adds an entry to the legend below the panel.
    pub fn key(&mut self, mark: Mark, name: &str, colour: &str) {
        let (length, style) = match mark {
            Mark::Dot => (0.0, r#"stroke-width="7" stroke-linecap="round""#.into()),
            Mark::Line => (15.0, r#"stroke-width="2""#.into()),
            Mark::Dashes => (15.0, format!(r#"stroke-width="2"{DASHES}"#)),
            Mark::Ribbon => (15.0, format!(r#"stroke-width="10" opacity="{RIBBON_OPACITY}""#)),
        };
        let room = length + 24.0 + LETTER * name.chars().count().min(LONGEST_LABEL) as f64;
        if self.legend.0 + room > self.width() - LEFT {
            self.legend = (0.0, self.legend.1 + 1);
        }
        let (x, y) = (LEFT + self.legend.0, self.height() - 7.0);
        self.outside += &format!(r#"<path d="M{x:.1} {}h{length}" stroke="{colour}" {style}/>"#, y - 4.0);
        self.outside += &text(x + length + 7.0, y, "start", name);
        self.legend.0 += room;
    }

    fn width(&self) -> f64 {
        FIGURE_WIDTH / self.columns as f64
    }

    fn height(&self) -> f64 {
        TOP + AREA_HEIGHT + BOTTOM + KEY_HEIGHT * self.legend.1 as f64
    }

    /// An element that lies at `x` and `y` within a sheet. A page ignores them.
    fn svg(&self, x: f64, y: f64) -> String {
        let (Self { columns, area_width, inside, outside, .. }, width, height) = (self, self.width(), self.height());
        let (left, clip) = (LEFT - OVERHANG, area_width + 2.0 * OVERHANG);
        format!(
            "<svg data-columns=\"{columns}\" x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" overflow=\"visible\" font-family=\"{FONTS}\" font-size=\"13\" fill=\"{INK}\">\
             <svg x=\"{left}\" y=\"{TOP}\" width=\"{clip}\" height=\"{AREA_HEIGHT}\" \
             viewBox=\"-{OVERHANG} 0 {clip} {AREA_HEIGHT}\">{inside}</svg>{outside}</svg>"
        )
    }
}
