//! Finds the law behind measurements.
