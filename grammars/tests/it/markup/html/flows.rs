//! Pages that flow equations describe.

use absparse_grammars::Html;

use crate::markup::assert_flows;

#[test]
fn structure() {
    assert_flows(Html::document(), include_str!("structure.flow"));
}

#[test]
fn errors() {
    assert_flows(Html::document(), include_str!("errors.flow"));
}

#[test]
fn untrusted_and_opaque_text() {
    assert_flows(Html::document(), include_str!("holes.flow"));
}
