// Dialect: postgres. Helper classes, lambdas, and the many ways to place a separator.
import java.sql.*; import java.util.*; import java.util.function.*; import java.util.stream.*;
public class Daos {
    Connection c;
    static class Where {
        private final StringBuilder text = new StringBuilder();
        private final List<Object> args = new ArrayList<>();
        Where add(String t, Object... values) { text.append(text.length() == 0 ? " WHERE " : " AND ").append(t); Collections.addAll(args, values); return this; }
        <T> Where maybe(T v, String t) { if (v != null) add(t, v); return this; }
        Where in(String col, Collection<?> v) { return v.isEmpty() ? this : add(col + " IN (" + v.stream().map(x -> "?").collect(Collectors.joining(",")) + ")", v.toArray()); }
        @Override public String toString() { return text.toString(); }
    }
    public void a(String n, Integer m, Set<Long> ids) throws SQLException {
        c.prepareStatement("SELECT 1" + new Where().maybe(n, "n = ?").maybe(m, "m = ?").in("id", ids)); // expect: valid
        Where w = new Where().maybe(n, "n = ?");
        c.prepareStatement("SELECT 1 FROM t" + w + " AND deleted"); // expect: syntax
    }
    interface Spec { String sql(); default Spec and(Spec o) { return () -> "(" + sql() + " AND " + o.sql() + ")"; } static Spec of(String s) { return () -> s; } }
    public void b(boolean x, int n) throws SQLException {
        Spec s = Spec.of("a");
        if (x) s = s.and(Spec.of("b"));
        c.prepareStatement("SELECT 1 WHERE " + s.sql()); // expect: valid
        c.prepareStatement("SELECT 1 WHERE " + s.and(() -> "").sql()); // expect: syntax
    }
    static abstract class Q<S extends Q<S>> { protected final List<String> w = new ArrayList<>(); abstract S self(); S where(String t) { w.add(t); return self(); } String tail() { return w.isEmpty() ? "" : " WHERE " + String.join(" AND ", w); } }
    static class D extends Q<D> { D self() { return this; } String sql() { return "DELETE FROM t" + tail(); } }
    public void d(boolean x) throws SQLException {
        c.prepareStatement(new D().where("a").where(x ? "b" : "c").sql()); // expect: valid
        c.prepareStatement(new D().where("a").where(x ? "b" : "").sql()); // expect: syntax
    }
    static class Bad extends Exception { final String sql; Bad(String s) { super("x"); sql = s; } }
    private static void open(StringBuilder q, int n) throws Bad { q.append("("); if (n < 0) throw new Bad("SELECT 2"); q.append("1)"); }
    public void e(int n) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT ");
        try { open(q, n); } catch (Bad b) { c.prepareStatement(b.sql); } // expect: valid
        c.prepareStatement(q.toString()); // expect: syntax
        StringBuilder r = new StringBuilder("SELECT ");
        int mark = r.length();
        try { open(r, n); } catch (Bad b) { r.setLength(mark); r.append("0"); }
        c.prepareStatement(r.toString()); // expect: valid
    }
    public void f(List<String> names, Map<String, Object> m) throws SQLException {
        StringBuffer q = new StringBuffer("SELECT 1 WHERE ");
        Iterator<String> it = names.iterator();
        if (!it.hasNext()) return;
        do { it.next(); q.append("a = ?"); } while (it.hasNext() && q.append(" OR ") != null);
        c.prepareStatement(q.toString()); // expect: valid
        String sep = ""; String s = "UPDATE t SET ";
        for (String k : names) { s = s.concat(sep).concat("a = ?"); sep = ", "; }
        c.prepareStatement(s); // expect: valid
        int i = 0; String u = "SELECT ";
        for (String k : names) u += "?" + (++i < names.size() ? "," : "");
        c.prepareStatement(u); // expect: valid
        int j = 0; String v = "SELECT ";
        for (String k : names) v += "?" + (j++ < names.size() ? "," : "");
        c.prepareStatement(v); // expect: syntax
        String w = "SELECT ";
        for (int k = names.size() - 1; k >= 0; k--) w += k > 0 ? "?," : "?";
        c.prepareStatement(w); // expect: valid
        String x = "SELECT ";
        for (int k = names.size(); k > 0; k--) { x += "?"; if (k > 1) x += ","; }
        c.prepareStatement(x); // expect: valid
        String y = "SELECT ";
        for (String k : names) { y += "?"; if (names.indexOf(k) != names.size() - 1) y += ","; }
        c.prepareStatement(y); // expect: syntax
        StringBuilder z = new StringBuilder("SELECT ");
        for (String k : names) z.append("?, ");
        if (z.charAt(z.length() - 2) == ',') z.delete(z.length() - 2, z.length());
        c.prepareStatement(z.toString()); // expect: valid
        StringBuilder t = new StringBuilder("SELECT (");
        for (String k : names) t.append("?,");
        t.setCharAt(t.length() - 1, ')');
        c.prepareStatement(t.toString()); // expect: valid
        StringBuilder o = new StringBuilder("SELECT 1 WHERE");
        for (String k : names) o.append(" a OR");
        c.prepareStatement(o.substring(0, o.lastIndexOf(" OR"))); // expect: valid
        c.prepareStatement(o.delete(o.lastIndexOf("OR"), Integer.MAX_VALUE).toString()); // expect: valid
    }
    @lombok.Builder @lombok.Getter static class F { private String name; private int limit; private Boolean paid; @lombok.Builder.Default private boolean desc = true; }
    public void g(F f) throws SQLException {
        String q = "SELECT 1 FROM t";
        if (f.getName() != null) q += " WHERE n = ?";
        if (Boolean.TRUE.equals(f.getPaid())) q += (f.getName() == null ? " WHERE" : " AND") + " paid";
        c.prepareStatement(q + " ORDER BY a" + (f.isDesc() ? " DESC" : "") + " LIMIT " + f.getLimit()); // expect: valid
    }
    public void h(other.Filter f, Properties p) throws SQLException {
        String q = "SELECT 1 FROM t";
        if (f.getName() != null) q += " WHERE n = ?";
        if (f.isPaid()) q += (f.getName() == null ? " WHERE" : " AND") + " paid";
        if (!f.getIds().isEmpty()) q += " LIMIT greatest(" + f.getIds().stream().map(x -> "?").collect(Collectors.joining(",")) + ")";
        c.prepareStatement(q); // expect: unknown
    }
    private static final String[] DDL = { "CREATE TABLE a (x int)", "CREATE TABLE b (y int,)" };
    private static final List<String> MORE = Stream.of("a", "b").map(t -> "DROP TABLE " + t).toList();
    public void i(int from) throws SQLException {
        try (Statement s = c.createStatement()) {
            for (int v = from; v < DDL.length; v++) s.execute(DDL[v]); // expect: syntax
            s.execute(DDL[0]); // expect: valid
            for (String d : MORE) s.addBatch(d); // expect: valid
            MORE.forEach(d -> { try { s.execute(d); } catch (SQLException e) { throw new RuntimeException(e); } }); // expect: valid
        }
    }
    class Inner { String from() { return " FROM " + table; } }
    private final String table;
    public Daos() { this("users"); }
    private Daos(String table) { this.table = table; }
    public void j() throws SQLException { c.prepareStatement("SELECT 1" + new Inner().from()); } // expect: valid
    public void k(char ch, long n, float r, BitSet b, Boolean flag, int[] xs) throws SQLException {
        c.prepareStatement(String.format("SELECT %1$d, %1$d, %2$.2f, %3$b, '%%', %n 1", n, r, flag)); // expect: valid
        c.prepareStatement("SELECT 1 -" + n + "\n, 2"); // expect: valid
        c.prepareStatement("SELECT (1 -" + n + ")"); // expect: syntax
        c.prepareStatement("SELECT 1 WHERE a IN (0" + Arrays.stream(xs).mapToObj(x -> "," + x).collect(Collectors.joining()) + ")"); // expect: valid
        c.prepareStatement("SELECT ARRAY" + Arrays.toString(xs)); // expect: valid
        c.prepareStatement("SELECT " + xs); // expect: unknown
        c.prepareStatement(java.text.MessageFormat.format("SELECT ''a'' FROM {0} WHERE b = 'x", "t")); // expect: valid
    }
    public void l(int kind) throws SQLException {
        String q;
        switch (kind) { case 0: q = "SELECT 1"; break; case 1: q = "SELECT 2"; break; default: q = null; }
        if (q != null) c.prepareStatement(q); // expect: valid
        String order = null;
        if (kind > 3) order = " ORDER BY a";
        c.prepareStatement("SELECT 1 FROM t WHERE a = 'x'" + order); // expect: syntax
        c.prepareStatement("SELECT 1 FROM t WHERE a = 'x'" + Objects.toString(order, "") + Optional.ofNullable(order).map(o -> ", b").orElse("")); // expect: valid
        var parts = new ArrayList<CharSequence>(); parts.add(new StringBuilder("SELECT")); parts.add("1");
        c.prepareStatement(String.join(" ", parts)); // expect: valid
    }
    public void insert(Statement db, boolean a, boolean b) throws SQLException {
        Map<String, Object> row = new HashMap<>();
        row.put("id", 1); if (a) row.put("a", 2); if (b) row.put("b", 3);
        db.execute("INSERT INTO t (" + String.join(",", row.keySet()) + ") VALUES (" + String.join(",", Collections.nCopies(row.size(), "?")) + ")"); // expect: valid
        db.execute("UPDATE t SET " + row.keySet().stream().map(k -> k + " = ?").collect(Collectors.joining(","))); // expect: valid
        List<String> cols = new ArrayList<>(List.of("id")); if (a) cols.add("a"); if (b) cols.add("b");
        db.execute("INSERT INTO t (" + String.join(",", cols) + ") VALUES (" + cols.stream().map(c -> "?").collect(Collectors.joining(",")) + ")"); // expect: valid
        db.execute("INSERT INTO t (" + String.join(",", cols) + ") VALUES (?" + ",?".repeat(cols.size() - 1) + ")"); // expect: valid
        db.execute("INSERT INTO t (" + String.join(",", cols) + ") VALUES (?" + ",?".repeat(cols.size()) + ")"); // expect: semantic
    }
    public void many(Statement db, int n) throws SQLException {
        if (n < 1) return;
        StringBuilder c = new StringBuilder(), v = new StringBuilder();
        for (int i = 0; i < n; i++) { c.append(i > 0 ? "," : "").append("c" + i); v.append(i > 0 ? ",?" : "?"); }
        db.execute("INSERT INTO t (" + c + ") VALUES (" + v + ")"); // expect: valid
    }
}
