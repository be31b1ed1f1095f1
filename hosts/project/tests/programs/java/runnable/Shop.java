// Dialect: postgres. Data access in the styles of ordinary projects.
import java.sql.*;
import java.util.*;
import java.util.function.*;
import java.util.stream.*;
import static java.util.stream.Collectors.joining;

public class Shop {
    static String schema = "shop";
    public enum Sort {
        NEWEST("created_at", true), NAME("name", false);
        final String column; final boolean descending;
        Sort(String column, boolean descending) { this.column = column; this.descending = descending; }
        String clause() { return column + (descending ? " DESC" : ""); }
    }
    public enum Column { ID, NAME, PRICE;
        @Override public String toString() { return name().toLowerCase(Locale.ROOT); } }

    private static final Map<Sort, String> ORDER = new EnumMap<>(Sort.class);
    static { ORDER.put(Sort.NEWEST, "created_at DESC"); ORDER.put(Sort.NAME, "name"); }
    private static final Map<String, String> SORTS = Map.of("id", "p.id", "new", "p.created_at DESC");
    private static final List<String> COLUMNS = List.of("id", "name", "price");
    private static final String ALL = Arrays.stream(Column.values()).map(Column::toString).collect(joining(", "));

    static final class Select {
        private final List<String> columns = new ArrayList<>(), tests = new ArrayList<>();
        private String table, order;
        private Integer limit;
        static Select of(String... columns) { Select s = new Select(); s.columns.addAll(Arrays.asList(columns)); return s; }
        Select from(String table) { this.table = table; return this; }
        Select where(String test) { tests.add(test); return this; }
        Select whereIf(boolean wanted, String test) { return wanted ? where(test) : this; }
        Select orderBy(String order) { this.order = order; return this; }
        Select limit(int limit) { this.limit = limit; return this; }
        String build() {
            StringBuilder q = new StringBuilder("SELECT ").append(columns.isEmpty() ? "*" : String.join(", ", columns)).append(" FROM ").append(table);
            if (!tests.isEmpty()) q.append(" WHERE ").append(String.join(" AND ", tests));
            if (order != null) q.append(" ORDER BY ").append(order);
            if (limit != null) q.append(" LIMIT ").append(limit);
            return q.toString();
        }
    }

    public void fluent(Statement db, boolean a, boolean b, Sort sort) throws SQLException {
        db.execute(Select.of("a", "b").from("t").whereIf(a, "a = 1").whereIf(b, "b = 2").orderBy(sort.clause()).limit(5).build()); // expect: valid
        db.execute(Select.of().whereIf(a, "a = 1").build()); // expect: syntax
    }

    public void constants(Statement db, Sort sort, String key) throws SQLException {
        db.execute("SELECT " + ALL + " FROM " + schema + ".t"); // expect: valid
        db.execute("SELECT * FROM t ORDER BY " + ORDER.get(sort)); // expect: valid
        db.execute("SELECT * FROM t p ORDER BY " + SORTS.getOrDefault(key, "p.id")); // expect: valid
        db.execute("UPDATE t SET " + COLUMNS.stream().skip(1).map(c -> c + " = ?").collect(joining(", ")) + " WHERE id = ?"); // expect: valid
        db.execute("INSERT INTO t (" + String.join(", ", COLUMNS.subList(1, COLUMNS.size())) + ") VALUES (?, ?)"); // expect: valid
        db.execute("INSERT INTO t (" + String.join(", ", COLUMNS) + ") VALUES (" + "?, ".repeat(COLUMNS.size() - 1) + "?)"); // expect: valid
    }

    public void enumSets(Statement db, Set<Column> wanted) throws SQLException {
        db.execute("SELECT " + EnumSet.allOf(Column.class).stream().map(Enum::name).collect(joining(", ")) + " FROM t"); // expect: valid
        if (wanted.isEmpty()) return;
        db.execute("UPDATE t SET " + wanted.stream().map(c -> c + " = ?").collect(joining(", "))); // expect: valid
    }

    public void placeholders(Statement db, List<Long> ids) throws SQLException {
        if (ids == null || ids.size() < 1) return;
        String[] each = new String[ids.size()];
        Arrays.fill(each, "?");
        db.execute("SELECT 1 WHERE a IN (" + String.join(",", each) + ")"); // expect: valid
        db.execute("SELECT 1 WHERE a IN (" + ",?".repeat(ids.size()).substring(1) + ")"); // expect: valid
        db.execute("SELECT 1 WHERE a IN (" + "?,".repeat(ids.size()).replaceAll(",$", "") + ")"); // expect: valid
        db.execute("SELECT 1 WHERE a IN " + ids.toString().replace('[', '(').replace(']', ')')); // expect: valid
        db.execute("SELECT 1 WHERE a IN (" + ids.stream().map(Object::toString).reduce((a, b) -> a + "," + b).orElseThrow() + ")"); // expect: valid
        db.execute("SELECT 1 WHERE a IN (" + new String(new char[ids.size() - 1]).replace("\0", "?,") + "?)"); // expect: valid
        db.execute("SELECT 1 WHERE a IN (" + ids.stream().distinct().sorted().map(id -> Long.toString(id)).collect(joining(",")) + ")"); // expect: valid
        db.execute("SELECT 1 WHERE a IN (" + ids.stream().filter(id -> id > 0).map(id -> "?").collect(joining(",")) + ")"); // expect: syntax
    }

