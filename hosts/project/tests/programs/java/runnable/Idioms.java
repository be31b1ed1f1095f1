// Dialect: postgres. Ways of building queries that data access code is known for.
import java.sql.*;
import java.util.*;
import java.util.concurrent.atomic.*;
import java.util.function.*;
import java.util.stream.*;

public class Idioms {
    private static String marks(int count) {
        StringBuilder out = new StringBuilder();
        for (int i = 0; i < count; i++) {
            out.append(i == 0 ? "?" : ",?");
        }
        return out.toString();
    }

    public void marksByCount(Connection db, List<Long> ids) throws SQLException {
        if (ids == null || ids.size() == 0) throw new IllegalArgumentException();
        db.prepareStatement("DELETE FROM t WHERE id IN (" + marks(ids.size()) + ")"); // expect: valid
    }

    public void firstThenTheRest(Statement db, List<Integer> ids) throws SQLException {
        if (ids.isEmpty()) return;
        StringBuilder q = new StringBuilder("SELECT 1 WHERE 1 IN (").append(ids.get(0));
        for (int i = 1; i < ids.size(); ++i) q.append(',').append(ids.get(i));
        db.executeQuery(q.append(")").toString()); // expect: valid
    }

    public void notTheLastIndex(Statement db, long[] ids) throws SQLException {
        int n = ids.length;
        if (n < 1) return;
        String q = "SELECT 1 WHERE 1 IN (";
        for (int i = 0; i < n; i++) q += ids[i] + (i != n - 1 ? ", " : ")");
        db.executeQuery(q); // expect: valid
    }

    public void onePastTheIndex(Statement db, List<Integer> ids) throws SQLException {
        if (ids.isEmpty()) return;
        StringBuilder q = new StringBuilder("SELECT 1 WHERE 1 IN (");
        int done = 0;
        for (Integer id : ids) {
            q.append(id);
            if (++done < ids.size()) q.append(",");
        }
        db.executeQuery(q + ")"); // expect: valid
    }

    public void offByOne(Statement db, List<Integer> ids) throws SQLException {
        if (ids.isEmpty()) return;
        StringBuilder q = new StringBuilder("SELECT 1 WHERE 1 IN (");
        for (int i = 0; i < ids.size(); i++) {
            q.append(ids.get(i));
            if (i < ids.size()) q.append(",");
        }
        db.executeQuery(q + ")"); // expect: syntax
    }

    public void parametersTellIfAnythingIsSet(Connection db, String name, Integer age) throws SQLException {
        StringBuilder q = new StringBuilder("UPDATE t SET ");
        List<Object> values = new ArrayList<>();
        if (name != null) { q.append("name = ?, "); values.add(name); }
        if (age != null) { q.append("age = ?, "); values.add(age); }
        if (values.isEmpty()) return;
        q.delete(q.length() - 2, q.length());
        db.prepareStatement(q.append(" WHERE id = ?").toString()); // expect: valid
    }

    public void whereIfNotThereYet(Statement db, boolean a, boolean b) throws SQLException {
        String q = "SELECT id FROM t";
        if (a) q += " WHERE a";
        if (b) q += (q.contains("WHERE") ? " AND" : " WHERE") + " b";
        db.executeQuery(q); // expect: valid
    }

