//! The radio's settings, and each preset's.

use meshproof_model::{
    Assignment, Error, Preset, Quantity, Result, Settings, Time, choices, settings, unknown,
};

choices! {
    /// How nodes share the air.
    pub enum Access {
        /// 802.11's distributed coordination function.
        Dcf = "dcf",
        /// No contention: a frame takes its time, and every node in range receives it.
        Ideal = "ideal",
    }
}

choices! {
    /// How a signal weakens, which decides whether one frame survives another.
    pub enum Propagation {
        /// With the square of the distance up to 86 m, and then with its fourth power.
        TwoRay = "two-ray",
        /// Not at all, as far as it reaches.
        Disk = "disk",
    }
}

settings! {
    /// Every node's radio. The defaults are those of 802.11's DSSS layer at 2 Mb/s.
    pub struct RadioSettings {
        /// How nodes share the air: dcf or ideal.
        access: Access = Access::Dcf,
        /// How far a frame can be decoded, in metres.
        range: f64 = 250.0,
        /// How far a frame is sensed and interferes, in metres. Unless set, it scales with range.
        sense_range: f64 = 550.0,
        /// How a signal weakens: two-ray or disk.
        propagation: Propagation = Propagation::TwoRay,
        /// By how many dB a frame must be stronger than a later one to survive it.
        capture: f64 = 10.0,
        /// The rate of unicasts, in Mb/s.
        data_rate: f64 = 2.0,
        /// The rate of broadcasts, RTS, CTS and ACK, in Mb/s.
        basic_rate: f64 = 1.0,
        /// The time of the physical layer's preamble and header.
        preamble: Time = Time::micros(192),
        /// The bytes that the link layer adds to a packet.
        header: u16 = 34,
        /// The slot time.
        slot: Time = Time::micros(20),
        /// The short interframe space.
        sifs: Time = Time::micros(10),
        /// The first contention window, in slots.
        cw_min: u16 = 31,
        /// The largest contention window, in slots.
        cw_max: u16 = 1023,
        /// RTS and CTS come before a unicast frame of more bytes than this.
        rts_threshold: u32 = 2347,
        /// How often an RTS, or a frame without one, is tried.
        short_retry_limit: u8 = 7,
        /// How often a frame behind an RTS is tried.
        long_retry_limit: u8 = 4,
        /// How many packets may wait for the radio.
        queue: u16 = 50,
        /// Whether control packets go before data.
        control_first: bool = true,
        /// With `control_first`: whether the newest control packet goes first, and not the oldest.
        newest_control_first: bool = false,
        /// How long after it was queued a frame may still contend for the air.
        lifetime: Time = Time::LIMIT,
        /// The longest random wait before a broadcast. Unless set, the ideal radio has none.
        jitter: Time = Time::millis(10),
        /// Whether the protocol is told of a unicast that failed.
        feedback: bool = true,
        /// Whether a node must ask for a neighbour's address before its first unicast there.
        arp: bool = false,
    }
    validate(radio) {
        let within = |key: &str, value: f64, low: f64, high: f64| {
            if (low..=high).contains(&value) {
                Ok(())
            } else {
                Err(Error::new(format!("radio setting `{key}` must be from {low} to {high}")))
            }
        };
        within("range", radio.range, 0.001, 1e8)?;
        within("sense_range", radio.sense_range, radio.range, 1e9)?;
        within("capture", radio.capture, 0.0, 1000.0)?;
        within("data_rate", radio.data_rate, 0.0001, 1e5)?;
        within("basic_rate", radio.basic_rate, 0.0001, 1e5)?;
        within("preamble", radio.preamble.as_seconds(), 1e-6, 1.0)?;
        within("slot", radio.slot.as_seconds(), 1e-6, 1.0)?;
        within("sifs", radio.sifs.as_seconds(), 1e-6, 1.0)?;
        within("cw_max", radio.cw_max.into(), radio.cw_min.into(), u16::MAX.into())?;
        within("short_retry_limit", radio.short_retry_limit.into(), 1.0, u8::MAX.into())?;
        within("long_retry_limit", radio.long_retry_limit.into(), 1.0, u8::MAX.into())?;
        within("queue", radio.queue.into(), 1.0, u16::MAX.into())
    }
}

/// A setting's value as a plain number, in the unit of its field.
fn without_unit(key: &str, value: &str) -> Result<String> {
    let quantity = match key {
        "range" | "sense_range" => Quantity::LENGTH,
        "data_rate" | "basic_rate" => Quantity::RATE,
        "header" | "rts_threshold" => Quantity::SIZE,
        "capture" => Quantity::GAIN,
        _ => return Ok(value.into()),
    };
    quantity.parse(value).map(|number| number.to_string())
}

impl RadioSettings {
    /// The preset's radio, changed by `settings`.
    pub(super) fn of(preset: Option<Preset>, settings: &[Assignment]) -> Result<Self> {
        let preset = match preset {
            Some(Preset::Ns2) => {
                Self { rts_threshold: 0, arp: true, newest_control_first: true, ..Self::default() }
            }
            Some(Preset::Ns3) => Self {
                rts_threshold: 0,
                sense_range: 250.0,
                propagation: Propagation::Disk,
                // Spreading lets ns-3's receiver keep a frame under a later one just as strong.
                capture: 0.0,
                header: 36,
                queue: 500,
                control_first: false,
                // ns-3.37 repeats an unanswered RTS until the frame's lifetime is over.
                short_retry_limit: u8::MAX,
                lifetime: Time::millis(500),
                ..Self::default()
            },
            _ => Self::default(),
        };
        let mut radio = preset.clone();
        for Assignment { node, key, value, .. } in settings {
            if node.is_some() {
                return Err(Error::new(format!("radio setting `{key}`: all nodes have one radio")));
            }
            let about = |error: Error| error.about(format!("radio setting `{key}`"));
            if !radio.set(key, &without_unit(key, value).map_err(about)?).map_err(about)? {
                return Err(unknown("radio setting", key, radio.list().iter().map(|it| it.key)));
            }
        }
        let is_set = |key| settings.iter().any(|setting| setting.key == key);
        if !is_set("sense_range") {
            radio.sense_range = radio.range.max(radio.range * preset.sense_range / preset.range);
        }
        if !is_set("jitter") && radio.access == Access::Ideal {
            radio.jitter = Time::ZERO;
        }
        radio.validate().map(|()| radio)
    }

    /// How long `bytes` take on the air at `rate` Mb/s, with the preamble.
    pub(super) fn airtime(&self, bytes: u32, rate: f64) -> Time {
        self.preamble + Time::nanos((f64::from(bytes) * 8e3 / rate) as u64)
    }
}
