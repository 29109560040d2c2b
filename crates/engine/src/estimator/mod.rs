//! What stands for the fields, and fits them under a law.

pub mod networks;
pub mod paper;
