//! Which terms are merged, which must stay apart, and what is refused as too large.

mod common;

use common::compiled;
use pidlc_compiler::compile;

fn candidates(declarations: &str, right_side: &str) -> Vec<String> {
    let model = compiled(&format!("{declarations}\nu_t = {right_side}")).model;
    model.equations[0].candidates.iter().map(|term| term.text.clone()).collect()
}

fn count(set: &str) -> usize {
    candidates("field u(x, t), v(x, t)", &format!("find({set})")).len()
}

#[test]
fn identities_are_found_at_any_scale() {
    for scale in ["1", "1000", "1e-6", "1e9", "2*pi/1900"] {
        let x = format!("({scale}*x)");
        assert_eq!(count(&format!("poly({{sin({x}), cos({x})}}, 3)")), 7, "{scale}");
        assert_eq!(count(&format!("{{sin(3*{x}), sin({x}), sin({x})^3}}")), 2, "{scale}");
        assert_eq!(count(&format!("{{sin({x} + 1), sin({x}), cos({x})}}")), 2, "{scale}");
        assert_eq!(count(&format!("{{exp({x})^2, exp(2*{x}), exp({x})*exp(-{x}), 1}}")), 2, "{scale}");
        assert_eq!(count(&format!("{{tan({x})*cos({x}), sin({x})}}")), 1, "{scale}");
        assert_eq!(count(&format!("poly(x, 4) * poly({{sin({x}), cos({x})}}, 2)")), 25, "{scale}");
    }
    assert_eq!(count("{1, u/(500 + u), 1/(500 + u)}"), 2);
    assert_eq!(count("{log(u), log(v), log(2*u), 1, sqrt(u)^2, u}"), 4);
    assert_eq!(count("{1, sin(x)^2, cos(x)^2, exp(-(x - 500)^2), exp(x/0.001), sin(1000*x)}"), 5);
    assert_eq!(count("poly({sin(x), cos(x), sin(t), cos(t)}, 5)"), 61);
    assert_eq!(count("{poly(x - 1000, 4), x^2}"), 5);
}

#[test]
fn terms_that_only_look_alike_stay() {
    let sets = [
        ("{sin(1000*x), sin(1001*x), cos(1000*x), x, 1}", 5),
        ("{exp(x/0.001), exp(x/0.002), exp(-x/0.001), 1, x}", 5),
        ("{sin(1e-9*x), x, x^3}", 3),
        ("{tanh(1e6*u), tanh(2e6*u), u/abs(u)}", 3),
        ("{abs(x - 500), x, 1}", 3),
        ("{exp(-(x - 500)^2), exp(-(x - 501)^2), exp(-(x - 500)^2/1e-8)}", 3),
        ("{sqrt(u - 1e4), log(-u), u}", 3),
        ("{u, u + 1e-14*u_x}", 2),
        ("poly(x - 1e6, 6)", 7),
        ("{poly(u, 30), sin(u), exp(u), 1/(1 + u^2)}", 34),
        ("{u, abs(u), u*abs(u), u^2}", 4),
    ];
    for (set, expected) in sets {
        assert_eq!(count(set), expected, "{set}");
    }
}

#[test]
fn what_is_equal_depends_on_the_kind_of_field() {
    let find = "find({u, abs(u), u^2, abs(u)^2, u*conj(u), re(u), im(u)})";
    assert_eq!(candidates("positive field u(t)", find), ["u", "u^2"]);
    assert_eq!(candidates("field u(t)", find), ["u", "abs(u)", "u^2"]);
    assert_eq!(candidates("complex field u(t)", find), ["u", "abs(u)", "u^2", "abs(u)^2", "re(u)"]);
}

#[test]
fn a_field_does_not_cancel_where_it_can_be_zero() {
    assert_eq!(candidates("field u(x, t)", "find({u/u, x*u/x})"), ["u/u", "u"]);
    assert_eq!(candidates("positive field u(x, t)", "find(u/u)"), ["1"]);
}

#[test]
fn the_simpler_term_wins_and_then_the_first() {
    let field = "field u(x, y, t)";
    assert_eq!(candidates(field, "find({lap(u), u_yy, u_xx})"), ["u_yy", "u_xx"]);
    assert_eq!(candidates(field, "find({cos(x)^2, sin(x)^2, 1})"), ["cos(x)^2", "1"]);
    assert_eq!(candidates(field, "find(u) - 2*x*find({1, u})/y"), ["u", "x/y", "x*u/y"]);
}

#[test]
fn a_param_takes_one_direction_and_a_number_takes_each_term() {
    let find = "find({u, u_xx, u_yy})";
    assert_eq!(candidates("field u(x, y, t)\nparam D", &format!("D*lap(u) + {find}")), ["u", "u_xx"]);
    assert_eq!(candidates("field u(x, y, t)\nparam D = 2", &format!("D*lap(u) + {find}")), ["u"]);
}

#[test]
fn probes_are_few_and_outside_the_library() {
    let model = compiled("field u(x, y, t), v(x, y, t), w(x, y, t)\nu_tt = find({u, v, w, u_xx})\nv_x + w_y = 0").model;
    let probes: Vec<&str> = model.equations[0].probes.iter().map(|term| term.text.as_str()).collect();
    assert_eq!(probes[..7], ["1", "u_x", "u_y", "u_yy", "u_t", "u*u_x", "u*u_y"]);
    assert_eq!(probes.len(), 27);
    assert!(model.equations[1].probes.is_empty());
}

#[test]
fn the_documented_sizes_compile() {
    assert_eq!(count("poly({u, v}, 12) * poly({u_x, v_x}, 8)"), 91 * 45);
    assert_eq!(count("diff(tanh(u*v), x, 8)"), 1);
}

#[test]
fn growth_through_lets_and_params_is_refused() {
    let chain = |length: usize, link: fn(usize) -> String| (1..=length).map(link).collect::<String>();
    let specs = [
        (chain(60, |n| format!("let a{n} = sin(a{0}) + cos(a{0})\n", n - 1)), "symbols"),
        (chain(60, |n| format!("let a{n} = sin(a{})\n", n - 1)), "levels"),
        (chain(60, |n| format!("let a{n} = {{a{0}, a{0}}}\n", n - 1)), "5000 terms"),
        (chain(60, |n| format!("let a{n} = a{0} * a{0}\n", n - 1)), "power"),
        (chain(250, |n| format!("param p{n} = -(-p{})\n", n + 1)) + "param p251 = 1\n", "levels"),
        (format!("let s = poly({{u, x, t}}, 28)\nlet all = {{{}}}\n", "s, ".repeat(5000)), "5000 terms"),
        ("u_t = find(poly({sin(u), exp(u), tanh(u)}, 15))\n".to_owned(), "same variables"),
    ];
    for (statements, cause) in specs {
        let errors = compile("spec", &format!("field u(x, t)\nlet a0 = u\n{statements}u_t = u")).unwrap_err();
        assert!(errors.errors()[0].cause.contains(cause), "{}", errors.plain());
    }
}
