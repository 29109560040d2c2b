//! No bytes make the front end panic, and whatever it prints it can read again. From `crates/compiler`:
//!
//! ```sh
//! mkdir -p fuzz/corpus/spec
//! cargo +nightly fuzz run -s none spec fuzz/corpus/spec tests/good tests/bad \
//!   -- -dict=fuzz/spec.dict -max_total_time=600
//! ```
#![no_main]

use pidlc_compiler::{Stage, compare, compile, decode, describe, export_spec, format};
use pidlc_model::{Curve, EquationLaw, Estimate, Law, Model, Wave};
use pidlc_syntax::parse;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Printing adds spaces, which could take a spec near the size limit past it.
    if bytes.len() < pidlc_syntax::MAX_SPEC_BYTES / 64
        && let Ok(decoded) = decode("spec", bytes)
    {
        round_trip(&decoded.text);
        compile_and_print(&decoded.text);
    }
});

fn round_trip(source: &str) {
    let Ok(spec) = parse("spec", source) else { return };
    assert_eq!(parse("printed", &spec.to_string()).unwrap(), spec);
    let formatted = format("spec", source).unwrap();
    assert_eq!(parse("formatted", &formatted).unwrap(), spec);
    assert_eq!(format("formatted", &formatted).unwrap(), formatted);
}

fn compile_and_print(source: &str) {
    let compiled = match compile("spec", source) {
        Ok(compiled) => compiled,
        Err(errors) => {
            assert!(!errors.plain().is_empty());
            let mut spans = errors.errors().iter().filter_map(|error| error.span);
            return assert!(spans.all(|span| source.get(span.start..span.end).is_some()));
        }
    };
    for stage in [Stage::Checked, Stage::Terms, Stage::Graph, Stage::Dot] {
        assert!(!compiled.show(stage).is_empty());
    }
    let (model, law) = (&compiled.model, some_law(&compiled.model));
    compare(model, &law);
    let texts = describe(model, &law).into_iter().flat_map(|equation| [equation.text, equation.tidy]);
    for text in texts.chain([export_spec(model, &law)]).filter(|text| text.len() <= pidlc_syntax::MAX_SPEC_BYTES) {
        parse("law", &text).unwrap();
    }
}

fn some_law(model: &Model) -> Law {
    let estimate = Estimate { value: 0.37.into(), std_error: 0.01 };
    let curve = Curve { waves: vec![Wave { weight: 0.37, frequency: 2.0, phase: -1.0 }], ..Curve::default() };
    let equations = model.equations.iter().map(|equation| EquationLaw {
        known: vec![estimate; equation.known.len()],
        found: (0..equation.candidates.len()).map(|index| (index, estimate)).collect(),
        varying: equation.varying.iter().map(|(index, _)| (*index, curve.clone())).collect(),
    });
    Law {
        params: vec![estimate; model.params.len()],
        equations: equations.collect(),
        functions: vec![curve.clone(); model.functions.len()],
        ..Law::default()
    }
}
