//! Every output, made from discoveries that are built by hand.

mod browser;
mod cases;
mod curves;
mod summary;
mod text;
