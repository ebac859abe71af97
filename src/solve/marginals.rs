//! The marginals of many outputs under one evidence.
//!
//! One tree gives them all. Outputs outside the cone of the evidence can make that tree far wider
//! than any one of them needs, and are then taken in batches.

use super::best_weight;
use super::diagrams::solve_diagram;
use super::independent::independent_marginals;
use super::schedule::{CHEAP, Tree, share};
use crate::compile::bottom_up_each;
use crate::control::{Contender, Meter, Stop, Technique, race};
use crate::factors::{FactorGraph, Output, Wanted, encode};
use crate::model::{Adjacency, Atom, Diagram, Lit, Problem, Var, Wide};
use crate::simplify::{prepare, trim};
use crate::tree::{self, Marginals, Plan, Planner};

/// A batch is split if it costs this many times the evidence alone, and its parts cost this share.
const WIDER: f64 = 4.0;
const SAVING: f64 = 0.6;
/// Into how many parts a batch goes that has no plan at all.
const PARTS: usize = 8;

/// The work after which one fixpoint for all queries leaves its thread to the batches.
const FIXPOINT: u64 = 120_000_000;

/// The probability of the evidence of `problem`, and that of each output given it.
pub fn marginals(mut problem: Problem, meter: &mut Meter) -> Result<Marginals, Stop> {
    prepare(&mut problem, meter)?;
    if problem.is_impossible() {
        return Ok(Marginals { total: Wide::ZERO, posteriors: Vec::new() });
    }
    if !meter.uses(Technique::Independent) || problem.outputs.len() < 2 {
        return dependent_marginals(&problem, meter);
    }
    meter.tick(30 * problem.program.size())?;
    let known = independent_marginals(&problem);
    let mut posteriors = known.iter();
    problem.outputs.retain(|_| posteriors.next() == Some(&None));
    trim(&mut problem);
    let Marginals { total, posteriors } = dependent_marginals(&problem, meter)?;
    let mut others = posteriors.into_iter();
    let all = known
        .into_iter()
        .filter(|_| !total.is_zero())
        .filter_map(|own| own.or_else(|| others.next()));
    Ok(Marginals { total, posteriors: all.collect() })
}

fn dependent_marginals(problem: &Problem, meter: &mut Meter) -> Result<Marginals, Stop> {
    let whole = Whole { supports: problem.program.supports(), problem };
    let batch = match problem.outputs.len() > 1 && meter.uses(Technique::Tree) {
        true => whole.batch(&problem.outputs, meter)?,
        false => None,
    };
    let Some(batch) = batch else { return whole.one_by_one(&problem.outputs, meter) };
    let cheap = CHEAP.work(batch.graph.size(), meter) as f64;
    if batch.planner.work() <= cheap {
        return whole.solve(batch, 0.0, meter);
    }
    let evidence_work = whole.batch(&[], meter)?.map_or(f64::INFINITY, |own| own.planner.work());
    if !batch.graph.has_slots() || problem.network.is_some() || !meter.uses(Technique::BottomUp) {
        return whole.solve(batch, evidence_work, meter);
    }
    let in_batches =
        Contender::new("batches", 1, |meter| whole.solve(batch.clone(), evidence_work, meter));
    race(
        &[
            in_batches,
            Contender::way("diagrams", 1, |meter| {
                let work = meter.settings.scaled(FIXPOINT);
                meter
                    .attempt(work, |meter| whole.bottom_up(&problem.outputs, meter))?
                    .ok_or(Stop::GaveUp)
            }),
        ],
        meter,
    )
}

struct Whole<'a> {
    problem: &'a Problem,
    supports: Adjacency<u32>,
}

#[derive(Clone)]
struct Batch<'a> {
    atoms: &'a [Atom],
    graph: FactorGraph,
    outputs: Vec<Output>,
    planner: Planner,
}

impl<'a> Whole<'a> {
    fn part(&self, evidence: &[Lit], outputs: &[Atom]) -> Problem {
        self.problem.part(|atom| &self.supports[atom.index()], evidence, outputs).0
    }

