//! Reads the coordinates that stand above columns, such as `0.5`, `x=0.5`, `T_20cm` or a date.

use super::number::{self, Decimal};
use super::{Options, Run, Table};
use crate::array::Values;
use crate::error::{DataError, ErrorKind, Result, quoted};
use crate::units::in_base_units;

const LIST_THEM: &str = "list the positions in the data block instead, as in `x = [0.01, 0.06]`";

pub(crate) fn coordinates_in(cells: &[&str], columns: &[usize], table: Option<&Table>) -> Result<Values> {
    let cell = |index: usize| cells.get(columns[index]).copied().unwrap_or_default();
    let place = |index: usize| format!("above column {}", columns[index] + 1);
    let defaults = Options::default();
    let (options, decimal) = table.map_or((&defaults, Some(Decimal::Point)), |table| (&table.options, table.decimal));
    match (Run { len: columns.len(), cell: &cell, place: &place, options, decimal }).parse() {
        Ok(values) if !values.re.iter().any(|value| value.is_nan()) => return Ok(values),
        Err(error) if error.kind() == ErrorKind::Ambiguous => return Err(error),
        _ => {}
    }
    let heading = |index: usize| {
        Heading::parse(cell(index), decimal).ok_or_else(|| {
            let message = format!("{}: {} does not hold exactly one number", place(index), quoted(cell(index)));
            DataError::new(ErrorKind::Value, message, LIST_THEM)
        })
    };
    Ok(positions(&(0..columns.len()).map(heading).collect::<Result<Vec<_>>>()?))
}

/// A heading, cut round its one number.
struct Heading<'a> {
    text: &'a str,
    before: String,
    number: f64,
    /// Whether a hyphen joins the number to a word, as in `T-1`, where it may or may not be a sign.
    hyphen: bool,
    after: String,
}

impl<'a> Heading<'a> {
    fn parse(text: &'a str, decimal: Option<Decimal>) -> Option<Self> {
        // `#DIV/0!` is no position.
        let part = text.rsplit(['=', '@']).next().filter(|part| !part.ends_with('!'))?;
        let part = part.replace(['–', '—', '‐', '‑', '‒', '﹣', '－'], "-");
        let mut start = part.find(|c: char| c.is_ascii_digit())?;
        let ends_in_letter = |text: &str| text.ends_with(char::is_alphabetic);
        start -= usize::from(part[..start].strip_suffix('.').is_some_and(|word| !ends_in_letter(word)));
        let end = part.rfind(|c: char| c.is_ascii_digit())? + 1;
        let read = |decimal: Decimal| number::parse(&part[start..end], decimal);
        let size = read(decimal.unwrap_or(Decimal::Point))
            .or_else(|| read(Decimal::Point))
            .or_else(|| read(Decimal::Comma))?;

        let lead = &part[..start];
        let (before, negative, hyphen) = match lead.strip_suffix('-') {
            Some(word) => (word, !ends_in_letter(word), ends_in_letter(word)),
            None => {
                let signs = ["−", "minus", "Minus", "neg", "Neg"];
                let spelt = signs.iter().find_map(|sign| lead.trim_end_matches([' ', '_']).strip_suffix(sign));
                match (spelt, lead.trim_end().strip_suffix('-')) {
                    (Some(word), _) => (word, true, false),
                    (_, Some(word)) => (word, word.trim().is_empty(), !word.trim().is_empty()),
                    _ => (lead.strip_suffix('+').unwrap_or(lead), false, false),
                }
            }
        };
        let bare = |text: &str| text.trim_matches([' ', '_', '(', ')', '[', ']']).to_owned();
        let number = if negative { -size.re } else { size.re };
        (size.im == 0.0).then(|| Self { text, before: bare(before), number, hyphen, after: bare(&part[end..]) })
    }

    fn unit(&self) -> Option<(f64, f64, &'static str)> {
        in_base_units(self.after.split([' ', '_', ')', ']', ',']).next()?)
    }
}

/// What differs between the headings, beside their numbers, is either understood or warned of.
fn positions(headings: &[Heading]) -> Values {
    let mut values = Values::real(headings.iter().map(|heading| heading.number).collect());
    let Some(first) = headings.first() else { return values };
    let differs = |part: for<'h> fn(&'h Heading) -> &'h str| headings.iter().find(|other| part(other) != part(first));
    if let Some(joined) = headings.iter().find(|heading| heading.hyphen) {
        // A hyphen that only some of the headings have is not their way of joining words.
        let is_sign = headings.iter().any(|heading| !heading.hyphen);
        let signed = values.re.iter_mut().zip(headings).filter(|(_, heading)| heading.hyphen && is_sign);
        signed.for_each(|(position, _)| *position = -*position);
        let reading = if is_sign { "as a minus sign" } else { "as a hyphen, not a minus sign" };
        values.warn(format!("the dash in {} was read {reading}; if that is wrong, {LIST_THEM}", quoted(joined.text)));
    }
    let units: Option<Vec<_>> = headings.iter().map(Heading::unit).collect();
    let mixed = units.filter(|units| {
        units.iter().any(|unit| *unit != units[0]) && units.iter().all(|(.., base)| *base == units[0].2)
    });
    if let Some(units) = &mixed {
        values.re.iter_mut().zip(units).for_each(|(position, (times, over, _))| *position = *position * times / over);
        values.warn(format!("the headings mix units, so all their numbers were converted to {}", units[0].2));
    }
    let odd = differs(|heading| &heading.before).or(differs(|heading| &heading.after).filter(|_| mixed.is_none()));
    if let Some(other) = odd {
        let (first, other) = (quoted(first.text), quoted(other.text));
        values.warn(format!("{first} and {other} differ in more than their numbers, which alone were read; if a sign or a unit is lost, {LIST_THEM}"));
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number_in(heading: &str) -> Option<f64> {
        Heading::parse(heading, Some(Decimal::Point)).map(|heading| heading.number)
    }

    #[test]
    fn headings_give_their_one_number() {
        let cases = [
            ("x=-0.25", -0.25),
            ("T_0.25", 0.25),
            ("0,5 m", 0.5),
            ("T1 (x=2e-3)", 0.002),
            ("–5 cm", -5.0),
            ("- 5 cm", -5.0),
            ("T−5", -5.0),
            ("T_minus5", -5.0),
            ("T -.5", -0.5),
            ("1,000 m", 1000.0),
        ];
        for (heading, position) in cases {
            assert_eq!(number_in(heading), Some(position), "{heading}");
        }
        assert_eq!(["T1 at 0.5", "#DIV/0!", "5-10 cm"].map(number_in), [None; 3]);
    }
}
