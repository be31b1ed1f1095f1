//! The program whose build time and size are measured.

fn main() {
    graphql_tree::count_definitions(graphql_absparse::parse);
}
