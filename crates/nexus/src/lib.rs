//! Nexus files and the Corto codec.
