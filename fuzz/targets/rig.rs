//! Any text as a rig file. A rig that is accepted must also give an engine that takes samples.

#![no_main]

use hemowave::{Engine, Event, Rig};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(rig) = Rig::parse(text) else { return };
    let mut engine = Engine::with_samples(&rig);
    let Event::Session(session) = engine.session() else { unreachable!() };
    for (index, device) in session.devices.iter().enumerate() {
        let channels = session.channels.iter().filter(|channel| channel.device == device.name).count();
        engine.push(index, &vec![1.0; 64 * channels]).unwrap();
    }
    engine.finish();
});
