//! The notation in which library models are written. It is the intermediate form, spelled out.
//!
//! ```text
//! # A function, under two names. Missing arguments are null unless they have a default.
//! fn implode, join(separator, list = []) = @join(list, separator);
//!
//! # A static method, a constructor, and methods. `&` takes the place, following references.
//! fn String::valueOf(x) = @concat(x);
//! fn StringBuilder::new(start = "") = @cell("StringBuilder", @concat(start));
//! fn StringBuilder.append(&this, x) { this ~= x; &this }
//! fn StringBuilder.toString(this) = *this;
//! fn list.filter(this, keep) {
//!     kept = [];
//!     for value in this { if (keep)(value) { kept[] = value } }
//!     kept
//! }
//! fn printf(format, ...values) = native format(format) else @opaque("text");
//!
//! # Only a signature: the result is opaque, and so is what is taken by reference.
//! fn exec(command, &lines): text;
//!
//! # A library class's parents, and fields of its unknown instances.
//! class PreparedStatement: Statement { dialect: text, rows: list<int> };
//! class StringBuffer: StringBuilder;
//! const PHP_EOL = "\n";
//! const Integer::MAX_VALUE = 2147483647;
//! ```
//!
//! | | |
//! | --- | --- |
//! | literals | `null`, `true`, `12`, `"escapes as in Rust"`, `` `raw` ``, `[a, key => b, ...rest]` |
//! | places | `x`, `x.field`, `x[key]`, `x[]`, `*x`, `Class::STATIC`, `$global` |
//! | operators | `= ~= += -=`, `\|\|`, `&&`, `== != < <= > >=`, `~` (concatenation), `+ -`, `* / %`, `! - * &`, `x is Class`, `x as type` |
//! | calls | `@primitive(…)`, `function(…)`, `x.method(…)`, `Class::method(…)`, `new Class(…)`, `(closure)(…)`; `...list` spreads |
//! | control | `{ a; b }`, `if c { } else { }`, `while c { }`, `for value in list { }`, `for key, value in list { }`, `break`, `continue`, `return x`, `throw x` |
//! | closures | `\|a, b\| body`, sharing the model's variables |
//! | types | `any bool int natural float text record`, `` matching`regex` ``, `list<T>`, `map<K, V>`, `(T, U)`, `?T`, `nullable<T>`, `Class`, `cell<Class, T>` |
//!
//! A last parameter `keywords` is [`KEYWORDS`](crate::KEYWORDS).
//! A name that is not an identifier is written in quotes: `fn "std::mem::take"(&x)`. Models may
//! share a name if they take different numbers of arguments. A call with an argument that the model
//! has no parameter for gives no proof, so declare also those that change nothing. A block's value is that of its last
//! expression. The primitives are listed in [`Op`](crate::Op). Code in a model has no position
//! of its own: its literals and hot spots stand at the user's call.

mod lexer;
mod parser;

pub use parser::{parse, parse_expr, parse_type};
