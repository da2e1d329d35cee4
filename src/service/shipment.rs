//! The two files that carry a planned job to its shards.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::graph::Graph;
use crate::memory::Budget;
use crate::query::{Assembly, ShardPlan};
use crate::store::snapshot;

pub const PLAN: &str = "plan.json";
pub const SNAPSHOT: &str = "graph.snapshot";

pub fn write(assembly: &Assembly, folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    snapshot::write(assembly.graph, File::create(folder.join(SNAPSHOT))?)?;
    fs::write(folder.join(PLAN), serde_json::to_vec(&assembly.plan)?)
}

pub fn read_plan(folder: &Path) -> io::Result<ShardPlan> {
    Ok(serde_json::from_slice(&fs::read(folder.join(PLAN))?)?)
}

pub fn read_graph(folder: &Path, budget: &Arc<Budget>) -> io::Result<Graph> {
    let file = File::open(folder.join(SNAPSHOT))?;
    let length = file.metadata()?.len();
    snapshot::read(file, length, budget).map_err(io::Error::other)
}
