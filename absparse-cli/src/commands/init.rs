//! `absparse init`

use std::fs::File;
use std::io::Write;
use std::path::Path;

use absparse_project::files::{CONFIG_FILE, display};
use absparse_project::{Method, Notice, Source, bundled};

use crate::args::Init;
use crate::run::{Result, Run, Status};
use crate::workload::Workload;

pub fn run(Init { folder }: &Init, run: &mut Run) -> Result<Status> {
    run.format(&[])?;
    let file = folder.join(CONFIG_FILE);
    let name = display(file.strip_prefix(".").unwrap_or(&file));
    if !folder.is_dir() {
        return Err(Notice::unreadable(folder, "it is not a folder"));
    }
    if file.symlink_metadata().is_ok() {
        return Err(
            Notice::error(format!("{name} exists already")).help("move it away to infer a new one")
        );
    }
    let workload = Workload::of_new_project(folder, run)?;
    let Some(project) = &workload.project else {
        return Err(Notice::error(format!(
            "{} has no source files",
            display(folder)
        )));
    };
    let progress = run.workers.progress("checking");
    let method = Method {
        semantic: true,
        ..Method::default()
    };
    let verdicts = project.check(method, |_, goal| bundled(goal), &|total| {
        progress.step(total)
    });
    drop(progress);
    let path = |source: u32| {
        let Source { path, .. } = &project.code.sources[source as usize];
        workload.files.key(path)
    };
    let text = project.propose(&verdicts, path);
    create(&file, &text).map_err(|error| Notice::error(format!("cannot write {name}: {error}")))?;
    run.print(&format!(
        "wrote {name}; review it, since absparse believes what it states\n"
    ))?;
    Ok(Status::Passed)
}

fn create(path: &Path, text: &str) -> std::io::Result<()> {
    File::create_new(path)?.write_all(text.as_bytes())
}
