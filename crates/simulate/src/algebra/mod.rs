//! Real-valued expressions: made from the model's graph, differentiated, and evaluated on arrays.

mod derivative;
mod expression;
mod lower;
mod tape;

pub use expression::{Expr, Expressions, Input, Op, SpaceOrder, Unknown};
pub use lower::{Parts, lower};
pub use tape::Tape;
