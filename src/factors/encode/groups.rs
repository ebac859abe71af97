//! Finding mutually exclusive atoms, and making their rules one conditional probability table.
//!
//! The rules of a class cover combinations of their parents' values. If no combination is covered
//! twice, at most one rule fires, so the heads exclude each other. Classes with the same parents
//! are merged for as long as that stays true. This finds the states of a network variable and the
//! values of a running sum, without any declaration.

use super::Encoder;
use crate::control::{Meter, Stop, Technique};
use crate::factors::decode::{Source, Term, Test};
use crate::factors::{Axis, Factor, for_each_combination};
use crate::model::{Atom, Var};

/// A group's factor may have this many combinations of parent values, or this many per rule.
/// Parents with many values raise both limits, since a gate lists their values too.
const SMALL: usize = 32;
const PER_RULE: usize = 12;

/// A rule over axes.
pub(super) struct Clause {
    pub body: Vec<Test>,
    pub outcome: Outcome,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Certain(Atom),
    /// The variable of this rule, which no other rule has, chooses a head.
    Chosen(u32),
}

struct Class<'a> {
    atoms: &'a [Atom],
    clauses: Vec<Clause>,
    parents: Vec<Axis>,
    /// Whether its private variables are maximised, if it has any.
    is_max: Option<bool>,
}

/// Which clause covers each combination of the parents' values.
struct Cover {
    sizes: Vec<usize>,
    /// The group that wrote an entry, and the outcome there.
    entries: Vec<Option<(usize, Outcome)>>,
    work: usize,
}

impl Cover {
    /// Enters `class` into `group`. If it overlaps, with itself or the group, nothing changes.
    fn enter(&mut self, class: &Class, group: usize) -> bool {
        let mut written = Vec::new();
        let fits = class.clauses.iter().all(|clause| {
            let admitted = |(&axis, &size): (&Axis, &usize)| {
                let tests = clause.body.iter().filter(|test| test.axis == axis);
                let fixed = tests.clone().find(|test| test.is_positive);
                let values = fixed.map_or(0..size as u32, |test| test.value..test.value + 1);
                let is_admitted = |value: &u32| tests.clone().all(|test| test.admits(*value));
                values.filter(|&value| (value as usize) < size).filter(is_admitted).collect()
            };
            let lists: Vec<Vec<u32>> =
                class.parents.iter().zip(&self.sizes).map(admitted).collect();
            for_each_combination(&lists, |values| {
                self.work += 5;
                let index = (values.iter().zip(&self.sizes))
                    .fold(0, |index, (&value, size)| index * size + value as usize);
                match self.entries[index] {
                    Some((owner, outcome)) if owner == group => outcome == clause.outcome,
                    old => {
                        written.push((index, old));
                        self.entries[index] = Some((group, clause.outcome));
                        true
                    }
                }
            })
        });
        if !fits {
            written.into_iter().for_each(|(index, old)| self.entries[index] = old);
        }
        fits
    }
}

