//! A runtime's clock that moves only when told, while the database goes on answering.

use std::{sync::mpsc, thread, time::Duration};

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
        real_sleep(Duration::from_millis(50)).await;
    }
}

/// Ends even if the runtime's clock stands still.
pub async fn real_sleep(time: Duration) {
    spawn_blocking(move || thread::sleep(time)).await.unwrap();
}
