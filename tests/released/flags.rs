//! The arguments and flags of a command, read from its help.

use super::promises::Facts;
use crate::support::equipoise;

/// Runs a command line that asks for help. Descriptions and the names of values are no promise.
pub(super) fn observe(command_line: &str) -> Facts {
    let help = equipoise(command_line.split(' ')).expect_code(0).stdout;
    let mut facts = Facts::new();
    let mut subject = String::new();
    let mut arguments = 0;
    for line in help.lines().take_while(|line| !line.starts_with("Example")) {
        let text = line.trim_start();
        // Clap indents a flag by 2 or 6, and a description on a line of its own by 10.
        let opens_entry = matches!(line.len() - text.len(), 2 | 6);
        let head = text.split("  ").next().unwrap_or_default();
        if opens_entry && head.starts_with('-') {
            let (names, value) = head.split_once(" <").map_or((head, "none"), |(n, _)| (n, "one"));
            for name in names.split(", ") {
                subject = name.to_owned();
                facts.insert(format!("{name} takes {value}"));
            }
        } else if opens_entry && head.starts_with(['<', '[']) {
            arguments += 1;
            subject = format!("argument {arguments}");
            let count = if head.ends_with("...") { "many" } else { "one" };
            facts.insert(format!("{subject} takes {count}"));
        } else if opens_entry {
            facts.insert(format!("command {head}"));
        }
        facts.extend(annotations(text).iter().map(|fact| format!("{subject} {fact}")));
    }
    facts
}

/// The variable, the default and the choices that a line gives in brackets.
fn annotations(line: &str) -> Vec<String> {
    let bracketed = line.split('[').filter_map(|rest| rest.split_once(']')?.0.split_once(": "));
    let facts = bracketed.flat_map(|(label, value)| match label {
        "env" => vec![format!("reads {}", value.trim_end_matches('='))],
        // A default of several words is a description.
        "default" if !value.contains(' ') => vec![format!("defaults to {value}")],
        "possible values" => value.split(", ").map(|name| format!("accepts {name}")).collect(),
        _ => Vec::new(),
    });
    facts.collect()
}
