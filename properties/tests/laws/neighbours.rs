//! FDG's neighbour list against a naive model, and sequence numbers on their circle.

use std::collections::BTreeSet;

use meshproof_model::{NodeId, SequenceNumber, Time};
use meshproof_protocols::fdg::Neighbours;
use proptest::prelude::*;
use proptest::test_runner::{TestError, TestRunner};
use quickcheck::{Gen, QuickCheck, Testable};

use crate::seeded;

const HOLD: Time = Time::seconds(2);

/// After so many hundredths of a second, a HELLO from a neighbour, or else a count.
type Operation = (u8, Option<u8>);

trait List: Default {
    fn hello(&mut self, from: NodeId, now: Time);
    fn count(&mut self, now: Time) -> usize;
    fn listed(&self, now: Time) -> Vec<NodeId>;
}

impl List for Neighbours {
    fn hello(&mut self, from: NodeId, now: Time) {
        self.refresh(from, now, HOLD);
    }

    fn count(&mut self, now: Time) -> usize {
        self.count(now)
    }

    fn listed(&self, now: Time) -> Vec<NodeId> {
        self.iter(now).collect()
    }
}

/// The paper's Fig. 4 as printed: the search tests ≠, and returns at the first entry.
#[derive(Default)]
struct AsPrinted(Vec<(NodeId, Time)>);

impl List for AsPrinted {
    fn hello(&mut self, from: NodeId, now: Time) {
        match self.0.first_mut() {
            Some(first) if first.0 != from => first.1 = now,
            _ => self.0.push((from, now)),
        }
    }

    fn count(&mut self, now: Time) -> usize {
        self.0.retain(|&(_, heard)| now - heard <= HOLD);
        self.0.len()
    }

    fn listed(&self, now: Time) -> Vec<NodeId> {
        self.0.iter().filter(|&&(_, heard)| now - heard <= HOLD).map(|&(node, _)| node).collect()
    }
}

/// Gives the list, the time, and the naive model: every HELLO ever heard.
fn play<L: List>(operations: &[Operation]) -> (L, Time, Vec<(NodeId, Time)>) {
    let (mut list, mut now, mut log) = (L::default(), Time::ZERO, Vec::new());
    for &(pause, from) in operations {
        now += Time::millis(10) * pause.into();
        match from.map(|from| NodeId::new(usize::from(from) % 6)) {
            Some(from) => {
                list.hello(from, now);
                log.push((from, now));
            }
            None => drop(list.count(now)),
        }
    }
    (list, now, log)
}

fn recent(log: &[(NodeId, Time)], now: Time) -> BTreeSet<NodeId> {
    log.iter().filter(|&&(_, heard)| now - heard <= HOLD).map(|&(node, _)| node).collect()
}

fn has_no_duplicates<L: List>(operations: &[Operation]) -> bool {
    let (list, now, _) = play::<L>(operations);
    list.listed(now).len() == list.listed(now).iter().collect::<BTreeSet<_>>().len()
}

fn counts_nothing_expired<L: List>(operations: &[Operation]) -> bool {
    let (mut list, now, log) = play::<L>(operations);
    list.listed(now).iter().all(|node| recent(&log, now).contains(node))
        && list.count(now) <= recent(&log, now).len()
}

fn a_hello_refreshes<L: List>(operations: &[Operation]) -> bool {
    let ((mut list, now, _), from) = (play::<L>(operations), NodeId::new(3));
    list.hello(from, now);
    list.listed(now + HOLD).contains(&from)
        && !list.listed(now + HOLD + Time::nanos(1)).contains(&from)
}

fn matches_the_model<L: List>(operations: Vec<Operation>) -> bool {
    let (mut list, now, log) = play::<L>(&operations);
    list.listed(now).into_iter().eq(recent(&log, now)) && list.count(now) == recent(&log, now).len()
}

fn try_law(law: fn(&[Operation]) -> bool) -> Result<(), TestError<Vec<Operation>>> {
    TestRunner::new(seeded()).run(&prop::collection::vec(any::<Operation>(), 0..40), |operations| {
        prop_assert!(law(&operations));
        Ok(())
    })
}

fn quickcheck(law: impl Testable) -> Result<u64, quickcheck::TestResult> {
    QuickCheck::new().rng(Gen::from_size_and_seed(40, 3561)).quicktest(law)
}

#[test]
fn the_list_has_no_duplicates() {
    try_law(has_no_duplicates::<Neighbours>).unwrap();
}

#[test]
fn the_list_counts_nothing_expired() {
    try_law(counts_nothing_expired::<Neighbours>).unwrap();
}

#[test]
fn a_hello_lists_its_sender_for_exactly_the_hold_time() {
    try_law(a_hello_refreshes::<Neighbours>).unwrap();
}

#[test]
fn the_list_matches_a_log_of_every_hello() {
    quickcheck(matches_the_model::<Neighbours> as fn(_) -> _).unwrap();
}

#[test]
fn each_law_catches_the_search_as_the_paper_prints_it() {
    assert!(try_law(has_no_duplicates::<AsPrinted>).is_err());
    assert!(try_law(counts_nothing_expired::<AsPrinted>).is_err());
    assert!(try_law(a_hello_refreshes::<AsPrinted>).is_err());
    assert!(quickcheck(matches_the_model::<AsPrinted> as fn(_) -> _).is_err());
}

#[test]
fn a_number_less_than_half_the_circle_ahead_is_newer_even_past_the_wrap() {
    fn law(start: u32, ahead: u32) -> bool {
        let ahead = 1 + ahead % (i32::MAX as u32);
        let (old, new) = (
            SequenceNumber(start),
            SequenceNumber(((u64::from(start) + u64::from(ahead)) % (1 << 32)) as u32),
        );
        new.is_newer_than(old)
            && !old.is_newer_than(new)
            && old.newest(new) == new
            && new.newest(old) == new
    }
    quickcheck(law as fn(_, _) -> _).unwrap();
    assert!(law(u32::MAX, 0));
}

#[test]
fn the_next_number_is_always_newer_and_none_is_newer_than_itself() {
    fn law(number: u32) -> bool {
        let number = SequenceNumber(number);
        number.next().is_newer_than(number) && !number.is_newer_than(number)
    }
    quickcheck(law as fn(_) -> _).unwrap();
    // RFC 3561 §6.1's two examples.
    assert_eq!(SequenceNumber(4_294_967_295).next(), SequenceNumber(0));
    assert!(law(2_147_483_647));
}
