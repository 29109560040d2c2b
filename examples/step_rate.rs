//! Measures the arithmetic rate of a discovery's training steps on one thread, beside that of a large matrix product.
//!
//!     cargo run --release --example step_rate -- specs/kuramoto.pde

use std::error::Error;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Instant;

use faer::{Accum, Mat, Par};
use pidlc_engine::{Observer, Settings, StepCost};

/// As the command does.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Large enough that faer's rate has stopped rising.
const SIZE: usize = 1024;
/// A product is timed after every so many steps, so that both see the same load and clock speed.
const STEPS_BETWEEN_PRODUCTS: usize = 50;

/// Operations and seconds.
#[derive(Default)]
struct Meter {
    steps: Mutex<Vec<[f64; 2]>>,
    products: Mutex<Vec<[f64; 2]>>,
}

impl Observer for Meter {
    fn stepped(&self, cost: StepCost) {
        let mut steps = self.steps.lock().unwrap();
        if steps.len().is_multiple_of(STEPS_BETWEEN_PRODUCTS) {
            let factor = Mat::from_fn(SIZE, SIZE, |i, j| ((i * j) % 7) as f32);
            let mut product = factor.clone();
            let began = Instant::now();
            faer::linalg::matmul::matmul(&mut product, Accum::Replace, &factor, &factor, 1.0, Par::Seq);
            self.products.lock().unwrap().push([2.0 * SIZE.pow(3) as f64, began.elapsed().as_secs_f64()]);
            std::hint::black_box(product);
        }
        steps.push([cost.operations, cost.time.as_secs_f64()]);
    }
}

fn gigaflops(timings: &[[f64; 2]]) -> f64 {
    let total = |column: usize| timings.iter().map(|timing| timing[column]).sum::<f64>();
    total(0) / total(1) / 1e9
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = PathBuf::from(std::env::args_os().nth(1).ok_or("give the path of a spec")?);
    let model = pidlc_compiler::compile(&path.to_string_lossy(), &std::fs::read_to_string(&path)?)?.model;
    let experiments = pidlc_data::load(&model, path.parent().unwrap_or(&path))?.experiments;
    let (meter, pool) = (Meter::default(), rayon::ThreadPoolBuilder::new().num_threads(1).build()?);
    pool.install(|| pidlc_engine::discover(&model, &experiments, &Settings::default(), None, &meter))?;

    let (steps, products) = (meter.steps.into_inner()?, meter.products.into_inner()?);
    let rates = serde_json::json!({
        "steps": steps.len(), "step_gflops": gigaflops(&steps), "matmul_gflops": gigaflops(&products)
    });
    println!("{rates}");
    Ok(())
}
