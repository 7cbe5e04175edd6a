//! Refuses work that needs more memory than the process may have, before an allocation aborts it.
//!
//! The limits are those that Linux shows under `/proc` and `/sys`. Elsewhere none is known.

use std::fmt::Display;
use std::ops::{Add, Mul};
use std::path::Path;

use crate::error::{Error, Result};

/// For buffers and small lists. Work that needs less than this is not worth reading the limits for.
const SLACK: u64 = 16 << 20;
/// A thread's stack, and the arena that glibc maps for it.
const THREAD: Need = Need::unfilled(66 << 20);

/// The one kind of round that needs much memory of its own.
pub(crate) const DENSE_ROUND: &str = "a round of newton (other methods take less)";

/// Bytes that some work will take beyond those in use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Need {
    /// What is written to, and so counts against the machine and the control group.
    pub filled: u64,
    /// What is allocated, and so counts against the process's own limits.
    pub mapped: u64,
}

impl Need {
    /// Bytes that are all written to.
    pub const fn bytes(bytes: u64) -> Self {
        Self { filled: bytes, mapped: bytes }
    }

    /// Spare capacity.
    pub const fn unfilled(bytes: u64) -> Self {
        Self { filled: 0, mapped: bytes }
    }

    /// A list of this many `f64`.
    pub fn numbers(count: usize) -> Self {
        Self::bytes(size_of::<f64>() as u64) * count
    }

    pub(crate) fn max(self, other: Self) -> Self {
        Self { filled: self.filled.max(other.filled), mapped: self.mapped.max(other.mapped) }
    }

    pub(crate) fn is_slight(self) -> bool {
        self.filled.max(self.mapped) < SLACK
    }

    /// Fails with both figures if there is no room. `work` is a phrase such as "reading the file".
    pub fn check(self, work: impl Display) -> Result<()> {
        self.threads_that_fit(Self::default(), work).map(drop)
    }

    /// Like [`Self::check`] for one thread that needs `each` besides, and says how many would fit.
    pub(crate) fn threads_that_fit(self, each: Self, work: impl Display) -> Result<usize> {
        let need = self + each;
        if need.is_slight() {
            return Ok(usize::MAX);
        }
        fit(need + Self::bytes(SLACK), each + THREAD, &rooms(&read), &work)
    }
}

impl Add for Need {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            filled: self.filled.saturating_add(other.filled),
            mapped: self.mapped.saturating_add(other.mapped),
        }
    }
}

impl Mul<usize> for Need {
    type Output = Self;

    fn mul(self, times: usize) -> Self {
        Self {
            filled: self.filled.saturating_mul(times as u64),
            mapped: self.mapped.saturating_mul(times as u64),
        }
    }
}

/// What one limit leaves.
struct Room {
    limit: &'static str,
    bytes: u64,
    counts: fn(Need) -> u64,
}

fn fit(need: Need, thread: Need, rooms: &[Room], work: &dyn Display) -> Result<usize> {
    let exceeded = rooms.iter().filter(|room| (room.counts)(need) > room.bytes);
    if let Some(Room { limit, bytes, counts }) = exceeded.min_by_key(|room| room.bytes) {
        return Err(Error::Memory(format!(
            "not enough memory: {work} needs about {}, and {} is available within {limit}",
            size(counts(need)),
            size(*bytes),
        )));
    }
    let further =
        |room: &Room| (room.bytes - (room.counts)(need)).checked_div((room.counts)(thread));
    let further = rooms.iter().filter_map(further).min();
    Ok(further.and_then(|further| usize::try_from(further + 1).ok()).unwrap_or(usize::MAX))
}

fn size(bytes: u64) -> String {
    let megabytes = bytes as f64 / 1e6;
    if megabytes < 1e3 {
        format!("{megabytes:.0} MB")
    } else {
        format!("{:.2} GB", megabytes / 1e3)
    }
}

type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

fn read(path: &Path) -> Option<String> {
    std::fs::read_to_string(path).ok()
}

