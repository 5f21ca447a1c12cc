use super::*;

#[track_caller]
fn assert_refused(text: &str, on_line_with: &str, words: &str) {
    let error = Rig::parse(text).unwrap_err();
    let line = text.lines().nth(error.line().unwrap() - 1).unwrap();
    assert!(error.message().contains(words) && line.contains(on_line_with), "{error}");
}

#[test]
fn a_wrong_lines_device_is_refused_at_its_line() {
    let lines = |keys, channel| rig_text("lines", keys, &[channel]);
    assert_refused(&lines("counter = { index = 0 }", "index = 0"), "index = 0", "is the device's counter");
    assert_refused(&lines("fields = 2", "index = 2"), "fields", "needs 3 fields");
    assert_refused(&lines("", "index = 0, label = 'p'"), "label", "remove one");
    assert_refused(&lines("", ""), "[[device.channel]]", "`index` is missing");
    assert_refused(&lines("timestamp = { index = 0 }", "index = 1"), "timestamp", "`unit` is missing");
    assert_refused(&lines("usb = { vendor = 1 }", "index = 0"), "usb", "remove one");
    assert_refused(&lines("start = [256]", "index = 0"), "start", "as a list");
    assert_refused(&lines("", "index = 0").replace("port = 'p'", ""), "[[device]]", "hemowave devices");
}

#[test]
fn a_field_outside_its_frame_is_refused_at_its_line() {
    let frames = |keys: &str, channel| rig_text("frames", &format!("frame = {{ scan_bytes = 2, {keys} }}"), &[channel]);
    let byte = "at = 1, type = 'u8'";
    assert_refused(&frames("sync = [1]", "at = 3, type = 'u8'"), "at = 3", "bytes 1 to 2");
    assert_refused(&frames("sync = [1]", "at = 1, type = 'i16'"), "i16", "byte_order");
    assert_refused(&frames("scans = 1", byte), "frame", "where a frame begins");
    assert_refused(&frames("sync = [1], length = { at = 1, type = 'u8' }", byte), "length", "1-byte header");
    assert_refused(&frames("sync = [1], constants = [{ at = -4, value = 1 }]", byte), "constants", "outside");
    assert_refused(&frames("sync = [1], checksum = { kind = 'sum8', from = 3 }", byte), "checksum", "must enclose");
    assert_refused(&frames("sync = [1], checksum = { kind = 'crc16', from = 0 }", byte), "checksum", "crc16_modbus");
    assert_refused(&frames("sync = [1], scans = 5000", byte), "scans", "at most 8192");
}

#[test]
fn what_a_digitiser_cannot_do_is_refused_at_its_line() {
    let dataq = |keys, channel| rig_text("dataq", keys, &[channel]);
    assert_refused(&dataq("model = 'DI-4208'", "input = 0"), "model", "DI-4108");
    assert_refused(&dataq("model = 'DI-1100'\nrate_hz = 500", "input = 0"), "rate_hz", "such as 1000, 2000");
    assert_refused(&dataq("model = 'DI-2108'\nrate_hz = 44100", "input = 0"), "rate_hz", "cannot scan");
    assert_refused(&dataq("model = 'DI-1100'", "input = 4"), "input", "0 to 3");
    assert_refused(&dataq("model = 'DI-2108'", "input = 0, range_v = 5"), "range_v", "one of: 10");
    assert_refused(&rig_text("bitalino", "rate_hz = 500", &["input = 'A1'"]), "rate_hz", "1, 10, 100 or 1000");
    assert_refused(&rig_text("bitalino", "", &["input = 'A1'", "input = 'a1'"]), "a1", "another channel");
}

#[test]
fn a_digitisers_channel_has_no_default_scale() {
    let unscaled = |text: String| text.replace("unit = 'V'\nscale = 1", "unit = 'mmHg'");
    assert_refused(&unscaled(rig_text("dataq", "model = 'DI-2108'", &["input = 0"])), "mmHg", "mmHg per volt");
    assert_refused(&unscaled(rig_text("bitalino", "", &["input = 'A1'"])), "mmHg", "mmHg per count");
}

#[test]
fn an_unverified_scale_is_warned_of_once() {
    let mut host = Host::new("lines", "", &["index = 0", "index = 1, unverified = true"]);
    host.read("1,2\n1,2\n").read("1,2\n");
    assert!(matches!(&host.told.notices[..], [Notice::Warning { text, .. }] if text.contains("of `c1` is")));
}
