//! A proxy between hosts and their coordinator that reads plain gRPC off the wire, with none of the
//! product's code. It can also hold a run at a chosen round, and cut its connections.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex};

use super::cluster::eventually;

const PREFACE_BYTES: usize = 24;
const FRAME_HEADER_BYTES: usize = 9;
const DATA_FRAME: u8 = 0;

#[derive(Clone, Debug)]
pub(super) struct Message {
    pub(super) connection: usize,
    /// As the protocol names it, such as `signal`.
    pub(super) kind: &'static str,
    pub(super) body: Vec<u8>,
}

impl Message {
    /// A field that is a message, a text or a packed list.
    pub(super) fn field(&self, number: u64) -> &[u8] {
        fields(&self.body).into_iter().find(|field| field.0 == number).map_or(&[], |field| field.1)
    }

    pub(super) fn numbers(&self, number: u64) -> Vec<f64> {
        self.field(number).as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect()
    }
}

/// The fields of a message that has only fields with a length.
fn fields(mut bytes: &[u8]) -> Vec<(u64, &[u8])> {
    fn varint(bytes: &mut &[u8]) -> u64 {
        let digits =
            bytes.split_off(..=bytes.iter().position(|byte| *byte < 0x80).unwrap()).unwrap();
        digits.iter().rev().fold(0, |value, digit| value << 7 | u64::from(digit & 0x7f))
    }
    let mut found = Vec::new();
    while !bytes.is_empty() {
        let tag = varint(&mut bytes);
        let length = varint(&mut bytes);
        assert_eq!(tag & 7, 2);
        found.push((tag >> 3, bytes.split_off(..length as usize).unwrap()));
    }
    found
}

#[derive(Default)]
struct State {
    coordinator: Option<String>,
    sockets: Vec<TcpStream>,
    messages: Vec<Message>,
    signals: HashMap<usize, usize>,
    /// How many signals a connection may carry before the next is held.
    allowance: Option<usize>,
    /// A kind of message, and how many more of it may pass.
    rationed: Option<(&'static str, usize)>,
    held: usize,
    /// In both directions, with HTTP/2.
    bytes: usize,
    closed: bool,
}

type Shared = Arc<(Mutex<State>, Condvar)>;

pub(super) struct Tap {
    pub(super) address: String,
    shared: Shared,
}

impl Tap {
    /// Until it is given a coordinator, it hangs up on everyone.
    pub(super) fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let tap =
            Self { address: listener.local_addr().unwrap().to_string(), shared: Shared::default() };
        let shared = tap.shared.clone();
        std::thread::spawn(move || {
            for (connection, host) in listener.incoming().flatten().enumerate() {
                let mut state = shared.0.lock().unwrap();
                if state.closed {
                    return;
                }
                let Some(Ok(coordinator)) = state.coordinator.as_ref().map(TcpStream::connect)
                else {
                    continue;
                };
                for (from, to, upward) in
                    [(&host, &coordinator, true), (&coordinator, &host, false)]
                {
                    let from = from.try_clone().unwrap();
                    let to = to.try_clone().unwrap();
                    let shared = shared.clone();
                    std::thread::spawn(move || {
                        let _ = pass_on(&from, &to, connection, upward, &shared);
                        let _ = to.shutdown(Shutdown::Write);
                    });
                }
                state.sockets.extend([host, coordinator]);
            }
        });
        tap
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.shared.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner()));
        self.shared.1.notify_all();
    }

    pub(super) fn lead_to(&self, coordinator: String) {
        self.change(|state| state.coordinator = Some(coordinator));
    }

    /// Lets this many rounds through, and holds the signals of the next.
    pub(super) fn hold_after(&self, rounds: usize) {
        self.change(|state| state.allowance = Some(rounds));
    }

    /// Lets this many messages of a kind through, over all connections, and holds the others.
    pub(super) fn ration(&self, kind: &'static str, count: usize) {
        self.change(|state| state.rationed = Some((kind, count)));
    }

    pub(super) fn wait_until_holding(&self, connections: usize) {
        eventually("the held round", || {
            (self.shared.0.lock().unwrap().held >= connections).then_some(())
        });
    }

    pub(super) fn release(&self) {
        self.change(|state| {
            state.allowance = None;
            state.rationed = None;
        });
    }

    pub(super) fn cut(&self) {
        self.change(|state| {
            state.sockets.drain(..).for_each(|socket| drop(socket.shutdown(Shutdown::Both)))
        });
    }

    pub(super) fn bytes(&self) -> usize {
        self.shared.0.lock().unwrap().bytes
    }

    pub(super) fn messages(&self, kind: &str) -> Vec<Message> {
        let state = self.shared.0.lock().unwrap();
        state.messages.iter().filter(|message| message.kind == kind).cloned().collect()
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        self.cut();
        self.change(|state| state.closed = true);
        self.release();
        let _ = TcpStream::connect(&self.address);
    }
}

fn pass_on(
    mut from: &TcpStream,
    mut to: &TcpStream,
    connection: usize,
    upward: bool,
    shared: &Shared,
) -> io::Result<()> {
    let kinds = if upward {
        &["join", "report", "pong", "done", "prepared", "relay", "relayed"][..]
    } else {
        &["welcome", "signal", "ping", "finish", "prepare", "roster", "routed", "hurry"][..]
    };
    to.set_nodelay(true)?;
    if upward {
        io::copy(&mut from.take(PREFACE_BYTES as u64), &mut to)?;
    }
    let mut data = Vec::new();
    loop {
        let mut frame = vec![0; FRAME_HEADER_BYTES];
        from.read_exact(&mut frame)?;
        let length = u32::from_be_bytes([0, frame[0], frame[1], frame[2]]) as usize;
        frame.resize(FRAME_HEADER_BYTES + length, 0);
        from.read_exact(&mut frame[FRAME_HEADER_BYTES..])?;
        shared.0.lock().unwrap().bytes += frame.len();
        if frame[3] == DATA_FRAME {
            data.extend_from_slice(&frame[FRAME_HEADER_BYTES..]);
        }
        while let Some(&[_, a, b, c, d]) = data.first_chunk()
            && let end = 5 + u32::from_be_bytes([a, b, c, d]) as usize
            && data.len() >= end
        {
            let [(number, body)] = fields(&data[5..end])[..] else { panic!("not one kind") };
            record(
                Message { connection, kind: kinds[number as usize - 1], body: body.to_vec() },
                shared,
            );
            data.drain(..end);
        }
        to.write_all(&frame)?;
    }
}

fn record(message: Message, shared: &Shared) {
    let mut state = shared.0.lock().unwrap();
    if message.kind == "signal" {
        let count =
            *state.signals.entry(message.connection).and_modify(|count| *count += 1).or_insert(1);
        state.held += 1;
        state = shared
            .1
            .wait_while(state, |state| state.allowance.is_some_and(|most| count > most))
            .unwrap();
        state.held -= 1;
    }
    state.held += 1;
    state = shared.1.wait_while(state, |state| state.rationed == Some((message.kind, 0))).unwrap();
    state.held -= 1;
    if let Some((_, left)) = state.rationed.as_mut().filter(|(kind, _)| *kind == message.kind) {
        *left -= 1;
    }
    state.messages.push(message);
}
