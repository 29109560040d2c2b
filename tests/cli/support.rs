//! A scratch folder to run the command in, and a problem that trains in a moment.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const PIDLC: &str = env!("CARGO_BIN_EXE_pidlc");
/// The logistic problem on a small network.
pub const QUICK: &str = "growth.pde --set estimator=networks --set width=6 --set depth=1 --set collocation_points=64";

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The solution of z_t = z - 0.5*z^2 that `fixtures/growth.csv` holds to two decimals.
pub fn population(time: f64) -> f64 {
    2.0 / (1.0 + 19.0 * (-time).exp())
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Holds `growth.pde` and `growth.csv`.
    pub fn new() -> Self {
        let folder = Self::empty();
        for name in ["growth.pde", "growth.csv"] {
            fs::copy(fixture(name), folder.path(name)).unwrap();
        }
        folder
    }

    /// Holds `three.pde`: the same growth, seen from three starts. That makes three tiles.
    pub fn with_three_experiments() -> Self {
        let folder = Self::empty();
        for start in 0..3 {
            let row = |step: u8| format!("{step}e-1,{:.2}\n", population(f64::from(step) / 10.0 + f64::from(start)));
            folder.write(&format!("{start}.csv"), format!("t,z\n{}", (0..70).map(row).collect::<String>()));
        }
        folder.write(
            "three.pde",
            "field z(t)\ndata \"0.csv\"\ndata \"1.csv\"\ndata \"2.csv\"\nz_t = find({z, z^2, z^3})",
        );
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn edit(&self, name: &str, from: &str, to: &str) {
        assert!(self.read(name).contains(from), "{name} has no {from}");
        self.write(name, self.read(name).replacen(from, to, 1));
    }

    /// `arguments` are parted by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(PIDLC);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Ended {
        self.command(arguments).output().unwrap().into()
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Ended {
        self.run(arguments).with(0, "")
    }
}

#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ended {
    fn from(output: Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }
}

impl Ended {
    /// Asserts the exit status, and something that stderr says.
    #[track_caller]
    pub fn with(self, status: i32, message: &str) -> Self {
        assert!(
            self.status == Some(status) && self.stderr.contains(message),
            "wanted {status}, {message:?}: {self:#?}"
        );
        self
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// The rows of a CSV of real numbers, after its header.
    #[track_caller]
    pub fn table(&self, header: &str) -> Vec<Vec<f64>> {
        assert_eq!(self.stdout.lines().next(), Some(header));
        self.stdout.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
    }
}
