//! `absparse lsp`: a language server on standard input and output.
//!
//! It has one thread of control. That takes in all the messages that are waiting, checks the
//! documents that are due, and answers the requests. So keystrokes that come during a check are
//! checked together, and an answer is always about the latest text.

mod code;
mod grammar;
mod protocol;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use absparse_project::files::{CONFIG_FILE, Workspace, is_flow_file};
use absparse_project::{Config, Language, Notice, isolate};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};

use crate::args::Lsp;
use crate::run::{Result, Run, Status};
use code::{Checks, Findings};

/// How long the client must be silent before a check starts.
const PAUSE: Duration = Duration::from_millis(15);

pub fn run(arguments: &Lsp, run: &mut Run) -> Result<Status> {
    let checks = Checks::new(&arguments.options, run)?;
    let (connection, threads) = Connection::stdio();
    let broken = |error: &dyn std::fmt::Display| {
        Notice::error(format!("the client broke the protocol: {error}"))
    };
    let (id, client) = connection.initialize_start().map_err(|it| broken(&it))?;
    let greeting = json!({
        "serverInfo": {"name": "absparse", "version": env!("CARGO_PKG_VERSION")},
        "capabilities": {
            "textDocumentSync": {"openClose": true, "change": 1, "save": true},
            "hoverProvider": true,
            "codeActionProvider": {"codeActionKinds": ["quickfix"]},
        },
    });
    let server = Server {
        connection,
        checks,
        workspace: Workspace::lasting(),
        documents: BTreeMap::new(),
        requests: Vec::new(),
        can_watch: client["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"]
            == true,
        is_shut_down: false,
    };
    server.send(Response::new_ok(id, greeting));
    let status = server.serve();
    threads.join().map_err(|it| broken(&it))?;
    Ok(status)
}

struct Server {
    connection: Connection,
    checks: Checks,
    workspace: Workspace,
    documents: BTreeMap<PathBuf, Document>,
    /// Those that wait for an answer.
    requests: Vec<Request>,
    can_watch: bool,
    is_shut_down: bool,
}

/// A file that is open in the editor.
struct Document {
    /// As the client spells it.
    uri: Value,
    version: Value,
    state: State,
    findings: Findings,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Checked,
    /// Some other file has changed.
    Affected,
    Edited,
}

impl Server {
    /// Runs until the client says `exit` or goes away.
    fn serve(mut self) -> Status {
        loop {
            let receiver = &self.connection.receiver;
            let is_idle = self.most_urgent() == State::Checked && self.requests.is_empty();
            let message = match is_idle {
                true => receiver.recv().map_err(|_| true),
                false => (receiver.recv_timeout(PAUSE)).map_err(|it| it.is_disconnected()),
            };
            match message {
                Ok(Message::Notification(it)) if it.method == "exit" => break,
                Ok(Message::Notification(notification)) => self.note(notification),
                Ok(Message::Request(request)) if request.method == "shutdown" => {
                    self.is_shut_down = true;
                    self.documents.clear();
                    self.answer();
                    self.send(Response::new_ok(request.id, ()));
                }
                Ok(Message::Request(request)) => self.requests.push(request),
                Ok(Message::Response(_)) => {}
                Err(false) => {
                    self.check();
                    self.answer();
                }
                Err(true) => break,
            }
        }
        Status::failed_if(!self.is_shut_down)
    }

    fn send(&self, message: impl Into<Message>) {
        // If the client has gone, the next read says so.
        _ = self.connection.sender.send(message.into());
    }

    fn most_urgent(&self) -> State {
        let states = self.documents.values().map(|document| document.state);
        states.max().unwrap_or(State::Checked)
    }

