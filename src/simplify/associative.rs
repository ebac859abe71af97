//! Making double recursion linear.
//!
//! Call `h :- a, b` a product. If for every product `a :- c, d` there are products `e :- d, b` and
//! `h :- c, e`, a proof can be rotated until no product's first atom is proven by a product. Then
//! `a` may be replaced there by its other rules. A transitive closure passes this test.

use crate::control::{Meter, Stop};
use crate::hash::{FastMap, FastSet};
use crate::model::{Atom, Components, Lit, Problem, Rule};

/// The head and the two atoms of the body.
fn as_product(rule: &Rule) -> Option<[Atom; 3]> {
    match (&rule.arms[..], &rule.body[..], rule.var) {
        ([arm], [a, b], None) if a.is_positive() && b.is_positive() => {
            Some([arm.head, a.atom(), b.atom()])
        }
        _ => None,
    }
}

/// Rewrites a problem without loops through negation, and says whether it did.
pub fn linearise(
    problem: &mut Problem,
    components: &Components,
    meter: &mut Meter,
) -> Result<bool, Stop> {
    let Some(products) = closed_products(problem, components, meter)? else { return Ok(false) };
    let mut bases: FastMap<Atom, Atom> = FastMap::default();
    let mut firsts: Vec<Atom> = products.iter().map(|product| product[1]).collect();
    firsts.sort_unstable();
    firsts.dedup();
    bases.extend(firsts.iter().map(|&atom| (atom, problem.add_atom())));
    for rule in &mut problem.program.rules {
        match as_product(rule).filter(|product| products.contains(product)) {
            Some([_, first, _]) => rule.body[0] = Lit::new(bases[&first], true),
            None => rule
                .arms
                .iter_mut()
                .for_each(|arm| arm.head = *bases.get(&arm.head).unwrap_or(&arm.head)),
        }
    }
    let from_base = |atom: Atom| Rule::certain(atom, vec![Lit::new(bases[&atom], true)]);
    problem.program.rules.extend(firsts.into_iter().map(from_base));
    Ok(true)
}

/// The products of the loops that have double recursion, with all that their rotations need.
fn closed_products(
    problem: &Problem,
    components: &Components,
    meter: &mut Meter,
) -> Result<Option<FastSet<[Atom; 3]>>, Stop> {
    let all: Vec<[Atom; 3]> = problem.program.rules.iter().filter_map(as_product).collect();
    let is_double = |product: &&[Atom; 3]| {
        product.iter().all(|&atom| components.of(atom) == components.of(product[0]))
    };
    let doubled: FastSet<usize> =
        all.iter().filter(is_double).map(|product| components.of(product[0])).collect();
    if doubled.is_empty() {
        return Ok(None);
    }
    let heads: FastMap<[Atom; 2], Atom> =
        all.iter().map(|product| ([product[1], product[2]], product[0])).collect();
    let mut products: FastSet<[Atom; 3]> =
        all.into_iter().filter(|product| doubled.contains(&components.of(product[0]))).collect();
    loop {
        let mut bodies = vec![Vec::new(); problem.program.atoms];
        products
            .iter()
            .for_each(|product| bodies[product[0].index()].push([product[1], product[2]]));
        let mut needed = FastSet::default();
        for &[h, a, b] in &products {
            meter.tick(10 * bodies[a.index()].len())?;
            for &[c, d] in &bodies[a.index()] {
                let Some(&e) = heads.get(&[d, b]).filter(|&&e| heads.get(&[c, e]) == Some(&h))
                else {
                    return Ok(None);
                };
                let is_known = |product: &[Atom; 3]| {
                    doubled.contains(&components.of(product[0])) || products.contains(product)
                };
                needed.extend(
                    [[e, d, b], [h, c, e]].into_iter().filter(|product| !is_known(product)),
                );
            }
        }
        if needed.is_empty() {
            return Ok(Some(products));
        }
        products.extend(needed);
    }
}
