//! Prints what a spec reads: `inspect SPEC`. docs/data.md times the readers with it.

use std::path::Path;

use miette::{IntoDiagnostic, miette};

fn main() -> miette::Result<()> {
    let name = std::env::args().nth(1).ok_or_else(|| miette!("usage: inspect SPEC"))?;
    let path = Path::new(&name);
    let model = pidlc_compiler::compile(&name, &std::fs::read_to_string(path).into_diagnostic()?)?.model;
    let loaded = pidlc_data::load(&model, path.parent().unwrap_or(path))?;
    loaded.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    print!("{}", loaded.summary);
    Ok(())
}
