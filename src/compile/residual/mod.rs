//! What is left of a program once some variables have values.
//!
//! Values are propagated forward to the heads, and whatever no goal depends on any more is
//! removed. Every change goes on a trail and can be undone. Two partial assignments that leave
//! the same rules and atoms have the same completions, and the same [`Residual::fingerprint`].

mod loops;

use crate::hash::mix;
use crate::model::{Adjacency, Arm, Atom, Components, Lit, Problem, Var};

/// Atom states.
const OPEN: u32 = 0;
const TRUE: u32 = 1;
const FALSE: u32 = 2;
const IRRELEVANT: u32 = 3;

/// The variable of a certain rule, or the value of an unassigned variable.
const NONE: u32 = u32::MAX;

/// Cells per atom: its state, the live arms that derive it, and the live rules and goals that
/// need it.
const STATE: usize = 0;
const SUPPORT: usize = 1;
const DEMAND: usize = 2;
/// Cells per rule: its live arms (none for a dead rule), and its undecided body literals.
const ARMS: usize = 0;
const WAITING: usize = 1;
/// Cells per variable: its value, and its live rules.
const VALUE: usize = 0;
const RULES: usize = 1;
/// The cell that counts undecided goal atoms.
const OPEN_GOALS: usize = 0;

/// Roles of an atom, as bits.
const MUST_BE_TRUE: u8 = 1;
const MUST_BE_FALSE: u8 = 2;
const OUTPUT: u8 = 4;

/// Where the goals stand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// The evidence fails.
    Failed,
    /// The evidence holds and every output is known.
    Decided,
    /// Not known yet.
    Open,
}

/// A point to come back to.
#[derive(Clone, Copy)]
pub struct Mark {
    trail: usize,
    fingerprint: u128,
}

/// The parts that never change.
pub struct Shape {
    components: Components,
    roles: Vec<u8>,
    bodies: Adjacency<Lit>,
    arms: Adjacency<Arm>,
    vars: Vec<u32>,
    uses: Adjacency<(u32, bool)>,
    /// Per atom, the rule and value of each arm.
    supports: Adjacency<(u32, u32)>,
    rules_of_var: Adjacency<u32>,
    /// Per rule, the component of the loop that it lies on, or `NONE`.
    loop_of_rule: Vec<u32>,
    rule_cells: usize,
    var_cells: usize,
}

impl Shape {
    /// Indexes `problem`.
    pub fn new(problem: &Problem) -> Shape {
        let program = &problem.program;
        let components = Components::new(program);
        let mut roles = vec![0; program.atoms];
        for lit in &problem.evidence {
            roles[lit.atom().index()] |=
                if lit.is_positive() { MUST_BE_TRUE } else { MUST_BE_FALSE };
        }
        problem.outputs.iter().for_each(|atom| roles[atom.index()] |= OUTPUT);
        let loop_of_rule = program
            .rules
            .iter()
            .map(|rule| components.loop_of(rule).map_or(NONE, |component| component as u32));
        let rule_cells = 1 + 3 * program.atoms;
        Shape {
            roles,
            bodies: program.rules.iter().map(|rule| rule.body.iter().copied()).collect(),
            arms: program.rules.iter().map(|rule| rule.arms.iter().copied()).collect(),
            vars: program.rules.iter().map(|rule| rule.var.map_or(NONE, |var| var.0)).collect(),
            uses: program.uses(),
            supports: program.arms_by_head(),
            rules_of_var: problem.rules_by_variable(),
            loop_of_rule: loop_of_rule.collect(),
            components,
            rule_cells,
            var_cells: rule_cells + 2 * program.rules.len(),
        }
    }

    #[inline]
    fn atom(&self, atom: Atom) -> usize {
        1 + 3 * atom.index()
    }

    #[inline]
    fn rule(&self, rule: u32) -> usize {
        self.rule_cells + 2 * rule as usize
    }

    #[inline]
    fn var(&self, var: u32) -> usize {
        self.var_cells + 2 * var as usize
    }
}

/// A program under a partial assignment.
pub struct Residual<'a> {
    shape: &'a Shape,
    cells: Vec<u32>,
    trail: Vec<(u32, u32)>,
    /// A random key per cell that stands for an atom, a rule or a variable.
    keys: Vec<u128>,
    fingerprint: u128,
    failed: bool,
    /// Decided atoms whose uses are still to be visited.
    forward: Vec<Atom>,
    /// Closed atoms whose rules are still to be released.
    backward: Vec<Atom>,
    assigned_rules: Vec<(u32, u32)>,
    loops: loops::Loops,
    /// Work done since the caller last took it.
    pub work: usize,
}

