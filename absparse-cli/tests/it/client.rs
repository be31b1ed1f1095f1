//! A client of `absparse lsp`, for the tests and the benchmark.

use std::io::BufReader;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use lsp_server::{Message, Notification, Request, Response};
use serde_json::{Value, json};

pub struct Client {
    server: Child,
    output: BufReader<ChildStdout>,
    version: u32,
}

pub fn uri(path: &Path) -> String {
    format!("file://{}", path.display()).replace(' ', "%20")
}

impl Client {
    pub fn start(command: &mut Command) -> Client {
        let mut server = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        let mut client = Client {
            server,
            output,
            version: 0,
        };
        client.ask(0, "initialize", json!({"capabilities": {}}));
        client.answer();
        client.tell("initialized", json!({}));
        client
    }

    fn send(&mut self, message: Message) {
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn receive(&mut self) -> Message {
        Message::read(&mut self.output)
            .unwrap()
            .expect("the server is running")
    }

    pub fn tell(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.to_owned(), params).into());
    }

    pub fn ask(&mut self, id: i32, method: &str, params: Value) {
        self.send(Request::new(id.into(), method.to_owned(), params).into());
    }

    pub fn answer(&mut self) -> Response {
        loop {
            if let Message::Response(response) = self.receive() {
                return response;
            }
        }
    }

    /// Gives a document this text, and waits for its diagnostics.
    pub fn edit(&mut self, path: &Path, text: &str) -> Vec<Value> {
        self.version += 1;
        let document = json!({"uri": uri(path), "version": self.version});
        let change = json!({"textDocument": document, "contentChanges": [{"text": text}]});
        self.tell("textDocument/didChange", change);
        self.diagnostics(path)
    }

    /// The next diagnostics of a document.
    pub fn diagnostics(&mut self, path: &Path) -> Vec<Value> {
        loop {
            match self.receive() {
                Message::Notification(it) if it.params["uri"] == uri(path) => {
                    return it.params["diagnostics"].as_array().unwrap().clone();
                }
                _ => {}
            }
        }
    }

    pub fn stop(mut self) {
        self.ask(-1, "shutdown", Value::Null);
        self.answer();
        self.tell("exit", Value::Null);
        assert!(self.server.wait().unwrap().success());
    }
}

/// The line and rule of each finding among some diagnostics, in order.
pub fn in_editor(diagnostics: &[Value]) -> Vec<(u64, String)> {
    let finding = |it: &Value| {
        Some((
            it["range"]["start"]["line"].as_u64()? + 1,
            it["code"].as_str()?.to_owned(),
        ))
    };
    sorted(diagnostics.iter().filter_map(finding))
}

/// The same for the JSON report of a run on one file.
pub fn in_report(report: &Value) -> Vec<(u64, String)> {
    let all = report["hotspots"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|spot| {
            spot["findings"].as_array().unwrap().iter().map(move |it| {
                let place = if it["file"] == spot["file"] { it } else { spot };
                (
                    place["line"].as_u64().unwrap(),
                    it["rule"].as_str().unwrap().to_owned(),
                )
            })
        });
    sorted(all)
}

fn sorted(all: impl Iterator<Item = (u64, String)>) -> Vec<(u64, String)> {
    std::collections::BTreeSet::from_iter(all)
        .into_iter()
        .collect()
}
