//! A job's plan and finished units, saved so that another try can carry on from them.

use std::cell::RefCell;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::QueryError;
use crate::engine::{Control, Ledger, Shard, Stop, Sums, Sweep};

/// How often to hand over a checkpoint, and to whom. Called on compute threads.
pub type SaveCheckpoint<'a> = (Duration, &'a (dyn Fn(Vec<u8>) + Sync));

/// All that fixes what a unit's number means.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Blueprint {
    /// Another release may divide the same work otherwise.
    release: String,
    question: String,
    /// What the planner chose.
    decision: Value,
    /// A checksum of the units' weights, which changes with the graph.
    units: u32,
}

#[derive(Serialize, Deserialize)]
struct Checkpoint<L> {
    blueprint: Blueprint,
    ledger: L,
}

pub(super) struct Journal<'a> {
    blueprint: RefCell<Blueprint>,
    earlier: RefCell<Option<Checkpoint<Ledger>>>,
    save: Option<SaveCheckpoint<'a>>,
}

impl<'a> Journal<'a> {
    /// A checkpoint that is damaged, or of another question or release, is ignored: the job starts again.
    pub fn new(question: &str, resume: Option<&[u8]>, save: Option<SaveCheckpoint<'a>>) -> Self {
        let blueprint = Blueprint {
            release: env!("CARGO_PKG_VERSION").into(),
            question: question.into(),
            ..Blueprint::default()
        };
        let earlier = resume.and_then(|bytes| serde_json::from_slice::<Checkpoint<Ledger>>(bytes).ok());
        let earlier = earlier.filter(|earlier| {
            (&earlier.blueprint.release, &earlier.blueprint.question)
                == (&blueprint.release, &blueprint.question)
        });
        Self { blueprint: blueprint.into(), earlier: earlier.into(), save }
    }

    pub fn decide<D: Serialize + DeserializeOwned>(
        &self,
        choose: impl FnOnce() -> Result<D, Stop>,
    ) -> Result<D, Stop> {
        let earlier = self
            .earlier
            .borrow()
            .as_ref()
            .and_then(|earlier| D::deserialize(&earlier.blueprint.decision).ok());
        let decision = earlier.map_or_else(choose, Ok)?;
        self.blueprint.borrow_mut().decision = serde_json::to_value(&decision).unwrap_or_default();
        Ok(decision)
    }

    pub fn sweep(&self, work: &dyn Sweep, control: &Control) -> Result<Sums, QueryError> {
        let units = crc32fast::hash(
            &work.weights().iter().flat_map(|weight| weight.to_le_bytes()).collect::<Vec<_>>(),
        );
        let blueprint = Blueprint { units, ..self.blueprint.borrow().clone() };
        let earlier = self.earlier.take().filter(|earlier| earlier.blueprint == blueprint);
        let mut ledger = earlier.map(|earlier| earlier.ledger).unwrap_or_default();
        let sink = self.save;
        let save = |ledger: &Ledger| {
            if let (Some((_, save)), Ok(bytes)) =
                (sink, serde_json::to_vec(&Checkpoint { blueprint: blueprint.clone(), ledger }))
            {
                save(bytes);
            }
        };
        ledger.advance(work, Shard::WHOLE, sink.map(|(every, _)| (every, &save as _)), control)?;
        Ok(ledger.sums)
    }
}
