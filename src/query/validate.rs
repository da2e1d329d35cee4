//! From a request to a task that can run, or to a message that says what would work.

use std::ops::RangeInclusive;

use super::cycles::{self, Through};
use super::planner::Forced;
use super::rings::RingQuery;
use super::vertex::Vertex;
use super::{
    Algorithm, Colouring, FilterRequest, JobRequest, Kind, Mode, Order, QueryError, RingMethod, Size,
    TimeRef, name_of,
};
use crate::engine::exact::Sizes;
use crate::graph::{Filter, Graph, Side, Sides, Timestamp};
use crate::ingest::normal_id;

const SIZES: RangeInclusive<u32> = 1..=255;
const MOST_CELLS: usize = 1024;
const MOST_LABELS: usize = 32;
const LONGEST_LABEL: usize = 256;
/// Keeps a seed or a count of rows exact in clients that read JSON numbers as doubles.
const LARGEST_NUMBER: u64 = (1 << 53) - 1;
const THIRTY_DAYS_MS: u64 = 30 * 24 * 3600 * 1000;

const EXACT: [Algorithm; 4] =
    [Algorithm::Npivoter, Algorithm::BclistPlusPlus, Algorithm::Bclist, Algorithm::Epivoter];
const SAMPLERS: [Algorithm; 3] = [Algorithm::Cbs, Algorithm::Shadow, Algorithm::Zigzag];

#[derive(Debug)]
pub enum Task {
    Count { size: Sides<u32>, vertex: Option<Vertex>, method: Method },
    Range { sizes: Sizes, method: Method },
    Local { size: Sides<u32>, top: usize, forced: Forced },
    List { size: Sides<u32>, limit: u64, vertex: Option<Vertex>, forced: Forced },
    Bitriangles { through: Option<Through>, algorithm: Option<Algorithm> },
    Clustering { vertex: Option<Vertex> },
    Rings(RingQuery),
}

