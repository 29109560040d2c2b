//! The commands and their options. The comments here are the text of `--help`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use crate::error::{Error, Result};
use crate::{Device, Options, SimulateOptions, Simulator};

const EXAMPLES: &str = "\
Examples:
  pidlc init run.csv                  Draft run.pde for a data file
  pidlc check run.pde                 See the candidates and what was read
  pidlc run.pde                       Discover the equations
  pidlc run.pde --out run             Also save the run, with run/report.html
  pidlc predict run points.csv        The fitted fields at some points
  pidlc simulate run --out grid.npz   Solve the found equations forward

Exit status: 0 with a result, whatever its verdict; 1 for a fault in the spec, the data or the run;
2 for a wrong call; 130 after Ctrl-C.";

/// Finds the differential equation behind a few noisy sensor readings
#[derive(Parser)]
#[command(name = "pidlc", bin_name = "pidlc", version, after_help = EXAMPLES, max_term_width = 110)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, arg_required_else_help = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub discover: Discover,
}

impl Arguments {
    /// The options of the command that trains, or else the defaults.
    pub fn training(&self) -> &Training {
        match &self.command {
            Some(Command::Test(test)) => &test.training,
            _ => &self.discover.training,
        }
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Draft a spec for a data file
    #[command(after_help = "Example:\n  pidlc init logger.csv && pidlc logger.pde")]
    Init(Init),
    /// Check a spec, and list its candidates and what its data files hold, without training
    #[command(
        after_help = "Examples:\n  pidlc check run.pde\n  pidlc check run.pde --emit dot | dot -Tsvg > graph.svg"
    )]
    Check(Check),
    /// Print a saved run's fitted fields at some points, as CSV
    #[command(after_help = "Example:\n  pidlc predict run points.csv --experiment 2 > fitted.csv")]
    Predict(Predict),
    /// Solve a saved run's equations, or a spec with no unknowns
    #[command(after_help = "Examples:\n  pidlc simulate heat.pde --at points.csv\n  \
                            pidlc simulate run --until 20 --out forecast.npz")]
    Simulate(Simulate),
    /// Draw sensors, times and noise from a simulation or from data, as CSV
    #[command(after_help = "Examples:\n  pidlc sample heat.pde --sensors 10 --times 100 --noise 5% --out heat.csv\n  \
                            pidlc sample full.nc --sensors 50 --within t=2..8 --seed 3")]
    Sample(Sample),
    /// Run specs and compare each result with its `expect` lines
    #[command(after_help = "Example:\n  pidlc test specs/*.pde")]
    Test(Test),
    /// Give specs one spacing and indentation, keeping their comments
    #[command(after_help = "Example:\n  pidlc fmt --check specs/*.pde")]
    Fmt(Fmt),
    /// Print a script that completes pidlc's arguments in a shell
    #[command(after_help = "Example:\n  source <(pidlc completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Discover {
    /// The spec whose equations to discover
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    pub spec: Option<PathBuf>,
    /// Print the whole result as JSON
    #[arg(long, conflicts_with = "format")]
    pub json: bool,
    /// How to write the equations
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
    /// Save the run, its report and its exports in this folder
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: Option<PathBuf>,
    /// Continue a run that was stopped, to the same result
    #[arg(long)]
    pub resume: bool,
    #[command(flatten)]
    pub training: Training,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Latex,
    Sympy,
    Pde,
}

