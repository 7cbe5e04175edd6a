//! A host's disk, whose host can die before or after any file that it writes.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard};

use equipoise_core::Status;

use crate::attendee::{Keeper, Record, Shelf};
use crate::wire::Round;

const SLOTS: usize = 2;

/// What a `Finish` said, and whom its coordinator had dropped.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Notice {
    pub(super) status: Status,
    pub(super) round: Option<Round>,
    pub(super) without: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) struct File {
    pub(super) x: Vec<f64>,
    pub(super) notice: Notice,
}

#[derive(Default)]
pub(super) struct Contents {
    pub(super) draft: Option<Record>,
    /// One for each agent.
    pub(super) files: Vec<Option<File>>,
    /// What the host is acting on.
    pub(super) notice: Option<Notice>,
    /// The host dies at the crash point after this many more.
    pub(super) fuse: Option<usize>,
    pub(super) has_crashed: bool,
}

impl Contents {
    fn change(&mut self, change: impl FnOnce(&mut Self)) -> io::Result<()> {
        self.crash_point()?;
        change(self);
        self.crash_point()
    }

    fn crash_point(&mut self) -> io::Result<()> {
        self.has_crashed |= self.fuse == Some(0);
        self.fuse = self.fuse.and_then(|left| left.checked_sub(1));
        if self.has_crashed { Err(io::Error::other("crashed")) } else { Ok(()) }
    }
}

#[derive(Clone)]
pub(super) struct Disk(Arc<Mutex<Contents>>);

impl Disk {
    pub(super) fn new(agents: usize) -> Self {
        Self(Arc::new(Mutex::new(Contents { files: vec![None; agents], ..Contents::default() })))
    }

    pub(super) fn contents(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap()
    }

    /// For a process that is started on this disk. A released one keeps no draft.
    pub(super) fn keeper(&self, is_released: bool) -> Keeper {
        let mut disk = self.clone();
        let draft = self.contents().draft.clone();
        self.contents().has_crashed = false;
        match is_released {
            true => Keeper::Callback(Box::new(move |x| {
                let status = disk.contents().notice.as_ref().unwrap().status;
                disk.write_strategies(status, &x)
            })),
            false => Keeper::Disk { shelf: Box::new(disk), draft },
        }
    }
}

impl Shelf for Disk {
    fn write_draft(&mut self, draft: &Record) -> io::Result<()> {
        self.contents().change(|disk| disk.draft = Some(draft.clone()))
    }

    fn mark_committed(&mut self) -> io::Result<()> {
        self.contents().change(|_| ())
    }

    fn remove_draft(&mut self) -> io::Result<()> {
        self.contents().change(|disk| disk.draft = None)
    }

    fn write_strategies(&mut self, status: Status, x: &[f64]) -> io::Result<()> {
        let notice = Notice { status, ..self.contents().notice.clone().unwrap() };
        x.chunks(SLOTS).enumerate().try_for_each(|(agent, x)| {
            let file = File { x: x.to_vec(), notice: notice.clone() };
            self.contents().change(|disk| disk.files[agent] = Some(file))
        })
    }

    fn remove_strategies(&mut self) -> io::Result<()> {
        let agents = self.contents().files.len();
        (0..agents).try_for_each(|agent| self.contents().change(|disk| disk.files[agent] = None))
    }
}