    public void arrayFilled(Statement db, List<Long> ids) throws SQLException {
        if (ids.isEmpty()) return;
        String[] each = new String[ids.size()];
        for (int i = 0; i < each.length; i++) each[i] = "a = ?";
        db.execute("SELECT 1 WHERE " + String.join(" OR ", each)); // expect: valid
    }

    public void chunks(Statement db, List<Long> ids) throws SQLException {
        for (int from = 0; from < ids.size(); from += 2) {
            List<Long> chunk = ids.subList(from, Math.min(from + 2, ids.size()));
            db.execute("DELETE FROM t WHERE id IN (" + String.join(",", Collections.nCopies(chunk.size(), "?")) + ")"); // expect: valid
        }
    }

    public void rows(Statement db, int rows) throws SQLException {
        if (rows <= 0) throw new IllegalArgumentException();
        StringBuilder q = new StringBuilder("INSERT INTO t (a, b) VALUES ");
        for (int i = 0; i < rows; i++) q.append("(?, ?)").append(i < rows - 1 ? ", " : ";");
        db.execute(q.toString()); // expect: valid
        StringBuilder r = new StringBuilder("INSERT INTO t (a, b) VALUES ");
        for (int i = 1; i <= rows; i++) { r.append("(?, ?)"); if (i != rows) r.append(','); }
        db.execute(r.toString()); // expect: valid
        StringBuilder s = new StringBuilder("INSERT INTO t (a, b) VALUES ");
        int left = rows;
        while (left-- > 0) s.append(left == 0 ? "(?, ?)" : "(?, ?),");
        db.execute(s + " RETURNING " + left); // expect: valid
    }

    public void iterator(Statement db, Map<String, Integer> values) throws SQLException {
        if (values.isEmpty()) return;
        StringBuilder q = new StringBuilder("UPDATE t SET ");
        for (Iterator<Map.Entry<String, Integer>> it = values.entrySet().iterator(); it.hasNext(); ) {
            q.append("a = ").append(it.next().getValue());
            if (it.hasNext()) q.append(", ");
        }
        db.execute(q.toString()); // expect: valid
    }

    public void parameters(Statement db, String name, Integer min, boolean paid) throws SQLException {
        List<Object> values = new ArrayList<>();
        StringBuilder q = new StringBuilder("SELECT * FROM t");
        if (name != null && !name.isBlank()) { q.append(values.isEmpty() ? " WHERE" : " AND").append(" name = ?"); values.add(name); }
        if (min != null) { q.append(values.isEmpty() ? " WHERE" : " AND").append(" n >= ?"); values.add(min); }
        db.execute(q.toString()); // expect: valid
        if (paid) q.append(q.indexOf("WHERE") < 0 ? " WHERE" : " AND").append(" paid");
        db.execute(q.toString()); // expect: valid
    }

    public void lengthTest(Statement db, boolean a, boolean b) throws SQLException {
        StringBuilder q = new StringBuilder("UPDATE t SET ");
        int start = q.length();
        if (a) q.append("a = 1");
        if (b) q.append(q.length() > start ? ", " : "").append("b = 2");
        if (q.length() == start) return;
        db.execute(q + " WHERE id = 1"); // expect: valid
    }

    public void optionals(Statement db, Optional<Integer> limit, Optional<String> name) throws SQLException {
        String where = Stream.of(name.map(n -> "name = ?"), limit.map(n -> "n < " + n)).flatMap(Optional::stream).collect(joining(" AND "));
        db.execute("SELECT 1 FROM t" + (where.isEmpty() ? "" : " WHERE " + where)); // expect: valid
        String other = Stream.of(name.isPresent() ? "a" : null, limit.isPresent() ? "b" : null).filter(Objects::nonNull).collect(joining(" AND ", " WHERE ", ""));
        db.execute("SELECT 1 FROM t" + other); // expect: syntax
        db.execute("SELECT 1 FROM t" + limit.or(() -> Optional.of(3)).map(n -> " LIMIT " + n).get()); // expect: valid
    }

    public void blocks(Statement db, Sort sort, int page) throws SQLException {
        String order = switch (sort) { case NEWEST -> "a DESC"; case NAME -> { String c = "b"; yield c + " ASC"; } };
        String paged = """
            SELECT *
              FROM t -- all of them
             ORDER BY %s \
            LIMIT %d""".stripIndent().formatted(order, page);
        db.execute(paged); // expect: valid
        String q = """
            SELECT * FROM t ORDER BY """ + order;
        db.execute(q); // expect: syntax
        db.execute("SELECT a\nFROM t".lines().map(String::strip).collect(joining(" "))); // expect: valid
        db.execute("SELECT a FROM t".indent(2)); // expect: valid
        db.execute("SELECT {c} FROM {t}".replace("{c}", "a").replace("{t}", "t")); // expect: valid
    }

