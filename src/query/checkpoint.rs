//! A job's plan and finished units, saved so that another try can carry on from them.

use std::cell::RefCell;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::QueryError;
use crate::engine::{Control, Ledger, Shard, Stop, Sums, Sweep};

pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// How often to hand over a checkpoint, and to whom. Called on compute threads.
pub type SaveCheckpoint<'a> = (Duration, &'a (dyn Fn(Vec<u8>) + Sync));

/// All that fixes what a unit's number means.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Blueprint {
    /// Another release may divide the same work otherwise.
    pub release: String,
    question: String,
    /// What the planner chose.
    decision: Value,
    /// A checksum of the units' weights.
    units: u32,
}

#[derive(Serialize, Deserialize)]
struct Checkpoint<L> {
    blueprint: Blueprint,
    ledger: L,
}

/// A job at the point where its sweep is about to run.
pub(super) struct Sweeping<'a> {
    pub work: &'a dyn Sweep,
    pub blueprint: Blueprint,
    pub ledger: Ledger,
    pub control: &'a Control,
    pub save: Option<SaveCheckpoint<'a>>,
}

/// What runs a job's sweep.
pub(super) type Runner<'a> = &'a dyn Fn(Sweeping) -> Result<Sums, QueryError>;

impl Blueprint {
    pub fn checkpoint(&self, ledger: &Ledger) -> Vec<u8> {
        serde_json::to_vec(&Checkpoint { blueprint: self.clone(), ledger }).unwrap_or_default()
    }
}

impl Sweeping<'_> {
    pub fn run_here(self, shard: Shard) -> Result<Sums, QueryError> {
        let Self { work, blueprint, mut ledger, control, save } = self;
        let hand_over =
            |ledger: &Ledger| save.iter().for_each(|(_, save)| save(blueprint.checkpoint(ledger)));
        ledger.advance(work, shard, save.map(|(every, _)| (every, &hand_over as _)), control)?;
        Ok(ledger.sums)
    }
}

pub(super) struct Journal<'a> {
    blueprint: RefCell<Blueprint>,
    earlier: RefCell<Option<Checkpoint<Ledger>>>,
    save: Option<SaveCheckpoint<'a>>,
    runner: Runner<'a>,
}

impl<'a> Journal<'a> {
    /// A checkpoint that is damaged, or of another question or release, is ignored: the job starts again.
    pub fn new(
        question: &str,
        resume: Option<&[u8]>,
        save: Option<SaveCheckpoint<'a>>,
        runner: Runner<'a>,
    ) -> Self {
        let earlier = resume.and_then(|bytes| serde_json::from_slice::<Checkpoint<Ledger>>(bytes).ok());
        let earlier = earlier
            .filter(|earlier| earlier.blueprint.release == RELEASE && earlier.blueprint.question == question);
        let blueprint =
            Blueprint { release: RELEASE.into(), question: question.into(), ..Blueprint::default() };
        Self { blueprint: blueprint.into(), earlier: earlier.into(), save, runner }
    }

    pub fn decide<D: Serialize + DeserializeOwned>(
        &self,
        choose: impl FnOnce() -> Result<D, Stop>,
    ) -> Result<D, Stop> {
        let earlier =
            self.earlier.borrow().as_ref().map(|earlier| D::deserialize(&earlier.blueprint.decision));
        let decision = earlier.and_then(Result::ok).map_or_else(choose, Ok)?;
        self.blueprint.borrow_mut().decision = serde_json::to_value(&decision).unwrap_or_default();
        Ok(decision)
    }

    pub fn sweep(&self, work: &dyn Sweep, control: &Control) -> Result<Sums, QueryError> {
        let weights: Vec<u8> = work.weights().iter().flat_map(|weight| weight.to_le_bytes()).collect();
        let blueprint = Blueprint { units: crc32fast::hash(&weights), ..self.blueprint.borrow().clone() };
        let earlier = self.earlier.take().filter(|earlier| earlier.blueprint == blueprint);
        let ledger = earlier.map(|earlier| earlier.ledger).unwrap_or_default();
        (self.runner)(Sweeping { work, blueprint, ledger, control, save: self.save })
    }
}