    public void whereByIndexOf(Statement db, boolean a, boolean b) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        if (a) q.append(" WHERE a");
        if (b) q.append(q.indexOf("WHERE") == -1 ? " WHERE b" : " AND b");
        db.executeQuery(q.toString()); // expect: valid
    }

    public void firstAndBecomesWhere(Statement db, boolean a, boolean b) throws SQLException {
        String tests = (a ? " AND a" : "") + (b ? " AND b" : "");
        db.executeQuery("SELECT id FROM t" + tests.replaceFirst(" AND", " WHERE")); // expect: valid
    }

    public void cutAtTheLastComma(Statement db, boolean b) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT a, ");
        if (b) q.append("b, ");
        db.executeQuery(q.substring(0, q.lastIndexOf(",")) + " FROM t"); // expect: valid
    }

    public void lastCommaDeleted(Statement db, boolean b) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT a,");
        if (b) q.append("b,");
        q.deleteCharAt(q.lastIndexOf(","));
        db.executeQuery(q + " FROM t"); // expect: valid
    }

    public void lastCharacterTested(Statement db, boolean b) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT a,");
        if (b) q.append("b");
        if (q.charAt(q.length() - 1) == ',') q.setLength(q.length() - 1);
        db.executeQuery(q + " FROM t"); // expect: valid
    }

    public void lengthRemembered(Statement db, boolean a, boolean b) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t WHERE ");
        int start = q.length();
        if (a) q.append("a");
        if (b) q.append(q.length() > start ? " AND b" : "b");
        if (q.length() == start) q.append("true");
        db.executeQuery(q.toString()); // expect: valid
    }

    public void columnsAndValues(Connection db, boolean name, boolean age) throws SQLException {
        List<String> columns = new ArrayList<>(Arrays.asList("id"));
        if (name) columns.add("name");
        if (age) columns.add("age");
        String values = String.join(", ", Collections.nCopies(columns.size(), "?"));
        db.prepareStatement("INSERT INTO t (" + String.join(", ", columns) + ") VALUES (" + values + ")"); // expect: valid
    }

    public void twoBuilders(Connection db, boolean name, boolean age) throws SQLException {
        StringBuilder columns = new StringBuilder("id"), values = new StringBuilder("?");
        if (name) { columns.append(", name"); values.append(", ?"); }
        if (age) columns.append(", age");
        db.prepareStatement("INSERT INTO t (" + columns + ") VALUES (" + values + ")"); // expect: semantic
    }

    public void batches(Statement db, List<Integer> ids) throws SQLException {
        StringBuilder rows = new StringBuilder();
        for (int id : ids) {
            if (rows.length() > 0) rows.append(",");
            rows.append("(").append(id).append(")");
            if (id % 2 == 0) {
                db.execute("INSERT INTO t VALUES " + rows); // expect: valid
                rows.setLength(0);
            }
        }
        if (rows.length() > 0) db.execute("INSERT INTO t VALUES " + rows); // expect: valid
    }

    public void flagInALambda(Statement db, List<Integer> ids) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        AtomicBoolean first = new AtomicBoolean(true);
        boolean[] any = {false};
        ids.forEach(id -> {
            q.append(first.getAndSet(false) ? " WHERE (" : " OR ").append("id = " + id);
            any[0] = true;
        });
        db.executeQuery(any[0] ? q + ")" : q.toString()); // expect: valid
    }

    public void groups(Statement db, List<List<Integer>> groups) throws SQLException {
        String tests = groups.stream()
            .filter(group -> !group.isEmpty())
            .map(group -> group.stream().map(id -> "id = " + id).collect(Collectors.joining(" AND ", "(", ")")))
            .collect(Collectors.joining(" OR "));
        db.executeQuery("SELECT id FROM t" + (tests.isEmpty() ? "" : " WHERE " + tests)); // expect: valid
    }

    public void presentOnes(Statement db, boolean a, boolean b) throws SQLException {
        String q = Stream.of("SELECT id FROM t", a ? "WHERE a" : null, b ? "LIMIT 1" : null)
            .filter(Objects::nonNull).collect(Collectors.joining(" "));
        db.executeQuery(q); // expect: valid
    }

    interface Condition {
        void write(StringBuilder out);
    }

    private static Condition not(Condition inner) {
        return out -> {
            out.append("NOT (");
            inner.write(out);
            out.append(")");
        };
    }

    public void composed(Statement db, int id) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1 WHERE ");
        not(not(out -> out.append("id = ").append(id))).write(q);
        db.executeQuery(q.toString()); // expect: valid
    }

    private static void tree(StringBuilder out, int depth) {
        if (depth <= 0) {
            out.append("1");
            return;
        }
        out.append('(');
        tree(out, depth - 1);
        out.append(" + ");
        tree(out, depth - 2);
        out.append(')');
    }

    public void recursiveWriter(Statement db, int depth) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT ");
        tree(q, depth);
        db.executeQuery(q.toString()); // expect: valid
    }

    record Filter(String column, int value) {}

    public void objectsInAList(Statement db, boolean a, List<Integer> ids) throws SQLException {
        List<Filter> filters = new ArrayList<>();
        if (a) filters.add(new Filter("a", 1));
        for (int id : ids) filters.add(new Filter("id", id));
        String q = "SELECT 1 FROM t WHERE true";
        for (Filter filter : filters) q += " AND " + filter.column() + " = " + filter.value();
        db.executeQuery(q); // expect: valid
    }

    public void removedThroughAView(Statement db) throws SQLException {
        Map<String, Integer> columns = new LinkedHashMap<>();
        columns.put("a", 1);
        columns.keySet().remove("a");
        db.executeQuery("SELECT 1, " + String.join(",", columns.keySet())); // expect: unknown
    }

    public void removedThroughAnIterator(Statement db) throws SQLException {
        List<String> columns = new ArrayList<>(List.of("a"));
        for (Iterator<String> each = columns.iterator(); each.hasNext(); ) {
            each.next();
            each.remove();
        }
        db.executeQuery("SELECT 1, " + String.join(",", columns)); // expect: syntax
    }

    private static String literal(Object value) {
        if (value == null) return "NULL";
        if (value instanceof Number || value instanceof Boolean) return value.toString();
        if (value instanceof String text) return "'" + text.replace("'", "''") + "'";
        throw new IllegalArgumentException();
    }

    public void literals(Statement db, String name, int id) throws SQLException {
        db.executeQuery("SELECT " + literal(name) + ", " + literal(id) + ", " + literal(null)); // expect: valid
    }

    private static final class Page {
        private int size = 20;
        private String order;

        Page order(String order) {
            this.order = order;
            return this;
        }

        class Printer {
            String print() {
                return (order == null ? "" : " ORDER BY " + order) + " LIMIT " + size;
            }
        }
    }

    public void innerClass(Statement db, boolean sorted) throws SQLException {
        Page page = sorted ? new Page().order("id") : new Page();
        db.executeQuery("SELECT id FROM t" + page.new Printer().print()); // expect: valid
    }

    private final StringBuilder shared = new StringBuilder();

    private void begin() {
        shared.setLength(0);
        shared.append("SELECT id FROM t");
    }

    public void fieldReset(Statement db) throws SQLException {
        begin();
        db.executeQuery(shared + " LIMIT 1"); // expect: valid
    }

    public void inARunnable(Statement db, java.util.concurrent.Executor pool) {
        final String q = "SELECT id FROM t WHERE";
        pool.execute(new Runnable() {
            public void run() {
                try {
                    db.executeQuery(q); // expect: syntax
                } catch (SQLException e) {
                    throw new IllegalStateException(e);
                }
            }
        });
    }

    public void messageFormat(Statement db, boolean old) throws SQLException {
        db.executeQuery(java.text.MessageFormat.format("SELECT 1 FROM {0} WHERE a = ''x''", old ? "u" : "t")); // expect: valid
    }

    private static final String[] COLUMNS = {"id", "name"};

    private static String list(String[] names) {
        String all = names[0];
        for (int i = 1; i < names.length; i++) all += ", " + names[i];
        return all;
    }

    public void constantHandedOn(Statement db) throws SQLException {
        db.executeQuery("SELECT " + list(COLUMNS) + " FROM t"); // expect: valid
    }

    public void script(Statement db) throws SQLException {
        for (String statement : "DELETE FROM a; DELETE FROM b;".split(";")) {
            if (!statement.trim().isEmpty()) db.execute(statement); // expect: valid
        }
    }

    public void formatInParts(Statement db, boolean old, int id) throws SQLException {
        db.executeQuery(String.format("SELECT 1 FROM " + (old ? "u" : "t") + " WHERE id = %d", id)); // expect: valid
    }

    public void sameGetterTwice(Statement db, UUID id) throws SQLException {
        String q = "SELECT ";
        if (id.version() > 3) q += "(";
        q += "1";
        if (id.version() > 3) q += ")";
        db.executeQuery(q); // expect: unknown
    }
}
