//! Damaged files are refused or read, but never cause a panic.

use std::io::{Cursor, Read, Write};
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
    let runs =
        "Date,Time,x,u,w,run\n31/01/24,23:59,0,1,2,a\n31/01/24,24:00,1,2,2,a\n01/02/24,00:01,0,3,4,b\nMean,1,1,1,1,\n";
    samples.push(("runs.csv".into(), runs.into()));
    samples.push(("headings.csv".into(), wide("# t,x-1 m,x0 cm,x=0.5 mm,–2 m\n").into()));
    samples.sort();
    samples
}

fn corrupt(bytes: &mut Vec<u8>, random: &mut Random) {
    for _ in 0..=random.below(4) {
        let at = random.below(bytes.len());
        match random.below(7) {
            0 => bytes[at] ^= 1 << random.below(8),
            1 => bytes[at] = random.below(256) as u8,
            2 => bytes[at] = b"\0\"\n,;-e:=*([9"[random.below(13)],
            3 => bytes.iter_mut().skip(at).take(4).for_each(|byte| *byte = 0xff),
            4 => bytes[at] = 0x7f,
            5 => _ = bytes.splice(at..at, *b"99999"),
            _ => _ = bytes.remove(at),
        }
    }
}

/// A zip archive's checksums would stop every change before a parser saw it, so the part with the values is changed instead.
fn corrupt_inside(archive: &[u8], random: &mut Random) -> Option<Vec<u8>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(archive)).ok()?;
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..archive.len() {
        let (mut part, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        part.read_to_end(&mut bytes).unwrap();
        let name = String::from_utf8_lossy(part.name_raw()).into_owned();
        if ["content.xml", "sheet1.xml", "u.npy", "rows.npy"].iter().any(|end| name.ends_with(end)) {
            corrupt(&mut bytes, random);
        }
        writer
            .start_file(
                name,
                zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
            )
            .unwrap();
        writer.write_all(&bytes).unwrap();
    }
    Some(writer.finish().unwrap().into_inner())
}

#[test]
fn a_truncated_binary_file_is_refused_or_read_in_full() {
    let (model, folder) = (compile(&spec("data \"a\"")), folder_with(&[]));
    let read = |bytes: &[u8]| {
        replace(&folder.path().join("a"), bytes);
        load(&model, folder.path()).map(|loaded| field_bits(&loaded, 0))
    };
    for (name, bytes) in
        samples().into_iter().filter(|(name, _)| ![".csv", ".txt"].iter().any(|end| name.ends_with(end)))
    {
        let whole = read(&bytes).ok();
        for length in (0..bytes.len()).step_by(bytes.len() / rounds() + 1) {
            // The cut may spare everything that is read.
            assert!(read(&bytes[..length]).ok().is_none_or(|part| Some(part) == whole), "{name} cut to {length} bytes");
        }
    }
}

#[test]
fn corrupt_files_give_finite_readings_or_an_error() {
    let models = [("", ""), ("", "u = matrix[t, x]"), ("input w", "by = run")]
        .map(|(statement, entries)| compile(&spec(&format!("{statement}\ndata \"a\" {{ {entries} }}"))));
    let beside = std::fs::read(fixtures().join("plain.h5")).unwrap();
    let (folder, mut random) = (folder_with(&[("plain.h5", &beside)]), Random(2024));
    let path = folder.path().join("a");
    for (name, sample) in samples() {
        for round in 0..rounds() {
            let bytes = (round % 2 == 1).then(|| corrupt_inside(&sample, &mut random)).flatten().unwrap_or_else(|| {
                let mut bytes = sample.clone();
                corrupt(&mut bytes, &mut random);
                bytes
            });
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
