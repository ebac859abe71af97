//! The knobs of the engine.

macro_rules! techniques {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// A way to go faster. Each is exact, and the engine answers without any of them.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Technique {
            $($(#[$doc])* $variant,)*
        }

        impl Technique {
            /// Every technique.
            pub const ALL: &[Technique] = &[$(Technique::$variant,)*];

            /// The name that Prolog knows it by.
            pub fn name(self) -> &'static str {
                match self {
                    $(Technique::$variant => $name,)*
                }
            }
        }
    };
}

techniques! {
    /// Contract the program as a factor graph of tables, along a tree.
    Tree = "tree",
    /// Anneal a tree by rotations.
    Rotations = "rotations",
    /// Write a tree out as a circuit, to answer many cases.
    Circuit = "circuit",
    /// Race decision diagrams against the other ways. Without this they are the last resort.
    Diagrams = "diagrams",
    /// Make one axis of atoms that exclude each other.
    Groups = "groups",
    /// Branch and bound on a factor graph that is too wide to contract.
    Bounding = "bounding",
    /// Branch and bound on a tree that maximises too early.
    Relaxing = "relaxing",
    /// Find the best world of a loop among its supported models.
    Supported = "supported",
    /// Sum by branching near the goal, and cache the independent parts.
    Branching = "branching",
    /// Maximise expected utility as a sum of small diagrams.
    Summands = "summands",
    /// Multiply out the marginals of small cones that use each variable once.
    Independent = "independent",
    /// Make double recursion linear.
    Associative = "associative",
    /// Propagate the evidence before compiling.
    Evidence = "evidence",
    /// Drop values of query variables that can never be the better choice.
    Monotone = "monotone",
    /// Inline atoms that only pass something on.
    Inline = "inline",
    /// Solve parts behind narrow separators on their own.
    Separators = "separators",
    /// Search for orders with a narrow frontier.
    Frontier = "frontier",
    /// On a loop, decide a variable only once its rule can fire.
    Deferral = "deferral",
    /// Also compile bottom-up with the BDD package.
    BottomUp = "bottom_up",
    /// Drop search vectors below the upper envelope of the others.
    Envelope = "envelope",
    /// Find a part's envelope by asking for the best answer in a few directions.
    Support = "support",
    /// Also branch and bound on the query variables that loosen the bound most.
    Conditioning = "conditioning",
    /// Find good states by local search, and prove only what can beat them.
    Local = "local",
    /// Settle satisfiability by sample worlds before searching.
    Sampling = "sampling",
    /// Bound the K-th best answer by varying the best one.
    Neighbours = "neighbours",
}

/// Names that the flag `mapita_disabled` accepts, though the engine has no such technique.
const RETIRED: &[&str] = &["dominance", "guess", "query_first"];

impl Technique {
    /// The technique that Prolog knows by `name`, if it is a known name.
    pub fn named(name: &str) -> Option<Option<Technique>> {
        let found = Technique::ALL.iter().copied().find(|technique| technique.name() == name);
        (found.is_some() || RETIRED.contains(&name)).then_some(found)
    }
}

/// How one query is to be computed.
#[derive(Clone, Debug)]
pub struct Settings {
    /// How many threads may compute at a time.
    pub threads: usize,
    /// The memory limit in bytes.
    pub memory: usize,
    /// Whether a clock will stop the query. Only then may a search go on that proves nothing.
    pub is_timed: bool,
    /// Techniques that are switched off.
    pub disabled: Vec<Technique>,
    /// Scales the sizes at which techniques start. Tests lower it to reach them with programs
    /// that are small enough to enumerate.
    pub patience: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            threads: 1,
            memory: 4 << 30,
            is_timed: false,
            disabled: Vec::new(),
            patience: 1.0,
        }
    }
}

impl Settings {
    /// Whether `technique` is switched on.
    pub fn uses(&self, technique: Technique) -> bool {
        !self.disabled.contains(&technique)
    }

    /// `threshold` scaled by the patience, at least 1.
    pub fn scaled(&self, threshold: u64) -> u64 {
        ((threshold as f64 * self.patience) as u64).max(1)
    }
}
