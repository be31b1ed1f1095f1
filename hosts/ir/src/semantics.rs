//! Where languages differ in what the same operation means. The analysis asks these, and never
//! which language it is running.

use crate::cut::Measure;
use crate::{Function, Name};

pub struct Semantics {
    /// How null, true and false print.
    pub null: &'static str,
    pub yes: &'static str,
    pub no: &'static str,
    /// A regex for how a floating-point number prints.
    pub float: &'static str,
    /// The one text besides the empty one that counts as false.
    pub false_text: Option<&'static str>,
    /// How a list prints, if all print alike.
    pub list: Option<&'static str>,
    /// A regex for how a sum or product prints that has overflowed, and the least size at which it may.
    pub overflow: Option<(&'static str, i64)>,
    pub measure: Measure,

    /// No compiler has checked the kinds of values: a variable may come to hold any, and a call
    /// of a method may reach any class that has it.
    pub is_dynamically_typed: bool,
    /// Builders and collections are cells, which code can change without assigning anything.
    pub has_cells: bool,
    /// Texts, numbers and lists have methods.
    pub values_have_methods: bool,
    /// A field is the same as the element with its name for a key, and a closure in one is a method.
    pub has_records: bool,
    /// An empty list counts as true, and zero and false do not print as nothing.
    pub lists_are_true: bool,
    /// A request may hold numbers and booleans, beside texts and lists.
    pub has_typed_requests: bool,
    /// Reading a variable that has not been assigned is an error.
    pub requires_assignment: bool,
    /// A class's parents are all its ancestors, in the order in which members are looked up.
    pub lists_all_ancestors: bool,
    /// A call may pass more or fewer arguments than the function declares.
    pub ignores_arity: bool,
    /// `"1"` and `1` are one key, merging renumbers integer keys, and appending never uses a key
    /// a second time.
    pub coerces_keys: bool,
    /// A function may take a variable by reference with no sign of it at the call, and a reference
    /// outlives the statement that makes it.
    pub has_hidden_references: bool,
    /// Any code may write to the page.
    pub has_page: bool,
    /// Replacing the empty text changes nothing, and does not insert between the characters.
    pub ignores_empty_pattern: bool,
    /// If a text can name a function or a class: from such a text to the name as it is lowered.
    pub reflect: Option<fn(&str) -> String>,

    pub protocol: Protocol,
    /// The methods that take all that an iterator gives, and those that pass such a demand on.
    pub consumers: &'static [&'static str],
    pub adapters: &'static [&'static str],
}

/// The names that the language itself calls or gives a meaning to. An empty one is absent.
pub struct Protocol {
    pub constructor: &'static str,
    pub destructor: &'static str,
    /// The method that turns an object or cell into text.
    pub to_text: &'static str,
    /// The method that says whether an object counts as true.
    pub to_bool: &'static str,
    /// The classes whose objects count as false.
    pub false_classes: &'static [&'static str],
    /// The method that adds its arguments to the end of a list.
    pub append: &'static str,
    /// The keys under which a record that stands for a query has its text.
    pub query_fields: &'static [&'static str],
    /// The methods that stand in for a field, a method and a static method that are not declared.
    pub get_field: &'static str,
    pub set_field: &'static str,
    pub call_method: &'static str,
    pub call_static: &'static str,
    /// What stands before a field's name in those of the methods that read and assign it.
    pub getter: &'static str,
    pub setter: &'static str,
    /// The methods through which an object is called, indexed and looped over.
    pub invoke: &'static str,
    pub get_element: &'static str,
    pub set_element: &'static str,
    pub iterate: &'static str,
    /// The class of objects that take any field, and that of which every exception is one.
    pub record_class: &'static str,
    pub exception_class: &'static str,
    /// The function that defines a constant as the program runs.
    pub define: &'static str,
    /// The functions that give a path's folder and its canonical form, and the constant that
    /// separates its parts.
    pub parent_path: &'static str,
    pub real_path: &'static str,
    pub path_separator: &'static str,
}

impl Protocol {
    pub const NONE: Self = Self {
        constructor: "",
        destructor: "",
        to_text: "",
        to_bool: "",
        false_classes: &[],
        append: "",
        query_fields: &[],
        get_field: "",
        set_field: "",
        call_method: "",
        call_static: "",
        getter: "",
        setter: "",
        invoke: "",
        get_element: "",
        set_element: "",
        iterate: "",
        record_class: "",
        exception_class: "",
        define: "",
        parent_path: "",
        real_path: "",
        path_separator: "",
    };
}

impl Semantics {
    /// Those of a compiled language with declared types, for a front end to start from.
    pub const STATIC: Self = Self {
        null: "null",
        yes: "true",
        no: "false",
        float: r"-?[0-9]+(\.[0-9]+)?",
        false_text: None,
        list: None,
        overflow: Some(("-?[0-9]+", 1 << 31)),
        measure: Measure::Utf8,
        is_dynamically_typed: false,
        has_cells: true,
        values_have_methods: true,
        has_records: false,
        lists_are_true: false,
        has_typed_requests: false,
        requires_assignment: false,
        lists_all_ancestors: false,
        ignores_arity: false,
        coerces_keys: false,
        has_hidden_references: false,
        has_page: false,
        ignores_empty_pattern: false,
        reflect: None,
        protocol: Protocol::NONE,
        consumers: &[],
        adapters: &[],
    };

    /// Whether a function is a constructor. An overloaded one has `#` and a suffix after the name.
    pub fn is_constructor(&self, function: &Function) -> bool {
        function.name.split('#').next() == Some(self.protocol.constructor)
    }

    /// The function or class that a text names, as the front end lowers its name.
    pub fn declared_name(&self, text: &Name) -> Name {
        self.reflect
            .map_or_else(|| text.clone(), |lower| lower(text).into())
    }
}
