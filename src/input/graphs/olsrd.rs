//! olsrd's table of the topology, as its txtinfo plugin prints it. Its other tables add nothing.

use meshproof_model::{Error, Result};

use super::builder::{Builder, Direction, check_link_count};
use crate::input::table::{self, decimal, heading};
use crate::input::text::counted;

/// The cost that old releases of jsoninfo give a broken link.
const BROKEN_COST: f64 = 4_194_304.0;

/// The links of olsrd's topology, in text or in JSON.
pub struct Links<'a> {
    builder: &'a mut Builder,
    broken: usize,
}

impl<'a> Links<'a> {
    pub fn new(builder: &'a mut Builder) -> Self {
        Self { builder, broken: 0 }
    }

    /// Adds the link from a last hop to a destination. If its cost is infinite, olsrd does not use
    /// it, and only its ends are added.
    pub fn add(&mut self, [from, to]: [&str; 2], cost: Option<&str>) -> Result<()> {
        let ends = [self.builder.node(from)?, self.builder.node(to)?];
        let is_broken = |cost: &str| {
            heading(cost).starts_with("inf") || decimal(cost).is_some_and(|it| it >= BROKEN_COST)
        };
        if cost.is_some_and(is_broken) {
            self.broken += 1;
            return check_link_count(self.broken);
        }
        self.builder.link(ends, Direction::Forward, cost)
    }

    pub fn finish(self) -> Result<()> {
        bail_if!(
            self.builder.names().is_empty(),
            "olsrd's table of the topology is missing or empty"
        );
        if self.broken > 0 {
            let broken = counted(self.broken, "link");
            self.builder.remarks.push(format!("{broken} of infinite cost left out"));
        }
        Ok(())
    }
}

/// Whether a table's name, or the topology's headings, come within the first lines.
pub fn starts(text: &str) -> bool {
    const TABLES: [&str; 8] =
        ["topology", "links", "neighbors", "neighbours", "hna", "mid", "routes", "interfaces"];
    let is_known = |line| table_name(line).is_some_and(|name| TABLES.contains(&&*name));
    table::lines(text).take(20).any(|(_, line)| is_known(line) || is_header(line))
}

pub fn read(text: &str, builder: &mut Builder) -> Result<()> {
    let (mut links, mut is_topology, mut layout) = (Links::new(builder), false, None);
    for (number, line) in table::lines(text) {
        if let Some(name) = table_name(line) {
            is_topology = name == "topology";
        } else if is_header(line) {
            is_topology = true;
        } else if is_topology {
            let (separator, columns) = *layout.get_or_insert_with(|| {
                let separator = table::separator_at(line, line);
                (separator, table::cells_at(line, line, separator).len())
            });
            // The columns are the destination, the last hop, both link qualities, and the cost.
            let added = match table::cells_at(line, line, separator)[..] {
                [to, from, ref rest @ ..]
                    if rest.len() + 2 == columns && is_address(to) && is_address(from) =>
                {
                    links.add(
                        [from, to],
                        rest.get(2).or(rest.last().filter(|_| columns == 3)).copied(),
                    )
                }
                _ => Err(Error::new(
                    "a row of the topology has two addresses, and as many fields as the first",
                )),
            };
            added.map_err(|error| error.at_line(number))?;
        }
    }
    links.finish()
}

/// The name in `Table: Topology`, in lower case.
fn table_name(line: &str) -> Option<String> {
    let (word, name) = line.split_once(':')?;
    (word.len() < 20 && heading(word) == "table").then(|| heading(name))
}

fn is_header(line: &str) -> bool {
    let start = line.trim_start_matches([' ', '\t', '"']);
    start.starts_with(['D', 'd']) && {
        let headings = heading(line);
        headings.starts_with("destiplasthop") || headings.starts_with("destinationiplasthop")
    }
}

/// Whether `cell` may be an address or a host's name, and is no link quality or prefix.
fn is_address(cell: &str) -> bool {
    (decimal(cell).is_none() || cell.parse::<u64>().is_ok()) && !cell.contains(['/', ' '])
}
