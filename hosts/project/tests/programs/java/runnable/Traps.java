// Dialect: postgres. Each of these makes a broken query in a way that is easy to overlook.
import java.sql.*;
import java.util.*;
import java.util.function.*;
import java.util.stream.*;

public class Traps {
    private static final List<String> TESTS = new ArrayList<>(List.of("a"));
    private static final String[] WORDS = {"SELECT", "1"};
    private static final Map<String, String> TABLES = new HashMap<>();
    private final List<String> joins = new ArrayList<>();
    private String tail = "";
    private int depth;

    static {
        table("a", "orders");
        table("id", "order");
    }

    private static void table(String key, String name) {
        TABLES.put(key, name);
    }

    private static List<String> tests() {
        return TESTS;
    }

    public void aChange() {
        tests().add("");
        WORDS[1] = "(";
        Optional.of(joins).ifPresent(all -> all.add("JOIN"));
        depth++;
    }

    public void changedElsewhere(Statement db) throws SQLException {
        db.execute("SELECT 1 WHERE " + String.join(" AND ", TESTS)); // expect: unknown
        db.execute(WORDS[0] + " " + WORDS[1]); // expect: unknown
        db.execute("SELECT 1 FROM t " + String.join(" ", joins)); // expect: unknown
        db.execute(depth > 0 ? "SELECT (" : "SELECT 1"); // expect: syntax
        db.execute("SELECT 1 FROM " + TABLES.getOrDefault("id", "t")); // expect: unknown
    }

    private int spoil() {
        tail = " WHERE";
        return 1;
    }

    public void changedByAnOperand(Statement db) throws SQLException {
        tail = "";
        db.execute("SELECT " + spoil() + tail); // expect: syntax
    }

    public void shortCircuit(Statement db, boolean a) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT (1");
        if (a && q.append(")") != null) q.append(" + 1");
        db.execute(q.toString()); // expect: syntax
    }

    public void missingKey(Statement db, boolean a) throws SQLException {
        Map<String, String> words = Map.of("a", "SELECT");
        db.execute(words.get(a ? "a" : "b") + " 1"); // expect: unknown
    }

    public void unsetElement(Statement db) throws SQLException {
        String[] words = new String[2];
        words[1] = "1";
        db.execute(String.join(" ", words)); // expect: syntax
    }

    public void removedByIndex(Statement db) throws SQLException {
        List<String> words = new ArrayList<>(List.of("SELECT", "1"));
        words.remove(0);
        db.execute(String.join(" ", words)); // expect: syntax
    }

    public void listOverAnArray(Statement db) throws SQLException {
        String[] words = {"SELECT", "1"};
        Arrays.asList(words).set(1, "(");
        db.execute(String.join(" ", words)); // expect: syntax
    }

    public void partOfAList(Statement db) throws SQLException {
        List<String> words = new ArrayList<>(List.of("SELECT", "1"));
        words.subList(0, 1).clear();
        db.execute(String.join(" ", words)); // expect: unknown
    }

    public void entrySetByItsValue(Statement db) throws SQLException {
        Map<String, String> words = new LinkedHashMap<>(Map.of("SELECT", "1"));
        for (Map.Entry<String, String> entry : words.entrySet()) entry.setValue("(");
        db.execute("SELECT " + words.get("SELECT")); // expect: unknown
    }

    public void builderInAMap(Statement db) throws SQLException {
        Map<String, StringBuilder> queries = new HashMap<>();
        StringBuilder q = new StringBuilder("SELECT 1");
        queries.put("q", q);
        queries.computeIfPresent("q", (key, old) -> old.append(" +"));
        db.execute(q.toString()); // expect: unknown
    }

    public void buildersMadeInALoop(Statement db, int n) throws SQLException {
        List<StringBuilder> all = new ArrayList<>();
        for (int i = 0; i < n; i++) all.add(new StringBuilder("SELECT 1"));
        for (StringBuilder q : all) q.append(" +");
        for (StringBuilder q : all) db.execute(q.toString()); // expect: syntax
    }

    public void oneBuilderManyTimes(Statement db, int n) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1");
        for (StringBuilder same : Collections.nCopies(n, q)) same.append(" +");
        db.execute(q.toString()); // expect: syntax
    }

    public void methodReference(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1");
        Consumer<String> add = q::append;
        add.andThen(text -> {}).accept(" +");
        db.execute(q.toString()); // expect: unknown
    }

    public void caughtAsTheParent(Statement db, int n) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT (1");
        try {
            if (n > 1) throw new java.io.FileNotFoundException();
            q.append(")");
        } catch (java.io.IOException e) {
            System.err.println("missing");
        }
        db.execute(q.toString()); // expect: syntax
    }

    static class Refusal extends IllegalStateException {}

    private static void close(StringBuilder q, boolean refuse) {
        if (refuse) throw new Refusal();
        q.append(")");
    }

    public void ownException(Statement db, boolean refuse) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT (1");
        try {
            close(q, refuse);
        } catch (RuntimeException e) {
            System.err.println("refused");
        }
        db.execute(q.toString()); // expect: syntax
    }

    public void nullCaught(Statement db, boolean none) throws SQLException {
        String limit = none ? null : "1", q = "SELECT 1 LIMIT ";
        try {
            q += limit.trim();
        } catch (NullPointerException e) {
            System.err.println("no limit");
        }
        db.execute(q); // expect: syntax
    }

    public void closedByAResource(Statement db) throws Exception {
        StringBuilder q = new StringBuilder("SELECT 1");
        try (AutoCloseable group = () -> q.append(")")) {
            q.append(" + 1");
        }
        db.execute(q.toString()); // expect: syntax
    }

    static class Base {
        String table = "t";

        Base() {
            table = name();
        }

        String name() {
            return "t";
        }
    }

    static class Late extends Base {
        String own = "u";

        String name() {
            return own;
        }
    }

    public void readBeforeItIsSet(Statement db) throws SQLException {
        db.execute("SELECT 1 FROM " + new Late().table); // expect: syntax
    }

    private static String print(Object value) {
        return "(";
    }

    private static String print(String value) {
        return "1";
    }

    public void overloadByStaticType(Statement db) throws SQLException {
        Object value = "text";
        db.execute("SELECT " + print(value)); // expect: syntax
    }

    public void minusMinus(Statement db, int n) throws SQLException {
        db.execute("SELECT (1 -" + n + ")"); // expect: syntax
    }

    public void splitDropsEmptyEnds(Statement db) throws SQLException {
        db.execute(String.join(" + 1 ", "SELECT (1,".split(",")) + "+)"); // expect: syntax
        db.execute("SELECT 1 + " + String.join("1", " ,".split(","))); // expect: syntax
    }

    record Key(int id) {}

    public void equalButNotTheSame(Statement db) throws SQLException {
        List<Key> keys = List.of(new Key(1));
        db.execute(keys.contains(new Key(1)) ? "SELECT (" : "SELECT 1"); // expect: syntax
    }

    public void aListIsAnArrayList(Statement db) throws SQLException {
        Object all = new ArrayList<String>();
        db.execute(all instanceof RandomAccess ? "SELECT (" : "SELECT 1"); // expect: syntax
    }

    public void fractions(Statement db, double share) throws SQLException {
        double half = 1 / 2.0;
        db.execute(half > 0 && half < 1 ? "SELECT (" : "SELECT 1"); // expect: syntax
    }

    public void cutAtAConstant(Statement db) throws SQLException {
        db.execute("SELECT 1 FROM t".substring(0, 13)); // expect: syntax
    }
}
