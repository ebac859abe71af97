//! The readers on damaged files: a refusal with a line, or a sound network, and never a panic.

use crate::seeds;
use mapita::formats::{Format, problog};
use mapita::hash::Random;

const BIF: &str = include_str!("../../examples/chest.bif");
const UAI: &str = "BAYES\n3\n2 3 2\n3\n1 0\n1 1\n3 0 1 2\n2 .7 .3\n3 .1 .2 .7\n12 1 0 .8 .2 .3 .7 0 1 .5 .5 0 1\n";
const NET: &str = r#"net { }
node a { states = ("x" "y"); } node b { label = "B"; states = ("x" "y"); } % remark
node c { states = ("x" "y"); }
potential (a) { data = (0.5 0.5); } potential (b) { data = (0.25 0.75); }
potential (c | a b) { data = (((0.875 0.125) (0.75 0.25)) ((0.5 0.5) (0 1))); }"#;
const XMLBIF: &str = "<?xml version='1.0'?><BIF VERSION='0.3'><NETWORK><NAME>n</NAME>
<VARIABLE TYPE='nature'><NAME>a</NAME><OUTCOME>x</OUTCOME><OUTCOME>y</OUTCOME></VARIABLE>
<VARIABLE><NAME>b</NAME><OUTCOME>x &amp; z</OUTCOME><OUTCOME>y</OUTCOME></VARIABLE>
<VARIABLE><NAME>c</NAME><OUTCOME>x</OUTCOME><OUTCOME>y</OUTCOME></VARIABLE>
<DEFINITION><FOR>a</FOR><TABLE>.5 .5</TABLE></DEFINITION>
<DEFINITION><FOR>b</FOR><TABLE>.25 .75</TABLE></DEFINITION>
<DEFINITION><FOR>c</FOR><GIVEN>a</GIVEN><GIVEN>b</GIVEN><TABLE>.875 .125 .75 .25 .5 .5 0 1</TABLE></DEFINITION>
</NETWORK></BIF>";
const XDSL: &str = "<smile version='1.0' id='n'><nodes>
<cpt id='a'><state id='x'/><state id='y'/><probabilities>.5 .5</probabilities></cpt>
<deterministic id='b'><state id='x'/><state id='y'/><parents>a</parents>
<resultingstates>y x</resultingstates></deterministic>
<noisymax id='c'><state id='x'/><state id='y'/><parents>a b</parents><strengths>0 1 0 1</strengths>
<parameters>0.75 0.25 0 1 0.5 0.5 0 1 0 1</parameters></noisymax></nodes></smile>";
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
    "<",
    "</",
    "&",
    "=",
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

fn fuzz(text: &str, format: Format) {
    let (mut random, mut accepted) = (Random::new(1), 0);
    assert_eq!(Format::of(text), Some(format));
    assert_eq!(format.parse(text).err(), None);
    for _ in 0..20 * seeds().end {
        let damaged = mutated(text, &mut random);
        match format.parse(&damaged) {
            Err(refusal) => {
                assert!((1..=1 + damaged.lines().count()).contains(&refusal.line), "{damaged}")
            }
            Ok(network) => {
                accepted += 1;
                for (at, table) in network.tables.iter().enumerate() {
                    let size: usize = table.scope.iter().map(|&own| network.size(own)).product();
                    assert_eq!(table.entries.len(), size, "{damaged}");
                    assert!(table.entries.iter().all(|p| (0.0..=1.0).contains(p)), "{damaged}");
                    let is_row = |row: &[f64]| (row.iter().sum::<f64>() - 1.0).abs() < 1e-12;
                    let has_rows = || table.entries.chunks(network.size(at)).all(is_row);
                    assert!(network.is_markov() || has_rows(), "{damaged}");
                }
            }
        }
    }
    assert!(0 < accepted && accepted < 10 * seeds().end);
}

#[test]
fn damaged_networks() {
    let markov = UAI.replace("BAYES", "MARKOV").replace(".7", "70");
    for (text, format) in [
        (BIF, Format::Bif),
        (UAI, Format::Uai),
        (&markov, Format::Uai),
        (NET, Format::Net),
        (XMLBIF, Format::XmlBif),
        (XDSL, Format::Xdsl),
    ] {
        fuzz(text, format);
    }
}

#[test]
fn each_format_has_its_own_row_order() {
    for (text, format) in [(NET, Format::Net), (XMLBIF, Format::XmlBif), (XDSL, Format::Xdsl)] {
        let network = format.parse(text).expect("a network");
        assert_eq!(network.parents(2), [0, 1]);
        assert_eq!(network.tables[2].entries, [0.875, 0.125, 0.75, 0.25, 0.5, 0.5, 0.0, 1.0]);
    }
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
