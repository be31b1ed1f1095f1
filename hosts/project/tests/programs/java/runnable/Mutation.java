// Dialect: postgres. Changes that reach a query by a side door.
import java.io.*;
import java.sql.*;
import java.util.*;
import java.util.function.*;
import java.util.stream.*;

public class Mutation {
    interface Step { void run(Statement db) throws SQLException; }

    private static final Step CREATE = db -> db.execute("CREATE TABLE (a int)"); // expect: syntax
    private final Step drop = db -> db.execute("DROP t"); // expect: syntax

    public void stored(Statement db) throws SQLException {
        CREATE.run(db);
        drop.run(db);
    }

    public void throughView(Statement db) throws SQLException {
        String[] columns = {"a", "b"};
        List<String> view = Arrays.asList(columns);
        view.set(1, "");
        db.execute("SELECT " + String.join(", ", columns)); // expect: syntax
    }

    public void behindView(Statement db) throws SQLException {
        String[] columns = {"a", "b"};
        List<String> view = Arrays.asList(columns);
        columns[1] = "";
        db.execute("SELECT " + String.join(", ", view)); // expect: syntax
    }

    public void subList(Statement db) throws SQLException {
        List<String> columns = new ArrayList<>(List.of("a", "b"));
        columns.subList(0, 2).clear();
        db.execute("SELECT (" + String.join(", ", columns) + ")"); // expect: unknown
    }

    public void lateSubList(Statement db) throws SQLException {
        List<String> columns = new ArrayList<>(List.of("a", "b"));
        List<String> first = columns.subList(0, 1);
        columns.set(0, "c");
        columns.set(1, "d");
        first.set(0, "");
        db.execute("SELECT " + columns.get(0) + ", 1"); // expect: unknown
    }

    public void formatter(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder();
        Formatter out = new Formatter(q);
        q.setLength(0);
        q.append("SELECT 1");
        out.format(" +");
        db.execute(q.toString()); // expect: unknown
    }

    public void writer(Statement db) throws SQLException {
        StringWriter text = new StringWriter();
        PrintWriter out = new PrintWriter(text);
        out.print("SELECT 1");
        out.println(" FROM");
        db.execute(text.toString()); // expect: syntax
    }

    public void identity(Statement db, String word) throws SQLException {
        String copy = new String(word);
        db.execute("SELECT " + (copy != "" && copy.isEmpty() ? "(" : "1")); // expect: syntax
    }

    public void computed(Statement db) throws SQLException {
        Map<String, List<String>> parts = new HashMap<>();
        parts.computeIfAbsent("a", key -> new ArrayList<>()).add("x = 1");
        parts.computeIfAbsent("a", key -> new ArrayList<>()).add("");
        db.execute("SELECT 1 WHERE " + String.join(" AND ", parts.get("a"))); // expect: syntax
    }

    public void replacedAll(Statement db) throws SQLException {
        List<String> columns = new ArrayList<>(List.of("a", "b"));
        columns.replaceAll(column -> column + " =");
        db.execute("UPDATE t SET " + String.join(", ", columns)); // expect: syntax
    }

    public void selfAppend(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1 ");
        q.append(q);
        db.execute(q.toString()); // expect: syntax
    }

    public void orderOfOperands(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT (1");
        db.execute(q.toString() + q.append(")").substring(0, 0)); // expect: syntax
    }

    public void orderOfAssignment(Statement db) throws SQLException {
        String q = "SELECT (";
        q += (q = "1");
        db.execute(q); // expect: syntax
    }

    public void charSum(Statement db) throws SQLException {
        db.execute("SELECT a" + ('(' + ')') + " FROM t ORDER BY " + 1 + 2); // expect: valid
        db.execute('(' + ' ' + "SELECT 1)"); // expect: syntax
    }

    public void charCapacity(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder('(');
        db.execute(q.append("SELECT 1)").toString()); // expect: syntax
    }

    public void ignoredResult(Statement db) throws SQLException {
        String q = "SELECT a,";
        q.concat(" b");
        q.substring(0, q.length() - 1);
        db.execute(q); // expect: syntax
    }

    public void appendRange(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT ");
        q.append("(1) ", 0, 2);
        db.execute(q.toString()); // expect: syntax
    }

    public void reversed(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1");
        q.reverse();
        db.execute(q.toString()); // expect: unknown
    }

    private static void add(Appendable out, CharSequence text) {
        try {
            out.append(text);
        } catch (IOException impossible) {
            throw new UncheckedIOException(impossible);
        }
    }

    public void appendable(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1");
        add(q, ",");
        db.execute(q.toString()); // expect: syntax
    }

    public void nullPointer(Statement db, Integer limit) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1 LIMIT ");
        try {
            int count = limit;
            q.append(count);
        } catch (NullPointerException none) {
            // The limit is left out.
        }
        db.execute(q.toString()); // expect: syntax
    }

    public void nullReceiver(Statement db, boolean given) throws SQLException {
        String name = given ? "a" : null;
        StringBuilder q = new StringBuilder("SELECT 1 AS ");
        try {
            q.append(name.trim());
        } catch (NullPointerException none) {
            // The name is left out.
        }
        db.execute(q.toString()); // expect: syntax
    }

    public void failedCast(Statement db, boolean number) throws SQLException {
        Object value = number ? (Object) 1 : "a";
        StringBuilder q = new StringBuilder("SELECT 1 AS ");
        try {
            q.append("x" + (String) value);
        } catch (ClassCastException other) {
            // The name is left out.
        }
        db.execute(q.toString()); // expect: unknown
    }

