//! An engine's state, as the list of the calls that led to it.

use std::any::TypeId;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::iter::successors;
use std::sync::Arc;

use meshproof_model::{Data, NodeId, Settings, Time};

use super::engine::{Engine, Host, Node, Sent};
use super::payload::payload;

/// One call of an engine.
#[derive(Clone, Debug, Hash)]
pub(super) enum Call {
    Create,
    Wake,
    Receive(NodeId, Arc<[u8]>),
    SendFailed(NodeId, Arc<[u8]>),
    SendData(Data),
}

/// All that can be seen of an engine after a call.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Output {
    pub sent: Vec<Sent>,
    pub delivered: Vec<Data>,
    /// In the order of their destinations.
    pub next_hops: Arc<[(NodeId, NodeId)]>,
    pub deadline: Option<Time>,
}

/// Stands for a whole history, with its engine's type, node and settings.
pub(super) type Digest = u128;

/// The latest call of an engine, and those before it. Histories that branch share their past.
pub(super) struct History {
    pub earlier: Option<Arc<History>>,
    pub digest: Digest,
    /// What the explorer knows it by, if orders are merged.
    pub class: Option<Class>,
    pub node: Node,
    pub now: Time,
    pub call: Call,
    pub output: Output,
}

/// Stands for all histories that differ only in the order of calls that were seen to commute.
#[derive(Clone, Copy)]
pub(super) struct Class {
    /// That of the history before the present instant.
    before: Digest,
    /// The sum, which no order changes, of the digests of this instant's calls with what they sent.
    calls: Digest,
    pub digest: Digest,
}

impl Class {
    /// The class of a history whose latest call is this. `first` stands for no call at all.
    pub fn after(
        earlier: Option<&History>,
        first: Digest,
        now: Time,
        call: &Call,
        output: &Output,
    ) -> Self {
        let (before, calls) = match earlier.and_then(|it| Some((it.class?, it.now == now))) {
            Some((class, true)) => (class.before, class.calls),
            Some((class, false)) => (class.digest, 0),
            None => (first, 0),
        };
        let calls = calls.wrapping_add(digest((now, call, &output.sent, &output.delivered)));
        Self { before, calls, digest: digest((before, calls, &output.next_hops, output.deadline)) }
    }
}

impl History {
    /// Its calls, the latest first.
    pub fn backwards(&self) -> impl Iterator<Item = &Self> {
        successors(Some(self), |history| history.earlier.as_deref())
    }
}

/// Dropping a long list link by link would overflow the stack.
impl Drop for History {
    fn drop(&mut self) {
        let mut earlier = self.earlier.take();
        while let Some(mut history) = earlier.and_then(Arc::into_inner) {
            earlier = history.earlier.take();
        }
    }
}

/// The digest of an engine that has not yet been created.
pub(super) fn first_digest<E: Engine>(node: Node, config: &E::Config) -> Digest {
    let settings: Vec<String> = config.list().into_iter().map(|setting| setting.value).collect();
    digest((TypeId::of::<E>(), node, settings))
}

pub(super) fn digest(value: impl Hash) -> Digest {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    let high = hasher.finish();
    hasher.write_u8(1);
    u128::from(high) << 64 | u128::from(hasher.finish())
}

impl Call {
    /// Makes this call. `engine` is `None` until it has been created, and `before` is what the call
    /// before this one gave.
    pub fn make<E: Engine>(
        &self,
        engine: &mut Option<E>,
        mut host: Host<'_, E::Config>,
        before: Option<&Output>,
    ) -> Output {
        let engine = engine.get_or_insert_with(|| E::create(&mut host));
        match self {
            Self::Create => {}
            Self::Wake => engine.wake(&mut host),
            Self::Receive(from, bytes) => engine.receive(&mut host, *from, bytes),
            Self::SendFailed(to, bytes) => engine.send_failed(&mut host, *to, bytes),
            Self::SendData(packet) => {
                engine.send_data(&mut host, packet.flow.destination, &payload(*packet));
            }
        }
        let (Host { mut sent, mut delivered, .. }, mut next_hops) = (host, engine.next_hops());
        if !E::KEEPS_ORDER {
            sent.sort_unstable();
        }
        delivered.sort_by_key(|packet| packet.id);
        next_hops.sort_unstable();
        let unchanged = before.map(|it| &it.next_hops).filter(|before| before[..] == next_hops);
        let next_hops = unchanged.map_or_else(|| next_hops.into(), Arc::clone);
        Output { sent, delivered, next_hops, deadline: engine.deadline() }
    }
}
