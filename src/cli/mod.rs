//! Configuration and subcommands.

mod compute;
mod run;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Counts bicliques and bi-triangles in bipartite graphs, and finds fraud rings.
#[derive(Parser)]
#[command(name = "bimotif", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Count a file's (p,q)-bicliques, with no server.
    Count(run::CountArgs),
    /// Run any job on a file, with no server, and print its result as JSON.
    Run(run::RunArgs),
}

pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Count(args) => run::count(args),
        Command::Run(args) => run::run(args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
