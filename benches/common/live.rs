//! A live run on a pseudo-terminal, with the recorder and a viewer on.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use serialport::{SerialPort, TTYPort};

use crate::common::{hemowave, rig};

/// The device's end of a pseudo-terminal, and the name of the other.
pub struct Wire {
    master: TTYPort,
    _slave: TTYPort,
    pub name: String,
}

impl Wire {
    pub fn new() -> Self {
        let (mut master, slave) = TTYPort::pair().unwrap();
        master.set_timeout(Duration::from_secs(5)).unwrap();
        Self { master, name: slave.name().unwrap(), _slave: slave }
    }

    /// Writes a block each millisecond, and gives the moment just before each write.
    pub fn play(&mut self, blocks: impl Iterator<Item = impl AsRef<[u8]>>) -> Vec<Instant> {
        let began = Instant::now();
        let mut moments = Vec::new();
        for (count, block) in (0..).zip(blocks) {
            thread::sleep((began + count * Duration::from_millis(1)).saturating_duration_since(Instant::now()));
            moments.push(Instant::now());
            self.master.write_all(block.as_ref()).unwrap();
        }
        moments
    }
}

/// Each line of a process's output, with the moment at which it was read.
pub fn stamp_lines(mut output: impl Read + Send + 'static) -> JoinHandle<Vec<(Instant, String)>> {
    thread::spawn(move || {
        let (mut bytes, mut reads, mut buffer) = (Vec::new(), Vec::new(), vec![0; 1 << 16]);
        while let Ok(count @ 1..) = output.read(&mut buffer) {
            reads.push((bytes.len() + count, Instant::now()));
            bytes.extend_from_slice(&buffer[..count]);
        }
        let mut end = 0;
        let stamp = |line: &[u8]| {
            end += line.len();
            (reads[reads.partition_point(|(read, _)| *read < end)].1, String::from_utf8_lossy(line).into_owned())
        };
        bytes.split_inclusive(|&byte| byte == b'\n').map(stamp).collect()
    })
}

pub struct Run {
    pub child: Child,
    output: JoinHandle<Vec<(Instant, String)>>,
    viewer: JoinHandle<usize>,
    _folder: tempfile::TempDir,
}

impl Run {
    pub fn start(wire: &Wire, rate_hz: f64, sites: usize, flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("bench.toml"), rig(&wire.name, rate_hz, sites)).unwrap();
        let mut command = hemowave();
        command.current_dir(&folder).args([
            "run",
            "bench.toml",
            "--json",
            "--record",
            "bench.mcap",
            "--listen",
            "127.0.0.1:0",
        ]);
        let mut child = command.args(flags).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let output = stamp_lines(child.stdout.take().unwrap());

        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let address =
            log.by_ref().find_map(|line| Some(line.split_once("http://")?.1.trim_end_matches('/').to_owned()));
        thread::spawn(move || log.count());
        let (mut socket, _) =
            tungstenite::connect(format!("ws://{}/page/events", address.expect("the monitor's address"))).unwrap();
        let viewer = thread::spawn(move || std::iter::from_fn(|| socket.read().ok()).count());
        // Time for the port to be opened and found quiet.
        thread::sleep(Duration::from_millis(500));
        Self { child, output, viewer, _folder: folder }
    }

    /// Ends the run, and gives its events with the moments at which they were read.
    pub fn stop(mut self) -> Vec<(Instant, Value)> {
        thread::sleep(Duration::from_millis(200));
        kill(Pid::from_raw(self.child.id() as i32), Signal::SIGINT).unwrap();
        assert!(self.child.wait().unwrap().success());
        assert!(self.viewer.join().unwrap() > 10, "the viewer got next to nothing");
        self.output
            .join()
            .unwrap()
            .into_iter()
            .map(|(moment, line)| (moment, serde_json::from_str(&line).unwrap()))
            .collect()
    }
}

/// All that a run's last status counts as lost, damaged or dropped.
pub fn losses(events: &[(Instant, Value)]) -> u64 {
    let status = &events.last().unwrap().1;
    let parts = ["devices", "sinks"]
        .into_iter()
        .flat_map(|list| status[list].as_array().unwrap())
        .chain([&status["recording"]]);
    parts.flat_map(|part| ["lost", "errors", "dropped"].map(|key| part[key].as_u64().unwrap_or(0))).sum()
}
