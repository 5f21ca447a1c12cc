//! The monitor page and its server.
//!
//! The sink's thread puts events into the [`hub`], which remembers the session and queues them for each
//! viewer. The server has a thread of its own, and does all the waiting on sockets.

pub mod access;
pub mod address;
mod assets;
pub mod batch;
pub mod client;
mod command;
mod history;
mod hub;
mod listener;
mod message;
mod queue;
mod server;
mod trend;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use access::Access;
use batch::Batcher;
use hub::Hub;
use server::Server;

use crate::engine::Event;
use crate::rig::Rig;
use crate::sink::Sink;
use crate::sink::control::Control;

/// The sink that serves the page, the event stream and the command route.
pub struct Monitor {
    hub: Arc<Hub>,
    batcher: Batcher,
    server: Server,
}

impl Monitor {
    pub fn start(
        listener: TcpListener,
        access: Access,
        rig: &Rig,
        control: &Control,
        replay: bool,
    ) -> io::Result<Self> {
        let hub = Arc::new(Hub::new(replay, rig.sites.len()));
        let desk = command::Desk::new(rig, control, replay, hub.clone());
        let server = Server::start(listener, access, hub.clone(), desk)?;
        Ok(Self { hub, batcher: Batcher::default(), server })
    }
}

impl Sink for Monitor {
    fn name(&self) -> &'static str {
        "monitor"
    }

    fn wants_curves(&self) -> bool {
        true
    }

    fn batches_curves(&self) -> bool {
        true
    }

    fn drop_counter(&self) -> Option<Arc<AtomicU64>> {
        Some(self.hub.dropped())
    }

    fn write(&mut self, event: &Event) -> io::Result<()> {
        if !matches!(event, Event::Samples(_) | Event::Trace(_)) {
            self.batcher.before(event, self.hub.curve_outlet());
            self.hub.publish(event);
        } else if self.hub.has_curve_viewers() {
            self.batcher.add(event, self.hub.curve_outlet());
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.batcher.drain_if_due(self.hub.curve_outlet());
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.batcher.drain(self.hub.curve_outlet());
        self.hub.close();
        self.server.stop();
        Ok(())
    }
}
