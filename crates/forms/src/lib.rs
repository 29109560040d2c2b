//! Searches short formulas for a fitted curve.
