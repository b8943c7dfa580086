//! The neighbour table (the paper's Table 1).

use std::mem;

use meshproof_model::{NodeId, Percent, Time};

use super::{Alarm, Config};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Neighbour {
    pub id: NodeId,
    /// The battery level that it last announced.
    pub battery: Percent,
    pub alarm: Alarm,
    /// The requests that it did not pass on, and that are not yet held against it.
    pub doubts: u32,
    connected_until: Time,
}

impl Neighbour {
    pub fn is_connected(&self, now: Time) -> bool {
        now <= self.connected_until
    }

    /// Adds the requests that it did not pass on to its alarm, unless it is critical.
    pub fn settle_doubts(&mut self, config: &Config) {
        let doubts = mem::take(&mut self.doubts);
        if !config.is_critical(self.battery) {
            self.alarm = self.alarm.ignored(doubts);
        }
    }
}

/// The neighbours, sorted by id. A silent one keeps its record, so that leaving does not clear it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Neighbours(Vec<Neighbour>);

impl Neighbours {
    pub fn get(&self, id: NodeId) -> Option<&Neighbour> {
        self.place(id).ok().map(|place| &self.0[place])
    }

    pub fn get_mut(&mut self, id: NodeId) -> Option<&mut Neighbour> {
        self.place(id).ok().map(|place| &mut self.0[place])
    }

    pub fn connected(&self, now: Time) -> impl Iterator<Item = &Neighbour> {
        self.0.iter().filter(move |known| known.is_connected(now))
    }

    /// The first instant after `now` at which a neighbour is no longer connected.
    pub fn next_change(&self, now: Time) -> Time {
        let ends = self.connected(now).map(|known| known.connected_until + Time::nanos(1));
        ends.min().unwrap_or(Time::NEVER)
    }

    /// The mean battery of the connected neighbours. It is rounded up, so it is empty only if they all are.
    pub fn average_battery(&self, now: Time) -> Percent {
        let (count, sum) = self.connected(now).fold((0, 0), |(count, sum): (u64, u64), known| {
            (count + 1, sum + u64::from(known.battery.millionths()))
        });
        Percent::clamped(sum.div_ceil(count.max(1)) as f64 / 1e6)
    }

    /// The entry of a node that has just been heard. It stays connected for `hold`.
    pub fn refresh(&mut self, id: NodeId, now: Time, hold: Time) -> &mut Neighbour {
        let place = self.place(id).unwrap_or_else(|place| {
            let (battery, alarm) = (Percent::FULL, Alarm::default());
            self.0.insert(place, Neighbour { id, battery, alarm, doubts: 0, connected_until: now });
            place
        });
        let neighbour = &mut self.0[place];
        if !neighbour.is_connected(now) {
            neighbour.doubts = 0;
        }
        neighbour.connected_until = now + hold;
        neighbour
    }

    /// Keeps only the alarms of neighbours that have left, so that runs which differ only in their
    /// past become one state.
    pub fn forget(&mut self, now: Time) {
        self.0.retain_mut(|known| {
            if !known.is_connected(now) {
                (known.doubts, known.connected_until) = (0, Time::ZERO);
            }
            known.is_connected(now) || known.alarm != Alarm::default()
        });
    }

    fn place(&self, id: NodeId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&id, |known| known.id)
    }
}