#[derive(Args)]
pub struct Training {
    /// Seed of all that is random
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Threads to use, which does not change the result [default: every core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// `paper` is the published recipe: Adam, L-BFGS and STRidge
    #[arg(long, default_value = "default", value_parser = ["default", "paper"])]
    method: String,
    /// Where to compute: `cpu`, or in a build with the `tch` feature `libtorch`, `cuda` or `cuda:N`
    #[arg(long, value_name = "D", default_value = "cpu")]
    device: String,
    /// Fix a training setting, such as width=24, in place of its default
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

impl Training {
    pub fn options(&self) -> Result<Options<'static>> {
        let (threads, device) = (self.threads.map(NonZeroUsize::get), Device::named(&self.device)?);
        let mut options = Options { threads, device, ..Options::default() };
        options.settings.seed = self.seed;
        options.set("method", &self.method)?;
        self.set.iter().try_for_each(|(key, value)| options.set(key, value))?;
        Ok(options)
    }
}

#[derive(Args)]
pub struct Init {
    /// The data file
    pub data: PathBuf,
    /// The spec to write [default: the data file's name with .pde, in this folder]
    #[arg(long, short, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Replace the spec if it exists
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Check {
    /// The spec to check
    pub spec: PathBuf,
    /// Print JSON
    #[arg(long, conflicts_with = "emit")]
    pub json: bool,
    /// Print one stage of compiling instead
    #[arg(long, value_enum, value_name = "STAGE")]
    pub emit: Option<Stage>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Stage {
    Ast,
    Checked,
    Terms,
    Graph,
    Dot,
}

#[derive(Args)]
pub struct Experiment {
    /// Which experiment: its label in the `by` column, or else its number from 1 [default: the first]
    #[arg(long = "experiment", id = "experiment", value_name = "NAME", allow_negative_numbers = true)]
    pub name: Option<String>,
}

impl Experiment {
    pub fn among(&self, names: &[String]) -> Result<usize> {
        crate::run::find_experiment(names, self.name.as_deref())
    }
}

#[derive(Args)]
pub struct Predict {
    /// A folder that `--out` wrote
    pub run: PathBuf,
    /// A table with a column for each coordinate
    pub points: PathBuf,
    #[command(flatten)]
    pub experiment: Experiment,
}

#[derive(Args)]
pub struct Simulate {
    /// A saved run, or a spec with no unknowns
    #[arg(value_name = "SPEC_OR_RUN")]
    pub source: PathBuf,
    /// Give the fields at this table's points, instead of on the whole grid
    #[arg(long, value_name = "POINTS", conflicts_with_all = ["frames", "picture"])]
    pub at: Option<PathBuf>,
    /// Write a .csv or .npz file instead of printing. A grid gets a picture of the same name, in .svg
    #[arg(long, short, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Draw the grid in this .svg file
    #[arg(long, value_name = "FILE")]
    pub picture: Option<PathBuf>,
    /// Replace files that exist
    #[arg(long)]
    pub force: bool,
    /// The grid's number of times [default: 1001 for an ODE, 101 with one axis of space, 11 with more]
    #[arg(long, value_name = "N")]
    pub frames: Option<usize>,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Args)]
pub struct Solver {
    #[command(flatten)]
    pub experiment: Experiment,
    /// Read what a spec does not state from this saved run: the start, edge values and other fields
    #[arg(long, value_name = "RUN")]
    pub from: Option<PathBuf>,
    /// Start a field or its time derivative from this value, as in q=1,q_t=0
    #[arg(long, value_name = "NAME=VALUE", value_parser = named_number, value_delimiter = ',')]
    initial: Vec<(String, f64)>,
    /// Give a param this value
    #[arg(long, value_name = "NAME=VALUE", value_parser = named_number, value_delimiter = ',')]
    param: Vec<(String, f64)>,
    /// Give an input this value, or read signals from a table with their names and coordinates
    #[arg(long, value_name = "NAME=VALUE|TABLE")]
    input: Vec<PathBuf>,
    /// Solve over this range of time instead of the domain's
    #[arg(long, value_name = "A..B", value_parser = range, allow_hyphen_values = true)]
    time: Option<[f64; 2]>,
    /// Solve from the domain's start to this time
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true, conflicts_with = "time")]
    pub until: Option<f64>,
    /// Cells along each axis of space, or one number for all [default: as the tolerance needs]
    #[arg(long, value_name = "N,..", value_delimiter = ',')]
    resolution: Vec<usize>,
    /// The relative error to aim for
    #[arg(long, value_name = "E", value_parser = share, default_value_t = SimulateOptions::default().tolerance)]
    tolerance: f64,
    /// The most work to do, in arithmetic operations, such as 1e12
    #[arg(long, value_name = "N", value_parser = number, default_value_t = SimulateOptions::default().budget as f64)]
    budget: f64,
}

