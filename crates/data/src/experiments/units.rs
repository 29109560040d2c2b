//! Compares the units that the files state. Plain numbers are never converted, so they must agree.

use pidlc_model::Model;

use crate::error::{DataError, ErrorKind, Result, path_text, quoted};
use crate::time::{SECOND, unit_length};
use crate::units::differ;

/// For each name: the first unit that a file stated for it, and that file.
#[derive(Default)]
pub(super) struct Units(Vec<(String, String, String)>);

impl Units {
    /// Notes the unit of plain numbers that `file` gives `name`, and returns a warning if it is in doubt.
    pub fn note(&mut self, name: &str, unit: &str, file: &str) -> Result<Option<String>> {
        let Some((_, first, first_file)) = self.0.iter().find(|(known, ..)| known == name) else {
            self.0.push((name.into(), unit.into(), file.into()));
            return Ok(None);
        };
        let message =
            format!("`{name}` is in {} here, and in {} in {}", quoted(unit), quoted(first), path_text(first_file));
        let counts_time = |unit: &str| unit_length(unit).is_some() || unit.contains(" since ");
        if name == "t" && counts_time(unit) && counts_time(first) && differ(unit, first) {
            let help = "give `t` in one unit; if the files declare it, as NetCDF does, `unit t = \"s\"` converts them";
            return Err(DataError::new(ErrorKind::Ambiguous, message, help));
        }
        Ok(differ(unit, first).then(|| format!("{message}; units are not converted")))
    }
}

/// A warning if times that stay plain numbers are not in the unit that the spec would lead one to expect.
pub(super) fn unconverted_time(model: &Model, unit: &str, is_declared: bool) -> Option<String> {
    let (seconds, shown) = (unit_length(unit)? as f64 / SECOND as f64, quoted(unit));
    match model.time_unit {
        Some(wanted) if seconds != wanted.seconds() => Some(format!(
            "`t` holds plain numbers in {shown}, which stay as they are; `unit t = \"{}\"` converts only dates and durations",
            wanted.name()
        )),
        None if is_declared && seconds != 1.0 => Some(format!(
            "`t` is in {shown} and stays so; a line such as `unit t = \"s\"` or `unit t = \"day\"` chooses its unit"
        )),
        _ => None,
    }
}
