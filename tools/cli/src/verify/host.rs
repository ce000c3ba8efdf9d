//! What is wrong with the server of a URL. Its faults are warnings, since the file may be sound all the same.

use anyhow::Result;
use patchtree::source::{HostFault, HostFaultKind, HttpSource, is_url};
use patchtree::{ByteSource, Model};
use serde_json::{Value, json};

use crate::console;
use crate::source::Source;

pub(super) struct HostReport(Vec<HostFault>);

impl HostReport {
    /// Opens a model. A URL's host is checked first, as its faults may be why the model cannot be read.
    pub fn open(source: &Source, origin: &str) -> Result<(Model, Option<Self>)> {
        let Some(remote) = source.remote()? else { return Ok((source.open()?, None)) };
        let mut report = Self(Vec::new());
        // Opening waits out a passing failure, and explains a lasting one.
        let checked = report.check(&remote, origin, 0);
        let model = source.open()?;
        checked.or_else(|_| report.check(&remote, origin, 0))?;
        // A host's rules often go by the extension, and a later part has another.
        if model.header().part_bytes.is_some_and(|part| part < model.summary().file_bytes) {
            // Verifying the file finds a part that is missing, and parts that were joined have none.
            let _ = report.check(&remote, origin, 1);
        }
        Ok((model, Some(report)))
    }

    fn check(&mut self, remote: &HttpSource, origin: &str, part: u64) -> patchtree::Result<()> {
        let name = format!("{}{}", remote.name(), patchtree::format::part_suffix(part));
        for fault in remote.check_host(origin, part)? {
            if !self.0.contains(&fault) {
                console::warn(format_args!("{name}: {}. Remedy: {}", fault.problem, fault.remedy));
                self.0.push(fault);
            }
        }
        Ok(())
    }

    pub fn to_json(&self) -> Value {
        let entry = |HostFault { kind, problem, remedy, .. }: &HostFault| json!({ "kind": kind.to_string(), "problem": problem, "remedy": remedy });
        self.0.iter().map(entry).collect()
    }

    pub fn verdict(&self) -> String {
        let name =
            |fault: &HostFault| if fault.kind == HostFaultKind::Cors { "CORS".into() } else { fault.kind.to_string() };
        match self.0.iter().map(name).collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => "serves ranges, uncompressed, to pages of other origins too".into(),
            kinds => format!("has faults in: {kinds}; the warnings give their remedies"),
        }
    }
}

/// The scheme, host and port of an address.
pub(super) fn parse_origin(text: &str) -> Result<String, &'static str> {
    let origin = text.splitn(4, ['/', '?', '#']).take(3).collect::<Vec<_>>().join("/").to_ascii_lowercase();
    let is_valid = is_url(&origin) && !origin.ends_with('/') && origin.bytes().all(|byte| byte.is_ascii_graphic());
    if is_valid { Ok(origin) } else { Err("expected an address such as https://example.org") }
}
