//! Changing a schema, and putting several together.

use absparse_runtime::Position;

use super::ddl::{Action, Change, Definition};
use super::reader::Reader;
use super::scope::{Focus, Walk};
use super::{Column, Found, Schema, Table, key};
use crate::sql::dialect::Dialect;
use crate::sql::lexer::{Name, UNSEEN};

impl Table {
    fn stub(name: Name, position: Position) -> Self {
        Self {
            name,
            columns: Vec::new(),
            is_open: true,
            position,
            view: None,
            has_rowid: true,
            is_stub: true,
            former: Vec::new(),
        }
    }

    /// Adds the columns that only `other` has, as ones that it may have.
    fn widen(&mut self, other: &Self) {
        for column in &other.columns {
            match self.columns.iter_mut().find(|it| it.name == column.name) {
                Some(own) => own.is_never_null &= column.is_integer() || !own.is_integer(),
                None => self.columns.push(Column {
                    is_unsure: true,
                    ..column.clone()
                }),
            }
        }
        self.former.extend(other.former.iter().cloned());
    }

    /// Makes it stand for either of two definitions.
    fn join(&mut self, other: &Self) {
        if self.is_stub && !other.is_stub {
            let stub = std::mem::replace(self, other.clone());
            return self.widen(&stub);
        }
        self.widen(other);
        if !other.is_stub {
            let lacking = self
                .columns
                .iter_mut()
                .filter(|it| other.column(&it.name).is_none_or(|it| it.is_unsure));
            lacking.for_each(|it| it.is_unsure = true);
            self.is_open |= other.is_open;
            self.has_rowid |= other.has_rowid;
        }
    }

    fn remove(&mut self, name: &Name) -> bool {
        let count = self.columns.len();
        self.columns.retain(|it| it.name != *name);
        self.former.push(name.clone());
        self.columns.len() < count
    }

    /// Says whether the table was as the action expects.
    fn alter(&mut self, action: &Action) -> bool {
        let place = |name: &Name| self.columns.iter().position(|it| it.name == *name);
        match action {
            Action::Add(column, _) if place(&column.name).is_some() => return false,
            Action::Add(column, after) => {
                let at = after.as_ref().map(|it| place(it).map_or(0, |at| at + 1));
                self.columns
                    .insert(at.unwrap_or(self.columns.len()), column.clone());
            }
            Action::DropColumn(name) if name.contains(UNSEEN) => {}
            Action::DropColumn(name) => return self.remove(name),
            Action::RenameColumn(old, new, spelling) => {
                let (Some(at), None) = (place(old), place(new)) else {
                    self.remove(old);
                    self.alter(&Action::Add(Column::named(new.clone()), None));
                    return false;
                };
                (self.columns[at].name, self.columns[at].spelling) =
                    (new.clone(), spelling.clone());
                self.former.push(old.clone());
            }
            Action::Redefine(name, column) => match (place(name), column) {
                (Some(at), Some(column)) => self.columns[at] = column.clone(),
                (Some(at), None) => self.columns[at].is_never_null = false,
                (None, _) => return false,
            },
            _ => self.is_open = true,
        }
        true
    }
}

