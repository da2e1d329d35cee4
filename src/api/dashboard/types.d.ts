// The parts of the API's documents that the dashboard reads; openapi/openapi.json has them whole.

interface IngestReport {
  format: string;
  compression?: string;
  encoding?: string;
  delimiter?: string;
  sheet?: string;
  header: boolean;
  left?: string;
  right?: string;
  time?: string;
  first_time?: string;
  last_time?: string;
  rows: number;
  duplicates: number;
  header_rows: number;
  comment_rows: number;
  empty_rows: number;
  skipped_rows: number;
  skipped?: { line: number; text: string; reason: string }[];
  notes?: string[];
}

interface Graph {
  name: string;
  version: number;
  left_vertices: number;
  right_vertices: number;
  edges: number;
  has_times: boolean;
  memory_bytes: number;
  ingest: IngestReport;
}

interface JobRequest {
  kind: string;
  p?: number | number[];
  q?: number | number[];
  mode?: string;
  [field: string]: unknown;
}

interface Interval {
  low: string;
  high: string;
  confidence: number;
  guarantee: string;
}

interface Estimate {
  count: string;
  samples: number;
  interval: Interval;
}

interface Cell {
  p: number;
  q: number;
  count: string;
  interval?: Interval;
}

interface VertexCount {
  id: string;
  count: string;
}

interface Ring {
  left: string[];
  right: string[];
  density: number;
  score: number;
  adjacency?: number[][];
  from?: string;
  to?: string;
}

interface JobResult {
  count?: string;
  exact: boolean;
  interval?: Interval;
  samples?: number;
  converged?: boolean;
  counts?: Cell[];
  top?: { left: VertexCount[]; right: VertexCount[] };
  listed?: number;
  truncated?: boolean;
  clustering?: Record<string, unknown>;
  rings?: Ring[];
  algorithm: string;
  plan: { reason: string };
  timings: { prepare_ms: number; compute_ms: number };
}

interface Progress {
  phase: string;
  fraction: number;
  eta_ms?: number;
}

interface Job {
  id: string;
  state: string;
  graph: string;
  graph_version: number;
  request: JobRequest;
  progress: Progress;
  result?: JobResult;
  error?: { detail: string };
  has_rows: boolean;
  finished_at?: string;
}
