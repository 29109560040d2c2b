//! Printing and formatting change no tree, and no text makes the parser panic.

use pidlc_model::FieldKind;
use pidlc_syntax::ast::*;
use pidlc_syntax::{MAX_NESTING, format, parse, parse_expression};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

fn word() -> impl Strategy<Value = String> {
    select(
        &[
            "u",
            "u_xt",
            "ψ",
            "rho2",
            "e",
            "at",
            "in",
            "periodic",
            "exception",
            "fields",
            "Data",
            "input",
            "noise",
            "unit",
            "angle",
            "held",
            "per",
            "experiment",
            "function",
            "varying",
        ][..],
    )
    .prop_map(str::to_owned)
}

fn name() -> impl Strategy<Value = Name> {
    word().prop_map(Name::from)
}

fn number() -> impl Strategy<Value = Number> {
    select(&["0", "2", "0.50", "1e-3", "6.02e23"][..]).prop_map(|text| Number(text.into()))
}

fn text() -> impl Strategy<Value = String> {
    select(&["", "a.csv", "C:\\runs\\#1 – (a.csv", "5\" probe", "Bob's"][..]).prop_map(str::to_owned)
}

fn expression() -> impl Strategy<Value = Expr> {
    let leaf = prop_oneof![
        word().prop_map(ExprKind::Name),
        number().prop_map(ExprKind::Number),
        text().prop_map(ExprKind::Text)
    ];
    leaf.prop_map(Expr::from).prop_recursive(4, 16, 3, |inner| {
        let boxed = || inner.clone().prop_map(Box::new);
        let (signs, scalings) =
            (select(&[Sign::Plus, Sign::Minus][..]), select(&[Scaling::Times, Scaling::Divide][..]));
        prop_oneof![
            (name(), vec(inner.clone(), 0..3)).prop_map(|(name, arguments)| ExprKind::Call(name, arguments)),
            vec(inner.clone(), 0..3).prop_map(ExprKind::Set),
            vec(inner.clone(), 0..3).prop_map(ExprKind::List),
            (boxed(), boxed()).prop_map(|(base, exponent)| ExprKind::Power(base, exponent)),
            boxed().prop_map(ExprKind::Negate),
            (boxed(), vec((scalings, inner.clone()), 1..3)).prop_map(|(first, rest)| ExprKind::Product(first, rest)),
            (boxed(), vec((signs, inner.clone()), 1..3)).prop_map(|(first, rest)| ExprKind::Sum(first, rest)),
            (boxed(), vec(inner.clone(), 1..3)).prop_map(|(first, rest)| ExprKind::Except(first, rest)),
            (boxed(), name()).prop_map(|(set, axis)| ExprKind::Varying(set, axis)),
        ]
        .prop_map(Expr::from)
    })
}

fn statement() -> impl Strategy<Value = Statement> {
    let equation = || (expression(), expression()).prop_map(|(lhs, rhs)| Equation { lhs, rhs });
    let definition = || (name(), expression()).prop_map(|(name, value)| Definition { name, value });
    let ends = || [expression(), expression()];
    let kind = select(&[FieldKind::Real, FieldKind::Positive, FieldKind::Complex][..]);
    let field = (name(), vec(name(), 1..3)).prop_map(|(name, axes)| Field { name, axes });
    let extent = (name(), ends(), any::<bool>()).prop_map(|(axis, ends, periodic)| Extent { axis, ends, periodic });
    let range = prop_oneof![
        Just(ParamRange::Free),
        ends().prop_map(ParamRange::Bounded),
        expression().prop_map(ParamRange::Fixed)
    ];
    let param =
        (name(), range, any::<bool>()).prop_map(|(name, range, per_experiment)| Param { name, range, per_experiment });
    let input = (name(), vec(name(), 0..3), any::<bool>()).prop_map(|(name, axes, held)| Input { name, axes, held });
    let function = (name(), vec(expression(), 0..3)).prop_map(|(name, arguments)| Function { name, arguments });
    let noise =
        (name(), expression(), any::<bool>()).prop_map(|(field, value, percent)| Noise { field, value, percent });
    let binding =
        (name(), expression(), vec(name(), 0..3)).prop_map(|(name, value, axes)| Binding { name, value, axes }.into());
    prop_oneof![
        (kind, any::<bool>(), vec(field, 1..3)).prop_map(|(kind, angle, fields)| Statement::Field {
            kind,
            angle: angle && kind == FieldKind::Real,
            fields
        }),
        vec(input, 1..3).prop_map(Statement::Input),
        vec(function, 1..3).prop_map(Statement::Function),
        vec(noise, 1..3).prop_map(Statement::Noise),
        (name(), text()).prop_map(|(axis, unit)| Statement::Unit { axis, unit: unit.into() }),
        vec(extent, 1..3).prop_map(Statement::Domain),
        (equation(), vec(definition(), 1..3)).prop_map(|(condition, places)| Statement::Boundary { condition, places }),
        vec(equation(), 1..3).prop_map(Statement::Initial),
        (vec(text().prop_map(Spanned::from), 1..3), vec(binding, 0..3))
            .prop_map(|(files, bindings)| Statement::Data { files, bindings }),
        vec(param, 1..3).prop_map(Statement::Param),
        definition().prop_map(Statement::Let),
        equation().prop_map(Statement::Equation),
        (equation(), number()).prop_map(|(equation, percent)| Statement::Expect { equation, percent: percent.into() }),
    ]
}

