//! What a search changes in a cost function network, and can undo: the domains, and where the
//! costs lie.
//!
//! The tables are never written. A cost that is moved out of a row or into it is kept as a shift
//! of that row (Cooper and Schiex 2004). Every move keeps the total cost of every state within the
//! domains, and leaves no cost negative, so the constant cost is a lower bound.

use super::costs::{Arc, Cost, CostNetwork, IMPOSSIBLE};

/// An earlier subproblem, to which one can return.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    costs: usize,
    removals: usize,
    lower: Cost,
}

pub struct Subproblem {
    /// The cost that all states share.
    pub lower: Cost,
    /// Only states that cost less are of interest.
    pub upper: Cost,
    /// The shift of each value of each arc, and then the cost of each value of each variable.
    costs: Vec<Cost>,
    /// Per variable, where its values start in `costs`, and in `members` and `places`.
    unary_starts: Vec<usize>,
    starts: Vec<usize>,
    /// Per variable, its values with those of the domain first; and the place of each among them.
    members: Vec<u32>,
    places: Vec<u32>,
    sizes: Vec<u32>,
    /// The costs that were overwritten, and the variables that lost a value.
    old_costs: Vec<(usize, Cost)>,
    removals: Vec<u32>,
}

impl Subproblem {
    pub fn new(network: &CostNetwork) -> Self {
        let sizes: Vec<u32> = (0..network.arcs.len()).map(|at| network.size(at) as u32).collect();
        let members: Vec<u32> = sizes.iter().flat_map(|&size| 0..size).collect();
        let mut costs = vec![0; network.arc_values];
        costs.extend(&network.unary);
        Subproblem {
            lower: 0,
            upper: IMPOSSIBLE,
            costs,
            unary_starts: network.starts.iter().map(|start| network.arc_values + start).collect(),
            starts: network.starts.clone(),
            places: members.clone(),
            members,
            sizes,
            old_costs: Vec::new(),
            removals: Vec::new(),
        }
    }

    /// What a state may cost beyond the lower bound is less than this.
    #[inline]
    pub fn gap(&self) -> Cost {
        self.upper - self.lower
    }

    #[inline]
    pub fn size(&self, variable: usize) -> usize {
        self.sizes[variable] as usize
    }

    /// Removing a value moves only the last one, so a loop that removes must run backwards.
    #[inline]
    pub fn domain(&self, variable: usize) -> &[u32] {
        &self.members[self.starts[variable]..][..self.size(variable)]
    }

    #[inline]
    pub fn has(&self, variable: usize, value: u32) -> bool {
        self.places[self.starts[variable] + value as usize] < self.sizes[variable]
    }

    pub fn remove(&mut self, variable: usize, value: u32) {
        let start = self.starts[variable];
        self.sizes[variable] -= 1;
        let (place, last) = (self.places[start + value as usize], self.sizes[variable]);
        let moved = self.members[start + last as usize];
        self.members.swap(start + place as usize, start + last as usize);
        self.places.swap(start + value as usize, start + moved as usize);
        self.removals.push(variable as u32);
    }

    /// The cost of each value of `variable`, also of those outside its domain.
    #[inline]
    pub fn unary(&self, variable: usize) -> &[Cost] {
        &self.costs[self.unary_starts[variable]..self.unary_starts[variable + 1]]
    }

    /// The costs along `arc` of `value`, as a function of the value at the other end.
    #[inline]
    pub fn row<'a>(
        &'a self,
        network: &'a CostNetwork,
        arc: &Arc,
        value: u32,
    ) -> impl Fn(u32) -> Cost + 'a {
        let width = network.size(arc.to);
        let entries = &network.tables[arc.table + value as usize * width..][..width];
        let (shift, shifts) =
            (self.costs[arc.rows + value as usize], &self.costs[arc.columns..][..width]);
        move |other| entries[other as usize] - shift - shifts[other as usize]
    }

    /// Moves `cost` from a row of `arc` to its value. A negative cost goes the other way.
    #[inline]
    pub fn project(&mut self, arc: &Arc, value: u32, cost: Cost) {
        self.add(arc.rows + value as usize, cost);
        self.add(self.unary_starts[arc.from] + value as usize, cost);
    }

    /// Moves `cost` from every value of `variable` to the lower bound.
    pub fn raise_lower(&mut self, variable: usize, cost: Cost) {
        for place in 0..self.size(variable) {
            self.add(self.unary_starts[variable] + self.domain(variable)[place] as usize, -cost);
        }
        self.lower += cost;
    }

    #[inline]
    fn add(&mut self, at: usize, cost: Cost) {
        self.old_costs.push((at, self.costs[at]));
        self.costs[at] += cost;
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { costs: self.old_costs.len(), removals: self.removals.len(), lower: self.lower }
    }

    pub fn restore(&mut self, checkpoint: Checkpoint) {
        self.old_costs.drain(checkpoint.costs..).rev().for_each(|(at, cost)| self.costs[at] = cost);
        self.removals.drain(checkpoint.removals..).for_each(|at| self.sizes[at as usize] += 1);
        self.lower = checkpoint.lower;
    }

    /// Makes the changes so far permanent. Earlier checkpoints become invalid.
    pub fn commit(&mut self) {
        self.old_costs.clear();
        self.removals.clear();
    }

    pub fn bytes(&self) -> usize {
        8 * self.costs.len() + 16 * self.old_costs.capacity()
    }
}
