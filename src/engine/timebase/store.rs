//! One device's samples, waiting for the lanes that need them, and where they lie on the grid.

use std::collections::VecDeque;
use std::ops::Range;

use super::ring::{Reader, Ring, SNAP};

/// Grid indices stay below this, where an `f64` still counts exactly.
pub const MAX_INDEX: u64 = 1 << 52;
const MAX_PIECES: usize = 2048;

/// A run of scans, evenly spaced on the grid.
#[derive(Clone, Copy)]
struct Piece {
    /// Its first scan, as the rings count them.
    scan: u64,
    /// That scan's position on the grid.
    position: f64,
    /// Samples of the grid per scan.
    step: f64,
    /// It gives the grid indices `from..until`.
    from: u64,
    until: u64,
}

impl Piece {
    fn position_of(&self, scan: u64) -> f64 {
        self.position + (scan as f64 - self.scan as f64) * self.step
    }

    /// The first grid index at or after a scan.
    fn index_from(&self, scan: u64) -> u64 {
        index_at((self.position_of(scan) - 2.0 * SNAP * self.step).ceil())
    }
}

/// The pieces that end after a grid index.
fn pieces_from(pieces: &VecDeque<Piece>, index: u64) -> impl Iterator<Item = &Piece> {
    pieces.range(pieces.partition_point(|piece| piece.until <= index)..)
}

/// The grid index at or below a position, within the range of the grid.
pub fn index_at(position: f64) -> u64 {
    (position as u64).min(MAX_INDEX)
}

pub struct Store {
    /// A ring for each of the device's channels that has to wait, with its place in a scan.
    rings: Vec<(usize, Ring)>,
    capacity: u64,
    /// Scans stored. A gap of any length is one scan of NaN.
    count: u64,
    pieces: VecDeque<Piece>,
    /// Where the grid resumed after the last gap.
    resumed: u64,
    /// None for the first device, whose scans are the grid.
    reader: Option<Reader>,
}

impl Store {
    pub fn new(slots: &[usize], capacity: usize, reader: Option<Reader>) -> Self {
        let rings = slots.iter().map(|&slot| (slot, Ring::new(capacity))).collect();
        let pieces = VecDeque::with_capacity(MAX_PIECES);
        Self { rings, capacity: capacity as u64, count: 0, pieces, resumed: 0, reader }
    }

    /// The look-ahead, in scans.
    pub fn reach(&self) -> u64 {
        self.reader.as_ref().map_or(0, |reader| reader.reach() as u64)
    }

    /// Where on the grid the next scan falls, unless it follows a gap.
    pub fn next_position(&self) -> Option<f64> {
        self.pieces.back().map(|piece| piece.position_of(self.count))
    }

    /// Samples of the grid per scan, at present.
    pub fn step(&self) -> f64 {
        self.pieces.back().map_or(1.0, |piece| piece.step)
    }

    /// The grid index after the last that it has a value for.
    pub fn end(&self) -> u64 {
        self.pieces.back().map_or(0, |piece| piece.until)
    }

    /// The grid index below which no scan to come will change a value.
    pub fn ready(&self) -> u64 {
        let settled = |piece: &Piece| piece.index_from(self.count.saturating_sub(self.reach())).min(piece.until);
        self.pieces.back().map_or(0, settled).max(self.resumed)
    }

    /// The grid index up to which lanes must have read before `scans` more, and a new piece, are added.
    pub fn due(&self, scans: usize) -> u64 {
        if self.rings.is_empty() {
            return 0;
        }
        let oldest = (self.count + scans as u64 + 1 + self.reach()).saturating_sub(self.capacity);
        let holder = self.pieces.partition_point(|piece| piece.scan < oldest).checked_sub(1);
        let by_scans = holder.map_or(0, |index| self.pieces[index].index_from(oldest).min(self.pieces[index].until));
        if self.pieces.len() == MAX_PIECES { by_scans.max(self.pieces[0].until) } else { by_scans }
    }

    /// Puts the next scan at `position`, apart from those before it: a grid index at least is left between them.
    pub fn resume(&mut self, position: f64, step: f64) {
        let earliest = self.end() + u64::from(self.count > 0 && self.end() > 0);
        if self.count > 0 {
            self.rings.iter_mut().for_each(|(_, ring)| ring.extend(self.count, [f64::NAN].into_iter()));
            self.count += 1;
        }
        self.resumed = self.begin_piece(position, step, earliest);
    }

    /// Spaces the scans to come by `step`, with no break.
    pub fn steer(&mut self, step: f64) {
        let Some(last) = self.pieces.back_mut() else { return };
        last.until = last.until.max(last.index_from(self.count));
        let (position, earliest) = (last.position_of(self.count), last.until);
        self.begin_piece(position, step, earliest);
    }

    fn begin_piece(&mut self, position: f64, step: f64, earliest: u64) -> u64 {
        if self.pieces.len() == MAX_PIECES {
            self.pieces.pop_front();
        }
        let piece = Piece { scan: self.count, position, step, from: 0, until: 0 };
        let from = piece.index_from(self.count).max(earliest);
        self.pieces.push_back(Piece { from, until: from, ..piece });
        from
    }

    /// Adds `scans` scans; `column` gives the values of a place in the scan.
    pub fn push<I: Iterator<Item = f64>>(&mut self, scans: usize, column: impl Fn(usize) -> I) {
        self.rings.iter_mut().for_each(|(slot, ring)| ring.extend(self.count, column(*slot)));
        self.count += scans as u64;
        if let Some(piece) = self.pieces.back_mut() {
            let last = piece.position_of(self.count - 1) + SNAP * piece.step / 2.0;
            piece.until = piece.until.max(index_at(last + 1.0));
        }
    }

    /// The first stretch of grid indices, from `index` on, that it has scans for.
    pub fn covered_from(&self, index: u64) -> Option<Range<u64>> {
        pieces_from(&self.pieces, index)
            .find(|piece| piece.from < piece.until)
            .map(|piece| piece.from.max(index)..piece.until)
    }

    /// Fills `out` with a channel's values from grid index `first` on.
    pub fn read(&mut self, slot: usize, first: u64, out: &mut [f64]) {
        out.fill(f64::NAN);
        let Some((_, ring)) = self.rings.iter().find(|(held, _)| *held == slot) else { return };
        let end = first + out.len() as u64;
        for piece in pieces_from(&self.pieces, first).take_while(|piece| piece.from < end) {
            let from = piece.from.max(first);
            let out = &mut out[(from - first) as usize..(piece.until.min(end) - first) as usize];
            let scan_at = |index: u64| piece.scan as f64 + (index as f64 - piece.position) / piece.step;
            match &mut self.reader {
                None => ring.copy(scan_at(from) as i64, out),
                Some(reader) => (from..).zip(out).for_each(|(index, value)| *value = reader.at(ring, scan_at(index))),
            }
        }
    }
}
