//! What a slice wants of a call or an include.

use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Name, Op, THIS};
use fixedbitset::FixedBitSet;

use super::slicer::Slicer;
use super::{Demand, Extent, Need, Seeds, Site};
use crate::facts::{Acts, Location, LocationId, Node, RoutineId, base};
use crate::summary::{Needs, Passing};

/// A bit for each argument that the hot spots behind a call need, and how much they need them.
#[derive(Clone, Copy)]
struct Seed {
    arguments: u64,
    need: Need,
}

/// Whether an expression is no text, or one whose start is written out.
fn starts_plainly(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Op(Op::Concat, parts) => parts.first().is_some_and(starts_plainly),
        ExprKind::Text(text) => !text.trim().is_empty(),
        ExprKind::Null
        | ExprKind::Bool(_)
        | ExprKind::Int(_)
        | ExprKind::List(_)
        | ExprKind::Closure(_) => true,
        _ => false,
    }
}

/// The operands of a call or an include: what is called or called on, and the arguments.
fn operands(expr: &Expr) -> (Option<&Expr>, Vec<&Expr>) {
    match &expr.kind {
        ExprKind::Call(call) => {
            let subject = match &call.callee {
                Callee::Method(subject, _) | Callee::Value(subject) => Some(subject),
                Callee::Static(ClassRef::Of(class), _) | Callee::New(ClassRef::Of(class)) => {
                    Some(&**class)
                }
                _ => None,
            };
            (subject, call.args.iter().map(|arg| &arg.value).collect())
        }
        ExprKind::Op(_, args) => (None, args.iter().collect()),
        _ => (None, Vec::new()),
    }
}

