// Dialect: postgres. A proxy for a driver's class adds no hot spot to those of its callers.
import java.sql.*;

public abstract class Proxy implements Connection {
    protected Connection connection;

    public PreparedStatement prepareStatement(String sql) throws SQLException {
        return connection.prepareStatement(sql);
    }

    public CallableStatement prepareCall(String sql) throws SQLException {
        return connection.prepareCall("/* traced " + sql); // expect: unknown
    }

    public PreparedStatement prepared(String sql) throws SQLException {
        return connection.prepareStatement(sql); // expect: unknown
    }

    static void use(Connection any) throws SQLException {
        any.prepareStatement("SELECT FROM WHERE"); // expect: syntax
    }
}
