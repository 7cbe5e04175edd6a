//! The places in a JSON text that could hold a table's rows, and their rows.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use serde_json::Value;

use super::columnar::Columnar;
use super::node::Node;
use crate::cell::stamp::Stamp;
use crate::table::{Table, check_column, number_cell};

/// Rows are not sought deeper than this, since each level is one more pass over the text.
const DEEPEST: usize = 6;
/// A text with more places than this is searched no further.
const MOST_GROUPS: usize = 500;
/// An object's first members tell whether it is a list in all but its brackets.
const COMPARED_MEMBERS: usize = 3;
/// Each row repeats the fields around it, so only this many short ones are handed down.
const MOST_INHERITED: usize = 16;
const LONGEST_FIELD: usize = 200;

/// The last step in the path of a table that is written by its columns.
const BY_COLUMNS: &str = "[]";

/// A name and a cell.
type Fields = Vec<(String, String)>;

struct Record<'a> {
    node: Node<'a>,
    /// Its key, where an object serves as the list.
    key: Option<String>,
    /// The plain fields of the records around it, such as the charger of a list of sessions.
    /// A row that was put together from columns has no others.
    inherited: Rc<Fields>,
}

/// All values that the same keys lead to.
pub(super) struct Group<'a> {
    /// The keys, with `*` for each key of an object that serves as a list.
    pub(super) path: Vec<String>,
    /// One object that stands in no list.
    pub(super) is_lone: bool,
    /// The fields of the lone objects around it, which may state a unit.
    preamble: Vec<(usize, [String; 2])>,
    records: Vec<Record<'a>>,
}

impl<'a> Group<'a> {
    /// Every group of a text, each before those inside it.
    pub(super) fn all(text: &'a str) -> Result<Vec<Self>, String> {
        let inherited = Rc::new(Fields::new());
        let record = |node| Record { node, key: None, inherited: inherited.clone() };
        let top = Node::top(text)?;
        if let Some(table) = Columnar::of_lists(&top)? {
            return Ok(vec![Self::by_columns(Vec::new(), table)?]);
        }
        let records: Vec<_> = unpaged(top)?.into_iter().map(record).collect();
        let is_lone = records.len() == 1 && !text.trim_start().starts_with('[');
        let mut groups = vec![Self { path: Vec::new(), is_lone, preamble: Vec::new(), records }];
        let mut next = 0;
        while next < groups.len() && groups.len() < MOST_GROUPS {
            if groups[next].path.len() < DEEPEST {
                let inner = groups[next].inner()?;
                groups.extend(inner);
            }
            next += 1;
        }
        Ok(groups)
    }

    /// As messages and flags name it.
    pub(super) fn name(&self) -> String {
        if self.path.is_empty() { ".".to_owned() } else { self.path.join(".") }
    }

    pub(super) fn bytes(&self) -> usize {
        self.records.iter().map(|record| record.node.text.len()).sum()
    }

    fn path_to(&self, step: &str) -> Vec<String> {
        [&self.path[..], &[step.to_owned()]].concat()
    }

    fn by_columns(path: Vec<String>, table: Columnar<'a>) -> Result<Self, String> {
        let mut index = table.index.into_iter();
        let mut records = Vec::new();
        for row in table.rows.iter().filter(|row| !row.is_empty()) {
            let field = |(name, node): (&String, &Node)| {
                Ok((name.chars().take(LONGEST_FIELD).collect(), cell(node.parse()?)))
            };
            let fields = table.names.iter().zip(row).map(field).collect::<Result<_, String>>()?;
            let node = Node { text: "{}", line: row[0].line };
            let key = index.next().filter(|key| Stamp::parse(key).is_some());
            records.push(Record { node, key, inherited: Rc::new(fields) });
        }
        Ok(Self { path, is_lone: false, preamble: Vec::new(), records })
    }

    fn inner(&self) -> Result<Vec<Self>, String> {
        let mut inner = BTreeMap::<String, Self>::new();
        let mut preamble = self.preamble.clone();
        // Most records of a long list are flat, which shows without parsing them.
        let may_nest = |record: &&Record| {
            self.is_lone || record.node.text.get(1..).is_some_and(|rest| rest.contains(['[', '{']))
        };
        for record in self.records.iter().filter(may_nest) {
            let members = record.node.members()?;
            let is_keyed = self.is_lone && serves_as_list(&members)?;
            let mut inherited = record.inherited.clone();
            if !is_keyed {
                for (key, node) in members.iter().filter(is_plain).take(MOST_INHERITED) {
                    let cell = cell(node.parse()?);
                    if !self.is_lone {
                        Rc::make_mut(&mut inherited).push((format!("parent.{key}"), cell));
                    } else if node.text.starts_with('"') {
                        preamble.push((node.line, [key.clone(), cell]));
                    }
                }
            }
            if let Some(table) = self.is_lone.then(|| Columnar::of(&members)).transpose()?.flatten()
            {
                let group = Self::by_columns(self.path_to(BY_COLUMNS), table)?;
                inner.insert(BY_COLUMNS.to_owned(), group);
                // Each column with an index of times would pass for a table of its own.
                if members.iter().all(|member| member.1.is_object()) {
                    continue;
                }
            } else if self.is_lone {
                for (key, node) in members.iter().take(MOST_GROUPS) {
                    if let Some(table) = Columnar::of_lists(&node.items()?)? {
                        inner.insert(key.clone(), Self::by_columns(self.path_to(key), table)?);
                    }
                }
            }
            let mut add = |step: &str, node: Node<'a>, key: Option<String>, is_lone: bool| {
                if inner.len() < MOST_GROUPS || inner.contains_key(step) {
                    let group = inner.entry(step.to_owned()).or_insert_with(|| Self {
                        path: self.path_to(step),
                        is_lone,
                        preamble: Vec::new(),
                        records: Vec::new(),
                    });
                    group.records.push(Record { node, key, inherited: inherited.clone() });
                }
            };
            for (key, node) in members {
                if is_keyed && !node.is_list() {
                    add("*", node, Some(key), false);
                } else if node.is_object() {
                    add(&key, node, None, self.is_lone);
                } else {
                    // The days of a log are one list, where its sites may be rivals.
                    let step = if is_keyed { "*" } else { &key };
                    let items = unpaged(node.items()?)?;
                    if items.iter().any(|item| item.is_object()) {
                        let key = is_keyed.then_some(&key);
                        items.into_iter().for_each(|item| add(step, item, key.cloned(), false));
                    }
                }
            }
        }
        let with_preamble = |group| Self { preamble: preamble.clone(), ..group };
        Ok(inner.into_values().map(with_preamble).collect())
    }
}

