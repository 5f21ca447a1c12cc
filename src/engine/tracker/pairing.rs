//! Matches the beats of a pair's sites.

use super::site::{Footfall, SiteTracker};
use crate::engine::propagation::PairBeat;
use crate::hemo::Estimate;
use crate::hemo::signals::BeatSignals;
use crate::rig::{Pair, Rig};

/// Feet of one beat at two sites are within this share of a period.
const SAME_BEAT: f64 = 0.35;

/// The speed of the foot at `from`, which opens a beat at `site` that ends at `to`.
pub fn foot_to_foot(rig: &Rig, sites: &[SiteTracker], site: usize, [from, to]: [f64; 2]) -> Estimate {
    let pair = rig.pairs.iter().find(|pair| pair.includes(site)).ok_or("needs a pair of sites")?;
    let (other, direction) = if site == pair.upstream { (pair.downstream, 1.0) } else { (pair.upstream, -1.0) };
    let follows_wall = |site: usize| rig.sites[site].pressure.is_some() || rig.sites[site].size.is_some();
    if follows_wall(site) != follows_wall(other) {
        return Err("the two sites find their feet in unlike signals");
    }
    let same = sites[other].footfalls.iter().find(|footfall| (footfall.foot - from).abs() < SAME_BEAT * (to - from));
    let transit_s = direction
        * (same.ok_or("the other site has no foot for this beat")?.foot - from)
        * sites[site].intake.history.step_s();
    if transit_s > 0.0 { Ok(pair.spacing_m / transit_s) } else { Err("the foot came no later downstream") }
}

/// The pair's signals for the good beat that `site` has just closed, once every site of the pair has it.
pub fn completed_beat(pair: &Pair, sites: &[SiteTracker], site: usize) -> Option<PairBeat> {
    let members = || [pair.upstream, pair.downstream].into_iter().chain(pair.middle);
    members().find(|&member| member == site)?;
    let newest = sites[site].footfalls.front()?;
    let tolerance = SAME_BEAT * (newest.foot - newest.good_from?);
    let is_same =
        |footfall: &&Footfall| footfall.good_from.is_some() && (footfall.foot - newest.foot).abs() < tolerance;
    // The earliest closing foot bounds the beat, as every site's history then reaches past it.
    let mut earliest = newest;
    for member in members() {
        let footfall = sites[member].footfalls.iter().find(is_same)?;
        earliest = if footfall.foot < earliest.foot { footfall } else { earliest };
    }
    let (from, to) = (earliest.good_from?, earliest.foot);
    // No lag is removed here: any delay between the signals of a pair is what is being measured.
    let cut = |member: usize| {
        let tracker = &sites[member];
        let mut signals = BeatSignals::default();
        tracker
            .reaches(from, tracker.footfalls.front()?.known)
            .then(|| tracker.cut(from, to, 2.0, 0.0, &mut signals))?;
        let is_whole =
            signals.all().into_iter().flatten().all(|signal| signal.value.iter().all(|value| value.is_finite()));
        is_whole.then_some(signals)
    };
    let middle = match pair.middle {
        Some(middle) => Some(cut(middle)?),
        None => None,
    };
    Some(PairBeat {
        end_s: sites[site].time_at(to),
        upstream: cut(pair.upstream)?,
        downstream: cut(pair.downstream)?,
        middle,
    })
}
