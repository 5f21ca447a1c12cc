//! Looks a beat's numbers up by name.

use super::{Beat, Wave, WaveKind};
use crate::rig::beat_value::BeatValue;

impl Beat {
    /// The largest wave of a kind, in the site's main basis.
    pub fn wave(&self, kind: WaveKind) -> Option<&Wave> {
        let alike = self.waves.iter().filter(|wave| wave.kind == kind && Some(wave.basis) == self.basis);
        alike.max_by(|a, b| a.area.abs().total_cmp(&b.area.abs()))
    }

    pub(crate) fn value(&self, value: BeatValue) -> Option<f64> {
        match value {
            BeatValue::HeartRate => Some(self.heart_rate_bpm),
            BeatValue::Systolic => self.systolic_mmhg,
            BeatValue::Diastolic => self.diastolic_mmhg,
            BeatValue::Mean => self.mean_mmhg,
            BeatValue::Pulse => self.pulse_mmhg,
            BeatValue::DpDtMax => self.dpdt_max_mmhg_s,
            BeatValue::MeanFlow => self.mean_flow_l_min,
            BeatValue::PeakFlow => self.peak_flow_l_min,
            BeatValue::MeanVelocity => self.mean_velocity_m_s,
            BeatValue::MeanDiameter => self.mean_diameter_mm,
            BeatValue::StrokeVolume => self.load.stroke_volume_ml,
            BeatValue::Resistance => self.load.resistance_mmhg_s_ml,
            BeatValue::Compliance => self.load.compliance_ml_mmhg,
            BeatValue::Lag => self.lag_ms,
            BeatValue::Zc => self.zc_mmhg_s_ml,
            BeatValue::WaveSpeed => self.wave_speed_m_s.used,
            BeatValue::PuLoop => self.wave_speed_m_s.pu_loop,
            BeatValue::PuLoopDetrended => self.wave_speed_m_s.pu_loop_detrended,
            BeatValue::SumOfSquares => self.wave_speed_m_s.sum_of_squares,
            BeatValue::SumOfSquaresArea => self.wave_speed_m_s.sum_of_squares_area,
            BeatValue::LndU => self.wave_speed_m_s.lnd_u,
            BeatValue::Qa => self.wave_speed_m_s.qa,
            BeatValue::LndP => self.wave_speed_m_s.lnd_p,
            BeatValue::FootToFoot => self.wave_speed_m_s.foot_to_foot,
            BeatValue::MoensKorteweg => self.wave_speed_m_s.moens_korteweg,
            BeatValue::FcwArea => self.wave(WaveKind::Fcw).map(|wave| wave.area),
            BeatValue::FcwPeak => self.wave(WaveKind::Fcw).map(|wave| wave.peak),
            BeatValue::FewArea => self.wave(WaveKind::Few).map(|wave| wave.area),
            BeatValue::FewPeak => self.wave(WaveKind::Few).map(|wave| wave.peak),
            BeatValue::BcwArea => self.wave(WaveKind::Bcw).map(|wave| wave.area),
            BeatValue::BcwPeak => self.wave(WaveKind::Bcw).map(|wave| wave.peak),
            BeatValue::BewArea => self.wave(WaveKind::Bew).map(|wave| wave.area),
            BeatValue::BewPeak => self.wave(WaveKind::Bew).map(|wave| wave.peak),
            BeatValue::ForwardAmplitude => self.forward_amplitude_mmhg,
            BeatValue::BackwardAmplitude => self.backward_amplitude_mmhg,
            BeatValue::Reflection => self.reflection,
            BeatValue::ReflectionIndex => self.reflection_index,
            BeatValue::EchoTime => self.echo_ms,
            BeatValue::EchoDistance => self.echo_distance_cm,
            BeatValue::PPlus => self.p_plus_mmhg,
            BeatValue::PMinus => self.p_minus_mmhg,
            BeatValue::QPlus => self.q_plus_l_min,
            BeatValue::QMinus => self.q_minus_l_min,
            BeatValue::DecayRate => self.load.decay_rate_mmhg_s,
            BeatValue::Tau => self.load.tau_s,
            BeatValue::PInfinity => self.load.p_infinity_mmhg,
            BeatValue::ZcImpedance => self.load.zc_impedance_mmhg_s_ml,
            BeatValue::ReservoirPeak => self.load.reservoir_peak_mmhg,
            BeatValue::ExcessPeak => self.load.excess_peak_mmhg,
            BeatValue::LimbC1 => self.load.limb.c1_ml_mmhg,
            BeatValue::LimbC2 => self.load.limb.c2_ml_mmhg,
            BeatValue::LimbL => self.load.limb.l_mmhg_s2_ml,
            BeatValue::KautzC1 => self.load.kautz.c.map(|c| c[0]),
            BeatValue::KautzC2 => self.load.kautz.c.map(|c| c[1]),
            BeatValue::KautzC3 => self.load.kautz.c.map(|c| c[2]),
        }
    }
}
