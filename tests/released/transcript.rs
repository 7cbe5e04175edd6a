//! What a command line leaves behind: its exit code, files, JSON keys and CSV columns.
//!
//! Words are split at spaces. `NAME=VALUE` in front sets a variable, and `<FILE` is standard input.
//! In `coordinator ... & OTHER & ...` the others run in turn while the coordinator does, with its
//! addresses in place of `{listen}` and `{metrics}`.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use super::promises::Facts;
use crate::support::{Run, Scratch, command, read_json, repository};

/// Keys whose values programs branch on, so that the value is a promise too.
const KEYWORDS: [&str; 6] = ["version", "status", "verdict", "passed", "cause", "level"];

/// A directory that starts with a release's files, and in which command lines run in order.
pub(super) struct Transcript {
    scratch: Scratch,
    known_files: BTreeSet<PathBuf>,
}

impl Transcript {
    pub(super) fn new(release: &str) -> Self {
        let scratch = Scratch::new();
        let source = PathBuf::from(repository(&format!("tests/released/{release}/files")));
        let known_files = files_under(&source);
        for name in &known_files {
            let copy = Path::new(&scratch.path("")).join(name);
            fs::create_dir_all(copy.parent().unwrap()).unwrap();
            fs::copy(source.join(name), copy).unwrap();
        }
        Self { scratch, known_files }
    }

    pub(super) fn observe(&mut self, command_line: &str) -> Facts {
        let mut facts = match command_line.split_once(" & ") {
            Some((coordinator, others)) => self.run_beside(coordinator, others),
            None => describe_run("", &Run::of(&mut self.command(command_line))),
        };
        let directory = PathBuf::from(self.scratch.path(""));
        for name in files_under(&directory) {
            if self.known_files.insert(name.clone()) {
                describe_file(&name, &directory.join(&name), &mut facts);
            }
        }
        facts
    }

    fn command(&self, line: &str) -> Command {
        let mut command = command();
        command.current_dir(self.scratch.path(""));
        for word in line.split(' ') {
            match (word.split_once('='), word.strip_prefix('<')) {
                (Some((name, value)), _) if name.starts_with("EQUIPOISE_") => {
                    command.env(name, value)
                }
                (_, Some(input)) => command.stdin(File::open(self.scratch.path(input)).unwrap()),
                _ => command.arg(word),
            };
        }
        command
    }

    /// The coordinator's own timeouts end it if the others fail.
    fn run_beside(&self, coordinator: &str, others: &str) -> Facts {
        let mut command = self.command(coordinator);
        command.args(["--listen=127.0.0.1:0", "--metrics=127.0.0.1:0", "--log-format=json"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        let mut others = others.to_owned();
        for (message, place) in [("listening", "{listen}"), ("serving metrics", "{metrics}")] {
            let event = (log.by_ref())
                .filter_map(|line| serde_json::from_str::<Value>(&line.ok()?).ok())
                .find(|event| event["message"] == message);
            let event = event.unwrap_or_else(|| panic!("{coordinator} never logged {message:?}"));
            others = others.replace(place, event["address"].as_str().unwrap());
        }
        // A full pipe would block the coordinator.
        std::thread::spawn(|| log.map_while(Result::ok).for_each(drop));
        let mut facts = Facts::new();
        for (line, number) in others.split(" & ").zip(2..) {
            let run = Run::of(&mut self.command(line));
            facts.extend(describe_run(&format!("command {number} "), &run));
        }
        facts.extend(describe_run("", &child.wait_with_output().unwrap().into()));
        facts
    }
}

/// Paths relative to `directory`.
fn files_under(directory: &Path) -> BTreeSet<PathBuf> {
    let mut files = BTreeSet::new();
    for entry in fs::read_dir(directory).unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            files.extend(files_under(&entry.path()).iter().map(|inner| name.join(inner)));
        } else {
            files.insert(name);
        }
    }
    files
}

fn describe_run(prefix: &str, run: &Run) -> Facts {
    let mut facts = Facts::from([format!("{prefix}exit {}", run.code.expect("no signal came"))]);
    for (stream, text) in [("stdout", &run.stdout), ("stderr", &run.stderr)] {
        if let Ok(value) = serde_json::from_str(text) {
            describe_json(&format!("{prefix}{stream} "), &value, &mut facts);
        }
    }
    facts
}

fn describe_file(name: &Path, path: &Path, facts: &mut Facts) {
    let name = name.to_string_lossy().replace('\\', "/");
    if name.ends_with(".json") {
        describe_json(&format!("{name} "), &read_json(path), facts);
    } else if name.ends_with(".csv") {
        let text = fs::read_to_string(path).unwrap();
        let header = text.lines().next().unwrap_or_default();
        facts.extend(header.split(',').map(|column| format!("{name} column {column}")));
    } else {
        facts.insert(name);
    }
}

fn describe_json(place: &str, value: &Value, facts: &mut Facts) {
    let is_keyword = place.rsplit_once('.').is_some_and(|(_, key)| KEYWORDS.contains(&key));
    let kind = match value {
        Value::Object(members) => {
            for (key, member) in members {
                describe_json(&format!("{place}.{key}"), member, facts);
            }
            "object"
        }
        Value::Array(items) => {
            items.iter().for_each(|item| describe_json(&format!("{place}[]"), item, facts));
            "list"
        }
        Value::Null => "null",
        _ if is_keyword => &value.to_string(),
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "text",
    };
    facts.insert(format!("{place}: {kind}"));
}
