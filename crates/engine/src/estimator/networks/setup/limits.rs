//! What the networks cannot fit.

use pidlc_model::Node;

use crate::EngineError;
use crate::problem::Problem;

/// A field needs this many readings before its noise can be told from its shape.
const FEWEST_READINGS: usize = 8;

pub fn check(problem: &Problem) -> Result<(), EngineError> {
    let model = problem.model;
    // A residual reads only its own point, and the earlier one may lie in another tile.
    if model.graph.nodes().iter().any(|node| matches!(node, Node::Delayed { .. })) {
        let fix = "use `--set estimator=splines` with the default method";
        return Err(EngineError::BeyondNetworks { task: "fit an equation with a lag".into(), fix });
    }
    for (index, experiment) in problem.experiments.iter().enumerate() {
        for (field, readings) in model.fields.iter().zip(&experiment.readings).filter(|(_, own)| !own.is_empty()) {
            if readings.len() < FEWEST_READINGS || readings.iter().all(|own| own.value == readings[0].value) {
                let (name, number) = (&field.name, index + 1);
                let task = format!(
                    "fit `{name}` in experiment {number} without {FEWEST_READINGS} readings that are not all equal"
                );
                return Err(EngineError::BeyondNetworks {
                    task,
                    fix: "add readings, or remove its column to make it latent",
                });
            }
        }
    }
    Ok(())
}
