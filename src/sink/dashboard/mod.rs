//! The full-screen terminal display.
//!
//! The sink only keeps the [`Model`] up to date. A thread of its own draws it and reads the keys, so a
//! terminal that stops taking output holds nothing up.

mod keys;
mod logs;
mod model;
mod screen;
mod text;
mod view;

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use keys::Keys;
pub use logs::LogWriter;
use model::Model;
use screen::Screen;
pub use screen::has_terminal;

use super::Sink;
use super::control::Control;
use crate::engine::Event;
use crate::rig::Rig;

pub struct Dashboard {
    model: Arc<Mutex<Model>>,
    /// Until the first event. A run that cannot start leaves the terminal as it was.
    keys: Option<Keys>,
    /// Dropping it gives the terminal back.
    screen: Option<Screen>,
}

impl Dashboard {
    /// `url` is the monitor page's address.
    pub fn new(rig: &Rig, control: &Control, replay: bool, url: Option<String>) -> Self {
        let model = Arc::new(Mutex::new(Model::new(rig, replay, url)));
        Self { model, keys: Some(Keys::new(control.clone())), screen: None }
    }
}

impl Sink for Dashboard {
    fn name(&self) -> &'static str {
        "terminal"
    }

    fn write(&mut self, event: &Event) -> io::Result<()> {
        lock(&self.model).apply(event);
        if let Some(keys) = self.keys.take() {
            self.screen = Some(Screen::open(self.model.clone(), keys)?);
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        Ok(())
    }
}

/// What is behind these locks is only for show, so it is good enough even after a panic.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
