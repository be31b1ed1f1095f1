// Dialect: postgres. Code that runs late or never, the order of elements, and lengths in UTF-16.
import java.sql.*;
import java.util.*;
import java.util.stream.*;

public class Laziness {
    public void streamIsNeverDriven(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT (");
        Stream.of("1)").map(q::append);
        db.execute(q.toString()); // expect: unknown
    }

    public void streamIsDrivenInPart(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT ");
        Stream.of("(", "1)").map(q::append).findFirst();
        db.execute(q.toString()); // expect: unknown
    }

    public void streamIsDrivenInFull(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT ");
        Stream.of("(", "1)").map(q::append).collect(Collectors.toList());
        db.execute(q.toString()); // expect: valid
    }

    public void comparatorRuns(Statement db) throws SQLException {
        StringBuilder q = new StringBuilder("SELECT 1");
        List<Integer> numbers = new ArrayList<>(List.of(2, 1));
        numbers.sort((a, b) -> { q.append("("); return a - b; });
        db.execute(q.toString()); // expect: syntax
    }

    public void lengthsAreInUnits(Statement db) throws SQLException {
        db.execute("\uD83D\uDE00".length() == 1 ? "SELECT 1" : "SELECT ("); // expect: syntax
        db.execute("SELECT '\uD83D\uDE00'".substring(0, 10)); // expect: syntax
        db.execute("SELECT '\uD83D\uDE00'(".substring(0, 11)); // expect: valid
    }

    public void equalTextsAreTwoObjects(Statement db) throws SQLException {
        String built = new StringBuilder("a").toString();
        db.execute(built == "a" ? "SELECT 1" : "SELECT ("); // expect: unknown
    }

    public void mappedByPosition(Statement db, int n) throws SQLException {
        String tests = IntStream.range(0, n)
            .mapToObj(at -> (at == 0 ? "WHERE" : "OR") + " a")
            .collect(Collectors.joining(" "));
        db.execute("SELECT 1 FROM t " + tests); // expect: valid
    }

    public void jointsAreElements(Statement db, List<Integer> ids) throws SQLException {
        List<String> right = new ArrayList<>(), wrong = new ArrayList<>();
        for (int id : ids) {
            right.add("OR");
            right.add("b");
            wrong.add("b");
            wrong.add("OR");
        }
        db.execute("SELECT 1 WHERE a " + String.join(" ", right)); // expect: valid
        db.execute("SELECT 1 WHERE a " + String.join(" ", wrong)); // expect: syntax
    }
}
