//! Request bodies: capped, timed, and handed chunk by chunk to a blocking reader.

use std::io::{self, Read};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use bytes::{Buf, Bytes};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use hyper::body::Body;
use tokio::sync::mpsc;

use super::App;
use crate::service::{Code, Problem, Result, Service};

const STALL: Duration = Duration::from_secs(60);
/// The multipart parser keeps in memory whatever it has not yet recognised as a file's contents.
const MOST_UNPARSED: usize = 16 << 20;

/// The body's chunks. It fails past `most` bytes, or if the client stalls.
pub fn chunks(request: Request, most: u64, limit: &'static str) -> impl Stream<Item = Result<Bytes>> + Send {
    let claimed = request.body().size_hint().lower();
    stream::try_unfold((request.into_body().into_data_stream(), 0), move |(mut body, seen)| async move {
        let check = |size: u64| match size <= most {
            true => Ok(size),
            false => Err(Code::TooLarge.because(format!("the body is larger than {most} bytes, {limit}"))),
        };
        check(claimed)?;
        match tokio::time::timeout(STALL, body.next()).await {
            Ok(None) => Ok(None),
            Ok(Some(Ok(chunk))) => check(seen + chunk.len() as u64).map(|seen| Some((chunk, (body, seen)))),
            Ok(Some(Err(error))) => {
                Err(Code::MalformedBody.because(format!("the body was cut short: {error}")))
            }
            Err(_) => Err(Code::BodyTimeout.because(format!("no byte of the body came for {STALL:?}"))),
        }
    })
}

/// Runs `consume` off the runtime on the request's file, be it the whole body or a form's one part.
pub async fn with_file<T: Send + 'static>(
    app: &App,
    request: Request,
    consume: impl FnOnce(&Service, Incoming) -> Result<T> + Send + 'static,
) -> Result<T> {
    let slot = app.gates.begin_upload()?;
    let (sender, receiver) = mpsc::channel(8);
    let mut consumed = pin!(app.service.blocking(move |service| {
        let _slot = slot;
        consume(service, Incoming { receiver, chunk: Some(Bytes::new()) })
    }));
    let feed = async {
        let end = send_file(app, request, &sender).await;
        sender.send(end.map(|()| None)).await.ok();
    };
    tokio::select! {
        outcome = &mut consumed => outcome,
        () = feed => consumed.await,
    }
}

/// `None` marks the end. A channel that closes without it was cut short, which must not pass for a file.
type Message = Result<Option<Bytes>>;

async fn send_file(app: &App, request: Request, sender: &mpsc::Sender<Message>) -> Result {
    let media_type = request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let from_curl_data = media_type == Some("application/x-www-form-urlencoded");
    let form = media_type.filter(|media_type| media_type.to_ascii_lowercase().starts_with("multipart/"));
    let boundary = form.map(multer::parse_boundary).transpose()?;
    let body = chunks(request, app.gates.limits.upload_bytes, "the limit of --max-upload-size; compress it");
    let send = |chunk| async { sender.send(Ok(Some(chunk))).await.map_err(|_| cut_short()) };
    let Some(boundary) = boundary else {
        let mut shape = Shape::default();
        body.inspect_ok(|chunk| shape.note(chunk)).try_for_each(send).await?;
        return if from_curl_data && shape.is_rows_run_together() { Err(lost_line_breaks()) } else { Ok(()) };
    };

    let unparsed = Arc::new(AtomicUsize::new(0));
    let counted = unparsed.clone();
    let body = body.and_then(move |chunk| {
        let fits = counted.fetch_add(chunk.len(), Relaxed) <= MOST_UNPARSED;
        async move {
            // The parser takes all that is ready before it gives any back.
            tokio::task::yield_now().await;
            fits.then_some(chunk).ok_or_else(not_one_file)
        }
    });
    // It also takes a form for cut short if its first boundary and its end come in one go.
    let pause = stream::once(tokio::task::yield_now()).filter_map(|()| std::future::ready(None));
    let mut form = multer::Multipart::new(body.chain(pause), boundary);
    let is_file = |part: &multer::Field| part.file_name().is_some() || part.name() == Some("file");
    let mut file = form.next_field().await?.filter(is_file).ok_or_else(not_one_file)?;
    while let Some(chunk) = file.chunk().await? {
        unparsed.store(0, Relaxed);
        send(chunk).await?;
    }
    drop(file);
    form.next_field().await?.map_or(Ok(()), |_| Err(not_one_file()))
}

/// Enough of a body to tell that `curl -d @file` has dropped its line breaks.
#[derive(Default)]
struct Shape {
    start: Vec<u8>,
    has_line_break: bool,
}

impl Shape {
    fn note(&mut self, chunk: &[u8]) {
        const KEPT: usize = 16 << 10;
        self.has_line_break = self.has_line_break || memchr::memchr2(b'\n', b'\r', chunk).is_some();
        self.start.extend(chunk.iter().take(KEPT - self.start.len()));
    }

    /// JSON, XML and compressed files need no line breaks, and one row has at most two ids and a time.
    fn is_rows_run_together(&self) -> bool {
        let line = self.start.trim_ascii();
        let is_table = line.first().is_some_and(|first| !b"[{<(\x1f".contains(first));
        // Between spaces, a date and its time of day are two cells.
        let (marks, most) =
            if line.iter().any(|byte| b",;\t".contains(byte)) { (&b",;\t"[..], 3) } else { (&b" "[..], 4) };
        let cells: Vec<_> = line.split(|byte| marks.contains(byte)).filter(|cell| !cell.is_empty()).collect();
        let has_time = |cell: &&[u8]| {
            cell.trim_ascii().starts_with(b"\"") || cell.trim_ascii().first().is_some_and(u8::is_ascii_digit)
        };
        is_table && !self.has_line_break && (cells.len() > most || !cells.get(2).is_none_or(has_time))
    }
}

fn lost_line_breaks() -> Problem {
    Code::MalformedBody
        .because("the body is one long line, since curl's -d drops line breaks; use --data-binary or -T")
}

fn not_one_file() -> Problem {
    Code::MalformedBody.because("a form must have one part, the file; options go in the query string")
}

fn cut_short() -> Problem {
    Code::MalformedBody.because("the body was cut short")
}

impl From<multer::Error> for Problem {
    fn from(error: multer::Error) -> Self {
        match error {
            multer::Error::StreamReadFailed(cause) => {
                cause.downcast().map_or_else(|_| cut_short(), |own| *own)
            }
            _ => Code::MalformedBody.because(format!("the multipart form cannot be read: {error}")),
        }
    }
}

pub struct Incoming {
    receiver: mpsc::Receiver<Message>,
    /// `None` after the end.
    chunk: Option<Bytes>,
}

impl Read for Incoming {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.as_ref().is_some_and(Bytes::is_empty) {
            let message = self.receiver.blocking_recv().unwrap_or_else(|| Err(cut_short()));
            self.chunk = message.map_err(io::Error::other)?;
        }
        self.chunk.as_mut().map_or(Ok(0), |chunk| chunk.reader().read(buffer))
    }
}
