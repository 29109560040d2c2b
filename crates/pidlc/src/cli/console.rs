//! Stdout, stderr and the progress bar. Nothing here panics on a closed pipe, or lets a name drive the terminal.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use miette::GraphicalTheme;
use pidlc_report::{is_unprintable, printable};

use crate::error::Result;
use crate::{Error, Options, Progress, Run, Spec};

/// The bar's full length.
const STEPS: u64 = 1000;

/// Writes to stdout. A reader that has gone, as after `| head`, is no fault.
pub fn write(content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match content(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::writing(Path::new("stdout"), &error)),
        _ => Ok(()),
    }
}

/// Prints lines on stdout.
pub fn print(text: &str) -> Result<()> {
    write(|out| writeln!(out, "{}", printable(text.trim_end_matches('\n'))))
}

/// Prints JSON, with escapes for the unprintable characters that it allows in its strings.
pub fn print_json(json: &str) -> Result<()> {
    let escaped = |it: char| if is_unprintable(it) { format!("\\u{:04x}", u32::from(it)) } else { it.into() };
    print(&json.chars().map(escaped).collect::<String>())
}

/// Prints lines on stderr. If that fails there is nowhere to say so.
pub fn say(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

pub fn warn(warning: &str) {
    say(&format!("warning: {warning}"));
}

pub fn show_error(error: &Error) {
    let is_plain = !io::stderr().is_terminal() || std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let _ =
        write!(io::stderr(), "{}", if is_plain { error.render() } else { error.render_in(GraphicalTheme::unicode()) });
}

/// Discovers, with warnings on stderr as they arise, and a progress bar if that is a terminal.
pub fn discover(spec: &Spec, options: Options) -> Result<Run> {
    let bar = ProgressBar::new(STEPS);
    let on_warning = |warning: &str| bar.suspend(|| warn(warning));
    let on_progress = |progress: &Progress| {
        let equations: Vec<&str> = progress.equations.iter().map(|equation| equation.text.as_str()).collect();
        bar.set_position((progress.fraction * STEPS as f64) as u64);
        bar.set_prefix(progress.stage.clone());
        bar.set_message(printable(&equations.join(";  ")));
    };
    let mut options = Options { on_warning: Some(&on_warning), ..options };
    if !bar.is_hidden() {
        let style = ProgressStyle::with_template("{bar:12.cyan/dim} {elapsed:>3} {prefix:18.bold} {wide_msg}");
        bar.set_style(style.expect("the template is well formed").progress_chars("━╸─"));
        bar.set_prefix("read data");
        bar.enable_steady_tick(Duration::from_millis(250));
        options.on_progress = Some(&on_progress);
    }
    let run = crate::discover(spec, options);
    bar.finish_and_clear();
    run
}
