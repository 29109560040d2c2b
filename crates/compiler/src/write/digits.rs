//! How many digits a number gets. Magnitudes are written here, and signs by the caller.

use std::f64::consts::PI;

use pidlc_model::{Complex64, Estimate};

use super::tree::{Product, name, number};

/// For a value whose error is zero or unknown.
const DEFAULT_DIGITS: i32 = 4;
/// A constant with no more digits than this is taken to have been written so.
const SHORT_DIGITS: usize = 6;
/// Of a constant that is written as a fraction. With larger ones, chance would find too many.
const LARGEST_DENOMINATOR: i32 = 12;
/// Powers of ten outside this range are written with an exponent.
const POSITIONAL: std::ops::Range<i32> = -4..6;
/// Estimates this many standard errors apart, or closer, agree.
pub const AGREEMENT: f64 = 2.0;

/// The significant digits and the power of ten of the first, from Rust's `1.25e-3`.
fn digits_and_exponent(scientific: &str) -> (String, i32) {
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((scientific, "0"));
    (mantissa.replace('.', ""), exponent.parse().unwrap_or(0))
}

fn lay_out(digits: &str, exponent: i32) -> String {
    let with_point = |at: usize| match digits.split_at_checked(at) {
        Some((whole, fraction)) if !fraction.is_empty() => format!("{whole}.{fraction}"),
        _ => format!("{digits:0<at$}"),
    };
    match exponent {
        _ if !POSITIONAL.contains(&exponent) => format!("{}e{exponent}", with_point(1)),
        ..0 => format!("0.{}{digits}", "0".repeat(exponent.unsigned_abs() as usize - 1)),
        _ => with_point(exponent as usize + 1),
    }
}

/// The shortest text that reads back as the same magnitude.
pub fn exact(value: f64) -> String {
    if !value.is_finite() {
        return value.abs().to_string();
    }
    let (digits, exponent) = digits_and_exponent(&format!("{:e}", value.abs()));
    lay_out(&digits, exponent)
}

pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().ok().filter(|rounded: &f64| rounded.is_finite()).unwrap_or(value)
}

/// The magnitude down to the place of the error's second digit, and to one digit at least.
pub fn rounded(value: f64, error: f64) -> String {
    if !value.is_normal() || !error.is_normal() {
        return exact(significant(value, DEFAULT_DIGITS as usize));
    }
    let last_place = digits_and_exponent(&format!("{:.1e}", error.abs())).1 - 1;
    let count = |value: f64| {
        (digits_and_exponent(&format!("{value:e}")).1 - last_place + 1).clamp(1, f64::DIGITS as i32) as usize
    };
    // Rounding 0.9996 up to 1 moves the first digit, so the digits are counted again.
    let value = significant(value.abs(), count(value));
    let (digits, exponent) = digits_and_exponent(&format!("{value:.*e}", count(value) - 1));
    lay_out(&digits, exponent)
}

/// An estimate's value and its standard error, each to the digits that the error supports.
pub fn estimate_text(estimate: Estimate) -> (String, String) {
    let error = estimate.std_error;
    (estimated(estimate).into_expression().to_string(), rounded(error, error))
}

/// A number to about four digits.
pub fn coefficient_text(value: Complex64) -> String {
    estimate_text(Estimate { value, std_error: 0.0 }).0
}

/// A fitted coefficient. A real or imaginary part that is zero within the error is left out.
pub fn estimated(estimate: Estimate) -> Product {
    let Estimate { mut value, std_error } = estimate;
    let error = if std_error.is_finite() { std_error } else { 0.0 };
    let negligible = (AGREEMENT * error).max(f64::EPSILON * value.norm());
    let smaller = if value.re.abs() < value.im.abs() { &mut value.re } else { &mut value.im };
    if smaller.abs() <= negligible {
        *smaller = 0.0;
    }
    Product::complex(value, |part| match rounded(part, error) {
        one if one == "1" && error == 0.0 => Product::default(),
        digits => Product::of(number(digits)),
    })
}

/// A coefficient to all of its digits.
pub fn precise(value: Complex64) -> Product {
    Product::complex(value, |part| if part == 1.0 { Product::default() } else { Product::of(number(exact(part))) })
}

/// A constant of the spec, as it was probably written: `2*pi` and `1/3` rather than their decimals.
pub fn recognised(value: Complex64) -> Product {
    Product::complex(value, |part| {
        let short = |value: f64| {
            Some(significant(value, SHORT_DIGITS)).filter(|short| (short - value).abs() <= 4.0 * f64::EPSILON * value)
        };
        let small_fraction = |value: f64| {
            (2..=LARGEST_DENOMINATOR).map(f64::from).find_map(|below| Some((short(value * below)?, below)))
        };
        let fraction = |value: f64| {
            let forms = [
                short(value).map(|above| (above, 1.0)),
                short(1.0 / value).map(|below| (1.0, below)),
                small_fraction(value),
            ];
            // `0.001*x` stays a decimal, but `pi/2` is better than `0.5*pi`.
            let whole = forms[1].filter(|(_, below)| value != part && below.fract() == 0.0);
            whole.or(forms.into_iter().flatten().next()).filter(|_| value.is_normal())
        };
        let found = [0, 1, -1, 2].into_iter().find_map(|power| Some((power, fraction(part / PI.powi(power))?)));
        let (power, (above, below)) = found.unwrap_or((0, (part, 1.0)));
        let mut product = Product::default();
        product.push(number(exact(above)), i32::from(above != 1.0));
        product.push(number(exact(below)), -i32::from(below != 1.0));
        product.push(name("pi"), power);
        product
    })
}
