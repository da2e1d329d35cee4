//! What a job returns. Counts are decimal strings, since JSON numbers round.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::coefficients::Clustering;
use super::request::Order;
use crate::engine::Estimate;
use crate::graph::Side;

/// The fields of the job's kind, and how they were computed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct JobResult {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<String>,
    /// False for an estimate, and for a search that was cut short.
    pub exact: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval: Option<Interval>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub samples: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    /// For estimates and rings: false when the job returned what it had before it was finished.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub converged: Option<bool>,
    /// A `range`'s grid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counts: Option<Vec<Cell>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub top: Option<TopVertices>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub listed: Option<u64>,
    /// Whether there are bicliques beyond `limit`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub truncated: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clustering: Option<Clustering>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rings: Option<Vec<Ring>>,
    pub algorithm: String,
    pub plan: Plan,
    pub timings: Timings,
    /// For each kind of preprocessing that the job used, whether it was already there.
    pub cache: BTreeMap<String, CacheUse>,
}

impl JobResult {
    /// Whether a cancel or a deadline ended the job before it was finished.
    pub fn was_cut_short(&self) -> bool {
        self.converged == Some(false)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Interval {
    pub low: String,
    pub high: String,
    pub confidence: f64,
    pub guarantee: Guarantee,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Guarantee {
    Proved,
    Asymptotic,
}

/// An estimate so far.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct LiveEstimate {
    pub p: u32,
    pub q: u32,
    pub count: String,
    pub samples: u64,
    pub interval: Interval,
}

impl From<&Estimate> for LiveEstimate {
    fn from(estimate: &Estimate) -> Self {
        let interval = Interval {
            low: estimate.low.to_string(),
            high: estimate.high.to_string(),
            confidence: estimate.confidence,
            guarantee: if estimate.proved { Guarantee::Proved } else { Guarantee::Asymptotic },
        };
        let (p, q) = (estimate.size.left, estimate.size.right);
        Self { p, q, count: estimate.count.to_string(), samples: estimate.samples, interval }
    }
}

/// One (p,q) of a range. It has an `interval` only if it is an estimate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Cell {
    pub p: u32,
    pub q: u32,
    pub count: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval: Option<Interval>,
}

/// The vertices in most bicliques, most first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct TopVertices {
    pub left: Vec<VertexCount>,
    pub right: Vec<VertexCount>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct VertexCount {
    pub id: String,
    pub count: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Ring {
    pub left: Vec<String>,
    pub right: Vec<String>,
    /// The share of left × right pairs that are edges.
    pub density: f64,
    pub score: f64,
    /// For each of `left`, its neighbours as places in `right`. Left out for a very large ring.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adjacency: Option<Vec<Vec<u32>>>,
    /// The ring's first event, where the graph has times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    /// Its last event.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<String>,
}

/// What the planner chose. It is there to be read by people: the choices may change between releases.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Plan {
    pub reason: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub order: Option<Order>,
    /// The vector path: `avx512`, `avx2` or `portable`.
    pub simd: String,
    pub threads: u32,
    /// Sizes and costs behind the choice, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub figures: BTreeMap<String, f64>,
}

/// Together they cover all the job's work, planning included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Timings {
    pub prepare_ms: f64,
    pub compute_ms: f64,
}

impl Timings {
    pub fn add_preparation(&mut self, time: Duration) {
        self.prepare_ms =
            milliseconds(Duration::from_micros((self.prepare_ms * 1000.0).round() as u64) + time);
    }
}

pub(super) fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum CacheUse {
    Hit,
    Miss,
}

/// One line of the long part of a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum Row {
    Cell(Cell),
    Vertex {
        side: Side,
        id: String,
        count: String,
    },
    Biclique {
        left: Vec<String>,
        right: Vec<String>,
    },
    /// `ring` counts from 1; `edges` is how many the member has inside its ring.
    Member {
        ring: u32,
        side: Side,
        id: String,
        edges: u32,
    },
}

impl Row {
    /// Appends the row as a line of JSON.
    pub fn write_to(&self, lines: &mut Vec<u8>) {
        serde_json::to_writer(&mut *lines, self).expect("a row can always be written to memory");
        lines.push(b'\n');
    }
}
