//! What the networks cannot fit.

use pidlc_model::Node;

use crate::problem::Problem;
use crate::{EngineError, Method};

const USE_SPLINES: &str = "use `--set estimator=splines` with the default method";

pub fn check(problem: &Problem) -> Result<(), EngineError> {
    let (model, refuse) = (problem.model, |task: String| Err(EngineError::BeyondNetworks { task, fix: USE_SPLINES }));
    // A residual reads only its own point, and the earlier one may lie in another tile.
    if model.graph.nodes().iter().any(|node| matches!(node, Node::Delayed { .. })) {
        return refuse("fit an equation with a lag".into());
    }
    if problem.settings.method == Method::Paper && !problem.bases.is_empty() {
        let task = "fit a function or a varying coefficient by the paper's recipe".into();
        return Err(EngineError::BeyondNetworks { task, fix: "leave out `--method paper`" });
    }
    Ok(())
}
