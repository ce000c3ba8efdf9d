//! Surveyors' programs, as oracles: PDAL, and a Python with laspy, pyproj, GDAL and numpy.
//!
//! `PATCHTREE_SURVEY_TOOLS` names the prefix that they are installed in, as `.ci/run` does it.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Outcome, Sandbox, leave_out};

pub struct SurveyTools {
    prefix: PathBuf,
}

impl SurveyTools {
    /// None where the test must be left out.
    pub fn find() -> Option<Self> {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        let prefix = std::env::var_os("PATCHTREE_SURVEY_TOOLS").map(|prefix| root.join(prefix));
        let prefix = prefix.filter(|prefix| ["bin/python", "bin/pdal"].iter().all(|name| prefix.join(name).is_file()));
        if prefix.is_none() {
            leave_out("PATCHTREE_SURVEY_TOOLS names no prefix that has bin/python and bin/pdal");
        }
        Some(Self { prefix: prefix? })
    }

    /// Runs a script in the sandbox, and returns what it prints. It must succeed.
    #[track_caller]
    pub fn python(&self, sandbox: &Sandbox, script: &str) -> String {
        self.run(sandbox, "python", &["-c", script])
    }

    /// Runs `pdal` in the sandbox with the words of `line`, and returns what it prints. It must succeed.
    #[track_caller]
    pub fn pdal(&self, sandbox: &Sandbox, line: &str) -> String {
        self.run(sandbox, "pdal", &line.split_whitespace().collect::<Vec<_>>())
    }

    #[track_caller]
    fn run(&self, sandbox: &Sandbox, program: &str, arguments: &[&str]) -> String {
        let mut command = Command::new(self.prefix.join("bin").join(program));
        command.args(arguments).current_dir(sandbox.path(""));
        command.env("PROJ_DATA", self.prefix.join("share/proj")).env("PROJ_NETWORK", "OFF");
        command.env("GDAL_DATA", self.prefix.join("share/gdal"));
        Outcome::of(&mut command).succeeded().stdout
    }
}
