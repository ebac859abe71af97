//! The readers on damaged files: a refusal with a line, or a sound network, and never a panic.

use crate::seeds;
use mapita::formats::{Node, Refusal, bif, problog, uai};
use mapita::hash::Random;

const BIF: &str = include_str!("../../examples/chest.bif");
const UAI: &str = "BAYES\n3\n2 3 2\n3\n1 0\n1 1\n3 0 1 2\n2 .7 .3\n3 .1 .2 .7\n12 1 0 .8 .2 .3 .7 0 1 .5 .5 0 1\n";
const PIECES: &[&str] = &[
    "0",
    "1",
    "2",
    "-1",
    "1e999",
    "NaN",
    "99999999999999999999",
    "4000000000",
    " ",
    "\n",
    ";",
    ",",
    "(",
    ")",
    "{",
    "}",
    "|",
    "\"",
    "'",
    "0'",
    "\\",
    "/*",
    "//",
    "é",
    "default",
    "table",
    "property",
    "Smoker",
    "yes",
    ".5",
];

fn mutated(text: &str, random: &mut Random) -> String {
    let mut chars: Vec<char> = text.chars().collect();
    for _ in 0..1 + random.below(3) {
        let at = random.below(chars.len() + 1);
        let end = chars.len().min(at + [0, 1, 1, 3, 30, 3000][random.below(6)]);
        let from = random.below(chars.len() + 1);
        let piece: Vec<char> = match random.below(3) {
            0 => Vec::new(),
            1 => chars[from..].iter().copied().take(random.below(60)).collect(),
            _ => PIECES[random.below(PIECES.len())].chars().collect(),
        };
        chars.splice(at..end, piece);
    }
    chars.into_iter().collect()
}

fn fuzz(text: &str, parse: fn(&str) -> Result<Vec<Node>, Refusal>) {
    let (mut random, mut accepted) = (Random::new(1), 0);
    assert!(parse(text).is_ok());
    for _ in 0..20 * seeds().end {
        let damaged = mutated(text, &mut random);
        match parse(&damaged) {
            Err(refusal) => {
                assert!((1..=1 + damaged.lines().count()).contains(&refusal.line), "{damaged}")
            }
            Ok(nodes) => {
                accepted += 1;
                for node in &nodes {
                    let rows: usize =
                        node.parents.iter().map(|&own| nodes[own].states.len()).product();
                    assert_eq!(node.table.len(), rows * node.states.len(), "{damaged}");
                    let is_sound = |row: &[f64]| {
                        (row.iter().sum::<f64>() - 1.0).abs() < 1e-12
                            && row.iter().all(|&p| p >= 0.0)
                    };
                    assert!(node.table.chunks(node.states.len()).all(is_sound), "{damaged}");
                }
            }
        }
    }
    assert!(0 < accepted && accepted < 10 * seeds().end);
}

#[test]
fn damaged_bif() {
    fuzz(BIF, bif::parse);
}

#[test]
fn damaged_uai() {
    fuzz(UAI, uai::parse);
}

#[test]
fn respelling_keeps_lines_and_quoted_text() {
    let text = "% query(a). .5\n.5::a:-\\+b('.5', 0'., \"\\x41\\\", 1.5), X=.5.\n?::d.";
    let found = problog::survey(text);
    assert_eq!(
        found.text,
        "% query(a). .5\n0.5::a:- \\+b('.5', 0'., \"\\x41\\\", 1.5), X=0.5.\n? ::d."
    );
    assert!(!found.has_questions && problog::survey("a. query(a).").has_questions);
    let mut random = Random::new(2);
    for _ in 0..20 * seeds().end {
        let damaged = mutated(text, &mut random);
        assert_eq!(problog::survey(&damaged).text.lines().count(), damaged.lines().count());
    }
}
