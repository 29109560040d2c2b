//! The manual says what the product does.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::support::{Ended, Folder, PIDLC};

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The language and text of each fenced block of a page.
fn blocks(page: &Path) -> Vec<(String, String)> {
    let page = fs::read_to_string(page).unwrap();
    let fenced = page.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    fenced.map(|(language, text)| (language.into(), format!("{text}\n"))).collect()
}

#[test]
fn every_spec_in_the_manual_compiles_without_a_warning() {
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.chain([repository().join("README.md")]);
    let mut count = 0;
    for page in pages.filter(|page| page.is_file() && page.extension().is_some_and(|it| it == "md")) {
        for (_, text) in blocks(&page).iter().filter(|(language, _)| language == "pde") {
            let spec = pidlc::Spec::parse(text).unwrap_or_else(|error| panic!("{}:\n{error:?}", page.display()));
            assert!(spec.warnings().is_empty(), "{}: {:?}", page.display(), spec.warnings());
            count += 1;
        }
    }
    assert!(count >= 10, "only {count} specs were found");
}

/// Saves each spec under the name in its first line, and runs each shell block. Printed digits are not compared.
#[test]
fn the_tutorial_works_as_written() {
    let folder = Folder::empty();
    let others = env::var_os("PATH").unwrap();
    let path =
        env::join_paths([Path::new(PIDLC).parent().unwrap().into()].into_iter().chain(env::split_paths(&others)));
    let path = path.unwrap();
    let mut printed = String::new();
    for (language, text) in blocks(&repository().join("docs/tutorial.md")) {
        if language == "pde" {
            let (name, _) = text.trim_start_matches("# ").split_once(':').unwrap();
            folder.write(name, &text);
        } else if language == "sh" {
            let mut shell = Command::new("sh");
            shell.args(["-exc", &text]).current_dir(folder.path("")).env("PATH", &path);
            let Ended { stdout, stderr, .. } = Ended::from(shell.output().unwrap()).with(0, "");
            printed += &(stdout + &stderr);
        }
    }
    for promise in ["verdict: confident", "forward solve: differs from the readings", "1 passed, 0 failed"] {
        assert!(printed.contains(promise), "no {promise:?} in\n{printed}");
    }
    for file in ["run/report.html", "forecast.csv", "forecast.svg"] {
        assert!(folder.path(file).is_file(), "no {file}");
    }
}
