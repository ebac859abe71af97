//! Taking down a derivation, step by step.
//!
//! The derivation names each subgoal and each answer by an atom; a ground subgoal is its own
//! answer. A context is a point in a clause body: the subgoal being solved and the literals passed.

use super::{Declaration, Ground, Kind};
use crate::model::{Arm, Atom, Lit, Program, Rule, Var, index_type};

index_type! {
    /// A point in a clause body.
    Context
}

/// How a context came about.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Start(Atom),
    Extend(Context, Lit),
}

/// Where the derivation went.
#[derive(Default)]
pub(super) struct Trace {
    pub steps: Vec<Step>,
    pub calls: Vec<(Context, Atom)>,
    pub choices: Vec<(Context, Var)>,
}

#[derive(Clone, Copy, Default)]
struct AtomState {
    has_rule: bool,
    is_certain: bool,
    progress: Progress,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Progress {
    #[default]
    Uncalled,
    /// Its clauses were entered when this many calls had met an unsettled subgoal.
    Started(u64),
    /// All its clauses were tried without meeting a loop, so its answers are complete.
    Settled,
}

struct Record {
    clause: u32,
    body: Context,
    choice: Option<(Var, u32)>,
    head: Atom,
}

/// A ground program in the making.
#[derive(Default)]
pub struct Recorder {
    atoms: Vec<AtomState>,
    declarations: Vec<Declaration>,
    records: Vec<Record>,
    trace: Trace,
    /// Per context, the number of literals passed.
    lengths: Vec<u32>,
    loops_met: u64,
    bytes: usize,
}

impl Recorder {
    /// A new atom.
    pub fn add_atom(&mut self) -> Atom {
        self.bytes += 64;
        self.atoms.push(AtomState::default());
        Atom::at(self.atoms.len() - 1)
    }

    /// A new variable. Some weight must be positive.
    pub fn add_variable(&mut self, kind: Kind, weights: Vec<f64>) -> Var {
        self.bytes += 200 + 100 * weights.len();
        self.declarations.push(Declaration { kind, weights });
        Var::at(self.declarations.len() - 1)
    }

    /// Notes that `caller` calls `subgoal`, and says whether the subgoal's answers are complete.
    pub fn call(&mut self, caller: Context, subgoal: Atom) -> bool {
        self.bytes += 16;
        self.trace.calls.push((caller, subgoal));
        let progress = self.atoms[subgoal.index()].progress;
        self.loops_met += u64::from(matches!(progress, Progress::Started(_)));
        progress == Progress::Settled
    }

    /// The context at the start of the clauses of `subgoal`.
    pub fn start(&mut self, subgoal: Atom) -> Context {
        self.atoms[subgoal.index()].progress = Progress::Started(self.loops_met);
        self.add_context(Step::Start(subgoal), 0)
    }

    /// Notes that every clause of `subgoal` has been tried or is suspended.
    pub fn leave(&mut self, subgoal: Atom) {
        let progress = &mut self.atoms[subgoal.index()].progress;
        if *progress == Progress::Started(self.loops_met) {
            *progress = Progress::Settled;
        }
    }

    /// The context after `lit`; `None` if the literal is known to be false in every world.
    pub fn extend(&mut self, context: Context, lit: Lit) -> Option<Context> {
        let atom = self.atoms[lit.atom().index()];
        if atom.is_certain || atom.progress == Progress::Settled && !atom.has_rule {
            return (atom.is_certain == lit.is_positive()).then_some(context);
        }
        Some(self.add_context(Step::Extend(context, lit), self.lengths[context.index()] + 1))
    }

    fn add_context(&mut self, step: Step, length: u32) -> Context {
        self.bytes += 48;
        self.trace.steps.push(step);
        self.lengths.push(length);
        Context::at(self.lengths.len() - 1)
    }

    /// Notes that the body `context` of a clause with variable `var` is derived, and says whether
    /// `value` is possible.
    pub fn choose(&mut self, context: Context, var: Var, value: u32) -> bool {
        self.bytes += 16;
        self.trace.choices.push((context, var));
        self.declarations[var.index()].weights[value as usize] > 0.0
    }

    /// Adds `head :- body`, or `head :- body, var = value`, as an instance of `clause`.
    pub fn add_rule(&mut self, clause: u32, body: Context, choice: Option<(Var, u32)>, head: Atom) {
        let length = self.lengths[body.index()] as usize;
        let is_sure = |(var, _): (Var, u32)| {
            self.declarations[var.index()].weights.iter().filter(|&&p| p > 0.0).nth(1).is_none()
        };
        let atom = &mut self.atoms[head.index()];
        atom.has_rule = true;
        atom.is_certain |= length == 0 && choice.is_none_or(is_sure);
        self.bytes += 250 + 16 * length;
        self.records.push(Record { clause, body, choice, head });
    }

    /// The memory that the record takes, with what solving it will need at the least.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The ground program. `atoms` and `vars` list all of them in an order that does not depend on
    /// the derivation's; rules are sorted by it, and variables are renumbered by it.
    pub fn finish(mut self, atoms: &[Atom], vars: &[Var]) -> Ground {
        let mut atom_ranks = vec![0u32; self.atoms.len()];
        (0..).zip(atoms).for_each(|(rank, atom)| atom_ranks[atom.index()] = rank);
        let mut new_vars = vec![Var(0); self.declarations.len()];
        (0..).zip(vars).for_each(|(rank, var)| new_vars[var.index()] = Var(rank));
        self.trace.choices.iter_mut().for_each(|(_, var)| *var = new_vars[var.index()]);

        let rank = |atom: Atom| Atom(atom_ranks[atom.index()]);
        let sortable = |record: &Record| {
            let ranked = |lit: Lit| Lit::new(rank(lit.atom()), lit.is_positive());
            let mut body: Vec<Lit> = self.trace.literals(record.body).map(ranked).collect();
            body.reverse();
            let var = record.choice.map(|(var, _)| new_vars[var.index()]);
            let value = record.choice.map_or(0, |(_, value)| value);
            ((record.clause, var, body), Arm { value, head: rank(record.head) })
        };
        let mut sorted: Vec<_> = self.records.iter().map(sortable).collect();
        sorted.sort_unstable();
        sorted.dedup();
        let mut rules: Vec<Rule> = Vec::new();
        for ((_, var, mut body), arm) in sorted {
            body.iter_mut()
                .for_each(|lit| *lit = Lit::new(atoms[lit.atom().index()], lit.is_positive()));
            let arm = Arm { head: atoms[arm.head.index()], ..arm };
            match rules.last_mut() {
                Some(last) if var.is_some() && last.var == var && last.body == body => {
                    last.arms.push(arm)
                }
                _ => rules.push(Rule { body, var, arms: vec![arm] }),
            }
        }
        let program = Program { atoms: self.atoms.len(), rules };
        let declarations = vars.iter().map(|var| self.declarations[var.index()].clone()).collect();
        Ground { supports: program.supports(), program, declarations, trace: self.trace }
    }
}

impl Trace {
    /// The literals passed on the way to `context`, last first.
    fn literals(&self, mut context: Context) -> impl Iterator<Item = Lit> + '_ {
        std::iter::from_fn(move || match self.steps[context.index()] {
            Step::Start(_) => None,
            Step::Extend(parent, lit) => {
                context = parent;
                Some(lit)
            }
        })
    }
}
