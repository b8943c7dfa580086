use super::*;
use crate::simulator::random::{Purpose, Random};
use crate::simulator::space::Space;
use crate::simulator::{Access, Field, Placement, RadioSettings};

#[test]
fn a_link_breaks_and_returns_at_the_instants_that_speed_and_range_give() {
    let mut nodes = standing_at(&[0.0, 200.0]);
    let point = |x| Point::new(x, 0.0).unwrap();
    // It passes 250 m at 6 s, turns at 290 m at 10 s, and is back in range at 12 s.
    nodes.head_for(1, Time::seconds(10), point(100.0), 20.0).unwrap();
    nodes.head_for(1, Time::seconds(1), point(900.0), 10.0).unwrap();
    let steady = simulation(nodes, 100, "0:1@0.005").interval(Time::millis(10));
    let outcome = run(&steady.radio(Access::Ideal));
    assert_eq!((outcome.sent, outcome.sent - outcome.delivered), (10_000, 600));
}

#[test]
fn pinned_nodes_stay_where_they_are_put() {
    let delivered = |metres| {
        let roaming = Placement::waypoint(2, Field::new(2000.0, 2000.0)?, 20.0..=20.0, Time::ZERO);
        let pinned = roaming.pin("0", Point::new(0.0, 0.0)?)?.pin("1", Point::new(0.0, metres)?)?;
        meshproof_model::Result::Ok(
            run(&simulation(pinned, 100, "0:1").interval(Time::seconds(1))).delivered,
        )
    };
    assert_eq!([249.0, 251.0].map(delivered), [Ok(100), Ok(0)]);
}

#[test]
fn kept_lists_equal_those_worked_out_afresh() {
    let mut random = Random::new(1, Purpose::Placement);
    let mut anywhere = || [(); 2].map(|()| random.between(-1500.0, 1500.0));
    let paths: Vec<_> = (0..150).map(|_| (anywhere(), anywhere())).collect();
    let point = |[x, y]: [f64; 2]| Point::new(x, y).unwrap();
    let length = |[a, b]: [f64; 2], [c, d]: [f64; 2]| (a - c).hypot(b - d);
    let mut movement = Movement::new(paths.iter().map(|path| point(path.0)).collect()).unwrap();
    for (node, path) in paths.iter().enumerate() {
        movement.head_for(node, Time::ZERO, point(path.1), 30.0).unwrap();
    }
    let radio = RadioSettings::default();
    let mut space = Space::new(&movement.into(), &radio, Time::ZERO, Time::LIMIT, 1).unwrap();

    for step in 0..20_000 {
        let (now, node) = (Time::millis(3 * step), NodeId::new(step as usize % 7));
        let place = |node: NodeId| {
            let (from, to) = paths[node.index()];
            let done = (30.0 * now.as_seconds() / length(from, to)).min(1.0);
            [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * done)
        };
        let within = |near: f64, far: f64| -> Vec<NodeId> {
            let others = NodeId::all(paths.len()).filter(|&other| other != node);
            others
                .filter(|&other| (near..far).contains(&length(place(node), place(other))))
                .collect()
        };
        let sorted = |list: &[NodeId]| {
            let mut list = list.to_vec();
            list.sort();
            list
        };
        space.refresh(node, now);
        assert_eq!(sorted(space.hearing(node)), within(0.0, 250.0));
        assert_eq!(space.hearing_in_order(node), within(0.0, 250.0));
        assert_eq!(sorted(space.only_sensing(node)), within(250.0, 550.0));
    }
}
