//! The files of the browser viewer.
