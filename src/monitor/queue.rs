//! One viewer's waiting messages, bounded in bytes.

use std::collections::VecDeque;

use axum::extract::ws::Utf8Bytes;

/// Curves are dropped beyond this, which leaves room for the results.
const CURVE_BYTES: usize = 512 << 10;
const RESULT_BYTES: usize = 1 << 20;
/// All sites send their ensemble's curves at the same beat, so each site after the first few adds this to both.
const SITE_BYTES: usize = 128 << 10;
const FEW_SITES: usize = 4;

/// When it is full, the newest events are dropped, and the place of the loss is kept.
#[derive(Default)]
pub struct Queue {
    items: VecDeque<Item>,
    bytes: usize,
    extra_room: usize,
}

#[derive(Debug, PartialEq)]
pub enum Item {
    Text(Utf8Bytes),
    Dropped(u64),
}

impl Queue {
    pub fn for_sites(sites: usize) -> Self {
        Self { extra_room: SITE_BYTES * sites.saturating_sub(FEW_SITES), ..Self::default() }
    }

    /// False if it was dropped.
    pub fn push(&mut self, text: &Utf8Bytes, is_curve: bool) -> bool {
        let fits = self.bytes < self.extra_room + if is_curve { CURVE_BYTES } else { RESULT_BYTES };
        if fits {
            self.bytes += text.len();
            self.items.push_back(Item::Text(text.clone()));
        } else if let Some(Item::Dropped(count)) = self.items.back_mut() {
            *count += 1;
        } else {
            self.items.push_back(Item::Dropped(1));
        }
        fits
    }

    pub fn pop(&mut self) -> Option<Item> {
        let item = self.items.pop_front()?;
        if let Item::Text(text) = &item {
            self.bytes -= text.len();
        }
        Some(item)
    }

    /// Empties it, and says how many messages were waiting.
    pub fn clear(&mut self) -> u64 {
        self.bytes = 0;
        std::mem::take(&mut self.items).iter().filter(|item| matches!(item, Item::Text(_))).count() as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_drops_curves_first_and_says_where() {
        let (mut queue, quarter) = (Queue::default(), Utf8Bytes::from("x".repeat(RESULT_BYTES / 4)));
        let taken = [true, true, true, true, false, false, false].map(|is_curve| queue.push(&quarter, is_curve));
        assert_eq!(taken, [true, true, false, false, true, true, false]);
        let text = || Item::Text(quarter.clone());
        let items: Vec<Item> = std::iter::from_fn(|| queue.pop()).collect();
        assert!(items == [text(), text(), Item::Dropped(2), text(), text(), Item::Dropped(1)]);
        assert!(queue.push(&quarter, true));
    }
}
