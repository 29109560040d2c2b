//! Prints what a spec reads: `inspect SPEC [FILE] [--readings]`. `FILE` replaces the spec's first data file.
//! With a data file in place of the spec, prints a starter spec for it.

use std::path::Path;

use miette::{Diagnostic, IntoDiagnostic};
use pidlc_data::DataError;

fn main() -> miette::Result<()> {
    let (flags, paths): (Vec<String>, Vec<String>) = std::env::args().skip(1).partition(|word| word.starts_with("--"));
    let path = Path::new(paths.first().ok_or_else(|| miette::miette!("usage: inspect SPEC [FILE] [--readings]"))?);
    if path.extension().is_none_or(|extension| extension != "pde") {
        print!("{}", pidlc_data::starter_spec(path, Path::new(".")).unwrap_or_else(exit));
        return Ok(());
    }
    let mut model = pidlc_compiler::compile(&paths[0], &std::fs::read_to_string(path).into_diagnostic()?)?.model;
    if let Some((file, source)) = paths.get(1).zip(model.sources.first_mut()) {
        source.files[0].0 = std::path::absolute(file).into_diagnostic()?.to_string_lossy().into_owned();
    }
    let loaded = pidlc_data::load(&model, path.parent().unwrap_or(path)).unwrap_or_else(exit);
    loaded.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    if flags.iter().any(|flag| flag == "--readings") {
        for reading in loaded.experiments.iter().flat_map(|experiment| &experiment.readings).flatten() {
            println!("{:?} {}", &reading.point[..model.axes.len()], reading.value);
        }
    } else {
        print!("{}", loaded.summary);
    }
    Ok(())
}

fn exit<T>(error: DataError) -> T {
    eprintln!("error: {error}");
    error.help().inspect(|help| eprintln!("help: {help}"));
    std::process::exit(1)
}
