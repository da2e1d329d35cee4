//! An unfinished job's state and recent events, which the job writes and any number of clients watch.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::Serialize;
use tokio::sync::watch;

use super::job::Progress;
use super::{Job, JobState, Moment};
use crate::engine::{Estimate, Observer, Phase};
use crate::query::LiveEstimate;

/// Smooth enough for a progress bar, and cheap with hundreds of streams.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);
/// Room for an estimate of every cell of the largest range, twice.
const MOST_EVENTS: usize = 2048;
/// The id of every `done`: the largest whole number that JavaScript holds exactly.
pub const DONE_ID: u64 = (1 << 53) - 1;

/// Ids rise, also across a restart, since they follow the clock.
#[derive(Clone)]
pub struct Event {
    pub id: u64,
    pub name: &'static str,
    pub data: Arc<str>,
}

impl Event {
    fn new(id: u64, name: &'static str, data: &impl Serialize) -> Self {
        Self { id, name, data: serde_json::to_string(data).unwrap_or_default().into() }
    }
}

struct Log {
    job: Job,
    /// The states, the latest progress, and the latest estimates.
    events: VecDeque<Event>,
}

fn state_of(job: &Job) -> serde_json::Value {
    serde_json::json!({"id": job.id, "state": job.state})
}

impl Log {
    fn push(&mut self, name: &'static str, data: &impl Serialize) {
        let next = self.events.back().map_or(0, |last| last.id + 1);
        if name == "progress" {
            self.events.retain(|event| event.name != name);
        } else if self.events.len() >= MOST_EVENTS
            && let Some(oldest) = self.events.iter().position(|event| event.name == name)
        {
            self.events.remove(oldest);
        }
        self.events.push_back(Event::new(next.max(Moment::now().unix_micros() as u64), name, data));
    }
}

pub(super) struct Feed {
    log: watch::Sender<Log>,
    pace: Mutex<Option<Pace>>,
}

struct Pace {
    phase: Phase,
    /// When progress was first seen in this phase, and how much: a resumed job does not start at 0.
    first: Option<(Instant, f64)>,
    told: Instant,
}

impl Feed {
    pub fn new(job: Job) -> Self {
        let mut log = Log { job, events: VecDeque::new() };
        if !log.job.has_ended() {
            log.push("state", &state_of(&log.job));
        }
        Self { log: watch::Sender::new(log), pace: Mutex::new(None) }
    }

    pub fn job(&self) -> Job {
        self.log.borrow().job.clone()
    }

    pub fn watch(&self) -> Watch {
        Watch(self.log.subscribe())
    }

    pub fn start(&self, resumed: bool) {
        self.log.send_modify(|log| {
            (log.job.state, log.job.started_at, log.job.resumed) =
                (JobState::Running, Some(Moment::now()), resumed);
            log.push("state", &state_of(&log.job));
        });
    }

    pub fn end(&self, job: Job) {
        self.log.send_modify(|log| log.job = job);
    }
}

impl Observer for Feed {
    fn progress(&self, phase: Phase, fraction: f64) {
        // Another thread of the job is reporting; its figure is as good as this one.
        let Some(mut pace) = self.pace.try_lock() else { return };
        let (now, fraction) =
            (Instant::now(), if fraction.is_nan() { 0.0 } else { fraction.clamp(0.0, 1.0) });
        let new_phase = pace.take_if(|pace| pace.phase != phase).is_some() || pace.is_none();
        let pace = pace.get_or_insert(Pace { phase, first: None, told: now });
        if fraction > 0.0 {
            pace.first.get_or_insert((now, fraction));
        }
        if !new_phase && now - pace.told < PROGRESS_INTERVAL {
            return;
        }
        pace.told = now;
        let eta_ms = pace.first.filter(|&(_, first)| fraction > first).map(|(since, first)| {
            let left = (now - since).as_secs_f64() * (1.0 - fraction) / (fraction - first);
            ((left * 1000.0) as u64).min(DONE_ID)
        });
        self.log.send_modify(|log| {
            let floor = if new_phase { 0.0 } else { log.job.progress.fraction };
            let progress = Progress { phase, fraction: fraction.max(floor), eta_ms };
            log.job.progress = progress;
            log.push("progress", &progress);
        });
    }

    fn estimate(&self, estimate: &Estimate) {
        let estimate = LiveEstimate::from(estimate);
        self.log.send_modify(|log| {
            log.push("estimate", &estimate);
            log.job.estimate = Some(estimate);
        });
    }
}

/// A client's view of a job. A slow client misses old progress; it never holds the job up.
pub struct Watch(watch::Receiver<Log>);

impl Watch {
    pub fn job(&self) -> Job {
        self.0.borrow().job.clone()
    }

    /// Returns when the job ends, or is dropped at a shutdown.
    pub async fn ended(&mut self) {
        self.0.wait_for(|log| log.job.has_ended()).await.ok();
    }

    /// Waits for the first event after `id`. `None` after `done`.
    pub async fn event_after(&mut self, id: u64) -> Option<Event> {
        loop {
            {
                let log = self.0.borrow_and_update();
                if let Some(event) = log.events.get(log.events.partition_point(|event| event.id <= id)) {
                    return Some(event.clone());
                } else if log.job.has_ended() {
                    return match DONE_ID.saturating_sub(id) {
                        0 => None,
                        1 => Some(Event::new(DONE_ID, "done", &log.job)),
                        _ => Some(Event::new(DONE_ID - 1, "state", &state_of(&log.job))),
                    };
                }
            }
            self.0.changed().await.ok()?;
        }
    }
}
