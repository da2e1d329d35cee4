//! What survives a restart: SQLite records and graph snapshots.

pub mod snapshot;
