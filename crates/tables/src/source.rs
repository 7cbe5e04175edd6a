//! Where a table comes from.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use crate::error::Error;
use crate::format::Format;

/// About ten million rows.
pub(crate) const MAX_BYTES: u64 = 1 << 30;

/// A table: delimited text, an xlsx workbook or JSON. Its content tells which, not its name.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    content: Content,
    /// Overrides for what is otherwise recognised.
    pub format: Format,
}

#[derive(Clone, Debug)]
enum Content {
    Path(PathBuf),
    Bytes(Vec<u8>),
}

impl Source {
    /// A file, or standard input for `-`.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        let name = match path.to_string_lossy().as_ref() {
            "-" => "standard input".to_owned(),
            name => name.replace(char::is_control, "\u{fffd}"),
        };
        Self { name, content: Content::Path(path), format: Format::default() }
    }

    /// A file's content, or a table in memory written as CSV or as JSON records. `name` stands
    /// for it in messages.
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), content: Content::Bytes(bytes.into()), format: Format::default() }
    }

    /// An error that names this source, and then the cause.
    #[doc(hidden)]
    pub fn error(&self, cause: String) -> Error {
        Error::new(format!("{}: {cause}", self.name))
    }

    /// The name without its directories, which a shared report should not give away.
    #[doc(hidden)]
    pub fn short_name(&self) -> &str {
        self.name.rsplit(std::path::is_separator).next().unwrap_or(&self.name)
    }

    pub(crate) fn load(&self) -> io::Result<Cow<'_, [u8]>> {
        let check = |size: u64| match size {
            0..=MAX_BYTES => Ok(()),
            _ => Err(io::Error::other("it is larger than the limit of 1 GiB")),
        };
        let mut bytes = Vec::new();
        match &self.content {
            Content::Bytes(bytes) => return check(bytes.len() as u64).map(|()| bytes.into()),
            Content::Path(path) if path.as_os_str() == "-" => {
                io::stdin().take(MAX_BYTES + 1).read_to_end(&mut bytes)?
            }
            Content::Path(path) => {
                let file = File::open(path)?;
                let size = file.metadata()?.len();
                check(size)?;
                bytes.reserve_exact(size as usize);
                file.take(MAX_BYTES + 1).read_to_end(&mut bytes)?
            }
        };
        check(bytes.len() as u64).map(|()| bytes.into())
    }
}
