//! Disjoint sets of small numbers.

pub(crate) struct Unions(Vec<usize>);

impl Unions {
    pub(crate) fn new(len: usize) -> Self {
        Self((0..len).collect())
    }

    /// The least member of its set.
    pub(crate) fn leader(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub(crate) fn join(&mut self, first: usize, second: usize) {
        let (first, second) = (self.leader(first), self.leader(second));
        self.0[first.max(second)] = first.min(second);
    }
}
