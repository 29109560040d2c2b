//! Tests of the public API, in one binary so that it is linked once.

mod corruption;
mod errors;
mod formats;
mod holes;
mod in_and_out;
mod layouts;
mod misreads;
mod runs;
mod specs;
mod starter;
mod structure;
mod support;
mod variants;
