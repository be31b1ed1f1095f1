// Dialect: postgres. Mutable text: aliases, callees, fields and the editing methods.
import java.sql.*;
import java.util.*;

public class Builders {
    public void aliasBreaksIt(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        StringBuilder same = q;
        same.append(" WHERE");
        db.executeQuery(q.toString()); // expect: syntax
    }

    public void aliasMendsIt(Statement db) throws SQLException {
        StringBuffer q = new StringBuffer("SELECT id FROM t WHERE");
        StringBuffer same = q.append(' ');
        same.append("paid");
        db.executeQuery(q.toString()); // expect: valid
    }

    public void copyIsNoAlias(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        StringBuilder copy = new StringBuilder(q);
        String before = q.toString();
        copy.append(" WHERE");
        db.executeQuery(q.toString()); // expect: valid
        q.append(" WHERE");
        db.executeQuery(before); // expect: valid
    }

    public void eitherBuilder(Statement db, boolean left) throws SQLException {
        StringBuilder a = new StringBuilder("SELECT 1");
        StringBuilder b = new StringBuilder("SELECT 2");
        (left ? a : b).append(" +");
        db.executeQuery(a.toString()); // expect: syntax
    }

    private static void rebind(StringBuilder q) {
        q = new StringBuilder();
        q.append(" WHERE");
    }

    public void calleeRebindsItsParameter(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        rebind(q);
        db.executeQuery(q.toString()); // expect: valid
    }

    private static void both(StringBuilder first, StringBuilder second) {
        first.append(" WHERE a = 1");
        second.append(" WHERE b = 2");
    }

    public void passedTwice(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        both(q, q);
        db.executeQuery(q.toString()); // expect: syntax
    }

    public void aliasInAList(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        List<StringBuilder> all = new ArrayList<>();
        all.add(q);
        for (StringBuilder each : all) each.append(" WHERE");
        db.executeQuery(q.toString()); // expect: syntax
    }

    public void changedByTheLibrary(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        new Formatter(q).format(" WHERE");
        db.executeQuery(q.toString()); // expect: unknown
    }

    public void changedLaterByTheLibrary(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder();
        Formatter out = new Formatter(q);
        q.setLength(0);
        q.append("SELECT id FROM t");
        out.format(" WHERE");
        db.executeQuery(q.toString()); // expect: unknown
    }

    public void printedIsUnchanged(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t");
        System.err.println(q);
        db.executeQuery(q.toString()); // expect: valid
    }

    public void lastCommaCut(Statement db, int[] ids) throws SQLException {
        if (ids.length == 0) return;
        StringBuilder q = new StringBuilder(64);
        q.append("DELETE FROM t WHERE id IN (");
        for (int id : ids) q.append(id).append(", ");
        q.setLength(q.length() - 2);
        db.executeUpdate(q + ")"); // expect: valid
    }

    public void lastCommaCutUnguarded(Statement db, int[] ids) throws SQLException {
        StringBuilder q = new StringBuilder("DELETE FROM t WHERE id IN (");
        for (int id : ids) q.append(id).append(",");
        q.deleteCharAt(q.length() - 1);
        db.executeUpdate(q + ")"); // expect: syntax
    }

    public void tailDeleted(Statement db, boolean a) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t WHERE b AND ");
        if (a) q.append("a AND ");
        q.delete(q.length() - " AND ".length(), q.length());
        db.executeQuery(q.toString()); // expect: valid
    }

    public void lastCharacterReplaced(Statement db, List<Long> ids) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT id FROM t WHERE id IN (0,");
        for (Long id : ids) q.append(id).append(',');
        q.setCharAt(q.length() - 1, ')');
        db.executeQuery(q.toString()); // expect: valid
    }

    public void separatorByLength(Statement db, boolean a, boolean b) throws SQLException {
        StringBuilder where = new StringBuilder();
        if (a) where.append("a = 1");
        if (b) {
            if (where.length() > 0) where.append(" AND ");
            where.append("b = 2");
        }
        if (where.length() != 0) where.insert(0, " WHERE ");
        db.executeQuery("SELECT id FROM t" + where); // expect: valid
    }

    public void reused(Statement db, int n) throws SQLException {
        StringBuilder q = new StringBuilder();
        for (int i = 0; i < n; i++) {
            q.setLength(0);
            q.append("INSERT INTO t VALUES (").append(i).append(")");
            db.addBatch(q.toString()); // expect: valid
        }
    }

    public void notReset(Statement db, int n) throws SQLException {
        StringBuilder q = new StringBuilder();
        for (int i = 0; i < n; i++) {
            q.append("INSERT INTO t VALUES (").append(i).append(")");
            db.addBatch(q.toString()); // expect: syntax
        }
    }

    public void freshEachRound(Statement db, int n) throws SQLException {
        while (n-- > 0) {
            StringBuilder q = new StringBuilder("DELETE FROM t");
            q.append(" WHERE id = ").append(n);
            db.execute(q.toString()); // expect: valid
        }
    }

    static final class Select {
        private final StringBuilder text = new StringBuilder("SELECT * FROM ");
        private boolean filtered;

        Select(String table) {
            text.append(table);
        }

        Select where(String test) {
            text.append(filtered ? " AND " : " WHERE ").append(test);
            filtered = true;
            return this;
        }

        @Override
        public String toString() {
            return text.toString();
        }
    }

    public void fluent(Statement db, boolean a, boolean b) throws SQLException {
        Select q = new Select("t");
        if (a) q.where("a = 1");
        if (b) q.where("b = 2").where("c = 3");
        db.executeQuery(q + " LIMIT 1"); // expect: valid
    }

    public void twoObjects(Statement db) throws SQLException {
        Select good = new Select("t").where("a");
        Select bad = new Select("u").where("");
        db.executeQuery(good.toString()); // expect: valid
        db.executeQuery(bad.toString()); // expect: syntax
    }

    public void joiner(Statement db, List<Integer> ids) throws SQLException {
        StringJoiner in = new StringJoiner(", ", " WHERE id IN (", ")").setEmptyValue("");
        for (Integer id : ids) in.add(id.toString());
        db.executeQuery("SELECT id FROM t" + in); // expect: valid
    }

    public void joinerGuarded(Statement db, boolean a, boolean b) throws SQLException {
        StringJoiner set = new StringJoiner(", ");
        if (a) set.add("a = 1");
        if (b) set.add("b = 2");
        if (set.length() == 0) return;
        db.executeUpdate("UPDATE t SET " + set); // expect: valid
    }
}
