//! Real-valued expressions: made from the model's graph, differentiated, and evaluated on arrays.

mod derivative;
mod expression;
mod lower;
mod operation;
mod tape;

pub use expression::{Expr, Expressions, Input, Lag, ONE, SpaceOrder, Unknown, ZERO};
pub use lower::{Leaf, Lowered, Parts};
pub use tape::Tape;
