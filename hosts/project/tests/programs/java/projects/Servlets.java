// Dialect: postgres. Request data is untrusted.
import java.sql.*;
import java.util.*;
import javax.servlet.http.*;

public class Servlets extends HttpServlet {
    private static final Set<String> COLUMNS = Set.of("id", "name");
    private javax.sql.DataSource source;

    protected void doGet(HttpServletRequest request, HttpServletResponse response) throws SQLException {
        String name = request.getParameter("name");
        try (Connection db = source.getConnection(); Statement s = db.createStatement()) {
            s.executeQuery("SELECT 1 FROM t WHERE name = '" + name + "'"); // expect: injection
            s.executeQuery("SELECT 1 FROM t WHERE name = '" + name.replace("'", "''") + "'"); // expect: valid
            s.executeQuery("SELECT 1 FROM t WHERE id = " + Long.parseLong(request.getParameter("id"))); // expect: valid
            s.executeQuery("SELECT 1 FROM t WHERE id = " + request.getHeader("id").trim()); // expect: injection
            String sort = request.getParameter("sort");
            if (!COLUMNS.contains(sort)) return;
            s.executeQuery("SELECT 1 FROM t ORDER BY " + sort); // expect: valid
        }
    }

    protected void doPost(HttpServletRequest request, Statement s) throws SQLException {
        String id = request.getParameter("id");
        if (id == null || !id.matches("[0-9]+")) return;
        s.executeUpdate("DELETE FROM t WHERE id = " + id); // expect: valid
        String[] tags = request.getParameterValues("tag");
        s.executeUpdate("DELETE FROM t WHERE tag IN ('" + String.join("','", tags) + "')"); // expect: injection
        for (Cookie cookie : request.getCookies()) {
            s.execute(String.format("UPDATE t SET seen = '%s'", cookie.getValue())); // expect: injection
        }
    }

    protected void doPut(HttpServletRequest request, Statement s) throws SQLException {
        String name = request.getParameter("name");
        if (!name.matches(".{1,20}")) return;
        s.executeUpdate("UPDATE t SET name = '" + name + "'"); // expect: syntax
        s.executeUpdate("UPDATE t SET name = '" + org.example.Escapes.sql(name) + "'"); // expect: unknown
    }
}