fn seeded() -> ProptestConfig {
    ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn print_then_parse_is_the_identity(statements in vec(statement().prop_map(Spanned::from), 0..4)) {
        let spec = Spec { statements };
        let printed = spec.to_string();
        let parsed = |text: &str| parse("spec", text).map_err(|errors| format!("{text}{}", errors.plain()));
        prop_assert_eq!(parsed(&printed), Ok(spec.clone()));

        let formatted = format("spec", &printed.replace(", ", " , # note\n\n\t")).unwrap();
        prop_assert_eq!(parsed(&formatted), Ok(spec));
        prop_assert_eq!(format("spec", &formatted).unwrap(), formatted);
    }

    #[test]
    fn every_error_has_a_place_and_a_fix(source in "(field|data|let|in|at|[-+*/^=,.%#(){}\\[\\]\"'uψ2 \n−]){0,20}") {
        for error in parse("spec", &source).err().iter().flat_map(|errors| errors.errors()) {
            let span = error.span.unwrap();
            prop_assert!(source.get(span.start..span.end).is_some_and(|text| !text.is_empty()));
            prop_assert!(!error.fix.is_empty() && !error.cause.contains("_statement"));
        }
    }
}

#[test]
fn operators_bind_as_in_mathematics() {
    let same = |a: &str, b: &str| parse_expression(a).unwrap() == parse_expression(b).unwrap();
    assert!(same("-u^2", "-(u^2)"));
    assert!(same("a^b^c", "a^(b^c)"));
    assert!(same("a^-b*c", "(a^(-b))*c"));
    assert!(same("a + b*c except d", "(a + (b*c)) except d"));
    assert!(same("a except b varying in t", "(a except b) varying in t"));
    assert!(!same("a/b*c", "a/(b*c)"));
}

#[test]
fn nesting_is_limited_but_length_is_not() {
    for (open, close) in [("(", ")"), ("sin(", ")"), ("{", "}"), ("-", ""), ("u^", "")] {
        let nested = |depth: usize| parse_expression(&format!("{}u{}", open.repeat(depth), close.repeat(depth)));
        assert!(nested(MAX_NESTING).is_ok(), "{open}");
        assert!(nested(50_000).unwrap_err().cause.contains("nested deeper"), "{open}");
    }
    assert!(parse_expression(&format!("u{}", " - u^2*-u".repeat(10_000))).is_ok());
}

#[test]
fn formatting_tidies_spaces_and_keeps_comments() {
    let untidy = "

#Title\t
FIELD u ( x,t )#one


domain x in - 1 .. .5  Periodic
data “a.mat”{u=usol [x,t]}
data 'b.csv' {
# first
      t=column( 1 )
}
u_t=−u × u_x+
# why
find( { u ^ -2 ,
u_xx
} )
expect u_t = 2 * u within 5 %";
    let tidy = r#"#Title
field u(x, t)  #one

domain x in -1..0.5 periodic
data "a.mat" { u = usol[x, t] }
data "b.csv" {
  # first
  t = column(1)
}
u_t = -u * u_x +
  # why
  find({u^-2,
    u_xx
  })
expect u_t = 2*u within 5%
"#;
    assert_eq!(format("spec", untidy).unwrap(), tidy);
}
