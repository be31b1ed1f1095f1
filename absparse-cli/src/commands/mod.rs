//! One module for each command.

pub mod check;
pub mod explain;
pub mod flow;
pub mod forest;
pub mod init;
pub mod parse;
pub mod schema;
pub mod tables;
pub mod values;

use clap::CommandFactory;

use crate::args::Arguments;
use crate::run::{Result, Run, Status};

pub fn completions(shell: clap_complete::Shell, run: &mut Run) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "absparse", &mut script);
    run.print(&String::from_utf8_lossy(&script))?;
    Ok(Status::Passed)
}