    public void storedPastTheEnd(Statement db, int at) throws SQLException {
        String[] names = {"a", "b"};
        String q = "SELECT 1 AS ";
        try {
            names[at] = "c";
            q += "d";
        } catch (RuntimeException outside) {
            // The name is left out.
        }
        db.execute(q); // expect: unknown
    }

    public void shortText(Statement db, boolean brief) throws SQLException {
        String name = brief ? "ab" : "abcd";
        String q = "SELECT 1 AS ";
        try {
            q += name.substring(0, 3);
        } catch (IndexOutOfBoundsException brevity) {
            // The name is left out.
        }
        db.execute(q); // expect: syntax
    }

    public void immutable(Statement db) throws SQLException {
        List<String> names = List.of();
        try {
            names.add("a");
        } catch (UnsupportedOperationException refused) {
            // It stays empty.
        }
        db.execute("SELECT (" + String.join(",", names) + ")"); // expect: unknown
    }

    public void removedByValue(Statement db) throws SQLException {
        List<Integer> ids = new ArrayList<>(List.of(1));
        ids.remove(Integer.valueOf(1));
        db.execute("SELECT 1 WHERE a IN (" + ids.stream().map(String::valueOf).collect(Collectors.joining(",")) + ")"); // expect: syntax
    }

    public void sortedSet(Statement db) throws SQLException {
        Set<String> words = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
        words.add("select");
        db.execute(words.contains("SELECT") ? "SELECT (" : "SELECT 1"); // expect: syntax
    }

    public void doubleBrace(Statement db) throws SQLException {
        List<String> columns = new ArrayList<>() {{ add("a"); add(""); }};
        db.execute("SELECT " + String.join(", ", columns)); // expect: syntax
    }

    public void threeArguments(Statement db) throws SQLException {
        StringBuilder q = Stream.of("a", "b").collect(StringBuilder::new, (all, one) -> all.append(one).append(","), StringBuilder::append);
        db.execute("SELECT " + q); // expect: syntax
    }

    public void composed(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1");
        Consumer<StringBuilder> first = it -> it.append(" FROM t");
        first.andThen(it -> it.append(" WHERE")).accept(q);
        db.execute(q.toString()); // expect: unknown
    }

    public void anonymousTask(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1");
        new Thread() {
            private int runs;
            @Override public void run() { runs++; q.append(" +"); }
        }.run();
        db.execute(q.toString()); // expect: syntax
    }

    public void arrayCopy(Statement db) throws SQLException {
        String[] to = {"a"};
        System.arraycopy(new String[] {"("}, 0, to, 0, 1);
        db.execute("SELECT " + to[0]); // expect: unknown
    }

    public void intoArray(Statement db) throws SQLException {
        String[] to = {"a"};
        List.of("(").toArray(to);
        db.execute("SELECT " + to[0]); // expect: syntax
    }

    public void entries(Statement db) throws SQLException {
        Map<String, String> sets = new LinkedHashMap<>(Map.of("a", "1"));
        for (Map.Entry<String, String> set : sets.entrySet()) set.setValue("");
        db.execute("UPDATE t SET a = " + sets.get("a")); // expect: unknown
    }

    public void nested(Statement db, int count) throws SQLException {
        List<StringBuilder> rows = new ArrayList<>();
        for (int i = 0; i < count; i++) rows.add(new StringBuilder("SELECT 1"));
        for (StringBuilder row : rows) row.append(" +");
        for (StringBuilder row : rows) db.execute(row.toString()); // expect: syntax
    }

    public void copies(Statement db, int count) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1");
        for (StringBuilder same : Collections.nCopies(count, q)) same.append(" +");
        db.execute(q.toString()); // expect: syntax
    }

    public void twoNames(Statement db, boolean first) throws SQLException {
        StringBuilder a = new StringBuilder("SELECT 1"), b = new StringBuilder("SELECT 2");
        StringBuilder one = first ? a : b;
        for (int i = 0; i < 3; i++) {
            if (i == 2) one.append(" +");
            one = one == a ? b : a;
        }
        db.execute(a.toString()); // expect: syntax
    }

    public void equalBuilders(Statement db) throws SQLException {
        StringBuilder a = new StringBuilder("x"), b = new StringBuilder("x");
        db.execute(a == b || a.equals(b) ? "SELECT 1" : "SELECT ("); // expect: unknown
    }

    public void builderIsNoText(Statement db) throws SQLException {
        StringBuilder a = new StringBuilder("x");
        db.execute("x".equals(a) ? "SELECT 1" : "SELECT ("); // expect: syntax
    }

    public void finallyWins(Statement db) throws SQLException {
        db.execute(overridden()); // expect: syntax
    }

    private static String overridden() {
        try {
            return "SELECT 1";
        } finally {
            return "SELECT (";
        }
    }

    public void emptyPieces(Statement db) throws SQLException {
        String all = "a,,b";
        db.execute("SELECT " + String.join(", ", all.split(","))); // expect: syntax
    }

    public void nullInJoin(Statement db) throws SQLException {
        String table = null;
        db.execute(String.format("SELECT * FROM %s", table)); // expect: syntax
    }

    public void grouped(Statement db, int n) throws SQLException {
        db.execute(String.format("SELECT 1 LIMIT %,d", n * 1000)); // expect: unknown
    }

    public void keptLambda(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder();
        java.util.concurrent.FutureTask<Object> task = new java.util.concurrent.FutureTask<>(() -> q.append("+"));
        q.setLength(0);
        q.append("SELECT 1");
        task.run();
        db.execute(q.toString()); // expect: syntax
    }
}
