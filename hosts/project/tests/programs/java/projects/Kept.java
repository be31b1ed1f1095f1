// Dialect: mysql
import java.sql.*;

// An object that keeps the query that it is made with, and sends it later.
abstract class Kept {
    private final String sql;

    Kept(String sql) { this.sql = sql; }

    abstract void prepare(PreparedStatement statement) throws SQLException;

    void run(Connection connection) throws SQLException {
        PreparedStatement statement = connection.prepareStatement(sql); // expect: unknown
        prepare(statement);
        statement.execute();
    }
}

class Queries {
    static Kept broken(boolean all) {
        return new Kept("DELETE FROM visits" + (all ? "" : "WHERE day = 1")) { // expect: syntax
            void prepare(PreparedStatement statement) {}
        };
    }
    static Kept right() {
        return new Kept("DELETE FROM visits") { // expect: valid
            void prepare(PreparedStatement statement) {}
        };
    }
}
