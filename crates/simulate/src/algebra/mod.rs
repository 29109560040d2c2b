//! Real-valued expressions: made from the model's graph, differentiated, and evaluated on arrays.

mod derivative;
mod expression;
mod lower;
mod tape;

pub use expression::{Expr, Expressions, Input, Lag, Op, SpaceOrder, Unknown};
pub use lower::{Leaf, Lowered, Parts};
pub use tape::Tape;
