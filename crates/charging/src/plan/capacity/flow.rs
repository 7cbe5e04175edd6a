//! Maximum flow from nodes with a surplus to nodes with a deficit, by Dinic's method.

/// A node that takes no part in the current routing.
const OUTSIDE: u32 = u32::MAX;
/// A node from which no deficit can be reached.
const CUT_OFF: u32 = u32::MAX - 1;

/// Arcs are added first, then [`Graph::link`] is called once.
#[derive(Default)]
pub struct Graph {
    /// Above zero for a surplus, below for a deficit.
    pub balance: Vec<f64>,
    /// Where each arc leads and what more it can carry. Arc `a ^ 1` is the reverse of arc `a`.
    heads: Vec<u32>,
    residuals: Vec<f64>,
    /// The arcs that leave node `v` are `leaving[first[v]..first[v + 1]]`.
    leaving: Vec<u32>,
    first: Vec<usize>,
    /// Arcs from a node to the nearest deficit.
    distance: Vec<u32>,
    /// The next arc to try.
    cursor: Vec<usize>,
    /// Amounts up to this are rounding, and count as nothing.
    negligible: f64,
}

impl Graph {
    /// Returns the first of the new nodes.
    pub fn add_nodes(&mut self, count: usize) -> usize {
        let first = self.balance.len();
        self.balance.resize(first + count, 0.0);
        first
    }

    /// Adds an arc that can carry `forward` more and `backward` less, and returns it.
    pub fn add_arc(&mut self, from: usize, to: usize, forward: f64, backward: f64) -> usize {
        self.heads.extend([to as u32, from as u32]);
        self.residuals.extend([forward.max(0.0), backward.max(0.0)]);
        self.heads.len() - 2
    }

    /// How much less an arc could carry.
    pub fn backward(&self, arc: usize) -> f64 {
        self.residuals[arc ^ 1]
    }

    /// Amounts up to `negligible` count as nothing.
    pub fn link(&mut self, negligible: f64) {
        let nodes = self.balance.len();
        self.first = vec![0; nodes + 1];
        self.heads.iter().for_each(|&head| self.first[head as usize + 1] += 1);
        (0..nodes).for_each(|node| self.first[node + 1] += self.first[node]);
        self.cursor = self.first.clone();
        self.leaving = vec![0; self.heads.len()];
        for arc in 0..self.heads.len() {
            let place = &mut self.cursor[self.heads[arc ^ 1] as usize];
            self.leaving[*place] = arc as u32;
            *place += 1;
        }
        self.distance = vec![OUTSIDE; nodes];
        self.negligible = negligible;
    }

    /// Moves as much surplus to deficits as it can among `nodes`. Returns the two sides of the
    /// minimum cut: the nodes that can still reach a deficit, and the others.
    pub fn route(&mut self, nodes: &[usize]) -> (Vec<usize>, Vec<usize>) {
        let mut path = Vec::new();
        loop {
            let mut sources = self.measure_distances(nodes);
            sources.retain(|&node| self.balance[node] > self.negligible);
            if sources.is_empty() {
                break;
            }
            for source in sources {
                while self.balance[source] > self.negligible && self.augment(source, &mut path) {}
            }
        }
        let sides = nodes.iter().partition(|&&node| self.distance[node] != CUT_OFF);
        nodes.iter().for_each(|&node| self.distance[node] = OUTSIDE);
        sides
    }

    /// Sets the distances, and returns the nodes that have one, nearest first.
    fn measure_distances(&mut self, nodes: &[usize]) -> Vec<usize> {
        let mut queue = Vec::new();
        for &node in nodes {
            let lacking = self.balance[node] < -self.negligible;
            self.distance[node] = if lacking { 0 } else { CUT_OFF };
            self.cursor[node] = self.first[node];
            queue.extend(lacking.then_some(node));
        }
        let mut next = 0;
        while let Some(&node) = queue.get(next) {
            next += 1;
            for &arc in &self.leaving[self.first[node]..self.first[node + 1]] {
                let other = self.heads[arc as usize] as usize;
                if self.distance[other] == CUT_OFF
                    && self.residuals[arc as usize ^ 1] > self.negligible
                {
                    self.distance[other] = self.distance[node] + 1;
                    queue.push(other);
                }
            }
        }
        queue
    }

    /// Pushes along one shortest path. False if none is left.
    fn augment(&mut self, source: usize, path: &mut Vec<usize>) -> bool {
        path.clear();
        let mut node = source;
        while self.balance[node] >= -self.negligible {
            if let Some(arc) = self.next_arc(node) {
                path.push(arc);
                node = self.heads[arc] as usize;
                continue;
            }
            let Some(arc) = path.pop() else { return false };
            node = self.heads[arc ^ 1] as usize;
            self.cursor[node] += 1;
        }
        let ends = self.balance[source].min(-self.balance[node]);
        let amount = path.iter().map(|&arc| self.residuals[arc]).fold(ends, f64::min);
        for &arc in path.iter() {
            self.residuals[arc] -= amount;
            self.residuals[arc ^ 1] += amount;
        }
        self.balance[source] -= amount;
        self.balance[node] += amount;
        true
    }

    fn next_arc(&mut self, node: usize) -> Option<usize> {
        let nearer = self.distance[node].checked_sub(1)?;
        while self.cursor[node] < self.first[node + 1] {
            let arc = self.leaving[self.cursor[node]] as usize;
            if self.residuals[arc] > self.negligible
                && self.distance[self.heads[arc] as usize] == nearer
            {
                return Some(arc);
            }
            self.cursor[node] += 1;
        }
        None
    }
}