impl Task {
    /// The smallest biclique that the task can count, if its work can be divided into shards.
    pub fn smallest_size_if_divisible(&self) -> Result<Sides<u32>, QueryError> {
        let divisible =
            |method| matches!(method, Method::Exact(_) | Method::Estimate(Sampling { samples: Some(_), .. }));
        match *self {
            Task::Count { size, vertex: None, method } if divisible(method) => Ok(size),
            Task::Range { sizes, method } if divisible(method) => Ok(sizes.low),
            Task::Local { size, .. } => Ok(size),
            Task::Bitriangles { through: None, .. } => Ok(Sides::new(2, 2)),
            _ => invalid(
                "this job cannot be divided between machines; `count`, `range`, `local` and `bitriangles` can, \
                 with no `vertex` or `edge`, and exact or with \"mode\": \"estimate\" and fixed `samples`".into()),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Method {
    Exact(Forced),
    Estimate(Sampling),
    Auto(Sampling),
}

#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub algorithm: Option<Algorithm>,
    pub epsilon: f64,
    pub delta: f64,
    pub seed: Option<u64>,
    pub samples: Option<u64>,
    pub colouring: Option<Colouring>,
}

fn invalid<T>(message: String) -> Result<T, QueryError> {
    Err(QueryError::Invalid(message))
}

fn quoted(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect::<Vec<_>>().join(", ")
}

fn within<T: PartialOrd + std::fmt::Display + Copy>(
    field: &str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Result<Option<T>, QueryError> {
    match value {
        Some(value) if !range.contains(&value) => {
            invalid(format!("`{field}` is {value}; give a value from {} to {}", range.start(), range.end()))
        }
        _ => Ok(value),
    }
}

pub fn task(request: &JobRequest, graph: &Graph) -> Result<Task, QueryError> {
    check_fields_apply(request)?;
    check_common_fields(request)?;
    let vertex = request
        .vertex
        .as_ref()
        .map(|vertex| Ok::<_, QueryError>((vertex.side, find(graph, vertex.side, &vertex.id)?)))
        .transpose()?;
    Ok(match request.kind {
        Kind::Count => Task::Count { size: size(request)?, vertex, method: method(request, &EXACT)? },
        Kind::Range => Task::Range {
            sizes: sizes(request)?,
            method: method(request, &[Algorithm::Npivoter, Algorithm::Epivoter])?,
        },
        Kind::Local => {
            let top = within("top", request.top, 0..=10_000)?.unwrap_or(10) as usize;
            Task::Local { size: size(request)?, top, forced: forced(request, &EXACT)? }
        }
        Kind::List => {
            let limit = within("limit", request.limit, 1..=1_000_000_000)?.unwrap_or(1000);
            Task::List { size: size(request)?, limit, vertex, forced: forced(request, &EXACT)? }
        }
        Kind::Bitriangles => {
            let through = through(request, vertex, graph)?;
            Task::Bitriangles { through, algorithm: algorithm(request, cycles::algorithms(through))? }
        }
        Kind::Clustering => Task::Clustering { vertex },
        Kind::Rings => Task::Rings(rings(request)?),
    })
}

fn check_fields_apply(request: &JobRequest) -> Result<(), QueryError> {
    const SAMPLING: [&str; 5] = ["epsilon", "delta", "seed", "samples", "colouring"];
    const SEARCH: [&str; 2] = ["order", "split"];
    let exact = request.mode.unwrap_or_default() == Mode::Exact;
    let by_mode: &[&str] = if exact { &SEARCH } else { &SAMPLING };
    let own = match request.kind {
        Kind::Count => [&["p", "q", "vertex", "mode", "algorithm"], by_mode].concat(),
        Kind::Range => [&["p", "q", "mode", "algorithm"], by_mode].concat(),
        Kind::Local => [&["p", "q", "top", "algorithm"][..], &SEARCH].concat(),
        Kind::List => [&["p", "q", "limit", "vertex", "algorithm"][..], &SEARCH].concat(),
        Kind::Bitriangles => vec!["vertex", "edge", "algorithm"],
        Kind::Clustering => vec!["vertex"],
        Kind::Rings => vec!["min_left", "min_right", "top", "method", "p", "q"],
    };
    let common =
        ["graph", "kind", "threads", "deadline_ms", "priority", "labels", "reuse", "executor", "filter"];
    let given = serde_json::to_value(request).unwrap_or_default();
    let applies = |field: &str| own.contains(&field) || common.contains(&field) || (field == "mode" && exact);
    match given.as_object().into_iter().flat_map(|fields| fields.keys()).find(|field| !applies(field)) {
        None => Ok(()),
        Some(field) if own.contains(&"mode") && SAMPLING.contains(&field.as_str()) => invalid(format!(
            "`{field}` belongs to an estimate; add \"mode\": \"estimate\" or \"auto\", or leave it out"
        )),
        Some(field) => invalid(format!(
            "`{field}` does not apply to this `{}` job, which takes {}",
            name_of(&request.kind),
            quoted(&own)
        )),
    }
}

fn check_common_fields(request: &JobRequest) -> Result<(), QueryError> {
    within("threads", request.threads, 1..=4096)?;
    within("deadline_ms", request.deadline_ms, 1..=THIRTY_DAYS_MS)?;
    within("priority", request.priority, -10..=10)?;
    let too_long =
        |(name, value): (&String, &String)| name.is_empty() || name.len().max(value.len()) > LONGEST_LABEL;
    if request.labels.len() > MOST_LABELS || request.labels.iter().any(too_long) {
        return invalid(format!(
            "`labels` takes up to {MOST_LABELS} named labels, with names and values of up to {LONGEST_LABEL} bytes"
        ));
    }
    Ok(())
}

fn find(graph: &Graph, side: Side, id: &str) -> Result<u32, QueryError> {
    graph.labels[side].find(&normal_id(id)).ok_or_else(|| {
        let hint = match graph.labels[side.other()].find(&normal_id(id)) {
            Some(_) => format!("the {} side has it, and the sides are separate name spaces", side.other()),
            None if graph.labels[side].len() > 0 => {
                format!("ids are matched as text, such as {:?}", graph.labels[side].get(0))
            }
            None => "that side is empty".into(),
        };
        QueryError::UnknownVertex(format!("the graph has no {side} vertex {id:?}; {hint}"))
    })
}

fn size(request: &JobRequest) -> Result<Sides<u32>, QueryError> {
    let one = |field, size| match size {
        Some(Size::One(size)) => within(field, Some(size), SIZES).map(|_| size),
        Some(Size::Between(_)) => {
            invalid(format!("`{field}` is a range; give one number, or use \"kind\": \"range\""))
        }
        None => invalid(format!(
            "`{field}` is missing; give `p` left and `q` right vertices, such as \"p\": 3, \"q\": 3"
        )),
    };
    Ok(Sides::new(one("p", request.p)?, one("q", request.q)?))
}

fn sizes(request: &JobRequest) -> Result<Sizes, QueryError> {
    let ends = |field, size| {
        let [low, high] = match size {
            Some(Size::One(size)) => [size; 2],
            Some(Size::Between(ends)) => ends,
            None => {
                return invalid(format!(
                    "`{field}` is missing; give [low, high], such as \"{field}\": [2, 5]"
                ));
            }
        };
        within(field, Some(low), SIZES)?;
        within(field, Some(high), SIZES)?;
        if low > high {
            invalid(format!("`{field}` is empty: [{low}, {high}]; put the lower size first"))
        } else {
            Ok([low, high])
        }
    };
    let (p, q) = (ends("p", request.p)?, ends("q", request.q)?);
    let sizes = Sizes { low: Sides::new(p[0], q[0]), high: Sides::new(p[1], q[1]) };
    match sizes.cells().count() {
        ..=MOST_CELLS => Ok(sizes),
        cells => invalid(format!("the range has {cells} cells; narrow `p` and `q` to {MOST_CELLS} or fewer")),
    }
}

fn algorithm(request: &JobRequest, able: &[Algorithm]) -> Result<Option<Algorithm>, QueryError> {
    match request.algorithm {
        Some(algorithm) if !able.contains(&algorithm) => {
            let hint = match request.kind {
                Kind::Count | Kind::Range if SAMPLERS.contains(&algorithm) => {
                    ", or add \"mode\": \"estimate\""
                }
                _ => "",
            };
            let (name, kind) = (name_of(&algorithm), name_of(&request.kind));
            invalid(format!(
                "`{name}` cannot do this `{kind}` job; leave `algorithm` out, or use one of {}{hint}",
                quoted(able.iter().map(name_of))
            ))
        }
        algorithm => Ok(algorithm),
    }
}

fn forced(request: &JobRequest, able: &[Algorithm]) -> Result<Forced, QueryError> {
    let forced = Forced { algorithm: algorithm(request, able)?, order: request.order, split: request.split };
    match forced {
        Forced { algorithm: Some(algorithm), split: Some(_), .. } if algorithm != Algorithm::Npivoter => {
            invalid(format!(
                "`{}` has its own way to split; `split` goes with `npivoter`",
                name_of(&algorithm)
            ))
        }
        Forced {
            algorithm: Some(Algorithm::BclistPlusPlus),
            order: Some(Order::Degeneracy | Order::Degree | Order::Hubs),
            ..
        } => invalid("`bclist++` searches one layer; its `order` is `left` or `right`".into()),
        _ => Ok(forced),
    }
}

fn method(request: &JobRequest, exact: &[Algorithm]) -> Result<Method, QueryError> {
    Ok(match request.mode.unwrap_or_default() {
        Mode::Exact => Method::Exact(forced(request, exact)?),
        Mode::Estimate => Method::Estimate(sampling(request)?),
        Mode::Auto => Method::Auto(sampling(request)?),
    })
}

fn sampling(request: &JobRequest) -> Result<Sampling, QueryError> {
    let fraction = |field, value: Option<f64>, default| match value {
        Some(value) if !(value > 0.0 && value < 1.0) => {
            invalid(format!("`{field}` is {value}; give a value above 0 and below 1, such as {default}"))
        }
        value => Ok(value.unwrap_or(default)),
    };
    if request.samples.is_some() && request.epsilon.is_some() {
        return invalid("`samples` and `epsilon` both say when to stop; give one of them".into());
    }
    if request.colouring.is_some() && request.algorithm != Some(Algorithm::Cbs) {
        return invalid("`colouring` goes with \"algorithm\": \"cbs\"".into());
    }
    Ok(Sampling {
        algorithm: algorithm(request, &SAMPLERS)?,
        epsilon: fraction("epsilon", request.epsilon, 0.01)?,
        delta: fraction("delta", request.delta, 0.05)?,
        seed: request.seed,
        samples: within("samples", request.samples, 1..=LARGEST_NUMBER)?,
        colouring: request.colouring,
    })
}

fn through(
    request: &JobRequest,
    vertex: Option<Vertex>,
    graph: &Graph,
) -> Result<Option<Through>, QueryError> {
    match (vertex, &request.edge) {
        (Some(_), Some(_)) => invalid("give `vertex` or `edge`, not both".into()),
        (_, None) => Ok(vertex.map(|(side, vertex)| Through::Vertex(side, vertex))),
        (_, Some(edge)) => {
            let (left, right) =
                (find(graph, Side::Left, &edge.left)?, find(graph, Side::Right, &edge.right)?);
            match graph.edges.edge_index(left, right) {
                Some(_) => Ok(Some(Through::Edge(left, right))),
                None => invalid(format!(
                    "the graph has both {:?} and {:?} but no edge between them; ask for a `vertex` instead",
                    edge.left, edge.right
                )),
            }
        }
    }
}

fn rings(request: &JobRequest) -> Result<RingQuery, QueryError> {
    let method = request.method.unwrap_or_default();
    let sized = request.p.is_some() || request.q.is_some();
    if sized && method != RingMethod::Densest {
        return invalid("`p` and `q` go with \"method\": \"densest\"; bound a ring's size with `min_left` and `min_right`".into());
    }
    let least = |field, value| Ok::<_, QueryError>(within(field, value, SIZES)?.unwrap_or(3));
    Ok(RingQuery {
        method,
        min: Sides::new(least("min_left", request.min_left)?, least("min_right", request.min_right)?),
        top: within("top", request.top, 1..=1000)?.unwrap_or(10) as usize,
        size: sized.then(|| size(request)).transpose()?,
    })
}

pub fn filter(request: &FilterRequest, graph: &Graph) -> Result<Filter, QueryError> {
    let time = |field, time: &Option<TimeRef>| match time {
        None => Ok(None),
        Some(_) if graph.times.is_none() => invalid(format!(
            "`filter.{field}` needs times, and the graph has none; upload it with `time` naming their column"
        )),
        Some(time) => {
            instant(time, graph).map(Some).or_else(|why| invalid(format!("`filter.{field}` {why}")))
        }
    };
    let (from, to) = (time("from", &request.from)?, time("to", &request.to)?);
    if let (Some(from), Some(to)) = (from, to)
        && from >= to
    {
        return invalid(format!(
            "the window from {from} up to {to} is empty; `filter.to` is not itself included and must be later than `filter.from`"
        ));
    }
    let listed = Sides::new(&request.left, &request.right);
    let members = Sides::from_fn(|side| {
        let mut members: Vec<u32> =
            listed[side].as_ref()?.iter().filter_map(|id| graph.labels[side].find(&normal_id(id))).collect();
        members.sort_unstable();
        members.dedup();
        Some(members)
    });
    Ok(Filter {
        from,
        to,
        members,
        max_degree: Sides::new(request.left_max_degree, request.right_max_degree),
    })
}

fn instant(time: &TimeRef, graph: &Graph) -> Result<Timestamp, String> {
    let (instant, is_number) = match time {
        TimeRef::Unix(unix) => (
            Timestamp::from_number(&unix.to_string())
                .ok_or_else(|| format!("is {unix}, which is no Unix time"))?,
            true,
        ),
        TimeRef::Text(text) => {
            (text.parse().map_err(|why| format!("is {text:?}: {why}"))?, text.trim().parse::<i64>().is_ok())
        }
    };
    // 2025 or 20250131, meant as a date, would silently be a moment in 1970.
    let is_modern =
        graph.times.iter().flat_map(|times| times.events().first()).any(|&event| event >= Timestamp::EARLY);
    if is_number && is_modern && (1..Timestamp::EARLY.0).contains(&instant.0) {
        return Err(format!(
            "is {instant} when read as a Unix time; write a date as text, such as \"2025-01-31\""
        ));
    }
    Ok(instant)
}
