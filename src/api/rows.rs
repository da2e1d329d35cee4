//! Downloads: a job's rows, and the streaming that edge exports share with them.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};

use axum::body::Body;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use serde::Deserialize;
use tokio::sync::OwnedSemaphorePermit;
use utoipa::{IntoParams, ToSchema};

use super::State;
use super::extract::{Params, Segment};
use crate::ingest::export::csv_cell;
use crate::query::{Kind, Row};
use crate::service::Result;

const CHUNK: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum TableFormat {
    Ndjson,
    Csv,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Rows {
    /// Default `ndjson`.
    #[param(inline)]
    format: Option<TableFormat>,
}

/// Each chunk is made off the runtime when the client is ready for it, so no thread waits on a slow one.
pub fn download(
    format: TableFormat,
    slot: OwnedSemaphorePermit,
    chunks: impl Iterator<Item = io::Result<Vec<u8>>> + Send + 'static,
) -> Response {
    let body = stream::try_unfold((chunks, slot), |mut source| async move {
        let next = move || Ok::<_, io::Error>(source.0.next().transpose()?.map(|chunk| (chunk, source)));
        tokio::task::spawn_blocking(next).await?
    });
    let media_type = match format {
        TableFormat::Ndjson => "application/x-ndjson",
        TableFormat::Csv => "text/csv; charset=utf-8",
    };
    ([(CONTENT_TYPE, media_type)], Body::from_stream(body)).into_response()
}

/// Download a job's rows
///
/// The long part of a `range`, `local`, `list` or `rings` result. In CSV a biclique has a row for each member.
#[utoipa::path(get, path = "/v1/jobs/{id}/rows", tag = "jobs", params(Rows),
    responses((status = 200, description = "The rows, streamed",
        content((String = "application/x-ndjson"), (String = "text/csv")))))]
pub async fn job_rows(app: State, Segment(id): Segment, Params(rows): Params<Rows>) -> Result<Response> {
    let (slot, format) = (app.gates.begin_stream()?, rows.format.unwrap_or(TableFormat::Ndjson));
    let job = app.service.watch(&id).await?.job();
    let kind = job.request.kind;
    let mut lines =
        BufReader::with_capacity(CHUNK, app.service.blocking(move |service| service.rows(&job)).await?);
    let (mut header, mut number) = ((format == TableFormat::Csv).then(|| csv_header(kind)), 0);
    let chunks = std::iter::from_fn(move || {
        let mut chunk = Vec::from(header.take().unwrap_or_default());
        match fill(&mut chunk, &mut lines, format, &mut number) {
            Ok(()) => (!chunk.is_empty()).then_some(Ok(chunk)),
            Err(error) => Some(Err(error)),
        }
    });
    Ok(download(format, slot, chunks))
}

fn fill(
    chunk: &mut Vec<u8>,
    lines: &mut BufReader<File>,
    format: TableFormat,
    number: &mut u64,
) -> io::Result<()> {
    let mut line = Vec::new();
    while chunk.len() < CHUNK && lines.read_until(b'\n', &mut line)? > 0 {
        *number += 1;
        match format {
            TableFormat::Ndjson => chunk.extend(&line),
            TableFormat::Csv => write_csv(chunk, serde_json::from_slice(&line)?, *number)?,
        }
        line.clear();
    }
    Ok(())
}

fn csv_header(kind: Kind) -> &'static str {
    match kind {
        Kind::Range => "p,q,count,low,high\n",
        Kind::List => "biclique,side,id\n",
        Kind::Rings => "ring,side,id,edges\n",
        Kind::Local | Kind::Count | Kind::Bitriangles | Kind::Clustering => "side,id,count\n",
    }
}

fn write_csv(out: &mut Vec<u8>, row: Row, number: u64) -> io::Result<()> {
    match row {
        Row::Cell(cell) => {
            let (low, high) = cell.interval.map(|interval| (interval.low, interval.high)).unwrap_or_default();
            writeln!(out, "{},{},{},{low},{high}", cell.p, cell.q, cell.count)
        }
        Row::Vertex { side, id, count } => writeln!(out, "{side},{},{count}", csv_cell(&id)),
        Row::Member { ring, side, id, edges } => writeln!(out, "{ring},{side},{},{edges}", csv_cell(&id)),
        Row::Biclique { left, right } => {
            let mut members = left.iter().map(|id| ("left", id)).chain(right.iter().map(|id| ("right", id)));
            members.try_for_each(|(side, id)| writeln!(out, "{number},{side},{}", csv_cell(id)))
        }
    }
}
