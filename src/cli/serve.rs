//! `bimotif serve`: its settings, its start and its shutdown.

use std::io::{IsTerminal, Write};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use axum::http::HeaderValue;
use clap::builder::BoolishValueParser;
use clap::value_parser;
use tokio::net::{TcpListener, TcpSocket};
use tracing_subscriber::EnvFilter;

use super::compute::{ComputeArgs, parse_size};
use super::{Outcome, demo};
use crate::api::{self, Access};
use crate::ingest;
use crate::service::{Service, Settings, Spark};

/// Connections that may be open beside those that hold a stream.
const SPARE_CONNECTIONS: u32 = 4096;
const SHORTEST_KEY: usize = 16;

#[derive(clap::Args)]
pub struct ServeArgs {
    /// The address to listen on; any but loopback needs API keys or --no-auth
    #[arg(long, env = "BIMOTIF_LISTEN", value_name = "ADDRESS", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
    /// Where graphs and jobs are stored
    #[arg(long, env = "BIMOTIF_DATA_DIR", value_name = "DIR", default_value = "bimotif-data")]
    data_dir: PathBuf,
    /// Load a generated shopping graph with planted rings, count on it, and print what to try next
    #[arg(long, env = "BIMOTIF_DEMO", value_parser = BoolishValueParser::new())]
    demo: bool,
    #[command(flatten)]
    compute: ComputeArgs,
    /// What to log: a level, or a filter such as info,bimotif=debug
    #[arg(long, env = "BIMOTIF_LOG", value_name = "FILTER", default_value = "info")]
    log: String,
    /// Log a JSON object a line
    #[arg(long, env = "BIMOTIF_LOG_JSON", value_parser = BoolishValueParser::new())]
    log_json: bool,
    #[command(flatten, next_help_heading = "Access")]
    access: AccessArgs,
    #[command(flatten, next_help_heading = "Limits")]
    limits: LimitArgs,
    #[command(flatten, next_help_heading = "Spark")]
    spark: SparkArgs,
}

#[derive(clap::Args)]
struct SparkArgs {
    /// Allow "executor": "spark", on this master
    #[arg(long, env = "BIMOTIF_SPARK_MASTER", value_name = "URL")]
    spark_master: Option<String>,
    /// The program that starts a Spark application
    #[arg(long, env = "BIMOTIF_SPARK_SUBMIT", value_name = "PATH", default_value = "spark-submit")]
    spark_submit: PathBuf,
    /// Spark properties, repeated or separated by semicolons
    #[arg(
        long,
        env = "BIMOTIF_SPARK_CONF",
        value_name = "KEY=VALUE",
        value_delimiter = ';',
        hide_env_values = true
    )]
    spark_conf: Vec<String>,
    /// The parts that a job is divided into; take a few for each core of the cluster
    #[arg(long, env = "BIMOTIF_SPARK_PARTS", value_name = "N", default_value_t = 64, value_parser = value_parser!(u32).range(1..=4096))]
    spark_parts: u32,
}

impl SparkArgs {
    fn for_service(self) -> Option<Spark> {
        let conf = self
            .spark_conf
            .iter()
            .map(|setting| setting.trim().to_owned())
            .filter(|setting| !setting.is_empty());
        Some(Spark {
            master: self.spark_master?,
            submit: self.spark_submit,
            conf: conf.collect(),
            parts: self.spark_parts,
        })
    }
}

#[derive(clap::Args)]
struct AccessArgs {
    /// Read-write API keys, separated by commas; prefer the variable, since others can see flags
    #[arg(
        long,
        env = "BIMOTIF_API_KEYS",
        value_name = "KEYS",
        value_delimiter = ',',
        hide_env_values = true
    )]
    api_keys: Vec<String>,
    /// Keys that may only GET
    #[arg(
        long,
        env = "BIMOTIF_READ_KEYS",
        value_name = "KEYS",
        value_delimiter = ',',
        hide_env_values = true
    )]
    read_keys: Vec<String>,
    /// Listen beyond loopback without keys: whoever reaches the port can do everything
    #[arg(long, env = "BIMOTIF_NO_AUTH", value_parser = BoolishValueParser::new())]
    no_auth: bool,
    /// Host names, beside localhost, under which a server without keys answers
    #[arg(long, env = "BIMOTIF_ALLOW_HOST", value_name = "NAMES", value_delimiter = ',')]
    allow_host: Vec<String>,
    /// Origins whose pages may call the API, such as https://fraud.example.com
    #[arg(long, env = "BIMOTIF_CORS_ORIGIN", value_name = "ORIGINS", value_delimiter = ',', value_parser = parse_origin)]
    cors_origin: Vec<HeaderValue>,
}