    fn batch(&self, atoms: &'a [Atom], meter: &mut Meter) -> Result<Option<Batch<'a>>, Stop> {
        let part = (atoms.len() < self.problem.outputs.len())
            .then(|| self.part(&self.problem.evidence, atoms));
        let Some(encoded) =
            encode(part.as_ref().unwrap_or(self.problem), Wanted::MARGINALS, meter)?
        else {
            return Ok(None);
        };
        let planner = Planner::greedy(&encoded.graph, meter)?;
        Ok(Some(Batch { atoms, graph: encoded.graph, outputs: encoded.outputs, planner }))
    }

    fn solve(
        &self,
        batch: Batch<'a>,
        evidence_work: f64,
        meter: &mut Meter,
    ) -> Result<Marginals, Stop> {
        let (atoms, work) = (batch.atoms, batch.planner.work());
        if atoms.len() == 1 {
            return self.one_by_one(atoms, meter);
        }
        if work > WIDER * evidence_work.max(CHEAP.work(batch.graph.size(), meter) as f64) {
            let size = atoms.len().div_ceil(if work.is_finite() { 2 } else { PARTS });
            let parts = atoms.chunks(size).map(|atoms| self.batch(atoms, meter));
            let parts: Option<Vec<Batch>> = parts.collect::<Result<_, _>>()?;
            let is_cheaper = |parts: &Vec<Batch>| {
                parts.iter().map(|own| own.planner.work()).sum::<f64>() <= SAVING * work
            };
            if let Some(parts) = parts.filter(is_cheaper) {
                log::debug!("{} queries are taken in {} batches", atoms.len(), parts.len());
                drop(batch);
                let mut all = Marginals { total: Wide::ZERO, posteriors: Vec::new() };
                for part in parts {
                    let own = self.solve(part, evidence_work, meter)?;
                    all = Marginals {
                        total: own.total,
                        posteriors: [all.posteriors, own.posteriors].concat(),
                    };
                }
                return Ok(all);
            }
        }
        let Batch { graph, outputs, planner, .. } = batch;
        let contract =
            |plan: &Plan, meter: &mut Meter| tree::marginals(&graph, plan, &outputs, meter);
        let rivals =
            [Contender::new("one query at a time", 2, |meter| self.one_by_one(atoms, meter))];
        let tree = Tree { graph: &graph, planner, keeps: true, contract: &contract };
        let cheaply = tree.within(CHEAP.work(graph.size(), meter), meter)?;
        cheaply.map_or_else(|| share(Some(&tree), &rivals, meter), Ok)
    }

    /// A loop's fixpoint is found once for all queries, with the variables in the order of the file.
    fn bottom_up(&self, atoms: &[Atom], meter: &mut Meter) -> Result<Marginals, Stop> {
        let part = self.part(&self.problem.evidence, atoms);
        let mut order: Vec<Var> = (0..part.variables.len()).map(Var::at).collect();
        order.sort_by_key(|var| part.variables[var.index()].origin);
        let weigh = |diagram, meter: &mut Meter| {
            meter.report.add_diagram(Diagram::size(&diagram));
            Ok(solve_diagram(&diagram, &part.variables, meter)?
                .map_or(Wide::ZERO, |own| own.probability))
        };
        let weights = bottom_up_each(&part, order, &part.outputs, meter, weigh)?;
        let posteriors =
            weights[1..].iter().filter(|_| !weights[0].is_zero()).map(|&own| own / weights[0]);
        Ok(Marginals { total: weights[0], posteriors: posteriors.collect() })
    }

    fn one_by_one(&self, atoms: &[Atom], meter: &mut Meter) -> Result<Marginals, Stop> {
        let evidence = &self.problem.evidence;
        let total = best_weight(self.part(evidence, &[]), meter)?;
        let share = |&atom: &Atom| {
            let both = [evidence, &[Lit::new(atom, true)][..]].concat();
            Ok::<_, Stop>(best_weight(self.part(&both, &[]), meter)? / total)
        };
        let posteriors =
            atoms.iter().filter(|_| !total.is_zero()).map(share).collect::<Result<_, _>>()?;
        Ok(Marginals { total, posteriors })
    }
}
