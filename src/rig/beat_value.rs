//! The numbers of a beat that alarms, targets, trends and tables can name.

macro_rules! beat_values {
    ($($variant:ident $key:literal $label:literal $unit:literal)*) => {
        /// One number of a beat.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum BeatValue { $($variant),* }

        impl BeatValue {
            /// Every value under its key, in the order of the columns of the beats table.
            pub const ALL: &'static [(&'static str, Self)] = &[$(($key, Self::$variant)),*];

            pub fn key(self) -> &'static str {
                Self::ALL[self as usize].0
            }

            /// Its name in prose.
            pub fn label(self) -> &'static str {
                match self { $(Self::$variant => $label),* }
            }

            /// Empty for ratios, and for waves, whose unit depends on the site's basis.
            pub fn unit(self) -> &'static str {
                match self { $(Self::$variant => $unit),* }
            }
        }
    };
}

beat_values! {
    HeartRate "heart_rate_bpm" "heart rate" "/min"
    Systolic "systolic_mmhg" "systolic pressure" "mmHg"
    Diastolic "diastolic_mmhg" "diastolic pressure" "mmHg"
    Mean "mean_mmhg" "mean pressure" "mmHg"
    Pulse "pulse_mmhg" "pulse pressure" "mmHg"
    DpDtMax "dpdt_max_mmhg_s" "dP/dt max" "mmHg/s"
    MeanFlow "mean_flow_l_min" "mean flow" "L/min"
    PeakFlow "peak_flow_l_min" "peak flow" "L/min"
    MeanVelocity "mean_velocity_m_s" "mean velocity" "m/s"
    MeanDiameter "mean_diameter_mm" "mean diameter" "mm"
    StrokeVolume "stroke_volume_ml" "stroke volume" "mL"
    Resistance "resistance_mmhg_s_ml" "resistance" "mmHg·s/mL"
    Compliance "compliance_ml_mmhg" "compliance" "mL/mmHg"
    Lag "lag_ms" "lag of flow" "ms"
    Zc "zc_mmhg_s_ml" "characteristic impedance" "mmHg·s/mL"
    WaveSpeed "wave_speed_m_s" "wave speed" "m/s"
    PuLoop "pu_loop_m_s" "P–U loop" "m/s"
    PuLoopDetrended "pu_loop_detrended_m_s" "detrended P–U loop" "m/s"
    SumOfSquares "sum_of_squares_m_s" "sum of squares" "m/s"
    SumOfSquaresArea "sum_of_squares_area_m_s" "sum of squares, area" "m/s"
    LndU "lnd_u_m_s" "lnD–U loop" "m/s"
    Qa "qa_m_s" "Q–A loop" "m/s"
    LndP "lnd_p_m_s" "lnD–P" "m/s"
    FootToFoot "foot_to_foot_m_s" "foot to foot" "m/s"
    MoensKorteweg "moens_korteweg_m_s" "Moens–Korteweg" "m/s"
    FcwArea "fcw_area" "FCW area" ""
    FcwPeak "fcw_peak" "FCW peak" ""
    FewArea "few_area" "FEW area" ""
    FewPeak "few_peak" "FEW peak" ""
    BcwArea "bcw_area" "BCW area" ""
    BcwPeak "bcw_peak" "BCW peak" ""
    BewArea "bew_area" "BEW area" ""
    BewPeak "bew_peak" "BEW peak" ""
    ForwardAmplitude "forward_amplitude_mmhg" "forward amplitude" "mmHg"
    BackwardAmplitude "backward_amplitude_mmhg" "backward amplitude" "mmHg"
    Reflection "reflection" "reflection (amplitudes)" ""
    ReflectionIndex "reflection_index" "reflection (BCW/FCW area)" ""
    EchoTime "echo_ms" "echo time" "ms"
    EchoDistance "echo_distance_cm" "echo distance" "cm"
    PPlus "p_plus_mmhg" "end-diastolic P₊" "mmHg"
    PMinus "p_minus_mmhg" "end-diastolic P₋" "mmHg"
    QPlus "q_plus_l_min" "end-diastolic Q₊" "L/min"
    QMinus "q_minus_l_min" "end-diastolic Q₋" "L/min"
    DecayRate "decay_rate_mmhg_s" "diastolic decay rate" "mmHg/s"
    Tau "tau_s" "time constant τ" "s"
    PInfinity "p_infinity_mmhg" "asymptote P∞" "mmHg"
    ZcImpedance "zc_impedance_mmhg_s_ml" "Zc from impedance" "mmHg·s/mL"
    ReservoirPeak "reservoir_peak_mmhg" "peak reservoir pressure" "mmHg"
    ExcessPeak "excess_peak_mmhg" "peak excess pressure" "mmHg"
    LimbC1 "limb_c1_ml_mmhg" "proximal compliance C₁" "mL/mmHg"
    LimbC2 "limb_c2_ml_mmhg" "distal compliance C₂" "mL/mmHg"
    LimbL "limb_l_mmhg_s2_ml" "inertance L" "mmHg·s²/mL"
    KautzC1 "kautz_c1" "Kautz c₁" ""
    KautzC2 "kautz_c2" "Kautz c₂" ""
    KautzC3 "kautz_c3" "Kautz c₃" ""
}
