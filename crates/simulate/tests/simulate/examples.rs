//! The specs that ship with the project, and those in the manual. A packaged crate has neither.

use std::path::{Path, PathBuf};

use pidlc_model::Model;
use pidlc_simulate::{Options, simulate};

use crate::model;

fn project(path: &str) -> Option<PathBuf> {
    let found = Some(Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)).filter(|path| path.exists());
    found.or_else(|| {
        println!("skipped: {path} is not here");
        None
    })
}

fn specs(folder: &Path) -> Vec<(PathBuf, Model)> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let specs = paths.filter(|path| path.extension().is_some_and(|extension| extension == "pde"));
    specs.map(|path| (path.clone(), model(&std::fs::read_to_string(path).unwrap()))).collect()
}

#[test]
fn every_example_has_labelled_data_and_expectations() {
    let Some(folder) = project("specs") else { return };
    for (path, model) in specs(&folder) {
        assert!(model.has_unknowns() && !model.expectations.is_empty() && !model.sources.is_empty(), "{path:?}");
        for (file, _) in model.sources.iter().flat_map(|source| &source.files) {
            assert!(std::fs::read_to_string(folder.join(file)).unwrap().starts_with("# Simulated"), "{file}");
        }
    }
}

#[test]
fn every_truth_gets_under_way() {
    let Some(folder) = project("specs/truth") else { return };
    for (path, model) in specs(&folder) {
        let range = model.time_axis().and_then(|axis| model.axes[axis].range);
        let time_span = range.map(|[start, end]| [start, start + (end - start) / 100.0]);
        let result = simulate(&model, None, &Options { resolution: vec![8], time_span, ..Options::quick() });
        assert!(result.is_ok(), "{path:?}: {result:?}");
    }
}

#[test]
fn the_manual_s_specs_solve() {
    let Some(page) = project("docs/simulation.md") else { return };
    let text = std::fs::read_to_string(page).unwrap();
    let blocks: Vec<&str> = text.split("```pde\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(!blocks.is_empty());
    for block in blocks {
        let result = simulate(&model(block), None, &Options::quick());
        assert!(result.is_ok(), "{block}: {result:?}");
    }
}
