//! The builder methods that `Check` and `Hunt` share. Each builder has a `with` that lends its spec.

/// Declares a builder method for each field of `CheckSpec` that is set as it is.
macro_rules! setters {
    ($($(#[$doc:meta])+ $field:ident($value:ident: $type:ty);)+) => {$(
        $(#[$doc])+
        pub fn $field(self, $value: $type) -> Self {
            self.with(|spec| spec.$field = $value.into())
        }
    )+};
}

macro_rules! shared_methods {
    () => {
        /// Hands `source` one packet for `destination`, at any step of the first instant.
        pub fn flow(self, source: impl Display, destination: impl Display) -> Self {
            self.flow_at(source, destination, Time::ZERO)
        }

        /// Hands `source` one packet for `destination` at `start`.
        pub fn flow_at(self, source: impl Display, destination: impl Display, start: Time) -> Self {
            self.with(|it| it.flow.push(FlowSpec::new(source, destination, start)))
        }

        /// Hands `source` so many `packets` for `destination`: the first at `start`, then one each `gap`.
        pub fn stream(
            self,
            source: impl Display,
            destination: impl Display,
            start: Time,
            gap: Time,
            packets: u32,
        ) -> Self {
            let flow = FlowSpec::new(source, destination, start).repeated(gap, packets);
            self.with(|it| it.flow.push(flow))
        }

        /// Makes a link work only from `from` to `to`.
        pub fn one_way(self, from: impl Display, to: impl Display) -> Self {
            self.with(|it| it.one_way.push(OneWay::new(from, to)))
        }

        /// Sets what the link between `a` and `b` costs.
        pub fn cost(self, a: impl Display, b: impl Display, cost: u32) -> Self {
            self.with(|it| it.cost.push(LinkCost::new(a, b, cost)))
        }

        /// Sets `KEY` at every node, or `NODE.KEY` at one.
        pub fn set(self, key: &str, value: impl Display) -> Self {
            self.with(|it| it.set.push(Assignment::new(key, value)))
        }

        setters! {
            /// Starts from another simulator's protocol settings.
            preset(preset: Preset);
            /// Lets so many receptions vanish.
            losses(most: u8);
            /// Lets so many links go down or come up.
            link_changes(most: u8);
            /// Lets nodes lose their state so many times.
            reboots(most: u8);
            /// Lets time move on so many times while messages wait.
            delays(most: u8);
            /// Lets batteries and degrees of participation cross so many thresholds.
            resource_changes(most: u8);
            /// Lets a message overtake the one before it so many times, on its way to one receiver.
            reorderings(most: u8);
            /// Lets so many receptions happen again, later.
            duplicates(most: u8);
            /// Lets so many unicasts arrive while their sender is told that they failed.
            false_failures(most: u8);
            /// Lets so many nodes stop for good.
            crashes(most: u8);
            /// Lets one direction of a link go down or come up so many times.
            half_changes(most: u8);
            /// Lets a link's cost change so many times.
            cost_changes(most: u8);
            /// Lets any nodes get so many further packets for any others.
            packets(most: u8);
            /// Allows no fault after `horizon`.
            horizon(horizon: Time);
            /// Lets one delay hold a message, or a duplicate take, at most this long.
            max_delay(most: Time);
            /// Lets a send take up to this long, in a timed run or with a jitter.
            latency(most: Time);
            /// Seeds the random runs.
            seed(seed: u64);
        }

        /// Gives up when the process holds so many MiB.
        pub fn max_memory(self, mebibytes: u64) -> Self {
            self.with(|it| it.max_memory = Some(crate::spec::check::Mebibytes(mebibytes)))
        }

        /// Starts the flows of one instant in the order in which they were added, each once the
        /// one before has sent its first messages.
        pub fn ordered_flows(self) -> Self {
            self.with(|it| it.ordered_flows = true)
        }

        /// Explores from boot, without a warm-up.
        pub fn cold(self) -> Self {
            self.with(|it| it.cold = true)
        }

        /// Gives up after so long.
        pub fn max_time(self, most: Duration) -> Self {
            let most = most.as_nanos().try_into().map_or(Time::NEVER, Time::nanos);
            self.with(|it| it.max_seconds = Some(most))
        }
    };
}

pub(super) use {setters, shared_methods};