/// The number after a label. There is none for "unlimited" or "max".
fn figure(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The bytes that `ulimit -v` allows.
pub fn address_space_limit() -> Option<u64> {
    figure(&read(Path::new("/proc/self/limits"))?, "Max address space")
}

/// What other processes hold is left out, since it comes and goes.
fn rooms(read: Read) -> Vec<Room> {
    let [limits, status, machine, groups] =
        ["/proc/self/limits", "/proc/self/status", "/proc/meminfo", "/proc/self/cgroup"]
            .map(|path| read(Path::new(path)).unwrap_or_default());
    let kibibytes = |text, label| figure(text, label).map(|count| count << 10);
    let room = |limit, most: Option<u64>, used, counts| {
        let bytes = most?.saturating_sub(kibibytes(&status, used).unwrap_or(0));
        Some(Room { limit, bytes, counts })
    };
    let mapped: fn(Need) -> u64 = |need| need.mapped;
    let filled: fn(Need) -> u64 = |need| need.filled;
    let address_space = figure(&limits, "Max address space");
    let rooms = [
        room("the address-space limit (ulimit -v)", address_space, "VmSize:", mapped),
        room("the data limit (ulimit -d)", figure(&limits, "Max data size"), "VmData:", mapped),
        room("the control group's limit", group_limit(&groups, read), "VmRSS:", filled),
        room("the machine's memory", kibibytes(&machine, "MemTotal:"), "VmRSS:", filled),
    ];
    rooms.into_iter().flatten().collect()
}

/// The least over the process's group and those above it. A container sees its own at the root.
fn group_limit(groups: &str, read: Read) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group| figure(&read(&Path::new(root).join(group).join(file))?, "");
        Path::new(group).ancestors().filter_map(limit).min()
    };
    groups.lines().filter_map(of_line).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    const GB: u64 = 1_000_000_000;

    fn verdict(need: Need, files: &[(&str, &str)]) -> Result<usize, String> {
        let read =
            |path: &Path| Some(files.iter().find(|file| Path::new(file.0) == path)?.1.into());
        fit(need, THREAD, &rooms(&read), &"it").map_err(|error| error.to_string())
    }

    #[test]
    fn the_tightest_group_of_either_version_counts_what_is_filled() {
        let machine = ("/proc/meminfo", "MemTotal: 8000000 kB");
        let status = ("/proc/self/status", "VmSize:\t900000 kB\nVmRSS:\t100000 kB");
        let second = [
            ("/proc/self/cgroup", "0::/slice/unit"),
            ("/sys/fs/cgroup/slice/unit/memory.max", "max\n"),
            ("/sys/fs/cgroup/slice/memory.max", "1000000000\n"),
        ];
        let first_in_a_container = [
            ("/proc/self/cgroup", "5:cpu:/docker/1\n4:memory:/docker/1"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "1000000000\n"),
        ];
        for group in [&second[..], &first_in_a_container] {
            let files = [group, &[machine, status]].concat();
            let refusal = verdict(Need::bytes(9 * GB), &files).unwrap_err();
            assert!(refusal.contains("9.00 GB, and 898 MB is available within the control group"));
            assert!(verdict(Need::unfilled(9 * GB), &files).is_ok());
        }
        let refusal = verdict(Need::bytes(9 * GB), &[machine, status]).unwrap_err();
        assert!(refusal.contains("8.09 GB is available within the machine's"), "{refusal}");
        assert!(verdict(Need::bytes(9 * GB), &[]).is_ok());
    }

    #[test]
    fn threads_are_given_up_before_the_work_is() {
        let files = [("/proc/self/limits", "Max address space  1000000000  unlimited  bytes")];
        assert_eq!(verdict(Need::bytes(GB - 3 * THREAD.mapped), &files), Ok(4));
        assert_eq!(verdict(Need::bytes(GB), &files), Ok(1));
        assert!(verdict(Need::bytes(GB + 1), &files).is_err());
    }
}
