// Dialect: postgres. Branches, loops, early exits and exceptions.
import java.sql.*;
import java.util.*;

public class Control {
    enum Sort { NAME, DATE, SIZE }

    public void everyCase(Statement db, Sort sort) throws SQLException {
        String column = switch (sort) {
            case NAME -> "name";
            case DATE, SIZE -> {
                String prefix = "t.";
                yield prefix + "placed";
            }
        };
        db.executeQuery("SELECT id FROM t ORDER BY " + column); // expect: valid
    }

    public void everyCaseWithoutDefault(Statement db, Sort sort) throws SQLException {
        String q = "SELECT id FROM t ORDER BY ";
        switch (sort) {
            case NAME: q += "name"; break;
            case DATE:
            case SIZE: q += "placed"; break;
        }
        db.executeQuery(q); // expect: valid
    }

    public void caseForgotten(Statement db, Sort sort) throws SQLException {
        String q = "SELECT id FROM t ORDER BY ";
        switch (sort) {
            case NAME: q += "name"; break;
            case DATE: q += "placed"; break;
        }
        db.executeQuery(q); // expect: syntax
    }

    public void fallsThrough(Statement db, int kind) throws SQLException {
        String q = "SELECT id FROM t";
        switch (kind) {
            case 1: q += " WHERE a";
            case 2: q += " WHERE b"; break;
            default: q += " LIMIT 1";
        }
        db.executeQuery(q); // expect: syntax
    }

    public void switchOnText(Statement db, String column) throws SQLException {
        switch (column) {
            case "a": case "b": break;
            default: column = "id";
        }
        db.executeQuery("SELECT id FROM t ORDER BY " + column); // expect: valid
    }

    public void sameTestTwice(Statement db, Integer low) throws SQLException {
        String q = "SELECT id FROM t WHERE ";
        if (low != null) q += "(id > " + low + " AND ";
        q += "paid";
        if (low != null) q += ")";
        db.executeQuery(q); // expect: valid
    }

    public void testedVariableChanges(Statement db, boolean open, boolean other) throws SQLException {
        String q = "SELECT ";
        if (open) q += "(";
        q += "1";
        open = other;
        if (open) q += ")";
        db.executeQuery(q); // expect: syntax
    }

    public void separatorVariable(Statement db, Set<Integer> ids) throws SQLException {
        String q = "SELECT id FROM t", glue = " WHERE ";
        for (Iterator<Integer> each = ids.iterator(); each.hasNext(); ) {
            q += glue + "id = " + each.next();
            glue = " OR ";
        }
        db.executeQuery(q); // expect: valid
    }

    public void commaWhileMore(Statement db, List<Integer> ids) throws SQLException {
        if (ids.size() < 1) return;
        StringBuilder q = new StringBuilder("SELECT ");
        Iterator<Integer> each = ids.iterator();
        while (each.hasNext()) {
            q.append(each.next());
            if (each.hasNext()) q.append(", ");
        }
        db.executeQuery(q + " FROM t"); // expect: valid
    }

    public void commaUnlessLast(Statement db, int[] ids) throws SQLException {
        if (ids == null || ids.length == 0) return;
        String q = "SELECT id FROM t WHERE id IN (";
        for (int i = 0; i < ids.length; i++) {
            q += ids[i];
            if (i < ids.length - 1) q += ",";
        }
        db.executeQuery(q + ")"); // expect: valid
    }

    public void skippedFirst(Statement db, int[] ids) throws SQLException {
        if (ids.length == 0) return;
        String q = "SELECT id FROM t WHERE id IN (";
        for (int i = 0; i < ids.length; i++) {
            if (ids[i] == 0) continue;
            if (i > 0) q += ",";
            q += ids[i];
        }
        db.executeQuery(q + ")"); // expect: syntax
    }

    public void counter(Statement db, boolean a, boolean b) throws SQLException {
        int n = 0;
        String q = "SELECT id FROM t";
        if (a) q += (n++ == 0 ? " WHERE " : " AND ") + "a";
        if (b) q += (n++ == 0 ? " WHERE " : " AND ") + "b";
        db.executeQuery(q); // expect: valid
    }

    public void atLeastOnce(Connection db, int n) throws SQLException {
        String q = "INSERT INTO t VALUES ";
        String comma = "";
        do {
            q += comma + "(?)";
            comma = ",";
        } while (--n > 0);
        db.prepareStatement(q); // expect: valid
    }

    public void leavesBothLoops(Statement db, int n) throws SQLException {
        String q = "SELECT 0";
        outer:
        for (int i = 0; i < n; i++) {
            q += " + (1";
            for (int j = 0; j < n; j++) {
                if (j == 1) break outer;
            }
            q += ")";
        }
        db.executeQuery(q); // expect: syntax
    }

    public void thrownHalfWay(Statement db, String limit) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        try {
            q.append(" LIMIT ");
            q.append(Integer.parseInt(limit));
        } catch (NumberFormatException e) {
            System.err.println("no limit");
        }
        db.executeQuery(q.toString()); // expect: syntax
    }

    public void thrownBeforeTheChange(Statement db, String limit) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        try {
            int rows = Integer.parseInt(limit);
            q.append(" LIMIT ");
            q.append(rows);
        } catch (NumberFormatException e) {
            q.append(" LIMIT 10");
        }
        db.executeQuery(q.toString()); // expect: valid
    }

    public void divisionThrows(Statement db, int n) throws SQLException {
        String q = "SELECT id FROM t LIMIT ";
        try {
            q += 100 / n;
        } catch (ArithmeticException e) {
            System.err.println("no pages");
        }
        db.executeQuery(q); // expect: syntax
    }

    private static void close(StringBuilder q, boolean early) {
        try {
            if (early) return;
            q.append(" + 1");
        } finally {
            q.append(")");
        }
    }

    public void closedFinally(Statement db, boolean early) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT (1");
        close(q, early);
        db.executeQuery(q.toString()); // expect: valid
    }

    private static void require(boolean holds) {
        if (!holds) throw new IllegalArgumentException();
    }

    public void guardedByACallee(Connection db, List<String> names) throws SQLException {
        require(!names.isEmpty());
        String marks = String.join(",", Collections.nCopies(names.size(), "?"));
        try (PreparedStatement s = db.prepareStatement("SELECT 1 FROM t WHERE n IN (" + marks + ")")) { // expect: valid
            s.execute();
        }
    }

    private static String nest(int depth) {
        return depth <= 0 ? "SELECT 1" : "SELECT * FROM (" + nest(depth - 1) + ") x";
    }

    public void recursion(Statement db, int depth) throws SQLException {
        db.executeQuery(nest(depth)); // expect: valid
    }

    public void orderOfEvaluation(Statement db) throws SQLException {
        String q = "SELECT 1";
        q = q + (q = " + 2") + q;
        db.executeQuery(q); // expect: valid
    }
}
