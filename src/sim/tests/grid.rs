//! The solution stops changing as the grid is refined.

use super::{difference, record, rms};

#[test]
fn each_doubling_of_the_grid_nearly_halves_the_change() {
    let channels = "{ name = 'p', unit = 'mmHg' }, { name = 'q', unit = 'L/min' },
        { name = 'far', unit = 'mmHg', position_cm = 40 }";
    let solve = |refinement: usize| {
        let simulation = format!("noise_factor = 0\nvariation_percent = 0\nrefinement = {refinement}");
        record::<3>(channels, &simulation, 1.0)
    };
    let [coarse, finer, finest] = [1, 2, 4].map(solve);
    // 1% of the pulse.
    for (channel, most) in [0.24, 0.1, 0.3].into_iter().enumerate() {
        let change = |a: &[Vec<f64>], b: &[Vec<f64>]| rms(&difference(&a[channel], &b[channel]));
        let (first, second) = (change(&coarse, &finer), change(&finer, &finest));
        println!("channel {channel}: {first:.4}, then {second:.4}");
        assert!(second < 0.6 * first && 2.0 * first < most, "channel {channel}: {first}, then {second}");
    }
}
