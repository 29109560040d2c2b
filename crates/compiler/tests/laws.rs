//! Printing, exporting and testing a law.

mod common;

use std::process::Command;

use common::{compiled, estimate, law};
use pidlc_compiler::{EquationText, compare, describe, estimate_text, export_spec, term_mathml};
use pidlc_model::{Complex64, Estimate};

fn described(spec: &str, params: &[Estimate], found: &[(&str, Estimate)]) -> EquationText {
    let model = compiled(spec).model;
    describe(&model, &law(&model, params, found)).remove(0)
}

#[test]
fn digits_follow_the_error() {
    let cases = [
        (0.100_234, 0.0021, "0.1002", "0.0021"),
        (-0.998_04, 0.007, "-0.9980", "0.0070"),
        (0.999_96, 0.012, "1.000", "0.012"),
        (1.234_56, 0.0996, "1.23", "0.10"),
        (1234.5, 230.0, "1230", "230"),
        (0.034, 50.0, "0.03", "50"),
        (3.712_34e-5, 4.4e-7, "3.712e-5", "4.4e-7"),
        (6.022_14e23, 1e20, "6.0221e23", "1.0e20"),
        (0.003_183_098, 0.0, "0.003183", "0"),
        (2.0, f64::NAN, "2", "NaN"),
        (1.0, f64::INFINITY, "1", "inf"),
        (0.0, 0.1, "0", "0.10"),
    ];
    for (value, error, value_text, error_text) in cases {
        assert_eq!(estimate_text(estimate(value, error)), (value_text.into(), error_text.into()));
    }
}

const BURGERS: &str = "field u(x, t)\nu_t = find(poly(u, 2) * {1, u_x, u_xx})\n";

#[test]
fn a_law_reads_as_on_paper() {
    let equation = described(BURGERS, &[], &[("u*u_x", estimate(-0.998, 0.017)), ("u_xx", estimate(0.1002, 0.0021))]);
    assert_eq!((equation.lhs.as_str(), equation.text.as_str()), ("u_t", "u_t = 0.1002*u_xx - 0.998*u*u_x"));
    assert_eq!(equation.latex, r"u_{t} = 0.1002\,u_{xx} - 0.998\,u\,u_{x}");
    assert_eq!(described(BURGERS, &[], &[]).text, "u_t = 0");
    assert_eq!(described(BURGERS, &[], &[("1", estimate(-1.0, 0.0)), ("u", estimate(1.0, 0.0))]).text, "u_t = -1 + u");
}

#[test]
fn latex_has_no_command_from_a_package() {
    let equation = described("complex field é(t)\né_t = re(é) + im(é)", &[], &[]);
    assert_eq!(
        equation.latex,
        r"\textrm{é}_{t} = \mathrm{Re}\left(\textrm{é}\right) + \mathrm{Im}\left(\textrm{é}\right)"
    );
}

#[test]
fn second_derivatives_that_agree_become_a_laplacian() {
    let text = |field: &str, found: &[(&str, f64)]| {
        let found: Vec<_> = found.iter().map(|(term, value)| (*term, estimate(*value, 0.01))).collect();
        let terms: Vec<&str> = found.iter().map(|(term, _)| *term).collect();
        described(&format!("field {field}\nu_t = find({{{}}})", terms.join(", ")), &[], &found).text
    };
    let (plane, space) = ("u(x, y, t)", "u(x, y, z, t)");
    assert_eq!(text(plane, &[("u_xx", 0.104), ("u", -2.0), ("u_yy", 0.096)]), "u_t = -2.000*u + 0.100*lap(u)");
    assert_eq!(text(plane, &[("u_xx", 0.1), ("u_yy", 0.2)]), "u_t = 0.100*u_xx + 0.200*u_yy");
    assert_eq!(text(plane, &[("u*u_xx", -0.1), ("u*u_yy", -0.1), ("u_xx", 1.0)]), "u_t = 1.000*u_xx - 0.100*u*lap(u)");
    assert_eq!(text(space, &[("u_xx", 0.1), ("u_yy", 0.1), ("u_zz", 0.1)]), "u_t = 0.100*lap(u)");
    assert_eq!(text(space, &[("u_xx", 0.1), ("u_yy", 0.1), ("u_zz", 0.5)]), "u_t = 0.100*(u_xx + u_yy) + 0.500*u_zz");
    assert_eq!(text(space, &[("u_xx", 0.1), ("u_yy", 0.1)]), "u_t = 0.100*u_xx + 0.100*u_yy");
}

#[test]
fn terms_are_multiplied_out_and_merged() {
    let spec = "field u(x, y, t)\nparam D\nu_t = D*lap(u) + find({u_xx, u*(1 - 2*u)})";
    let equation =
        described(spec, &[estimate(1.0, 0.3)], &[("u_xx", estimate(0.5, 0.4)), ("u - 2*u^2", estimate(3.0, 0.1))]);
    let expected = [("u_xx", 1.5, 0.5), ("u_yy", 1.0, 0.3), ("u", 3.0, 0.1), ("u^2", -6.0, 0.2)];
    assert_eq!(equation.terms, expected.map(|(term, value, error)| (term.to_owned(), estimate(value, error))));
}

#[test]
fn a_complex_part_that_is_zero_within_its_error_is_dropped() {
    let text = |re, im| {
        described("complex field u(x, t)\nu_t = find(u_xx)", &[], &[("u_xx", estimate(Complex64::new(re, im), 0.01))])
            .text
    };
    assert_eq!(text(0.004, 0.5), "u_t = 0.500*i*u_xx");
    assert_eq!(text(0.1, 0.5), "u_t = (0.100 + 0.500*i)*u_xx");
    assert_eq!(text(-0.1, 0.5), "u_t = -(0.100 - 0.500*i)*u_xx");
    assert_eq!(text(-0.1, 0.001), "u_t = -0.100*u_xx");
}

