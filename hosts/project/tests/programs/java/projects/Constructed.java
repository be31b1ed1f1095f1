// Dialect: postgres. Fields that hold what every call of a private constructor passes.
import java.sql.*;

public class Constructed {
    private enum Quotes { TICKS, DOUBLE }

    public static Report daily() { return new Daily(Quotes.DOUBLE); }
    public static Report yearly() { return new Yearly(Quotes.DOUBLE); }
    public static Chosen chosen(boolean old) { return old ? new Chosen("`t`") : new Chosen("t"); }

    private static String name(Quotes quotes) { return quotes == Quotes.TICKS ? "`t`" : "\"t\""; }

    public abstract static class Report {
        abstract String table();
        public void run(Statement db) throws SQLException { db.execute("TABLE " + table()); } // expect: valid
    }

    private static class Daily extends Report {
        private final Quotes quotes;
        private Daily(Quotes quotes) { this.quotes = quotes; }
        String table() { return name(quotes); }
    }

    private static class Yearly extends Report {
        private final Quotes quotes;
        private Yearly(Quotes quotes) { this.quotes = quotes; }
        String table() { return "ONLY " + name(quotes); }
    }

    public static class Chosen {
        private final String table;
        private Chosen(String table) { this.table = table; }
        public void run(Statement db) throws SQLException { db.execute("TABLE " + table); } // expect: syntax
    }
}
