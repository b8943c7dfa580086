//! Each node's position as time goes forward. A path is a series of straight legs.

use meshproof_model::{NodeId, Time};

use super::placement::{Movement, Point};

/// Steady motion from some instant on. Times are in nanoseconds, and speeds in metres for each.
#[derive(Clone, Copy)]
struct Leg {
    since: f64,
    from: Point,
    velocity: Point,
}

impl Leg {
    fn rest(place: Point) -> Self {
        Self { since: 0.0, from: place, velocity: Point::default() }
    }

    #[inline]
    fn at(&self, nanos: f64) -> Point {
        let elapsed = nanos - self.since;
        Point {
            x: self.from.x + self.velocity.x * elapsed,
            y: self.from.y + self.velocity.y * elapsed,
            z: self.from.z + self.velocity.z * elapsed,
        }
    }
}

impl Movement {
    /// For each node, the time and the place at which each of its legs and rests begins.
    #[doc(hidden)]
    pub fn paths(&self) -> Vec<Vec<(Time, Point)>> {
        let mut paths: Vec<_> =
            self.starts.iter().map(|&start| vec![(Time::ZERO, start)]).collect();
        for (at, node, leg) in Motion::new(self, Time::ZERO).coming.into_iter().rev() {
            let path = &mut paths[node.index()];
            path.pop_if(|(last, _)| *last == at);
            path.push((at, leg.from));
        }
        paths
    }
}

pub(super) struct Motion {
    present: Vec<Leg>,
    /// The legs still to come, the last first.
    coming: Vec<(Time, NodeId, Leg)>,
    nanos: f64,
    /// In metres a nanosecond.
    top_speed: f64,
    first_move: Time,
}

impl Motion {
    /// Plays `movement`, whose time 0 is `origin`.
    pub fn new(movement: &Movement, origin: Time) -> Self {
        let present: Vec<Leg> = movement.starts.iter().copied().map(Leg::rest).collect();
        let mut moves = movement.moves.clone();
        moves.sort_by_key(|step| (step.node, step.at));
        let mut coming = Vec::new();
        for path in moves.chunk_by(|a, b| a.node == b.node) {
            let mut leg = present[path[0].node.index()];
            for (index, step) in path.iter().enumerate() {
                let start = origin + step.at;
                let since = start.as_nanos() as f64;
                let from = leg.at(since);
                let nanos = (from.distance(step.to) / step.speed * 1e9).ceil();
                if !nanos.is_normal() {
                    leg = Leg::rest(from);
                    coming.push((start, step.node, leg));
                    continue;
                }
                let Point { x, y, z } = step.to;
                let [x, y, z] = [x - from.x, y - from.y, z - from.z].map(|way| way / nanos);
                let velocity = Point { x, y, z };
                leg = Leg { since, from, velocity };
                coming.push((start, step.node, leg));
                let arrival = start + Time::nanos(nanos as u64);
                if path.get(index + 1).is_none_or(|next| arrival <= origin + next.at) {
                    leg = Leg::rest(step.to);
                    coming.push((arrival, step.node, leg));
                }
            }
        }
        coming.sort_by_key(|&(start, ..)| start);
        coming.reverse();
        let top_speed = moves.iter().map(|step| step.speed / 1e9).fold(0.0, f64::max);
        let moving = moves.iter().filter(|step| step.speed > 0.0);
        let first_move = moving.map(|step| origin + step.at).min().unwrap_or(Time::NEVER);
        Self { present, coming, nanos: 0.0, top_speed, first_move }
    }

    pub fn count(&self) -> usize {
        self.present.len()
    }

    /// Moves on to `now`, which never goes back.
    #[inline]
    pub fn advance(&mut self, now: Time) {
        self.nanos = now.as_nanos() as f64;
        while let Some((_, node, leg)) = self.coming.pop_if(|(start, ..)| *start <= now) {
            self.present[node.index()] = leg;
        }
    }

    #[inline]
    pub fn position(&self, node: NodeId) -> Point {
        self.present[node.index()].at(self.nanos)
    }

    /// The first instant from `now` at which any distance may have changed by `metres`.
    pub fn steady_until(&self, now: Time, metres: f64) -> Time {
        self.first_move.max(now) + Time::nanos((metres / (2.0 * self.top_speed)) as u64)
    }
}
