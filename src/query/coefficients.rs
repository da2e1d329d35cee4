//! The result of a `clustering` job.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Clustering coefficients, and the counts that they divide. One with no paths to divide by is `null`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum Clustering {
    Graph(GraphClustering),
    Vertex(VertexClustering),
}

/// The coefficients of a whole graph.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct GraphClustering {
    pub left: SideClustering,
    pub right: SideClustering,
    /// 4 × `butterflies` / `three_paths`.
    #[schema(required = true)]
    pub robins_alexander: Option<f64>,
    pub bitriangles: String,
    pub butterflies: String,
    pub three_paths: String,
}

/// The coefficients of the paths of four edges that are centred on one side.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SideClustering {
    /// 3 × `bitriangles` / `four_paths`. It may pass 1, since a path can lie in many bi-triangles.
    #[schema(required = true)]
    pub transitivity: Option<f64>,
    #[serde(flatten)]
    pub paths: FourPaths,
}

/// The coefficients of the paths of four edges that are centred on one vertex.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct VertexClustering {
    /// `bitriangles` / `four_paths`. It may pass 1, since a path can lie in many bi-triangles.
    #[schema(required = true)]
    pub coefficient: Option<f64>,
    /// Those through the vertex.
    pub bitriangles: String,
    #[serde(flatten)]
    pub paths: FourPaths,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct FourPaths {
    /// `closed_four_paths` / `four_paths`.
    #[schema(required = true)]
    pub opsahl: Option<f64>,
    pub four_paths: String,
    /// Those that lie in at least one bi-triangle.
    pub closed_four_paths: String,
}
