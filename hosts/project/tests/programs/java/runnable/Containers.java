// Dialect: postgres. Collections, streams and Optional.
import java.sql.*;
import java.util.*;
import java.util.function.*;
import java.util.stream.*;

public class Containers {
    private static final List<String> COLUMNS = List.of("id", "name", "placed");
    private static final String[] TABLES = {"orders", "archive"};
    private static final Set<String> SORTABLE = new HashSet<>(Arrays.asList("id", "name"));
    private static final Map<String, String> ORDER = new HashMap<>();

    static {
        ORDER.put("new", "placed DESC");
        ORDER.put("old", "placed");
    }

    public void joinedConstants(Statement db) throws SQLException {
        for (String table : TABLES) {
            db.executeQuery("SELECT " + String.join(", ", COLUMNS) + " FROM " + table); // expect: valid
        }
    }

    public void allowList(Statement db, String sort) throws SQLException {
        if (!SORTABLE.contains(sort)) sort = "id";
        db.executeQuery("SELECT id FROM t ORDER BY " + sort); // expect: valid
    }

    public void lookedUp(Statement db, String sort) throws SQLException {
        db.executeQuery("SELECT id FROM t ORDER BY " + ORDER.getOrDefault(sort, "id")); // expect: valid
    }

    public void conditions(Connection db, String name, Integer age) throws SQLException {
        List<String> tests = new ArrayList<>();
        if (name != null && !name.isEmpty()) tests.add("name = ?");
        if (age != null) tests.add("age = ?");
        String where = String.join(" AND ", tests);
        db.prepareStatement("SELECT id FROM t" + (tests.isEmpty() ? "" : " WHERE " + where)); // expect: valid
        db.prepareStatement("SELECT id FROM t WHERE " + where); // expect: syntax
    }

    public void clausesInOrder(Statement db, boolean paid, boolean few) throws SQLException {
        var parts = new LinkedList<String>();
        parts.add("SELECT id FROM t");
        if (paid) parts.add("WHERE paid");
        if (few) parts.add("LIMIT 5");
        db.executeQuery(String.join(" ", parts)); // expect: valid
    }

    public void reversedByTheLibrary(Statement db) throws SQLException {
        List<String> parts = new ArrayList<>(List.of("SELECT id", "FROM t"));
        Collections.reverse(parts);
        db.executeQuery(String.join(" ", parts)); // expect: syntax
    }

    public void elementReplaced(Statement db) throws SQLException {
        String[] parts = {"SELECT id", "FROM t"};
        String[] same = parts;
        same[1] = "FROM";
        db.executeQuery(parts[0] + " " + parts[1]); // expect: syntax
    }

    public void streamed(Statement db, List<Long> ids) throws SQLException {
        String list = ids.stream().map(String::valueOf).collect(Collectors.joining(", ", "(", ")"));
        if (ids.size() > 0) db.executeQuery("SELECT 1 FROM t WHERE id IN " + list); // expect: valid
        db.executeQuery("SELECT 2 FROM t WHERE id IN " + list); // expect: syntax
    }

    public void filteredAfterTheGuard(Connection db, List<Long> ids) throws SQLException {
        if (ids.isEmpty()) return;
        String marks = ids.stream().filter(id -> id > 0).map(id -> "?").collect(Collectors.joining(","));
        db.prepareStatement("SELECT 1 FROM t WHERE id IN (" + marks + ")"); // expect: syntax
    }

    public void insertOfAllColumns(Connection db) throws SQLException {
        String marks = COLUMNS.stream().map(c -> "?").collect(Collectors.joining(", "));
        db.prepareStatement("INSERT INTO t (" + String.join(", ", COLUMNS) + ") VALUES (" + marks + ")"); // expect: valid
    }

    public void range(Connection db, int rows) throws SQLException {
        if (rows <= 0) return;
        String values = IntStream.range(0, rows).mapToObj(i -> "(?, ?)").collect(Collectors.joining(", "));
        db.prepareStatement("INSERT INTO t (a, b) VALUES " + values); // expect: valid
    }

    public void forEachAppends(Statement db, List<Integer> ids) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t WHERE false");
        ids.forEach(id -> q.append(" OR id = ").append(id));
        db.executeQuery(q.toString()); // expect: valid
        ids.stream().forEach(id -> q.append(" OR"));
        db.executeQuery(q.toString()); // expect: syntax
    }

    public void entries(Connection db, boolean name) throws SQLException {
        Map<String, Object> values = new LinkedHashMap<>();
        values.put("paid", true);
        if (name) values.put("name", "x");
        StringJoiner set = new StringJoiner(", ");
        for (Map.Entry<String, Object> entry : values.entrySet()) set.add(entry.getKey() + " = ?");
        db.prepareStatement("UPDATE t SET " + set); // expect: valid
    }

    public void optional(Statement db, Optional<Integer> limit) throws SQLException {
        db.executeQuery("SELECT id FROM t" + limit.map(n -> " LIMIT " + n).orElse("")); // expect: valid
        StringBuilder q = new StringBuilder("SELECT id FROM t ORDER BY id");
        limit.ifPresent(n -> q.append("LIMIT ").append(n));
        db.executeQuery(q.toString()); // expect: syntax
    }

    public void listPrinted(Statement db, List<Integer> ids) throws SQLException {
        if (ids.isEmpty()) return;
        db.executeQuery("SELECT 1 FROM t WHERE id IN " + ids.toString().replace('[', '(').replace(']', ')')); // expect: valid
        db.executeQuery("SELECT 1 FROM t WHERE id IN (" + ids + ")"); // expect: syntax
    }

    public void functionValue(Statement db) throws SQLException {
        Function<String, String> quote = name -> '"' + name + '"';
        Supplier<String> table = () -> quote.apply("order");
        db.executeQuery("SELECT id FROM " + table.get()); // expect: valid
    }

    public void clearedAfterTheGuard(Statement db, List<Integer> ids) throws SQLException {
        if (ids.isEmpty()) return;
        ids.removeIf(id -> id < 1);
        String list = ids.stream().map(Object::toString).collect(Collectors.joining(","));
        db.executeQuery("SELECT 1 FROM t WHERE id IN (" + list + ")"); // expect: syntax
    }
}
