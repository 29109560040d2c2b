//! Damaged files are refused or read, but never cause a panic.

use std::path::Path;

use pidlc_data::{load, starter_spec};

use crate::support::*;

/// Raise it with `PIDLC_CORRUPTIONS` for a longer search.
fn rounds() -> usize {
    std::env::var("PIDLC_CORRUPTIONS").map_or(150, |rounds| rounds.parse().unwrap())
}

/// Writing over a file makes some file systems wait for the disk, so it is removed first.
fn replace(path: &Path, bytes: &[u8]) {
    if path.exists() {
        std::fs::remove_file(path).unwrap();
    }
    std::fs::write(path, bytes).unwrap();
}

fn samples() -> Vec<(String, Vec<u8>)> {
    let paths = fixtures().read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    let mut samples: Vec<_> = paths
        .map(|path| (path.file_name().unwrap().to_str().unwrap().to_owned(), std::fs::read(path).unwrap()))
        .collect();
    samples.retain(|(name, _)| name != "make.py" && name != "requirements.txt");
    samples.sort();
    samples
}

#[test]
fn a_truncated_binary_file_is_refused_or_read_in_full() {
    let (model, folder) = (compile(&spec("data \"a\"")), folder_with(&[]));
    let read = |bytes: &[u8]| {
        replace(&folder.path().join("a"), bytes);
        load(&model, folder.path()).map(|loaded| field_bits(&loaded, 0))
    };
    for (name, bytes) in samples().into_iter().filter(|(name, _)| !name.ends_with(".csv") && !name.ends_with(".txt")) {
        let whole = read(&bytes).ok();
        for length in (0..bytes.len()).step_by(bytes.len() / rounds() + 1) {
            // The cut may spare everything that is read.
            assert!(read(&bytes[..length]).ok().is_none_or(|part| Some(part) == whole), "{name} cut to {length} bytes");
        }
    }
}

#[test]
fn corrupt_files_give_finite_readings_or_an_error() {
    let models = ["", "u = matrix[t, x]"].map(|entries| compile(&spec(&format!("data \"a\" {{ {entries} }}"))));
    let (folder, mut random) = (folder_with(&[]), Random(2024));
    let path = folder.path().join("a");
    for (name, sample) in samples() {
        for round in 0..rounds() {
            let mut bytes = sample.clone();
            for _ in 0..=random.below(4) {
                let at = random.below(bytes.len());
                match random.below(6) {
                    0 => bytes[at] ^= 1 << random.below(8),
                    1 => bytes[at] = random.below(256) as u8,
                    2 => bytes[at] = b"\0\"\n,;-e:"[random.below(8)],
                    3 => bytes.iter_mut().skip(at).take(4).for_each(|byte| *byte = 0xff),
                    4 => bytes[at] = 0x7f,
                    _ => _ = bytes.remove(at),
                }
            }
            replace(&path, &bytes);
            for loaded in models.iter().filter_map(|model| load(model, folder.path()).ok()) {
                let mut readings = loaded.experiments[0].readings[0].iter();
                assert!(
                    readings.all(|at| at.value.is_finite() && at.point.iter().all(|x| x.is_finite())),
                    "{name}, round {round}"
                );
            }
            // It reads every variable, whatever became of the names.
            if let Some(spec) = starter_spec(&path, folder.path()).ok().filter(|_| round % 10 == 0) {
                compile(&spec);
            }
        }
    }
}
