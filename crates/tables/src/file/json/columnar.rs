//! Objects that hold a table by its columns, as data frames and some web APIs write it: lists of
//! equal length, objects with the same index, or a list of lists, with its names beside it or in it.

use super::node::Node;
use crate::cell::number::is_number;
use crate::cell::stamp::Stamp;

/// Its cells are all held at once, each with its name, so a larger object is not tried.
const LARGEST_BYTES: usize = 1 << 25;

/// A table that was taken apart.
pub(super) struct Columnar<'a> {
    pub(super) names: Vec<String>,
    pub(super) rows: Vec<Vec<Node<'a>>>,
    /// A key for each row, or none.
    pub(super) index: Vec<String>,
}

impl<'a> Columnar<'a> {
    pub(super) fn of(members: &[(String, Node<'a>)]) -> Result<Option<Self>, String> {
        if members.iter().map(|member| member.1.text.len()).sum::<usize>() > LARGEST_BYTES {
            return Ok(None);
        }
        let mut flat = Vec::new();
        let mut rows = Vec::new();
        for (key, node) in members {
            let items = node.items()?;
            if items.first().is_some_and(|item| item.is_list()) && rows.is_empty() {
                rows = items.into_iter().map(Node::items).collect::<Result<_, _>>()?;
            } else if !items.is_empty() && items.iter().all(|item| item.is_plain()) {
                flat.push((key, items));
            }
        }
        if let Some(first) = rows.first() {
            let is_names = |(key, items): &&(&String, Vec<Node>)| {
                items.len() == first.len() && *key != "index" && items[0].text.starts_with('"')
            };
            let Some((_, names)) = flat.iter().find(is_names) else { return Ok(None) };
            let text = |node: &Node| Ok(node.parse()?.as_str().unwrap_or_default().to_owned());
            let index = flat.iter().filter(|list| list.0 == "index").flat_map(|list| &list.1);
            let index = index.map(text).collect::<Result<_, String>>()?;
            return Ok(Some(Self {
                names: names.iter().map(text).collect::<Result<_, _>>()?,
                rows,
                index,
            }));
        }
        if flat.is_empty() {
            return Self::indexed(members);
        }
        let length = flat.iter().map(|list| list.1.len()).max().unwrap_or(0);
        flat.retain(|list| list.1.len() == length);
        let (names, columns): (Vec<_>, Vec<_>) =
            flat.into_iter().map(|(key, items)| (key.clone(), items)).unzip();
        Ok(Self::transposed(names, &columns, Vec::new()))
    }

    /// A list of lists of plain values. The first holds the names if it has no number or time.
    pub(super) fn of_lists(lists: &[Node<'a>]) -> Result<Option<Self>, String> {
        let bytes = || lists.iter().map(|list| list.text.len()).sum::<usize>();
        if !lists.iter().all(|list| list.is_list()) || bytes() > LARGEST_BYTES {
            return Ok(None);
        }
        let mut rows = lists.iter().map(|list| list.items()).collect::<Result<Vec<_>, _>>()?;
        let width = rows.iter().map(Vec::len).max().unwrap_or(0);
        if width == 0 || !rows.iter().flatten().all(|cell| cell.is_plain()) {
            return Ok(None);
        }
        let name = |node: &Node| {
            let text = node.parse().ok()?.as_str()?.to_owned();
            (!is_number(&text) && Stamp::parse(&text).is_none()).then_some(text)
        };
        let mut names = rows[0].iter().map(name).collect::<Option<Vec<_>>>().unwrap_or_default();
        rows.drain(..usize::from(!names.is_empty()));
        names.extend((names.len()..width).map(|at| format!("column {}", at + 1)));
        Ok(Some(Self { names, rows, index: Vec::new() }))
    }

    fn indexed(members: &[(String, Node<'a>)]) -> Result<Option<Self>, String> {
        let is_index = |key: &String| key.parse::<u64>().is_ok() || Stamp::parse(key).is_some();
        let mut index = Vec::new();
        let mut columns = Vec::new();
        for (name, node) in members {
            let (keys, cells): (Vec<_>, Vec<_>) = node.members()?.into_iter().unzip();
            let fits =
                if columns.is_empty() { keys.first().is_some_and(is_index) } else { keys == index };
            if !fits || is_index(name) || !cells.iter().all(|cell| cell.is_plain()) {
                return Ok(None);
            }
            index = keys;
            columns.push(cells);
        }
        Ok(Self::transposed(
            members.iter().map(|member| member.0.clone()).collect(),
            &columns,
            index,
        ))
    }

    /// The columns are of one length.
    fn transposed(
        names: Vec<String>,
        columns: &[Vec<Node<'a>>],
        index: Vec<String>,
    ) -> Option<Self> {
        let length = columns.get(1)?.len();
        let row = |at: usize| columns.iter().map(|column| column[at]).collect();
        Some(Self { names, rows: (0..length).map(row).collect(), index })
    }
}
