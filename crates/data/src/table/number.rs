//! Reads one cell as a real or complex number.

use pidlc_model::Complex64;
use unicode_normalization::UnicodeNormalization;

use super::SAMPLE_ROWS;

/// Room for the largest float written out in full. Longer text is not searched.
const LONGEST_CELL: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

pub(crate) fn parse(cell: &str, decimal: Decimal) -> Option<Complex64> {
    if decimal == Decimal::Point
        && let Ok(real) = cell.parse::<f64>()
    {
        return Some(real.into());
    }
    if cell.len() > LONGEST_CELL {
        return None;
    }
    if cell.is_ascii() { parse_ascii(cell, decimal) } else { parse_ascii(&to_ascii(cell)?, decimal) }
}

/// The mark of most of the cells that can be read in one way only.
pub(super) fn prevailing_mark<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Decimal> {
    let commas_ahead = |cell: &str| {
        let [point, comma] = [Decimal::Point, Decimal::Comma].map(|mark| parse(cell, mark).is_some());
        (point != comma).then_some(if comma { 1_i32 } else { -1 })
    };
    match cells.filter(|cell| cell.contains(['.', ','])).filter_map(commas_ahead).take(SAMPLE_ROWS).sum::<i32>() {
        0 => None,
        1.. => Some(Decimal::Comma),
        _ => Some(Decimal::Point),
    }
}

fn to_ascii(cell: &str) -> Option<String> {
    let plain = |c: char| match c {
        '−' | '–' | '‐' | '‑' | '‒' | '﹣' => Some('-'),
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '’' => Some('\''),
        '\u{ff01}'..='\u{ff5e}' => std::iter::once(c).nfkc().next(),
        _ => c.is_ascii().then_some(c),
    };
    cell.chars().map(plain).collect()
}

fn parse_ascii(cell: &str, decimal: Decimal) -> Option<Complex64> {
    let inner = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(cell).trim();
    let Some(parts) = inner.strip_suffix(['i', 'j', 'I', 'J']) else {
        let truth = ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word));
        // Brackets round a real number are an accountant's minus sign, so they are not dropped.
        return truth.map(|truth| truth as f64).or_else(|| real(cell, decimal)).map(Complex64::from);
    };
    let bytes = parts.as_bytes();
    let starts_imaginary = |&at: &usize| b"+-".contains(&bytes[at]) && !b"eEdD+".contains(&bytes[at - 1]);
    let Some(sign) = (1..bytes.len()).rfind(starts_imaginary) else {
        return Some(Complex64::new(0.0, real(parts, decimal)?));
    };
    let imaginary = real(parts[sign + 1..].trim(), decimal)?;
    Some(Complex64::new(real(parts[..sign].trim(), decimal)?, if bytes[sign] == b'-' { -imaginary } else { imaginary }))
}

fn real(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, grouping) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    if !text.contains([',', '\'', 'd', 'D']) && (decimal == Decimal::Point || !text.contains('.')) {
        return text.parse().ok();
    }
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E', 'd', 'D']).unwrap_or(text.len()));
    let exponent = if exponent.is_empty() { "0" } else { &exponent[1..] };
    if mantissa.len() < text.len() && !mantissa.contains([',', '\'']) {
        // Nobody groups thousands before an exponent, so this point is decimal in any table.
        return format!("{mantissa}e{exponent}").parse().ok();
    }
    let (whole, fraction) = match mantissa.split_once(mark) {
        Some((_, "")) => return None,
        Some(parts) => parts,
        None => (mantissa, ""),
    };
    if whole.contains([grouping, '\'']) {
        let mut groups = whole.trim_start_matches(['+', '-']).split([grouping, '\'']);
        let leads = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
        if !leads || groups.any(|group| group.len() != 3) {
            return None;
        }
    }
    format!("{}.{fraction}e{exponent}", whole.replace([grouping, '\''], "")).parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_numbers() {
        let point = [
            ("1.5-2i", 1.5, -2.0),
            ("(1.5-2j)", 1.5, -2.0),
            ("(1e-3+-2.5e+1j)", 1e-3, -25.0),
            ("1.5 + 2i", 1.5, 2.0),
            ("-2e-1j", 0.0, -0.2),
            ("−1.5", -1.5, 0.0),
            ("1.5D+02", 150.0, 0.0),
            ("1,234.5", 1234.5, 0.0),
            ("１２.５", 12.5, 0.0),
        ];
        for (cell, re, im) in point {
            assert_eq!(parse(cell, Decimal::Point), Some(Complex64::new(re, im)), "{cell}");
        }
        for (cell, re) in [("1,5", 1.5), ("-1.234,5", -1234.5), ("1\u{a0}234,5", 1234.5), ("1,5e2", 150.0)] {
            assert_eq!(parse(cell, Decimal::Comma), Some(re.into()), "{cell}");
        }
    }

    #[test]
    fn near_numbers_are_refused() {
        for cell in ["(1.5)", "1.5-", "1,5", "0,123", "1,", "12 m", "i", "1.2.3", "50%", "10²", "d", "'"] {
            assert_eq!(parse(cell, Decimal::Point), None, "{cell}");
        }
        assert_eq!(parse("1.5", Decimal::Comma), None);
    }
}
