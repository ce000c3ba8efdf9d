//! How a test says that it cannot run on this machine. The tests of several packages include this file by its path.

use std::io::Write;

/// Says that a test cannot run here, or fails where every test must.
pub fn leave_out(why: &str) {
    assert!(std::env::var_os("PATCHTREE_REQUIRE_ALL").is_none(), "PATCHTREE_REQUIRE_ALL is set, but {why}");
    // The harness captures `eprintln!`, but not this.
    let _ = writeln!(std::io::stderr(), "left out: {why}");
}
