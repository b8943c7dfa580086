//! The neighbour table (the paper's Table 1).

use std::hash::{Hash, Hasher};
use std::{fmt, mem};

use meshproof_model::{NodeId, Percent, Time};

use super::batteries::Batteries;
use super::{Alarm, Config};

/// Up to this length, a scan finds a neighbour sooner than a binary search does.
const SHORT: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Neighbour {
    pub id: NodeId,
    /// The battery level that it last announced.
    battery: Percent,
    pub alarm: Alarm,
    /// The requests that it did not pass on, and that are not yet held against it.
    pub doubts: u32,
    connected_until: Time,
}

impl Neighbour {
    #[inline]
    pub fn battery(&self) -> Percent {
        self.battery
    }

    #[inline]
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
#[derive(Clone, Default)]
pub(super) struct Neighbours {
    table: Vec<Neighbour>,
    /// It follows from the table, so comparing, hashing and printing ignore it.
    batteries: Batteries,
}

impl Neighbours {
    #[inline]
    pub fn get(&self, id: NodeId) -> Option<&Neighbour> {
        self.place(id).ok().map(|place| &self.table[place])
    }

    pub fn get_mut(&mut self, id: NodeId) -> Option<&mut Neighbour> {
        self.place(id).ok().map(|place| &mut self.table[place])
    }

    pub fn connected(&self, now: Time) -> impl Iterator<Item = &Neighbour> {
        self.table.iter().filter(move |known| known.is_connected(now))
    }

    /// The first instant after `now` at which a neighbour is no longer connected.
    pub fn next_change(&self, now: Time) -> Time {
        let ends = self.connected(now).map(|known| known.connected_until + Time::nanos(1));
        ends.min().unwrap_or(Time::NEVER)
    }

    /// The mean battery of the connected neighbours, from 0 to 100.
    #[inline]
    pub fn average_battery(&self, now: Time) -> f64 {
        if self.batteries.hold_at(now) { self.batteries.average() } else { self.sum(now).average() }
    }

    /// The entry of a node that has just announced `battery`. It stays connected for `hold`.
    #[inline]
    pub fn refresh(
        &mut self,
        id: NodeId,
        battery: Percent,
        now: Time,
        hold: Time,
    ) -> &mut Neighbour {
        self.advance(now);
        let connected_until = now + hold;
        let found = self.place(id);
        let place = found.unwrap_or_else(|place| {
            let alarm = Alarm::default();
            self.table.insert(place, Neighbour { id, battery, alarm, doubts: 0, connected_until });
            place
        });
        let neighbour = &mut self.table[place];
        let was_connected = found.is_ok() && neighbour.is_connected(now);
        self.batteries.replace(
            was_connected.then_some(neighbour.battery),
            battery,
            connected_until,
        );
        if !was_connected {
            neighbour.doubts = 0;
        }
        (neighbour.battery, neighbour.connected_until) = (battery, connected_until);
        neighbour
    }

    /// Keeps only the alarms of neighbours that have left, so that runs which differ only in their
    /// past become one state.
    pub fn forget(&mut self, now: Time) {
        self.advance(now);
        self.table.retain_mut(|known| {
            if !known.is_connected(now) {
                (known.doubts, known.connected_until) = (0, Time::ZERO);
            }
            known.is_connected(now) || known.alarm != Alarm::default()
        });
    }

    /// Makes `batteries` those of the neighbours that are connected at `now`.
    #[inline]
    fn advance(&mut self, now: Time) {
        if self.batteries.hold_at(now) {
            self.batteries.start_at(now);
        } else {
            self.batteries = self.sum(now);
        }
    }

    fn sum(&self, now: Time) -> Batteries {
        Batteries::new(now, self.connected(now).map(|known| (known.battery, known.connected_until)))
    }

    #[inline]
    fn place(&self, id: NodeId) -> Result<usize, usize> {
        if self.table.len() <= SHORT
            && let Some(place) = self.table.iter().position(|known| known.id == id)
        {
            return Ok(place);
        }
        self.table.binary_search_by_key(&id, |known| known.id)
    }
}

impl PartialEq for Neighbours {
    fn eq(&self, other: &Self) -> bool {
        self.table == other.table
    }
}

impl Eq for Neighbours {}

impl Hash for Neighbours {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.table.hash(hasher);
    }
}

impl fmt::Debug for Neighbours {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Neighbours").field(&self.table).finish()
    }
}
