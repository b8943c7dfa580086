//! FDG's decision and its neighbour list, against plain lists.

use meshproof_model::{Flow, NodeId, Time};
use meshproof_protocols::fdg::{Config, Fdg, Neighbours};

use crate::hellos::{HOLD, Hellos};
use crate::{Criterion, SIZES, STRANGER, compare, others, scatter};

/// Each search's flow, its declined rounds, and until when they count.
#[derive(Default)]
struct Player(Vec<(Flow, u32, Time)>);

impl Player {
    /// Declines a request, and returns the chance that it had.
    fn decline(&mut self, flow: Flow, players: u16, config: &Config, now: Time) -> f64 {
        let place = self.0.iter().position(|search| search.0 == flow).unwrap_or_else(|| {
            self.0.push((flow, 0, now));
            self.0.len() - 1
        });
        let (_, rounds, until) = self.0[place];
        let rounds = if now < until { rounds } else { 0 };
        self.0[place] = (flow, rounds.saturating_add(1), now + config.escalation_memory);
        let p = 1.0 - (config.cost / config.gain).powf(1.0 / f64::from(players - 1));
        (p + config.escalation.get() * f64::from(rounds)).min(1.0)
    }
}

/// The senders have from half to one and a half times `size` neighbours, and this node remembers
/// `size` searches. It declines each time, which costs most.
pub fn decision(c: &mut Criterion) {
    let digits = |p: f64| (p * 1e9) as i64;
    for size in SIZES {
        let request = |source: NodeId| {
            let players = (size / 2 + scatter(source.index(), size)) as u16;
            (Flow { source, destination: STRANGER }, players, Config::default())
        };
        let requests: Vec<_> = others(size).into_iter().map(request).collect();
        let (mut fdg, mut player) = (Fdg::default(), Player::default());
        compare(
            c,
            &format!("fdg-decision/{size}"),
            &requests,
            |(flow, players, config)| {
                let mut odds = 0;
                fdg.decide(*flow, *players, config, Time::ZERO, |p| {
                    odds = digits(p.get());
                    false
                });
                odds
            },
            |(flow, players, config)| digits(player.decline(*flow, *players, config, Time::ZERO)),
        );
    }
}

/// The paper's Fig. 4: a list in the order of arrival.
#[derive(Default)]
struct List(Vec<(NodeId, Time)>);

impl List {
    fn refresh(&mut self, neighbour: NodeId, now: Time) {
        match self.0.iter_mut().find(|entry| entry.0 == neighbour) {
            Some(entry) => entry.1 = now + HOLD,
            None => self.0.push((neighbour, now + HOLD)),
        }
    }

    fn count(&mut self, now: Time) -> usize {
        self.0.retain(|entry| now <= entry.1);
        self.0.len()
    }
}

/// A list of `size` neighbours, from which the first count has removed as many outdated ones.
pub fn neighbours(c: &mut Criterion) {
    for size in SIZES {
        let hellos: Vec<_> = others(2 * size).into_iter().zip((0..).map(Time::millis)).collect();
        let (older, newer) = hellos.split_at(size);
        let (mut ours, mut list) = (Neighbours::default(), List::default());
        for &(from, now) in older.iter().chain(newer) {
            ours.refresh(from, now, HOLD);
            list.refresh(from, now);
        }
        let now = newer[0].1 + HOLD;
        let name = format!("neighbour-count/{size}");
        compare(c, &name, &[now], |&now| ours.count(now), |&now| list.count(now));
        compare(
            c,
            &format!("neighbour-refresh/{size}"),
            newer,
            |&(from, _)| ours.refresh(from, now, HOLD),
            |&(from, _)| list.refresh(from, now),
        );
        assert_eq!([ours.count(now + HOLD), list.count(now + HOLD)], [size; 2]);
    }
}

/// A HELLO and then a count, while time passes and neighbours leave. This includes the sweeps.
pub fn hello_and_count(c: &mut Criterion) {
    for size in SIZES {
        let (mut ours, mut our_hellos) = (Neighbours::default(), Hellos::new(size));
        let (mut list, mut hellos) = (List::default(), Hellos::new(size));
        compare(
            c,
            &format!("hello-and-count/{size}"),
            &others(size),
            |&neighbour| {
                let (from, now) = our_hellos.next(neighbour);
                ours.refresh(from, now, HOLD);
                ours.count(now)
            },
            |&neighbour| {
                let (from, now) = hellos.next(neighbour);
                list.refresh(from, now);
                list.count(now)
            },
        );
    }
}
