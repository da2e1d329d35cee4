//! A job as its user writes it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::engine::exact::Split;
use crate::graph::Side;

/// What to compute. A field that the `kind` does not use is refused.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"graph": "orders", "kind": "count", "p": 3, "q": 3}))]
pub struct JobRequest {
    /// The name of an uploaded graph.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(required = true, nullable = false)]
    pub graph: Option<String>,
    #[serde(default)]
    pub kind: Kind,
    /// Left vertices in a biclique, 1 to 255; `[low, high]` for a `range`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub p: Option<Size>,
    /// Right vertices in a biclique, likewise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub q: Option<Size>,
    /// Only what passes through this vertex.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vertex: Option<VertexRef>,
    /// Only the bi-triangles through this edge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edge: Option<EdgeRef>,
    /// How many vertices a side (`local`) or rings (`rings`) the result holds. Default 10.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub top: Option<u32>,
    /// Where a `list` stops. Default 1,000.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<u64>,
    /// The fewest left vertices in a ring. Default 3.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_left: Option<u32>,
    /// The fewest right vertices in a ring. Default 3.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_right: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<RingMethod>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<Mode>,
    /// An estimate's relative error, above 0 and below 1. Default 0.01.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epsilon: Option<f64>,
    /// The chance that the truth lies outside the interval, above 0 and below 1. Default 0.05.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delta: Option<f64>,
    /// Default: a random one, given in the result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    /// Draw exactly this many samples instead of stopping at `epsilon`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub samples: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub colouring: Option<Colouring>,
    /// Default: the planner takes the fastest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub algorithm: Option<Algorithm>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub order: Option<Order>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub split: Option<Split>,
    /// The most cores to use. Default: all of the pool.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub threads: Option<u32>,
    /// Milliseconds from submission.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline_ms: Option<u64>,
    /// From -10 to 10, default 0. Higher leaves the queue first and gets more of the cores.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub priority: Option<i8>,
    /// Your own tags, to find the job by.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, String>,
    /// Whether a finished exact result of the same question may be returned again. Default true.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reuse: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub executor: Option<Executor>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub filter: Option<FilterRequest>,
}

impl JobRequest {
    /// The request without the fields that cannot change its answer.
    pub fn question(&self) -> Self {
        let (graph, threads, deadline_ms, priority, labels, reuse, executor) = Default::default();
        Self { graph, threads, deadline_ms, priority, labels, reuse, executor, ..self.clone() }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    #[default]
    Count,
    Range,
    Local,
    List,
    Bitriangles,
    Clustering,
    Rings,
}

/// One size, or the lowest and highest of a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a whole number from 1 to 255, or [low, high] for a range")]
pub enum Size {
    One(u32),
    Between([u32; 2]),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct VertexRef {
    pub side: Side,
    pub id: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct EdgeRef {
    pub left: String,
    pub right: String,
}

/// How rings are found. Default `lockstep`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum RingMethod {
    #[default]
    Lockstep,
    Densest,
    Maximal,
}

/// `exact` (the default), `estimate`, or `auto`: exact if that fits in `deadline_ms`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Exact,
    Estimate,
    Auto,
}

/// The order in which `cbs` colours vertices, by degree, or `none` for no colouring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Colouring {
    Random,
    Ascending,
    Descending,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Algorithm {
    Npivoter,
    #[serde(rename = "bclist++")]
    BclistPlusPlus,
    Bclist,
    Epivoter,
    Cbs,
    Shadow,
    Zigzag,
    Rswj,
    Swj,
    Wj,
}

/// Forces the order of an exact search's roots. The answer is the same; only the time differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Order {
    Degeneracy,
    Degree,
    Hubs,
    Left,
    Right,
}

/// Where a job runs. Default `local`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Executor {
    #[default]
    Local,
    Spark,
}

/// The part of the graph that a job sees. Degree caps apply to what the window and id lists leave.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct FilterRequest {
    /// Keep edges with an event at or after this time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<TimeRef>,
    /// Keep edges with an event before this time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<TimeRef>,
    /// Keep only these left vertices. Ids that the graph lacks match nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub right: Option<Vec<String>>,
    /// Drop left vertices with more neighbours than this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left_max_degree: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub right_max_degree: Option<u32>,
}

/// A date or time as text, or a Unix time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a time such as \"2024-03-01T12:00:00Z\" or a Unix time")]
pub enum TimeRef {
    #[schema(value_type = f64)]
    Unix(serde_json::Number),
    Text(String),
}

/// The name that a variant has in JSON.
pub fn name_of(variant: &impl Serialize) -> String {
    serde_json::to_value(variant).ok().and_then(|name| name.as_str().map(String::from)).unwrap_or_default()
}
