//! Finds the modes that the lexer can reach, and the tokens of each.

use absparse_runtime::tables::ModeId;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::limits::{INSTANCE_NAME, MODE_STATES, MODES};
use crate::problem::{Fallible, Problem, Problems, Reported};
use crate::source::Place;
use crate::syntax::ast::{Grammar, ModeName, Name};

pub(crate) const MAIN: &str = "Main";

pub(super) struct Mode {
    pub name: String,
    pub members: Vec<Member>,
    pub rejects_end: bool,
}

pub(super) struct Member {
    /// Its position among the grammar's tokens; none for the tokens that only rules mention.
    pub declaration: Option<usize>,
    /// How many steps of inheritance bring it here.
    pub distance: usize,
    pub next: ModeId,
}

/// A mode with its arguments, as a position in `Finder::instances`.
type InstanceId = usize;

struct Instance<'g> {
    base: &'g str,
    arguments: Vec<InstanceId>,
    name: String,
    /// Its number, once some token switches to it.
    id: Option<ModeId>,
}

struct Finder<'g> {
    grammar: &'g Grammar,
    /// For each mode, its blocks with the names that they give its parameters.
    blocks: FxHashMap<&'g str, Vec<(usize, &'g [Name])>>,
    /// The declarations in each block.
    tokens: FxHashMap<Option<usize>, Vec<usize>>,
    instances: Vec<Instance<'g>>,
    known: FxHashMap<(&'g str, Vec<InstanceId>), InstanceId>,
    reached: Vec<InstanceId>,
    used: FxHashSet<&'g str>,
}

pub(super) fn too_many(place: Place) -> Box<Problem> {
    Problem::limit(
        place,
        "the sum of the tokens of all modes",
        MODE_STATES,
        "states",
    )
}

/// The modes by their numbers.
pub(super) fn reachable(
    grammar: &Grammar,
    place: Place,
    problems: &mut Problems,
) -> Result<Vec<Mode>, Reported> {
    let mut finder = Finder::new(grammar).map_err(|problem| problems.add(problem))?;
    let (mut modes, mut size) = (Vec::new(), 0);
    while let Some(&instance) = finder.reached.get(modes.len()) {
        let members = finder
            .members(instance)
            .map_err(|problem| problems.add(problem))?;
        // A token's automaton has a start and an end at least.
        size += 2 * members.len();
        if size > MODE_STATES {
            return Err(problems.add(too_many(place)));
        }
        let name = finder.instances[instance].name.clone();
        let mut blocks = finder.blocks[finder.instances[instance].base].iter();
        let rejects_end = blocks.any(|&(block, _)| grammar.modes[block].rejects_end);
        modes.push(Mode {
            name,
            members,
            rejects_end,
        });
    }
    for (name, _) in grammar.modes.iter().flat_map(|block| &block.modes) {
        if finder.used.insert(&name.text) && grammar.is_own(name.place) {
            let message = format!("no token switches to the mode `{}`", name.text);
            problems.add(Problem::warning(name.place, message));
        }
    }
    Ok(modes)
}

impl<'g> Finder<'g> {
    fn new(grammar: &'g Grammar) -> Fallible<Self> {
        let mut blocks: FxHashMap<_, Vec<(usize, &[Name])>> = FxHashMap::default();
        blocks.insert(MAIN, Vec::new());
        for (index, block) in grammar.modes.iter().enumerate() {
            for (name, parameters) in &block.modes {
                let earlier = blocks.entry(&name.text[..]).or_default();
                let count = earlier.first().map(|(_, parameters)| parameters.len());
                let count = if name.text == MAIN { Some(0) } else { count };
                if let Some(count) = count.filter(|&count| count != parameters.len()) {
                    return Err(Problem::arguments(
                        name.place,
                        &name.text,
                        count,
                        parameters.len(),
                    ));
                }
                earlier.push((index, parameters));
            }
        }
        let mut tokens: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (index, token) in grammar.tokens.iter().enumerate() {
            tokens.entry(token.block).or_default().push(index);
        }
        let main = Instance {
            base: MAIN,
            arguments: Vec::new(),
            name: MAIN.to_owned(),
            id: Some(ModeId::INITIAL),
        };
        Ok(Self {
            grammar,
            blocks,
            tokens,
            instances: vec![main],
            known: [((MAIN, Vec::new()), 0)].into_iter().collect(),
            reached: vec![0],
            used: FxHashSet::default(),
        })
    }

