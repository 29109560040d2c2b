//! The crate's modules form a line.

use std::path::Path;

const LINE: &str = "error limits time units names missing bytes array table dataset formats mapping experiments points \
                    starter write";

fn text_below(path: &Path) -> String {
    match path.read_dir() {
        Ok(entries) => entries.map(|entry| text_below(&entry.unwrap().path())).collect(),
        Err(_) => std::fs::read_to_string(path).unwrap(),
    }
}

#[test]
fn each_module_uses_only_those_before_it() {
    let line: Vec<&str> = LINE.split(' ').collect();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let Some(place) = line.iter().position(|module| *module == name) else {
            assert_eq!(name, "lib");
            continue;
        };
        let text = text_below(&path);
        assert!(!text.contains("crate::{"), "{name}");
        for later in &line[place + 1..] {
            assert!(
                ![";", "::"].iter().any(|end| text.contains(&format!("crate::{later}{end}"))),
                "{name} uses {later}"
            );
        }
    }
}