impl<'a> Residual<'a> {
    /// The program with no variable assigned.
    pub fn new(problem: &Problem, shape: &'a Shape) -> (Residual<'a>, Status) {
        let mut cells = vec![0; shape.var(problem.variables.len() as u32)];
        for (at, &role) in shape.roles.iter().enumerate() {
            let cell = shape.atom(Atom::at(at));
            cells[cell + SUPPORT] = shape.supports[at].len() as u32;
            cells[cell + DEMAND] = shape.uses[at].len() as u32 + u32::from(role != 0);
            cells[OPEN_GOALS] += u32::from(role != 0);
        }
        for (at, rule) in (0..).zip(&problem.program.rules) {
            cells[shape.rule(at) + ARMS] = rule.arms.len() as u32;
            cells[shape.rule(at) + WAITING] = rule.body.len() as u32;
        }
        for var in 0..problem.variables.len() {
            cells[shape.var(var as u32) + VALUE] = NONE;
            cells[shape.var(var as u32) + RULES] = shape.rules_of_var[var].len() as u32;
        }
        let mut residual = Residual {
            shape,
            keys: (0..cells.len() as u64).map(key).collect(),
            work: 10 * cells.len(),
            cells,
            trail: Vec::new(),
            fingerprint: 0,
            failed: false,
            forward: Vec::new(),
            backward: Vec::new(),
            assigned_rules: Vec::new(),
            loops: loops::Loops::new(shape),
        };
        for atom in (0..problem.program.atoms).filter(|&atom| shape.supports[atom].is_empty()) {
            residual.decide(Atom::at(atom), FALSE);
        }
        for (at, rule) in (0..).zip(&problem.program.rules) {
            if rule.body.is_empty() {
                residual.fire(at);
            }
        }
        residual.check_all_loops();
        let status = residual.propagate();
        (residual, status)
    }

    /// A 128-bit hash of what is left, and of the outputs decided so far.
    pub fn fingerprint(&self) -> u128 {
        self.fingerprint
    }

    /// The present state, for [`Residual::undo`].
    pub fn mark(&self) -> Mark {
        Mark { trail: self.trail.len(), fingerprint: self.fingerprint }
    }

    /// Goes back to `mark`.
    pub fn undo(&mut self, mark: Mark) {
        self.work += self.trail.len() - mark.trail;
        for (cell, old) in self.trail.drain(mark.trail..).rev() {
            self.cells[cell as usize] = old;
        }
        self.fingerprint = mark.fingerprint;
    }

    /// Whether a decided atom is true.
    pub fn holds(&self, atom: Atom) -> bool {
        self.cells[self.shape.atom(atom) + STATE] == TRUE
    }

    /// Whether `var` is unassigned and can still matter.
    #[inline]
    pub fn is_live(&self, var: Var) -> bool {
        let cell = self.shape.var(var.0);
        self.cells[cell + RULES] > 0 && self.cells[cell + VALUE] == NONE
    }

    /// Sets `selects[value]` for the values of `var` that select a head which still matters.
    pub fn mark_effective_values(&self, var: Var, selects: &mut [bool]) {
        for &rule in
            self.shape.rules_of_var[var.index()].iter().filter(|&&rule| self.is_alive(rule))
        {
            for arm in self.shape.arms[rule as usize].iter().filter(|arm| self.is_open(arm.head)) {
                selects[arm.value as usize] = true;
            }
        }
    }

    /// Gives a live variable a value.
    pub fn assign(&mut self, var: Var, value: u32) -> Status {
        let shape = self.shape;
        self.set(shape.var(var.0) + VALUE, value);
        // First count the arms that stay, while no head has changed. Then let the heads change.
        let mut rules = std::mem::take(&mut self.assigned_rules);
        for &rule in &shape.rules_of_var[var.index()] {
            if self.is_alive(rule) {
                let arms = &shape.arms[rule as usize];
                let stay = arms.iter().filter(|arm| arm.value == value && self.is_open(arm.head));
                rules.push((rule, stay.count() as u32));
                self.work += arms.len();
            }
        }
        for (rule, staying) in rules.drain(..) {
            for arm in shape.arms[rule as usize].iter().filter(|arm| arm.value != value) {
                self.lose_support(arm.head);
            }
            self.fingerprint ^= self.value_key(rule, value);
            if staying == 0 {
                self.remove(rule);
                continue;
            }
            self.set(shape.rule(rule) + ARMS, staying);
            if self.cells[shape.rule(rule) + WAITING] == 0 {
                self.fire(rule);
            }
        }
        self.assigned_rules = rules;
        self.propagate()
    }

    fn propagate(&mut self) -> Status {
        let status = loop {
            if self.failed {
                break Status::Failed;
            }
            if self.cells[OPEN_GOALS] == 0 {
                break Status::Decided;
            }
            if let Some(atom) = self.forward.pop() {
                self.pass_on(atom);
            } else if let Some(atom) = self.backward.pop() {
                self.release(atom);
            } else if !self.check_next_loss() {
                return Status::Open;
            }
        };
        self.failed = false;
        self.forward.clear();
        self.backward.clear();
        self.loops.clear();
        status
    }

