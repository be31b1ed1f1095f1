// Dialect: postgres. Literals, conversions and the methods of String.
import java.sql.*;
import java.util.*;

public class Strings {
    public void textBlock(Statement db, long id) throws SQLException {
        String q = """
            SELECT id, 'it''s' AS "a\tb"
              FROM t \
            WHERE id = %d
            """.formatted(id);
        db.executeQuery(q); // expect: valid
    }

    public void textBlockLosesItsSpace(Statement db) throws SQLException {
        String q = """
            SELECT id FROM t WHERE a AND\
            b = 1 OR""" + " c";
        db.executeQuery(q); // expect: syntax
    }

    public void escapes(Statement db) throws SQLException {
        db.executeQuery("SELECT\u0020\"a\"\40FROM\nt\tWHERE b = \'\\\'"); // expect: valid
    }

    public void nullPrinted(Statement db, boolean paid) throws SQLException {
        String where = null;
        if (paid) where = " WHERE paid";
        db.executeQuery("SELECT id FROM t x " + where); // expect: syntax
    }

    public void nullTested(Statement db, boolean paid) throws SQLException {
        String where = null;
        if (paid) where = " WHERE paid";
        db.executeQuery("SELECT id FROM t x " + (where == null ? "" : where)); // expect: valid
    }

    public void nullAppendedTo(Statement db) throws SQLException {
        String q = null;
        q += "SELECT 1";
        db.executeQuery(q); // expect: syntax
    }

    public void sumsComeFirst(Statement db, int a, int b) throws SQLException {
        db.executeQuery("SELECT " + (a + b) + ", " + a * b + ", " + (a > b) + ", " + 'x'); // expect: valid
    }

    public void charactersAdd(Statement db) throws SQLException {
        db.executeQuery("SELECT " + ('(' + 1)); // expect: valid
    }

    public void decimals(Statement db, double price, java.math.BigDecimal total) throws SQLException {
        db.executeQuery("SELECT id FROM t WHERE p > " + price + " AND q < " + total); // expect: valid
    }

    public void positional(Statement db, int id) throws SQLException {
        db.executeQuery(String.format("SELECT %2$s FROM t WHERE %2$s = %1$d%nAND b LIKE 'a%%'", id, "a")); // expect: valid
    }

    private static final String BY_ID = "SELECT id FROM %s WHERE id = %05d";

    public void formatFromAConstant(Statement db, int id) throws SQLException {
        db.executeQuery(String.format(Locale.ROOT, BY_ID, "t", id)); // expect: valid
        db.executeQuery(String.format(BY_ID, "", id)); // expect: syntax
    }

    public void template(Statement db, boolean old) throws SQLException {
        String q = "SELECT id FROM ${table} WHERE ${test}";
        db.executeQuery(q.replace("${table}", old ? "archive" : "t").replace("${test}", "paid")); // expect: valid
        db.executeQuery(q.replace("${table}", "t")); // expect: syntax
    }

    public void quotesDoubled(Statement db, String name) throws SQLException {
        db.executeQuery("SELECT id FROM t WHERE name = '" + name.replace("'", "''") + "'"); // expect: valid
    }

    public void notEscaped(Statement db, String name) throws SQLException {
        db.executeQuery("SELECT id FROM t WHERE name = '" + name + "'"); // expect: unknown
    }

    public void onlyDigitsKept(Statement db, String id) throws SQLException {
        db.executeQuery("SELECT id FROM t WHERE id = 0" + id.replaceAll("[^0-9]", "")); // expect: valid
    }

    public void matched(Statement db, String id) throws SQLException {
        if (!id.matches("\\d+")) throw new IllegalArgumentException(id);
        db.executeQuery("SELECT id FROM t WHERE id = " + id); // expect: valid
    }

    private static final java.util.regex.Pattern NUMBER = java.util.regex.Pattern.compile("[0-9]{1,9}");

    public void matchedByAPattern(Statement db, String id) throws SQLException {
        if (NUMBER.matcher(id).matches()) db.executeQuery("SELECT id FROM t LIMIT " + id); // expect: valid
    }

    public void compared(Statement db, String order) throws SQLException {
        if ("ASC".equals(order) || order.equalsIgnoreCase("desc")) {
            db.executeQuery("SELECT id FROM t ORDER BY id " + order); // expect: valid
        }
    }

    public void trimmedTooMuch(Statement db) throws SQLException {
        db.executeQuery("SELECT id FROM t ORDER ".trim() + "BY id DESC"); // expect: syntax
    }

    public void headCut(Statement db, boolean a, boolean b) throws SQLException {
        String where = "";
        if (a) where += " AND a";
        if (b) where += " AND b";
        if (!where.isEmpty()) where = " WHERE " + where.substring(5);
        db.executeQuery("SELECT id FROM t" + where); // expect: valid
    }

    public void tailCut(Statement db, boolean b) throws SQLException {
        String set = "a = 1, ";
        if (b) set += "b = 2, ";
        db.executeUpdate("UPDATE t SET " + set.substring(0, set.length() - 2)); // expect: valid
        db.executeUpdate("UPDATE t SET " + set.substring(0, set.length() - 1)); // expect: syntax
    }

    public void tailCutIfThere(Statement db, boolean b) throws SQLException {
        String q = "SELECT a,";
        if (b) q += " b";
        if (q.endsWith(",")) q = q.substring(0, q.length() - 1);
        db.executeQuery(q.toLowerCase().concat(" FROM t")); // expect: valid
    }

    public void repeated(Connection db, List<String> names) throws SQLException {
        if (names.isEmpty()) return;
        db.prepareStatement("SELECT id FROM t WHERE n IN (" + "?,".repeat(names.size() - 1) + "?)"); // expect: valid
    }

    public void parsed(Statement db, String page) throws SQLException {
        db.executeQuery("SELECT id FROM t OFFSET " + Integer.parseInt(page) + " LIMIT " + String.valueOf(10)); // expect: valid
    }

    public void identifiers(Statement db, UUID id, java.time.LocalDate day) throws SQLException {
        db.executeQuery("SELECT 1 FROM t WHERE id = '" + id + "' AND day = '" + day + "'"); // expect: valid
    }
}
