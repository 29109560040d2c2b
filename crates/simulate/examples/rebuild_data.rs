//! Rebuilds `specs/data` from the specs in `specs/truth`. Names on the command line limit it to those files.
//!
//!     cargo run --release -p pidlc-simulate --example rebuild_data [-- NAME...]

use std::error::Error;
use std::path::Path;

use pidlc_model::{Complex64, FieldKind, Model};
use pidlc_simulate::Placement::{Lattice, Random, Spread};
use pidlc_simulate::{Options, Placement, Samples, SamplingPlan, sample_solution, simulate};

/// The data file, its spec in `specs/truth`, the fields measured, the sensors, the times, the share of the
/// time span that passes before the first reading, the noise, and the seed.
type Plan = (&'static str, &'static str, &'static str, Placement, Placement, f64, f64, u64);

#[rustfmt::skip]
const PLANS: &[Plan] = &[
    ("burgers",       "burgers",       "u",        Spread(10),   Lattice(101), 0.0,  0.10, 1),
    ("source",        "source",        "u",        Spread(20),   Lattice(51),  0.0,  0.10, 2),
    ("shock_1",       "shock",         "u",        Spread(30),   Lattice(251), 0.0,  0.10, 3),
    ("shock_2",       "shock_2",       "u",        Spread(30),   Lattice(251), 0.0,  0.10, 4),
    ("shock_3",       "shock_3",       "u",        Spread(30),   Lattice(251), 0.0,  0.10, 5),
    ("kuramoto",      "kuramoto",      "u",        Random(320),  Lattice(101), 0.0,  0.10, 6),
    ("schrodinger",   "schrodinger",   "u",        Random(256),  Lattice(126), 0.0,  0.10, 7),
    ("vorticity",     "vorticity",     "u v w",    Random(500),  Lattice(41),  0.0,  0.10, 8),
    ("lambda_omega",  "lambda_omega",  "u v",      Random(2500), Spread(15),   0.05, 0.10, 9),
    ("fitzhugh_1",    "fitzhugh",      "u v",      Lattice(30),  Lattice(31),  0.2,  0.10, 10),
    ("fitzhugh_2",    "fitzhugh_2",    "u v",      Lattice(30),  Lattice(31),  0.2,  0.10, 11),
    ("fitzhugh_3",    "fitzhugh_3",    "u v",      Lattice(30),  Lattice(31),  0.2,  0.10, 12),
    ("scratch",       "scratch",       "rho",      Lattice(39),  Lattice(25),  0.0,  0.10, 13),
    ("predator_prey", "predator_prey", "hare lynx", Lattice(1),  Lattice(201), 0.0,  0.03, 14),
    ("saturation",    "saturation",    "u",        Spread(20),   Lattice(41),  0.0,  0.02, 15),
    ("latent",        "latent",        "z",        Lattice(1),   Lattice(401), 0.0,  0.02, 16),
    ("klein_gordon",  "klein_gordon",  "u",        Spread(30),   Lattice(51),  0.0,  0.05, 17),
    ("steady",        "steady",        "p",        Spread(600),  Lattice(1),   0.0,  0.02, 18),
    ("diffusion_3d",  "diffusion_3d",  "u",        Spread(180),  Lattice(11),  0.0,  0.02, 19),
    ("two_files_u",   "two_files",     "u",        Spread(20),   Lattice(41),  0.0,  0.03, 20),
    ("two_files_v",   "two_files",     "v",        Spread(15),   Lattice(51),  0.0,  0.03, 21),
    ("layers",        "layers",        "u",        Spread(30),   Lattice(41),  0.0,  0.02, 22),
    ("tide",          "tide",          "u",        Spread(30),   Lattice(51),  0.0,  0.03, 23),
];

/// For fields of time alone: the data file and its spec, the field measured, the field that is an exact input, the
/// number of times, the noise, the seed, and a param's name with its value in each run.
type Series = (&'static str, &'static str, &'static str, usize, f64, u64, (&'static str, &'static [f64]));

const ONE_RUN: (&str, &[f64]) = ("", &[0.0]);

#[rustfmt::skip]
const SERIES: &[Series] = &[
    ("driven",    "y",     "force",   401, 0.02, 100, ONE_RUN),
    ("heater",    "T",     "power",   97,  0.01, 110, ONE_RUN),
    ("brake",     "z",     "current", 61,  0.02, 120, ("setting", &[0.0, 0.6, 1.1, 1.5])),
    ("clearance", "c",     "",        13,  0.02, 130, ("k", &[0.3, 0.4, 0.45, 0.5, 0.6, 0.75])),
    ("blowflies", "flies", "",        201, 0.02, 140, ONE_RUN),
    ("rotor",     "q",     "",        361, 0.01, 150, ONE_RUN),
    ("harvest",   "algae", "",        121, 0.02, 160, ONE_RUN),
];

/// Its times are days, written as dates.
const DATED: &str = "harvest";

/// A twentieth of the least noise.
const TOLERANCE: f64 = 1e-3;

fn main() -> Result<(), Box<dyn Error>> {
    let specs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../specs");
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    if let Some(name) =
        wanted.iter().find(|name| PLANS.iter().all(|plan| plan.0 != *name) && SERIES.iter().all(|plan| plan.0 != *name))
    {
        return Err(format!("there is no data file called {name}").into());
    }
    let is_wanted = |name: &str| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name);
    for &(name, truth, fields, sensors, times, delay, noise, seed) in PLANS.iter().filter(|plan| is_wanted(plan.0)) {
        let truth = format!("truth/{truth}.pde");
        let model = pidlc_compiler::compile(&truth, &std::fs::read_to_string(specs.join(&truth))?)?.model;
        let solution = simulate(&model, None, &Options { tolerance: TOLERANCE, ..Options::default() })?;
        let mut region = solution.domain();
        if let Some(axis) = model.time_axis() {
            region.low[axis] += delay * region.length(axis);
        }
        let samples = sample_solution(&solution, &SamplingPlan { sensors, times, noise, seed, region: Some(region) })?;
        write(&specs, name, &truth, noise, &table(&model, fields, &samples))?;
        println!("{name}: {} rows from {solution:?}", samples.points.len());
    }
    for plan in SERIES.iter().filter(|plan| is_wanted(plan.0)) {
        let truth = format!("truth/{}.pde", plan.0);
        let lines = series(plan, &std::fs::read_to_string(specs.join(&truth))?)?;
        write(&specs, plan.0, &truth, plan.4, &(lines.join("\n") + "\n"))?;
        println!("{}: {} rows", plan.0, lines.len() - 1);
    }
    Ok(())
}

fn write(specs: &Path, name: &str, truth: &str, noise: f64, table: &str) -> std::io::Result<()> {
    let label = format!("# Simulated from specs/{truth} with {:.0}% Gaussian noise. Not a measurement.", 100.0 * noise);
    std::fs::write(specs.join(format!("data/{name}.csv")), format!("{label}\n{table}"))
}

/// The lines of one table that holds every run.
fn series(
    &(name, measured, input, times, noise, seed, (param, values)): &Series,
    truth: &str,
) -> Result<Vec<String>, Box<dyn Error>> {
    let row = |cells: [&str; 4]| cells.into_iter().filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(",");
    let labelled = |text: &str| if values.len() > 1 { text.to_owned() } else { String::new() };
    let mut lines = vec![row([&labelled("run"), if name == DATED { "date" } else { "t" }, measured, input])];
    for (run, value) in (1..).zip(values) {
        let head = format!("param {param} = ");
        let set = |line: &str| if line.starts_with(&head) { format!("{head}{value}\n") } else { format!("{line}\n") };
        let model = pidlc_compiler::compile(name, &truth.lines().map(set).collect::<String>())?.model;
        let solution = simulate(&model, None, &Options { tolerance: TOLERANCE / 100.0, ..Options::default() })?;
        let plan =
            |noise| SamplingPlan { sensors: Lattice(1), times: Lattice(times), noise, seed: seed + run, region: None };
        let (noisy, exact) = (sample_solution(&solution, &plan(noise))?, sample_solution(&solution, &plan(0.0))?);
        for (index, &[time, ..]) in noisy.points.iter().enumerate() {
            let read = |samples: &Samples, name: &str| {
                let field = model.fields.iter().position(|field| field.name == name);
                // Rounding leaves traces of an input that is exactly zero.
                field
                    .and_then(|field| samples.values[field][index])
                    .map(|value| number((value.re * 1e9).round() / 1e9 + 0.0))
                    .unwrap_or_default()
            };
            let time = if name == DATED { date(time.round() as u32) } else { number(time) };
            lines.push(row([&labelled(&run.to_string()), &time, &read(&noisy, measured), &read(&exact, input)]));
        }
    }
    Ok(lines)
}

/// So many days after the first of March 2025, within that year.
fn date(mut days: u32) -> String {
    let mut month = 3;
    for length in [31, 30, 31, 30, 31, 31, 30, 31, 30] {
        if days < length {
            break;
        }
        (days, month) = (days - length, month + 1);
    }
    format!("2025-{month:02}-{:02}", days + 1)
}

fn table(model: &Model, fields: &str, samples: &Samples) -> String {
    let measured = || {
        model.fields.iter().zip(&samples.values).filter(|(field, _)| fields.split(' ').any(|name| name == field.name))
    };
    let names = model.axes.iter().map(|axis| axis.name.clone()).chain(measured().map(|(field, _)| field.name.clone()));
    let mut lines = vec![names.collect::<Vec<_>>().join(",")];
    for (row, point) in samples.points.iter().enumerate() {
        let mut cells: Vec<String> = point[..model.axes.len()].iter().map(|&x| number(x)).collect();
        cells.extend(
            measured().map(|(field, values)| values[row].map(|value| cell(field.kind, value)).unwrap_or_default()),
        );
        lines.push(cells.join(","));
    }
    lines.join("\n") + "\n"
}

fn cell(kind: FieldKind, value: Complex64) -> String {
    match kind {
        FieldKind::Complex => {
            format!("{}{}{}i", number(value.re), if value.im < 0.0 { "" } else { "+" }, number(value.im))
        }
        _ => number(value.re),
    }
}

/// Five significant digits, with no trailing zeros.
fn number(value: f64) -> String {
    format!("{value:.4e}").parse().unwrap_or(value).to_string()
}
