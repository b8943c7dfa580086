//! SIAODV's credit risk, against Eq. 4 on a plain list.

use meshproof_model::{Input, NodeId, Percent, Time};
use meshproof_protocols::aodv::{Aodv, Message, Timer};
use meshproof_protocols::policy::Base;
use meshproof_protocols::siaodv::Siaodv;

use crate::{Criterion, ME, SIZES, boot, compare, others, packet, scatter};

struct Neighbour {
    id: NodeId,
    battery: f64,
    alarm: f64,
    until: Time,
}

fn equation_4(table: &[Neighbour], id: NodeId, now: Time) -> f64 {
    let (mut sum, mut count) = (0.0, 0);
    for known in table.iter().filter(|known| now <= known.until) {
        sum += known.battery;
        count += 1;
    }
    let average = sum / f64::from(count);
    let known = table.iter().find(|known| known.id == id);
    known.map_or(0.0, |known| known.alarm + (known.battery - average) / average)
}

/// Every neighbour has said HELLO, and has then ignored one request.
pub fn credit_risk(c: &mut Criterion) {
    let mut speaker = boot::<Aodv<Siaodv>>(NodeId::new(1), &[]);
    let Message::Hello(mut hello) =
        speaker.handle(Input::Timer(Timer::Hello)).sent()[0].message.clone()
    else {
        panic!("the HELLO timer sent something else");
    };
    for size in SIZES {
        let (mut node, mut table) = (boot::<Aodv<Siaodv>>(ME, &[]), Vec::new());
        for id in others(size) {
            let battery = Percent::new(20 + scatter(id.index(), 81) as u8);
            hello.extension.battery = battery;
            node.handle(Input::Message(id, &Message::Hello(hello.clone())));
            table.push(Neighbour { id, battery: battery.get(), alarm: 1.0, until: hello.lifetime });
        }
        let watch =
            node.handle(packet(ME)).timers().find(|(timer, _)| matches!(timer, Timer::Policy(_)));
        node.handle(Input::Timer(watch.expect("it watches its request").0));

        let (policy, config, now) = (node.state().policy(), &node.config().1, node.now());
        compare(
            c,
            &format!("credit-risk/{size}"),
            &others(size),
            |&id| Roughly(policy.relay_risk(id, config, now).get()),
            |&id| Roughly(equation_4(&table, id, now)),
        );
    }
}

/// Ours is held in millionths.
#[derive(Debug)]
struct Roughly(f64);

impl PartialEq for Roughly {
    fn eq(&self, other: &Self) -> bool {
        (self.0 - other.0).abs() < 1e-6
    }
}