    fn note(&mut self, Notification { method, params }: Notification) {
        let about = &params["textDocument"];
        let text = match params["contentChanges"].as_array() {
            Some(changes) => changes.last().and_then(|it| it["text"].as_str()),
            None => about["text"].as_str(),
        };
        match (method.as_str(), protocol::path(&about["uri"]), text) {
            ("textDocument/didOpen" | "textDocument/didChange", Some(path), Some(text)) => {
                let is_new = self.workspace.read(&path).ok().as_deref() != Some(text);
                self.workspace.edit(&path, Some(text));
                let document = Document {
                    uri: about["uri"].clone(),
                    version: about["version"].clone(),
                    state: State::Edited,
                    findings: Findings::default(),
                };
                self.documents.insert(path, document);
                if !is_new {
                    return;
                }
            }
            ("textDocument/didClose", Some(path), _) => {
                self.workspace.edit(&path, None);
                self.documents.remove(&path);
                self.publish(json!({"uri": about["uri"], "diagnostics": []}));
            }
            ("textDocument/didSave" | "workspace/didChangeWatchedFiles", ..) => {}
            ("initialized", ..) if self.can_watch => return self.watch(),
            ("$/cancelRequest", ..) => return self.cancel(&params["id"]),
            _ => return,
        }
        for document in self.documents.values_mut() {
            document.state = document.state.max(State::Affected);
        }
    }

    /// Asks to be told of changes that are made outside the editor.
    fn watch(&self) {
        let registration = json!({"registrations": [{
            "id": "files",
            "method": "workspace/didChangeWatchedFiles",
            "registerOptions": {"watchers": [{"globPattern": "**/*.*"}]},
        }]});
        let method = "client/registerCapability".to_owned();
        self.send(Request::new(RequestId::from(0), method, registration));
    }

    fn cancel(&mut self, id: &Value) {
        if let Some(at) = self.requests.iter().position(|it| json!(it.id) == *id) {
            let (id, code) = (self.requests.remove(at).id, ErrorCode::RequestCanceled);
            self.send(Response::new_err(id, code as i32, "cancelled".to_owned()));
        }
    }

    fn publish(&self, params: Value) {
        let method = "textDocument/publishDiagnostics".to_owned();
        self.send(Notification::new(method, params));
    }

    /// Checks the documents that are most urgent.
    fn check(&mut self) {
        let urgent = self.most_urgent().max(State::Affected);
        let due = self.documents.iter().filter(|it| it.1.state == urgent);
        let due = Vec::from_iter(due.map(|it| it.0.clone()));
        let is_code = |path: &&PathBuf| Language::of(path).is_some() || is_flow_file(path);
        let code = Vec::from_iter(due.iter().filter(is_code).cloned());
        let mut found = self.checks.run(&code, &self.workspace);
        for path in due {
            let findings = found.remove(&path).unwrap_or_else(|| {
                let diagnostics = isolate(|| match path.ends_with(CONFIG_FILE) {
                    true => {
                        let text = self.workspace.read(&path).unwrap_or_default();
                        let mistake = Config::read(&path, &text).err();
                        Vec::from_iter(mistake.map(|it| protocol::notice(&it, &path)))
                    }
                    false => grammar::diagnostics(&path, &self.workspace),
                });
                let failed = |panic| vec![protocol::notice(&Notice::error(panic), &path)];
                Findings::only(diagnostics.unwrap_or_else(failed))
            });
            let document = self.documents.get_mut(&path).expect("it is open");
            let params = json!({
                "uri": document.uri,
                "version": document.version,
                "diagnostics": findings.diagnostics,
            });
            (document.state, document.findings) = (State::Checked, findings);
            self.publish(params);
        }
    }

    /// Answers the requests that do not wait for a check.
    fn answer(&mut self) {
        for request in std::mem::take(&mut self.requests) {
            let params = &request.params;
            let path = protocol::path(&params["textDocument"]["uri"]);
            let document = path.and_then(|path| self.documents.get(&path));
            if document.is_some_and(|it| it.state != State::Checked) {
                self.requests.push(request);
                continue;
            }
            let findings = document.map(|it| &it.findings);
            let answer = isolate(|| match request.method.as_str() {
                _ if self.is_shut_down => Err(ErrorCode::InvalidRequest),
                "textDocument/hover" => Ok(findings.and_then(|it| it.hover(&params["position"]))),
                "textDocument/codeAction" => Ok(findings.map(|it| it.fixes(&params["range"]))),
                _ => Err(ErrorCode::MethodNotFound),
            });
            let Request { id, method, .. } = request;
            self.send(match answer {
                Ok(Ok(result)) => Response::new_ok(id, result),
                Ok(Err(code)) => Response::new_err(id, code as i32, format!("no {method} here")),
                Err(panic) => Response::new_err(id, ErrorCode::InternalError as i32, panic),
            });
        }
    }
}