impl Schema {
    /// Makes some changes in order. Says whether each met the schema that it was written for.
    #[doc(hidden)]
    pub fn apply<'c>(&mut self, changes: impl IntoIterator<Item = &'c Change>) -> bool {
        let mut fits = true;
        for change in changes {
            fits &= self.change(change);
        }
        // A dump may define a view before its tables, and SQLite expands a `*` anew each time.
        let is_due = |it: &&Table| it.is_open || self.dialect == Dialect::Sqlite;
        for view in Vec::from_iter(
            self.tables()
                .filter(|it| it.is_view())
                .filter(is_due)
                .cloned(),
        ) {
            if let Some(definition) = &view.view {
                let view = self.define(view.name.clone(), definition, view.position);
                self.tables.insert(view.name.clone(), view);
            }
        }
        fits
    }

    /// The name under which the table of a change is kept.
    fn key_of(&self, path: &[Name], is_new: bool) -> Name {
        match self.find(path) {
            Found::Table(name, _) if !is_new || key(path).contains(UNSEEN) => name.clone(),
            _ => key(path),
        }
    }

    /// Whether it has the table that a change is about.
    #[doc(hidden)]
    pub fn is_changed_by(&self, change: &Change) -> bool {
        self.tables
            .contains_key(&self.key_of(&change.table, change.creates()))
    }

    fn change(&mut self, change: &Change) -> bool {
        let (name, position) = (
            self.key_of(&change.table, change.creates()),
            change.position,
        );
        if name.chars().all(|c| c == UNSEEN) {
            self.has_unnamed |= change.creates();
            if let Action::Add(column, _) = &change.action {
                let mut any = Table::stub(name, position);
                any.columns.push(column.clone());
                self.tables.values_mut().for_each(|it| it.widen(&any));
            }
            return true;
        }
        let exists = self.tables.contains_key(&name);
        match &change.action {
            Action::Create(definition) => {
                let table = self.define(name.clone(), definition, position);
                if definition.is_view {
                    self.retire(&name);
                }
                self.insert(&table);
                !exists || definition.is_view
            }
            Action::Drop => {
                self.retire(&name);
                true
            }
            Action::Rename(path) => {
                let table = self
                    .retire(&name)
                    .unwrap_or_else(|| Table::stub(name, position));
                let name = self.key_of(path, true);
                let is_free = !self.tables.contains_key(&name);
                if !name.chars().all(|c| c == UNSEEN) {
                    self.insert(&Table { name, ..table });
                }
                exists && is_free
            }
            action => {
                if let (Action::RenameColumn(old, ..), Dialect::Sqlite) = (action, self.dialect) {
                    // SQLite renames it in the views too.
                    let views = self
                        .tables
                        .values_mut()
                        .filter(|it| it.column(old).is_some());
                    views
                        .flat_map(|it| &mut it.view)
                        .for_each(|it| it.is_open = true);
                }
                let table = self.tables.entry(name.clone());
                table
                    .or_insert_with(|| Table::stub(name, position))
                    .alter(action)
                    && exists
            }
        }
    }

    fn retire(&mut self, name: &Name) -> Option<Table> {
        let table = self.tables.remove(name)?;
        self.prefix.take();
        let former = self.former.entry(name.clone());
        former
            .and_modify(|it| it.join(&table))
            .or_insert_with(|| table.clone());
        Some(table)
    }

    fn define(&self, name: Name, definition: &Definition, position: Position) -> Table {
        let mut table = Table {
            columns: definition.columns.clone(),
            is_open: definition.is_open,
            view: definition.is_view.then(|| definition.clone()),
            has_rowid: !definition.lacks_rowid && !definition.is_view,
            is_stub: false,
            ..Table::stub(name, position)
        };
        if let Some(path) = &definition.like {
            let model = self.tables.get(&self.key_of(path, false));
            table.is_open |= model.is_none_or(|it| it.is_open);
            table
                .columns
                .splice(..0, model.into_iter().flat_map(|it| it.columns.clone()));
        }
        if let Some(query) = &definition.query {
            let (mut walk, mut reader) = (Walk::new(self, Focus::All, true), Reader::new());
            query
                .iter()
                .for_each(|token| reader.read(&mut walk, token, &(0..0)));
            reader.end(&mut walk, 0);
            let listed = table.columns.len();
            table.is_open |= walk.result.as_ref().is_none_or(|it| it.is_open)
                && (listed == 0 || self.dialect == Dialect::Postgres);
            for field in walk.result.iter().flat_map(|it| &it.fields).skip(listed) {
                // The engine makes up a name.
                table.is_open |= field.name.is_empty() || table.column(&field.name).is_some();
                table
                    .columns
                    .extend((!field.name.is_empty()).then(|| Column {
                        ty: if field.is_integer { "integer" } else { "" }.to_owned(),
                        is_never_null: field.is_integer && definition.is_view,
                        is_enforced: true,
                        is_unsure: field.is_unsure,
                        ..Column::named(field.name.clone())
                    }));
            }
        }
        table
    }

    /// Adds a table. If there is one of its name, it may be either.
    #[doc(hidden)]
    pub fn insert(&mut self, table: &Table) {
        self.prefix.take();
        let own = self.tables.entry(table.name.clone());
        own.and_modify(|it| it.join(table))
            .or_insert_with(|| table.clone());
    }

    /// Adds the tables of `other` that `admits` accepts.
    #[doc(hidden)]
    pub fn include(&mut self, other: &Self, admits: impl Fn(&Table) -> bool) {
        other
            .tables()
            .filter(|it| it.is_stub || admits(it))
            .for_each(|it| self.insert(it));
        self.former.extend(other.former.clone());
        self.has_unnamed |= other.has_unnamed;
    }

    /// Whether it has the definition of a table, under exactly its name.
    #[doc(hidden)]
    pub fn defines(&self, table: &Table) -> bool {
        self.tables.get(&table.name).is_some_and(|it| !it.is_stub)
    }

    /// Whether it has other columns than `other` in some table that both define.
    #[doc(hidden)]
    pub fn differs_from(&self, other: &Self) -> bool {
        let differs = |own: &Table, other: &Table| {
            own.columns.len() != other.columns.len()
                || own
                    .columns
                    .iter()
                    .any(|it| other.column(&it.name).is_none())
        };
        let mut shared = other.tables().filter(|it| !it.is_stub && self.defines(it));
        shared.any(|it| differs(&self.tables[&it.name], it))
    }

    /// Applies the changes that lead from older versions to a newer one. If they do not fit, the
    /// schema is a newer one already: it then loses nothing, and may have what they add.
    #[doc(hidden)]
    pub fn upgrade<'c>(&mut self, changes: impl IntoIterator<Item = &'c Change>) {
        let (mut later, mut fits) = (self.clone(), true);
        for change in changes {
            let is_ours = self.is_changed_by(change);
            fits &= later.change(change) || !is_ours;
        }
        later.apply([]);
        if fits {
            *self = later;
            return;
        }
        for table in later.tables() {
            match self.tables.get_mut(&table.name) {
                Some(own) => own.widen(table),
                None => self.insert(table),
            }
        }
        self.former = later.former;
    }

    /// The schema in which each table may have every column that it has ever had.
    #[doc(hidden)]
    #[must_use]
    pub fn with_history(&self) -> Self {
        let mut all = self.clone();
        self.former.values().for_each(|it| all.insert(it));
        for table in all.tables.values_mut() {
            table
                .columns
                .extend(table.former.iter().cloned().map(Column::named));
            table.columns.iter_mut().for_each(|it| it.is_unsure = true);
        }
        all
    }
}
