//! Nexus files, in and out.
