// Dialect: postgres. The driver replaces JDBC's escapes.
import java.sql.*;

public class Escapes {
    public void escapeSyntax(Connection db) throws SQLException {
        db.prepareCall("{call refresh(?, ?)}"); // expect: valid
        db.prepareCall("{? = call total(?)}"); // expect: valid
        db.prepareCall("{call refresh(?, )}"); // expect: syntax
        db.prepareCall("{call refresh(?)"); // expect: syntax
        db.prepareStatement("SELECT 1 FROM t WHERE day > {d '2020-01-01'} AND a = '{b}'"); // expect: valid
    }
}
#### Rewritten.java
class Rewritten {
    void rarerEscapes(java.sql.Connection db) throws Exception {
        db.prepareStatement("SELECT {fn now()} FROM t WHERE a LIKE 'x' {escape '!'} {limit 1}"); // expect: valid
        db.prepareStatement("SELECT {fn now()} FROM t WHERE {limit 1}"); // expect: syntax
    }
}