    /// Propagates the value of `atom` to the rules that use it.
    fn pass_on(&mut self, atom: Atom) {
        let shape = self.shape;
        let value = self.holds(atom);
        self.work += shape.uses[atom.index()].len() / 2;
        for &(rule, positive) in &shape.uses[atom.index()] {
            if !self.is_alive(rule) {
                continue;
            }
            if positive != value {
                let chosen = self.value_of(rule);
                for arm in &shape.arms[rule as usize] {
                    if chosen == NONE || arm.value == chosen {
                        self.lose_support(arm.head);
                    }
                }
                self.remove(rule);
            } else if self.decrement(shape.rule(rule) + WAITING) == 0 {
                self.fire(rule);
            }
        }
    }

    /// Removes the arms that derive `atom`, which is decided or irrelevant.
    fn release(&mut self, atom: Atom) {
        let shape = self.shape;
        self.work += shape.supports[atom.index()].len() / 2;
        for &(rule, value) in &shape.supports[atom.index()] {
            if self.is_active(rule, value) && self.decrement(shape.rule(rule) + ARMS) == 0 {
                self.remove(rule);
            }
        }
    }

    /// Derives the selected heads of a rule whose body holds, unless its variable is unassigned.
    fn fire(&mut self, rule: u32) {
        let shape = self.shape;
        let certain = shape.vars[rule as usize] == NONE;
        let chosen = self.value_of(rule);
        if certain || chosen != NONE {
            for arm in shape.arms[rule as usize].iter().filter(|arm| certain || arm.value == chosen)
            {
                self.decide(arm.head, TRUE);
            }
        }
    }

    fn remove(&mut self, rule: u32) {
        let shape = self.shape;
        self.set(shape.rule(rule) + ARMS, 0);
        self.fingerprint ^= self.keys[shape.rule(rule)];
        let var = shape.vars[rule as usize];
        if var != NONE {
            match self.cells[shape.var(var) + VALUE] {
                NONE => _ = self.decrement(shape.var(var) + RULES),
                value => self.fingerprint ^= self.value_key(rule, value),
            }
        }
        for lit in &shape.bodies[rule as usize] {
            let atom = lit.atom();
            if self.is_open(atom) {
                if self.decrement(shape.atom(atom) + DEMAND) == 0 {
                    self.close(atom, IRRELEVANT);
                } else {
                    self.loops.touch(shape, atom, loops::Loss::Use);
                }
            }
        }
    }

    #[inline]
    fn lose_support(&mut self, atom: Atom) {
        if self.is_open(atom) {
            if self.decrement(self.shape.atom(atom) + SUPPORT) == 0 {
                self.decide(atom, FALSE);
            } else {
                self.loops.touch(self.shape, atom, loops::Loss::Support);
            }
        }
    }

    fn decide(&mut self, atom: Atom, state: u32) {
        if !self.is_open(atom) {
            return;
        }
        self.close(atom, state);
        self.forward.push(atom);
        let role = self.shape.roles[atom.index()];
        if role != 0 {
            self.decrement(OPEN_GOALS);
            self.failed |= role & if state == TRUE { MUST_BE_FALSE } else { MUST_BE_TRUE } != 0;
            if role & OUTPUT != 0 && state == TRUE {
                self.fingerprint ^= self.keys[self.shape.atom(atom) + 1];
            }
        }
    }

    fn close(&mut self, atom: Atom, state: u32) {
        let cell = self.shape.atom(atom);
        self.set(cell + STATE, state);
        self.fingerprint ^= self.keys[cell];
        if self.cells[cell + SUPPORT] > 0 {
            self.backward.push(atom);
        }
    }

    /// The part of the fingerprint that records the value assigned to a live rule's variable.
    #[inline]
    fn value_key(&self, rule: u32, value: u32) -> u128 {
        key((u64::from(rule) + 1) << 32 | u64::from(value))
    }

    #[inline]
    fn value_of(&self, rule: u32) -> u32 {
        match self.shape.vars[rule as usize] {
            NONE => NONE,
            var => self.cells[self.shape.var(var) + VALUE],
        }
    }

    /// Whether the arm of `rule` with `value` can still fire.
    #[inline]
    fn is_active(&self, rule: u32, value: u32) -> bool {
        self.is_alive(rule) && [NONE, value].contains(&self.value_of(rule))
    }

    #[inline]
    fn is_open(&self, atom: Atom) -> bool {
        self.cells[self.shape.atom(atom) + STATE] == OPEN
    }

    #[inline]
    fn is_alive(&self, rule: u32) -> bool {
        self.cells[self.shape.rule(rule) + ARMS] > 0
    }

    #[inline]
    fn set(&mut self, cell: usize, value: u32) {
        self.trail.push((cell as u32, std::mem::replace(&mut self.cells[cell], value)));
    }

    #[inline]
    fn decrement(&mut self, cell: usize) -> u32 {
        let value = self.cells[cell] - 1;
        self.set(cell, value);
        value
    }
}

#[inline]
fn key(seed: u64) -> u128 {
    u128::from(mix(seed ^ 0x2545_f491_4f6c_dd1d)) << 64 | u128::from(mix(!seed))
}
