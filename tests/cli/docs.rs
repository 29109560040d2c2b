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

/// Marks output that a page leaves out: whole lines, or the end of one.
const CUT: &str = "...";

/// A line's text with `#` for each number, and the numbers. A digit that follows `^` or a letter is text.
fn without_numbers(line: &str) -> (String, Vec<f64>) {
    let (mut text, mut numbers, mut rest) = (String::new(), Vec::new(), line);
    while let Some(first) = rest.chars().next() {
        let may_start = first.is_ascii_digit() && !text.ends_with(|last: char| last == '^' || last.is_alphabetic());
        let ends = (1..=rest.len()).rev().filter(|_| may_start);
        let number =
            ends.filter_map(|end| rest.get(..end)).find(|own| !own.ends_with('.') && own.parse::<f64>().is_ok());
        match number {
            Some(number) => {
                text.push('#');
                numbers.push(number.parse().unwrap());
            }
            None => text.push(first),
        }
        rest = &rest[number.map_or(first.len_utf8(), str::len)..];
    }
    (text, numbers)
}

/// The words must be the same. An equation's numbers must be within 3%, so that a change in the last digits passes.
/// The lines that have a label hold errors and other rough figures, which must be within a quarter.
fn agrees(shown: &str, printed: &str) -> bool {
    let start = shown.strip_suffix(CUT);
    let ((words, numbers), (printed_words, printed_numbers)) =
        (without_numbers(start.unwrap_or(shown)), without_numbers(printed));
    let tolerance = if shown.contains(": ") { 0.25 } else { 0.03 };
    let has_words = if start.is_some() { printed_words.starts_with(&words) } else { printed_words == words };
    has_words && numbers.iter().zip(printed_numbers).all(|(shown, own)| (own - shown).abs() <= tolerance * shown)
}

#[test]
fn shown_output_may_differ_only_in_its_last_digits() {
    let shown = "z_t = 4.00*z - 1.5e-3*z^3";
    assert!(agrees(shown, "z_t = 3.987*z - 0.00151*z^3"));
    for wrong in ["4.3*z - 1.5e-3*z^3", "4*z + 1.5e-3*z^3", "4*z - 1.5e-3*z^2", "4*z", "4*z - 1.5e-3*z^3 + 2"] {
        assert!(!agrees(shown, &format!("z_t = {wrong}")), "{wrong}");
    }
    assert!(agrees("noise: 0.1 in z, ...", "noise: 0.11 in z, 3 in y"));
    assert!(!agrees("verdict: confident", "verdict: ambiguous"));
}

/// Runs one command of a session, which must succeed and print the lines that are shown, in their order.
fn replay(folder: &Folder, command: &str, shown: &[&str]) {
    let others = env::var_os("PATH").unwrap();
    let path = [Path::new(PIDLC).parent().unwrap().into()].into_iter().chain(env::split_paths(&others));
    let mut shell = Command::new("sh");
    shell.args(["-ec", &format!("exec 2>&1; {command}")]).current_dir(folder.path(""));
    shell.env("PATH", env::join_paths(path).unwrap());
    let printed = Ended::from(shell.output().unwrap()).with(0, "").stdout;
    let mut lines = printed.lines();
    for shown in shown.iter().filter(|line| **line != CUT) {
        assert!(lines.any(|line| agrees(shown, line)), "`{command}` should print\n{shown}\nbut printed\n{printed}");
    }
}

/// Saves each of a page's specs under the name in its first line, and replays each session.
fn follow(page: &str, folder: &Folder) {
    let (mut unused, mut commands) = (Vec::new(), 0);
    for (language, text) in blocks(&repository().join(page)) {
        match language.as_str() {
            "pde" => {
                let (name, _) = text.trim_start_matches("# ").split_once(':').unwrap();
                folder.write(name, &text);
                unused.push(name.to_owned());
            }
            "console" => {
                for exchange in text.strip_prefix("$ ").unwrap().split("\n$ ") {
                    let lines: Vec<&str> = exchange.lines().collect();
                    replay(folder, lines[0], &lines[1..]);
                    unused.retain(|name| !lines[0].contains(name));
                    commands += 1;
                }
            }
            // `.ci/installs` runs these.
            "sh" if text.lines().all(|line| line.starts_with("cargo ")) => {}
            _ => panic!("{page} has a block that no test runs:\n{text}"),
        }
    }
    assert!(commands > 0, "{page} has no session");
    assert!(unused.is_empty(), "{page} never runs {unused:?}");
}

/// Stands for the root of the checkout.
fn beside_the_examples() -> Folder {
    let folder = Folder::empty();
    std::os::unix::fs::symlink(repository().join("specs"), folder.path("specs")).unwrap();
    folder
}

fn assert_has(folder: &Folder, files: &[&str]) {
    for file in files {
        assert!(folder.path(file).exists(), "no {file}");
    }
}

#[test]
fn the_readme_works_as_written() {
    let folder = beside_the_examples();
    follow("README.md", &folder);
    assert_has(&folder, &["run/report.html", "run/equation.tex", "run/plots"]);
}

#[test]
fn the_tutorial_works_as_written() {
    let folder = Folder::empty();
    fs::copy(repository().join("specs/tutorial/shaker.csv"), folder.path("shaker.csv")).unwrap();
    follow("docs/tutorial.md", &folder);
    assert_has(&folder, &["run/report.html", "run/equation.tex", "run/plots", "release.csv", "release.svg"]);
}

#[test]
fn the_recipes_work_as_written() {
    follow("docs/recipes.md", &beside_the_examples());
}

#[test]
fn the_ambiguous_example_is_as_shown() {
    follow("docs/verdict.md", &beside_the_examples());
}
