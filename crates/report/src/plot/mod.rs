//! Panels of lines, dots and colour maps, laid out as one SVG.
//!
//! Written here because the plotting crates draw a map as one element a pixel or need system fonts, and none can
//! stack the frames that a slider shows in turn.

mod raster;
mod scale;

pub use raster::{Colours, Raster};
pub use scale::Scale;

use crate::words::printable;

const FIGURE_WIDTH: f64 = 1080.0;
const LEFT: f64 = 62.0;
const TOP: f64 = 30.0;
const BOTTOM: f64 = 46.0;
const AREA_HEIGHT: f64 = 220.0;
const KEY_HEIGHT: f64 = 18.0;
/// Of an average letter, in pixels.
const LETTER: f64 = 6.8;
const LONGEST_LABEL: usize = 44;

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

/// A pair of axes and what is drawn between them.
pub struct Panel {
    width: f64,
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
    pub fn map(title: &str, x: (&str, Scale), y: (&str, Scale), colours: &Colours, frames: &[(&str, Raster)]) -> Self {
        let mut panel = Self::new(3, 68.0, title, x, y);
        let (width, bar) = (panel.area_width, LEFT + panel.area_width + 8.0);
        panel.inside = format!(r##"<rect width="{width}" height="{AREA_HEIGHT}" fill="#e2e5ea"/>"##);
        for (index, (label, raster)) in frames.iter().enumerate() {
            let display = if index == first_shown(frames.len()) { "inline" } else { "none" };
            let (image, label) =
                (raster.image(colours, [0.0, 0.0, width, AREA_HEIGHT]), text(LEFT + width, 20.0, "end", label));
            panel.inside += &format!(r#"<g data-frame="{index}" display="{display}">{image}</g>"#);
            panel.outside += &format!(r#"<g data-frame="{index}" display="{display}">{label}</g>"#);
        }
        panel.outside += &Raster::bar().image(colours, [bar, TOP, 9.0, AREA_HEIGHT]);
        for (share, label) in colours.scale.ticks() {
            panel.outside += &text(bar + 13.0, TOP + (1.0 - share) * AREA_HEIGHT + 4.0, "start", &label);
        }
        panel
    }

    fn new(columns: usize, right: f64, title: &str, (x_name, x): (&str, Scale), (y_name, y): (&str, Scale)) -> Self {
        let width = FIGURE_WIDTH / columns as f64;
        let (area_width, floor) = (width - LEFT - right, TOP + AREA_HEIGHT);
        let mut outside = format!(r#"<g font-size="13" font-weight="600">{}</g>"#, text(LEFT, 20.0, "start", title));
        let mut grid = String::new();
        let ticks = x.ticks();
        let needed: f64 = ticks.iter().map(|(_, label)| LETTER * (label.len() + 1) as f64).sum();
        for (share, label) in ticks.iter().step_by((needed / area_width) as usize + 1) {
            outside += &text(LEFT + share * area_width, floor + 16.0, "middle", label);
            grid += &format!("M{:.1} 0V{AREA_HEIGHT}", share * area_width);
        }
        for (share, label) in y.ticks() {
            outside += &text(LEFT - 6.0, floor - share * AREA_HEIGHT + 4.0, "end", &label);
            grid += &format!("M0 {:.1}H{area_width}", (1.0 - share) * AREA_HEIGHT);
        }
        outside += &text(LEFT + area_width / 2.0, floor + 33.0, "middle", x_name);
        let y_name = text(-TOP - AREA_HEIGHT / 2.0, 14.0, "middle", y_name);
        outside += &format!(r#"<g transform="rotate(-90)">{y_name}</g>"#);
        let inside = format!(r##"<path d="{grid}" stroke="#eceff3" fill="none"/>"##);
        Self { width, area_width, x, y, outside, inside, legend: (f64::INFINITY, 0) }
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
        self.stroke(&self.path(points), colour, 1.6, r#" stroke-dasharray="5 5""#);
    }

    pub fn dots(&mut self, points: &[[f64; 2]], colour: &str, diameter: f64) {
        let path: String = points.iter().filter_map(|point| self.place(*point)).map(|at| format!("M{at}h0")).collect();
        self.stroke(&path, colour, diameter, "");
    }

    /// Dots that stand out, with their key if there are any.
    pub fn mark(&mut self, points: &[[f64; 2]], name: &str) {
        if !points.is_empty() {
            self.dots(points, PALETTE[3], 6.0);
            self.key(name, PALETTE[3]);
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
    pub fn key(&mut self, name: &str, colour: &str) {
        let length = 28.0 + LETTER * name.chars().count().min(LONGEST_LABEL) as f64;
        if self.legend.0 + length > self.area_width {
            self.legend = (0.0, self.legend.1 + 1);
        }
        let (x, y) = (LEFT + self.legend.0, self.height() - 12.0);
        self.outside += &format!(r#"<circle cx="{:.1}" cy="{}" r="4" fill="{colour}"/>"#, x + 4.0, y - 4.0);
        self.outside += &text(x + 13.0, y, "start", name);
        self.legend.0 += length;
    }

    fn height(&self) -> f64 {
        TOP + AREA_HEIGHT + BOTTOM + KEY_HEIGHT * self.legend.1 as f64
    }
}

/// An SVG that can stand in a page or in a file. Panels fill its rows in order.
pub fn svg(panels: &[Panel]) -> String {
    let (mut body, mut x, mut y, mut height) = (String::new(), 0.0, 0.0, 0.0_f64);
    for panel in panels {
        if x + panel.width > FIGURE_WIDTH {
            (x, y) = (0.0, height);
        }
        let Panel { area_width, inside, outside, .. } = panel;
        let area = format!(r#"x="{LEFT}" y="{TOP}" width="{area_width}" height="{AREA_HEIGHT}""#);
        body += &format!(
            r#"<g transform="translate({x} {y})"><svg {area}>{inside}</svg><rect {area} fill="none" stroke="{PALE}"/>{outside}</g>"#
        );
        (x, height) = (x + panel.width, height.max(y + panel.height()));
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{FIGURE_WIDTH}\" height=\"{height}\" \
         viewBox=\"0 0 {FIGURE_WIDTH} {height}\" font-family=\"system-ui, sans-serif\" font-size=\"11.5\" fill=\"{INK}\">\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{body}</svg>\n"
    )
}
