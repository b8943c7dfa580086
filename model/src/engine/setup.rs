//! A scenario's settings, applied to the nodes of one network.

use std::sync::Arc;

use crate::{
    Assignment, Error, Names, NodeId, Preset, Protocol, Resources, Result, Scenario, Setting,
    Settings, Time, Timing, unknown,
};

/// Both engines play a warm-up out before anything can be seen.
const MAX_WARM_UP: Time = Time::seconds(100_000);

/// Each node's name, settings and first resources.
#[derive(Clone, Debug)]
pub struct Setup<P: Protocol> {
    names: Names,
    nodes: Vec<Arc<(P::Config, Resources)>>,
}

impl<P: Protocol> Setup<P> {
    /// Applies the protocol's defaults, then the settings for all nodes, then those for one.
    pub fn new(names: &Names, scenario: &Scenario) -> Result<Self> {
        let mut common = Self::defaults(scenario.preset)?;
        for setting in scenario.settings.iter().filter(|setting| setting.node.is_none()) {
            assign(&mut common, setting)?;
        }
        let common = Arc::new(common);
        let mut nodes = vec![Arc::clone(&common); names.nodes().len()];
        for setting in &scenario.settings {
            if let Some(name) = &setting.node {
                let node =
                    names.find(name).map_err(|error| error.about(format!("setting {setting}")))?;
                assign(Arc::make_mut(&mut nodes[node.index()]), setting)?;
            }
        }
        for (node, settings) in names.nodes().zip(&nodes) {
            let is_own = !Arc::ptr_eq(settings, &common);
            let blame = |error: Error| {
                if is_own { error.about(format!("node {}", &names[node])) } else { error }
            };
            settings.validate().map_err(blame)?;
        }
        let setup = Self { names: names.clone(), nodes };
        match setup.pace().warm_up {
            long if long > MAX_WARM_UP => Err(Error::new(format!(
                "these settings need a warm-up of {long} s, and the limit is {MAX_WARM_UP} s"
            ))),
            _ => Ok(setup),
        }
    }

    /// Every key that `--set` reaches, with its default.
    pub fn keys() -> Result<Vec<Setting>> {
        Ok(Self::defaults(None)?.list())
    }

    fn defaults(preset: Option<Preset>) -> Result<(P::Config, Resources)> {
        let mut settings = <(P::Config, Resources)>::default();
        for (key, value) in P::defaults(preset) {
            assign(&mut settings, &Assignment::new(key, value))?;
        }
        Ok(settings)
    }

    /// The nodes' names.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// A node's settings.
    #[inline]
    pub fn config(&self, node: NodeId) -> &P::Config {
        &self.nodes[node.index()].0
    }

    /// A node's resources at the start.
    pub fn resources(&self, node: NodeId) -> Resources {
        self.nodes[node.index()].1
    }

    /// The pace of the slowest node.
    pub fn pace(&self) -> Timing {
        self.nodes.iter().map(|node| P::pace(&node.0)).fold(Timing::default(), |slowest, pace| {
            Timing {
                warm_up: slowest.warm_up.max(pace.warm_up),
                recovery: slowest.recovery.max(pace.recovery),
                reboot: slowest.reboot.max(pace.reboot),
            }
        })
    }
}

fn assign(settings: &mut impl Settings, setting: &Assignment) -> Result<()> {
    match settings.set(&setting.key, &setting.value) {
        Ok(true) => Ok(()),
        Ok(false) => {
            Err(unknown("setting", &setting.key, settings.list().iter().map(|known| known.key)))
        }
        Err(error) => Err(error.about(format!("setting `{}`", setting.key))),
    }
}
