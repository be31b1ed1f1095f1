//! Applies a transducer to a character-level machine.
//!
//! A transducer guesses instead of buffering, so each character that it copies keeps its origin.

use super::machine::{EdgeId, Machine, NodeId, Routine};
use super::piece::{Origin, Piece, Pool, Span};
use super::product::{Paths, Reader, product};
use crate::Transducer;
use crate::automata::State;
use crate::support::{Budget, Exhausted};
use crate::transducer::{Output, Text};

/// What `transducer` makes of the strings of `routine`. Text that it adds at the end gets
/// `origin`. The result is not trimmed.
pub(crate) fn rewrite(
    machine: &Machine<Piece>,
    routine: Routine,
    transducer: &Transducer,
    origin: Origin,
    pool: &mut Pool,
    budget: &mut Budget,
) -> Result<Machine<Piece>, Exhausted> {
    product(
        machine,
        routine,
        &mut Rewriter {
            transducer,
            origin,
            pool,
        },
        0,
        budget,
    )
}

struct Rewriter<'a> {
    transducer: &'a Transducer,
    origin: Origin,
    pool: &'a mut Pool,
}

type Out<'p> = Paths<'p, State, Piece>;

/// One run of the transducer through a literal: since `node`, it has copied from offset `copied`.
#[derive(Clone, Copy)]
struct Thread {
    state: State,
    node: NodeId,
    copied: usize,
}

impl Reader<Piece> for Rewriter<'_> {
    type State = State;
    type Label = Piece;

    fn read(
        &mut self,
        state: State,
        _: EdgeId,
        piece: &Piece,
        out: &mut Out<'_>,
    ) -> Result<(), Exhausted> {
        match *piece {
            Piece::Empty | Piece::Mark(_) => out.emit(*piece, state),
            Piece::Text(span, origin) => return self.read_text(state, span, origin, out),
            Piece::Class(set, origin) => {
                let transitions = self.transducer.transitions(state);
                out.budget.spend(transitions.len())?;
                for transition in transitions {
                    let input = self.pool.set(set).intersection(&transition.input);
                    let copied = transition.output.copy.map(|shift| input.shifted(shift));
                    if !copied.as_ref().unwrap_or(&input).is_empty() {
                        let copy = copied.map(|set| self.pool.class_piece(set, origin));
                        let pieces = self.output(&transition.output, copy, origin);
                        let to = out.arrive(transition.target);
                        chain(out, out.from, pieces, to);
                    }
                }
            }
        }
        Ok(())
    }

    fn finish(&mut self, state: State, out: &mut Out<'_>, end: NodeId) {
        for text in self.transducer.final_outputs(state) {
            let pieces = self.inserted(text, self.origin);
            chain(out, out.from, pieces, end);
        }
    }
}

impl Rewriter<'_> {
    /// Follows all runs through a literal, making nodes only where one does more than copy.
    fn read_text(
        &mut self,
        state: State,
        span: Span,
        origin: Origin,
        out: &mut Out<'_>,
    ) -> Result<(), Exhausted> {
        let transducer = self.transducer;
        let text = self.pool.text(span).to_owned();
        let slice = |from: usize, to: usize| {
            let span = Span {
                start: span.start + from,
                end: span.start + to,
            };
            (from < to).then(|| Piece::Text(span, origin.advanced(from)))
        };
        let mut threads = vec![Thread {
            state,
            node: out.from,
            copied: 0,
        }];
        let mut moves = Vec::new();
        for (at, c) in text.char_indices() {
            let after = at + c.len_utf8();
            for thread in threads.drain(..) {
                let transitions = transducer.transitions(thread.state).iter();
                moves.extend(
                    transitions
                        .filter(|t| t.input.contains(c))
                        .map(|t| (thread, t)),
                );
            }
            out.budget.spend(moves.len())?;
            moves.sort_by_key(|(_, transition)| transition.target);
            for group in moves.chunk_by(|a, b| a.1.target == b.1.target) {
                let state = group[0].1.target;
                if let [(thread, transition)] = group
                    && is_plain_copy(&transition.output)
                {
                    threads.push(Thread { state, ..*thread });
                    continue;
                }
                let node = out.node();
                for (thread, transition) in group {
                    let here = origin.advanced(at);
                    let copy = transition.output.copied(c);
                    let copy = copy.map(|c| self.pool.text_piece(c.encode_utf8(&mut [0; 4]), here));
                    let mut pieces = Vec::from_iter(slice(thread.copied, at));
                    pieces.extend(self.output(&transition.output, copy, here));
                    chain(out, thread.node, pieces, node);
                }
                threads.push(Thread {
                    state,
                    node,
                    copied: after,
                });
            }
            moves.clear();
        }
        for thread in threads {
            let to = out.arrive(thread.state);
            out.step(
                thread.node,
                slice(thread.copied, text.len()).unwrap_or(Piece::Empty),
                to,
            );
        }
        Ok(())
    }

    fn output(&mut self, output: &Output, copy: Option<Piece>, origin: Origin) -> Vec<Piece> {
        let mut pieces = self.inserted(&output.before, origin);
        pieces.extend(copy);
        pieces.extend(self.inserted(&output.after, origin));
        pieces
    }

    /// Inserted text stands where the character that caused it stood, and is as untrusted as
    /// that character unless the transducer vouches for it.
    fn inserted(&mut self, text: &Text, origin: Origin) -> Vec<Piece> {
        let runs = text.chars().chunk_by(|a, b| a.1 == b.1);
        runs.map(|run| {
            let origin = Origin {
                verbatim: false,
                untrusted: origin.untrusted && !run[0].1,
                ..origin
            };
            self.pool
                .text_piece(&run.iter().map(|&(c, _)| c).collect::<String>(), origin)
        })
        .collect()
    }
}

fn is_plain_copy(output: &Output) -> bool {
    output.copy == Some(0) && output.before.chars().is_empty() && output.after.chars().is_empty()
}

/// Joins `from` to `to` by a path that spells `pieces`.
fn chain(out: &mut Out<'_>, mut from: NodeId, mut pieces: Vec<Piece>, to: NodeId) {
    let last = pieces.pop().unwrap_or(Piece::Empty);
    for piece in pieces {
        let next = out.node();
        out.step(from, piece, next);
        from = next;
    }
    out.step(from, last, to);
}
