//! The primitive operations.

macro_rules! operations {
    ($($(#[$doc:meta])* $variant:ident $name:literal $least:literal,)*) => {
        /// A primitive. Its arguments are evaluated in order, references among them are followed
        /// unless it says otherwise, and each is converted to the kind that it needs. Where an
        /// argument must be constant (a pattern, a count), a choice of constants will do; anything
        /// else gives an opaque text or an undecided test.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Op {
            $($(#[$doc])* $variant,)*
        }

        impl Op {
            /// The operation that models write as `@name`, and its least number of arguments.
            pub fn named(name: &str) -> Option<(Self, usize)> {
                match name {
                    $($name => Some((Self::$variant, $least)),)*
                    _ => None,
                }
            }
        }
    };
}

operations! {
    // Tests.
    /// `(value)`: false for null, false, 0, `""`, `"0"` and an empty list.
    Truthy "truthy" 1,
    Not "not" 1,
    /// `(values…)`, all of them evaluated.
    And "and" 0,
    Or "or" 0,
    /// `()`: true or false.
    Maybe "maybe" 0,
    /// `()`: whether a library call fails. If the program then ends, the paths that go on are not
    /// told that it did not: there are too many such tests to remember.
    Fails "fails" 0,
    /// `(a, b)`: the same kind and content; for objects, the same one.
    Equal "equal" 2,
    /// `(a, b)`: PHP's `==`.
    LooseEqual "loose_equal" 2,
    /// `(a, b)`, as numbers.
    Less "less" 2,
    LessEqual "less_equal" 2,
    Greater "greater" 2,
    GreaterEqual "greater_equal" 2,
    IsNull "is_null" 1,
    /// `(value, kind)`, with `"bool"`, `"int"`, `"float"`, `"text"`, `"list"`, `"object"` or
    /// `"closure"`; or `"unknown"`, which asks whether the analysis knows nothing of its kind; or
    /// `"unsettled"`, for an unknown that callers or code that was passed over may tell more of.
    Is "is" 2,
    /// `(value, kind)`: like `Is`, but false for an unknown, which it leaves alone.
    IsKnown "is_known" 2,
    /// `(value, class)`: whether it is a cell that was made with this class. No unknown is.
    IsCell "is_cell" 2,
    /// `(value)`: whether it is one of a few known texts, or a list of such.
    IsConstant "is_constant" 1,
    /// `(value)`: whether it, or anything in it, is untrusted text that nothing has checked or escaped.
    IsUntrusted "is_untrusted" 1,
    /// `(text, regex)`: whether it matches as a whole. The text is filtered wherever it is used
    /// under this test.
    Matches "matches" 2,
    /// Like `Matches`, and text that passes is no longer untrusted.
    Validates "validates" 2,
    /// `(name, values…)`: an unknown boolean, the same whenever the arguments are.
    Test "test" 1,
    /// `(condition)`: the same, but findings must not rest on it unless it is decided. It is for a
    /// test that is tied to others in ways that the analysis does not follow.
    Unsure "unsure" 1,
    /// `(condition)`: ends the paths on which it is false.
    Assume "assume" 1,

    /// `(value)`: the value where it is not null. A null that there is reason to believe in ends
    /// the path; any other is forgotten, without the cost of a condition.
    Present "present" 1,
    /// `()`: whether anything would catch an exception here.
    Catching "catching" 0,

    // Numbers.
    Add "add" 2,
    Subtract "subtract" 2,
    /// `(value, amount)`: PHP's `++` and `--`, which leave a text that is no number a text.
    Step "step" 2,
    Multiply "multiply" 2,
    /// Integer division.
    Divide "divide" 2,
    Remainder "remainder" 2,
    ToInt "to_int" 1,

    // Texts.
    /// `(values…)` as one text.
    Concat "concat" 0,
    /// `(text, in characters?)`. Otherwise lengths and offsets are in the language's own measure.
    Length "length" 1,
    /// `(text, from, to)`.
    Replace "replace" 3,
    /// `(text, regex, to)`, where `to` is literal.
    ReplaceRegex "replace_regex" 3,
    /// `(text, regex, on match, on rest)`: each match replaced by what a function makes of the list
    /// of its groups, in which a named one is also under its name and the last has taken part. The
    /// second function gets a part of the text that is not known and has a match, and must cover
    /// what that part becomes; and, if it is simple, the same part apart from all conditions, which
    /// is cheap to repeat.
    ReplaceWith "replace_with" 4,
    /// `(text, from, to, from, to, …)`, or `(text, map)`: replacements made in one pass.
    Translate "translate" 1,
    /// `(text, characters)`.
    Trim "trim" 2,
    TrimStart "trim_start" 2,
    TrimEnd "trim_end" 2,
    Upper "upper" 1,
    Lower "lower" 1,
    /// `(text, count)`.
    DropStart "drop_start" 2,
    DropEnd "drop_end" 2,
    /// `(text, start, end, in characters?)`, where the end may be null, and each is a constant or
    /// the text's length less a constant. With other bounds it is [`Op::Derived`].
    Substring "substring" 3,
    /// `(text, count)`.
    Repeat "repeat" 2,
    /// `(regex)`: any text that matches.
    Regex "regex" 1,
    /// `(regex, values…)`: some text that matches and comes from the values. It is untrusted if
    /// one of them holds untrusted text that is wholly unchecked, and otherwise opaque.
    Derived "derived" 1,
    /// `(regex, values…)`: any text that matches, untrusted if one of the values is.
    Encoded "encoded" 1,
    /// `(nonterminal)`: any phrase of the hot spot's grammar.
    Phrase "phrase" 1,
    /// `(text)`: as much of its start as is constant.
    KnownStart "known_start" 1,
    /// `(text)`: the regex that matches just this text.
    Quote "quote" 1,
    /// `(text, separator)`: the list of the parts.
    Split "split" 2,

    // Lists.
    Count "count" 1,
    /// `(list, separator, is null blank?)`.
    Join "join" 2,
    /// `(list)`: its keys, or its values, numbered from 0.
    Keys "keys" 1,
    Values "values" 1,
    /// `(lists…)`: integer keys are renumbered, and a later text key replaces an earlier one.
    Merge "merge" 0,
    /// `(count, value)`.
    Fill "fill" 2,
    /// `(list, closure)`: the closure's result for each value and key, with the same keys.
    Map "map" 2,
    /// `(value, closure)`: `Map` for a list, and else the closure's result for the value. If that is
    /// an unknown, the result is a text that stands for a list where the unknown is one.
    Elementwise "elementwise" 2,
    /// `(list, key)`.
    HasKey "has_key" 2,
    /// `(list, value, strict)`.
    Contains "contains" 3,
    /// `(list, key, value)`: the list with one more element, whose key it is known not to have.
    WithEntry "with_entry" 3,
    /// `(list, key)`: the list without that element.
    Without "without" 2,
    /// `(list, start, end, kept?)`, by position; the end may be null. It is renumbered, but for the
    /// keys that are kept: `"texts"` or `"all"`.
    Slice "slice" 3,
    /// `(list)`: the same elements in any order.
    Shuffle "shuffle" 1,
    /// `(list, by key)`: in ascending order, if it is of integers or of texts that are all known;
    /// otherwise `Shuffle`.
    Sort "sort" 2,
    /// `(list)`: some of its elements, and at least one if it has any.
    Distinct "distinct" 1,
    /// `(list, source)`: the list, which a loop has picked out of the source.
    Picked "picked" 2,
    Reverse "reverse" 1,
    /// `(list, position)`: the value there, whatever its key, or null.
    Nth "nth" 2,
    /// `(list, position)`: the key there.
    KeyAt "key_at" 2,

    // Objects and references.
    /// `(class)`: a new object, without running any initialiser or constructor.
    Object "object" 1,
    /// `(class, value)`: a reference to a new place that holds the value. It is how a model makes
    /// a mutable builder or collection.
    Cell "cell" 2,
    /// `(value)`: for an object or cell, a new one with the same contents; else the value.
    Copy "copy" 1,
    /// `(value)`: the value without its cases that are booleans or null, if it has others.
    AsObject "as_object" 1,
    /// `(value)`: the name of its class.
    ClassName "class_name" 1,
    /// `()`: the class that the running method was called on.
    CalledClass "called_class" 0,
    /// `(object, name)` and `(object, name, value)`, for a name that is computed.
    GetField "get_field" 2,
    SetField "set_field" 3,
    /// `(object, name, list of arguments)`.
    CallMethod "call_method" 3,

    // Sources. Each takes a type as models write it, and optionally a name: the same name and
    // further arguments give the same value.
    /// `(type, name?, values…)`: a value that the analysis cannot see.
    Opaque "opaque" 1,
    /// Opaque, but meant as data: a database field.
    Data "data" 1,
    /// Chosen by an outsider.
    Untrusted "untrusted" 1,
    /// `(likely, worst)`: the first for findings, the second for proofs. It must cover the first.
    Likely "likely" 2,
    /// `(value)`: the value, unless code that cannot be seen replaces it, as a plug-in's hook may.
    Replaceable "replaceable" 1,
    /// `(values…)`: what a call without a model does to its arguments. References are not followed.
    Unmodelled "unmodelled" 0,
    /// `(code)`: its value. It may really run later, in part or never, so what it changes gives no
    /// proof, unless the user's call is seen to be run in full.
    Deferred "deferred" 1,
    /// `()`: an exception may be thrown here.
    MayThrow "may_throw" 0,

    // Hot spots. They stand at the span of this operation, or in a model at the user's call; or at
    // the call of a wrapper that was handed the start of the text.
    /// `(text, dialect, api?)`: the text is sent to a database. The dialect is empty if there is no
    /// clue to it. The API names the driver's call, which decides what placeholders and how many
    /// statements the text may have.
    Query "query" 2,
    /// `(text, dialect?, api?)`: `Query`, but only if the text looks like one. It is for a receiver
    /// of unknown class.
    MaybeQuery "maybe_query" 1,
    /// `(text, grammar, start?)`. With an empty grammar the hot spot has values but no verdict.
    Check "check" 2,

    // Bound values. They do nothing but in the runs that compare those with placeholders.
    /// `(values)`: the query that the same call has just sent runs with these: a list, by position
    /// or by name, or null for none.
    Bind "bind" 1,
    /// `(statement, class?, is chained?)`: the statement, as the thing that holds the query which
    /// the same call has just sent. If it is an unknown, it becomes an object of the class. A
    /// chained one gets its values only one by one.
    Prepared "prepared" 1,
    /// `(statement, key, others…)`: binds a value by a number from 1, by a name, or with null to the
    /// next place; or with a list, all of its values in place of any before. It gives the statement.
    BindOne "bind_one" 2,
    /// `(statement, values?)`: it runs with these values, or with null with those that are bound.
    Execute "execute" 1,

    // Results.
    /// `(row, query, dialect, keys)`: the row, an unknown record or object, with numbers where the
    /// query gives integers: by `"names"`, `"numbers"` or `"both"`. With `"first"` it is one value.
    Row "row" 4,
    /// `(query, dialect)`: whether the query is sure to give a row.
    HasRow "has_row" 2,

    // Scripts and pages.
    /// `(values…)`: appends to the page.
    Echo "echo" 0,
    /// `()` and `(text)`: read and replace what has been written so far.
    Output "output" 0,
    SetOutput "set_output" 1,
    /// `(is lost?)`: the text that unseen code prints. A proof may assume it empty, unless it is lost.
    Unseen "unseen" 0,
    /// `(unless included?)`: on this path the output is not an HTML page.
    NotAPage "not_a_page" 0,
    /// `()`: ends the program; the page is complete.
    Exit "exit" 0,
    /// `()`: ends the path as a failure, as a panic does.
    Abort "abort" 0,
    /// `(path, once)`: runs a file's script among the caller's variables.
    Include "include" 2,
    /// `(name, value)`, `(name)` and `(names…)`: constants that are defined as the program runs.
    /// `Constant` takes the first name that is defined.
    Define "define" 2,
    Defined "defined" 1,
    Constant "constant" 1,
    /// `(kind, name)`: whether a `"function"`, `"class"` or `"file"` exists.
    Exists "exists" 2,
    /// `(name)`, `(name, value)` and `(list)`: variables of the user's function, by computed name.
    GetVariable "get_variable" 1,
    SetVariable "set_variable" 2,
    Extract "extract" 1,
    /// `(name)`: a global, by computed name. Like `GetVariable` and `GetField`, it can be assigned.
    GetGlobal "get_global" 1,
    /// `(place)`: its value. From now on it may be changed by a name that the analysis does not follow.
    Leak "leak" 1,
    /// `()`: the list of arguments of the user's function.
    Arguments "arguments" 0,
    /// `()`: code that cannot be seen runs here, and may set any variable and write anything.
    Havoc "havoc" 0,
}
