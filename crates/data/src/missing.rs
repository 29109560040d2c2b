//! The ways in which files say that nothing was measured. Whatever the format, such a value becomes NaN.

/// Whether a cell of text means "not measured".
pub(crate) fn is_spelt(cell: &str) -> bool {
    const SPELLINGS: [&str; 15] =
        ["", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "missing", "-", "--", "—", "?"];
    SPELLINGS.iter().any(|spelling| cell.eq_ignore_ascii_case(spelling))
}

/// Numbers that are not readings: those that a spec or a file names, and those outside a valid range.
#[derive(Clone, Debug, Default)]
pub(crate) struct Marks {
    pub numbers: Vec<f64>,
    pub lowest: Option<f64>,
    pub highest: Option<f64>,
}

impl Marks {
    pub fn names(&self, value: f64) -> bool {
        // A file of single precision holds the mark rounded.
        self.numbers.iter().any(|&mark| value == mark || value == f64::from(mark as f32))
    }

    pub fn excludes(&self, value: f64) -> bool {
        self.lowest.is_some_and(|lowest| value < lowest) || self.highest.is_some_and(|highest| value > highest)
    }

    /// Turns what is marked into NaN, and counts it.
    pub fn erase(&self, values: &mut [f64]) -> usize {
        let marked = values.iter_mut().filter(|value| self.names(**value) || self.excludes(**value));
        marked.map(|value| *value = f64::NAN).count()
    }
}
