//! Storing changes, so that the bytes written follow the changes and a load replays few files.

use std::sync::Arc;

use super::version::{Resident, Source, Versions};
use super::{Operation, Result};
use crate::graph::Graph;
use crate::store::StoredFile;

/// A load replays each file in time linear in the graph, so this bounds what a load costs.
const MOST_CHANGES: usize = 64;

impl Versions {
    /// Adds a change to a version's `source` and `files`. Given the graph that it made, returns the one
    /// that a load of those would, which differs at most in how it numbers its vertices.
    pub fn record(
        &self,
        (source, files): (&mut Source, &mut Vec<Arc<StoredFile>>),
        (operation, change): (Operation, &Graph),
        changed: Arc<Resident>,
    ) -> Result<Arc<Resident>> {
        let size = |file: &Arc<StoredFile>| file.path().metadata().map_or(0, |metadata| metadata.len());
        let sizes: Vec<u64> = files[1..].iter().map(size).collect();
        if change.edges.edge_count() >= changed.graph.edges.edge_count()
            || sizes.iter().sum::<u64>() > size(&files[0])
        {
            *files = vec![self.write(&changed.graph)?];
            (source.base, source.changes) = (files[0].name().into(), Vec::new());
            return Ok(changed);
        }
        if sizes.len() < MOST_CHANGES {
            self.append((source, files), operation, change)?;
            return Ok(changed);
        }
        drop(changed);
        let first = first_to_merge(&sizes);
        let (net, memory) = self.net_change(source, files, first)?;
        source.changes.truncate(first);
        files.truncate(1 + first);
        self.append((source, files), Operation::Remove, &net.removed)?;
        self.append((source, files), Operation::Add, &net.added)?;
        self.append((source, files), operation, change)?;
        drop((net, memory));
        // Checkpoints and seeded samples go by the vertices' numbers, so those must survive a restart.
        self.replay(source, files)
    }

    fn append(
        &self,
        (source, files): (&mut Source, &mut Vec<Arc<StoredFile>>),
        operation: Operation,
        change: &Graph,
    ) -> Result {
        let file = self.write(change)?;
        source.changes.push((operation, file.name().into()));
        files.push(file);
        Ok(())
    }
}

/// Of changes with these `sizes`, the first that is no larger than all the later ones together, so that an
/// edge is written again only as its file grows by a factor. A merge makes two files, so two are weighed at once.
fn first_to_merge(sizes: &[u64]) -> usize {
    let outweighed = |&first: &usize| sizes[first].max(sizes[first + 1]) <= sizes[first + 2..].iter().sum();
    (0..sizes.len() - 4).find(outweighed).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_of_small_changes_is_written_only_a_few_times_over() {
        let (changes, mut sizes, mut written) = (100_000, Vec::new(), 0);
        for _ in 0..changes {
            if sizes.len() == MOST_CHANGES {
                let merged: u64 = sizes.drain(first_to_merge(&sizes)..).sum();
                sizes.extend([0, merged]);
                written += merged;
            }
            sizes.push(1);
        }
        assert!(written < 10 * changes, "{written}");
    }
}