#[derive(clap::Args)]
struct LimitArgs {
    /// An upload's body, as sent
    #[arg(long, env = "BIMOTIF_MAX_UPLOAD_SIZE", value_name = "SIZE", default_value = "16GiB", value_parser = parse_size)]
    max_upload_size: u64,
    /// An upload once decompressed
    #[arg(long, env = "BIMOTIF_MAX_DECOMPRESSED_SIZE", value_name = "SIZE", default_value = "64GiB", value_parser = parse_size)]
    max_decompressed_size: u64,
    /// One job's rows on disk
    #[arg(long, env = "BIMOTIF_MAX_ROWS_SIZE", value_name = "SIZE", default_value = "4GiB", value_parser = parse_size)]
    max_rows_size: u64,
    /// Uploads and changes at once
    #[arg(long, env = "BIMOTIF_MAX_UPLOADS", value_name = "N", default_value_t = 32, value_parser = value_parser!(u16).range(1..=256))]
    max_uploads: u16,
    /// Event streams, downloads and waiting requests at once
    #[arg(long, env = "BIMOTIF_MAX_STREAMS", value_name = "N", default_value_t = 2048)]
    max_streams: u16,
    /// Requests a second from one address
    #[arg(long, env = "BIMOTIF_MAX_REQUEST_RATE", value_name = "N", default_value_t = 20_000, value_parser = value_parser!(u32).range(1..))]
    max_request_rate: u32,
    /// Jobs that share the cores at once
    #[arg(long, env = "BIMOTIF_MAX_RUNNING_JOBS", value_name = "N", default_value_t = 16, value_parser = value_parser!(u16).range(1..=256))]
    max_running_jobs: u16,
    /// Jobs that wait beside those
    #[arg(long, env = "BIMOTIF_MAX_QUEUED_JOBS", value_name = "N", default_value_t = 4096, value_parser = value_parser!(u32).range(1..))]
    max_queued_jobs: u32,
    /// Finished jobs that are kept; the oldest go first
    #[arg(long, env = "BIMOTIF_MAX_FINISHED_JOBS", value_name = "N", default_value_t = 100_000)]
    max_finished_jobs: u32,
    /// How long a finished job is kept
    #[arg(long, env = "BIMOTIF_JOB_RETENTION", value_name = "TIME", default_value = "7d", value_parser = parse_duration)]
    job_retention: Duration,
    /// How often a long exact job saves its progress
    #[arg(long, env = "BIMOTIF_CHECKPOINT_INTERVAL", value_name = "TIME", default_value = "10s", value_parser = parse_duration)]
    checkpoint_interval: Duration,
    /// How long running jobs get to end at a shutdown; the rest carry on at the next start
    #[arg(long, env = "BIMOTIF_SHUTDOWN_GRACE", value_name = "TIME", default_value = "3s", value_parser = parse_duration)]
    shutdown_grace: Duration,
}

fn parse_duration(text: &str) -> Result<Duration, String> {
    let units = [("ms", 1), ("s", 1000), ("m", 60_000), ("h", 3_600_000), ("d", 86_400_000)];
    let millis =
        |(unit, scale): (_, u64)| Some(u64::from(text.strip_suffix(unit)?.parse::<u32>().ok()?) * scale);
    let time = units.into_iter().find_map(millis).map(Duration::from_millis);
    time.ok_or_else(|| "expected a time such as 500ms, 30s, 15m, 12h or 7d".into())
}

fn parse_origin(text: &str) -> Result<HeaderValue, String> {
    let origin = text.trim().trim_end_matches('/').to_ascii_lowercase();
    let site = origin.strip_prefix("https://").or(origin.strip_prefix("http://"));
    let valid = site.filter(|site| !site.contains(['/', '*'])).and_then(|_| origin.parse().ok());
    valid.ok_or_else(|| "expected a scheme and a host, such as https://fraud.example.com".into())
}

