//! Small networks on overlapping tiles, trained by Levenberg-Marquardt.

mod first_fit;
mod fitting;
pub mod network;
mod searching;
pub mod setup;
mod starts;
mod state;
mod strength;
pub mod training;

pub use starts::Recipe;
pub use state::{Run, Solution, State};
