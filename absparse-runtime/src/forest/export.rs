//! A forest as JSON and as a Graphviz picture.

use std::fmt::{self, Write};

use super::{Forest, ForestNode, ForestNodeKind};

/// Displays as a JSON string, with every character that could drive a terminal escaped.
struct Json<'a>(&'a str);

impl fmt::Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for c in self.0.chars() {
            match c {
                '"' | '\\' | '\n' | '\r' | '\t' => write!(f, "{}", c.escape_default())?,
                _ if c == '\'' || c.escape_debug().len() == 1 => f.write_char(c)?,
                _ => c
                    .encode_utf16(&mut [0; 2])
                    .iter()
                    .try_for_each(|unit| write!(f, "\\u{unit:04x}"))?,
            }
        }
        f.write_char('"')
    }
}

/// The most characters of a line in a picture.
const LABEL_LIMIT: usize = 60;

/// `text` for the inside of a quoted DOT label.
fn label(text: &str) -> String {
    let mut shown: String = text
        .chars()
        .take(LABEL_LIMIT)
        .filter(|c| !c.is_control())
        .collect();
    shown.extend(text.chars().nth(LABEL_LIMIT).map(|_| '…'));
    shown
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
}

fn list<T: fmt::Display>(items: impl Iterator<Item = T>) -> String {
    format!(
        "[{}]",
        items
            .map(|item| item.to_string())
            .collect::<Vec<_>>()
            .join(",")
    )
}

impl Forest {
    /// The forest as one JSON object, with `trees`, `exact`, `reason`, `root` and `nodes`.
    ///
    /// `file_name` gives the name for a [`Position::source`](crate::Position::source).
    pub fn to_json(&self, file_name: impl Fn(u32) -> String) -> String {
        let nodes = self.nodes().map(|node| {
            let (id, name) = (node.id(), Json(node.name()));
            let Some(token) = node.token() else {
                let alternatives = list(node.alternatives().map(|way| list(way.children().map(ForestNode::id))));
                return match node.kind() {
                    ForestNodeKind::Sequence => format!(r#"{{"id":{id},"kind":"sequence","alternatives":{alternatives}}}"#),
                    _ => format!(r#"{{"id":{id},"kind":"phrase","name":{name},"alternatives":{alternatives}}}"#),
                };
            };
            let spelling = match token.text() {
                Some(text) => format!(r#""text":{}"#, Json(text)),
                None => format!(r#""pattern":{},"example":{}"#, Json(&token.pattern()), Json(&token.example())),
            };
            let positions = list(token.positions().iter().map(|at| {
                format!(r#"{{"file":{},"line":{},"column":{}}}"#, Json(&file_name(at.source)), at.line, at.column)
            }));
            format!(r#"{{"id":{id},"kind":"token","name":{name},{spelling},"positions":{positions}}}"#)
        });
        format!(
            r#"{{"trees":"{}","exact":{},"reason":{},"root":{},"nodes":{}}}"#,
            self.count(),
            self.is_exact(),
            self.reason()
                .map_or("null".into(), |reason| Json(&reason.message).to_string()),
            self.root().map_or("null", |_| "0"),
            list(nodes),
        )
    }

    /// The forest in Graphviz's DOT language. Phrases are ellipses and tokens are boxes; where a
    /// node has several alternatives, each is a dot.
    pub fn to_dot(&self) -> String {
        let mut lines = vec!["digraph forest {".into(), "  ordering=out;".into()];
        for node in self.nodes() {
            let id = node.id();
            lines.push(match (node.token(), node.kind()) {
                (Some(token), _) => {
                    let place = token
                        .positions()
                        .first()
                        .map(|at| format!("\\n{}:{}", at.line, at.column));
                    format!(
                        "  n{id} [shape=box, label=\"{}{}\"];",
                        label(&token.to_string()),
                        place.unwrap_or_default()
                    )
                }
                (None, ForestNodeKind::Sequence) => format!("  n{id} [shape=plain, label=\"…\"];"),
                (None, _) => format!("  n{id} [label=\"{}\"];", label(node.name())),
            });
            for (index, alternative) in node.alternatives().enumerate() {
                let mut parent = format!("n{id}");
                if alternative.children().len() == 0 {
                    lines.push(format!(
                        "  n{id}_{index} [shape=plain, label=\"ε\"]; n{id} -> n{id}_{index};"
                    ));
                } else if node.alternatives().len() > 1 {
                    parent = format!("n{id}_{index}");
                    lines.push(format!(
                        "  {parent} [shape=point, width=0.1]; n{id} -> {parent} [arrowhead=none];"
                    ));
                }
                lines.extend(
                    alternative
                        .children()
                        .map(|child| format!("  {parent} -> n{};", child.id())),
                );
            }
        }
        lines.join("\n") + "\n}\n"
    }
}
