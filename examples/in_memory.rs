//! Finds the law of logistic growth, z_t = z - 0.5*z^2, from arrays, and forecasts with it.
//!
//!     cargo run --release --example in_memory

use pidlc::{Error, NamedArray, Options, Run, SimulateOptions, Spec};

pub fn population(time: f64) -> f64 {
    2.0 / (1.0 + 19.0 * (-time).exp())
}

pub fn discover() -> Result<Run, Error> {
    let spec = Spec::parse("field z(t)\nz_t = find({z, z^2, z^3})")?;
    let times: Vec<f64> = (0..80).map(|step| f64::from(step) / 10.0).collect();
    // Readings have two decimals, as from a cheap instrument.
    let readings = times.iter().map(|time| (100.0 * population(*time)).round() / 100.0).collect();

    let mut options = Options::default();
    options.data = Some(vec![vec![NamedArray::real("z", &[80], readings), NamedArray::real("t", &[80], times)]]);
    options.settings.seed = 1;
    pidlc::discover(&spec, options)
}

pub fn main() -> Result<(), Error> {
    let run = discover()?;
    println!("{run}\nverdict: {}", run.verdict());
    for (term, estimate) in &run.equations()[0].terms {
        println!("{term}: {:.4} ± {:.4}", estimate.value.re, estimate.std_error);
    }
    let forecast = run.simulate(0, &[[12.0]], &SimulateOptions::default())?;
    println!("z(12) = {:.3}, and the truth is {:.3}", forecast.fields[0].1[0].re, population(12.0));
    Ok(())
}
