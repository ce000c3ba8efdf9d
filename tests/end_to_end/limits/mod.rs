//! Inputs beyond the stated limits.
