//! Serving and publishing models.