const KINETICS: &str = "field u(t)\nparam V, K, a\na*u_t = V*u/(K + u) + exp(-a*u)\n";

#[test]
fn params_are_replaced_in_the_text_and_named_in_the_terms() {
    let equation =
        described(KINETICS, &[estimate(2.0123, 0.1), estimate(0.512_34, 0.02), estimate(-0.3111, 0.01)], &[]);
    assert_eq!(equation.text, "-0.311*u_t = exp(0.311*u) + 2.01*u/(0.512 + u)");
    assert_eq!(equation.terms.iter().map(|(term, _)| term).collect::<Vec<_>>(), ["exp(-a*u)", "u/(K + u)"]);
}

#[test]
fn a_spec_is_exported_with_every_digit() {
    let spec = "positive field u(x, t)\ndomain x in 0..2*pi\nparam h\nboundary u_x = -h*u at x = 0\n\
        initial u = 1 + random(3, 0.5)/3\ndata \"a.csv\"\nu_t = find(u_xx)";
    let model = compiled(spec).model;
    let exported =
        export_spec(&model, &law(&model, &[estimate(0.25, 0.1)], &[("u_xx", estimate(1.234_567_890_123e-7, 1e-8))]));
    insta::assert_snapshot!(exported, @r"
    positive field u(x, t)
    domain x in 0..6.283185307179586
    boundary u_x = -0.25*u at x = 0
    initial u = 1 + random(3, 0.5)/3

    u_t = 1.234567890123e-7*u_xx
    ");
}

#[test]
fn mathml_has_one_element_for_each_operand() {
    let model = compiled("field rho(x, t)\nparam k_on\nrho_t = find(sqrt(rho)*rho_x^2/(k_on + x))").model;
    insta::assert_snapshot!("mathml", term_mathml(&model, &model.equations[0].candidates[0]));
}

#[test]
fn expectations_need_exactly_their_terms() {
    let model = compiled(&format!("{BURGERS}expect u_t = 0.1*u_xx - diff(u^2, x)/2 within 5%")).model;
    let mismatches = |found: &[(&str, f64)]| {
        let found: Vec<_> = found.iter().map(|(term, value)| (*term, estimate(*value, 0.01))).collect();
        compare(&model, &law(&model, &[], &found)).iter().map(ToString::to_string).collect::<Vec<_>>()
    };
    assert!(mismatches(&[("u_xx", 0.104), ("u*u_x", -0.96)]).is_empty());
    assert_eq!(mismatches(&[("u_xx", f64::NAN), ("u*u_x", -1.0)]).len(), 1);
    assert_eq!(
        mismatches(&[("u_xx", 0.11), ("u", 0.02)]),
        [
            "u_t: `u_xx` has the coefficient 0.11, which is 10% from 0.1; 5% is allowed",
            "u_t: `u*u_x` is missing; its coefficient should be -1",
            "u_t: `u` is not expected, but has the coefficient 0.02",
        ]
    );
}

#[test]
fn a_number_in_an_expected_function_checks_the_param() {
    let mismatches = |spec: &str, params: &[f64]| {
        let model = compiled(spec).model;
        compare(&model, &law(&model, &params.iter().map(|value| estimate(*value, 0.01)).collect::<Vec<_>>(), &[])).len()
    };
    let kinetics = format!("{KINETICS}expect a*u_t = 2*u/(0.5 + u) + exp(-u) within 5%");
    assert_eq!(mismatches(&kinetics, &[2.0, 0.51, 0.98]), 0);
    assert_eq!(mismatches(&kinetics, &[2.0, 0.6, 0.98]), 2);
    let power_law = "positive field u(t)\nparam n\nu_t = -u^n\nexpect u_t = -u^2 within 5%";
    assert_eq!((mismatches(power_law, &[2.03]), mismatches(power_law, &[2.3])), (0, 2));
    assert_eq!(mismatches("field u(t)\nu_t = sin(2*t)\nexpect u_t = sin(2.01*t) within 5%", &[]), 2);
}

#[test]
fn sympy_reads_the_export_whatever_the_names() {
    let python = |script: &str, argument: &str| Command::new("python3").args(["-c", script, argument]).output();
    if !python("import sympy", "").is_ok_and(|output| output.status.success()) {
        return println!("skipped: `python3 -c 'import sympy'` fails");
    }
    let spec = "complex field lambda(S, t), I(S, t)\nfield E(S), ψ(t)\nparam N\n\
        lambda_t = i*lambda_SS - E*abs(I)^2/(N + S) + conj(I_St)*sin(pi*S/3) + find({ψ^-1.5, re(I)*im(I)})";
    let found =
        [("ψ^-1.5", estimate(Complex64::new(1.25e-9, -2.0), 0.1)), ("re(I)*im(I)", estimate(0.123_456_789, 0.1))];
    let script = "
import sys
from sympy import *
s, t = symbols('S t')
a, b, e, p = Function('lambda')(s, t), Function('I')(s, t), Function('E')(s), Function('\\u03c8')(t)
want = (I*a.diff(s, 2) - e*Abs(b)**2/(0.5 + s) + conjugate(b.diff(s, t))*sin(pi*s/3)
        + (1.25e-9 - 2*I)*p**-1.5 + 0.123456789*re(b)*im(b))
got = sympify(sys.argv[1])
assert got.lhs == a.diff(t), got
assert simplify(got.rhs - want) == 0, got
";
    let output = python(script, &described(spec, &[estimate(0.5, 0.1)], &found).sympy).unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
