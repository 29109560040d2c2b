//! Panels in rows.

use super::{FIGURE_WIDTH, Panel};

/// A figure. A page shows the panels apart from the paper, so that a narrow screen can stack them.
pub struct Sheet {
    size: [f64; 2],
    /// An `<svg>` element for each.
    pub panels: String,
}

impl Sheet {
    /// Panels fill its rows in order, and it is no larger than they need.
    pub fn new(panels: &[Panel]) -> Self {
        let (mut elements, [mut x, mut y, mut width, mut height]) = (String::new(), [0.0_f64; 4]);
        for panel in panels {
            if x + panel.width() > FIGURE_WIDTH {
                (x, y) = (0.0, height);
            }
            elements += &panel.svg(x, y);
            x += panel.width();
            (width, height) = (width.max(x), height.max(y + panel.height()));
        }
        Self { size: [width, height], panels: elements }
    }

    /// The SVG without its panels.
    pub fn paper(&self) -> String {
        self.around("")
    }

    /// The whole SVG.
    pub fn file(&self) -> String {
        self.around(&self.panels)
    }

    fn around(&self, content: &str) -> String {
        let [width, height] = self.size;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{content}</svg>\n"
        )
    }
}
