// Dialect: postgres. Searches by enums, beans and maps, through Spring.
import java.sql.*; import java.util.*; import java.util.stream.*;
import org.springframework.jdbc.core.*; import org.springframework.jdbc.core.namedparam.*;
public class Filters {
    public enum S { NEW, PAID; }
    public enum F { ID("id"), NAME("name"); private final String col; F(String c) { col = c; } public String getCol() { return col; }
            public static F of(String s) { for (F f : values()) if (f.col.equals(s)) return f; throw new IllegalArgumentException(); }
            static Optional<F> find(String s) { return Arrays.stream(values()).filter(f -> f.name().equalsIgnoreCase(s)).findFirst(); } }
    public static class Filter { public String name; public Integer min; public List<S> states = new ArrayList<>(); public F sort = F.ID; public boolean desc; }
    public static class Bean { private List<Long> ids; private S s; public List<Long> getIds() { return ids; } public void setIds(List<Long> v) { ids = v; } public S getS() { return s; } public void setS(S v) { s = v; } }
    private final JdbcTemplate j; private final NamedParameterJdbcTemplate n;
    public Filters(JdbcTemplate j) { this.j = j; n = new NamedParameterJdbcTemplate(j); }
    public void byFilter(Filter f, javax.servlet.http.HttpServletRequest r) {
        List<String> w = new ArrayList<>(); if (f.name != null) w.add("name = ?"); if (f.min != null) w.add("n >= " + f.min);
        if (!f.states.isEmpty()) w.add(f.states.stream().map(s -> "'" + s + "'").collect(Collectors.joining(",", "s IN (", ")")));
        j.queryForList("SELECT * FROM t" + (w.isEmpty() ? "" : " WHERE " + String.join(" AND ", w)) + " ORDER BY " + f.sort.getCol() + (f.desc ? " DESC" : "")); // expect: valid
        j.queryForList("SELECT " + F.of(r.getParameter("a")).getCol() + ", " + F.find(r.getParameter("b")).map(F::getCol).orElse("id")); // expect: valid
    }
    public void byBean(Bean b) {
        j.queryForList("SELECT 1 WHERE a IN (" + b.getIds().stream().map(String::valueOf).collect(Collectors.joining(",")) + ")"); // expect: syntax
        if (b.getIds() != null && !b.getIds().isEmpty()) j.queryForList("SELECT 1 WHERE a IN (" + b.getIds().stream().map(String::valueOf).collect(Collectors.joining(",")) + ")"); // expect: valid
        j.queryForList("SELECT 1" + (b.getS() != null ? " WHERE s = '" + b.getS().name() + "'" : "") + (b.getS() == S.PAID ? " AND paid" : "")); // expect: valid
    }
    public void updates(int rows, Map<String, Object> p, String name, Integer age) {
        if (rows <= 0) return;
        StringBuilder s = new StringBuilder("INSERT INTO t (a) VALUES "); int left = rows;
        while (left-- > 0) s.append(left == 0 ? "(?)" : "(?),");
        j.update(s.toString()); // expect: valid
        Map<String, Object> v = new HashMap<>(); if (name != null) v.put("name", name); if (age != null) v.put("age", age);
        if (v.isEmpty()) return;
        n.update("UPDATE t SET " + v.keySet().stream().map(k -> k + " = :" + k).collect(Collectors.joining(", ")), v); // expect: valid
        MapSqlParameterSource m = new MapSqlParameterSource(); String q = "SELECT 1";
        if (name != null) { m.addValue("name", name); q += " WHERE name = :name"; }
        if (age != null) q += (m.hasValue("name") ? " AND" : " WHERE") + " age = :age";
        n.queryForList(q, m); // expect: valid
    }
    public void batches(Map<String, Integer> m, List<List<Integer>> rows, Object[] args) {
        if (m.containsKey("a")) j.update("UPDATE t SET a = " + m.get("a") + (m.containsKey("a") ? "" : "(")); // expect: valid
        for (List<Integer> row : rows) if (!row.isEmpty()) j.update("INSERT INTO t VALUES (" + row.stream().map(x -> "?").collect(Collectors.joining(",")) + ")"); // expect: valid
        if (rows.isEmpty()) return;
        j.update("INSERT INTO t VALUES " + rows.stream().map(row -> row.stream().map(x -> "?").collect(Collectors.joining(",", "(", ")"))).collect(Collectors.joining(","))); // expect: syntax
        j.batchUpdate("INSERT INTO t VALUES (?)", new BatchPreparedStatementSetter() { public void setValues(PreparedStatement p, int i) {} public int getBatchSize() { return 1; } }); // expect: valid
        j.query(new PreparedStatementCreator() { public PreparedStatement createPreparedStatement(Connection c) throws SQLException { return c.prepareStatement("SELECT " + rows.size() + ","); } }, (rs, i) -> 1); // expect: syntax
    }
}