impl Encoder<'_> {
    /// Encodes the classes of one topological level.
    pub(super) fn add_classes(&mut self, level: &[&[Atom]], meter: &mut Meter) -> Result<(), Stop> {
        let mut classes: Vec<Class> = level.iter().map(|atoms| self.class(atoms)).collect();
        // Atoms with similar text are the likeliest to exclude each other.
        let rank = |class: &Class| {
            let origin = self.problem.origins[class.atoms[0].index()]?;
            self.problem.ranks.get(origin.index()).copied()
        };
        classes.sort_by(|a, b| (&a.parents, rank(a)).cmp(&(&b.parents, rank(b))));
        for siblings in classes.chunk_by(|a, b| a.parents == b.parents) {
            let sizes: Vec<usize> =
                siblings[0].parents.iter().map(|&axis| self.size(axis)).collect();
            let combinations = sizes.iter().fold(1usize, |all, &size| all.saturating_mul(size));
            let least = SMALL.max(2 * sizes.iter().max().unwrap_or(&0));
            let per_rule = PER_RULE.max(sizes.iter().map(|size| size.saturating_sub(1)).sum());
            let is_compact = |classes: &[Class]| {
                let rules: usize = classes.iter().map(|class| class.clauses.len()).sum();
                combinations <= least.max(per_rule * rules)
            };
            if !is_compact(siblings) || !meter.uses(Technique::Groups) {
                siblings.iter().for_each(|class| self.add_as_gates(class.atoms));
                continue;
            }
            let mut cover = Cover { sizes, entries: vec![None; combinations], work: combinations };
            let mut first = 0;
            while first < siblings.len() {
                let (aliases, rest) = (is_alias(&siblings[first]), &siblings[first..]);
                let mut is_max = None;
                let joins = |class: &&Class| {
                    is_max = is_max.or(class.is_max);
                    class.is_max.is_none_or(|kind| is_max == Some(kind))
                        && cover.enter(class, first)
                };
                let count = rest.iter().take_while(joins).count();
                let group = &rest[..count.max(1)];
                if aliases && group.iter().all(is_alias) {
                    for class in group {
                        self.tests[class.atoms[0].index()] = Some(class.clauses[0].body[0]);
                    }
                } else if count > 0 && is_compact(group) {
                    self.add_group(group, &cover, first);
                    cover.work += 10 * combinations;
                } else {
                    group.iter().for_each(|class| self.add_as_gates(class.atoms));
                }
                meter.tick(std::mem::take(&mut cover.work))?;
                first += group.len();
            }
        }
        Ok(())
    }

    fn class<'c>(&mut self, atoms: &'c [Atom]) -> Class<'c> {
        let mut clauses = self.clauses(atoms, true);
        let mut parents = parents_of(&clauses);
        // A query variable is maximised outside all sums, so its value must not depend on a summed
        // parent.
        let is_query =
            |clause: &Clause| self.variable_of(clause.outcome).is_some_and(|variable| variable.1);
        let chooses = clauses.iter().any(is_query);
        let sums =
            |clause: &Clause| self.variable_of(clause.outcome).is_some_and(|variable| !variable.1);
        if chooses && (clauses.iter().any(sums) || !self.are_max(&parents)) {
            for clause in clauses.iter().filter(|clause| is_query(clause)).collect::<Vec<_>>() {
                if let Outcome::Chosen(rule) = clause.outcome {
                    self.is_private[rule as usize] = false;
                }
            }
            clauses = self.clauses(atoms, true);
            parents = parents_of(&clauses);
        }
        let is_max = clauses.iter().find_map(|clause| Some(self.variable_of(clause.outcome)?.1));
        Class { atoms, clauses, parents, is_max }
    }

    /// The variable that chooses this outcome, and whether it is maximised.
    fn variable_of(&self, outcome: Outcome) -> Option<(Var, bool)> {
        let Outcome::Chosen(rule) = outcome else { return None };
        let var = self.problem.program.rules[rule as usize].var?;
        Some((var, self.problem.variables[var.index()].is_query()))
    }

    /// The rules of `atoms`. Unless it `absorbs` them, private variables get axes too.
    pub(super) fn clauses(&mut self, atoms: &[Atom], absorbs: bool) -> Vec<Clause> {
        let mut clauses = Vec::new();
        for &atom in atoms {
            for arm in 0..self.arms[atom.index()].len() {
                let (at, value) = self.arms[atom.index()][arm];
                let rule = &self.problem.program.rules[at as usize];
                let is_absorbed = absorbs && self.is_private[at as usize];
                if is_absorbed && rule.arms[0].value != value {
                    continue;
                }
                let mut body: Vec<Test> = rule.body.iter().map(|&lit| self.test(lit)).collect();
                body.extend(rule.var.filter(|_| !is_absorbed).map(|var| self.takes(var, value)));
                let outcome =
                    if is_absorbed { Outcome::Chosen(at) } else { Outcome::Certain(atom) };
                clauses.push(Clause { body, outcome });
            }
        }
        clauses
    }

    fn add_group(&mut self, classes: &[Class], cover: &Cover, group: usize) {
        let (axis, parents) = (self.inputs.len(), &classes[0].parents);
        let mut none = 0;
        for atom in classes.iter().flat_map(|class| class.atoms) {
            self.tests[atom.index()] = Some(Test { axis, value: none, is_positive: true });
            none += 1;
        }
        let value_of = |tests: &[Option<Test>], atom: Atom| {
            tests[atom.index()].map_or(none, |test| test.value)
        };
        let (mut chooses, mut sums) = (false, false);
        for clause in classes.iter().flat_map(|class| &class.clauses) {
            let (Outcome::Chosen(rule), Some((var, is_query))) =
                (clause.outcome, self.variable_of(clause.outcome))
            else {
                continue;
            };
            (chooses, sums) = (chooses || is_query, sums || !is_query);
            let mut outcomes = vec![none; self.problem.variables[var.index()].values];
            for arm in &self.problem.program.rules[rule as usize].arms {
                outcomes[arm.value as usize] = value_of(&self.tests, arm.head);
            }
            self.sources[var.index()] =
                Source::Absorbed { body: clause.body.clone(), axis, outcomes };
        }
        let mut factor = Factor { scope: [parents, &[axis][..]].concat(), ..Factor::default() };
        let lists: Vec<Vec<u32>> =
            cover.sizes.iter().map(|&size| (0..size as u32).collect()).collect();
        let (mut entries, mut rows, mut size) = (cover.entries.iter(), Vec::new(), none);
        for_each_combination(&lists, |values| {
            rows.clear();
            let entry = entries.next().copied().flatten().filter(|entry| entry.0 == group);
            match entry {
                None => rows.push((none, 1.0)),
                Some((_, Outcome::Certain(atom))) => rows.push((value_of(&self.tests, atom), 1.0)),
                Some((_, outcome)) => self.chosen_rows(outcome, &mut rows),
            }
            for &(value, weight) in &rows {
                factor.cells.extend(values.iter().chain([&value]));
                factor.weights.push(weight);
                let term = self
                    .wanted
                    .has_parameters
                    .then(|| self.term_of(entry.map(|entry| entry.1), value));
                factor.terms.extend(term.and_then(|term| self.add_term(|| term)));
                size = size.max(value + 1);
            }
            true
        });
        self.graph.factors.push(factor);
        if chooses || sums {
            self.add_axis(size as usize, chooses);
        } else {
            self.add_function(size as usize, parents.clone());
        }
    }

    /// The parameters behind the weight of the group's `value` under this outcome.
    fn term_of(&self, outcome: Option<Outcome>, value: u32) -> Term {
        let var = outcome.and_then(|outcome| self.variable_of(outcome)).map(|variable| variable.0);
        match var.map(|var| (var, &self.sources[var.index()])) {
            Some((var, Source::Absorbed { outcomes, .. })) => Term::Values(
                var,
                (0..)
                    .zip(outcomes)
                    .filter(|entry| *entry.1 == value)
                    .map(|entry| entry.0)
                    .collect(),
            ),
            _ => Term::One,
        }
    }

    /// The weight of each value of the group when this rule fires.
    fn chosen_rows(&self, outcome: Outcome, rows: &mut Vec<(u32, f64)>) {
        let Some((var, is_query)) = self.variable_of(outcome) else { return };
        let Source::Absorbed { outcomes, .. } = &self.sources[var.index()] else { return };
        let weights = self.problem.variables[var.index()]
            .alternatives
            .iter()
            .flat_map(|alternative| &alternative.weights);
        rows.extend(weights.map(|&(value, weight)| (outcomes[value as usize], weight.to_f64())));
        rows.sort_by_key(|row| row.0);
        rows.dedup_by(|later, kept| {
            if later.0 == kept.0 {
                kept.1 = if is_query { kept.1.max(later.1) } else { kept.1 + later.1 };
            }
            later.0 == kept.0
        });
    }
}

fn parents_of(clauses: &[Clause]) -> Vec<Axis> {
    let mut parents: Vec<Axis> =
        clauses.iter().flat_map(|clause| &clause.body).map(|test| test.axis).collect();
    parents.sort_unstable();
    parents.dedup();
    parents
}

fn is_alias(class: &Class) -> bool {
    matches!(&class.clauses[..], [Clause { body, outcome: Outcome::Certain(_) }] if body.len() == 1)
        && class.atoms.len() == 1
}
