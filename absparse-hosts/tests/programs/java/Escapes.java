// Dialect: postgres. The driver replaces JDBC's escapes.
import java.sql.*;

public class Escapes {
    public void escapeSyntax(Connection db) throws SQLException {
        db.prepareCall("{call refresh(?, ?)}"); // expect: valid
        db.prepareCall("{? = call total(?)}"); // expect: valid
        db.prepareCall("{call refresh(?, )}"); // expect: syntax
        db.prepareStatement("SELECT {fn now()} FROM t WHERE day > {d '2020-01-01'} AND a = '{b}'"); // expect: valid
    }
}
