pub fn sabotage(_: &crate::rig::Rig, _: &str) {}
