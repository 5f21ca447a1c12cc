// The parts of the event stream that the page reads. The Rust types in engine::event define them.

export type Maybe = number | null;
export type Range = [number, number];
export type Values = Record<string, Maybe>;
/** The arrays of a `samples` event, under their keys. */
export type Columns = Record<string, Maybe[] | null | undefined>;

export interface Site {
  name: string;
  pressure: string | null;
  flow: string | null;
  velocity: string | null;
  size: string | null;
  basis: string | null;
}

export interface Session {
  type: "session";
  rig: string;
  subject: string | null;
  species: string;
  start_s: number;
  delay_ms: number;
  settings: { offsets?: string; undisturbed_mmhg?: number };
  channels: { name: string; unit: string }[];
  sites: Site[];
  pairs: { upstream: string; downstream: string }[];
}

export interface Stretch {
  start_s: number;
  rate_hz: number;
  count: number;
}

export type Samples = Stretch & Columns & { type: "samples"; site: string };

export interface Trace {
  type: "trace";
  channel: string;
  start_s: number;
  rate_hz: number;
  values: Maybe[];
}

export interface Wave {
  kind: string;
  basis: string;
  peak_s: number;
  peak: number;
  area: number;
}

export interface Beat {
  type: "beat" | "ensemble";
  site: string;
  onset_s: number;
  period_s: number;
  flags: string[];
  beats?: number;
  basis: string | null;
  lag_ms: Maybe;
  lag_applied_ms: number;
  zc_mmhg_s_ml: Maybe;
  p_plus_mmhg: Maybe;
  p_minus_mmhg: Maybe;
  q_plus_l_min: Maybe;
  q_minus_l_min: Maybe;
  wave_speed_m_s: Values;
  wave_speed_method: string | null;
  waves: Wave[];
  impedance: { frequency_hz: number; modulus_mmhg_s_ml: Maybe; phase_deg: Maybe }[];
  kautz: { c: number[] | null; poles_from: string | null };
  reasons: Record<string, string | undefined>;
}

export interface Waveform {
  type: "waveform";
  site: string;
  onset_s: number;
  beats: number;
  offset_s: number;
  curves: Stretch & Columns;
  pressure_sd_mmhg: Maybe[] | null;
  flow_sd_l_min: Maybe[] | null;
  velocity_sd_m_s: Maybe[] | null;
  loop_fit: { x_key: string; y_key: string; x: Range; y: Range } | null;
}

export interface Harmonic {
  frequency_hz: number;
  usable: boolean;
  reason: string | null;
  speed_m_s: Maybe;
  speed_ci_m_s: Range | null;
  attenuation_per_m: Maybe;
  attenuation_ci_per_m: Range | null;
  apparent_speed_m_s: Maybe;
  apparent_attenuation_per_m: Maybe;
}

export interface Propagation {
  type: "propagation";
  upstream: string;
  downstream: string;
  time_s: number;
  beats: number;
  harmonics: Harmonic[];
}

export interface Alarm {
  type: "alarm";
  name: string;
  active: boolean;
  acknowledged: boolean;
  time_s: number;
  text: string;
}

export interface Warning {
  type: "warning";
  name: string;
  site: string | null;
  active: boolean;
  time_s: number;
  text: string;
}

export interface Baseline {
  type: "baseline";
  site: string;
  time_s: number;
  beats: number;
  values: Values;
}

export interface Target {
  text: string;
  site: string;
  key: string;
  unit: string;
  baseline: Maybe;
  value: Maybe;
  goal: Maybe;
  tolerance: Maybe;
  reached: boolean;
}

export interface Step {
  type: "step";
  name: string | null;
  start_s: Maybe;
  next: string | null;
  target: Target | null;
  steady: boolean;
  ready: boolean;
}

export interface Status {
  type: "status";
  time_s: number;
  elapsed_s: number;
  last: boolean;
  latency_ms: { p99: number } | null;
  devices: { name: string; connected: boolean; lost: number; errors: number; dropped: number }[];
  sinks: { name: string; dropped: number }[];
  recording: { path: string; writing: boolean; bytes: number; free_bytes: Maybe; dropped: number } | null;
  replay: { paused: boolean; speed: Maybe; start_s: number; end_s: number } | null;
}

export interface About {
  replay: boolean;
  values: { key: string; label: string; unit: string }[];
  bases: Record<string, { intensity: string; area: string }>;
  max_mark_chars: number;
}

/** What a user did or what happened, for the trends and the log. */
export type Happening =
  | { type: "mark"; time_s: number; text: string }
  | { type: "gap"; device: string; start_s: number; end_s: number }
  | { type: "calibration"; channel: string; time_s: number; method: string }
  | { type: "setting"; time_s: number; site: string | null; changed: Record<string, unknown> }
  | Baseline;

export type SiteMessage =
  | Samples
  | Beat
  | Waveform
  | Baseline
  | { type: "asystole"; site: string; last_beat_s: number; plateau_mmhg: Maybe }
  | { type: "values"; site: string; values: Values }
  | { type: "baseline_curves"; site: string; waveform: Waveform | null };

export type Message =
  | Session
  | SiteMessage
  | Happening
  | Trace
  | Propagation
  | Alarm
  | Warning
  | Step
  | Status
  | { type: "dropped"; count: number }
  | { type: "history"; about: About; time_s: number; forgotten: number; events: Message[]; extras: Message[] };

/** The reply of /page/trend. */
export interface Points {
  width_s: number;
  time_s: number[];
  mean: Maybe[];
  low: Maybe[];
  high: Maybe[];
}
