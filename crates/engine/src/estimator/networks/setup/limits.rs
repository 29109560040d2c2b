//! What the networks cannot fit.

use pidlc_model::Node;

use crate::EngineError;
use crate::problem::Problem;

const USE_SPLINES: &str = "use `--set estimator=splines` with the default method";

pub fn check(problem: &Problem) -> Result<(), EngineError> {
    let (model, refuse) = (problem.model, |task: String| Err(EngineError::BeyondNetworks { task, fix: USE_SPLINES }));
    // A residual reads only its own point, and the earlier one may lie in another tile.
    if model.graph.nodes().iter().any(|node| matches!(node, Node::Delayed { .. })) {
        return refuse("fit an equation with a lag".into());
    }
    Ok(())
}
