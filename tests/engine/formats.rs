//! The readers on damaged files: a refusal with a line, or a sound network, and never a panic.

use crate::seeds;
use mapita::formats::{Format, problog};
use mapita::hash::Random;
use mapita::model::NetworkNode;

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
                    let size: usize = table.scope.iter().map(|&node| network.size(node)).product();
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
fn noisy_max_without_strengths_takes_the_states_in_order() {
    let table = |strengths| {
        let text = XDSL.replace("<strengths>0 1 0 1</strengths>", strengths);
        Format::Xdsl.parse(&text).expect("a network").tables[2].entries.clone()
    };
    assert_eq!(table(""), [0.875, 0.125, 0.75, 0.25, 0.5, 0.5, 0.0, 1.0]);
    assert_eq!(
        table("<strengths>1 0 0 1</strengths>"),
        [0.5, 0.5, 0.0, 1.0, 0.875, 0.125, 0.75, 0.25]
    );
}

#[test]
fn xdsl_lists_parents_first() {
    let declare = |name| format!("node {name} {{ states = (\"x\" \"y\"); }}\n");
    let text = ["c", "b", "d", "a"].map(declare).concat()
        + "potential (c | a b) { data = (1 0 .75 .25 .5 .5 0 1); } potential (a) { data = (.5 .5); }
           potential (b | a) { data = (.25 .75 1 0); } potential (d) { data = (.125 .875); }";
    let network = Format::Net.parse(&text).expect("a network");
    let written = Format::Xdsl.write(&network).expect("plain names");
    let read = Format::Xdsl.parse(&written).expect("a network");
    assert!(read.nodes.iter().map(|node| &node.name).eq(["a", "b", "c", "d"]));
    assert_eq!(read.parents(2), [0, 1]);
    for (new, old) in [3, 1, 0, 2].into_iter().enumerate() {
        assert_eq!(read.tables[new].entries, network.tables[old].entries);
    }
    assert_eq!(Format::Xdsl.write(&read), Some(written));
}

#[test]
fn names_that_other_tools_reject() {
    let names = ["a_1", "a-b", "_a", "0", "1a", "1e5", "0.5", "<6", "é", "table", "node", "inf"];
    let states = names.map(String::from).to_vec();
    let nodes = names.map(|name| NetworkNode {
        name: name.into(),
        states: states.clone(),
        is_numbered: false,
    });
    let for_genie = "a-b _a 0 1a 1e5 0.5 <6 é";
    for (format, variables, states) in [
        (Format::Bif, "0 1e5 0.5 <6 é table", "1e5 0.5 <6 é table"),
        (Format::Net, "a-b 0 1a 1e5 0.5 <6 é node", ""),
        (Format::Xdsl, for_genie, for_genie),
        (Format::XmlBif, "", ""),
    ] {
        let rejected = format.rejected_names(&nodes);
        assert_eq!([rejected.variables.join(" "), rejected.states.join(" ")], [variables, states]);
    }
}

#[test]
fn uai_files_of_pyagrum_are_explained() {
    for (text, line) in
        [("MARKOV\n1 # nodes\n2\n1\n1 0\n2 1 3", 2), ("BAYES\n1\n2\n1\n1 0 # a\n2 1 0", 5)]
    {
        let refusal = Format::Uai.parse(text).expect_err("a refusal");
        assert!(refusal.line == line && refusal.cause.contains("pyAgrum"), "{refusal:?}");
    }
}

#[test]
fn xml_is_refused_past_its_limit() {
    let padded = |padding: String| XMLBIF.replace("<NAME>n</NAME>", &padding);
    assert_eq!(Format::XmlBif.parse(&padded("<a b=''/>".repeat(999_900))).err(), None);
    for padding in ["<a/>".repeat(2_000_000), format!("<a{}/>", " b=''".repeat(2_000_000))] {
        let refusal = Format::XmlBif.parse(&padded(padding)).expect_err("a refusal");
        assert!(refusal.cause.contains("2 million"), "{refusal:?}");
    }
}

#[test]
fn respelling_keeps_lines_and_quoted_text() {
    let text = "% query(a). .5\n.5::a:-\\+b('.5', 0'., \"\\x41\\\", 1.5), X=.5.\n?::d.";
    let found = problog::detect_dialect(text);
    assert_eq!(
        found.text,
        "% query(a). .5\n0.5::a:- \\+b('.5', 0'., \"\\x41\\\", 1.5), X=0.5.\n? ::d."
    );
    assert!(!found.has_questions && problog::detect_dialect("a. query(a).").has_questions);
    let mut random = Random::new(2);
    for _ in 0..20 * seeds().end {
        let damaged = mutated(text, &mut random);
        assert_eq!(problog::detect_dialect(&damaged).text.lines().count(), damaged.lines().count());
    }
}