    sealed interface Test permits Equal, Both, Not {}
    record Equal(Column column, int value) implements Test {}
    record Both(Test left, Test right) implements Test {}
    record Not(Test inner) implements Test {}

    private static void render(Test test, StringBuilder out) {
        if (test instanceof Equal e) out.append(e.column()).append(" = ").append(e.value());
        else if (test instanceof Both b) { out.append('('); render(b.left(), out); out.append(" AND "); render(b.right(), out); out.append(')'); }
        else if (test instanceof Not n) { out.append("NOT "); render(n.inner(), out); }
        else throw new IllegalStateException();
    }

    public void tree(Statement db, int depth) throws SQLException {
        Test test = new Equal(Column.ID, 1);
        for (int i = 0; i < depth; i++) test = new Both(test, new Not(test));
        StringBuilder q = new StringBuilder("SELECT 1 WHERE ");
        render(test, q);
        db.execute(q.toString()); // expect: valid
    }

    public void script(Statement db) throws SQLException {
        for (String one : "CREATE TABLE a (x int);\nCREATE TABLE b (y int);\n".split(";\\s*")) db.execute(one); // expect: valid
        for (String table : new String[] {"a", "b"}) db.addBatch("TRUNCATE " + table); // expect: valid
        Deque<String> parts = new ArrayDeque<>();
        parts.push("FROM t"); parts.push("SELECT a");
        db.execute(String.join(" ", parts)); // expect: valid
    }

    private static String quote(String text) { return "'" + text.replace("'", "''") + "'"; }
    private static String name(String text) {
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (c < 'a' || c > 'z') throw new IllegalArgumentException(text);
        }
        return "\"t" + text + "\"";
    }
    private static String escape(String text) {
        StringBuilder out = new StringBuilder("'");
        for (char c : text.toCharArray()) { if (c == '\'') out.append('\''); out.append(c); }
        return out.append('\'').toString();
    }
    private static String escapeByPosition(String text) {
        StringBuilder out = new StringBuilder("'");
        for (int i = 0; i < text.length(); i++) { char c = text.charAt(i); if (c == '\'') out.append(c); out.append(c); }
        return out.append('\'').toString();
    }
    private static String lower(String text) {
        if (!text.chars().allMatch(Character::isLetterOrDigit)) throw new IllegalArgumentException();
        return "\"t" + text + "\"";
    }

    public void quoting(Statement db, String text) throws SQLException {
        db.execute("SELECT " + quote(text)); // expect: valid
        db.execute("SELECT " + escape(text)); // expect: valid
        db.execute("SELECT " + escapeByPosition(text)); // expect: valid
        db.execute("SELECT " + name(text)); // expect: valid
        db.execute("SELECT " + lower(text)); // expect: valid
    }

    public void exclusive(Statement db, Sort sort, double least) throws SQLException {
        db.execute("SELECT 1" + (sort == Sort.NAME ? " a" : "") + (sort.equals(Sort.NEWEST) ? " b" : "")); // expect: valid
        db.execute("SELECT 1" + (least > 0.5 ? " a" : "") + (0.5 >= least ? " b" : "")); // expect: valid
        db.execute("SELECT 1" + (least > 0 ? " a" : "") + (least >= 0 ? " b" : "")); // expect: syntax
    }

    enum Clause { SELECT, FROM, WHERE }
    public void ordered(Statement db, boolean a) throws SQLException {
        Map<Clause, String> parts = new EnumMap<>(Clause.class);
        parts.put(Clause.FROM, "FROM t"); parts.put(Clause.SELECT, "SELECT a");
        if (a) parts.put(Clause.WHERE, "WHERE a");
        db.execute(String.join(" ", parts.values())); // expect: valid
        TreeMap<Integer, String> steps = new TreeMap<>();
        steps.put(2, "FROM t"); steps.put(1, "SELECT a");
        db.execute(String.join(" ", steps.values())); // expect: valid
    }

    public void numbers(Statement db, double rate, long id, boolean flag) throws SQLException {
        db.execute("SELECT " + Math.round(rate) + ", " + Math.floorMod(id, 4) + ", " + Long.signum(id) + ", " + (flag ? 1 : 0)); // expect: valid
        db.execute("SELECT '" + java.sql.Date.valueOf(java.time.LocalDate.now()) + "', '" + new Timestamp(id) + "'"); // expect: valid
        db.execute("SELECT " + java.math.BigDecimal.valueOf(rate).setScale(2, java.math.RoundingMode.UP).toPlainString()); // expect: valid
        db.execute("SELECT " + java.util.concurrent.TimeUnit.DAYS.toSeconds(id) + ", " + Math.pow(rate, 2) + ", " + new Random().nextInt(5)); // expect: valid
    }
}
