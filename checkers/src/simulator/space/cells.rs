//! Sorts nodes into square cells, so that finding a node's neighbours costs the same in a network
//! of any size.

use meshproof_model::NodeId;

use super::motion::Motion;

#[derive(Default)]
pub(super) struct Cells {
    columns: usize,
    /// Each node's cell. Empty cells lie all round the others.
    home: Vec<usize>,
    /// The nodes, cell by cell.
    members: Vec<NodeId>,
    /// Where each cell begins in `members`.
    begins: Vec<usize>,
}

impl Cells {
    /// Sorts the nodes afresh, into cells at least `reach` wide.
    pub fn sort(&mut self, motion: &Motion, reach: f64) {
        let nodes = NodeId::all(motion.count());
        let places = nodes.clone().map(|node| motion.position(node));
        let span = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
        let (left, right) = places.clone().map(|place| place.x).fold((f64::MAX, f64::MIN), span);
        let (top, bottom) = places.clone().map(|place| place.y).fold((f64::MAX, f64::MIN), span);
        // Wider cells on a sparse field keep their number in proportion to that of the nodes.
        let most = 4.0 * (motion.count() as f64).sqrt();
        let (width, height) = (reach.max((right - left) / most), reach.max((bottom - top) / most));
        let column = |x: f64| ((x - left) / width) as usize + 1;
        let row = |y: f64| ((y - top) / height) as usize + 1;
        self.columns = column(right) + 2;
        self.home.clear();
        self.home.extend(places.map(|place| row(place.y) * self.columns + column(place.x)));

        self.begins.clear();
        self.begins.resize((row(bottom) + 2) * self.columns + 1, 0);
        for &cell in &self.home {
            self.begins[cell] += 1;
        }
        for cell in 1..self.begins.len() {
            self.begins[cell] += self.begins[cell - 1];
        }
        self.members.resize(motion.count(), NodeId::new(0));
        for node in nodes.rev() {
            let begin = &mut self.begins[self.home[node.index()]];
            *begin -= 1;
            self.members[*begin] = node;
        }
    }

    /// The nodes in the nine cells around `node`, row by row.
    pub fn around(&self, node: NodeId) -> [&[NodeId]; 3] {
        let home = self.home[node.index()];
        [home - self.columns, home, home + self.columns]
            .map(|middle| &self.members[self.begins[middle - 1]..self.begins[middle + 2]])
    }
}
