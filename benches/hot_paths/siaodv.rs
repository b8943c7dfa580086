//! SIAODV's credit risk, against Eq. 4 on a plain list.

use meshproof_model::{Input, NodeId, Percent, Time};
use meshproof_protocols::aodv::{Aodv, Message, Timer};
use meshproof_protocols::policy::Base;
use meshproof_protocols::siaodv::{Config, Risk, Siaodv};

use crate::hellos::{HOLD, Hellos};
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
            |&id| Answer::Millionths(policy.relay_risk(id, config, now)),
            |&id| Answer::Float(equation_4(&table, id, now)),
        );
    }
}

/// A neighbour announces its battery and is then rated, while time passes and neighbours leave.
/// This includes keeping up the average.
pub fn hello_and_risk(c: &mut Criterion) {
    let config = std::hint::black_box(Config::default());
    for size in SIZES {
        // Two rounds, so that a neighbour's battery differs from one HELLO to the next.
        let level = |seed| Percent::new(20 + scatter(seed, 81) as u8);
        let heard: Vec<_> = others(size).repeat(2).into_iter().zip((0..).map(level)).collect();
        let (mut policy, mut our_hellos) = (Siaodv::default(), Hellos::new(size));
        let (mut table, mut hellos) = (Vec::<Neighbour>::new(), Hellos::new(size));
        compare(
            c,
            &format!("hello-and-risk/{size}"),
            &heard,
            |&(neighbour, battery)| {
                let (id, now) = our_hellos.next(neighbour);
                policy.refresh(id, battery, now, HOLD);
                Answer::Millionths(policy.relay_risk(id, &config, now))
            },
            |&(neighbour, battery)| {
                let (id, now) = hellos.next(neighbour);
                let (battery, until) = (battery.get(), now + HOLD);
                match table.iter_mut().find(|known| known.id == id) {
                    Some(known) => (known.battery, known.until) = (battery, until),
                    None => table.push(Neighbour { id, battery, alarm: 0.0, until }),
                }
                Answer::Float(equation_4(&table, id, now))
            },
        );
    }
}

/// Each version's answer, in the form in which it would add and compare risks.
#[derive(Clone, Copy, Debug)]
enum Answer {
    Millionths(Risk),
    Float(f64),
}

impl PartialEq for Answer {
    fn eq(&self, other: &Self) -> bool {
        let number = |answer| match answer {
            Self::Millionths(risk) => risk.get(),
            Self::Float(risk) => risk,
        };
        (number(*self) - number(*other)).abs() < 1e-6
    }
}
