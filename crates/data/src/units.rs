//! The little that is known about units. They tell names apart, and are converted only where one axis mixes them.

use crate::time::{SECOND, unit_length};

/// The unit as a number of metres or seconds, written as a fraction so that 20 cm is exactly 0.2 m.
pub(crate) fn in_base_units(unit: &str) -> Option<(f64, f64, &'static str)> {
    let (times, over) = match unit {
        "km" => (1000.0, 1.0),
        "m" => (1.0, 1.0),
        "dm" => (1.0, 10.0),
        "cm" => (1.0, 100.0),
        "mm" => (1.0, 1e3),
        "um" | "µm" | "μm" => (1.0, 1e6),
        "nm" => (1.0, 1e9),
        "in" | "inch" => (254.0, 1e4),
        "ft" => (3048.0, 1e4),
        _ => return unit_length(unit).map(|length| (length as f64, SECOND as f64, "s")),
    };
    Some((times, over, "m"))
}

pub(crate) fn is_temperature(unit: &str) -> bool {
    let unit = unit.trim().to_lowercase();
    let scale = ["degrees", "degree", "deg"].iter().find_map(|word| unit.strip_prefix(word)).unwrap_or(&unit);
    let scale = scale.trim_start_matches(['°', 'º', '˚', ' ', '_', '.', '\u{fffd}']);
    ["c", "k", "f", "oc", "℃", "℉", "mk", "celsius", "kelvin", "fahrenheit"].contains(&scale)
}

/// Whether a cell below a heading looks like a unit.
pub(crate) fn is_unit(cell: &str) -> bool {
    const OTHERS: &str = "- Pa kPa bar V mV Volt Sequence A mA N kg g Hz ppm a.u.";
    cell.starts_with(['(', '[', '°', '%'])
        || (cell.len() <= 8 && cell.contains('/'))
        || ["K", "C", "F", "degC"].contains(&cell)
        || (in_base_units(cell).is_some() && (cell.len() > 2 || cell == cell.to_lowercase()))
        || OTHERS.split(' ').any(|unit| unit == cell)
}

/// Whether two spellings are known to be different units.
pub(crate) fn differ(a: &str, b: &str) -> bool {
    match (in_base_units(a), in_base_units(b)) {
        (Some(a), Some(b)) => a != b,
        _ if is_temperature(a) && is_temperature(b) => {
            let scale = |unit: &str| {
                let unit = unit.to_lowercase().replace('℃', "c").replace('℉', "f");
                ['k', 'f', 'c'].into_iter().find(|&letter| unit.contains(letter))
            };
            scale(a) != scale(b)
        }
        _ => a.replace(' ', "") != b.replace(' ', ""),
    }
}
