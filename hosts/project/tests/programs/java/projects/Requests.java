// Dialect: postgres. Fields, overloads, checks of request data, and the rarer corners of the library.
import java.sql.*;
import java.util.*;
import java.util.function.*;
import java.util.stream.*;
import javax.servlet.http.*;

public class Requests {
    private final StringBuilder shared = new StringBuilder();
    private String where = "";
    private boolean hasWhere;
    private Connection conn;
    private static int counter;
    private static final String BASE;
    static { BASE = "SELECT * FROM t"; }
    interface Tables { String USERS = "users"; String ALL = "SELECT * FROM " + USERS; }

    private void and(String test) { shared.append(hasWhere ? " AND " : " WHERE ").append(test); hasWhere = true; }
    public void fieldsReset(boolean a, boolean b) throws SQLException {
        shared.setLength(0); hasWhere = false; shared.append(BASE);
        if (a) and("a"); if (b) and("b");
        conn.prepareStatement(shared.toString()); // expect: valid
    }
    public void fieldsNotReset(boolean a, boolean b) throws SQLException {
        shared.setLength(0); shared.append(BASE);
        if (a) and("a"); if (b) and("b");
        conn.prepareStatement(shared.toString()); // expect: syntax
    }
    public void setWhere(int id) { where = " WHERE id = " + id; }
    public void clear() { where = ""; }
    public void useWhere() throws SQLException {
        conn.prepareStatement(Tables.ALL + where); // expect: valid
        conn.prepareStatement(Tables.ALL + where + " AND x"); // expect: syntax
    }
    private static String q(int n) { return String.valueOf(n); }
    private static String q(String s) { return "'" + s.replace("'", "''") + "'"; }
    private static String q(Object o) { return o.toString(); }
    private static String q(long n) { return n + "L("; }
    public void overloads(String s, short n, Integer boxed) throws SQLException {
        conn.prepareStatement("SELECT " + q(s) + ", " + q(n) + ", " + q('a')); // expect: valid
        Object o = s;
        conn.prepareStatement("SELECT " + q(o)); // expect: unknown
        conn.prepareStatement("SELECT " + q(n * 2L)); // expect: syntax
        conn.prepareStatement("SELECT " + q(boxed)); // expect: valid
    }
    static class A { String t() { return "a"; } static String s() { return "a"; } String f = "a"; private String p() { return "a"; } String viaP() { return p(); } }
    static class B extends A { String t() { return "("; } static String s() { return "("; } String f = "("; private String p() { return "("; } }
    public void hiding() throws SQLException {
        A a = new B();
        conn.prepareStatement("SELECT " + a.t()); // expect: syntax
        conn.prepareStatement("SELECT " + a.s() + a.f + a.viaP()); // expect: valid
    }
    public void fall(int n) throws SQLException {
        String q = "SELECT 1";
        switch (n) { case 1: q += " LIMIT 1"; case 2: q += " LIMIT 2"; break; default: }
        conn.prepareStatement(q); // expect: syntax
    }
    public void letters(HttpServletRequest r) throws SQLException {
        String s = r.getParameter("a");
        for (int i = 0; i < s.length(); i++) if (!Character.isLetter(s.charAt(i))) return;
        conn.prepareStatement("SELECT '" + s + "'"); // expect: valid
    }
    public void letters2(HttpServletRequest r) throws SQLException {
        String s = r.getParameter("a");
        for (char c : s.toCharArray()) if (c == '\'' || c == 0) return;
        conn.prepareStatement("SELECT '" + s + "'"); // expect: valid
    }
    public void parsed(HttpServletRequest r) throws SQLException {
        String s = r.getParameter("a");
        try { Double.parseDouble(s); } catch (NumberFormatException e) { return; }
        conn.prepareStatement("SELECT '" + s + "'"); // expect: valid
    }
    public void uuid(HttpServletRequest r) throws SQLException {
        String s = r.getParameter("a");
        UUID.fromString(s);
        conn.prepareStatement("SELECT '" + s + "'"); // expect: valid
    }
    enum Dir { ASC, DESC }
    public void sw(HttpServletRequest r) throws SQLException {
        String s = r.getParameter("a"), d = r.getParameter("d");
        switch (s) { case "a": case "b": break; default: s = "c"; }
        Dir.valueOf(d);
        conn.prepareStatement("SELECT 1 ORDER BY " + s + " " + d); // expect: valid
    }
    public void allOk(HttpServletRequest r) throws SQLException {
        String[] ids = r.getParameterValues("a");
        if (ids == null || ids.length == 0) return;
        for (String id : ids) if (!id.matches("\\d+")) throw new IllegalArgumentException();
        conn.prepareStatement("SELECT 1 WHERE a IN (" + String.join(",", ids) + ")"); // expect: unknown
    }
    public void allOk2(HttpServletRequest r) throws SQLException {
        List<String> cols = Arrays.asList(r.getParameter("a").split(","));
        if (cols.isEmpty() || !Set.of("a", "b").containsAll(cols)) return;
        conn.prepareStatement("SELECT " + String.join(",", cols)); // expect: unknown
    }
    public void filtered(HttpServletRequest r) throws SQLException {
        String cols = Arrays.stream(r.getParameter("a").split(",")).map(String::trim).filter(Set.of("a", "b")::contains).collect(Collectors.joining(", "));
        conn.prepareStatement("SELECT " + (cols.isEmpty() ? "*" : cols) + " FROM t"); // expect: valid
    }
    public void keys(HttpServletRequest r) throws SQLException {
        Map<String, String> allowed = Map.of("a", "a", "b", "b");
        StringBuilder q = new StringBuilder("SELECT 1 WHERE true");
        for (var e : r.getParameterMap().entrySet()) if (allowed.containsKey(e.getKey())) q.append(" AND ").append(e.getKey()).append(" = ?");
        conn.prepareStatement(q.toString()); // expect: valid
    }
    public void page(HttpServletRequest r) throws SQLException {
        int page = 1;
        try { page = Integer.parseInt(r.getParameter("p")); } catch (NumberFormatException e) { }
        conn.prepareStatement("SELECT 1 LIMIT 10 OFFSET " + (page - 1) * 10); // expect: valid
        conn.prepareStatement("SELECT 1 LIMIT 10 OFFSET " + page + 1 + "-" + page); // expect: valid
    }
    public void grouped(Map<String, List<Integer>> m, List<String> names) throws SQLException {
        Map<Integer, List<String>> by = names.stream().collect(Collectors.groupingBy(String::length));
        for (List<String> g : by.values()) conn.prepareStatement("SELECT 1 WHERE a IN (" + g.stream().map(x -> "?").collect(Collectors.joining(",")) + ")"); // expect: unknown
    }
    public void guava(List<Long> ids) throws SQLException {
        for (List<Long> part : com.google.common.collect.Lists.partition(ids, 10))
            conn.prepareStatement("SELECT 1 WHERE a IN (" + com.google.common.base.Joiner.on(",").join(part) + ")"); // expect: valid
    }
    public void generic(List<String> cols, int n) throws SQLException {
        StringJoiner j = new StringJoiner(" AND ", " WHERE ", "").setEmptyValue("");
        IntStream.range(0, n).forEach(i -> j.add("c" + i + " = ?"));
        conn.prepareStatement("SELECT 1" + j); // expect: valid
        String[] w = {" WHERE "};
        StringBuilder q = new StringBuilder("SELECT 1");
        cols.forEach(c -> { q.append(w[0]).append("a"); w[0] = " AND "; });
        conn.prepareStatement(q.toString()); // expect: valid
        StringBuilder t = new StringBuilder("SELECT 1 WHERE ");
        for (String c : cols) t.append("a AND ");
        conn.prepareStatement(t.substring(0, t.length() - 5)); // expect: valid
        conn.prepareStatement(t + "true"); // expect: valid
        conn.prepareStatement(t.toString().replaceFirst("(WHERE|AND) $", "")); // expect: valid
        conn.prepareStatement("SELECT count(*) " + BASE.substring(BASE.indexOf("FROM"))); // expect: valid
        String s = "SELECT a, b FROM t" + (n > 0 ? " WHERE a" : "") + " ORDER BY a";
        conn.prepareStatement("SELECT count(*) " + s.substring(s.indexOf("FROM"), s.lastIndexOf("ORDER BY"))); // expect: valid
        conn.prepareStatement(s.replaceFirst("(?i)select .*? from", "SELECT count(*) FROM")); // expect: valid
    }
    record Page(int size, Dir dir, String column) { Page { if (!Set.of("a", "b").contains(column)) throw new IllegalArgumentException(); } }
    public void record(Page p) throws SQLException {
        conn.prepareStatement("SELECT 1 ORDER BY a " + p.dir().name() + " LIMIT " + p.size()); // expect: valid
        conn.prepareStatement("SELECT 1 ORDER BY a " + p.dir() + " LIMIT " + p.size()); // expect: valid
        conn.prepareStatement("SELECT 1 ORDER BY " + p.column()); // expect: unknown
    }
    enum Op { EQ { String sql(String c) { return c + " = ?"; } }, IN { String sql(String c) { return c + " IN ?"; } }; abstract String sql(String c); }
    enum Op2 { EQ(c -> c + " = ?"), NE(c -> c + " <> ?"); final UnaryOperator<String> f; Op2(UnaryOperator<String> f) { this.f = f; } }
    public void ops(Op op, Op2 other, Object value) throws SQLException {
        conn.prepareStatement("SELECT 1 WHERE " + op.sql("a")); // expect: syntax
        conn.prepareStatement("SELECT 1 WHERE " + other.f.apply("a")); // expect: valid
        String lit = switch (value) { case null -> "NULL"; case Integer i when i > 0 -> i.toString(); case String s -> q(s); case Boolean b -> b ? "TRUE" : "FALSE"; default -> "?"; };
        conn.prepareStatement("SELECT " + lit); // expect: valid
        conn.prepareStatement("SELECT " + (value instanceof Number ? value.toString() : "?")); // expect: valid
    }
    @FunctionalInterface interface Work<T> { T run(Connection c) throws SQLException; }
    private <T> T tx(Work<T> w) { try { return w.run(conn); } catch (SQLException e) { throw new RuntimeException(e); } }
    public void inTx(boolean a) {
        String q = "SELECT 1" + (a ? " WHERE" : "");
        tx(c -> c.createStatement().execute(q)); // expect: syntax
        java.util.concurrent.CompletableFuture.supplyAsync(() -> tx(c -> c.prepareStatement(q))); // expect: syntax
    }
    public void retry() throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1");
        for (int i = 0; i < 3; i++) {
            try { conn.prepareStatement(q.append(" LIMIT 1").toString()); break; } catch (SQLException e) { } // expect: syntax
        }
    }
    public void batch(List<Integer> rows) throws SQLException {
        StringBuilder q = new StringBuilder(); int n = 0;
        for (int r : rows) {
            q.append(n == 0 ? "INSERT INTO t VALUES " : ",").append("(" + r + ")");
            if (++n == 100) { conn.prepareStatement(q.toString()); q.setLength(0); n = 0; } // expect: valid
        }
        if (n > 0) conn.prepareStatement(q.toString()); // expect: valid
    }
    public void twoArrays(List<String> a) throws SQLException {
        String[] all = new String[a.size()];
        a.stream().map(x -> "?").collect(Collectors.toList()).toArray(all);
        if (all.length > 0) conn.prepareStatement("SELECT " + String.join(",", all)); // expect: valid
        String[][] defs = {{"a", "int"}, {"b", "text"}};
        StringBuilder q = new StringBuilder("CREATE TABLE t (");
        for (int i = 0; i < defs.length; i++) q.append(i > 0 ? ", " : "").append(defs[i][0]).append(' ').append(defs[i][1]);
        conn.prepareStatement(q + ")"); // expect: valid
        conn.prepareStatement("SELECT " + Stream.of("a", "b").collect(Collectors.toMap(x -> x, x -> "?")).keySet().stream().collect(Collectors.joining(","))); // expect: valid
    }
}
