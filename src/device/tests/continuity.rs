use super::*;

/// The losses when lines with these stamps come a millisecond apart. Each line's value is its position.
fn stamped(key: &str, stamps: impl IntoIterator<Item = u64>) -> Told {
    let mut host = Host::new("lines", key, &["index = 1"]);
    for (position, stamp) in stamps.into_iter().enumerate() {
        host.read_after(0.001, format!("{stamp},{position}\n"));
    }
    host.told
}

const COUNTER: &str = "counter = { index = 0, bits = 16 }";
const MICROS: &str = "timestamp = { index = 0, unit = 'us', bits = 32 }";

#[test]
fn a_wrap_is_no_gap() {
    let counter = stamped(COUNTER, (65_530..65_540).map(|count| count % 65_536));
    let clock = stamped(MICROS, (0..10).map(|scan| (u64::from(u32::MAX) - 4500 + 1000 * scan) % (1 << 32)));
    for told in [counter, clock] {
        assert_eq!((told.scans.len(), told.losses.len(), told.errors), (10, 0, 0));
    }
}

#[test]
fn a_skip_is_counted_even_across_a_wrap() {
    assert_eq!(stamped(COUNTER, [7, 8, 9, 260, 261]).losses, [(3, Lost::Scans(250))]);
    assert_eq!(stamped(COUNTER, [65_532, 65_533, 4, 5]).losses, [(2, Lost::Scans(6))]);
    assert_eq!(stamped(COUNTER, [65_533, 65_534, 0, 1]).losses, [(2, Lost::Scans(1))]);
    assert_eq!(stamped(MICROS, [1000, 2004, 2996, 7008, 8000]).losses, [(3, Lost::Scans(3))]);
}

#[test]
fn a_restart_is_a_gap_of_unknown_length() {
    for before in [5, 30_000, 65_400] {
        let told = stamped(COUNTER, [before, before + 1, 0, 1, 2]);
        assert_eq!((told.scans.len(), told.losses), (5, vec![(2, Lost::Unknown)]), "from {before}");
    }
    assert_eq!(stamped(MICROS, [9_000_000, 9_001_000, 52_000, 53_000]).losses, [(2, Lost::Unknown)]);
}

#[test]
fn a_damaged_or_repeated_counter_costs_one_scan_at_most() {
    let damaged = stamped(COUNTER, [100, 101, 902, 103, 104]);
    assert_eq!((damaged.column(0), damaged.losses), (vec![0.0, 1.0, 3.0, 4.0], vec![(2, Lost::Scans(1))]));
    let repeated = stamped(COUNTER, [100, 101, 101, 102]);
    assert_eq!((repeated.column(0), repeated.losses.len(), repeated.errors), (vec![0.0, 1.0, 3.0], 0, 1));
}

#[test]
fn a_narrow_counter_does_not_measure_a_loss_longer_than_its_turn() {
    let mut host = Host::new("lines", "counter = { index = 0, bits = 8 }", &["index = 1"]);
    host.read("10,1\n11,1\n").read_after(2.0, "40,1\n41,1\n");
    assert_eq!(host.told.losses, [(2, Lost::Unknown)]);
}

#[test]
fn jitter_and_coarse_ticks_in_a_time_stamp_are_no_gap() {
    let late = stamped(MICROS, [0, 1000, 2000, 3800, 4000, 5000, 5400, 7000, 8000]);
    // Arduino's millis() skips a value about every 42 ms.
    let millis = stamped("timestamp = { index = 0, unit = 'ms' }", [40, 41, 41, 43, 44, 45, 46, 47, 48]);
    for told in [late, millis] {
        assert_eq!((told.scans.len(), told.losses.len()), (9, 0));
    }
}

#[test]
fn a_field_that_does_not_count_is_diagnosed() {
    stamped(COUNTER, (0..2000).map(|scan| 500 + scan * 7 % 13)).assert_diagnosis("counter does not advance");
}

#[test]
fn a_reconnection_is_a_gap_of_unknown_length_though_the_counter_runs_on() {
    let mut host = Host::new("lines", COUNTER, &["index = 1"]);
    host.read("10,1\n11,1\n12,").link.open();
    host.read("12,1\n13,1\n");
    assert_eq!((host.told.scans.len(), host.told.losses), (4, vec![(2, Lost::Unknown)]));
}
