//! A runtime's clock that moves only when told, while the database goes on answering.

use std::{
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

use tokio::{task::spawn_blocking, time};

/// A paused clock jumps ahead when the runtime is idle, unless a blocking task is running.
pub struct Stopped {
    _holds_a_task: mpsc::Sender<()>,
}

impl Stopped {
    pub fn clock() -> Self {
        time::pause();
        let (_holds_a_task, held) = mpsc::channel();
        spawn_blocking(move || held.recv());
        Self { _holds_a_task }
    }

    /// Gives the other tasks time to do what they would.
    pub async fn settle(&self) {
        spawn_blocking(|| thread::sleep(Duration::from_millis(50))).await.unwrap();
    }

    pub async fn until(&self, condition: impl AsyncFn() -> bool) {
        let deadline = Instant::now() + Duration::from_secs(90);
        while !condition().await {
            assert!(Instant::now() < deadline, "the condition never held");
            self.settle().await;
        }
    }
}
