//! Coordinates that programs write above a table, in words of their own.

use super::draft::SPACE;
use crate::table::{Decimal, Table, parse_number};

fn number(text: &str) -> Option<f64> {
    parse_number(text, Decimal::Point).map(|value| value.re).filter(|value| value.is_finite())
}

/// An entry for `t`, from the cells below `Start` and `Increment` in which some oscilloscopes give it.
pub(super) fn sampling(table: &Table) -> Option<String> {
    let rows = table.preamble();
    let below = |heading: &str| {
        rows.windows(2)
            .find_map(|pair| number(pair[1].get(pair[0].iter().position(|cell| cell.eq_ignore_ascii_case(heading))?)?))
    };
    Some(format!("steps({:?}, {:?})", below("Start")?, below("Increment")?))
}

/// Each axis along which OpenFOAM's lines such as `Probe 0 (1 0 0)` differ, and the probes' places on it.
pub(super) fn probes(table: &Table) -> Vec<(&'static str, Vec<f64>)> {
    let place = |row: &Vec<&str>| {
        let line = row.join(" ");
        let inside = line.strip_prefix("Probe ")?.split_once('(')?.1.split_once(')')?.0;
        <[f64; 3]>::try_from(inside.split_whitespace().map(number).collect::<Option<Vec<_>>>()?).ok()
    };
    let places: Vec<[f64; 3]> = table.preamble().iter().filter_map(place).collect();
    let along =
        |(axis, name): (usize, &'static str)| (name, places.iter().map(|place| place[axis]).collect::<Vec<_>>());
    SPACE.into_iter().enumerate().map(along).filter(|(_, own)| own.iter().any(|place| *place != own[0])).collect()
}
