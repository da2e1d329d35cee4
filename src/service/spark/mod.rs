//! Running a job's parts on Apache Spark, which does the scheduling, retries and file distribution.
//!
//! The service and the driver (`driver.py`) share a folder. The service puts the binary, the plan and the
//! snapshot in it and holds a lock on its `lifeline`; the driver writes each finished part to it, and
//! stops Spark when it gets that lock. So a cancel, a deadline and the service's death all end the job.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::shipment;
use crate::query::{Assembly, Part, QueryError};

const DRIVER: &str = include_str!("driver.py");
/// How often the folder is checked for parts, and the job for a cancel.
const POLL: Duration = Duration::from_millis(50);
/// How long Spark gets to stop its executors before `spark-submit` is killed.
const GRACE: Duration = Duration::from_secs(30);
const LONGEST_REASON: usize = 2000;

/// The operator's settings. Nothing in a request reaches the command line.
#[derive(Clone, Debug)]
pub struct Spark {
    pub submit: PathBuf,
    pub master: String,
    /// Each `key=value`.
    pub conf: Vec<String>,
    pub parts: u32,
}

fn failure(what: &str) -> impl Fn(io::Error) -> QueryError {
    move |error| QueryError::Executor(format!("{what}: {error}"))
}

impl Spark {
    /// Computes the parts that `assembly` lacks, in a folder under `scratch` that is gone afterwards.
    pub fn compute(&self, assembly: &mut Assembly, scratch: &Path) -> Result<(), QueryError> {
        let (of, wanted) = assembly.divide(self.parts);
        if wanted.is_empty() {
            return Ok(());
        }
        let unprepared = failure("the files for Spark could not be written");
        let folder = tempfile::Builder::new().prefix("spark-").tempdir_in(scratch).map_err(&unprepared)?;
        let folder = &std::path::absolute(folder.path()).map_err(&unprepared)?;
        let lifeline = prepare(assembly, folder).map_err(&unprepared)?;
        let unstarted = format!("{} could not be started (see --spark-submit)", self.submit.display());
        let child = self.start(folder, of, &wanted).map_err(failure(&unstarted))?;
        let mut submit = Submit { child, lifeline: Some(lifeline) };

        let mut wanted = BTreeSet::from_iter(wanted);
        loop {
            let ended = submit.child.try_wait().map_err(failure("spark-submit was lost"))?;
            collect(folder, &mut wanted, assembly)?;
            if wanted.is_empty() {
                return Ok(());
            } else if let Some(status) = ended {
                let (left, reason) = (wanted.len(), reason(folder));
                return Err(QueryError::Executor(format!(
                    "Spark failed ({status}) with {left} of {of} parts to go: {reason}"
                )));
            }
            assembly.control().check()?;
            std::thread::sleep(POLL);
        }
    }

    fn start(&self, folder: &Path, of: u32, wanted: &[u32]) -> io::Result<Child> {
        let (log, mut command) = (File::create(folder.join("log"))?, Command::new(&self.submit));
        command.args(["--master", &self.master, "--deploy-mode", "client"]);
        self.conf.iter().for_each(|setting| _ = command.args(["--conf", setting]));
        let wanted: Vec<_> = wanted.iter().map(u32::to_string).collect();
        command.arg(folder.join("driver.py")).arg(folder).args([of.to_string(), wanted.join(",")]);
        // The service's own settings, its keys among them, are not for Spark or for the shards.
        let own = std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"BIMOTIF_"));
        own.for_each(|(name, _)| _ = command.env_remove(name));
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log).spawn()
    }
}

/// Fills the folder, and returns its lifeline, locked.
fn prepare(assembly: &Assembly, folder: &Path) -> io::Result<File> {
    shipment::write(assembly, folder)?;
    fs::copy(std::env::current_exe()?, folder.join("bimotif"))?;
    fs::write(folder.join("driver.py"), DRIVER)?;
    let lifeline = File::create(folder.join("lifeline"))?;
    lifeline.lock()?;
    Ok(lifeline)
}

/// Adds the `wanted` parts that have arrived. A task that Spark ran twice delivers twice; once counts.
fn collect(folder: &Path, wanted: &mut BTreeSet<u32>, assembly: &mut Assembly) -> Result<(), QueryError> {
    let unreadable = failure("a part from Spark could not be read");
    for entry in fs::read_dir(folder).map_err(&unreadable)? {
        let path = entry.map_err(&unreadable)?.path();
        let index = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".part")?.parse().ok());
        if index.is_some_and(|index| wanted.remove(&index)) {
            let part = fs::read(&path).and_then(|json| Ok(serde_json::from_slice::<Part>(&json)?));
            assembly.add(part.map_err(&unreadable)?)?;
        }
    }
    Ok(())
}

/// What the driver gave as the cause or, if it never ran, the end of Spark's log, without stack frames.
fn reason(folder: &Path) -> String {
    let text = fs::read(folder.join("reason")).or_else(|_| fs::read(folder.join("log"))).unwrap_or_default();
    let text = String::from_utf8_lossy(&text);
    let mut seen = BTreeSet::new();
    let telling =
        |line: &&str| !(line.is_empty() || line.starts_with(char::is_whitespace) || line.contains(" INFO "));
    let lines: Vec<_> = text.lines().filter(telling).filter(|&line| seen.insert(line)).collect();
    let reason = lines.join("\n");
    reason[reason.ceil_char_boundary(reason.len().saturating_sub(LONGEST_REASON))..].into()
}

/// A running `spark-submit`. However the job ends, dropping this leaves no process behind.
struct Submit {
    child: Child,
    lifeline: Option<File>,
}

impl Drop for Submit {
    fn drop(&mut self) {
        self.lifeline = None;
        let start = Instant::now();
        while matches!(self.child.try_wait(), Ok(None)) && start.elapsed() < GRACE {
            std::thread::sleep(POLL);
        }
        // Both fail only if it has ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
