//! The measurements that `fixtures/make.py` writes, and ways to read them.

use std::path::{Path, PathBuf};

use pidlc_data::{DataError, Loaded};
use pidlc_model::{Complex64, Model, Point};
use tempfile::TempDir;

pub const X: [f64; 4] = [-1.0, 0.0, 0.5, 2.0];
pub const T: [f64; 5] = [0.0, 1.0, 2.0, 4.0, 7.0];

/// Points and values as bits, since equal measurements must be equal to the bit.
pub type Bits = Vec<([u64; 4], [u64; 2])>;

pub fn u(x: f64, t: f64) -> f64 {
    x * t + x - t / 4.0 + 0.0
}

pub fn grid() -> impl Iterator<Item = (f64, f64)> {
    X.into_iter().flat_map(|x| T.map(|t| (x, t)))
}

pub fn bits(readings: impl Iterator<Item = (Point, Complex64)>) -> Bits {
    readings.map(|(point, value)| (point.map(f64::to_bits), [value.re, value.im].map(f64::to_bits))).collect()
}

pub fn truth() -> Bits {
    bits(grid().map(|(x, t)| ([x, t, 0.0, 0.0], u(x, t).into())))
}

/// Without the reading at x = 0, t = 2.
pub fn truth_with_gap() -> Bits {
    let mut readings = truth();
    readings.remove(7);
    readings
}

pub fn complex_truth() -> Bits {
    bits(grid().map(|(x, t)| ([x, t, 0.0, 0.0], Complex64::new(u(x, t), x - t))))
}

pub fn field_bits(loaded: &Loaded, field: usize) -> Bits {
    bits(loaded.experiments[0].readings[field].iter().map(|reading| (reading.point, reading.value)))
}

/// A header, and a line for each reading.
pub fn table(header: &str, line: impl Fn(f64, f64, f64) -> String) -> String {
    grid().fold(format!("{header}\n"), |text, (x, t)| text + &line(x, t, u(x, t)) + "\n")
}

pub fn tidy() -> String {
    table("x,t,u", |x, t, u| format!("{x},{t},{u}"))
}

/// A header, and a line for each time with a column for each sensor.
pub fn wide(header: &str) -> String {
    T.iter().fold(header.to_owned(), |text, &t| text + &format!("{t},{}\n", X.map(|x| u(x, t).to_string()).join(",")))
}

pub fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

pub fn compile(spec: &str) -> Model {
    pidlc_compiler::compile("spec.pde", spec).unwrap_or_else(|errors| panic!("{spec}\n{errors:?}")).model
}

/// Declares `u(x, t)` unless the statements declare fields of their own, and gives `u` an equation.
pub fn spec(statements: &str) -> String {
    let field = if statements.contains("field ") { "" } else { "field u(x, t)\n" };
    format!("{field}{statements}\nu_t = find({{1, u}})\n")
}

pub fn folder_with(files: &[(&str, &[u8])]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

pub fn load_files(statements: &str, files: &[(&str, &[u8])]) -> Result<Loaded, DataError> {
    pidlc_data::load(&compile(&spec(statements)), folder_with(files).path())
}

/// Reads `content` as `a.csv`, with `entries` in its data block.
pub fn load_table(entries: &str, content: impl AsRef<[u8]>) -> Result<Loaded, DataError> {
    load_files(&format!("data \"a.csv\" {{ {entries} }}"), &[("a.csv", content.as_ref())])
}

pub fn load_fixture(statements: &str) -> Result<Loaded, DataError> {
    pidlc_data::load(&compile(&spec(statements)), &fixtures())
}

#[track_caller]
pub fn assert_reads(case: &str, loaded: Result<Loaded, DataError>, expected: &Bits) -> Loaded {
    let loaded = loaded.unwrap_or_else(|error| panic!("{case}\n{error:?}"));
    assert!(field_bits(&loaded, 0) == *expected, "{case}\n{}", loaded.summary);
    loaded
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }
}
