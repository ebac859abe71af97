//! The marginals of many outputs under one evidence.
//!
//! One tree gives them all. Outputs outside the cone of the evidence can make that tree far wider
//! than any one of them needs, and are then taken in batches.

use super::best_weight;
use super::independent::independent_marginals;
use super::schedule::{CHEAP, Tree, share};
use crate::control::{Contender, Meter, Stop, Technique};
use crate::factors::{FactorGraph, Output, Wanted, lift};
use crate::model::{Adjacency, Atom, Lit, Problem, Wide};
use crate::simplify::{prepare, trim};
use crate::tree::{self, Marginals, Plan, Planner};

/// A batch is split if it costs this many times the evidence alone, and its parts cost this share.
const WIDER: f64 = 4.0;
const SAVING: f64 = 0.6;
/// Into how many parts a batch goes that has no plan at all.
const PARTS: usize = 8;

/// The probability of the evidence of `problem`, and that of each output given it.
pub fn marginals(mut problem: Problem, meter: &mut Meter) -> Result<Marginals, Stop> {
    prepare(&mut problem, meter)?;
    if problem.is_impossible() {
        return Ok(Marginals { total: Wide::ZERO, shares: Vec::new() });
    }
    if !meter.uses(Technique::Independent) || problem.outputs.len() < 2 {
        return dependent_marginals(&problem, meter);
    }
    meter.tick(30 * problem.program.size())?;
    let known = independent_marginals(&problem);
    let mut shares = known.iter();
    problem.outputs.retain(|_| shares.next() == Some(&None));
    trim(&mut problem);
    let Marginals { total, shares } = dependent_marginals(&problem, meter)?;
    let mut others = shares.into_iter();
    let all = known
        .into_iter()
        .filter(|_| !total.is_zero())
        .filter_map(|own| own.or_else(|| others.next()));
    Ok(Marginals { total, shares: all.collect() })
}

fn dependent_marginals(problem: &Problem, meter: &mut Meter) -> Result<Marginals, Stop> {
    let whole = Whole { supports: problem.program.supports(), problem };
    let batch = match problem.outputs.len() > 1 && meter.uses(Technique::Tree) {
        true => whole.batch(&problem.outputs, meter)?,
        false => None,
    };
    let Some(batch) = batch else { return whole.one_by_one(&problem.outputs, meter) };
    let mut evidence_work = batch.planner.work();
    if evidence_work > CHEAP.work(batch.graph.size(), meter) as f64 {
        evidence_work = whole.batch(&[], meter)?.map_or(f64::INFINITY, |own| own.planner.work());
    }
    whole.solve(batch, evidence_work, meter)
}

struct Whole<'a> {
    problem: &'a Problem,
    supports: Adjacency<u32>,
}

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
        let Some(lifted) = lift(part.as_ref().unwrap_or(self.problem), Wanted::MARGINALS, meter)?
        else {
            return Ok(None);
        };
        let planner = Planner::surveyed(&lifted.graph, meter)?;
        Ok(Some(Batch { atoms, graph: lifted.graph, outputs: lifted.outputs, planner }))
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
                let mut all = Marginals { total: Wide::ZERO, shares: Vec::new() };
                for part in parts {
                    let own = self.solve(part, evidence_work, meter)?;
                    all = Marginals { total: own.total, shares: [all.shares, own.shares].concat() };
                }
                return Ok(all);
            }
        }
        let Batch { graph, outputs, planner, .. } = batch;
        let contract =
            |plan: &Plan, meter: &mut Meter| tree::marginals(&graph, plan, &outputs, meter);
        let rival = Contender::new("one query at a time", 2, |meter| self.one_by_one(atoms, meter));
        let tree = Tree { graph: &graph, planner, keeps: true, contract: &contract };
        let cheaply = tree.within(CHEAP.work(graph.size(), meter), meter)?;
        cheaply.map_or_else(|| share(Some(&tree), &[rival], meter), Ok)
    }

    fn one_by_one(&self, atoms: &[Atom], meter: &mut Meter) -> Result<Marginals, Stop> {
        let evidence = &self.problem.evidence;
        let total = best_weight(self.part(evidence, &[]), meter)?;
        let share = |&atom: &Atom| {
            let both = [evidence, &[Lit::new(atom, true)][..]].concat();
            Ok::<_, Stop>(best_weight(self.part(&both, &[]), meter)? / total)
        };
        let shares =
            atoms.iter().filter(|_| !total.is_zero()).map(share).collect::<Result<_, _>>()?;
        Ok(Marginals { total, shares })
    }
}
