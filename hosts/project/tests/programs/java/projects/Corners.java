// Dialect: mysql
// What holds of most values, but not of all, gives no proof.
import java.sql.Statement;
import java.text.SimpleDateFormat;
import java.util.*;

public class Corners {
    public enum Direction { ASC, DESC }

    private static final SimpleDateFormat DAY = new SimpleDateFormat("yyyy-MM-dd");

    public void leastInteger(Statement db, @RequestParam int n) throws Exception {
        db.execute("SELECT * FROM t LIMIT " + Math.abs(n)); // expect: unknown
        if (n > -100 && n < 100) db.execute("SELECT * FROM t LIMIT " + Math.abs(n)); // expect: valid
    }

    public void overflow(Statement db, @RequestParam String given) throws Exception {
        int page = Integer.parseInt(given);
        if (page < 0) return;
        db.execute("SELECT * FROM t LIMIT " + page); // expect: valid
        db.execute("SELECT * FROM t LIMIT " + page * 20); // expect: unknown
        if (page < 1000) db.execute("SELECT * FROM t LIMIT " + page * 20); // expect: valid
    }

    private static final String EARLY = "SELECT * FROM " + table();
    private static String name = "t";
    private static final String LATE = "SELECT * FROM " + table();

    private static String table() { return name; }

    public void initialisers(Statement db) throws Exception {
        db.execute(EARLY); // expect: unknown
        db.execute(LATE); // expect: valid
    }

    public void assertion(Statement db, @RequestParam String a) throws Exception {
        assert a.matches("\\d+");
        db.execute("SELECT * FROM t WHERE a = " + a); // expect: unknown
    }

    public void boxes(Statement db, int n) throws Exception {
        Integer x = n, y = n;
        db.execute("SELECT 1" + (x == y ? "" : " WHERE")); // expect: unknown
    }

    @GetMapping
    public void absent(Statement db, @RequestParam(required = false) Direction a, @RequestParam Direction b) throws Exception {
        db.execute("SELECT * FROM t ORDER BY a " + a); // expect: unknown
        db.execute("SELECT * FROM t ORDER BY b " + b); // expect: valid
    }

    public void otherDigits(Statement db, @RequestParam String a) throws Exception {
        int number = Integer.parseUnsignedInt("1") + Integer.parseInt(a);
        db.execute("SELECT * FROM t WHERE a = " + number); // expect: valid
        db.execute("SELECT * FROM t WHERE a = 1.5e1" + a + " LIMIT 1" + a.replaceAll("[-+]", "")); // expect: unknown
    }

    public void codePoints(Statement db) throws Exception {
        db.execute("SELECT '" + String.format("%c", 39) + "'"); // expect: syntax
        db.execute("SELECT '" + Character.toString(39) + "'"); // expect: syntax
    }

    public void dates(Statement db, Date day) throws Exception {
        db.execute("SELECT '" + DAY.format(day) + "'"); // expect: valid
        db.execute("SELECT '" + new SimpleDateFormat("MMM ''yy").format(day) + "'"); // expect: unknown
    }

    public void decimalPoints(Statement db, double price) throws Exception {
        db.execute(String.format(Locale.ROOT, "SELECT * FROM t WHERE a = %.2f", price)); // expect: valid
        db.execute(String.format("SELECT * FROM t WHERE a = %.2f", price)); // expect: unknown
    }

    public void failedCast(Statement db, Object given) throws Exception {
        String test = "";
        try {
            Number number = (Number) given;
            test = "a";
        } catch (Exception ignored) {
        }
        db.execute("SELECT * FROM t WHERE " + test); // expect: unknown
    }
}