impl Solver {
    /// Sets the starts, params and inputs.
    pub fn apply<'a>(&self, mut simulator: Simulator<'a>) -> Result<Simulator<'a>> {
        self.initial.iter().try_for_each(|(name, value)| simulator.set_initial(name, *value))?;
        self.param.iter().try_for_each(|(name, value)| simulator.set_param(name, *value))?;
        for input in &self.input {
            match named_number(&input.to_string_lossy()) {
                Ok((name, value)) => simulator.set_input(&name, value)?,
                Err(fix) if !input.exists() && input.to_string_lossy().contains('=') => {
                    return Err(Error::usage(format!("an input cannot be `{}`", input.display()), fix));
                }
                Err(_) => simulator.read_signals(input)?,
            }
        }
        Ok(simulator)
    }

    /// All but `until`, which needs the domain.
    pub fn options(&self) -> SimulateOptions<'static> {
        SimulateOptions {
            resolution: self.resolution.clone(),
            tolerance: self.tolerance,
            time_span: self.time,
            budget: self.budget as u64,
            ..SimulateOptions::default()
        }
    }
}

#[derive(Args)]
pub struct Sample {
    /// A saved run or a spec without data, which is simulated; or a spec with data or a data file, which is thinned
    pub source: PathBuf,
    /// Sensors; with the `even` layout, along each axis [default: 20, or as many as the data have]
    #[arg(long, value_name = "N")]
    pub sensors: Option<NonZeroUsize>,
    /// Times at which every sensor is read [default: 100, or as many as the data have]
    #[arg(long, value_name = "N")]
    pub times: Option<NonZeroUsize>,
    /// Gaussian noise, as a share of each field's root mean square: 0.1 or 10%
    #[arg(long, value_name = "SHARE", value_parser = share, default_value_t = 0.0)]
    pub noise: f64,
    /// Seed of the sensors, the times and the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// How to place the sensors
    #[arg(long, value_enum, value_name = "LAYOUT", default_value = "spread")]
    pub sensor_layout: Layout,
    /// How to place the times
    #[arg(long, value_enum, value_name = "LAYOUT", default_value = "even")]
    pub time_layout: Layout,
    /// Keep a coordinate within a range
    #[arg(long, value_name = "x=A..B", value_parser = extent, value_delimiter = ',')]
    pub within: Vec<(String, [f64; 2])>,
    /// The fields to measure [default: all]
    #[arg(long, value_name = "NAME,..", value_delimiter = ',')]
    pub fields: Vec<String>,
    /// Write a CSV file instead of printing
    #[arg(long, short, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Layout {
    Random,
    Spread,
    Even,
}

#[derive(Args)]
pub struct Test {
    /// Specs with `expect` lines
    #[arg(required = true, value_name = "SPEC")]
    pub specs: Vec<PathBuf>,
    #[command(flatten)]
    pub training: Training,
}

#[derive(Args)]
pub struct Fmt {
    /// The specs to rewrite
    #[arg(required = true, value_name = "SPEC")]
    pub specs: Vec<PathBuf>,
    /// Change nothing: list the specs that would change, and exit 1 if there is one
    #[arg(long)]
    pub check: bool,
}

type Parsed<T> = std::result::Result<T, &'static str>;

fn assignment(text: &str) -> Parsed<(String, String)> {
    let (name, value) = text.split_once('=').ok_or("write a name, `=` and a value")?;
    Ok((name.trim().into(), value.trim().into()))
}

fn number(text: &str) -> Parsed<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or("give a finite number")
}

fn named_number(text: &str) -> Parsed<(String, f64)> {
    let (name, value) = assignment(text)?;
    Ok((name, number(&value)?))
}

fn share(text: &str) -> Parsed<f64> {
    let share = text.strip_suffix('%').map_or_else(|| number(text), |percent| Ok(number(percent)? / 100.0))?;
    if share < 0.0 { Err("it cannot be negative") } else { Ok(share) }
}

fn range(text: &str) -> Parsed<[f64; 2]> {
    let (low, high) = text.split_once("..").ok_or("write a range such as 0..2.5")?;
    Some([number(low)?, number(high)?]).filter(|[low, high]| low < high).ok_or("put the lower end first")
}

fn extent(text: &str) -> Parsed<(String, [f64; 2])> {
    let (name, value) = assignment(text)?;
    Ok((name, range(&value)?))
}
