//! Specs outside this crate: those of the manual and of the benchmarks.

use std::path::{Path, PathBuf};

use crate::support::*;

fn beside_crate(path: &str) -> Option<PathBuf> {
    let full = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    if !full.exists() {
        println!("skipped: {path} is absent");
    }
    full.exists().then_some(full)
}

#[test]
fn the_specs_of_the_manual_compile_and_their_blocks_are_well_formed() {
    let Some(path) = beside_crate("../../docs/data.md") else { return };
    let manual = std::fs::read_to_string(path).unwrap();
    let specs: Vec<&str> = manual.split("```pde").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(!specs.is_empty());
    for spec in specs {
        let error = pidlc_data::load(&compile(spec), folder_with(&[]).path()).unwrap_err();
        assert!(error.is_absent(), "{spec}\n{error:?}");
    }
}

#[test]
#[ignore = "needs the public files in ../shared, which are not part of the project"]
fn the_benchmarks_that_read_public_files_load() {
    let folder = beside_crate("../../../shared/benchmarks/specs").expect("../shared/benchmarks is absent");
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let spec = std::fs::read_to_string(&path).unwrap();
        if spec.contains("../data/") {
            let loaded =
                pidlc_data::load(&compile(&spec), &folder).unwrap_or_else(|error| panic!("{path:?}\n{error:?}"));
            assert!(
                loaded.warnings.is_empty() && loaded.experiments[0].holes.is_empty(),
                "{path:?}: {:?}",
                loaded.warnings
            );
        }
    }
}
