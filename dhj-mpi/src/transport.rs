//! The runtime's messages, over MPI.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use dhj_runtime::ranks::Transport;
use mpi::request::{LocalScope, Request};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

/// The most bytes in one message. MPI counts them in an `int`.
const LONGEST_MESSAGE: usize = 1 << 30;
/// A message of more bytes than this moves only while both ends poll, so they do not sleep.
const LONG_MESSAGE: usize = 1 << 16;
/// A rank that has waited this long for the others sleeps between its polls, and so frees its core.
const PATIENCE: Duration = Duration::from_micros(50);
/// How long it then sleeps.
const NAP: Duration = Duration::from_micros(50);
/// The exit code after a panic, as in any Rust program.
const PANIC_CODE: i32 = 101;

static BYTES_SENT: AtomicU64 = AtomicU64::new(0);

/// How many bytes this process has sent to other ranks, in all its solves, reads and saves.
pub fn bytes_sent() -> u64 {
    BYTES_SENT.load(Relaxed)
}

/// A communicator that nothing else uses. It is `None` only while it is dropped.
struct Handle(Option<SimpleCommunicator>);

// SAFETY: a communicator is a handle that is valid in the whole process, though some libraries make
// it a pointer. Which threads may call MPI is set by the level that the program initialised it with.
#[expect(unsafe_code)]
unsafe impl Send for Handle {}

impl Handle {
    fn communicator(&self) -> &SimpleCommunicator {
        assert!(
            !mpi::environment::is_finalized(),
            "MPI has been finalised; keep its `Universe` for as long as a distributed solve or result is used"
        );
        self.0.as_ref().expect("it is there until it is dropped")
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if mpi::environment::is_finalized() {
            // MPI has freed it, and would refuse to do so again.
            std::mem::forget(self.0.take());
        } else if thread::panicking() && self.communicator().size() > 1 {
            // The other ranks would wait for this one for ever.
            self.communicator().abort(PANIC_CODE);
        }
    }
}

pub struct Mpi {
    handle: Mutex<Handle>,
    rank: usize,
    count: usize,
}

impl Mpi {
    pub fn new(communicator: SimpleCommunicator) -> Self {
        Self {
            rank: communicator.rank() as usize,
            count: communicator.size() as usize,
            handle: Mutex::new(Handle(Some(communicator))),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Handle> {
        self.handle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Waits for `requests`, of which the longest has so many `bytes`. MPI's own wait would spin.
fn complete<'a>(requests: Vec<Request<'a, [u8], &LocalScope<'a>>>, bytes: usize) {
    let start = Instant::now();
    for mut request in requests {
        while let Err(pending) = request.test() {
            request = pending;
            if bytes > LONG_MESSAGE {
                thread::yield_now();
            } else if start.elapsed() > PATIENCE {
                thread::sleep(NAP);
            }
        }
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.count
    }

    fn all_gather(&self, own: &[u8], all: &mut [u8]) {
        BYTES_SENT.fetch_add((all.len() - own.len()) as u64, Relaxed);
        let handle = self.lock();
        mpi::request::scope(|scope| {
            let request = (handle.communicator()).immediate_all_gather_into(scope, own, all);
            complete(vec![request], own.len());
        });
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        let handle = self.lock();
        let lengths = receives.iter().map(|receive| receive.1.len());
        let longest = lengths.chain(sends.iter().map(|send| send.1.len())).max();
        let process = |rank: usize| handle.communicator().process_at_rank(rank as i32);
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for (from, bytes) in receives {
                let parts = bytes.chunks_mut(LONGEST_MESSAGE);
                requests
                    .extend(parts.map(|part| process(*from).immediate_receive_into(scope, part)));
            }
            for (to, bytes) in sends {
                BYTES_SENT.fetch_add(bytes.len() as u64, Relaxed);
                let parts = bytes.chunks(LONGEST_MESSAGE);
                requests.extend(parts.map(|part| process(*to).immediate_send(scope, part)));
            }
            complete(requests, longest.unwrap_or(0));
        });
    }
}
