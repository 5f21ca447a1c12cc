//! The solution stops changing as the grid is refined.

use super::{difference, record, rms};
use crate::dsp::series::extent;

#[test]
fn the_solution_converges_to_first_order_and_the_default_grid_is_near_it() {
    let channels = "{ name = 'p', unit = 'mmHg' }, { name = 'q', unit = 'L/min' },
        { name = 'far', unit = 'mmHg', position_cm = 40 }";
    let solve = |refinement: usize| {
        let simulation = format!("noise_factor = 0\nvariation_percent = 0\nrefinement = {refinement}");
        record::<3>(channels, &simulation, 1.0)
    };
    let solutions = [1, 2, 4, 8].map(solve);
    for (channel, name) in ["root pressure", "root flow", "far pressure"].into_iter().enumerate() {
        let [low, high] = extent(&solutions[3][channel]);
        let [first, second, third, whole] = [(0, 1), (1, 2), (2, 3), (0, 3)].map(|(coarse, fine)| {
            100.0 * rms(&difference(&solutions[coarse][channel], &solutions[fine][channel])) / (high - low)
        });
        println!("{name}: changes of {first:.2}, {second:.2} and {third:.2}% of the pulse, {whole:.2}% in all");
        assert!(second < first && third < 0.6 * second && whole < 1.5, "{name}");
    }
}
