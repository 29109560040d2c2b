//! Values as pixels, embedded as PNG so that a page's size does not grow with the data.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::Scale;

/// About two pixels for each of a panel's.
const DOT_PIXELS: [usize; 2] = [460, 440];
/// The first colour of a palette is transparent.
const BLANK: u8 = 0;
/// One value in so many, at each end, may lie outside the range of the colours.
const TAIL: usize = 200;

/// Gives each value a colour.
pub struct Colours {
    pub(super) scale: Scale,
    palette: Vec<u8>,
}

/// The range of the values, unless a few lie so far out that they would take most of the colours.
fn bulk(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    values.sort_unstable_by(f64::total_cmp);
    let ends = |cut: usize| [values.get(cut), values.iter().nth_back(cut)].map(|end| end.copied().unwrap_or_default());
    let ([least, most], [low, high]) = (ends(0), ends(values.len() / TAIL));
    let room = (high - low) / 4.0;
    if room > 0.0 { [least.max(low - room), most.min(high + room)] } else { [least, most] }
}

impl Colours {
    pub fn of_values(values: impl IntoIterator<Item = f64>) -> Self {
        let [low, high] = bulk(values);
        Self::new(Scale::between(low, high), |share| colorous::VIRIDIS.eval_continuous(share))
    }

    /// Blue below zero and red above.
    pub fn of_differences(values: impl IntoIterator<Item = f64>) -> Self {
        let [_, size] = bulk(values.into_iter().map(f64::abs));
        Self::new(Scale::between(-size, size), |share| colorous::RED_BLUE.eval_continuous(1.0 - share))
    }

    fn new(scale: Scale, colour: impl Fn(f64) -> colorous::Color) -> Self {
        let colours = (0..255).flat_map(|index| colour(f64::from(index) / 254.0).as_array());
        Self { scale, palette: [255; 3].into_iter().chain(colours).collect() }
    }

    fn index(&self, value: f64) -> u8 {
        if value.is_finite() { 1 + (254.0 * self.scale.share(value).clamp(0.0, 1.0)).round() as u8 } else { BLANK }
    }
}

/// Indices into a palette, by rows from the top.
pub struct Raster {
    size: [usize; 2],
    pixels: Vec<u8>,
}

impl Raster {
    /// `values` go by rows from the bottom. One that is not finite is left blank.
    pub fn of_grid(width: usize, values: &[f64], colours: &Colours) -> Self {
        let pixels = values.chunks(width).rev().flatten().map(|value| colours.index(*value)).collect();
        Self { size: [width, values.len() / width], pixels }
    }

    /// Each dot is its shares of the width and the height, and its value. The more there are, the smaller they get.
    pub fn of_dots(dots: &[([f64; 2], f64)], colours: &Colours) -> Self {
        let [width, height] = DOT_PIXELS;
        let radius = (0.62 * ((width * height) as f64 / dots.len() as f64).sqrt()).clamp(1.5, 6.0);
        let covered = |centre: f64, reach: f64, length: usize| {
            let [first, last] = [centre - reach, centre + reach].map(|end| (end.round() as usize).min(length));
            first..last
        };
        let mut pixels = vec![BLANK; width * height];
        for ([across, up], value) in dots {
            let (x, y, index) = (across * width as f64, (1.0 - up) * height as f64, colours.index(*value));
            for row in covered(y, radius, height) {
                let reach = (radius.powi(2) - (row as f64 + 0.5 - y).powi(2)).max(0.0).sqrt();
                pixels[row * width..][covered(x, reach, width)].fill(index);
            }
        }
        Self { size: DOT_PIXELS, pixels }
    }

    /// Every colour, the highest at the top.
    pub(super) fn bar() -> Self {
        Self { size: [1, 255], pixels: (1..=255).rev().collect() }
    }

    pub(super) fn image(&self, colours: &Colours, [x, y, width, height]: [f64; 4]) -> String {
        let data = STANDARD.encode(self.png(colours).expect("a raster has pixels, and memory takes every write"));
        format!(
            r#"<image x="{x}" y="{y}" width="{width}" height="{height}" preserveAspectRatio="none" href="data:image/png;base64,{data}"/>"#
        )
    }

    fn png(&self, colours: &Colours) -> Result<Vec<u8>, png::EncodingError> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(colours.palette.as_slice());
        encoder.set_trns(vec![0]);
        encoder.set_filter(png::Filter::Up);
        encoder.set_deflate_compression(png::DeflateCompression::Level(3));
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.pixels)?;
        writer.finish()?;
        Ok(bytes)
    }
}
