// Dialect: postgres. Fields, enums, records, overloads and virtual calls.
import java.sql.*;
import java.util.*;

public class Classes {
    interface Names {
        String TABLE = "orders";
        String ALL = "SELECT * FROM " + TABLE;
    }

    private final String table;
    private String order = " ORDER BY id";
    private static String filter = "";

    public Classes() {
        this("orders");
    }

    private Classes(String table) {
        this.table = table;
    }

    public void constant(Statement db) throws SQLException {
        db.executeQuery(Names.ALL + " WHERE paid"); // expect: valid
    }

    public void finalField(Statement db) throws SQLException {
        db.executeQuery("SELECT id FROM " + table); // expect: valid
    }

    public void newestFirst() {
        order = " ORDER BY placed DESC";
    }

    public void fieldSetElsewhere(Statement db) throws SQLException {
        db.executeQuery(Names.ALL + this.order); // expect: valid
    }

    public static void breakTheFilter() {
        filter = " WHERE";
    }

    public void staticSetElsewhere(Statement db) throws SQLException {
        db.executeQuery(Names.ALL + filter); // expect: syntax
    }

    public void localHidesField(Statement db) throws SQLException {
        String order = " ORDER";
        db.executeQuery(Names.ALL + order); // expect: syntax
    }

    enum Direction {
        UP("ASC"), DOWN("DESC");

        final String sql;

        Direction(String sql) {
            this.sql = sql;
        }
    }

    enum Join { INNER, LEFT, SIDEWAYS_TOO }

    enum Test {
        PAID { String sql() { return "paid"; } },
        LATE { String sql() { return "due <"; } };

        abstract String sql();
    }

    public void enumField(Statement db, Direction direction) throws SQLException {
        db.executeQuery("SELECT id FROM t ORDER BY id " + direction.sql); // expect: valid
        db.executeQuery("SELECT id FROM t ORDER BY id " + direction); // expect: syntax
    }

    public void enumName(Statement db, Join join) throws SQLException {
        if (join != Join.SIDEWAYS_TOO) db.executeQuery("SELECT 1 FROM a x " + join.name() + " JOIN b ON true"); // expect: valid
        db.executeQuery("SELECT 1 FROM a x " + join + " JOIN b ON true"); // expect: syntax
    }

    public void enumBody(Statement db, Test test) throws SQLException {
        db.executeQuery("SELECT id FROM t WHERE " + Test.PAID.sql()); // expect: valid
        db.executeQuery("SELECT id FROM t WHERE " + test.sql()); // expect: syntax
    }

    record Page(int size, int number) {
        String sql() {
            return " LIMIT " + size + " OFFSET " + size() * number;
        }
    }

    public void recordMethod(Statement db, int size) throws SQLException {
        db.executeQuery(Names.ALL + new Page(size, 2).sql()); // expect: valid
    }

    private abstract static class Report {
        abstract String columns();

        String tail() {
            return " FROM t";
        }

        final String sql() {
            return "SELECT " + columns() + tail();
        }
    }

    private static class Totals extends Report {
        String columns() {
            return "sum(total)";
        }

        @Override
        String tail() {
            return super.tail() + " GROUP BY day";
        }
    }

    private static class Broken extends Report {
        String columns() {
            return "a, b,";
        }
    }

    public void virtualCall(Statement db, boolean totals) throws SQLException {
        Report known = new Totals();
        db.executeQuery(known.sql()); // expect: valid
        Report either = totals ? known : new Broken();
        db.executeQuery(either.sql()); // expect: syntax
    }

    public void anonymousClass(Statement db, int n) throws SQLException {
        Report report = new Report() {
            String columns() {
                return "id + " + n;
            }
        };
        db.executeQuery(report.sql()); // expect: valid
    }

    private static String literal(int value) {
        return Integer.toString(value);
    }

    private static String literal(String value) {
        return "'" + value.replace("'", "''") + "'";
    }

    private static String list(String first, String... rest) {
        for (String next : rest) first += ", " + next;
        return first;
    }

    public void overloads(Statement db, int id, String name) throws SQLException {
        db.execute("INSERT INTO t (a, b) VALUES (" + list(literal(id), literal(name)) + ")"); // expect: valid
        db.execute("INSERT INTO t (a, b) VALUES (" + list(literal(id)) + ")"); // expect: semantic
    }

    static class Runner {
        void execute(String task) {}
    }

    public void notADatabase(java.util.concurrent.Executor pool) {
        new Runner().execute("not SQL");
        pool.execute(() -> {});
    }

    public void insideALambda(Connection db, java.util.concurrent.Executor pool) {
        String q = "SELECT id FROM";
        pool.execute(() -> {
            try {
                db.createStatement().executeQuery(q); // expect: syntax
            } catch (SQLException e) {
                throw new IllegalStateException(e);
            }
        });
    }
}
