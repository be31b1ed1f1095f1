//! From a template's name to its file.
//!
//! Loaders are configured in too many ways to follow. A name is taken to mean the nearest file
//! whose path ends with it, and at best starts from a folder that is named as those of templates are.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::{Engine, Template, TemplateId, Templates};

/// What a host may leave off a name.
const EXTENSIONS: [&str; 5] = ["", ".blade.php", ".twig", ".html.twig", ".html"];

pub(crate) fn is_root(folder: &str) -> bool {
    let folder = folder.to_ascii_lowercase();
    ["templates", "template", "views", "jinja2", "tpl"]
        .iter()
        .any(|it| folder.ends_with(it))
}

pub(crate) fn parts(path: &Path) -> Vec<String> {
    let path = absparse_ir::absolute(path);
    path.iter()
        .map(|part| part.to_string_lossy().into_owned())
        .collect()
}

/// How many parts two paths start with in common, and how many they share anywhere.
pub(crate) fn nearness(a: &[String], b: &[String]) -> (usize, usize) {
    let start = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    (start, a.iter().filter(|part| b.contains(part)).count())
}

pub(crate) struct Names {
    /// The templates by their file names.
    files: FxHashMap<String, Vec<TemplateId>>,
    /// The sources of the classes of Blade's components, by their paths in that folder.
    classes: FxHashMap<String, usize>,
}

impl Names {
    pub(crate) fn new(all: &[Template], sources: &[absparse_ir::Source]) -> Self {
        let mut names = FxHashMap::<_, Vec<_>>::default();
        for (at, template) in all.iter().enumerate() {
            let name = template.path.last().cloned().unwrap_or_default();
            names.entry(name).or_default().push(TemplateId(at));
        }
        let class = |(at, source): (usize, &absparse_ir::Source)| {
            let path = source.path.to_string_lossy().replace('\\', "/");
            Some((plain(path.split_once("View/Components/")?.1), at))
        };
        Self {
            files: names,
            classes: sources.iter().enumerate().filter_map(class).collect(),
        }
    }
}

/// A name's namespace, as in `@Shop/a`, `ShopBundle:b:a` or `shop::a`, and its other parts.
fn split(name: &str, is_dotted: bool) -> (Option<String>, Vec<&str>) {
    let spaced = name
        .strip_prefix('@')
        .map_or_else(|| name.split_once(':'), |it| it.split_once('/'));
    let (space, rest) = spaced.map_or((None, name), |(space, rest)| (Some(space), rest));
    let space = space.map(|it| plain(it.trim_start_matches('!').trim_end_matches("Bundle")));
    let parts = rest.split(|c| c == '/' || c == ':' || c == '.' && is_dotted);
    (
        space,
        parts.filter(|it| !matches!(*it, "" | "." | "..")).collect(),
    )
}

fn plain(name: &str) -> String {
    name.to_ascii_lowercase().replace(['-', '_'], "")
}

impl Templates<'_> {
    /// The template that the file at `from` means by a name, of those that are `wanted`.
    pub(crate) fn find(
        &self,
        name: &str,
        from: &[String],
        wanted: impl Fn(TemplateId) -> bool,
    ) -> Option<TemplateId> {
        EXTENSIONS.iter().find_map(|extension| {
            let (space, parts) = split(name, *extension == ".blade.php");
            let (file, folders) = parts.split_last()?;
            let rank = |&id: &TemplateId| {
                let path = &self[id].path[..self[id].path.len() - 1];
                let shared = path
                    .iter()
                    .rev()
                    .zip(folders.iter().rev())
                    .take_while(|(a, b)| a == b)
                    .count();
                let (above, missing) = (
                    &path[..path.len() - shared],
                    &folders[..folders.len() - shared],
                );
                let is_rooted = above.last().is_some_and(|it| is_root(it));
                // A loader may map the start of a name, such as that of a plug-in, to its folder.
                let is_mapped = missing.is_empty()
                    || is_rooted
                        && shared > 0
                        && above.windows(missing.len()).any(|it| it == missing);
                let is_loose =
                    from.starts_with(above) || !above.iter().rev().take(3).any(|it| is_root(it));
                let fits = match &space {
                    Some(space) => above.iter().any(|it| plain(it).contains(space)),
                    None => is_rooted || is_loose,
                };
                (fits && is_mapped && wanted(id)).then(|| {
                    (
                        missing.is_empty(),
                        is_rooted,
                        nearness(from, above),
                        std::cmp::Reverse(id),
                    )
                })
            };
            let ranks = self
                .names
                .files
                .get(&format!("{file}{extension}"))?
                .iter()
                .filter_map(rank);
            ranks.max().map(|best| best.3.0)
        })
    }

    /// The template that another one means by a name.
    pub(crate) fn find_from(
        &self,
        name: &str,
        from: TemplateId,
        may_be_itself: bool,
    ) -> Option<TemplateId> {
        let (path, is_blade) = (&self[from].path, |id| {
            self[id].settings.engine == Engine::Blade
        });
        let wanted = |id| (may_be_itself || id != from) && is_blade(id) == is_blade(from);
        if name.starts_with("./") || name.starts_with("../") {
            let whole = parts(&Path::new(&path[..path.len() - 1].join("/")).join(name));
            return self.find(name, path, |id| self[id].path == whole);
        }
        self.find(name, path, wanted)
    }

    /// The view of the Blade component `<x-name>`: that which its class names, or that of its name.
    pub(crate) fn find_component(&self, name: &str, from: TemplateId) -> Option<TemplateId> {
        let (space, own) = name
            .split_once("::")
            .map_or((String::new(), name), |(space, own)| {
                (format!("{space}::"), own)
            });
        let last = own.rsplit('.').next()?;
        let usual = [
            format!("components.{own}"),
            format!("components.{own}.index"),
            format!("components.{own}.{last}"),
        ];
        let of_class = || {
            self.find_from(
                self.component_class(own)?
                    .split_once("view(")?
                    .1
                    .split(['\'', '"'])
                    .nth(1)?,
                from,
                true,
            )
        };
        usual
            .iter()
            .find_map(|it| self.find_from(&format!("{space}{it}"), from, true))
            .or_else(of_class)
    }

    /// The source of the class of the component `<x-name>`.
    pub(crate) fn component_class(&self, name: &str) -> Option<&str> {
        let name = plain(&format!("{}.php", name.replace('.', "/")));
        Some(&self.sources[*self.names.classes.get(&name)?].text)
    }
}
