//! The stable names of findings, and how much each matters.

use absparse_runtime::Finding;

use crate::Severity;

/// A sort of finding.
#[derive(Debug)]
pub struct Rule {
    /// Its name, which never changes.
    pub name: &'static str,
    /// `Warning` if a browser builds the page that the author meant anyway.
    pub severity: Severity,
    /// What it means, in one sentence.
    pub summary: &'static str,
    /// How to repair it.
    pub advice: &'static str,
    /// PHP that has it.
    pub broken: &'static str,
    /// The same PHP, repaired.
    pub repaired: &'static str,
}

/// A finding names its rule where it is made. Each kind of finding has a rule of its own name too.
pub static RULES: &[Rule] = &[
    Rule {
        name: "missing-space",
        severity: Severity::Error,
        summary: "Two pieces of text run together into one word.",
        advice: "Put a space at the end of the first piece, or at the start of the second.",
        broken: "pg_query('SELECT id FROM orders' . 'WHERE paid = 1');",
        repaired: "pg_query('SELECT id FROM orders' . ' WHERE paid = 1');",
    },
    Rule {
        name: "misspelt-keyword",
        severity: Severity::Error,
        summary: "A word is one keystroke away from the keyword that belongs there.",
        advice: "Correct the word.",
        broken: "pg_query('SELECT id, total FORM orders');",
        repaired: "pg_query('SELECT id, total FROM orders');",
    },
    Rule {
        name: "unclosed-quote",
        severity: Severity::Error,
        summary: "A quote opens and is never closed.",
        advice: "Close the quote on every path that opens it.",
        broken: "pg_query(\"SELECT id FROM orders WHERE state = 'open\");",
        repaired: "pg_query(\"SELECT id FROM orders WHERE state = 'open'\");",
    },
    Rule {
        name: "empty-list",
        severity: Severity::Error,
        summary: "A list in brackets can be empty, which the grammar does not allow.",
        advice: "Test for the empty list before you build the text.",
        broken: "$ids = $_GET['all'] ? [1, 2] : [];\n\
            pg_query('DELETE FROM orders WHERE id IN (' . implode(',', $ids) . ')');",
        repaired: "$ids = $_GET['all'] ? [1, 2] : [];\n\
            if ($ids) pg_query('DELETE FROM orders WHERE id IN (' . implode(',', $ids) . ')');",
    },
    Rule {
        name: "stray-comma",
        severity: Severity::Error,
        summary: "A comma has nothing before it, or nothing after it.",
        advice: "Collect the items in a list, and join them with commas.",
        broken: "pg_query('SELECT id, ' . ($_GET['full'] ? 'total' : '') . ' FROM orders');",
        repaired: "pg_query('SELECT id' . ($_GET['full'] ? ', total' : '') . ' FROM orders');",
    },
    Rule {
        name: "incomplete-text",
        severity: Severity::Error,
        summary: "The text can end before it is complete.",
        advice: "Add a clause's keyword only together with its content, and close each bracket.",
        broken: "pg_query('SELECT id FROM orders WHERE ' . ($_GET['paid'] ? 'paid' : ''));",
        repaired: "pg_query('SELECT id FROM orders' . ($_GET['paid'] ? ' WHERE paid' : ''));",
    },
    Rule {
        name: "wrong-placeholder",
        severity: Severity::Error,
        summary: "A placeholder is of a form that the call's driver does not bind.",
        advice: "Use the form that the message names, with a call that binds values.",
        broken: "pg_query_params('SELECT total FROM orders WHERE id = :id', [1]);",
        repaired: "pg_query_params('SELECT total FROM orders WHERE id = $1', [1]);",
    },
    Rule {
        name: "several-statements",
        severity: Severity::Error,
        summary: "A call that runs one statement is given more.",
        advice: "Send each in a call of its own, or use the driver's call for scripts.",
        broken: "(new mysqli())->query('DELETE FROM items; DELETE FROM orders');",
        repaired: "(new mysqli())->multi_query('DELETE FROM items; DELETE FROM orders');",
    },
    Rule {
        name: "page-cut-short",
        severity: Severity::Warning,
        summary: "A page can stop with elements still open, which a browser then closes.",
        advice: "Print the end of the page before you exit.",
        broken: "echo '<html><body><div>';\nif ($_GET['busy']) die('Try later');\necho '</div></body></html>';",
        repaired: "echo '<html><body><div>';\nif ($_GET['busy']) echo 'Try later';\necho '</div></body></html>';",
    },
    Rule {
        name: "unclosed-element",
        severity: Severity::Error,
        summary: "An element is left open, and takes in what should come after it.",
        advice: "Print the end tag under the same condition as the start tag.",
        broken: "echo '<div>';\nif ($_GET['new']) echo '<b>';\necho 'Orders</div>';",
        repaired: "echo '<div>';\necho $_GET['new'] ? '<b>Orders</b>' : 'Orders';\necho '</div>';",
    },
    Rule {
        name: "surplus-end-tag",
        severity: Severity::Warning,
        summary: "An end tag closes nothing, and a browser passes over it.",
        advice: "Remove it, or print it under the same condition as its start tag.",
        broken: "echo '<table><tr><td>1</td></tr></tr></table>';",
        repaired: "echo '<table><tr><td>1</td></tr></table>';",
    },
    Rule {
        name: "misplaced-element",
        severity: Severity::Error,
        summary: "An element or text stands where a browser moves or drops it.",
        advice: "Move it into an element that may hold it.",
        broken: "echo '<table><div>Orders</div></table>';",
        repaired: "echo '<table><tr><td><div>Orders</div></td></tr></table>';",
    },
    Rule {
        name: "unescaped-less-than",
        severity: Severity::Warning,
        summary: "A `<` starts no tag, and a browser shows it as text.",
        advice: "Write it as `&lt;`.",
        broken: "echo '<p>Total < 10</p>';",
        repaired: "echo '<p>Total &lt; 10</p>';",
    },
    Rule {
        name: "bad-character-reference",
        severity: Severity::Error,
        summary: "An `&` starts a character reference that is unknown or lacks its `;`.",
        advice: "Correct the reference, or write the `&` as `&amp;`.",
        broken: "echo '<p>Orders&copy</p>';",
        repaired: "echo '<p>Orders&amp;copy</p>';",
    },
    Rule {
        name: "duplicate-attribute",
        severity: Severity::Error,
        summary: "A tag has an attribute twice, and a browser drops the second.",
        advice: "Join the two values in one attribute.",
        broken: "echo '<p class=\"note\" class=\"new\">Orders</p>';",
        repaired: "echo '<p class=\"note new\">Orders</p>';",
    },
    Rule {
        name: "adjacent-attributes",
        severity: Severity::Warning,
        summary: "Two attributes have no space between them, and a browser reads both.",
        advice: "Put a space before the second.",
        broken: "echo '<p id=\"a\"' . 'class=\"note\">Orders</p>';",
        repaired: "echo '<p id=\"a\"' . ' class=\"note\">Orders</p>';",
    },
    Rule {
        name: "syntax",
        severity: Severity::Error,
        summary: "The program can build a string that its grammar rejects.",
        advice: "Follow the choices that the finding lists, and see where the pieces fail to fit.",
        broken: "pg_query('SELECT id FROM orders WHERE ' . ($_GET['paid'] ? 'paid' : '') . ' AND total > 0');",
        repaired: "pg_query('SELECT id FROM orders WHERE ' . ($_GET['paid'] ? 'paid AND' : '') . ' total > 0');",
    },
    Rule {
        name: "value-count",
        severity: Severity::Error,
        summary: "An INSERT can have more or fewer values than columns.",
        advice: "Add each column and its value under the same condition.",
        broken: "pg_query('INSERT INTO orders (id, total) VALUES (1)');",
        repaired: "pg_query('INSERT INTO orders (id, total) VALUES (1, 0)');",
    },
    Rule {
        name: "unknown-table",
        severity: Severity::Error,
        summary: "A query names a table that the schema does not have.",
        advice: "Correct the name. If the table is defined elsewhere, add its definition to the schema.",
        broken: "pg_query('CREATE TABLE invoices (id int, total int)');\n\
            pg_query('SELECT id FROM invoces');",
        repaired: "pg_query('CREATE TABLE invoices (id int, total int)');\n\
            pg_query('SELECT id FROM invoices');",
    },
    Rule {
        name: "unknown-column",
        severity: Severity::Error,
        summary: "A query names a column that none of its tables has.",
        advice: "Correct the name, or join the table that has it on every path that uses it.",
        broken: "pg_query('CREATE TABLE invoices (id int, total int)');\n\
            pg_query('SELECT totl FROM invoices');",
        repaired: "pg_query('CREATE TABLE invoices (id int, total int)');\n\
            pg_query('SELECT total FROM invoices');",
    },
    Rule {
        name: "unknown-alias",
        severity: Severity::Error,
        summary: "A column's qualifier names no table of its query.",
        advice: "Add the JOIN under the same condition as each clause that uses its alias.",
        broken: "pg_query('CREATE TABLE invoices (id int); CREATE TABLE items (id int, price int)');\n\
            pg_query('SELECT i.price FROM invoices' . ($_GET['all'] ? ' JOIN items i USING (id)' : ''));",
        repaired: "pg_query('CREATE TABLE invoices (id int); CREATE TABLE items (id int, price int)');\n\
            pg_query('SELECT i.price FROM invoices JOIN items i USING (id)');",
    },
    Rule {
        name: "ambiguous-column",
        severity: Severity::Error,
        summary: "A column without a qualifier is in two tables of its query.",
        advice: "Put the name of its table or alias before it.",
        broken: "pg_query('CREATE TABLE invoices (id int); CREATE TABLE items (id int, price int)');\n\
            pg_query('SELECT id FROM invoices' . ($_GET['all'] ? ', items' : ''));",
        repaired: "pg_query('CREATE TABLE invoices (id int); CREATE TABLE items (id int, price int)');\n\
            pg_query('SELECT invoices.id FROM invoices' . ($_GET['all'] ? ', items' : ''));",
    },
    Rule {
        name: "bind-count",
        severity: Severity::Error,
        summary: "A query can have more or fewer placeholders than values are bound to it.",
        advice: "Add each placeholder and its value under the same condition.",
        broken: "pg_query_params('SELECT id FROM invoices' . ($_GET['big'] ? ' WHERE total > $1' : ''), [99]);",
        repaired: "if ($_GET['big']) pg_query_params('SELECT id FROM invoices WHERE total > $1', [99]);",
    },
    Rule {
        name: "bind-name",
        severity: Severity::Error,
        summary: "A named placeholder has no value, or a named value no placeholder.",
        advice: "Spell the name the same way in the query and where its value is bound.",
        broken: "(new PDO('sqlite:shop'))->prepare('DELETE FROM invoices WHERE id = :id')->execute([':di' => 1]);",
        repaired: "(new PDO('sqlite:shop'))->prepare('DELETE FROM invoices WHERE id = :id')->execute([':id' => 1]);",
    },
    Rule {
        name: "semantic",
        severity: Severity::Error,
        summary: "The program can build a string that breaks a rule beyond syntax.",
        advice: "The finding's message names the rule of the grammar.",
        broken: "pg_query('INSERT INTO orders VALUES (1, 0), (2)');",
        repaired: "pg_query('INSERT INTO orders VALUES (1, 0), (2, 0)');",
    },
    Rule {
        name: "injection",
        severity: Severity::Error,
        summary: "Untrusted text can break the syntax or reach beyond one token.",
        advice: "Bind it as a parameter, convert it to a number, check it against a list, or escape it for the place where it stands.",
        broken: "pg_query('SELECT total FROM orders WHERE id = ' . $_GET['id']);",
        repaired: "pg_query('SELECT total FROM orders WHERE id = ' . (int) $_GET['id']);",
    },
    Rule {
        name: "unknown",
        severity: Severity::Note,
        summary: "The strings could be neither proved right nor shown wrong.",
        advice: "State what the text in the way can hold, in a comment or in absparse.toml.",
        broken: "pg_query('SELECT id FROM orders LIMIT ' . page_size());",
        repaired: "$size = page_size(); // absparse: assume natural\npg_query('SELECT id FROM orders LIMIT ' . $size);",
    },
];

impl Rule {
    /// The rule that a finding names, or else that of its kind.
    pub fn of(finding: &Finding) -> &'static Self {
        let own = finding.rule.as_deref().and_then(Self::named);
        own.or_else(|| Self::named(&finding.kind.to_string()))
            .unwrap_or(Self::unknown())
    }

    /// The rule of this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        RULES.iter().find(|rule| rule.name == name)
    }

    /// The rule under which undecided hot spots are listed.
    pub fn unknown() -> &'static Self {
        &RULES[RULES.len() - 1]
    }

    /// Whether naming this rule picks the finding. A rule with the name of a kind picks the whole kind.
    pub(crate) fn selects(&self, finding: &Finding) -> bool {
        Self::of(finding).name == self.name || finding.kind.to_string() == self.name
    }
}
