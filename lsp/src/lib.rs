//! A language server for TeSSLa, on standard input and output.
//!
//! It keeps nothing but the open texts: each answer reads its specification anew, which takes milliseconds.
//! Diagnostics expand it too, which may take seconds, and so they have a thread of their own.

mod answers;
mod diagnostics;
mod positions;
mod workspace;

use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{Sender, channel};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};
use tessla_compiler::{Diagnostic, Options};
use tessla_ir::graph::Graph;
use workspace::Workspace;

/// What the server is started with.
#[derive(Clone)]
pub struct Setup {
    /// How to compile.
    pub options: Options,
    /// Finds what is wrong with a specification that compiles.
    pub check: fn(&Graph) -> Vec<Diagnostic>,
    /// Where the library's files are put, for an editor to open.
    pub library_folder: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    New,
    Running,
    ShutDown,
}

struct Server {
    stage: Stage,
    workspace: Workspace,
    checker: Sender<diagnostics::Task>,
}

/// Serves one client, and says whether that asked for the end as it should.
pub fn serve(setup: Setup) -> io::Result<bool> {
    let (checker, tasks) = channel();
    std::thread::Builder::new().name("diagnostics".to_owned()).spawn(move || diagnostics::publish(&tasks))?;
    let mut server = Server { stage: Stage::New, workspace: Workspace::new(setup), checker };
    while let Some(read) = Message::read(&mut io::stdin().lock()).transpose() {
        // After a body that is no JSON, the next message is still found.
        if read.as_ref().is_err_and(|error| error.to_string().starts_with("malformed LSP payload")) {
            continue;
        }
        match read? {
            Message::Request(request) => send(server.answer(request).into())?,
            Message::Notification(notification) if notification.method == "exit" => break,
            Message::Notification(notification) if server.stage == Stage::Running => _ = server.note(&notification),
            _ => {}
        }
    }
    Ok(server.stage == Stage::ShutDown)
}

fn send(message: Message) -> io::Result<()> {
    message.write(&mut io::stdout().lock())
}

impl Server {
    fn answer(&mut self, Request { id, method, params }: Request) -> Response {
        let refuse =
            |code: ErrorCode, why: &str| Response::new_err(id.clone(), code as i32, format!("{method}: {why}"));
        let result = match (self.stage, &*method) {
            (Stage::New, "initialize") => {
                self.stage = Stage::Running;
                Some(capabilities())
            }
            (Stage::New, _) => return refuse(ErrorCode::ServerNotInitialized, "`initialize` comes first"),
            (Stage::ShutDown, _) | (_, "initialize") => {
                return refuse(ErrorCode::InvalidRequest, "it is too late for that");
            }
            (_, "shutdown") => {
                self.stage = Stage::ShutDown;
                None
            }
            (_, "textDocument/hover") => answers::hover(&self.workspace, &params),
            (_, "textDocument/definition") => answers::definition(&self.workspace, &params),
            (_, "textDocument/completion") => answers::completion(&self.workspace, &params),
            (_, "textDocument/documentSymbol") => answers::outline(&self.workspace, &params),
            _ => return refuse(ErrorCode::MethodNotFound, "this server does not offer it"),
        };
        Response::new_ok(id, result)
    }

    fn note(&mut self, Notification { method, params }: &Notification) -> Option<()> {
        let document = &params["textDocument"];
        let uri = document["uri"].as_str()?;
        match &**method {
            "textDocument/didOpen" => self.workspace.open(uri, document["text"].as_str()?, &document["version"]),
            "textDocument/didChange" => {
                self.workspace.change(uri, params["contentChanges"].as_array()?, &document["version"])
            }
            "textDocument/didClose" => self.workspace.close(uri),
            "textDocument/didSave" => {}
            _ => return None,
        }
        self.checker.send(diagnostics::Task { workspace: self.workspace.clone(), changed: uri.to_owned() }).ok()
    }
}

fn capabilities() -> Value {
    const WHOLE_TEXTS: u8 = 1;
    json!({
        "serverInfo": { "name": "tessla-rs", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": WHOLE_TEXTS, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "completionProvider": { "triggerCharacters": [".", "@"] },
            "documentSymbolProvider": true,
        },
    })
}
