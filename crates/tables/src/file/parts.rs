//! Files with several tables that are alike: a workbook's sheets, or the lists of a JSON text.

use crate::wording::{quoted, some_of};

/// In place of a part's name, it reads all that are alike. No sheet can have it in its name.
pub(super) const ALL: &str = "*";

/// Two sites belong together and a plan and its outcome do not, which only the user can tell.
pub(super) fn question(names: &[String], can_be_joined: bool, flag: &str) -> String {
    let all = some_of(names.iter().map(|name| quoted(name)), 10);
    let first = quoted(&names[0]);
    let joined = match can_be_joined {
        true => format!("read them as one with --{flag}sheet \"{ALL}\", or "),
        false => String::new(),
    };
    format!("{all} could each hold the rows; {joined}choose one, as with --{flag}sheet {first}")
}