    /// The tokens of a mode and, breadth first, of those that it inherits from.
    fn members(&mut self, mode: InstanceId) -> Fallible<Vec<Member>> {
        let grammar = self.grammar;
        let own = self.reach(mode);
        let mut members = Vec::new();
        // Each with its distance, and where its tokens lead unless they say otherwise.
        let mut queue = std::collections::VecDeque::from([(mode, 0, own)]);
        let mut seen = FxHashSet::from_iter([mode]);
        while let Some((instance, distance, inherited)) = queue.pop_front() {
            let Instance {
                base, arguments, ..
            } = &self.instances[instance];
            let (base, arguments) = (*base, arguments.clone());
            self.used.insert(base);
            let blocks = self.blocks[base]
                .iter()
                .map(|&(block, names)| (Some(block), names));
            let mut blocks: Vec<_> = blocks.collect();
            if base == MAIN {
                blocks.push((None, &[]));
                members.push(Member {
                    declaration: None,
                    distance,
                    next: inherited,
                });
            }
            for (index, parameters) in blocks {
                let scope = (parameters, &arguments[..]);
                let mut default = inherited;
                if let Some(block) = index.map(|index| &grammar.modes[index]) {
                    default = self.switch(block.next.as_ref(), scope, inherited)?;
                    for parent in &block.parents {
                        let parent = self.resolve(parent, scope)?;
                        if seen.insert(parent) {
                            queue.push_back((parent, distance + 1, default));
                        }
                    }
                }
                for at in self.tokens.get(&index).cloned().unwrap_or_default() {
                    let next = self.switch(grammar.tokens[at].next.as_ref(), scope, default)?;
                    members.push(Member {
                        declaration: Some(at),
                        distance,
                        next,
                    });
                }
            }
        }
        Ok(members)
    }

    fn switch(
        &mut self,
        to: Option<&'g ModeName>,
        scope: Scope<'_>,
        default: ModeId,
    ) -> Fallible<ModeId> {
        let Some(to) = to else { return Ok(default) };
        let instance = self.resolve(to, scope)?;
        Ok(self.reach(instance))
    }

    fn reach(&mut self, instance: InstanceId) -> ModeId {
        *self.instances[instance].id.get_or_insert_with(|| {
            self.reached.push(instance);
            ModeId::new(self.reached.len() - 1)
        })
    }

    fn resolve(&mut self, mode: &'g ModeName, scope: Scope<'_>) -> Fallible<InstanceId> {
        let ModeName { name, arguments } = mode;
        let base = &name.text[..];
        let parameter = scope.0.iter().position(|parameter| parameter.text == base);
        let count = match (parameter, self.blocks.get(base)) {
            (Some(_), _) => 0,
            (None, Some(blocks)) => blocks.first().map_or(0, |(_, names)| names.len()),
            (None, None) => {
                let names = self
                    .blocks
                    .keys()
                    .copied()
                    .chain(scope.0.iter().map(|p| &p.text[..]));
                let problem = Problem::error(name.place, format!("there is no mode `{base}`"));
                return Err(problem.suggest(base, names));
            }
        };
        if count != arguments.len() {
            return Err(Problem::arguments(
                name.place,
                &name.text,
                count,
                arguments.len(),
            ));
        }
        if let Some(index) = parameter {
            return Ok(scope.1[index]);
        }
        let arguments = arguments
            .iter()
            .map(|argument| self.resolve(argument, scope));
        let key = (base, arguments.collect::<Fallible<Vec<_>>>()?);
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        let shown: Vec<_> = key
            .1
            .iter()
            .map(|&at| &self.instances[at].name[..])
            .collect();
        let shown = match count {
            0 => base.to_owned(),
            _ => format!("{base}<{}>", shown.join(", ")),
        };
        if self.instances.len() == MODES {
            return Err(Problem::limit(name.place, "the lexer", MODES, "modes"));
        }
        if shown.len() > INSTANCE_NAME {
            let problem = Problem::limit(name.place, "the name of a mode", INSTANCE_NAME, "bytes");
            return Err(
                problem.note("modes are not a stack: an argument must not grow without end")
            );
        }
        self.instances.push(Instance {
            base,
            arguments: key.1.clone(),
            name: shown,
            id: None,
        });
        self.known.insert(key, self.instances.len() - 1);
        Ok(self.instances.len() - 1)
    }
}

/// A block's parameters, and their arguments.
type Scope<'s> = (&'s [Name], &'s [InstanceId]);
