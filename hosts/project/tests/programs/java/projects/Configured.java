// Dialect: postgres. No finding rests on what only a framework, a driver or the server's mode decides.
import java.sql.*;
import java.util.*;

public class Configured {
    @Value("${batch}") private int batch;

    public void rows(Statement db, String @Nullable ... unused) throws SQLException {
        db.execute("SELECT 1 WHERE a IN (" + String.join(",", Collections.nCopies(batch, "?")) + ")"); // expect: unknown
    }

    public void unseenIterator(Statement db, other.Catalog catalog) throws SQLException {
        String cases = "";
        for (Iterator<Integer> it = catalog.ids(); it.hasNext(); ) cases += " WHEN a THEN " + it.next();
        db.execute("SELECT CASE" + cases + " ELSE " + Types.OTHER + " END"); // expect: unknown
    }

    public void unseenList(Statement db, other.Catalog catalog) throws SQLException {
        List<Integer> ids = catalog.all();
        db.execute("SELECT 1 WHERE a IN (" + "?,".repeat(ids.size()).replaceAll(",$", "") + ")"); // expect: unknown
    }

    public void askedTwice(Connection db) throws SQLException {
        String q = "SELECT " + (db.getMetaData().supportsSavepoints() ? "(1" : "1");
        db.prepareStatement(q + (db.getMetaData().supportsSavepoints() ? ")" : "")); // expect: unknown
    }

    public void ownDriver(Connection db) throws SQLException {
        db.prepareStatement(db instanceof Own ? "SELECT 1" : "SELECT ("); // expect: unknown
    }

    public void backslashes(Statement db) throws SQLException {
        db.execute("SET standard_conforming_strings TO off"); // expect: valid
        db.execute("SELECT 'it\\'s'"); // expect: unknown
        db.execute("SELECT {fn user()}, {fn char(32)} FROM {oj(a JOIN b ON true)}"); // expect: valid
    }

    abstract static class Own implements Connection {}
}
