//! html5ever, as a judge of whether a page has a parse error.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::tree_builder::{ElementFlags, NodeOrText, QuirksMode, TreeSink};
use html5ever::{Attribute, ExpandedName, ParseOpts, QualName, local_name, ns};

/// Whether html5ever reports no parse error, other than those that the grammar leaves aside.
pub fn is_valid(page: &str) -> bool {
    let mut options = ParseOpts::default();
    options.tokenizer.exact_errors = true;
    options.tree_builder.exact_errors = true;
    options.tree_builder.scripting_enabled = false;
    // html5ever words its complaint about U+0000 like any other, but not that about U+0001.
    let page = page.replace('\0', "\u{1}");
    let errors = html5ever::parse_document(Errors::default(), options).one(page);
    errors.iter().all(|error| {
        let is_doctype = error.starts_with("Bad DOCTYPE") || error.ends_with("mode Initial");
        is_doctype || error.starts_with("Bad character ")
    })
}

struct Node {
    name: QualName,
    holds_html: bool,
}

impl Node {
    fn anonymous() -> Rc<Self> {
        Rc::new(Self {
            name: QualName::new(None, ns!(), local_name!("")),
            holds_html: false,
        })
    }
}

/// A sink that keeps the errors and builds no tree.
#[derive(Default)]
struct Errors(RefCell<Vec<Cow<'static, str>>>);

impl TreeSink for Errors {
    type Handle = Rc<Node>;
    type Output = Vec<Cow<'static, str>>;
    type ElemName<'a> = ExpandedName<'a>;

    fn finish(self) -> Self::Output {
        self.0.into_inner()
    }

    fn parse_error(&self, message: Cow<'static, str>) {
        self.0.borrow_mut().push(message);
    }

    fn create_element(&self, name: QualName, _: Vec<Attribute>, flags: ElementFlags) -> Rc<Node> {
        Rc::new(Node {
            name,
            holds_html: flags.mathml_annotation_xml_integration_point,
        })
    }

    fn is_mathml_annotation_xml_integration_point(&self, node: &Rc<Node>) -> bool {
        node.holds_html
    }

    fn elem_name<'a>(&'a self, node: &'a Rc<Node>) -> ExpandedName<'a> {
        node.name.expanded()
    }

    fn same_node(&self, a: &Rc<Node>, b: &Rc<Node>) -> bool {
        Rc::ptr_eq(a, b)
    }

    fn get_document(&self) -> Rc<Node> {
        Node::anonymous()
    }

    fn get_template_contents(&self, _: &Rc<Node>) -> Rc<Node> {
        Node::anonymous()
    }

    fn create_comment(&self, _: StrTendril) -> Rc<Node> {
        Node::anonymous()
    }

    fn create_pi(&self, _: StrTendril, _: StrTendril) -> Rc<Node> {
        Node::anonymous()
    }

    fn append(&self, _: &Rc<Node>, _: NodeOrText<Rc<Node>>) {}
    fn append_based_on_parent_node(&self, _: &Rc<Node>, _: &Rc<Node>, _: NodeOrText<Rc<Node>>) {}
    fn append_before_sibling(&self, _: &Rc<Node>, _: NodeOrText<Rc<Node>>) {}
    fn append_doctype_to_document(&self, _: StrTendril, _: StrTendril, _: StrTendril) {}
    fn add_attrs_if_missing(&self, _: &Rc<Node>, _: Vec<Attribute>) {}
    fn remove_from_parent(&self, _: &Rc<Node>) {}
    fn reparent_children(&self, _: &Rc<Node>, _: &Rc<Node>) {}
    fn set_quirks_mode(&self, _: QuirksMode) {}
}
