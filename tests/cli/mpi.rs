//! Jobs under Open MPI's `mpirun`, on this machine. `.ci/features mpi` runs these.

use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{Ended, Folder, PIDLC};

/// Slow enough for a rank to be killed long before it ends.
const JOB: &str = "three.pde --set estimator=networks --json --threads 1";

/// Each rank leaves its process id in `pid.RANK`.
fn mpirun(folder: &Folder, ranks: usize, arguments: &str) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "-n", &ranks.to_string()]);
    command.args(["sh", "-c", "echo $$ > pid.$OMPI_COMM_WORLD_RANK; exec \"$@\"", "sh", PIDLC]);
    command.args(arguments.split_whitespace()).current_dir(folder.path(""));
    command
}

fn run(folder: &Folder, ranks: usize, arguments: &str) -> Ended {
    mpirun(folder, ranks, arguments).output().unwrap().into()
}

#[test]
fn any_number_of_ranks_prints_the_same_result_once() {
    let folder = Folder::with_three_experiments();
    let alone = folder.ok(JOB);
    assert_eq!(alone.json()["equations"][0]["terms"].as_array().unwrap().len(), 2);
    for ranks in [1, 2, 3] {
        assert_eq!(run(&folder, ranks, JOB).with(0, "").stdout, alone.stdout, "{ranks} ranks");
    }
}

#[test]
fn a_killed_rank_ends_the_job_with_a_checkpoint_that_resumes() {
    let folder = Folder::with_three_experiments();
    let unbroken = folder.ok(JOB).stdout;
    for (victim, out, checkpoint) in [(2, "", "three.pde.checkpoint"), (0, "--out run", "run/checkpoint")] {
        let mut job = mpirun(&folder, 3, &format!("{JOB} {out}")).stderr(Stdio::null()).spawn().unwrap();
        while !folder.path(checkpoint).exists() {
            assert!(job.try_wait().unwrap().is_none(), "the job ended first");
            std::thread::sleep(Duration::from_millis(1));
        }
        let kill = format!("kill -KILL {}", folder.read(&format!("pid.{victim}")));
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert!(!job.wait().unwrap().success());

        let resumed = run(&folder, 2, &format!("{JOB} {out} --resume")).with(0, "");
        assert!(!resumed.stderr.contains("no checkpoint"), "{resumed:?}");
        assert_eq!(resumed.stdout, unbroken);
    }
}

#[test]
fn a_fault_is_reported_once_and_ends_every_rank() {
    let ended = run(&Folder::empty(), 3, "absent.pde").with(1, "absent.pde: cannot be read");
    assert_eq!(ended.stderr.matches("cannot be read").count(), 1);
}
