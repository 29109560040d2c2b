//! Saved runs and checkpoints on disk. `docs/runs.md` describes the files.

mod atomic;
mod checkpoint;
mod exact;
mod folder;
mod format;
mod older;
mod run_file;

use std::path::Path;

use sha2::{Digest, Sha256};

pub use atomic::Staged;
pub use checkpoint::{Inputs, Keeper, Start};
pub use run_file::open_run;

use crate::error::Result;
use crate::{Run, VERSION};

pub const RUN_FILE: &str = "run.json";
pub const REPORT_FILE: &str = "report.html";
const CHECKPOINT_FILE: &str = "checkpoint";
const PLOTS_FOLDER: &str = "plots";
/// Every run has these. The run's own file comes last, so that it marks a complete set.
const FILES: [&str; 6] = [REPORT_FILE, "result.json", "equation.tex", "equation.py", "equation.pde", RUN_FILE];

fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn save_run(folder: &Path, run: &Run) -> Result<()> {
    let (record, saved) = (&run.record, run_file::encode(run));
    // Another version's run stays as that version wrote it, so that it can still open it.
    let is_there = || open_run(folder).is_ok_and(|there| run_file::encode(&there) == saved);
    if record.version != VERSION && is_there() {
        return Ok(());
    }
    let page = run.page();
    let texts = [page.html, run.to_json() + "\n", record.latex_file(), record.python_file(), run.to_spec(), saved];
    let plots = page.plots.into_iter().map(|(name, svg)| (format!("{PLOTS_FOLDER}/{name}"), svg));
    folder::replace(folder, &plots.chain(FILES.map(String::from).into_iter().zip(texts)).collect::<Vec<_>>())?;
    checkpoint::discard(&folder.join(CHECKPOINT_FILE), &Inputs::of(record));
    Ok(())
}
