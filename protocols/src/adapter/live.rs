//! The engines that are alive on a thread, and how one is built again from its history.
//!
//! An engine cannot be copied. So it moves on with the run that calls it, and a run that branches
//! off from there makes a new one and repeats the calls. That also tests that it is deterministic.

use std::any::Any;
use std::cell::RefCell;
use std::sync::Arc;

use meshproof_model::{Error, Names, NodeId, Time};
use rustc_hash::FxHashMap;

use super::engine::{Engine, Host, Node};
use super::history::{Call, Class, Digest, History, Output, digest, first_digest};

/// A thread keeps at least so many engines, and more for a large network.
const ENGINES: usize = 256;
/// It also keeps the outputs of at least so many recent calls, so that a repeated call needs no engine.
const OUTPUTS: usize = 1024;
/// One repeated call in this many is made all the same, to test the engine.
const TEST_EVERY: u64 = 16;

/// The latest values that were put in. When the newer half is full, the older half goes.
struct Recent<T> {
    newer: FxHashMap<Digest, T>,
    older: FxHashMap<Digest, T>,
}

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self { newer: FxHashMap::default(), older: FxHashMap::default() }
    }
}

impl<T> Recent<T> {
    fn take(&mut self, digest: Digest) -> Option<T> {
        self.newer.remove(&digest).or_else(|| self.older.remove(&digest))
    }

    fn put(&mut self, digest: Digest, value: T, most: usize) {
        if self.newer.len() >= most {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        self.newer.insert(digest, value);
    }
}

#[derive(Default)]
struct Cache {
    engines: Recent<Box<dyn Any>>,
    outputs: Recent<Output>,
    repeats: u64,
    /// The digest of the first history of each class, and for that digest another of the class.
    firsts: Recent<Digest>,
    twins: Recent<Arc<History>>,
}

thread_local! {
    static CACHE: RefCell<Cache> = RefCell::default();
}

/// The history of an engine that gets `call` after those of `earlier`.
pub(super) fn call<E: Engine>(
    earlier: Option<Arc<History>>,
    node: Node,
    now: Time,
    call: Call,
    config: &E::Config,
) -> Arc<History> {
    let before = earlier.as_ref().map_or_else(|| first_digest::<E>(node, config), |it| it.digest);
    let digest = digest((before, now, &call));
    let (known, is_tested) = CACHE.with_borrow_mut(|cache| {
        let known = cache.outputs.take(digest);
        cache.repeats += u64::from(known.is_some());
        (known, cache.repeats.is_multiple_of(TEST_EVERY))
    });
    let made = (known.is_none() || is_tested).then(|| {
        let mut engine = earlier.as_ref().and_then(|it| engine_after::<E>(it, config));
        let output =
            call.make(&mut engine, host(node, now, config), earlier.as_ref().map(|it| &it.output));
        let most = ENGINES.max(2 * node.network_size);
        CACHE.with_borrow_mut(|cache| cache.engines.put(digest, Box::new(engine), most));
        output
    });
    let output = known.or(made.clone()).expect("a call that is not known is made");
    let class = E::merges_orders(config)
        .then(|| Class::after(earlier.as_deref(), before, now, &call, &output));
    let history = Arc::new(History { earlier, digest, class, node, now, call, output });
    made.iter().for_each(|made| expect_same::<E>(&history, made));
    CACHE.with_borrow_mut(|cache| cache.remember(&history));
    history
}

impl Cache {
    fn remember(&mut self, history: &Arc<History>) {
        self.outputs.put(history.digest, history.output.clone(), OUTPUTS);
        let is_in_order = |earlier: &History| earlier.now == history.now;
        let Some(class) =
            history.class.filter(|_| history.earlier.as_deref().is_some_and(is_in_order))
        else {
            return;
        };
        match self.firsts.take(class.digest) {
            Some(first) if first != history.digest => {
                self.twins.put(first, Arc::clone(history), OUTPUTS)
            }
            first => self.firsts.put(class.digest, first.unwrap_or(history.digest), OUTPUTS),
        }
    }
}

/// An engine that has had every call of `history`.
///
/// Where another order of an instant's calls has been merged with this one, the engine gets that
/// order instead. All later calls must still give what they gave, which tests the merge.
fn engine_after<E: Engine>(history: &Arc<History>, config: &E::Config) -> Option<E> {
    let (mut engine, mut calls_left, mut next) = (None, Vec::new(), Some(Arc::clone(history)));
    CACHE.with_borrow_mut(|cache| {
        while let Some(step) = next.take() {
            if let Some(live) = cache.engines.take(step.digest) {
                engine =
                    *live.downcast::<Option<E>>().expect("a digest includes the engine's type");
                break;
            }
            let step = cache.twins.take(step.digest).unwrap_or(step);
            next = step.earlier.clone();
            calls_left.push(step);
        }
    });
    for step in calls_left.iter().rev() {
        let host = host(step.node, step.now, config);
        expect_same::<E>(step, &step.call.make(&mut engine, host, Some(&step.output)));
    }
    engine
}

fn host<C>(node: Node, now: Time, config: &C) -> Host<'_, C> {
    Host { node, now, config, sent: Vec::new(), delivered: Vec::new() }
}

/// A handler cannot return an error. So this unwinds with one, which the engines of meshproof catch.
fn expect_same<E: Engine>(history: &History, again: &Output) {
    if history.output != *again {
        std::panic::resume_unwind(Box::new(difference::<E>(history, again)));
    }
}

fn difference<E: Engine>(history: &History, again: &Output) -> Error {
    let names = Names::numbered(history.node.network_size);
    let input = match &history.call {
        Call::Create => "is created".into(),
        Call::Wake => "is woken".into(),
        Call::Receive(from, bytes) => {
            format!("gets {} from {}", E::describe(bytes, &names), from.index())
        }
        Call::SendFailed(to, bytes) => {
            format!("fails to send {} to {}", E::describe(bytes, &names), to.index())
        }
        Call::SendData(packet) => format!("gets data for {}", packet.flow.destination.index()),
    };
    let in_words = |output: &Output| {
        let sent = output.sent.iter().map(|(to, bytes)| {
            let to = to.map_or("all".into(), |to| to.index().to_string());
            format!("sends {} to {to}, as {bytes:02x?}", E::describe(bytes, &names))
        });
        let delivered =
            output.delivered.iter().map(|packet| format!("delivers packet {}", packet.id));
        let route = |(to, next): &(NodeId, NodeId)| {
            format!("routes to {} via {}", to.index(), next.index())
        };
        let deadline = output.deadline.map(|time| format!("wants to be woken at {time} s"));
        let all: Vec<_> = sent
            .chain(delivered)
            .chain(output.next_hops.iter().map(route))
            .chain(deadline)
            .collect();
        if all.is_empty() { "does nothing".into() } else { all.join("; ") }
    };
    Error::new(format!(
        "the engine is not deterministic: two runs of the node with index {} part at its call {}, \
         when at {} s from boot it {input}\n  one run: {}\n  the other: {}\n\
         It may read a clock, a random number or a global, or choose in hash order{}",
        history.node.id.index(),
        history.backwards().count(),
        history.now,
        in_words(&history.output),
        in_words(again),
        if history.class.is_some() {
            ". Or the order of calls matters, against `merges_orders`"
        } else {
            ""
        },
    ))
}
