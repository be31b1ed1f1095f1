//! Database servers for one test, each in a temporary folder, with a socket there and no port.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use tempfile::TempDir;

pub struct Server {
    process: Child,
    folder: TempDir,
}

impl Server {
    pub fn mariadb() -> Option<Self> {
        let (program, folder) = (find("mariadbd")?, TempDir::new().unwrap());
        fs::create_dir(folder.path().join("data")).unwrap();
        let mut command = mysqld(&program, folder.path());
        Some(Self::start(command.arg("--skip-grant-tables"), folder))
    }

    /// MariaDB installs a `mysqld` too, so MySQL's is named by `ABSPARSE_MYSQLD`.
    pub fn mysql() -> Option<Self> {
        let Some(program) = std::env::var_os("ABSPARSE_MYSQLD") else {
            println!("skipped: ABSPARSE_MYSQLD does not name MySQL's server");
            return None;
        };
        let folder = TempDir::new().unwrap();
        let command = || mysqld(program.as_ref(), folder.path());
        run(command().arg("--initialize-insecure"));
        let options = ["--mysqlx=OFF", "--performance-schema=OFF", "--skip-log-bin"];
        Some(Self::start(command().args(options), folder))
    }

    pub fn postgres() -> Option<Self> {
        let programs = run(Command::new(find("pg_config")?).arg("--bindir")).stdout;
        let programs = Path::new(str::from_utf8(&programs).unwrap().trim());
        if !programs.join("initdb").exists() {
            println!("skipped: PostgreSQL's server is not installed");
            return None;
        }
        let folder = TempDir::new().unwrap();
        // PostgreSQL does not run as root.
        let is_root = user() == "root";
        if is_root {
            run(Command::new("chown").arg("postgres").arg(folder.path()));
        }
        let program = |name: &str| {
            let mut command = Command::new(if is_root { "setpriv" } else { "env" });
            command.args(is_root.then_some("--reuid=postgres"));
            command.arg(programs.join(name)).args(["-D", "data"]);
            command.current_dir(folder.path());
            command
        };
        run(program("initdb").args(["-N", "-E", "UTF8", "--no-locale", "-U", "postgres"]));
        let mut command = program("postgres");
        command.args(["-F", "-h", "", "-k"]).arg(folder.path());
        let process = command.stderr(Stdio::null()).spawn().unwrap();
        let server = Self { process, folder };
        let mut ask = Command::new(programs.join("pg_isready"));
        wait_for(ask.arg("-h").arg(server.folder()));
        Some(server)
    }

    fn start(command: &mut Command, folder: TempDir) -> Self {
        let process = command.stderr(Stdio::null()).spawn().unwrap();
        let server = Self { process, folder };
        wait_for(server.mysql_client().args(["-e", "CREATE DATABASE test"]));
        server
    }

    /// Where its socket is. That of MySQL and MariaDB is called `socket`.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn mysql_client(&self) -> Command {
        let mut client = Command::new("mariadb");
        let socket = format!("--socket={}/socket", self.folder().display());
        client.args(["--no-defaults", &socket, "--user=root", "--force"]);
        client.arg("--default-character-set=utf8mb4");
        client
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn mysqld(program: &Path, folder: &Path) -> Command {
    let mut command = Command::new(program);
    command.args(["--no-defaults", "--skip-networking"]);
    command.arg(format!("--socket={}/socket", folder.display()));
    command.arg(format!("--datadir={}/data", folder.display()));
    command.arg(format!("--user={}", user()));
    command
}

fn user() -> String {
    let name = run(Command::new("id").arg("-un")).stdout;
    String::from_utf8(name).unwrap().trim().to_owned()
}

fn wait_for(command: &mut Command) {
    let is_ready = (0..1200).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        command.output().unwrap().status.success()
    });
    assert!(is_ready, "the server did not start: {command:?}");
}

/// The program of this name, or else a note that the test is skipped.
pub fn find(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path).chain(["/usr/sbin".into()]);
    let found = folders
        .map(|folder| folder.join(name))
        .find(|it| it.exists());
    if found.is_none() {
        println!("skipped: `{name}` is not installed");
    }
    found
}

pub fn run(command: &mut Command) -> Output {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {errors}");
    output
}

/// A file with `text`, for a program to read.
pub fn input(text: &str) -> File {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    file.reopen().unwrap()
}
