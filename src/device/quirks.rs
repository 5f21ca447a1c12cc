//! How an emulated device may misbehave.

/// Times are seconds since a port was first opened.
#[derive(Clone, Debug, Default)]
pub struct Faults {
    /// How fast its clock runs.
    pub clock_ppm: f64,
    /// Bytes are held back and sent at this interval.
    pub lump_s: f64,
    pub unplug_at_s: Vec<f64>,
    pub unplug_for_s: f64,
    /// When it starts again: its counter returns to 0, or it forgets that it was told to send.
    pub restart_at_s: Vec<f64>,
    /// When a DATAQ unit's buffer overflows.
    pub overflow_at_s: Vec<f64>,
    /// The first value of its counter or time stamp.
    pub counter_start: u64,
    /// The chance for each byte of the samples.
    pub lose: f64,
    pub add: f64,
    pub flip: f64,
    pub seed: u64,
    pub quirks: Vec<Quirk>,
}

impl Faults {
    pub fn has(&self, quirk: Quirk) -> bool {
        self.quirks.contains(&quirk)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Quirk {
    /// lines, frames: on opening it resets, and prints a banner and half a line or frame
    Banner,
    /// Its bytes arrive as at another baud rate
    WrongBaud,
    /// lines: one field more than the rig says
    ExtraField,
    /// lines: labels are sent once, as a header, and not in each line
    Header,
    /// dataq, bitalino: it is already sending when the port opens
    Streaming,
    /// dataq, bitalino: it is a model that the driver does not know
    WrongModel,
    /// dataq: a NUL follows each echo
    NulAfterEcho,
    /// dataq: `encode` is not echoed
    NoEncodeEcho,
    /// dataq: the rate is shared among the channels
    SharedRate,
    /// dataq: the DI-1100's digital inputs are high
    DigitalBits,
}
