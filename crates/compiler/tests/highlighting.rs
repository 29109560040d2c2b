//! The TextMate grammar, on real specs.
//!
//! It holds only `match` rules with no look-around, which this crate's regexes read as an editor's do.

mod common;

use common::{good_specs, in_crate};
use regex::Regex;

/// Each rule's pattern and scope, in order.
fn rules() -> Option<Vec<(Regex, String)>> {
    let Ok(text) = std::fs::read_to_string(in_crate("../../grammar/pde.tmLanguage.json")) else {
        println!("skipped: the grammar is not beside this crate");
        return None;
    };
    let grammar: serde_json::Value = serde_json::from_str(&text).unwrap();
    let rule = |rule: &serde_json::Value| {
        (Regex::new(rule["match"].as_str().unwrap()).unwrap(), rule["name"].as_str().unwrap().to_owned())
    };
    Some(grammar["patterns"].as_array().unwrap().iter().map(rule).collect())
}

/// As an editor does it: the earliest match wins, and among those the first rule. Nothing but blanks may be skipped.
fn scopes<'a>(rules: &'a [(Regex, String)], line: &'a str) -> Vec<(&'a str, &'a str)> {
    let (mut at, mut scoped) = (0, Vec::new());
    while !line[at..].trim().is_empty() {
        let matches = rules.iter().filter_map(|(pattern, scope)| Some((pattern.find_at(line, at)?, scope)));
        let (found, scope) = matches.min_by_key(|(found, _)| found.start()).expect(line);
        assert_eq!(line[at..found.start()].trim(), "", "in {line}");
        scoped.push((found.as_str(), scope.as_str()));
        at = found.end();
    }
    scoped
}

#[test]
fn every_token_of_every_spec_has_a_scope() {
    let Some(rules) = rules() else { return };
    for (name, source) in good_specs() {
        for (text, scope) in source.lines().flat_map(|line| scopes(&rules, line)) {
            assert!(!scope.starts_with("invalid"), "{text} in {name}");
            assert_eq!(pidlc_syntax::is_keyword(text.trim()), scope.starts_with("keyword.other"), "{text} in {name}");
        }
    }
}

#[test]
fn tokens_get_the_right_scopes() {
    let Some(rules) = rules() else { return };
    let lines = [
        "complex field ψ(x, t)  # a \"wave\"",
        "domain x in 0..1.5e-3 periodic",
        "data \"run #1.csv\"",
        "u2_t = sin(pi*x)**sine except find",
    ];
    let scoped = lines.iter().flat_map(|line| scopes(&rules, line)).map(|(text, scope)| format!("{text:14} {scope}\n"));
    insta::assert_snapshot!("scopes", scoped.collect::<String>());
}