impl AccessArgs {
    fn checked(self, listen: SocketAddr) -> Outcome<Access> {
        let keys = |keys: Vec<String>| -> Vec<String> {
            keys.iter().map(|key| key.trim().to_owned()).filter(|key| !key.is_empty()).collect()
        };
        let (write_keys, read_keys) = (keys(self.api_keys), keys(self.read_keys));
        // Checked here rather than by clap, whose message would repeat the key.
        if write_keys.iter().chain(&read_keys).any(|key| key.len() < SHORTEST_KEY || !key.is_ascii()) {
            let advice = "make one with `openssl rand -hex 24`";
            return Err(format!("an API key needs at least {SHORTEST_KEY} ASCII characters; {advice}").into());
        }
        let access = Access { write_keys, read_keys, hosts: self.allow_host, origins: self.cors_origin };
        if !(listen.ip().to_canonical().is_loopback() || access.has_keys() || self.no_auth) {
            let advice = "set BIMOTIF_API_KEYS, or pass --no-auth if something else guards the port";
            return Err(format!("{listen} can be reached from other machines; {advice}").into());
        }
        Ok(access)
    }
}

impl LimitArgs {
    fn for_service(&self, spark: Option<Spark>) -> Settings {
        Settings {
            spark,
            max_running_jobs: self.max_running_jobs.into(),
            max_queued_jobs: self.max_queued_jobs as usize,
            max_rows_bytes: self.max_rows_size,
            checkpoint_interval: self.checkpoint_interval,
            retention: self.job_retention,
            max_finished_jobs: self.max_finished_jobs,
            ingest: ingest::Limits { decompressed_bytes: self.max_decompressed_size, ..Default::default() },
        }
    }

    fn for_api(&self) -> api::Limits {
        api::Limits {
            upload_bytes: self.max_upload_size,
            uploads: self.max_uploads.into(),
            streams: self.max_streams.into(),
            requests_per_second: self.max_request_rate,
        }
    }
}

pub fn serve(args: ServeArgs) -> Outcome {
    let (listen, data_dir, limits) = (&args.listen, &args.data_dir, &args.limits);
    let access = args.access.checked(*listen)?;
    start_logging(&args.log, args.log_json)?;
    let connections = u32::from(limits.max_streams) + SPARE_CONNECTIONS;
    // A download holds a file as well as a socket, and the usual soft limit is 1,024.
    rlimit::increase_nofile_limit(2 * u64::from(connections)).ok();

    let runtime = tokio::runtime::Runtime::new()?;
    let (listener, stop_asked) = {
        let _inside = runtime.enter();
        let listener =
            bind(*listen).map_err(|error| format!("cannot listen on {listen}: {error}; try --listen"))?;
        (listener, stop_signal()?)
    };
    let machine = args.compute.machine(limits.max_running_jobs.into())?;
    let service = Service::open(
        data_dir,
        limits.for_service(args.spark.for_service()),
        machine,
        runtime.handle().clone(),
    )
    .map_err(|error| format!("cannot open the data folder {}: {error}", data_dir.display()))?;
    let url = format!("http://{}", listener.local_addr()?);
    let demo = args.demo.then(|| demo::run(&service, &runtime, &url, access.has_keys())).transpose();
    let demo = demo.unwrap_or_else(|error| Some(format!("\nThe demo could not be loaded: {error}\n")));
    let router = api::router(service.clone(), access, limits.for_api());
    let server = runtime.spawn(api::listen(listener, router, connections, service.stopped.clone()));
    write!(std::io::stdout(), "bimotif is listening on {url}\n{}", demo.unwrap_or_default()).ok();

    runtime.block_on(stop_asked);
    tracing::info!("shutting down");
    service.drain(limits.shutdown_grace);
    runtime.block_on(server)?;
    runtime.block_on(service.close());
    runtime.shutdown_background();
    Ok(())
}

fn bind(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(SPARE_CONNECTIONS)
}

fn start_logging(filter: &str, json: bool) -> Outcome {
    let logger =
        tracing_subscriber::fmt().with_env_filter(EnvFilter::try_new(filter)?).with_writer(std::io::stderr);
    // Reporting a failed write to standard error on standard error would panic.
    let logger = logger.with_ansi(std::io::stderr().is_terminal()).log_internal_errors(false);
    if json {
        logger.json().init()
    } else {
        logger.init()
    }
    Ok(())
}

/// Listens from the call on, not from the first poll.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()> + use<>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()> + use<>> {
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}
