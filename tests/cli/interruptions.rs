//! Ctrl-C, `kill -9` and a full disk.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::support::{Ended, Folder, PIDLC, QUICK};

/// Slow enough for a signal to arrive long before it ends.
const SLOW: &str =
    "growth.pde --set estimator=networks --set width=14 --set depth=2 --set collocation_points=1024 --json --threads 1";

fn start(folder: &Folder, arguments: &str) -> Child {
    folder.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn press_ctrl_c(child: &Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
}

/// Waits until `run/checkpoint` is there, and differs from `earlier`.
fn await_checkpoint(folder: &Folder, child: &mut Child, earlier: &[u8]) {
    while !std::fs::read(folder.path("run/checkpoint")).is_ok_and(|bytes| bytes != earlier) {
        assert!(child.try_wait().unwrap().is_none(), "the run ended first");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Runs with no room for a file of over a kilobyte, so that writes fail as on a full disk.
fn run_without_room(folder: &Folder, arguments: &str) -> Ended {
    let mut shell = Command::new("sh");
    shell.args(["-c", "trap '' XFSZ; ulimit -f 1; exec \"$@\"", "sh", PIDLC]).args(arguments.split_whitespace());
    shell.current_dir(folder.path("")).output().unwrap().into()
}

#[test]
fn a_run_resumes_to_the_same_result_whatever_stopped_it() {
    let folder = Folder::new();
    let (unbroken, resume) = (folder.ok(SLOW).stdout, format!("{SLOW} --out run --resume"));

    let mut child = start(&folder, &format!("{SLOW} --out run"));
    await_checkpoint(&folder, &mut child, &[]);
    child.kill().unwrap();
    child.wait().unwrap();
    folder.run("predict run growth.csv").with(1, "unfinished run");

    let first = std::fs::read(folder.path("run/checkpoint")).unwrap();
    let mut child = start(&folder, &resume);
    await_checkpoint(&folder, &mut child, &first);
    press_ctrl_c(&child);
    let stopped = Ended::from(child.wait_with_output().unwrap()).with(130, "checkpoint: run/checkpoint");
    assert_eq!(stopped.json()["unfinished"], true);

    folder.run(&format!("{resume} --seed 1")).with(1, "`seed` has changed");
    for (name, from, to, message) in
        [("growth.pde", "z^3", "z^4", "the spec has changed"), ("growth.csv", "0.10", "0.101", "in growth.csv")]
    {
        folder.edit(name, from, to);
        folder.run(&resume).with(1, message);
        folder.edit(name, to, from);
    }
    let second = std::fs::read(folder.path("run/checkpoint")).unwrap();
    folder.write("run/checkpoint", &second[..second.len() - 1]);
    folder.run(&resume).with(1, "the checkpoint is damaged");
    folder.write("run/checkpoint", &second);

    assert_eq!(run_without_room(&folder, &resume).with(1, "the run goes on").stdout, unbroken);
    assert_eq!(std::fs::read(folder.path("run/checkpoint")).unwrap(), second);

    assert_eq!(folder.ok(&resume).stdout, unbroken);
    assert!(!folder.path("run/checkpoint").exists());
    assert_eq!(folder.ok(&resume).stdout, unbroken, "a finished run resumes to itself");
}

#[test]
fn ctrl_c_without_out_keeps_a_checkpoint_beside_the_spec() {
    let (folder, resume) = (Folder::new(), format!("{SLOW} --resume"));
    let mut child = start(&folder, &resume);
    // The warning that there is nothing to resume shows that the run has begun.
    let (mut stderr, mut said) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    stderr.read_line(&mut said).unwrap();
    press_ctrl_c(&child);
    stderr.read_to_string(&mut said).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(said.contains("checkpoint: growth.pde.checkpoint"), "{said}");
    assert!(!folder.ok(&resume).stderr.contains("no checkpoint"));
    assert!(!folder.path("growth.pde.checkpoint").exists());
}

#[test]
fn a_full_disk_leaves_the_earlier_run_whole() {
    let folder = Folder::new();
    folder.ok(&format!("{QUICK} --out run"));
    let files = || {
        (folder.read("run/run.json"), folder.read("run/equation.pde"), folder.path("run").read_dir().unwrap().count())
    };
    let before = files();
    let ended = run_without_room(&folder, &format!("{QUICK} --out run --seed 1")).with(1, "cannot be written");
    assert!(ended.stdout.starts_with("z_t = "), "{ended:?}");
    assert_eq!(files(), before);
}
