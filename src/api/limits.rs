//! Bounds on what clients can hold at once. Past one, the answer is an immediate refusal.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::service::{Code, Result};

pub struct Limits {
    pub upload_bytes: u64,
    pub uploads: usize,
    /// Event streams, downloads and requests that wait.
    pub streams: usize,
    /// For each client address.
    pub requests_per_second: u32,
}

pub struct Gates {
    pub limits: Limits,
    uploads: Arc<Semaphore>,
    streams: Arc<Semaphore>,
    /// When this second began, and each address's requests in it.
    window: Mutex<(Instant, HashMap<IpAddr, u32>)>,
}

impl Gates {
    pub fn new(limits: Limits) -> Self {
        Self {
            uploads: Arc::new(Semaphore::new(limits.uploads)),
            streams: Arc::new(Semaphore::new(limits.streams)),
            window: Mutex::new((Instant::now(), HashMap::new())),
            limits,
        }
    }

    pub fn count_request(&self, client: IpAddr) -> Result {
        let (mut window, most) = (self.window.lock(), self.limits.requests_per_second);
        if window.0.elapsed() >= Duration::from_secs(1) {
            *window = (Instant::now(), HashMap::new());
        }
        let count = window.1.entry(client).or_default();
        if *count >= most {
            let detail = format!("over {most} requests a second, the limit of --max-request-rate; slow down");
            return Err(Code::RateLimited.because(detail));
        }
        *count += 1;
        Ok(())
    }

    pub fn begin_upload(&self) -> Result<OwnedSemaphorePermit> {
        self.uploads.clone().try_acquire_owned().map_err(|_| {
            let most = self.limits.uploads;
            Code::TooManyUploads.because(format!("{most} uploads are running, the limit of --max-uploads"))
        })
    }

    pub fn begin_stream(&self) -> Result<OwnedSemaphorePermit> {
        self.streams.clone().try_acquire_owned().map_err(|_| {
            let most = self.limits.streams;
            Code::TooManyStreams
                .because(format!("{most} streams are open, the limit of --max-streams; poll instead"))
        })
    }

    pub fn open_streams(&self) -> usize {
        self.limits.streams - self.streams.available_permits()
    }
}
