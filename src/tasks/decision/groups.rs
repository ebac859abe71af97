//! The game of all utilities, as a sum of the games of groups of them.

use super::game::{game, range};
use crate::compile::{Compiler, Deferral, Target, bottom_up_each, compile, order};
use crate::control::{Contender, Meter, Stop, Technique, race};
use crate::ground::Ground;
use crate::hash::FastSet;
use crate::model::{Answer, Assignment, Atom, Components, Diagram, Origin, Problem, Var, Wide};
use crate::simplify::streamline;
use crate::solve::summands::{Summand, best_sum};

/// Chances to win that differ by less than this are a tie.
const TIE: f64 = 1e-11;

/// On a loop the bounds hardly prune, so nearly every strategy is tried.
const MOST_ON_LOOPS: usize = 24;

type Stakes = Vec<(Atom, f64)>;

/// The best answer to the game of all `stakes`.
pub fn in_groups(
    ground: &Ground,
    stakes: &[(Atom, f64)],
    decisions: &[Var],
    meter: &mut Meter,
) -> Result<Answer, Stop> {
    let (groups, on_loops) = groups(ground, stakes, meter)?;
    if groups.len() + on_loops.len() < 2 || !on_loops.is_empty() && decisions.len() > MOST_ON_LOOPS
    {
        return Err(Stop::GaveUp);
    }
    let maker = Maker { ground, decisions, span: range(stakes).1 };
    let mut summands = maker.each(&groups, compile, meter)?;
    let alone: Vec<Stakes> = on_loops.iter().map(|&own| vec![own]).collect();
    let mut ways = vec![Contender::new("one stake at a time", 1, |meter| {
        maker.each(
            &alone,
            |own, target, meter| Compiler::new(own, meter)?.without_race(target, meter),
            meter,
        )
    })];
    if on_loops.len() > 1 && meter.uses(Technique::BottomUp) {
        ways.push(Contender::new("one fixpoint", 2, |meter| maker.at_once(&on_loops, meter)));
    }
    summands.extend(meter.beside(bytes(&summands), |meter| race(&ways, meter))?);

    let answer = |chance: f64, values: &[u32]| {
        let taken = decisions.iter().zip(values).filter(|own| *own.1 != 0);
        let assignment = Assignment::join(taken.map(|(&var, &value)| Assignment::One(var, value)));
        Answer { probability: Wide::new(chance), assignment }
    };
    let report = meter.report;
    let hear = |chance: f64, values: Option<&[u32]>| match values {
        Some(values) if chance > 0.0 => report.found(answer(chance, values)),
        Some(_) => {}
        None => report.bounded_by(Wide::new(chance)),
    };
    let sizes: Vec<usize> =
        decisions.iter().map(|own| ground.declarations[own.index()].weights.len()).collect();
    let (values, chance) = meter.beside(bytes(&summands), |meter| {
        best_sum(&summands, &sizes, &vec![None; sizes.len()], TIE, &hear, meter)
    })?;
    Ok(answer(chance, &values))
}

fn bytes(summands: &[Summand]) -> usize {
    summands.iter().map(|own| 40 * own.size()).sum()
}

/// The groups, and the stakes that depend on a loop. A stake joins a larger one that has all its
/// variables, and so hardly widens that one's diagram. On a loop it would.
fn groups(
    ground: &Ground,
    stakes: &[(Atom, f64)],
    meter: &mut Meter,
) -> Result<(Vec<Stakes>, Stakes), Stop> {
    let (mut cones, mut on_loops, mut bytes) = (Vec::new(), Vec::new(), 0);
    for &stake in stakes {
        let (problem, vars) = ground.problem(&[], &[stake.0], &[]);
        bytes += 20 * vars.len();
        meter.tick(40 * problem.program.size())?;
        meter.hold(bytes)?;
        match Components::new(&problem.program).is_loop.contains(&true) {
            true => on_loops.push(stake),
            false => cones.push((stake, vars)),
        }
    }
    cones.sort_by_key(|own| std::cmp::Reverse(own.1.len()));
    let mut groups: Vec<(FastSet<Var>, Stakes)> = Vec::new();
    for (stake, vars) in cones {
        meter.tick(10 * groups.len())?;
        match groups.iter_mut().find(|group| vars.iter().all(|own| group.0.contains(own))) {
            Some(group) => group.1.push(stake),
            None => groups.push((vars.into_iter().collect(), vec![stake])),
        }
    }
    Ok((groups.into_iter().map(|own| own.1).collect(), on_loops))
}

/// Makes summands whose worth is a chance to win the whole game.
struct Maker<'a> {
    ground: &'a Ground,
    decisions: &'a [Var],
    span: f64,
}

impl Maker<'_> {
    fn each(
        &self,
        groups: &[Stakes],
        compile: fn(&Problem, Target, &mut Meter) -> Result<Diagram, Stop>,
        meter: &mut Meter,
    ) -> Result<Vec<Summand>, Stop> {
        let (mut summands, mut held) = (Vec::new(), 0);
        for group in groups {
            let (mut problem, _) = game(self.ground, group, self.decisions, meter)?;
            streamline(&mut problem, meter)?;
            if !problem.is_impossible() {
                let diagram = meter.beside(held, |meter| {
                    compile(&problem, Target::whole(Deferral::Summed), meter)
                })?;
                let prize = problem.weight.to_f64() * range(group).1;
                summands.push(self.summand(&diagram, &problem, [0.0, prize]));
                held += bytes(&summands[summands.len() - 1..]);
            }
        }
        Ok(summands)
    }

    fn at_once(&self, stakes: &[(Atom, f64)], meter: &mut Meter) -> Result<Vec<Summand>, Stop> {
        let atoms: Vec<Atom> = stakes.iter().map(|own| own.0).collect();
        let (mut problem, _) = self.ground.problem(&[], &atoms, self.decisions);
        streamline(&mut problem, meter)?;
        let components = Components::new(&problem.program);
        if components.has_negative_loop() {
            return Err(Stop::GaveUp);
        }
        let order = order::narrow_frontier(&problem, &components, 4, meter)?;
        let diagrams = bottom_up_each(&problem, order, &problem.outputs, meter, |own, meter| {
            meter.report.add_diagram(own.size());
            Ok(own)
        })?;
        let worth = |amount: f64| [(-amount).max(0.0), amount.max(0.0)];
        Ok(diagrams[1..]
            .iter()
            .zip(stakes)
            .map(|(own, stake)| self.summand(own, &problem, worth(stake.1)))
            .collect())
    }

    fn summand(&self, diagram: &Diagram, problem: &Problem, worth: [f64; 2]) -> Summand {
        let decision_of = |var: Var| match problem.variables[var.index()].origin {
            Origin::Declared(own) => self.decisions.binary_search(&own).ok(),
            _ => None,
        };
        Summand::new(diagram, &problem.variables, decision_of, worth.map(|own| own / self.span))
    }
}
