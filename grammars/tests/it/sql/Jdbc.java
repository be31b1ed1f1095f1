// As drivers.php, for JDBC's drivers and Spring. Each line of input has an engine, a call, a text
// with `\n` for its line ends, and the number of values, with tabs between.
import java.io.*;
import java.net.*;
import java.nio.ByteBuffer;
import java.nio.channels.*;
import java.sql.*;
import java.util.*;
import org.springframework.jdbc.core.*;
import org.springframework.jdbc.core.namedparam.NamedParameterJdbcTemplate;
import org.springframework.jdbc.datasource.SingleConnectionDataSource;

class Jdbc {
    public static void main(String[] folders) throws Exception {
        var links = Map.of(
            "mariadb", DriverManager.getConnection("jdbc:mariadb://" + relay(folders[0] + "/socket") + "/test?user=root"),
            "postgres", DriverManager.getConnection("jdbc:postgresql://" + relay(folders[1] + "/.s.PGSQL.5432") + "/postgres?user=postgres&sslmode=disable"),
            "sqlite", DriverManager.getConnection("jdbc:sqlite::memory:"));
        for (var link : links.values()) link.createStatement().execute("CREATE TABLE IF NOT EXISTS t (a INT)");
        for (var line : new BufferedReader(new InputStreamReader(System.in)).lines().toList()) {
            var parts = line.split("\t");
            var link = links.get(parts[0]);
            var text = parts[2].replace("\\n", "\n");
            link.createStatement().execute("DELETE FROM t");
            boolean works = true;
            try {
                send(link, parts[1], text, Integer.parseInt(parts[3]));
            } catch (Exception refusal) {
                works = false;
            }
            try (var sevens = link.createStatement().executeQuery("SELECT count(*) FROM t WHERE a = 7")) {
                sevens.next();
                System.out.println(works && sevens.getInt(1) == text.split("INSERT", -1).length - 1 ? "works" : "fails");
            }
        }
        Runtime.getRuntime().halt(0);
    }

    static void send(Connection link, String call, String text, int count) throws Exception {
        var source = new SingleConnectionDataSource(link, true);
        PreparedStatementCallback<Boolean> run = statement -> statement.execute();
        switch (call) {
            case "Statement.execute" -> link.createStatement().execute(text);
            case "Statement.executeUpdate" -> link.createStatement().executeUpdate(text);
            case "NamedParameterJdbcTemplate.query" -> new NamedParameterJdbcTemplate(source).execute(text, Map.of("a", 7, "2fa", 7), run);
            default -> {
                var statement = link.prepareStatement(text);
                for (int at = 1; at <= count; at++) statement.setObject(at, text.contains("LIKE") ? "t" : 7);
                statement.execute();
            }
        }
    }

    /** The drivers need TCP, and the servers have only a socket file. This serves one connection. */
    static String relay(String file) throws IOException {
        var listener = ServerSocketChannel.open().bind(new InetSocketAddress("127.0.0.1", 0));
        var server = SocketChannel.open(UnixDomainSocketAddress.of(file));
        var address = "127.0.0.1:" + listener.socket().getLocalPort();
        start(() -> {
            var client = listener.accept();
            listener.close();
            start(() -> copy(server, client));
            copy(client, server);
        });
        return address;
    }

    static void copy(SocketChannel from, SocketChannel to) throws IOException {
        for (var bytes = ByteBuffer.allocate(1 << 16); from.read(bytes) >= 0; bytes.clear()) to.write(bytes.flip());
    }

    interface Work { void run() throws IOException; }

    static void start(Work work) {
        var thread = new Thread(() -> {
            try { work.run(); } catch (IOException error) { throw new UncheckedIOException(error); }
        });
        thread.setDaemon(true);
        thread.start();
    }
}
