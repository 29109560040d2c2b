//! What the test files share. Each of them uses only a part.
#![allow(dead_code)]

use std::path::{Path, PathBuf};

use pidlc_compiler::{Compiled, compile};
use pidlc_model::{Complex64, EquationLaw, Estimate, Formula, Graph, Law, Model, Node, NodeId};
use proptest::test_runner::{Config as ProptestConfig, RngSeed};

pub fn in_crate(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The name and text of each spec in a folder, which is given from this crate. There are none if it is absent.
pub fn specs_in(folder: &str) -> Vec<(String, String)> {
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(in_crate(folder)).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "pde"));
    paths.sort();
    let read = |path: &PathBuf| {
        (path.file_stem().unwrap().to_string_lossy().into_owned(), std::fs::read_to_string(path).unwrap())
    };
    paths.iter().map(read).collect()
}

/// The corpus and the project's example specs.
pub fn good_specs() -> Vec<(String, String)> {
    [specs_in("tests/good"), specs_in("../../specs")].concat()
}

pub fn compiled(source: &str) -> Compiled {
    compile("test.pde", source).unwrap_or_else(|errors| panic!("{source}\n{}", errors.plain()))
}

pub fn estimate(value: impl Into<Complex64>, std_error: f64) -> Estimate {
    Estimate { value: value.into(), std_error }
}

/// A law whose first equation keeps the `found` terms. A known coefficient with a param gets the first param's error.
pub fn law(model: &Model, params: &[Estimate], found: &[(&str, Estimate)]) -> Law {
    let values: Vec<f64> = params.iter().map(|param| param.value.re).collect();
    let mut equations = Vec::new();
    for equation in &model.equations {
        let known = equation.known.iter().map(|known| {
            let is_number = matches!(model.graph[known.coefficient], Node::Number(_));
            estimate(model.coefficient(known, &values), if is_number { 0.0 } else { params[0].std_error })
        });
        equations.push(EquationLaw { known: known.collect(), ..EquationLaw::default() });
    }
    let index = |text: &str| model.equations[0].candidates.iter().position(|term| term.text == text).expect(text);
    equations[0].found = found.iter().map(|(text, estimate)| (index(text), *estimate)).collect();
    equations[0].found.sort_by_key(|(index, _)| *index);
    Law { params: params.to_vec(), equations, ..Law::default() }
}

/// A law that keeps every candidate, with coefficients of both signs and many digits.
pub fn full_law(model: &Model) -> Law {
    let some = |index: usize| estimate((index as f64 + 1.0).sin() * 1.5, 0.003);
    let params: Vec<Estimate> =
        (0..model.params.len()).map(|index| estimate(some(index).value.norm(), 0.003)).collect();
    let mut law = law(model, &params, &[]);
    for (equation, law) in model.equations.iter().zip(&mut law.equations) {
        law.found = (0..equation.candidates.len()).map(|index| (index, some(index))).collect();
    }
    law
}

/// An expression of `x` as the compiler lowers it, added to another graph.
pub fn function_of_x(graph: &mut Graph, text: &str) -> NodeId {
    let model = compiled(&format!("field u(x, t)\ninitial u = {text}\nu_t = u")).model;
    let (root, argument) = (model.conditions[0].value.node, graph.add(Node::Coordinate(0)));
    Formula { graph: model.graph, derivatives: vec![root], rounded: root }.add_to(graph, root, argument)
}

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}
