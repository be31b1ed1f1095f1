//! The host languages.

use std::path::Path;

/// A host language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Language {
    /// PHP 4 to 8.
    Php,
    /// Java source.
    Java,
    /// Rust source, and the `Cargo.toml` that goes with it.
    Rust,
    /// Python 3.8 to 3.14.
    Python,
    /// JavaScript and TypeScript, as modules or CommonJS.
    JavaScript,
    /// Twig, Jinja, Django and Blade templates.
    Template,
}

impl Language {
    /// The language that a file's name points to. A file named `.inc` or `.install` may well be something else;
    /// it is ignored if it holds no PHP and nothing includes it.
    pub fn of(path: &Path) -> Option<Self> {
        if path.file_name()? == "Cargo.toml" {
            return Some(Self::Rust);
        }
        if is_template(path) {
            return Some(Self::Template);
        }
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "php" | "php3" | "php4" | "php5" | "php7" | "php8" | "phtml" | "inc" => Some(Self::Php),
            "java" => Some(Self::Java),
            "rs" => Some(Self::Rust),
            "js" | "mjs" | "cjs" | "jsx" | "ts" | "mts" | "cts" | "tsx" => {
                (!is_bundled(path)).then_some(Self::JavaScript)
            }
            "py" | "pyw" => Some(Self::Python),
            _ => is_drupal(path).then_some(Self::Php),
        }
    }

    /// Itself, and the languages whose code its verdicts depend on.
    pub(crate) fn with_hosts(self) -> impl Iterator<Item = Self> {
        let hosts = [Self::Php, Self::Python].into_iter();
        hosts.filter(move |_| self == Self::Template).chain([self])
    }

    /// A path pattern for its usual files.
    pub(crate) fn pattern(self) -> &'static str {
        match self {
            Self::Php => "*.{php,phtml,inc}",
            Self::Java => "*.java",
            Self::Rust => "*.rs",
            Self::JavaScript => "*.{js,mjs,cjs,jsx,ts,mts,cts,tsx}",
            Self::Python => "*.py",
            Self::Template => "*.{twig,html,j2,jinja,jinja2,blade.php}",
        }
    }
}

/// Whether a script is a minified one, or only declares types.
fn is_bundled(path: &Path) -> bool {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    [".min", "-min", ".d"].iter().any(|end| stem.ends_with(end))
}

/// Whether the file may be a template, going by its name.
fn is_template(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let ends = [
        ".twig",
        ".blade.php",
        ".j2",
        ".jinja",
        ".jinja2",
        ".html",
        ".htm",
        ".xhtml",
        ".djhtml",
    ];
    ends.iter().any(|end| name.ends_with(end))
}

/// Whether the file has an extension that Drupal gives to PHP which is never a page.
pub(crate) fn is_drupal(path: &Path) -> bool {
    path.extension()
        .is_some_and(|end| end == "module" || end == "install" || end == "theme")
}

/// Languages that can build queries and pages but that have no front end, with their extensions.
const UNREAD: &[(&str, &[&str])] = &[
    ("C#", &["cs", "cshtml"]),
    ("Clojure", &["clj"]),
    ("Go", &["go"]),
    ("Groovy", &["groovy", "gsp"]),
    ("JSP", &["jsp", "jspf", "jspx"]),
    ("Kotlin", &["kt"]),
    ("Perl", &["pl", "pm"]),
    ("Ruby", &["rb", "erb"]),
    ("Scala", &["scala"]),
    ("Smarty", &["tpl"]),
];

/// The language of a source file that this build cannot read.
pub(crate) fn unread_language(path: &Path) -> Option<&'static str> {
    match Language::of(path) {
        Some(Language::Php) => (!cfg!(feature = "php")).then_some("PHP"),
        Some(Language::Java) => (!cfg!(feature = "java")).then_some("Java"),
        Some(Language::Rust) => (!cfg!(feature = "rust")).then_some("Rust"),
        Some(Language::Python) => (!cfg!(feature = "python")).then_some("Python"),
        Some(Language::JavaScript) => (!cfg!(feature = "javascript")).then_some("JavaScript"),
        Some(Language::Template) => (!cfg!(feature = "templates")).then_some("templates"),
        None => {
            let extension = path.extension()?.to_str()?;
            let known = UNREAD.iter().find(|known| known.1.contains(&extension));
            known.map(|known| known.0)
        }
    }
}