/// Pages may be lists in a list.
fn unpaged(items: Vec<Node>) -> Result<Vec<Node>, String> {
    if !items.iter().all(|item| item.is_list()) {
        return Ok(items);
    }
    Ok(items.into_iter().map(Node::items).collect::<Result<Vec<_>, _>>()?.concat())
}

fn is_plain((key, node): &&(String, Node)) -> bool {
    node.is_plain() && key.len() + node.text.len() <= LONGEST_FIELD
}

/// Whether an object's keys are times, or its members are records that have the same flat fields.
fn serves_as_list(members: &[(String, Node)]) -> Result<bool, String> {
    let first = &members[..members.len().min(COMPARED_MEMBERS)];
    if !first.is_empty() && first.iter().all(|(key, _)| Stamp::parse(key).is_some()) {
        return Ok(true);
    }
    if first.len() < 2 || !members.iter().all(|(_, node)| node.is_object()) {
        return Ok(false);
    }
    let mut shapes = Vec::new();
    for (_, node) in first {
        let fields = node.members()?;
        if !fields.iter().any(|field| is_plain(&field) && Stamp::parse(&field.0).is_none()) {
            return Ok(false);
        }
        shapes.push(fields.into_iter().map(|field| field.0).collect::<Vec<_>>());
    }
    let shared = shapes[0].iter().filter(|key| shapes.iter().all(|keys| keys.contains(key)));
    Ok(2 * shared.take(MOST_GROUPS).count() > shapes[0].len())
}

/// The first `most_rows` of each group as one table.
pub(super) fn table(groups: &[&Group], most_rows: usize) -> Result<Table, String> {
    let mut table = Table::default();
    for (line, cells) in groups.iter().take(1).flat_map(|group| &group.preamble) {
        table.push(*line, cells)?;
    }
    let first_row = table.row_count();
    let mut columns = HashMap::new();
    for group in groups {
        for record in group.records.iter().take(most_rows) {
            let line = record.node.line;
            let mut cells = Vec::new();
            let mut fields = record.fields(&group.path)?;
            fields.extend((groups.len() > 1).then(|| ("list".to_owned(), group.name())));
            for (key, cell) in fields {
                let next = columns.len();
                let column = *columns.entry(key).or_insert(next);
                check_column(line, column)?;
                cells.resize(cells.len().max(column + 1), String::new());
                // A record's own field comes first, and outranks one that is added here.
                if cells[column].is_empty() {
                    cells[column] = cell;
                }
            }
            table.push(line, &cells)?;
        }
    }
    let mut keys = vec![String::new(); columns.len()];
    columns.into_iter().for_each(|(key, column)| keys[column] = key);
    table.keys = Some((keys, first_row));
    Ok(table)
}

impl Record<'_> {
    fn fields(&self, path: &[String]) -> Result<Fields, String> {
        let mut fields = Fields::new();
        match self.node.parse()? {
            Value::Object(members) => {
                members.into_iter().for_each(|(key, value)| flatten(key, value, &mut fields));
            }
            // The key of the whole object may state the unit, as `watts` does.
            value => {
                let name = path.iter().rfind(|step| *step != "*").map_or("value", String::as_str);
                fields.push((name.to_owned(), cell(value)));
            }
        }
        if let Some(key) = &self.key {
            let name = if Stamp::parse(key).is_some() { "time" } else { "key" };
            fields.push((name.to_owned(), key.clone()));
        }
        fields.extend(self.inherited.iter().cloned());
        Ok(fields)
    }
}

/// The fields of an object inside a record get names such as `period.start`.
fn flatten(name: String, value: Value, fields: &mut Fields) {
    match value {
        Value::Object(members) if !members.is_empty() && name.len() <= LONGEST_FIELD => {
            for (key, value) in members {
                flatten(format!("{name}.{key}"), value, fields);
            }
        }
        value => fields.push((name, cell(value))),
    }
}

fn cell(value: Value) -> String {
    match value {
        Value::String(text) => text,
        Value::Number(number) => match number.as_f64() {
            Some(value) if number.is_f64() => number_cell(value),
            _ => number.to_string(),
        },
        Value::Bool(value) => value.to_string(),
        // A record of nothing but these is still a row, to be skipped with its line.
        _ => "null".to_owned(),
    }
}
