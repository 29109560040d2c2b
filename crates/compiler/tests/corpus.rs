//! Whole specs: the corpus beside this file, the project's examples, the manual and the benchmarks.

mod common;

use common::{compiled, full_law, good_specs, in_crate, specs_in};
use pidlc_compiler::{Stage, compile, describe, export_spec, format};

#[test]
fn good_specs_match_their_snapshots() {
    for (name, source) in specs_in("tests/good") {
        let compiled = compiled(&source);
        let law = full_law(&compiled.model);
        let mut sections = vec![compiled.show(Stage::Checked), compiled.show(Stage::Terms)];
        sections.extend(compiled.warnings.iter().map(|warning| format!("warning: {warning}\n")));
        sections.push(
            describe(&compiled.model, &law)
                .iter()
                .map(|equation| format!("{}\n{}\n{}\n", equation.text, equation.latex, equation.tidy))
                .collect(),
        );
        insta::assert_snapshot!(format!("good_{name}"), sections.join("\n"));
    }
}

#[test]
fn bad_specs_match_their_snapshots() {
    for (name, source) in specs_in("tests/bad") {
        let errors = compile(&name, &source).expect_err(&name);
        let entries = errors.errors().iter().map(|error| {
            let place = error
                .span
                .zip(error.position(&source))
                .map(|(span, (line, _))| format!("{line}: «{}» ", &source[span.start..span.end]));
            format!("{}{error}\n    {}\n", place.unwrap_or_default(), error.fix)
        });
        insta::assert_snapshot!(format!("bad_{name}"), entries.collect::<String>());
    }
}

#[test]
fn the_graph_is_shared_and_can_be_drawn() {
    let compiled = compiled("field u(x, t)\nparam D\nu_t = D*u_xx + find({u*u_x, u^2*u_x, sin(u^2)})");
    insta::assert_snapshot!("graph", compiled.show(Stage::Graph) + "\n" + &compiled.show(Stage::Dot));
}

#[test]
fn data_blocks_reach_the_model_as_written() {
    let source = std::fs::read_to_string(in_crate("tests/good/flow.pde")).unwrap();
    let model = compiled(&source).model;
    let bindings = model.sources.iter().flat_map(|experiment| &experiment.bindings);
    let lines = bindings.map(|binding| {
        format!("{} => {:?} {:?}\n", &source[binding.span.start..binding.span.end], binding.value, binding.axes)
    });
    insta::assert_snapshot!("bindings", lines.collect::<String>());
}

#[test]
fn formatting_keeps_the_meaning_and_the_comments() {
    for (name, source) in good_specs() {
        let formatted = format(&name, &source).unwrap();
        assert_eq!(compiled(&formatted).show(Stage::Ast), compiled(&source).show(Stage::Ast), "{name}");
        assert_eq!(formatted.matches('#').count(), source.matches('#').count(), "{name}");
        assert_eq!(format(&name, &formatted).unwrap(), formatted, "{name}");
    }
}

#[test]
fn an_exported_law_is_a_spec_with_the_same_terms_and_no_unknowns() {
    for (name, source) in good_specs() {
        let model = compiled(&source).model;
        let exported = export_spec(&model, &full_law(&model));
        let closed = compiled(&exported).model;
        assert!(!closed.has_unknowns(), "{name}");
        assert_eq!(
            (&closed.axes, &closed.fields, closed.conditions.len()),
            (&model.axes, &model.fields, model.conditions.len())
        );
        // A curve is written out as several terms, so `curves.rs` compares those laws by value.
        if !model.functions.is_empty() {
            continue;
        }
        for (equation, text) in closed.equations.iter().zip(describe(&model, &full_law(&model))) {
            let mut written: Vec<f64> =
                equation.known.iter().map(|known| closed.coefficient(known, &[]).norm()).collect();
            let mut fitted: Vec<f64> = text.terms.iter().map(|(_, estimate)| estimate.value.norm()).collect();
            written.sort_by(f64::total_cmp);
            fitted.sort_by(f64::total_cmp);
            assert_eq!(written, fitted, "{exported}");
        }
    }
}

#[test]
fn every_spec_in_the_language_reference_compiles() {
    let Ok(page) = std::fs::read_to_string(in_crate("../../docs/language.md")) else {
        return println!("skipped: the docs are not beside this crate");
    };
    let blocks: Vec<&str> = page.split("```pde\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(!blocks.is_empty());
    for block in blocks {
        assert_eq!(compiled(block).warnings, [], "{block}");
        assert_eq!(format("block", block).unwrap(), block);
    }
}

#[test]
fn the_examples_have_the_published_library_sizes() {
    let specs = specs_in("../../specs");
    let sizes = |source: &str| {
        compiled(source).model.equations.iter().map(|equation| equation.candidates.len()).collect::<Vec<_>>()
    };
    let found: std::collections::BTreeMap<&str, Vec<usize>> =
        specs.iter().map(|(name, source)| (name.as_str(), sizes(source))).collect();
    let published: [(&str, &[usize]); 8] = [
        ("burgers", &[16]),
        ("source", &[28]),
        ("kuramoto", &[36]),
        ("schrodinger", &[40]),
        ("vorticity", &[60, 0]),
        ("lambda_omega", &[110, 110]),
        ("fitzhugh", &[70, 70]),
        ("scratch", &[8]),
    ];
    for (name, sizes) in published {
        assert_eq!(found[name], sizes, "{name}");
    }
}
