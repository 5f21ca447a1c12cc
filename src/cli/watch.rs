//! The flags that choose who can watch a run, and the sinks that they make.

use std::io::{self, Write};
use std::sync::OnceLock;

use crate::monitor::Monitor;
use crate::monitor::access::{Access, parse_token};
use crate::monitor::address::{self, Address, DEFAULT_PORT};
use crate::monitor::client::Client;
use crate::rig::Rig;
use crate::rig::mqtt::{Mqtt, parse_broker};
use crate::sink::Sink;
use crate::sink::control::Control;
use crate::sink::dashboard::{self, Dashboard};
use crate::sink::mqtt::Publisher;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Monitor")]
pub struct WatchArgs {
    /// Serve the monitor page at this address [default: 127.0.0.1:8750, or another port if that is taken]
    #[arg(long, value_name = "ADDR:PORT", value_parser = address::parse)]
    pub listen: Option<Address>,
    /// Ask viewers for this token; beyond loopback, one is made if none is given
    #[arg(long, env = "HEMOWAVE_TOKEN", hide_env_values = true, value_parser = parse_token)]
    pub token: Option<String>,
    /// Let viewers reach this computer by this name as well as by its address
    #[arg(long, value_name = "NAME", value_parser = address::parse)]
    pub allow_host: Vec<Address>,
    /// Serve no monitor page
    #[arg(long)]
    pub no_monitor: bool,
    /// Publish the events to this MQTT broker [default: the rig's, except in a replay]
    #[arg(long, value_name = "HOST:PORT", value_parser = parse_broker)]
    pub mqtt: Option<Address>,
    /// Print a line per beat even in a terminal, in place of the full-screen display
    #[arg(long)]
    pub plain: bool,
    /// The page's address once it is served, for the full-screen display to show.
    #[arg(skip)]
    url: OnceLock<String>,
}

impl WatchArgs {
    /// Starts the monitor's server, prints its address, and connects to the broker if there is one.
    pub fn sinks(&self, rig: &Rig, control: &Control, replay: bool) -> anyhow::Result<Vec<Box<dyn Sink>>> {
        let mut sinks: Vec<Box<dyn Sink>> = Vec::new();
        if !self.no_monitor {
            let listener = match &self.listen {
                Some(address) => Ok(address::bind(address)?),
                None => address::bind_default(),
            };
            match listener.and_then(|listener| self.monitor(listener, rig, control, replay)) {
                Ok(monitor) => sinks.push(Box::new(monitor)),
                Err(error) => tracing::warn!("the run goes on without its monitor page, which cannot start: {error}"),
            }
        }
        if let Some(settings) = self.mqtt_settings(rig, replay) {
            let password = std::env::var("HEMOWAVE_MQTT_PASSWORD").unwrap_or_default();
            sinks.push(Box::new(Publisher::start(&settings, &password, &rig.name, replay)?));
        }
        Ok(sinks)
    }

    /// The full-screen display, which replaces the readable lines if standard input and output are a terminal.
    pub fn dashboard(&self, rig: &Rig, control: &Control, replay: bool) -> Option<Box<dyn Sink>> {
        let wanted = !self.plain && dashboard::has_terminal();
        wanted.then(|| Box::new(Dashboard::new(rig, control, replay, self.url.get().cloned())) as Box<dyn Sink>)
    }

    fn mqtt_settings(&self, rig: &Rig, replay: bool) -> Option<Mqtt> {
        match (self.mqtt.clone(), rig.mqtt.clone()) {
            (Some(broker), Some(settings)) => Some(Mqtt { broker, ..settings }),
            (Some(broker), None) => Some(Mqtt::new(broker)),
            // A session stores its rig, and its replay must not pass for that theatre's live run.
            (None, settings) => settings.filter(|_| !replay),
        }
    }

    fn monitor(
        &self,
        listener: std::net::TcpListener,
        rig: &Rig,
        control: &Control,
        replay: bool,
    ) -> io::Result<Monitor> {
        let local = listener.local_addr()?;
        let names = self.allow_host.iter().chain(&self.listen).map(|address| address.host.clone()).collect();
        let access = Access::new(local.ip(), self.token.clone(), names)?;
        let query = access.token().map(|token| format!("?token={token}")).unwrap_or_default();
        let monitor = Monitor::start(listener, access, rig, control, replay)?;

        let url = self.url.get_or_init(|| format!("http://{}/{query}", address::reachable(local)));
        let mut notice = format!("Monitor: {url}\n");
        if local.ip().is_unspecified() {
            notice += "From other devices, put this computer's network address in that line.\n";
        }
        if self.listen.is_none() && local.port() != DEFAULT_PORT {
            notice +=
                &format!("Port {DEFAULT_PORT} is taken, so `hemowave mark` needs --listen {local} for this run.\n");
        }
        // The run does not depend on anyone reading this.
        let _ = io::stderr().write_all(notice.as_bytes());
        Ok(monitor)
    }
}

/// The flags that name a running session, for commands that talk to one.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct SessionArgs {
    /// The run's monitor, as ADDR:PORT or the whole address that it printed [default: 127.0.0.1:8750]
    #[arg(long, value_name = "ADDR:PORT", value_parser = parse_monitor)]
    pub listen: Option<Client>,
    /// The run's token, if it has one
    #[arg(long, env = "HEMOWAVE_TOKEN", hide_env_values = true, value_parser = parse_token)]
    pub token: Option<String>,
}

impl SessionArgs {
    pub fn client(&self) -> Client {
        let usual = || Client { address: address::loopback(DEFAULT_PORT), token: None };
        let Client { address, token } = self.listen.clone().unwrap_or_else(usual);
        Client { address, token: token.or(self.token.clone()) }
    }
}

fn parse_monitor(text: &str) -> Result<Client, String> {
    let text = text.trim();
    let text = text.strip_prefix("http://").unwrap_or(text);
    let (address, rest) = text.split_once('/').unwrap_or((text, ""));
    Ok(Client { address: address::parse(address)?, token: rest.strip_prefix("?token=").map(parse_token).transpose()? })
}

/// Where logs go: standard error, or the full-screen display while that is up.
pub fn log_writer() -> impl Write {
    dashboard::LogWriter
}
