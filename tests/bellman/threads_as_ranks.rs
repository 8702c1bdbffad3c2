//! Ranks that are threads of this process, so that distributed solves are tested without MPI.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use dhj::__private::ranks::Transport;

/// A rank that waits this long for a message has lost step with the others.
const DEADLOCK: Duration = Duration::from_secs(120);

/// A channel to each rank, and one from each.
struct Channels {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Transport for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.to.len()
    }

    fn all_gather(&self, own: &[u8], all: &mut [u8]) {
        let sends: Vec<_> = (0..self.count()).map(|to| (to, own)).collect();
        let mut receives: Vec<_> = all.chunks_mut(own.len()).enumerate().collect();
        self.exchange(&sends, &mut receives);
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        for (to, bytes) in sends {
            self.to[*to].send(bytes.to_vec()).unwrap();
        }
        let channels = self.from.lock().unwrap();
        for (from, bytes) in receives {
            bytes.copy_from_slice(&channels[*from].recv_timeout(DEADLOCK).unwrap());
        }
    }
}

/// What `body` gives on each of `count` ranks.
pub fn on_ranks<T: Send>(count: usize, body: &(dyn Fn(Arc<dyn Transport>) -> T + Sync)) -> Vec<T> {
    let mut senders = vec![Vec::new(); count];
    let mut inbox = |_| {
        let link = |senders: &mut Vec<_>| {
            let (sender, receiver) = channel();
            senders.push(sender);
            receiver
        };
        Mutex::new(senders.iter_mut().map(link).collect())
    };
    let inboxes: Vec<_> = (0..count).map(&mut inbox).collect();
    thread::scope(|scope| {
        let ranks = senders.into_iter().zip(inboxes).enumerate();
        let threads: Vec<_> = ranks
            .map(|(rank, (to, from))| {
                scope.spawn(move || body(Arc::new(Channels { rank, to, from })))
            })
            .collect();
        threads
            .into_iter()
            .map(|rank| rank.join().unwrap())
            .collect()
    })
}