impl<'p> Slicer<'_, 'p> {
    /// Makes an expression a site, unless the seeds leave it out.
    pub(super) fn note_site<'e>(
        &mut self,
        expr: &Expr,
        is_sure: bool,
        texts: impl IntoIterator<Item = &'e Expr>,
    ) -> bool {
        let Some((Seeds::Sinks(_, sites), queries)) = &self.seeds else {
            return false;
        };
        if !expr.span.is_somewhere() || sites.is_some_and(|sites| !sites.contains(&expr.span)) {
            return false;
        }
        self.slice.may_forward |= !texts.into_iter().any(|text| queries.has(text));
        self.slice.sites.push(Site {
            span: expr.span,
            is_sure,
        });
        self.read_past_seed();
        true
    }

    fn read_past_seed(&mut self) {
        if let Some(read) = self.read_by_seeds.take() {
            self.slice.inputs.union_with(read);
            self.growth += 1;
        }
    }

    /// What the hot spots behind a call need of it, if it is a seed.
    fn seed(&mut self, expr: &Expr, args: &[&Expr], nodes: &[Node], acts: Acts) -> Option<Seed> {
        let (program, (seeds, queries)) = (self.program, self.seeds.as_ref()?);
        let leads_on = seeds.leads_on(program, self.routine, nodes);
        let whole = Seed {
            arguments: !0,
            need: Need::Value,
        };
        let (Seeds::Sinks(wrappers, sites), ExprKind::Call(call)) = (*seeds, &expr.kind) else {
            return leads_on.then_some(whole);
        };
        let bits = |picks: &dyn Fn(&Expr) -> bool| {
            let bit = |(at, arg): (usize, &&Expr)| u64::from(picks(arg)) << at.min(63);
            args.iter()
                .enumerate()
                .map(bit)
                .fold(0, |all, bit| all | bit)
        };
        let (handed, open) = (
            bits(&|arg| queries.has(arg)),
            bits(&|arg| !starts_plainly(arg)),
        );
        let is_positional = call.args.iter().all(|arg| arg.key.is_none() && !arg.spread);
        let textual = bits(&|arg| {
            !matches!(base(arg).kind, ExprKind::Closure(_))
                && !matches!(&base(arg).kind, ExprKind::Call(it) if matches!(&it.callee, Callee::New(ClassRef::Named(class)) if program.is_users(class)) && !program.semantics.is_dynamically_typed)
        });
        let may_send = |needs: &Needs| {
            let needed = if needs.parameters == 0 {
                !0
            } else {
                needs.parameters
            };
            let has_text = needs.texts == !0
                || needs.texts & textual != 0
                || args.is_empty() && program.semantics.ignores_arity
                || !is_positional;
            has_text
                && (!needs.is_tentative || handed != 0 || open & needed != 0 || args.is_empty())
        };
        let wrapped = nodes
            .iter()
            .filter_map(|&node| wrappers.needs(node))
            .filter(may_send);
        let wrapped = wrapped.reduce(|a, b| a | b);
        let is_method = matches!(call.callee, Callee::Method(..));
        let is_by_name = nodes.iter().all(|&node| program.routine_at(node).is_none());
        let is_sink = acts.contains(Acts::SINKS)
            && (!is_method || !args.is_empty() || !program.semantics.is_dynamically_typed);
        // Where no text names a function, it is a closure, which is run with its caller.
        let passes_query = matches!(call.callee, Callee::Value(_))
            && program.semantics.reflect.is_some()
            && args
                .iter()
                .any(|arg| wrappers.is_query_parameter(program, self.routine, arg));
        let is_sure = is_sink && !is_method || handed != 0 && (is_sink || wrapped.is_some());
        let is_library = |&node: &Node| {
            program
                .routine_at(node)
                .is_none_or(|id| program.routine(id).function.is_abstract)
        };
        let keeps_query = (nodes.iter().filter_map(|&it| program.routine_at(it)))
            .any(|id| wrappers.keeps_query(program, id));
        let is_site = (is_sink
            || passes_query
            || wrapped.is_some()
            || handed != 0 && (nodes.iter().all(is_library) || keeps_query))
            && self.note_site(expr, is_sure, args.iter().copied());

        let arguments = match wrapped {
            _ if leads_on => return Some(whole),
            _ if !is_site => return None,
            _ if !is_positional || !program.hooks.is_empty() => !0,
            Some(needs) if handed != 0 && needs.is_exact => handed,
            Some(needs) if !is_sink => needs.parameters | handed,
            None if handed != 0 && is_method => handed,
            _ => !0,
        };
        // Most calls that only share a name with a hot spot turn out to be none, so they get little
        // until one has been seen to matter.
        let has_queries =
            sites.is_some() || self.has_query || wrappers.query_parameters(self.routine) != 0;
        let is_doubtful = !is_sure
            && !has_queries
            && (is_method && (is_by_name || is_sink) || wrapped.is_some_and(|it| it.is_tentative));
        let need = if is_doubtful {
            self.steering().max(Need::Steering)
        } else {
            Need::Value
        };
        self.slice.has_doubtful_site |= is_doubtful;
        Some(Seed { arguments, need })
    }

    /// Whether an expression gives a prepared statement whose values are wanted; none if that
    /// turns on nothing but the usual rules for objects.
    pub(super) fn gives_statement(&self, expr: &Expr) -> Option<bool> {
        let (program, (subject, args)) = (self.program, operands(expr));
        let is_site = || self.slice.sites.iter().any(|it| it.span == expr.span);
        match &expr.kind {
            _ if !self.demand.binds => None,
            ExprKind::Op(Op::Prepared, _) => Some(self.seeds.is_some()),
            ExprKind::Op(Op::BindOne, _) => Some(self.is_needed_object(args[0])),
            ExprKind::Call(call) => {
                let nodes = program.callees(self.routine, expr).0;
                let acts = (nodes.iter()).fold(Acts::empty(), |all, &it| all | program.acts(it));
                let is_model = |&it: &Node| {
                    program
                        .routine_at(it)
                        .is_some_and(|id| program.routine(id).source.is_none())
                };
                let is_summarised = |&id: &RoutineId| matches!(self.seeds, Some((Seeds::Sinks(wrappers, _), _)) if wrappers.passing(id) != Passing::Intricate);
                let mut preparers = (program.candidates(&call.callee).iter())
                    .filter(|&&id| program.own_acts(id).contains(Acts::PREPARES))
                    .peekable();
                if preparers.peek().is_some() && preparers.all(is_summarised) {
                    Some(false)
                } else if acts.contains(Acts::PREPARES) && is_site() {
                    // A function that runs its statement too presumably gives the rows.
                    Some(subject.is_some() || !acts.contains(Acts::EXECUTES))
                } else if acts.contains(Acts::EXECUTES) {
                    Some(false)
                } else {
                    // It may only unwrap its first argument.
                    let is_wrapped =
                        subject.is_none() && !nodes.is_empty() && nodes.iter().all(is_model);
                    args.first()
                        .filter(|_| is_wrapped)
                        .and_then(|it| self.gives_statement(base(it)))
                }
            }
            ExprKind::Seq(parts) => self.gives_statement(base(parts.last()?)),
            _ => None,
        }
    }

    /// Whether an expression is a statement whose values are wanted, or a variable that has one.
    pub(super) fn is_statement(&self, expr: &Expr) -> bool {
        match &base(expr).kind {
            ExprKind::Var(name) => self.statements.contains(name),
            _ => self.gives_statement(base(expr)) == Some(true),
        }
    }

    /// The locations among `written` whose values are needed after a call.
    fn wanted(&self, written: &FixedBitSet, is_include: bool) -> Vec<LocationId> {
        let mut wanted = Vec::from_iter(self.slice.inputs.intersection(written).map(LocationId));
        if is_include {
            let needed = self.variables.iter().filter(|it| *it.1 == Need::Value);
            let global = |name: &Name| self.program.location_id(&Location::Global(name.clone()));
            wanted.extend(
                needed
                    .filter_map(|it| global(it.0))
                    .filter(|id| written.contains(id.0)),
            );
        }
        wanted
    }

    /// Whether an argument is, or is plainly made from, a needed variable.
    fn is_needed_value(&self, arg: &Expr) -> bool {
        let whole = base(arg);
        match &whole.kind {
            ExprKind::Var(name) if &**name == THIS => false,
            ExprKind::Call(_) => {
                let (subject, args) = operands(whole);
                subject
                    .into_iter()
                    .chain(args)
                    .any(|it| self.is_needed_value(it))
            }
            ExprKind::If(parts) => parts.iter().any(|it| self.is_needed_value(it)),
            ExprKind::Op(_, args) => args.iter().any(|it| self.is_needed_value(it)),
            _ => whole.is_place() && self.place_need(whole) == Need::Value,
        }
    }

    pub(super) fn visit_call(&mut self, expr: &'p Expr, need: Need) -> bool {
        let (subject, args) = operands(expr);
        let is_given_object = |this: &Self| {
            subject
                .iter()
                .chain(&args)
                .any(|it| this.is_needed_object(it))
        };
        let was_given = is_given_object(self);
        let is_kept = self.visit_call_once(expr, need);
        // Only its visit shows that a closure is kept for its own sake.
        if !was_given && is_given_object(self) {
            self.visit_call_once(expr, need)
        } else {
            is_kept
        }
    }

    fn visit_call_once(&mut self, expr: &'p Expr, need: Need) -> bool {
        let (program, (subject, args)) = (self.program, operands(expr));
        let (nodes, own_acts) = program.callees(self.routine, expr);
        let acts = nodes
            .iter()
            .fold(own_acts, |all, &node| all | program.acts(node));
        let is_include = matches!(expr.kind, ExprKind::Op(Op::Include, _));
        let seed = self.seed(expr, &args, &nodes, acts);
        let was_live = self.is_live;
        if seed.is_some() {
            self.read_past_seed();
        }
        let is_model = |&node: &Node| {
            program
                .routine_at(node)
                .is_some_and(|id| program.routine(id).source.is_none())
        };
        self.output |=
            need == Need::Value && acts.contains(Acts::PRINTS) && nodes.iter().any(is_model);

        let mut places: Vec<&Expr> = program.changed_places(expr).iter().map(|it| it.0).collect();
        let mut is_on_own = false;
        if let ExprKind::Call(call) = &expr.kind {
            let is_unseen = own_acts.contains(Acts::CALLS_UNSEEN);
            places.extend(program.exposed_places(call).filter(|_| is_unseen));
            is_on_own = matches!(call.callee, Callee::Static(..)) && self.demand.mutation;
        }
        let changed = places
            .iter()
            .map(|place| self.place_need(place))
            .max()
            .unwrap_or_default();
        let is_given_object = is_on_own
            || subject
                .iter()
                .chain(&args)
                .any(|it| self.is_needed_object(it));

        let mut wanted = Vec::new();
        let mut reads_wanted = false;
        for effects in nodes.iter().map(|&node| program.effects(node)) {
            wanted.extend(self.wanted(&effects.writes, is_include));
            if self.demand.extent > Extent::Lean && !self.slice.inputs.is_disjoint(&effects.touches)
            {
                reads_wanted = true;
                // A cell that a field holds is changed by code that only reads the field.
                if acts.contains(Acts::MUTATES) && program.semantics.has_cells {
                    wanted.extend(self.wanted(&effects.touches, false));
                }
            }
        }
        wanted.sort_unstable();
        wanted.dedup();
        let may_stop =
            acts.intersects(Acts::EXITS | Acts::FAILS) || own_acts.contains(Acts::CALLS_UNSEEN);
        let guards = was_live
            && (may_stop || need == Need::Steering)
            && (reads_wanted || args.iter().any(|arg| self.is_needed_value(arg)));
        let ends = |&node: &Node| {
            program
                .routine_at(node)
                .is_some_and(|id| program.never_returns(id))
        };
        let steers = was_live
            && (nodes.iter().any(ends) || acts.contains(Acts::WRITES_FRAME) && nodes.is_empty());
        // Nothing comes of what is handed to a function that ends the program.
        if !nodes.is_empty()
            && nodes.iter().all(ends)
            && seed.is_none()
            && !self.output
            && !self.is_guarded
            && !is_include
        {
            let is_kept = args
                .iter()
                .rev()
                .chain(&subject)
                .fold(false, |any, it| self.visit(it, Need::None) | any);
            if is_kept || was_live || need > Need::None {
                subject
                    .into_iter()
                    .for_each(|it| _ = self.visit(it, Need::Steering));
                self.keep(
                    expr,
                    Some(Demand {
                        extent: self.demand.extent,
                        ..Demand::default()
                    }),
                );
            }
            return is_kept || was_live || need > Need::None;
        }
        let demand = Demand {
            result: need,
            mutation: is_given_object || changed > Need::None,
            guards,
            output: self.output && acts.intersects(Acts::PRINTS | Acts::EXITS),
            wanted: wanted.into(),
            extent: self.demand.extent,
            binds: self.demand.binds,
        };
        let sets_variables = was_live && !is_include && acts.contains(Acts::WRITES_FRAME);
        let mut operand_need = need.max(changed);
        // What is bound to a statement does not matter, but only where and how much.
        let mut objects = subject
            .iter()
            .chain(&args)
            .filter(|it| self.is_needed_object(it));
        let only_binds = self.demand.binds && !is_on_own && objects.all(|it| self.is_statement(it));
        if is_given_object && only_binds {
            operand_need = operand_need.max(self.shape());
        }
        if is_given_object && !only_binds
            || demand.output
            || !demand.wanted.is_empty()
            || sets_variables
            || is_include && steers
        {
            operand_need = Need::Value;
        } else if guards || steers {
            operand_need = operand_need.max(self.steering());
        }
        self.visit_operands(
            expr,
            (subject, &args),
            operand_need,
            seed,
            demand,
            (&nodes, acts),
        )
    }

    fn visit_operands(
        &mut self,
        expr: &'p Expr,
        (subject, args): (Option<&'p Expr>, &[&'p Expr]),
        need: Need,
        seed: Option<Seed>,
        demand: Demand,
        (nodes, acts): (&[Node], Acts),
    ) -> bool {
        let is_include = matches!(expr.kind, ExprKind::Op(Op::Include, _));

        if need == Need::Value
            || seed.is_some_and(|it| it.arguments == !0 && it.need == Need::Value)
        {
            for &node in nodes {
                let near = (self.demand.extent <= Extent::Lean)
                    .then(|| self.program.near_effects(node))
                    .flatten();
                let touches = &near
                    .as_deref()
                    .unwrap_or(self.program.effects(node))
                    .touches;
                self.growth += u32::from(!touches.is_subset(&self.read_by_calls));
                self.read_by_calls.union_with(touches);
            }
            self.has_include |= is_include;
        }
        if acts.contains(Acts::READS_FRAME) && !is_include {
            self.every_variable = self.every_variable.max(need);
        }
        let mut is_kept = need > Need::None || seed.is_some() || self.is_guarded || demand.guards;
        for (at, arg) in args.iter().enumerate().rev() {
            let own = seed.filter(|it| it.arguments >> at.min(63) & 1 == 1);
            let least = match own {
                Some(seed) => seed.need,
                None if seed.is_some() && self.demand.binds => self.shape(),
                None => Need::None,
            };
            is_kept |= self.visit(arg, need.max(least));
        }
        if let Some(subject) = subject {
            // Which method runs must be known, or what it changes would be lost.
            let least = match (seed, is_kept) {
                (Some(seed), _)
                    if self.program.semantics.is_dynamically_typed
                        || seed.arguments == !0
                        || args.is_empty() =>
                {
                    seed.need
                }
                (Some(_), _) => self.steering().max(Need::Steering),
                (None, true) => Need::Steering,
                (None, false) => Need::None,
            };
            is_kept |= self.visit(subject, need.max(least));
        }
        if is_kept {
            for (place, _) in self.program.changed_places(expr) {
                if !std::ptr::eq(place, expr) {
                    self.visit_place(place, need);
                }
            }
            self.keep(expr, Some(demand));
        }
        is_kept
    }
}
